"""Narrow an impossible set of locks and bounds down to a few cells that are impossible by themselves.

This is the deletion filter of Chinneck and Dravnieks (1991), "Locating minimal infeasible constraint sets in
linear programs", ORSA Journal on Computing 3: drop each constraint in turn, unless that ends the conflict.
"""

from collections.abc import Callable
from typing import TypeVar

import numpy as np

from cpce_core.arrays import Bools, Floats
from cpce_core.classical.repair import Box, disproof

Item = TypeVar("Item")
MOST_ASSETS, MOST_CELLS = 32, 45
"""Beyond these sizes the search is slow, and its answer too long to read."""


def smallest_conflict(matrix: Floats, box: Box, floor: float, pressure: Floats) -> Bools | None:
    """Cells whose ranges alone rule out the floor; None if no small set of them is found.

    `matrix` and `pressure` are from the repair that failed. The pressure says where to look first.
    """

    def conflict(cells: Bools) -> bool:
        assets = np.flatnonzero(cells.any(axis=1))
        block = np.ix_(assets, assets)
        kept = cells[block] | np.eye(len(assets), dtype=bool)
        part = Box(np.where(kept, box.lower[block], -np.inf), np.where(kept, box.upper[block], np.inf))
        return len(assets) > 0 and disproof(matrix[block], part, floor) is not None

    def among(assets: list[int]) -> Bools:
        chosen = np.isin(np.arange(len(matrix)), assets)
        return box.constrained & np.outer(chosen, chosen)

    def at(pairs: list[tuple[int, int]]) -> Bools:
        cells = np.zeros(matrix.shape, dtype=bool)
        for i, j in pairs:
            cells[i, j] = cells[j, i] = True
        return cells

    blame = np.abs(pressure) * box.constrained
    suspects = np.argsort(-blame.sum(axis=1)).tolist()
    for count in (4, 8, 16, MOST_ASSETS):
        if conflict(among(suspects[:count])):
            cells = among(_needed(suspects[:count], lambda assets: conflict(among(assets))))
            pairs = sorted(((i, j) for i, j in np.argwhere(np.triu(cells))), key=lambda pair: -blame[pair])
            if len(pairs) > MOST_CELLS:
                return cells
            return at(_needed(pairs, lambda kept: conflict(at(kept))))
    return None


def _needed(suspects: list[Item], conflict: Callable[[list[Item]], bool]) -> list[Item]:
    """Drop the suspects that the conflict does not need, from the last to the first."""
    for suspect in suspects[::-1]:
        if conflict(others := [other for other in suspects if other != suspect]):
            suspects = others
    return suspects
