"""From a prior and the known entries to a valid matrix: anchor where possible, else repair."""

from dataclasses import dataclass, replace

import numpy as np

from cpce_core.arrays import Bools, Floats
from cpce_core.classical.filling import Fill
from cpce_core.classical.repair import Repaired, nearest_valid

VALID = -1e-10
"""The lowest eigenvalue that rounding explains."""
UNMOVED = 1e-9


@dataclass(frozen=True, eq=False)
class Finished:
    matrix: Floats
    converged: bool = True
    """Whether anchoring reached its optimum, which it cannot where only singular matrices will do."""
    repair: Repaired | None = None


def finish(target: Floats, fill: Fill, locked: Bools) -> Finished:
    """Complete the correlations in `target` by `fill`, moving known ones only where they contradict."""
    known = ~np.isnan(target)
    if known.all():
        return Finished(target) if _is_valid(target) else _repair(target, target, locked)
    matrix, converged = fill(target)
    if _is_valid(matrix):
        return Finished(matrix, converged)
    repaired = _repair(target, matrix, locked)
    # The repair settles the known cells. Given those, the prior still has a say in the others.
    refilled, _ = fill(np.where(known, repaired.matrix, np.nan))
    return replace(repaired, matrix=refilled) if _is_valid(refilled) else repaired


def _is_valid(matrix: Floats) -> bool:
    return bool(np.linalg.eigvalsh(matrix)[0] >= VALID)


def _repair(target: Floats, start: Floats, locked: Bools) -> Finished:
    repair = nearest_valid(target, start, locked)
    restored = np.where(np.abs(repair.matrix - target) <= UNMOVED, target, repair.matrix)
    return Finished(restored if _is_valid(restored) else repair.matrix, False, repair)
