"""The completion closest to a prior that keeps the known entries.

Minimise tr(P⁻¹W) − log det W subject to W = S on the known cells. The dual variable is K = W⁻¹, which
equals P⁻¹ on the unknown cells. With P = I this is the maximum-determinant completion.
"""

from dataclasses import dataclass

import numpy as np
from scipy.linalg import lapack

from cpce_core.arrays import Floats

SINGULAR = 1e-7
"""Give up once every completion is proved to have an eigenvalue below this."""
NEWTON_STEPS = 60


@dataclass(frozen=True, eq=False)
class Anchored:
    matrix: Floats
    converged: bool


def anchor(
    target: Floats, prior: Floats, *, slack: float = 0.0, tolerance: float = 1e-10, budget: int | None = None
) -> Anchored:
    """Newton's method on the dual. `target` is a correlation matrix with NaN; `prior` is positive definite.

    With `slack`, a known entry may miss by r at a cost of r²/(2·slack). That problem always has a solution,
    even where the known entries contradict one another. `budget` bounds the conjugate-gradient steps.
    """
    known = (~np.isnan(target)).astype(float)
    values = np.nan_to_num(target)
    start = _invert(prior)
    if start is None:
        raise ValueError("The prior must be positive definite.")
    base, matrix = start[0], prior
    shift = np.zeros_like(base)
    cost = start[1]
    # K = base + shift is positive definite, so shift + lift·I is too, and it is zero on the unknown cells.
    lift = float(np.abs(base).sum(axis=1).max())
    budget = budget or _work_budget(len(target))
    for _ in range(NEWTON_STEPS):
        gap = known * (matrix - values) - slack * shift
        size = float(np.abs(gap).max())
        if size <= tolerance:
            return Anchored(matrix, True)
        smallest_at_most = (np.vdot(shift, values) + lift * len(base)) / (np.trace(shift) + lift * len(base))
        if budget <= 0 or (not slack and smallest_at_most < SINGULAR):
            break
        accuracy = max(min(0.1, size**0.5), 0.1 * tolerance / size)
        step, used = _newton_step(matrix, base + shift, known, gap, slack, accuracy, budget)
        budget -= used
        descent = np.vdot(gap, step)
        for length in 0.5 ** np.arange(30):
            trial = shift + length * step
            if (inverted := _invert(base + trial)) is None:
                continue
            trial_cost = np.vdot(trial, values) + slack / 2 * np.vdot(trial, trial) - inverted[1]
            # Close to the solution the full step is safe, and its gain is lost in rounding.
            if descent < 1e-2 or trial_cost <= cost - 1e-4 * length * descent:
                shift, matrix, cost = trial, inverted[0], trial_cost
                break
        else:
            break
    return Anchored(matrix, False)


def _work_budget(n: int) -> int:
    """Conjugate-gradient steps in all. Only nearly singular problems use them up."""
    return int(np.clip(6e10 / n**3, 400, 20_000))


def _invert(matrix: Floats) -> tuple[Floats, float] | None:
    """The inverse and log det, or None unless positive definite."""
    factor, failed = lapack.dpotrf(matrix, lower=True)
    if failed:
        return None
    lower, _ = lapack.dpotri(factor, lower=True)
    return lower + np.tril(lower, -1).T, 2 * float(np.log(np.diag(factor)).sum())


def _newton_step(
    matrix: Floats, inverse: Floats, known: Floats, gap: Floats, slack: float, accuracy: float, budget: int
) -> tuple[Floats, int]:
    """Solve known∘(W·step·W) + slack·step = gap by conjugate gradients; also count their steps."""
    if slack:
        # (w_i w_j + slack)⁻¹ in W's eigenbasis is close to a product, which costs two multiplications.
        damped = _invert(matrix + np.sqrt(slack) * np.eye(len(matrix)))
        inverse = inverse if damped is None else damped[0]
    step, direction, residual = np.zeros_like(gap), np.zeros_like(gap), gap.copy()
    first = last = 0.0
    used = 0
    while used < budget:
        # Exact when every entry is known.
        guess = known * (inverse @ residual @ inverse)
        size = float(np.vdot(residual, guess))
        first = first or size
        if size <= accuracy**2 * first:
            break
        direction = guess + (size / last if last else 0.0) * direction
        image = known * (matrix @ direction @ matrix) + slack * direction
        curvature = np.vdot(direction, image)
        if curvature <= 0:
            break
        step += size / curvature * direction
        residual -= size / curvature * image
        last = size
        used += 1
    return (step + step.T) / 2, used
