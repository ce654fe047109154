"""From a fill to a matrix that can be used. Every matrix leaves through the checks here."""

from dataclasses import dataclass

import numpy as np

from cpce_core.arrays import Bools, Floats
from cpce_core.classical.filling import Fill
from cpce_core.classical.finishing import UNMOVED, VALID, Finished, finish
from cpce_core.classical.repair import nearest_valid
from cpce_core.completion.problem import Problem
from cpce_core.errors import InputError
from cpce_core.notes import Note, info, warning

SINGULAR = 1e-9
"""A correlation matrix with an eigenvalue below this has no inverse worth the name."""


@dataclass(frozen=True, eq=False)
class Usable:
    correlation: Floats
    smallest_eigenvalue: float
    moved: Bools
    """The known cells that a repair changed."""
    notes: list[Note]

    @property
    def invertible(self) -> bool:
        return self.smallest_eigenvalue > SINGULAR


def make_usable(problem: Problem, own: Floats | None, fill: Fill | None) -> Usable:
    """Keep the known entries and `fill` the others. With no fill, use the circuit's `own` matrix."""
    notes = []
    lowest = 0.0 if own is None else np.linalg.eigvalsh(own)[0]
    if lowest < VALID:
        notes.append(
            info(
                "circuit_matrix_invalid",
                f"The circuit's own matrix is not positive semidefinite (smallest eigenvalue {lowest:.2g}). "
                "The result was made valid.",
            )
        )
    if fill is not None:
        finished = finish(problem.correlation, fill, problem.locked)
    else:
        assert own is not None
        if problem.locked.any():
            notes.append(
                warning(
                    "locks_ignored",
                    "Locks have no effect here, because this result is the circuit's own matrix.",
                )
            )
        unlocked = np.zeros_like(problem.locked)
        finished = Finished(own if lowest >= VALID else nearest_valid(own, own, unlocked).matrix)
    smallest = _gate(problem, finished.matrix)
    changed = np.abs(finished.matrix - problem.correlation) > UNMOVED
    moved = (fill is not None) & problem.target.known & changed
    notes += _describe_repair(problem, finished, moved)
    if smallest <= SINGULAR:
        notes.append(warning("singular", "The result is singular, so it has no precision matrix."))
    return Usable(finished.matrix, smallest, moved, notes)


def _gate(problem: Problem, correlation: Floats) -> float:
    """Refuse anything but a valid correlation matrix. Returns its smallest eigenvalue."""
    symmetric = np.isfinite(correlation).all() and np.abs(correlation - correlation.T).max() < 1e-12
    if not symmetric or (np.diag(correlation) != 1).any():
        raise ArithmeticError("The fit did not give a finite, symmetric matrix with the input's variances.")
    values, vectors = np.linalg.eigh(correlation)
    if values[0] >= 10 * VALID:
        return float(values[0])
    if not problem.locked.any():
        raise ArithmeticError(f"The fit gave an indefinite matrix (smallest eigenvalue {values[0]:.2g}).")
    blame = np.abs(np.outer(vectors[:, 0], vectors[:, 0])) * problem.locked
    raise InputError(
        "No valid matrix was found that keeps every locked cell. Unlock some of "
        f"{problem.name_pairs(problem.locked & (blame >= 0.2 * blame.max()))}.",
        option="locked",
    )


def _describe_repair(problem: Problem, finished: Finished, moved: Bools) -> list[Note]:
    if finished.converged:
        return []
    if finished.repair is None or not moved.any():
        return [
            info(
                "anchoring_short",
                "The known entries admit only singular or nearly singular matrices, so anchoring ended short of "
                "its optimum. The result is valid, and keeps all of them.",
            )
        ]
    change = np.where(moved, finished.matrix - problem.correlation, 0.0)
    largest = np.abs(change) == np.abs(change).max()
    notes = [
        warning(
            "repaired",
            f"No positive definite matrix was found that holds all the known entries, so {moved.sum() // 2:,} "
            f"pairs moved to the nearest valid matrix (Frobenius distance {np.linalg.norm(change):.3g}). The "
            f"largest move in correlation is {np.abs(change).max():.2g}, at {problem.name_pairs(largest)}.",
        )
    ]
    if finished.repair.gap > 1e-6:
        notes.append(
            info(
                "repair_unconverged",
                f"The repair ended after {finished.repair.iterations} iterations with a gap of "
                f"{finished.repair.gap:.1g}: the matrix is valid, but a nearer one may exist.",
            )
        )
    return notes
