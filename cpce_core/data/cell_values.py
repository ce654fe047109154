"""A number for each pair of assets, such as a confidence or a bound, in any of the forms that users give."""

from collections.abc import Mapping
from numbers import Real

import numpy as np
import pandas as pd

from cpce_core.arrays import Bools, Floats
from cpce_core.classical.repair import Box
from cpce_core.data.report import listing
from cpce_core.errors import InputError
from cpce_core.settings import CellValues, Settings

WIDEST_CONFIDENCE = 1e12


def read_cell_values(given: CellValues, labels: pd.Index, name: str) -> Floats:
    """A symmetric array in the order of `labels`, NaN on the diagonal and wherever nothing is given.

    A table may cover only some of the assets, or one triangle. `name` is the setting, for messages.
    """
    values = np.full((len(labels), len(labels)), np.nan)
    if isinstance(given, Mapping):
        for pair, value in given.items():
            if not isinstance(pair, tuple) or len(pair) != 2:
                raise InputError(f"{name} holds {pair!r}, which is not a pair of assets.", option=name)
            row, column = (_positions(pd.Index([asset]), labels, name) for asset in pair)
            values[row, column] = _numbers(value, name, ())
    elif isinstance(given, pd.DataFrame) and not _only_counts(given, labels):
        block = np.ix_(_positions(given.index, labels, name), _positions(given.columns, labels, name))
        values[block] = _numbers(given, name, given.shape)
    elif given is not None:
        values[:] = _numbers(given, name, () if isinstance(given, Real) else values.shape)
    np.fill_diagonal(values, np.nan)
    if (clash := ~np.isclose(values, values.T, 1e-9, 0) & ~np.isnan(values) & ~np.isnan(values.T)).any():
        i, j = np.argwhere(clash)[0]
        raise InputError(
            f"{name} is {values[i, j]:g} at {labels[i]} / {labels[j]}, but {values[j, i]:g} at "
            f"{labels[j]} / {labels[i]}. Make them equal, or leave one blank.",
            option=name,
        )
    return np.fmax(values, values.T)


def _only_counts(table: pd.DataFrame, labels: pd.Index) -> bool:
    """Whether a table has no labels, and so goes by position."""
    return (
        isinstance(table.index, pd.RangeIndex)
        and table.shape == (len(labels), len(labels))
        and (isinstance(table.columns, pd.RangeIndex) or list(map(str, table.columns)) == list(labels))
    )


def _positions(axis: pd.Index, labels: pd.Index, name: str) -> np.ndarray:
    names = axis.map(str)
    if absent := [asset for asset in names if asset not in labels]:
        raise InputError(f"{name} names {listing(absent)}, which the data does not have.", option=name)
    if names.has_duplicates:
        raise InputError(f"{name} names {listing(names[names.duplicated()])} twice.", option=name)
    return labels.get_indexer(names)


def _numbers(given: object, name: str, shape: tuple[int, ...]) -> Floats:
    try:
        if isinstance(given, pd.DataFrame):
            given = given.astype("Float64").to_numpy(dtype=float, na_value=np.nan)
        numbers = np.asarray(given, dtype=float)
    except (TypeError, ValueError) as error:
        raise InputError(f"{name} must hold only numbers ({error}).", option=name) from error
    if numbers.shape != shape:
        wanted = f"a labelled table or a {shape[0]} × {shape[1]} array" if shape else "one number a pair"
        raise InputError(f"{name} must be {wanted}, not of shape {numbers.shape}.", option=name)
    return numbers


def read_bounds(settings: Settings, labels: pd.Index) -> Box:
    """The range that `lower` and `upper` leave each correlation: infinite where they set no limit."""
    lower, upper = (read_cell_values(getattr(settings, name), labels, name) for name in ("lower", "upper"))
    for name, bound, wrong in (("lower", lower, lower > 1), ("upper", upper, upper < -1)):
        # A bound such as 50 is a percentage, and would otherwise be passed over in silence.
        if (wrong := wrong | ((np.abs(bound) > 1) & np.isfinite(bound))).any():
            raise InputError(
                f"Bounds are correlations, from -1 to 1, but {name} is {bound[wrong][0]:g} at "
                f"{name_pairs(wrong, labels)}.",
                option=name,
            )
    if (crossed := lower > upper).any():
        raise InputError(
            f"The lower bound is above the upper bound at {name_pairs(crossed, labels)}.", option="lower"
        )
    free = Box.free(len(labels))
    return Box(np.where(lower > -1, lower, free.lower), np.where(upper < 1, upper, free.upper))


def read_confidence(settings: Settings, labels: pd.Index) -> Floats:
    """The weight of each cell in a repair: 1 where none is given."""
    confidence = np.nan_to_num(read_cell_values(settings.confidence, labels, "confidence"), nan=1.0)
    if (wrong := (confidence < 1 / WIDEST_CONFIDENCE) | (confidence > WIDEST_CONFIDENCE)).any():
        raise InputError(
            f"A confidence must be above 0, from {1 / WIDEST_CONFIDENCE:g} to {WIDEST_CONFIDENCE:g}, but is "
            f"not at {name_pairs(wrong, labels)}. Mask a cell to ignore it, or lock it to keep it.",
            option="confidence",
        )
    return confidence


def name_pairs(cells: Bools, labels: pd.Index) -> str:
    return listing([f"{labels[i]} / {labels[j]}" for i, j in np.argwhere(np.triu(cells, 1))])
