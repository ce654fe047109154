"""Stress a block of correlations. Those cells are then locked, and the rest moves as little as it can."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from fnmatch import fnmatchcase
from math import isfinite
from numbers import Real
from typing import Literal

import numpy as np
import pandas as pd

from cpce_core.arrays import Bools, to_correlation
from cpce_core.data.dataset import Dataset
from cpce_core.data.loading import as_dataset
from cpce_core.data.report import counted, listing
from cpce_core.errors import InputError
from cpce_core.notes import info, warning

Change = Literal["set", "shift", "scale"]
CAP = 0.99
"""A shift or a scale stops here, since a correlation of 1 would make two assets one."""
_VERBS = {"set": "set to {:g}", "shift": "shifted by {:+g}", "scale": "scaled by {:g}"}


@dataclass(frozen=True)
class Stress:
    rows: tuple[str, ...]
    columns: tuple[str, ...]
    change: Change
    value: float

    def __post_init__(self) -> None:
        if isinstance(self.value, bool) or not isinstance(self.value, Real) or not isfinite(self.value):
            raise InputError(f"A stress needs a number, not {self.value!r}.")
        if self.change == "set" and abs(self.value) > 1:
            raise InputError(f"A correlation lies between −1 and 1, so it cannot be set to {self.value:g}.")

    def apply(self, data: Dataset) -> Dataset:
        """Assets that the data lacks are passed over."""
        labels, matrix = data.matrix.index, data.matrix.to_numpy(dtype=float)
        before, block = to_correlation(matrix), between(labels, self.rows, self.columns)
        asked = {
            "set": np.full_like(before, self.value),
            "shift": before + self.value,
            "scale": before * self.value,
        }[self.change]
        cells, limit = block & ~np.isnan(asked), 1.0 if self.change == "set" else np.fmax(np.abs(before), CAP)
        after, verb = np.clip(asked, -limit, limit), _VERBS[self.change].format(self.value)
        groups = listing(self.rows, 4) + (
            "" if self.rows == self.columns else f" against {listing(self.columns, 4)}"
        )
        notes = [
            info(
                "stressed",
                f"Stressed and locked: {counted(cells.sum() // 2, 'pair')} {verb}, among {groups}.",
            )
        ]
        if skipped := (block & ~cells).sum() // 2:
            text = (
                f"Unknown, and so filled rather than {verb}: {counted(skipped, 'pair')} of the "
                f"stressed block."
            )
            notes.append(warning("stress_skipped", text))
        if capped := (cells & (after != asked)).sum() // 2:
            text = f"The stress would take {counted(capped, 'pair')} beyond ±{CAP}, and stops there."
            notes.append(warning("stress_capped", text))
        volatility = np.sqrt(np.diag(matrix))
        stressed = pd.DataFrame(
            np.where(cells, after * np.outer(volatility, volatility), matrix), labels, labels
        )
        started = data if data.unstressed is not None else replace(data, unstressed=data.matrix)
        return replace(started.with_changes(stressed, cells, "stressed"), notes=[*data.notes, *notes])


def between(labels: pd.Index, rows: Iterable[str], columns: Iterable[str]) -> Bools:
    """The pairs with one asset in each group."""
    block = np.outer(labels.isin(list(rows)), labels.isin(list(columns)))
    return np.asarray((block | block.T) & ~np.eye(len(labels), dtype=bool))


def stress(
    data: Dataset | pd.DataFrame,
    rows: str | Iterable[str],
    columns: str | Iterable[str] | None = None,
    *,
    to: float | None = None,
    shift: float | None = None,
    scale: float | None = None,
) -> Dataset:
    """Change the correlations between two groups of assets. `complete` then keeps them, and repairs the rest.

    Parameters
    ----------
    data : Dataset or DataFrame
        As for `complete`. It may be stressed already.
    rows : str or iterable of str
        The names in one group. A name may hold `*`, as in "*Equity*".
    columns : str or iterable of str, optional
        The other group. By default the same, which stresses every pair within it.
    to, shift, scale : float, optional
        Give one: the new correlation, what to add, or what to multiply by. Only `to` reaches unknown pairs.

    Returns
    -------
    Dataset
        Its `edits` list the cells, and `unstressed` holds the matrix from before.

    Examples
    --------
    >>> stressed = cpce.stress(cpce.load("partial_correlation.csv"), ["Property", "Commodities"], to=0.8)
    >>> float(cpce.complete(stressed).correlation.loc["Property", "Commodities"])
    0.8
    """
    dataset = as_dataset(data)
    asked: dict[Change, float | None] = {"set": to, "shift": shift, "scale": scale}
    if len(given := [(change, value) for change, value in asked.items() if value is not None]) != 1:
        raise InputError("Give a stress exactly one of to, shift and scale.")
    labels = dataset.matrix.index
    first = _members(labels, rows)
    stressed = Stress(first, first if columns is None else _members(labels, columns), *given[0])
    if not between(labels, stressed.rows, stressed.columns).any():
        raise InputError("A stress needs a pair of different assets.")
    return stressed.apply(dataset)


def _members(labels: pd.Index, group: str | Iterable[str]) -> tuple[str, ...]:
    members: list[str] = []
    for name in [group] if isinstance(group, str) else map(str, group):
        found = (
            [name]
            if name in labels
            else [label for label in labels if "*" in name and fnmatchcase(label, name)]
        )
        if not found:
            raise InputError(f"The matrix has no asset called {name}.")
        members += found
    return tuple(dict.fromkeys(members))
