"""Say what it took to make a matrix usable. The larger a move, the louder the note."""

import numpy as np

from cpce_core.arrays import Bools, Floats
from cpce_core.classical.finishing import DEFAULT_FLOOR, UNMOVED, Finished
from cpce_core.classical.repair import VALID, disproof
from cpce_core.completion.problem import Problem
from cpce_core.data.report import counted
from cpce_core.notes import Note, info, warning

SINGULAR = 1e-9
"""A correlation matrix with an eigenvalue below this has no inverse worth the name."""
LARGE_MOVE = 0.01 + UNMOVED
"""A known correlation that moves further than the last digit of a published matrix earns a warning."""


def describe_own_matrix(problem: Problem, own: Floats, is_result: bool) -> list[Note]:
    notes = []
    if (lowest := np.linalg.eigvalsh(own)[0]) < VALID:
        text = (
            f"The circuit's own matrix is not positive semidefinite (smallest eigenvalue {lowest:.2g}). "
            "The result was made valid."
        )
        notes.append(info("circuit_matrix_invalid", text))
    if is_result and problem.locked.any():
        text = "Locks have no effect here, because this result is the circuit's own matrix."
        notes.append(warning("locks_ignored", text))
    return notes


def describe_finish(
    problem: Problem, finished: Finished, result: Floats, moved: Bools, smallest: float
) -> list[Note]:
    """`result` is the finished matrix after any rounding, and `moved` the known cells that differ in it."""
    notes = []
    if (moved & (np.abs(finished.matrix - problem.correlation) > UNMOVED)).any():
        notes.append(_repaired(problem, np.where(moved, result - problem.correlation, 0.0)))
    elif finished.repair is not None and (problem.demands.bounds or problem.demands.floor):
        text = f"The estimated cells were adjusted as little as possible, to give a matrix {_asked(problem)}."
        notes.append(info("fill_adjusted", text))
    elif not finished.converged:
        text = (
            "The known entries admit only singular or nearly singular matrices, so anchoring ended short of "
            "its optimum. The result is valid, and no known entry had to move for that."
        )
        notes.append(info("anchoring_short", text))
    if finished.repair is not None and finished.repair.gap > 1e-4:
        text = (
            f"The repair reached its limit on work with a gap of {finished.repair.gap:.1g}: the matrix is "
            "valid, but a nearer one may exist."
        )
        notes.append(info("repair_unconverged", text))
    if problem.decimals is not None:
        notes.append(_rounded(problem, problem.decimals, finished.matrix, result))
    return notes + _conditioning(problem, finished, smallest)


def _asked(problem: Problem) -> str:
    floor, bounds = problem.demands.floor, problem.demands.bounds
    parts = ["within the bounds"] * bool(bounds) + [f"with eigenvalues of at least {floor or 0:g}"] * bool(
        floor
    )
    return " and ".join(parts)


def _largest(problem: Problem, change: Floats) -> str:
    size = np.abs(np.triu(change, 1))
    i, j = np.unravel_index(size.argmax(), size.shape)
    return f"{size.max():.2g}, at {problem.labels[i]} / {problem.labels[j]}"


def _repaired(problem: Problem, change: Floats) -> Note:
    size, printed = np.abs(change), problem.demands.printed
    largest = f"The largest move in correlation is {_largest(problem, change)}."
    note = warning if size.max() > LARGE_MOVE else info
    if printed is not None and (size <= printed + UNMOVED).all():
        text = f"Repaired within the rounding: every known entry still rounds to the figure given. {largest}"
        return note("repaired_within_rounding", text)
    weighted = ", weighted by confidence" if np.ptp(problem.demands.confidence) else ""
    matrix, pairs = f"valid matrix {_asked(problem)}".strip(), counted(int((size > 0).sum()) // 2, "pair")
    return note(
        "repaired",
        f"No {matrix} holds all the known entries, so {pairs} moved as little as possible{weighted} "
        f"(Frobenius distance {np.linalg.norm(change):.3g}). {largest}",
    )


def _rounded(problem: Problem, decimals: int, exact: Floats, rounded: Floats) -> Note:
    text = f"The correlations are rounded to {counted(decimals, 'decimal')}, and are still positive definite."
    if (problem.locked & (np.abs(rounded - problem.correlation) > UNMOVED)).any():
        text += " Locked cells are rounded too."
    further = np.abs(rounded - exact) - 10.0**-decimals / 2
    if count := int((further > 1e-15).sum()) // 2:
        text += (
            f" For that, {counted(count, 'pair')} could not go to the nearest figure. The largest change is "
            f"{_largest(problem, rounded - exact)}."
        )
    return (warning if further.max() > LARGE_MOVE else info)("rounded", text, "decimals")


def _conditioning(problem: Problem, finished: Finished, smallest: float) -> list[Note]:
    if smallest >= (problem.demands.floor or DEFAULT_FLOOR) + VALID and smallest > SINGULAR:
        return []
    remedy, offer = f"With min_eigenvalue={DEFAULT_FLOOR:g} it becomes the nearest matrix", [DEFAULT_FLOOR]
    box = problem.demands.box(problem.correlation, problem.locked)
    if box.constrained.any() and disproof(finished.matrix, box, DEFAULT_FLOOR) is not None:
        remedy, offer = "Loosen the locks or bounds to get a matrix", []
    if smallest <= SINGULAR:
        text = (
            "The result is singular: it has no precision matrix or Cholesky factor, and an optimiser would "
            f"find a riskless portfolio in it. {remedy} that is positive definite."
        )
        return [warning("singular", text, "min_eigenvalue", offer)]
    text = (
        f"The result is nearly singular (smallest eigenvalue {smallest:.2g}), so rounding can make it "
        f"invalid. {remedy} with more room."
    )
    return [info("nearly_singular", text, "min_eigenvalue", offer)]
