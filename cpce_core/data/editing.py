"""Changes made by hand to a partial matrix, kept apart from the data so that it can be read again."""

import math
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from cpce_core.data.dataset import Dataset
from cpce_core.data.limits import check_size
from cpce_core.data.report import counted, listing
from cpce_core.data.stressing import Stress
from cpce_core.errors import InputError
from cpce_core.notes import Note, info, warning

Pair = tuple[str, str]
VOLATILITY_RANGE = (1e-12, 1e12)
"""Wide enough for any unit, and narrow enough that products of variances stay finite."""


@dataclass(frozen=True)
class Edits:
    correlations: Mapping[Pair, float] = field(default_factory=dict)
    """By pair of names in sorted order. NaN makes the pair unknown."""
    volatilities: Mapping[str, float] = field(default_factory=dict)
    """Per period. Changing one keeps the asset's correlations."""
    added: tuple[str, ...] = ()
    kept: tuple[str, ...] = ()
    """The assets to work on; empty for all."""
    stresses: tuple[Stress, ...] = ()
    """Applied in turn, after all the other edits."""

    def with_correlations(self, values: Mapping[Pair, float]) -> "Edits":
        for (row, column), value in values.items():
            if row == column:
                raise InputError(f"The correlation of {row} with itself is always 1.")
            if abs(value) > 1:
                raise InputError(
                    f"A correlation lies between −1 and 1, so {row} / {column} cannot be {value:.6g}."
                )
        ordered = {(min(pair), max(pair)): value for pair, value in values.items()}
        return replace(self, correlations={**self.correlations, **ordered})

    def with_volatility(self, asset: str, volatility: float) -> "Edits":
        if not VOLATILITY_RANGE[0] <= volatility <= VOLATILITY_RANGE[1]:
            raise InputError(
                f"The volatility of {asset} must be a positive number, from {VOLATILITY_RANGE[0]:g} to "
                f"{VOLATILITY_RANGE[1]:g}. Only entries off the diagonal can be completed."
            )
        return replace(self, volatilities={**self.volatilities, asset: volatility})

    def with_asset(
        self, data: Dataset, name: str, volatility: float, correlations: Mapping[str, float]
    ) -> "Edits":
        """Add an asset to `data`, with its correlations to some of the others."""
        name, present = name.strip(), [*data.matrix.index, *self.added]
        if not name:
            raise InputError("Give the new asset a name.")
        if name in present:
            raise InputError(f"There is already an asset called {name}. Choose another name.")
        if absent := [other for other in correlations if other not in present]:
            raise InputError(f"The matrix has no asset called {listing(absent)}.")
        grown = replace(self, added=(*self.added, name), kept=self.kept and (*self.kept, name))
        links = {(name, other): value for other, value in correlations.items()}
        return grown.with_volatility(name, volatility).with_correlations(links)

    def rescaled(self, factor: float) -> "Edits":
        """The same edits for a period `factor` times as long."""
        scaled = {asset: value * math.sqrt(factor) for asset, value in self.volatilities.items()}
        return replace(self, volatilities=scaled)

    def apply(self, data: Dataset) -> Dataset:
        """The edited data, with notes that say what changed. Edits to absent assets have no effect."""
        if self == Edits():
            return data
        everything = list(dict.fromkeys([*data.matrix.index, *self.added]))
        chosen = set(self.kept).intersection(everything) or set(everything)
        labels = [label for label in everything if label in chosen]
        position = {label: i for i, label in enumerate(labels)}
        values = data.matrix.reindex(index=labels, columns=labels).to_numpy(dtype=float, copy=True)

        scaled = {asset: value for asset, value in self.volatilities.items() if asset in position}
        for asset, volatility in scaled.items():
            i = position[asset]
            values[i] *= volatility / np.sqrt(values[i, i])
            values[i, i] = volatility**2
            values[:, i] = values[i]
        typed = {pair: value for pair, value in self.correlations.items() if chosen.issuperset(pair)}
        for (row, column), value in typed.items():
            i, j = position[row], position[column]
            values[i, j] = values[j, i] = value * np.sqrt(values[i, i] * values[j, j])

        added = [label for label in labels if label not in data.matrix.index]
        notes = _describe(typed, [asset for asset in scaled if asset not in added], added)
        if len(labels) < len(everything):
            notes.append(info("subset", f"Working on {len(labels):,} of the {len(everything):,} assets."))
        kind = data.kind
        if kind == "correlation" and (np.diag(values) != 1).any():
            kind = "covariance"
            if unset := [label for label in labels if label not in scaled]:
                text = f"No volatility was given for {listing(unset)}, so it is taken as 1 (100%)."
                notes.append(warning("volatility_missing", text))
        returns = None
        if data.returns is not None and added:
            kind = "covariance"
            text = "An added asset has no returns, so methods that need returns cannot run."
            notes.append(info("added_without_returns", text))
        elif data.returns is not None:
            returns = data.returns[labels].dropna(how="all")
        overlap = None if returns is None or data.overlap is None else data.overlap.loc[labels, labels]
        changed = np.diag([label in scaled for label in labels])
        for row, column in typed:
            changed[position[row], position[column]] = changed[position[column], position[row]] = True
        edited = data.with_changes(pd.DataFrame(values, labels, labels), changed, "typed")
        edited = replace(edited, kind=kind, returns=returns, overlap=overlap, notes=[*data.notes, *notes])
        for stress in self.stresses:
            edited = stress.apply(edited)
        return edited


def empty_matrix(assets: Sequence[str]) -> Dataset:
    """A correlation matrix of which nothing is known yet."""
    labels = [name for asset in assets if (name := asset.strip())]
    if len(labels) < 2:
        raise InputError("Name two or more assets, separated by commas or new lines.")
    if repeated := [label for label, count in Counter(labels).items() if count > 1]:
        raise InputError(f"The name {listing(repeated)} repeats. Give each asset its own.")
    check_size("The list", len(labels), "assets")
    values = np.where(np.eye(len(labels)), 1.0, np.nan)
    notes = [info("empty_matrix", "Started from an empty matrix.")]
    return Dataset("correlation", pd.DataFrame(values, labels, labels), notes=notes, name="Typed matrix")


def read_number(text: str) -> float:
    """A typed number, with either decimal mark and perhaps a percent sign; NaN for a blank."""
    if not (typed := text.strip()):
        return math.nan
    try:
        value = float(typed.removesuffix("%").replace(",", ".").replace("−", "-"))
    except ValueError:
        value = math.nan
    if not math.isfinite(value):
        raise InputError(f"“{typed}” is not a number. Type one such as 0.35 or 35%.")
    return value / 100 if typed.endswith("%") else value


def _describe(typed: Mapping[Pair, float], scaled: list[str], added: list[str]) -> list[Note]:
    notes = [info("assets_added", f"Added by hand: {listing(added)}.")] if added else []
    if scaled:
        notes.append(info("volatilities_typed", f"Volatility typed by hand: {listing(scaled)}."))
    for code, action, blank in (("pairs_typed", "Typed", False), ("pairs_cleared", "Cleared", True)):
        if pairs := [" / ".join(pair) for pair, value in typed.items() if math.isnan(value) == blank]:
            notes.append(info(code, f"{action} by hand, {counted(len(pairs), 'pair')}: {listing(pairs)}."))
    return notes
