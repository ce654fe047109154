"""Problems on which to measure the method's constants: many gaps in real and simulated matrices."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd
import real_matrices
from scipy.sparse.csgraph import connected_components

from cpce_core.arrays import Bools, Floats, to_correlation
from cpce_core.classical.repair import clip_spectrum
from cpce_core.data.patterns import PATTERNS, hidden_cells

GAPS = [*PATTERNS] * 3 + ["peers"] * 3 + ["random"] * 5 + ["block", "band", "staggered", "newcomer and peers"]
"""Peers count double: they are the natural way to add an asset, and the costliest to mistake."""
SIMULATED_SHARE = 0.28


def problems(folder: Path, count: int, seed: int = 0) -> Iterator[tuple[str, str, Floats, Bools]]:
    """The source's name, the kind of gap, the true matrix and its hidden cells. No source is set aside."""
    rng, found = np.random.default_rng(seed), real_matrices.correlations(folder)
    for name in ("usgs13", "flood_UK"):
        found[name] = pd.read_csv(folder / f"matrices/invalid/{name}.csv", index_col=0)
    real = {
        name: _valid(matrix.to_numpy())
        for name, matrix in found.items()
        if name not in real_matrices.SET_ASIDE
    }
    while count:
        if rng.random() < SIMULATED_SHARE:
            name, truth = "simulated", _simulated(rng)
        else:
            truth = real[name := str(rng.choice(list(real)))]
            size = len(truth) if rng.random() < 0.35 else _log_uniform(rng, 4, min(len(truth), 60) + 1)
            chosen = rng.permutation(len(truth))[:size]
            truth = truth[np.ix_(chosen, chosen)]
        gap = str(rng.choice(GAPS))
        hidden = _hide(truth, gap, rng)
        if hidden.any() and connected_components(~hidden)[0] == 1:
            count -= 1
            yield name, gap, truth, hidden


def _hide(truth: Floats, gap: str, rng: np.random.Generator) -> Bools:
    n = len(truth)
    links, place = max(1, min(rng.choice([1, 2, 3, 3, 3, 3, 3, 4, 6]), n - 3)), rng.permutation(n)
    if gap in PATTERNS:
        return hidden_cells(truth, gap, rng, links)
    if gap == "newcomer and peers":
        return hidden_cells(truth, "newcomer", rng, links) | hidden_cells(truth, "peers", rng, links)
    if gap == "block":
        return hidden_cells(truth, "desks", rng, int(n * rng.uniform(0.2, 0.7)))
    if gap == "band":
        return np.abs(np.subtract.outer(place, place)) > links
    if gap == "staggered":
        born, died = np.sort(rng.uniform(-0.7, 1.7, (2, n)).clip(0, 1), axis=0)
        return np.maximum.outer(born, born) > np.minimum.outer(died, died)
    hidden = np.triu(rng.random((n, n)) < rng.choice([0.1, 0.3, 0.3, 0.6, 0.8]), 1)
    return hidden | hidden.T


def _simulated(rng: np.random.Generator) -> Floats:
    """Kinds that the real matrices have few of."""
    n = _log_uniform(rng, 5, 50)
    kinds = [_asset_classes] * 3 + [_market, _no_market, _curve, _sparse, _sparse]
    kind = kinds[rng.integers(len(kinds))]
    matrix = kind(n, rng)
    np.fill_diagonal(matrix, 1.0)
    if kind is _sparse:
        return _valid(matrix)
    returns = rng.standard_normal((n + _log_uniform(rng, 50, 8000), n)) @ np.linalg.cholesky(_valid(matrix)).T
    return _valid(np.corrcoef(returns.T))


def _asset_classes(n: int, rng: np.random.Generator) -> Floats:
    count = rng.integers(2, 7)
    centres = rng.standard_normal((count, count + 2))
    centres[:, 0] += rng.uniform(0, 1.2) * rng.uniform(-1, 3, count)
    own = _unit(centres)[rng.choice(count, n, p=rng.dirichlet(np.full(count, 3.0)))]
    own = own + rng.uniform(0.05, 0.4) * rng.standard_normal(own.shape)
    families = np.eye(n)[rng.integers(max(2, n // 3), size=n)] * rng.uniform(0, 0.7)
    loadings = _unit(np.hstack([own, families])) * np.sqrt(rng.beta(rng.uniform(3, 9), 1.5, (n, 1)))
    return loadings @ loadings.T


def _market(n: int, rng: np.random.Generator) -> Floats:
    count = rng.integers(1, 6)
    others = rng.uniform(-1, 1, (n, count)) * rng.uniform(0.3, 0.6) / np.sqrt(count)
    loadings = np.column_stack([rng.uniform(0.3, 0.75, n), others])
    return loadings @ loadings.T


def _no_market(n: int, rng: np.random.Generator) -> Floats:
    loadings = _unit(rng.standard_normal((n, rng.integers(2, n + 1)))) * rng.uniform(0.7, 0.99)
    return loadings @ loadings.T


def _curve(n: int, rng: np.random.Generator) -> Floats:
    """Tenors or places: correlation falls with distance."""
    points, floor = rng.random((n, rng.integers(1, 3))), rng.uniform(0, 0.5)
    distance = np.linalg.norm(points[:, None] - points, axis=2) / rng.uniform(0.1, 1)
    return (floor + (1 - floor) * np.exp(-(distance ** rng.uniform(1, 1.8)))) * rng.uniform(0.8, 0.99)


def _sparse(n: int, rng: np.random.Generator) -> Floats:
    """As regulators write them: mostly zeros, in round figures."""
    count, step = rng.integers(3, 9), rng.choice([0.01, 0.05, 0.25])
    home = np.eye(count)[rng.integers(count, size=n)]
    beside = np.roll(home, 1, axis=1) * rng.uniform(0, 0.4, (n, 1)) * (rng.random((n, 1)) < 0.5)
    loadings = home * rng.uniform(0.3, 0.9, (n, 1)) + beside
    return np.round(loadings @ loadings.T / step) * step


def _valid(matrix: Floats) -> Floats:
    return to_correlation(clip_spectrum(matrix, 1e-4))


def _unit(rows: Floats) -> Floats:
    return rows / np.linalg.norm(rows, axis=1, keepdims=True)


def _log_uniform(rng: np.random.Generator, low: int, high: int) -> int:
    return int(np.exp(rng.uniform(np.log(low), np.log(high))))
