"""What an asset with gaps borrows from its proxy: the most alike of the assets with a longer history.

A prior of constant correlation suits an ordinary stock, but would drag a second share class away from its
first. So the prior leans on the proxy, as far as the dates that the two share bear it out.
"""

from dataclasses import dataclass

import numpy as np

from cpce_core.arrays import Bools, Floats

_CAUTION = 2.0
"""Standard errors taken off a correlation, as the best of many candidates is flattered by chance."""
_RIDGE = 0.5
"""Keeps twins among the peers from explaining each other away."""
_STEADY = 0.9
"""The share of dates that an asset needs, to show how turbulent the others' gaps were."""


@dataclass(frozen=True)
class Proxy:
    asset: int
    proxy: int
    correlation: float
    """A cautious figure, from the shared dates."""
    size: float
    """The asset's volatility over the proxy's on those dates."""

    @property
    def trust(self) -> float:
        """Near 1 for a twin, and soon small for a mere peer."""
        return abs(self.correlation) ** 3


def shared_correlation(scores: Floats, seen: Bools) -> tuple[Floats, Floats]:
    """Each pair's correlation on the dates that it shares, and their number. Gaps must hold zero."""
    present = seen.astype(float)
    overlap = present.T @ present
    count = np.maximum(overlap, 1)
    mean = scores.T @ present / count
    variance = np.maximum((scores**2).T @ present / count - mean**2, 0)
    spread = np.sqrt(variance * variance.T)
    products = scores.T @ scores / count - mean * mean.T
    return np.clip(products / np.where(spread > 1e-12, spread, np.inf), -1, 1), overlap


def fisher(correlation: Floats) -> Floats:
    """Fisher's z, whose standard error on n dates is about 1 / √(n − 3)."""
    return np.arctanh(np.clip(correlation, -1 + 1e-8, 1 - 1e-8))


def find_proxies(scores: Floats, seen: Bools) -> list[Proxy]:
    """Longest history first, so that a proxy's own entry comes before those that lean on it."""
    correlation, overlap = shared_correlation(scores, seen)
    doubt = _CAUTION / np.sqrt(np.maximum(overlap - 3, 1e-9))
    cautious = np.tanh(np.maximum(np.abs(fisher(correlation)) - doubt, 0))
    order, proxies = np.argsort(-np.diag(overlap), kind="stable"), []
    for place, asset in enumerate(order[1:], 1):
        proxy = order[cautious[asset, order[:place]].argmax()]
        if cautious[asset, proxy] > 0 and not seen[:, asset].all():
            shared = seen[:, asset] & seen[:, proxy]
            signed = np.copysign(cautious[asset, proxy], correlation[asset, proxy])
            proxies.append(
                Proxy(asset, proxy, signed, scores[shared, asset].std() / scores[shared, proxy].std())
            )
    return proxies


def proxy_prior(proxies: list[Proxy], n: int, level: float) -> Floats:
    """A covariance of scores: constant correlation `level`, except where an asset follows its proxy."""
    # Each row holds loadings on n independent sources of specific risk, and last on one common factor.
    loadings = np.column_stack([np.sqrt(1 - level) * np.eye(n), np.full(n, np.sqrt(level))])
    volatility = np.ones(n)
    for link in proxies:
        row = link.trust * link.correlation * loadings[link.proxy]
        row[n] += (1 - link.trust) * np.sqrt(level)
        row[link.asset] = np.sqrt(1 - row @ row)
        loadings[link.asset] = row
        volatility[link.asset] = (volatility[link.proxy] * link.size) ** abs(link.correlation)
    loadings *= volatility[:, None]
    return loadings @ loadings.T


def turbulence(scores: Floats, seen: Bools, correlation: Floats, proxies: list[Proxy]) -> Floats:
    """For each asset, its peers' specific variance during its gaps over that on its own dates."""
    ratios = np.zeros(len(correlation))
    steady = np.flatnonzero(seen.mean(axis=0) >= _STEADY)
    if len(steady) < 2:
        return np.exp(ratios)
    among = correlation[np.ix_(steady, steady)] + _RIDGE * np.eye(len(steady))
    squares = np.linalg.solve(among, scores[:, steady].T) ** 2
    # One imaginary date of average turbulence keeps a gap of a day or two from deciding much.
    usual = squares.mean(axis=1, keepdims=True) + 1e-12
    during_gaps, on_own_dates = (
        (squares @ dates + usual) / (dates.sum(axis=0) + 1) for dates in (~seen, seen)
    )
    likeness = np.where(steady[:, None] == np.arange(len(ratios)), 0, correlation[steady] ** 4) + 1e-12
    ratios = np.average(np.log(during_gaps / on_own_dates), axis=0, weights=likeness)
    for link in proxies:
        # Twins must be scaled alike, or they would drift apart.
        if not seen[:, link.proxy].all():
            ratios[link.asset] += link.trust * (ratios[link.proxy] - ratios[link.asset])
    return np.exp(ratios)
