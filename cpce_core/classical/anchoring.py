"""The completion closest to a prior that keeps the known entries.

Minimise tr(P⁻¹W) − log det W subject to W = S on the known cells. At the solution W⁻¹ equals P⁻¹ on the
unknown cells. With P = I this is the maximum-determinant completion (A. P. Dempster, "Covariance
selection", 1972). The solver is Newton's method with conjugate gradients (S. Boyd and L. Vandenberghe,
"Convex Optimization", 2004, chapter 10).
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.linalg import lapack

from cpce_core.arrays import Floats, cholesky, invert

SINGULAR = 1e-11
"""The share of an asset's variance, unexplained by the others, below which a matrix counts as singular."""
NEWTON_STEPS = 300
MARGIN = 0.8
"""No step goes further than this share of the way to the nearest singular matrix."""
MOSTLY_UNKNOWN = 0.75
SINGLE_PRECISION_FROM = 200


@dataclass(frozen=True, eq=False)
class Anchored:
    matrix: Floats
    """Positive definite. Unless converged, its known cells may still be on their way."""
    converged: bool


def anchor(target: Floats, prior: Floats, *, rough: bool = False) -> Anchored:
    """Newton's method from the prior. `target` holds correlations and NaN; `prior` is positive definite.

    Steps alternate: move the known cells toward their values as far as the matrix stays positive definite,
    then optimise the unknown ones. Where no such matrix holds the known entries, it ends nearly singular.
    `rough` gives about three digits, for a fraction of the work.
    """
    known = ~np.isnan(target)
    free, values = (~known).astype(float), np.nan_to_num(target)
    matrix, arrived, centred, previous = prior, False, True, np.inf
    aim = inverse = invert(cholesky(prior))
    budget = _work_budget(len(target)) // (8 if rough else 1)
    # A rough direction is good enough, and single precision finds it in half the time.
    precision: Any = np.float32 if rough and len(target) >= SINGLE_PRECISION_FROM else np.float64
    for _ in range(NEWTON_STEPS):
        advancing = centred and not arrived
        pull = known * (values - matrix) * advancing
        slope = free * (inverse - aim)
        right = slope - free * (inverse @ pull @ inverse) if advancing else slope
        move, used = _solve(budget, *(np.asarray(part, precision) for part in (matrix, inverse, free, right)))
        step, budget = pull + move, budget - used
        length = _longest_step(matrix, step)
        decrement = np.inf if advancing else float(np.vdot(slope, move))
        if not advancing and decrement > 0.1:
            length = _backtrack(matrix, step, aim, decrement, length)
        # A small decrement that has stopped falling is rounding error.
        settled = arrived and (decrement < (1e-2 if rough else 1e-16) or previous <= decrement < 1e-7)
        # Advancing again before the unknown cells have caught up would jam against a singular matrix.
        centred, previous = decrement < 1, decrement
        arrived = arrived or (advancing and length == 1)
        moved = np.where(known, values, matrix + length * step) if arrived else matrix + length * step
        if (factor := _try_cholesky(moved)) is None:
            break
        if settled:
            return Anchored(moved, True)
        matrix, inverse = moved, invert(factor)
        if budget <= 0 or inverse.diagonal().max() > (1e4 if rough else 1 / SINGULAR):
            break
    return Anchored(matrix, False)


def _work_budget(n: int) -> int:
    """Conjugate-gradient steps in all. Only nearly singular problems use them up."""
    return int(np.clip(1.6e11 / n**3, 800, 16_000))


def _try_cholesky(matrix: Floats) -> Floats | None:
    factor, failed = lapack.dpotrf(matrix, lower=True)
    return None if failed else factor


def _longest_step(matrix: Floats, step: Floats) -> float:
    length = 1.0
    while _try_cholesky(matrix + length / MARGIN * step) is None and length > 1e-12:
        length *= 0.7
    return length


def _backtrack(matrix: Floats, step: Floats, aim: Floats, decrement: float, length: float) -> float:
    def cost(at: float) -> float:
        factor = _try_cholesky(matrix + at * step)
        return np.inf if factor is None else at * np.vdot(aim, step) - 2 * np.log(factor.diagonal()).sum()

    now = cost(0.0)
    while cost(length) > now - 0.1 * length * decrement and length > 1e-6:
        length /= 2
    return length


def _solve(budget: int, matrix: Floats, inverse: Floats, free: Floats, right: Floats) -> tuple[Floats, int]:
    """Solve free∘(K·move·K) = right by conjugate gradients, with K = W⁻¹; also count their steps."""
    precondition = _preconditioner(matrix, inverse, free)
    move, direction, residual = np.zeros_like(right), np.zeros_like(right), (right + right.T) / 2
    first = last = 0.0
    used = 0
    while used < budget:
        guess = precondition(residual)
        size = float(np.vdot(residual, guess))
        first = first or size
        if size <= min(1e-3 * first, 1e-2):
            break
        direction = guess + (size / last if last else 0.0) * direction
        image = free * (inverse @ direction @ inverse)
        curvature = np.vdot(direction, image)
        if curvature <= 0:
            break
        move += size / curvature * direction
        residual -= size / curvature * image
        last = size
        used += 1
    return (move + move.T) / 2, used


def _preconditioner(matrix: Floats, inverse: Floats, free: Floats) -> Callable[[Floats], Floats]:
    if free.mean() > MOSTLY_UNKNOWN:
        # Exact if every cell were unknown.
        return lambda residual: free * (matrix @ residual @ matrix)
    weights = free / (np.outer(inverse.diagonal(), inverse.diagonal()) + inverse**2)
    return lambda residual: weights * residual
