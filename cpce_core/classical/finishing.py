"""From a prior and the known entries to a valid matrix: anchor where possible, else repair."""

from dataclasses import dataclass

import numpy as np

from cpce_core.arrays import Bools, Floats
from cpce_core.classical.anchoring import anchor
from cpce_core.classical.repair import Repaired, clip_spectrum, nearest_valid

PRIOR_FLOOR = 0.02
"""The least variance that the prior allows any portfolio, in correlation units."""
SLACK = 1e-4
VALID = -1e-10
"""The lowest eigenvalue that rounding explains."""
UNMOVED = 1e-9


@dataclass(frozen=True, eq=False)
class Finished:
    matrix: Floats
    repair: Repaired | None = None


def as_prior(matrix: Floats) -> Floats:
    return clip_spectrum(matrix, PRIOR_FLOOR)


def finish(target: Floats, model: Floats | None, locked: Bools, lean: float = 0.0) -> Finished:
    """Complete the correlations in `target` near `model`, or by maximum determinant if there is none.

    `lean` is the weight given to the maximum-determinant completion.
    """
    known = ~np.isnan(target)
    if known.all():
        return Finished(target) if np.linalg.eigvalsh(target)[0] >= VALID else _repair(target, target, locked)
    identity = np.eye(len(target))
    parts = [(1.0, identity)] if model is None else [(1 - lean, as_prior(model)), (lean, identity)]
    parts = [(weight, prior) for weight, prior in parts if weight]
    blend = np.zeros_like(target)
    for weight, prior in parts:
        anchored = anchor(target, prior)
        if not anchored.converged:
            start = np.sum([share * preview(target, guide, 1e-6) for share, guide in parts], axis=0)
            return _repair(target, start, locked)
        blend += weight * anchored.matrix
    return Finished(np.where(known, target, blend))


def preview(target: Floats, prior: Floats, tolerance: float = 1e-3) -> Floats:
    """A quick completion that holds the known entries almost, and exists whatever they are."""
    return anchor(target, prior, slack=SLACK, tolerance=tolerance).matrix


def valid_ranges(correlation: Floats) -> tuple[Floats, Floats]:
    """How low and high each entry can go, the others staying put, before the matrix turns indefinite.

    det(W + t·(e_i e_jᵀ + e_j e_iᵀ)) ∝ (1 + t K_ij)² − t² K_ii K_jj, with K = W⁻¹.
    """
    values, vectors = np.linalg.eigh(correlation)
    inverse = (vectors / np.maximum(values, 1e-12)) @ vectors.T
    spread = np.sqrt(np.outer(np.diag(inverse), np.diag(inverse)))
    tiny = 1e-15 * spread
    low = correlation - 1 / np.maximum(spread + inverse, tiny)
    high = correlation + 1 / np.maximum(spread - inverse, tiny)
    return np.clip(low, -1, 1), np.clip(high, -1, 1)


def _repair(target: Floats, start: Floats, locked: Bools) -> Finished:
    repair = nearest_valid(target, start, locked)
    restored = np.where(np.abs(repair.matrix - target) <= UNMOVED, target, repair.matrix)
    return Finished(restored if np.linalg.eigvalsh(restored)[0] >= VALID else repair.matrix, repair)
