"""The valid correlation matrix nearest to known entries that no positive definite matrix can hold.

References
----------
Higham (2002), "Computing the nearest correlation matrix: a problem from finance", IMA Journal of
Numerical Analysis 22, states the problem.
Lions and Mercier (1979), "Splitting algorithms for the sum of two nonlinear operators", SIAM Journal on
Numerical Analysis 16, give Douglas-Rachford splitting.
Higham and Strabić (2016), "Anderson acceleration of the alternating projections method for computing the
nearest correlation matrix", Numerical Algorithms 72.
"""

from collections import deque
from dataclasses import dataclass

import numpy as np
from scipy.linalg import eigh

from cpce_core.arrays import Bools, Floats
from cpce_core.classical.anchoring import anchor

TOLERANCE = 1e-12
MEMORY = 8


@dataclass(frozen=True, eq=False)
class Repaired:
    matrix: Floats
    """Holds the locked cells exactly. It is indefinite only if they contradict one another."""
    iterations: int
    gap: float
    """What was left between the two halves of the iteration; 0 at the exact optimum."""


def nearest_valid(target: Floats, start: Floats, locked: Bools) -> Repaired:
    """Minimise the Frobenius distance to `target` over its known cells, keeping the locked ones.

    Douglas-Rachford splitting between the fit and the positive semidefinite cone, with Anderson
    acceleration. Unknown cells begin at `start` and move only as validity requires.
    """
    n = len(target)
    fixed = locked | np.eye(n, dtype=bool)
    pull = np.where(fixed, 1.0, np.where(np.isnan(target), 0.0, 0.5))
    aim, keep = pull * np.nan_to_num(target), 1 - pull

    def split(point: Floats) -> tuple[Floats, Floats]:
        valid = clip_spectrum(point, 0.0)
        fitted = aim + keep * (2 * valid - point)
        return fitted, fitted - valid

    point = start
    fitted, move = split(point)
    past: deque[tuple[Floats, Floats]] = deque(maxlen=MEMORY)
    iterations, most = 0, int(np.clip(2e10 / n**3, 60, 3000))
    while np.abs(move).max() > TOLERANCE and iterations < most:
        iterations += 1
        trial = point + move - _extrapolation(past, move)
        trial_fitted, trial_move = split(trial)
        if past and np.linalg.norm(trial_move) > np.linalg.norm(move):
            past.clear()
            continue
        change = trial_move - move
        past.append((change, trial - point + change))
        point, fitted, move = trial, trial_fitted, trial_move
    fitted = (fitted + fitted.T) / 2
    return Repaired(_make_valid(fitted, fixed), iterations, float(np.abs(move).max()))


def clip_spectrum(matrix: Floats, floor: float) -> Floats:
    """Raise the eigenvalues below `floor` to it."""
    values, vectors = np.linalg.eigh(matrix)
    low = values < floor
    lift = vectors[:, low] * np.sqrt(floor - values[low])
    return matrix + lift @ lift.T


def _extrapolation(past: deque[tuple[Floats, Floats]], move: Floats) -> Floats | float:
    if not past:
        return 0.0
    changes = np.array([change.ravel() for change, _ in past])
    gram = changes @ changes.T
    gram += (1e-10 * np.trace(gram) + 1e-14 * np.vdot(move, move)) * np.eye(len(gram))
    weights = np.linalg.solve(gram, changes @ move.ravel())
    return sum(weight * advance for weight, (_, advance) in zip(weights, past, strict=True))


def _make_valid(matrix: Floats, fixed: Bools) -> Floats:
    """Remove what is left of a negative eigenvalue, by leaning on a matrix with the same fixed cells."""
    if np.linalg.eigvalsh(matrix)[0] >= -TOLERANCE * 10:
        return matrix
    safe = anchor(np.where(fixed, matrix, np.nan), np.eye(len(matrix)))
    if not safe.converged:
        return matrix
    deficit = -eigh(matrix, safe.matrix, eigvals_only=True, subset_by_index=(0, 0))[0]
    return np.where(fixed, matrix, (matrix + deficit * safe.matrix) / (1 + deficit))
