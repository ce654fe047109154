"""From a guess at the unknown cells to a valid matrix that keeps the known ones."""

from collections.abc import Callable

import numpy as np

from cpce_core.arrays import Floats
from cpce_core.classical.anchoring import anchor
from cpce_core.classical.chordal import find_cliques, join_cliques
from cpce_core.classical.clusters import cluster_filter
from cpce_core.classical.repair import clip_spectrum, is_above

PRIOR_FLOOR = 0.02
"""The least variance that a prior allows any portfolio, in correlation units."""
CLUSTERS = 0.3
"""The weight in the anchoring prior of the model's matrix reduced to clusters."""

Fill = Callable[[Floats], tuple[Floats, bool]]
"""From correlations with NaN to a full matrix that keeps them, and whether its solver converged.

The matrix is indefinite where the known entries contradict one another.
"""


def anchored(entries: Floats, prior: Floats | None, rough: bool = False) -> tuple[Floats, bool]:
    """In closed form where the pattern allows, else by Newton's method. No prior is maximum determinant."""
    known = ~np.isnan(entries)
    if (cliques := find_cliques(known)) is not None:
        return join_cliques(entries, cliques, prior)
    found = anchor(entries, np.eye(len(entries)) if prior is None else prior, rough=rough)
    return np.where(known, entries, found.matrix), found.converged


def max_determinant(entries: Floats) -> tuple[Floats, bool]:
    return anchored(entries, None)


def as_prior(entries: Floats, model: Floats, clusters: float) -> Floats:
    if clusters:
        pasted = np.where(np.isnan(entries), model, np.clip(entries, -1, 1))
        model = (1 - clusters) * model + clusters * cluster_filter(pasted)
    return clip_spectrum(model, PRIOR_FLOOR)


def anchor_on(model: Floats, clusters: float = 0.0) -> Fill:
    """The completion that is closest to a model of the whole matrix."""
    return lambda entries: anchored(entries, as_prior(entries, model, clusters))


def fill_with(guess: Floats) -> Fill:
    """The guess itself in the unknown cells, drawn in as far as it takes to be safely valid."""

    def fill(entries: Floats) -> tuple[Floats, bool]:
        pasted = np.where(np.isnan(entries), guess, entries)
        if is_above(pasted, PRIOR_FLOOR):
            return pasted, True
        return anchored(entries, clip_spectrum(pasted, PRIOR_FLOOR), rough=True)

    return fill
