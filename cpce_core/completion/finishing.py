"""From a fill to a matrix that can be used. Every matrix leaves through the checks here."""

from dataclasses import dataclass, replace

import numpy as np

from cpce_core.arrays import Bools, Floats
from cpce_core.classical.conflicts import smallest_conflict
from cpce_core.classical.filling import Fill, max_determinant
from cpce_core.classical.finishing import DEFAULT_FLOOR, UNMOVED, Demands, finish
from cpce_core.classical.repair import VALID, Box, Repaired, is_above
from cpce_core.classical.rounding import round_above
from cpce_core.completion.problem import Problem
from cpce_core.completion.repair_notes import SINGULAR, describe_finish, describe_own_matrix
from cpce_core.data.report import listing
from cpce_core.errors import InputError
from cpce_core.notes import Note

_LISTED_WHOLE = 9
"""`listing` cuts a longer list of pairs short, so the assets are named as well."""


@dataclass(frozen=True, eq=False)
class Usable:
    correlation: Floats
    smallest_eigenvalue: float
    moved: Bools
    """The known cells that a repair or rounding changed."""
    notes: list[Note]

    @property
    def invertible(self) -> bool:
        return self.smallest_eigenvalue > SINGULAR


def make_usable(problem: Problem, own: Floats | None, fill: Fill | None) -> Usable:
    """Keep the known entries and `fill` the others. With no fill, use the circuit's `own` matrix."""
    target, locked, demands = problem.correlation, problem.locked, problem.demands
    if fill is None:
        assert own is not None
        target, locked, demands = own, np.zeros_like(locked), replace(demands, printed=None)
    guide = None if fill is None else problem.consistent
    finished = finish(target, fill or max_determinant, locked, demands, guide)
    box = demands.box(target, locked)
    if finished.repair and not finished.repair.found:
        raise _conflict(problem, box, finished.repair)
    correlation = finished.matrix
    if problem.decimals is not None:
        correlation = _rounded(correlation, problem.decimals, demands, target, box)
    smallest = _gate(correlation)
    moved = (fill is not None) & problem.target.known & (np.abs(correlation - target) > UNMOVED)
    notes = [] if own is None else describe_own_matrix(problem, own, is_result=fill is None)
    notes += describe_finish(problem, finished, correlation, moved, smallest)
    return Usable(correlation, smallest, moved, notes)


def _rounded(matrix: Floats, decimals: int, demands: Demands, target: Floats, box: Box) -> Floats:
    least = max(demands.floor or 0.0, 2 * SINGULAR)
    plain = matrix.round(decimals) + 0.0
    if np.abs(plain - matrix).max() < 1e-15 and is_above(plain, least - 1e-14):
        return plain
    # A lock can rule out the automatic floor, and still leave room for a positive definite matrix.
    for floor in (DEFAULT_FLOOR, least) if demands.floor is None else (least,):
        if (rounded := round_above(matrix, decimals, demands.weights(target), box, floor)) is not None:
            return rounded
    raise InputError(
        f"No matrix was found that is positive definite with decimals={decimals} and keeps the locks, the "
        "bounds and the least eigenvalue. Allow more decimals, or loosen those.",
        option="decimals",
        choices=[None],
    )


def _gate(correlation: Floats) -> float:
    """Refuse anything but a valid correlation matrix. Returns its smallest eigenvalue."""
    symmetric = np.isfinite(correlation).all() and np.abs(correlation - correlation.T).max() < 1e-12
    if not symmetric or (np.diag(correlation) != 1).any():
        raise ArithmeticError("The fit did not give a finite, symmetric matrix with the input's variances.")
    if (smallest := float(np.linalg.eigvalsh(correlation)[0])) < 10 * VALID:
        raise ArithmeticError(f"The fit gave an indefinite matrix (smallest eigenvalue {smallest:.2g}).")
    return smallest


def _conflict(problem: Problem, box: Box, failed: Repaired) -> InputError:
    """Name the locks and bounds that stand in the way, and the floor if they would be possible without it."""
    floor = problem.demands.floor or 0.0
    cells = smallest_conflict(failed.matrix, box, 0.0, failed.pressure)
    floor_to_blame = cells is None and floor > 0
    if floor_to_blame:
        cells = smallest_conflict(failed.matrix, box, floor, failed.pressure)
    blame = np.abs(failed.pressure) * box.constrained
    if cells is None:
        cells = box.constrained & (blame >= 0.2 * blame.max())
    pairs = sorted(np.argwhere(np.triu(cells)).tolist(), key=lambda pair: -blame[*pair].round(6))
    named = listing(
        f"{problem.labels[i]} / {problem.labels[j]} ({_range(box.lower[i, j], box.upper[i, j])})"
        for i, j in pairs
    )
    if len(pairs) > _LISTED_WHOLE:
        named += f". They lie among {listing(problem.labels[cells.any(axis=1)], 12)}"
    locks, bounds = (cells & problem.locked).any(), (cells & ~problem.locked).any()
    limits, remedy = ("locks", "Unlock") if locks else ("bounds", "Loosen")
    if locks and bounds:
        limits, remedy = "locks and bounds", "Unlock or loosen"
    if floor_to_blame:
        return InputError(
            f"No matrix with min_eigenvalue={floor:g} was found that keeps the {limits}. Lower it, or "
            f"{remedy.lower()} some of {named}.",
            option="min_eigenvalue",
            choices=["auto"],
        )
    return InputError(
        f"No valid matrix was found that keeps the {limits}. {remedy} some of {named}.",
        option="locked" if locks else "lower" if np.isfinite(box.lower[cells]).any() else "upper",
    )


def _range(lower: float, upper: float) -> str:
    if lower == upper:
        return f"{lower:.4g}"
    if np.isfinite(lower) and np.isfinite(upper):
        return f"{lower:.4g} to {upper:.4g}"
    return f"at least {lower:.4g}" if np.isfinite(lower) else f"at most {upper:.4g}"
