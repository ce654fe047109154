"""Printed precision: how far an input's figures were rounded, and rounding that keeps a matrix usable."""

import numpy as np

from cpce_core.arrays import Bools, Floats
from cpce_core.classical.repair import Box, is_above, lift, nearest

PRINTED_DECIMALS = range(2, 9)
"""A figure such as 0.9 is taken for 0.90, since files drop trailing zeros."""
MOST_CELLS = 0.9
"""The share of cells that must fit a precision. The rest may have been typed in later."""
HIGHER_FLOORS = 8
"""How often rounding may start again from a higher floor."""


def printed_reach(figures: Floats, cells: Bools) -> Floats | None:
    """How far each figure can move and still round to itself; None if those at `cells` are not rounded."""
    # A zero fits every precision, so it is no evidence of one.
    cells = cells & (figures != 0)
    for decimals in PRINTED_DECIMALS if cells.any() else ():
        fits = np.abs(figures.round(decimals) - figures) <= 1e-13 * np.abs(figures)
        if fits[cells].mean() >= MOST_CELLS:
            return fits * 0.499 * 10.0**-decimals
    return None


def on_grid(box: Box, decimals: int) -> Box:
    """Move each bound inward to a rounded value. A fixed cell goes to the nearest one."""
    scale, fixed = 10.0**decimals, box.lower == box.upper
    return Box(
        np.where(fixed, box.lower.round(decimals), np.ceil((box.lower * scale).round(3)) / scale),
        np.where(fixed, box.upper.round(decimals), np.floor((box.upper * scale).round(3)) / scale),
    )


def round_above(matrix: Floats, decimals: int, weights: Floats, box: Box, floor: float) -> Floats | None:
    """Round within the box so that the least eigenvalue stays above the floor; None if that fails.

    Where plain rounding falls short, a few cells round the other way. Where that is not enough, as in a large
    singular matrix, the matrix is first repaired to a floor high enough to absorb the rounding errors.
    """
    grid, unit = on_grid(box, decimals), 10.0**-decimals
    trusted = weights[(grid.lower < grid.upper) & (weights > 0)]
    least = trusted.min() if len(trusted) else 1.0
    # Filled cells give way first, and no cell is so stiff that the search cannot move it.
    stiffness = np.clip(weights / least, 0.5, 20)
    unrounded, raised = matrix, floor
    for _ in range(HIGHER_FLOORS):
        shortfall = floor - np.linalg.eigvalsh(grid.clip(unrounded.round(decimals)))[0]
        unrounded, rounded = _drift(unrounded, decimals, stiffness, grid, floor)
        if is_above(rounded, floor):
            # Adding zero turns −0.0 into 0.0.
            return rounded + 0.0
        raised += 1.25 * shortfall + unit / 4
        if raised < 1 and (lifted := nearest(matrix, stiffness, grid, raised, unit / 4)).found:
            unrounded = lifted.matrix
    return None


def _drift(
    matrix: Floats, decimals: int, stiffness: Floats, grid: Box, floor: float
) -> tuple[Floats, Floats]:
    """Push a matrix in the direction that lifts the low eigenvalues of its rounded copy, and return both.

    The cells nearest to a tie are the first to round the other way.
    """
    unit, rounded = 10.0**-decimals, grid.clip(matrix.round(decimals))
    for _ in range(int(np.clip(2e8 / len(matrix) ** 3, 2, 100))):
        if is_above(rounded, floor):
            break
        push = (grid.lower < grid.upper) * lift(rounded, floor + unit / 4) / stiffness
        if not (largest := np.abs(push).max()):
            break
        matrix = grid.clip(matrix + (push + push.T) / 2 * max(1, unit / 8 / largest))
        rounded = grid.clip(matrix.round(decimals))
    return matrix, rounded
