"""From a fill and the known entries to a valid matrix: keep the entries where possible, else repair."""

from dataclasses import dataclass, replace

import numpy as np

from cpce_core.arrays import Bools, Floats
from cpce_core.classical.filling import Fill
from cpce_core.classical.repair import (
    EXACT,
    LARGE,
    VALID,
    Box,
    Repaired,
    consistent_entries,
    disproof,
    is_above,
    nearest,
    with_mean_fill,
)

DEFAULT_FLOOR = 1e-4
AUTOMATIC_FLOORS = (DEFAULT_FLOOR, 1e-6, 0.0)
"""A repair takes the first of these that the fixed cells allow."""
UNMOVED = 1e-9
ROUGH = 2e-3
"""The tolerance for a large matrix, as a share of the least eigenvalue's distance below the floor."""


@dataclass(frozen=True, eq=False)
class Demands:
    """What a matrix must meet, besides its locks."""

    floor: float | None = 0.0
    """The least eigenvalue. None keeps any valid matrix, and gives a repair an automatic floor."""
    confidence: Floats | float = 1.0
    bounds: Box | None = None
    printed: Floats | None = None
    """How far each known cell can move and still round to the figure given."""

    def box(self, target: Floats, locked: Bools) -> Box:
        return (self.bounds or Box.free(len(target))).narrowed(locked, target)

    def weights(self, target: Floats) -> Floats:
        return np.where(np.isnan(target), 0.0, self.confidence)


@dataclass(frozen=True, eq=False)
class Finished:
    matrix: Floats
    """It meets the demands, unless there is a `repair` that has not `found` a way."""
    converged: bool = True
    """Whether the fill reached its optimum, which it cannot where only singular matrices will do."""
    repair: Repaired | None = None


@dataclass(frozen=True, eq=False)
class _Attempt:
    box: Box
    weights: Floats
    floor: float

    def solve(self, aim: Floats) -> Repaired:
        tolerance = EXACT
        if len(aim) > LARGE and self.floor > 0:
            shortfall = self.floor - np.linalg.eigvalsh(self.box.clip(aim))[0]
            tolerance = float(np.clip(ROUGH * shortfall, EXACT, 1e-4))
        return nearest(aim, self.weights, self.box, self.floor, tolerance)

    def accepts(self, matrix: Floats) -> bool:
        return _meets(matrix, self.box, self.floor)


_VALIDITY = Demands()


def finish(
    target: Floats, fill: Fill, locked: Bools, demands: Demands = _VALIDITY, guide: Floats | None = None
) -> Finished:
    """Complete the correlations in `target` by `fill`, moving known ones only where the demands require.

    `guide` is `consistent_entries(target)`, for a caller that has it already.
    """
    known, box = ~np.isnan(target), demands.box(target, locked)
    start, converged, proof = target, True, None
    if not known.all():
        guide = consistent_entries(target) if guide is None else guide
        if not np.array_equal(guide, target, equal_nan=True):
            proof = disproof(with_mean_fill(target), Box.free(len(target)).narrowed(known, target), 0.0)
        # A fill fails slowly on entries that contradict one another, so those are filled by way of the guide.
        start, converged = fill(target if proof is None else guide)
        start = np.where(known, target, start)
    if _meets(start, box, demands.floor or 0.0):
        return Finished(start, converged)

    *preferred, last = _attempts(target, box, demands)
    for attempt in preferred:
        if attempt.box.empty.any() or (proof is not None and attempt.box.rules_out(attempt.floor, proof)):
            continue
        if (repair := attempt.solve(start)).found:
            break
        proof = repair.pressure
    else:
        attempt, repair = last, last.solve(start)
    if not repair.found:
        return Finished(repair.matrix, False, repair)
    if not known.all() and len(target) <= LARGE:
        repair = _refill(target, fill, attempt, repair)
    restored = np.where(np.abs(repair.matrix - target) <= UNMOVED, target, repair.matrix)
    return Finished(restored if attempt.accepts(restored) else repair.matrix, converged, repair)


def _meets(matrix: Floats, box: Box, floor: float) -> bool:
    return box.holds(matrix) and is_above(matrix, floor - 1e-14 if floor else VALID)


def _attempts(target: Floats, box: Box, demands: Demands) -> list[_Attempt]:
    """In order of preference: move only filled cells, stay within the printed rounding, move any cell."""
    known, weights = ~np.isnan(target), demands.weights(target)
    floors = AUTOMATIC_FLOORS if demands.floor is None else (demands.floor,)
    attempts = [_Attempt(box.narrowed(known, target), 1.0 - known, floor) for floor in floors]
    whole = known.all(axis=1)
    if (
        len(target) > LARGE
        and demands.floor is None
        and whole.any()
        and not is_above(target[np.ix_(whole, whole)], AUTOMATIC_FLOORS[1])
    ):
        # Only all but singular matrices keep these cells, and the search for a large one fails slowly.
        attempts = []
    # A floor or a confidence of the user's own asks for the nearest matrix, whatever the rounding.
    if demands.floor is None and demands.printed is not None and np.ptp(demands.confidence) == 0:
        attempts.append(_Attempt(box.narrowed(known, target, demands.printed), weights, DEFAULT_FLOOR))
    return attempts + [_Attempt(box, weights, floor) for floor in floors]


def _refill(target: Floats, fill: Fill, attempt: _Attempt, repair: Repaired) -> Repaired:
    """The repair has settled the known cells and those on a bound. Given these, fill the others anew."""
    known, matrix = ~np.isnan(target), repair.matrix
    settled = known | (matrix == attempt.box.lower) | (matrix == attempt.box.upper)
    refilled, _ = fill(np.where(settled, matrix, np.nan))
    if attempt.accepts(refilled):
        return replace(repair, matrix=refilled)
    if not is_above(refilled, VALID):
        return repair
    again = attempt.solve(np.where(known, target, refilled))
    return again if again.found else repair
