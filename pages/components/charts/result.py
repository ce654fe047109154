"""A result as a heatmap, with the filled and moved cells marked and explained on hover."""

from functools import lru_cache
from typing import Any

import numpy as np
import pandas as pd
import plotly.graph_objects as go

from cpce_core import Result
from cpce_core.arrays import Bools, Floats, to_correlation
from cpce_core.export.tables import VISIBLE_MOVE, moved_cells
from pages.components.charts.heatmap import MOST_MARKED, heatmap
from pages.components.charts.style import GREEN, GREY, PINK, YELLOW

VIEWS = ("Correlation", "Covariance", "Precision", "Error")
_FILLED_LINES = {
    "90% interval {} to {}": ("low", "high"),
    "The known cells allow {} to {}": ("possible_low", "possible_high"),
    "Maximum determinant {}": ("max_determinant",),
    "True correlation {}": ("truth",),
    "Shot noise ±{}": ("standard_error",),
}


@lru_cache(maxsize=4)
def result_heatmap(
    result: Result, view: str, order: tuple[str, ...], only_filled: bool
) -> tuple[go.Figure, str] | None:
    """The figure and its caption; None for the precision of a singular matrix."""
    if (values := _values(result, view)) is None:
        return None
    labels, at = pd.Index(order), result.covariance.index.get_indexer(order)
    filled, moved = ~result.known.to_numpy()[np.ix_(at, at)], _squares(result.moved, labels)
    values = np.where(filled | (not only_filled), values[np.ix_(at, at)], np.nan)
    was_moved = ~np.isnan(moved["before"])
    details = [*_filled_details(result, labels, filled), (was_moved, {"Moved from {}": [moved["before"]]})]
    short = _squares(result.short_overlaps, labels)
    is_short = ~np.isnan(short["low"])
    details.append(
        (is_short & ~was_moved, {"Short overlap: 90% interval {} to {}": [short["low"], short["high"]]})
    )
    figure = heatmap(
        pd.DataFrame(values, labels, labels),
        "Error in correlation" if view == "Error" else view,
        limit=1.0 if view == "Correlation" else _limit(values, view),
        number=".3f" if view in ("Correlation", "Error") else ".4g",
        marks=[
            (is_short & (not only_filled), GREY),
            (filled & (not only_filled), YELLOW),
            (result.data.edited()[np.ix_(at, at)] & ~filled & (not only_filled), GREEN),
            (moved_cells(result, VISIBLE_MOVE)[np.ix_(at, at)], PINK),
        ],
        details=details,
    )
    return figure, _caption(result, view, len(order) <= MOST_MARKED and not only_filled)


def _values(result: Result, view: str) -> Floats | None:
    covariance = result.covariance.to_numpy()
    if view == "Precision":
        return None if result.precision is None else result.precision.to_numpy()
    if view == "Error":
        return to_correlation(covariance) - to_correlation(result.data.matrix.to_numpy())
    return covariance if view == "Covariance" else to_correlation(covariance)


def _limit(values: Floats, view: str) -> float:
    """Leave out the diagonal, which would wash out the rest, and never magnify rounding errors."""
    largest = float(np.abs(np.triu(np.nan_to_num(values), 1)).max())
    return max(largest, 0.01) if view == "Error" else largest


def _squares(pairs: pd.DataFrame, labels: pd.Index) -> dict[str, Floats]:
    """Each numeric column of a table of pairs as a symmetric matrix, NaN at the other cells."""
    i, j = labels.get_indexer(pairs["row"]), labels.get_indexer(pairs["column"])
    shown = (i >= 0) & (j >= 0)
    squares = {}
    for name in pairs.columns.drop(["row", "column"]):
        square = squares[name] = np.full((len(labels), len(labels)), np.nan)
        square[i[shown], j[shown]] = square[j[shown], i[shown]] = pairs[name].to_numpy(dtype=float)[shown]
    return squares


def _filled_details(result: Result, labels: pd.Index, filled: Bools) -> list[tuple[Bools, dict[str, Any]]]:
    """Cells are grouped by the figures that they have, so that no hover shows a blank."""
    # Results saved by version 0.1 lack some of the columns.
    wanted = ["row", "column", *(name for names in _FILLED_LINES.values() for name in names)]
    squares = _squares(result.filled.reindex(columns=wanted), labels)
    has = sum(~np.isnan(squares[names[0]]) * 2**k for k, names in enumerate(_FILLED_LINES.values()))
    groups = []
    for kind in np.unique(np.asarray(has)[filled]):
        lines: dict[str, Any] = {"<i>Filled. As correlations:</i>": []}
        for k, (line, names) in enumerate(_FILLED_LINES.items()):
            if kind >> k & 1:
                lines[line] = [squares[name] for name in names]
            elif k == 0:
                lines["No 90% interval: see the notes"] = []
        groups.append((filled & (has == kind), lines))
    return groups


def _caption(result: Result, view: str, marking: bool) -> str:
    units = result.summary["units"]
    parts = {
        "Covariance": [f"Covariances, {units}."],
        "Precision": [f"The inverse of the covariance matrix, {units}."],
        "Error": ["Result minus data, in correlation units; blank where the data has no value."],
    }.get(view, [])
    if len(result.filled):
        marked = "Filled cells are marked in yellow; hover" if marking else "Hover over a filled cell"
        parts.append(f"{marked} for intervals.")
    if marking and moved_cells(result, VISIBLE_MOVE).any():
        parts.append(f"Cells that moved by more than {VISIBLE_MOVE} are marked in pink.")
    if marking and result.data.edits is not None:
        parts.append("Edited cells are marked in green.")
    if marking and len(result.short_overlaps):
        parts.append("Cells that rest on a short overlap are marked in grey.")
    return " ".join(parts)
