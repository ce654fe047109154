"""Printed precision: how far an input's figures were rounded, and rounding that keeps a matrix usable."""

import numpy as np

from cpce_core.arrays import Bools, Floats
from cpce_core.classical.repair import Box, is_above, lift

PRINTED_DECIMALS = range(2, 9)
"""A figure such as 0.9 is taken for 0.90, since files drop trailing zeros."""
MOST_CELLS = 0.9
"""The share of cells that must fit a precision. The rest may have been typed in later."""
ROUNDING_STEPS = 400


def printed_reach(figures: Floats, cells: Bools) -> Floats | None:
    """How far each figure can move and still round to itself; None if those at `cells` are not rounded."""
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

    Where plain rounding falls short, the unrounded matrix drifts in the direction that lifts the low
    eigenvalues, until enough cells round the other way. Those near a tie, or of low weight, go first.
    """
    grid, unit = on_grid(box, decimals), 10.0**-decimals
    movable = grid.lower < grid.upper
    trusted = weights[movable & (weights > 0)]
    least = trusted.min() if len(trusted) else 1.0
    mobility = movable * np.clip(least / np.maximum(weights, least / 2), 0.05, None)
    drifting = matrix
    for _ in range(ROUNDING_STEPS):
        rounded = grid.clip(drifting.round(decimals))
        if is_above(rounded, floor):
            # Adding zero turns −0.0 into 0.0.
            return rounded + 0.0
        push = mobility * lift(rounded, floor + unit / 4)
        if not (largest := np.abs(push).max()):
            break
        drifting = grid.clip(drifting + (push + push.T) / 2 * max(1, unit / 8 / largest))
    return None
