"""From a prior and the known entries to a valid matrix: anchor where possible, else repair."""

from dataclasses import dataclass

import numpy as np

from cpce_core.arrays import Bools, Floats
from cpce_core.classical.anchoring import anchor
from cpce_core.classical.clusters import cluster_filter
from cpce_core.classical.repair import Repaired, clip_spectrum, nearest_valid

PRIOR_FLOOR = 0.02
"""The least variance that the prior allows any portfolio, in correlation units."""
SLACK = 1e-4
PREVIEW_BUDGET = 250
VALID = -1e-10
"""The lowest eigenvalue that rounding explains."""
UNMOVED = 1e-9


@dataclass(frozen=True, eq=False)
class Finished:
    matrix: Floats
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
        return Finished(target) if np.linalg.eigvalsh(target)[0] >= VALID else _repair(target, target, locked)
    identity = np.eye(len(target))
    parts = [(1.0, identity)]
    if model is not None:
        parts = [(1 - blend.lean, as_prior(target, model, blend.clusters)), (blend.lean, identity)]
    parts = [(weight, prior) for weight, prior in parts if weight]
    total = np.zeros_like(target)
    for weight, prior in parts:
        anchored = anchor(target, prior)
        if not anchored.converged:
            start = np.sum([share * preview(target, guide, 1e-6) for share, guide in parts], axis=0)
            return _repair(target, start, locked)
        total += weight * anchored.matrix
    return Finished(np.where(known, target, total))


def preview(target: Floats, prior: Floats, tolerance: float = 1e-3) -> Floats:
    """A quick completion that holds the known entries almost, and exists whatever they are."""
    return anchor(target, prior, slack=SLACK, tolerance=tolerance, budget=PREVIEW_BUDGET).matrix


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
