"""The values that a filled cell can take in a valid matrix."""

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import connected_components

from cpce_core.arrays import Floats
from cpce_core.classical.chordal import find_cliques, pseudo_inverse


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


def possible_ranges(entries: Floats) -> tuple[Floats, Floats]:
    """How low and high each entry can be in any valid matrix that keeps the known ones.

    It is NaN where there is no closed form. There is one where two assets are both known against a full block
    that separates them: their regressions on that block are fixed, and their residuals can correlate from −1
    to 1. Ranges then chain through any single asset that is the only link between two parts, because the
    angles between the assets add.
    """
    known, low, high = ~np.isnan(entries), entries.copy(), entries.copy()
    separators = {tuple(clique.shared) for clique in find_cliques(known) or []}
    graph = csr_array(known)
    for separator in sorted(separators, key=len, reverse=True):
        shared, rest = list(separator), np.setdiff1d(np.arange(len(known)), separator)
        side = connected_components(graph[rest][:, rest])[1]
        beside = known[np.ix_(rest, shared)].all(axis=1)
        if len(shared) == 1:
            _chain(low, high, shared[0], rest, side)
            continue
        assets, side = rest[beside], side[beside]
        links = entries[np.ix_(assets, shared)]
        explained = links @ pseudo_inverse(entries[np.ix_(shared, shared)]) @ links.T
        left = np.sqrt(np.maximum(1 - explained.diagonal(), 0.0))
        rows, columns = np.nonzero(side[:, None] != side)
        for end, sign in ((low, -1), (high, 1)):
            end[assets[rows], assets[columns]] = explained[rows, columns] + sign * left[rows] * left[columns]
    return np.clip(low, -1, 1), np.clip(high, -1, 1)


def _chain(low: Floats, high: Floats, link: int, rest: np.ndarray, side: np.ndarray) -> None:
    """Fill in the ranges between the parts that only `link` joins, from each asset's range with it."""
    narrowest, widest = (np.arccos(np.clip(end[rest, link], -1, 1)) for end in (high, low))
    least = np.maximum(np.subtract.outer(narrowest, widest), 0.0)
    most = np.minimum(
        np.minimum(np.add.outer(widest, widest), 2 * np.pi - np.add.outer(narrowest, narrowest)), np.pi
    )
    block = np.ix_(rest, rest)
    across = (side[:, None] != side) & np.isnan(low[block])
    low[block] = np.where(across, np.cos(most), low[block])
    high[block] = np.where(across, np.cos(np.maximum(least, least.T)), high[block])
