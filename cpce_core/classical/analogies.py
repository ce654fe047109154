"""Classical guesses at unknown correlations, each from known ones that seem to be like them.

All take `values`, the known correlations with zero elsewhere, and `known`, which is false on the diagonal.
None need give a valid matrix.
"""

import numpy as np

from cpce_core.arrays import Bools, Floats
from cpce_core.classical.repair import clip_spectrum

FEW_LINKS = 25
"""With more known entries than this, the noise in an asset's proxies averages out by itself."""


def from_lookalikes(values: Floats, known: Bools, sketch: Floats) -> Floats:
    """Copy from the assets whose rows, in a first `sketch` of the matrix, match an asset's known entries."""
    n, links = len(values), known.astype(float)
    sketch = sketch * (1 - np.eye(n))
    compared = links.sum(axis=1, keepdims=True) - links
    squares = (values**2).sum(axis=1, keepdims=True) - values**2 + links @ sketch**2 - 2 * values @ sketch
    distance = np.where(compared > 0, np.maximum(squares, 0.0) / np.maximum(compared, 1), 1.0)
    np.fill_diagonal(distance, 9.0)
    third_nearest = np.sort(distance, axis=1)[:, [min(2, n - 2)]] + 1e-4
    likeness = (1 + distance / (0.3 * third_nearest)) ** -(1 + np.minimum(compared, 6) / 2)
    np.fill_diagonal(likeness, 0.0)
    total = np.maximum(likeness @ links, 1e-100)
    # A pair gets a guess from each of its assets. Trust the one that found closer matches.
    trust = (total > 1e-100) / ((likeness * distance) @ links / total + 1e-4)
    return _both_ways(likeness @ values / total, trust)


def from_proxies(values: Floats, known: Bools, standard: Floats, specific: Floats) -> Floats:
    """Regress each asset on those that it is known against, allowing for their own `specific` variances.

    The maximum-determinant completion, `standard`, is the same regression without that allowance, so it
    understates what a proxy's peers have in common with the asset.
    """
    links, guess = known.sum(axis=1), standard.copy()
    if len(thin := np.flatnonzero((links <= FEW_LINKS) & (links < len(known) - 1))):
        common = clip_spectrum(standard - np.diag(0.7 * specific), 0.0) + np.diag(0.1 * specific)
        for asset in thin:
            proxies = known[asset]
            betas = np.linalg.solve(common[np.ix_(proxies, proxies)], values[asset, proxies])
            guess[asset] = betas @ standard[proxies]
    return _both_ways(guess, np.broadcast_to((links[:, None] + 1.0) ** -2, guess.shape))


def within_peers(values: Floats, known: Bools, guess: Floats) -> Floats:
    """The guess, if each thin asset was given its closest peers: then no other can be closer to it."""
    links = known.sum(axis=1)
    limit = np.where(
        (links[:, None] <= FEW_LINKS) & (links[:, None] < links), weakest_link(values, known)[:, None], 1.0
    )
    limit = np.minimum(limit, limit.T)
    return np.clip(guess, -limit, limit)


def weakest_link(values: Floats, known: Bools) -> Floats:
    """The size of each asset's smallest known correlation."""
    return np.asarray(np.where(known, np.abs(values), 1.0).min(axis=1))


def from_tree(values: Floats, known: Bools) -> Floats:
    """Cluster by average linkage on the known entries. A pair gets the mean at which its clusters merged."""
    n = len(values)
    sums, counts = values.copy(), known.astype(float)
    means = np.where(known, values, -np.inf)
    members, guess = [[asset] for asset in range(n)], np.zeros((n, n))
    for _ in range(n - 1):
        first, second = divmod(int(means.argmax()), n)
        if means[first, second] == -np.inf:
            break
        guess[np.ix_(members[first], members[second])] = means[first, second]
        members[first] += members[second]
        for table in (sums, counts):
            table[first] = table[:, first] = table[first] + table[second]
            table[second] = table[:, second] = table[first, first] = 0.0
        merged = np.where(counts[first] > 0, sums[first] / np.maximum(counts[first], 1), -np.inf)
        means[first] = means[:, first] = merged
        means[second] = means[:, second] = -np.inf
    return guess + guess.T


def _both_ways(guess: Floats, trust: Floats) -> Floats:
    weighted = guess * trust
    return (weighted + weighted.T) / np.maximum(trust + trust.T, 1e-100)
