"""From a prior and the known entries to a valid matrix: anchor where possible, else repair."""

from dataclasses import dataclass, replace

import numpy as np

from cpce_core.arrays import Bools, Floats
from cpce_core.classical.anchoring import anchor
from cpce_core.classical.clusters import cluster_filter
from cpce_core.classical.repair import Repaired, clip_spectrum, nearest_valid

PRIOR_FLOOR = 0.02
"""The least variance that the prior allows any portfolio, in correlation units."""
VALID = -1e-10
"""The lowest eigenvalue that rounding explains."""
UNMOVED = 1e-9


@dataclass(frozen=True, eq=False)
class Finished:
    matrix: Floats
    converged: bool = True
    """Whether anchoring reached its optimum, which it cannot where only singular matrices will do."""
    repair: Repaired | None = None


@dataclass(frozen=True)
class Blend:
    """The classical help that a model gets, as far as held-out entries favour it."""

    clusters: float = 0.0
    """The weight in the prior of the model's matrix reduced to clusters."""
    lean: float = 0.0
    """The weight in the result of the maximum-determinant completion."""


def as_prior(target: Floats, model: Floats, clusters: float) -> Floats:
    if clusters:
        pasted = np.where(np.isnan(target), model, np.clip(target, -1, 1))
        model = (1 - clusters) * model + clusters * cluster_filter(pasted)
    return clip_spectrum(model, PRIOR_FLOOR)


def finish(target: Floats, model: Floats | None, locked: Bools, blend: Blend) -> Finished:
    """Complete the correlations in `target` near `model`, or by maximum determinant if there is none."""
    known = ~np.isnan(target)
    if known.all():
        return Finished(target) if _is_valid(target) else _repair(target, target, locked)
    priors = [(1.0, np.eye(len(target)))]
    if model is not None:
        priors = [(1 - blend.lean, as_prior(target, model, blend.clusters)), (blend.lean, priors[0][1])]

    def anchor_on(entries: Floats) -> tuple[Floats, bool]:
        parts = [(weight, anchor(entries, prior)) for weight, prior in priors if weight]
        mixed = np.sum([weight * part.matrix for weight, part in parts], axis=0)
        return np.where(known, entries, mixed), all(part.converged for _, part in parts)

    matrix, converged = anchor_on(target)
    if _is_valid(matrix):
        return Finished(matrix, converged)
    repaired = _repair(target, matrix, locked)
    # The repair settles the known cells. Given those, the prior still has a say in the others.
    refilled, _ = anchor_on(np.where(known, repaired.matrix, np.nan))
    return replace(repaired, matrix=refilled) if _is_valid(refilled) else repaired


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


def _is_valid(matrix: Floats) -> bool:
    return bool(np.linalg.eigvalsh(matrix)[0] >= VALID)


def _repair(target: Floats, start: Floats, locked: Bools) -> Finished:
    repair = nearest_valid(target, start, locked)
    restored = np.where(np.abs(repair.matrix - target) <= UNMOVED, target, repair.matrix)
    return Finished(restored if _is_valid(restored) else repair.matrix, False, repair)
