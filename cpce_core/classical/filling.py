"""From a model's matrix to values for the unknown cells."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from cpce_core.arrays import Floats
from cpce_core.classical.anchoring import anchor
from cpce_core.classical.clusters import cluster_filter
from cpce_core.classical.repair import clip_spectrum

PRIOR_FLOOR = 0.02
"""The least variance that the prior allows any portfolio, in correlation units."""

Fill = Callable[[Floats], tuple[Floats, bool]]
"""From correlations with NaN to a full matrix that keeps them, and whether its solver converged.

The matrix is indefinite where the known entries contradict one another.
"""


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


def max_determinant(entries: Floats) -> tuple[Floats, bool]:
    anchored = anchor(entries, np.eye(len(entries)))
    return np.where(np.isnan(entries), anchored.matrix, entries), anchored.converged


def fill_near(model: Floats, blend: Blend) -> Fill:
    def fill(entries: Floats) -> tuple[Floats, bool]:
        priors = [
            (1 - blend.lean, as_prior(entries, model, blend.clusters)),
            (blend.lean, np.eye(len(model))),
        ]
        parts = [(weight, anchor(entries, prior)) for weight, prior in priors if weight]
        mixed = np.sum([weight * part.matrix for weight, part in parts], axis=0)
        return np.where(np.isnan(entries), mixed, entries), all(part.converged for _, part in parts)

    return fill
