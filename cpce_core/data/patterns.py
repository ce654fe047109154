"""The shapes of gap that analysts really have, for hiding known entries in the same way."""

from math import isqrt
from typing import Literal

import numpy as np
from scipy.cluster.hierarchy import cut_tree, linkage
from scipy.spatial.distance import squareform

from cpce_core.arrays import Bools, Floats

Pattern = Literal["desks", "classes", "groups", "newcomer", "peers"]
PATTERNS: dict[Pattern, str] = {
    "desks": "two random halves that share a few assets",
    "classes": "two unlike halves, such as equities and bonds, that share a few assets",
    "groups": "clusters that each know themselves, linked by one asset of each",
    "newcomer": "newcomers, a tenth of the assets, each known against a few others",
    "peers": "newcomers, a tenth of the assets, each known against its closest peers",
}


def hidden_cells(correlation: Floats, pattern: Pattern, rng: np.random.Generator, links: int = 3) -> Bools:
    """The cells that the pattern leaves unknown in a full correlation matrix, with `links` shared assets."""
    order = rng.permutation(len(correlation))
    if pattern == "groups":
        known = _groups(correlation, rng)
    elif pattern in ("desks", "classes"):
        known = _halves(correlation, order, links, by_class=pattern == "classes")
    else:
        known = _newcomers(correlation, order, links, rng, closest=pattern == "peers")
    return ~known & ~np.eye(len(known), dtype=bool)


def _halves(correlation: Floats, order: np.ndarray, links: int, by_class: bool) -> Bools:
    others = order[links:]
    if by_class:
        others = others[np.argsort(np.linalg.eigh(correlation)[1][others, -2], kind="stable")]
    side = np.zeros(len(order))
    side[others] = np.where(np.arange(len(others)) < len(others) // 2, -1, 1)
    return np.outer(side, side) >= 0


def _groups(correlation: Floats, rng: np.random.Generator) -> Bools:
    n = len(correlation)
    distances = squareform(np.sqrt(np.maximum(2 - 2 * correlation, 0.0)), checks=False)
    group = cut_tree(linkage(distances, "ward"), min(n, max(3, isqrt(n) - 1))).ravel()
    known = group[:, None] == group
    envoys = [rng.choice(np.flatnonzero(group == number)) for number in np.unique(group)]
    known[np.ix_(envoys, envoys)] = True
    return known


def _newcomers(
    correlation: Floats, order: np.ndarray, links: int, rng: np.random.Generator, closest: bool
) -> Bools:
    new, old = np.split(order, [min(max(2, len(order) // 10), len(order) - 1)])
    known = np.zeros(correlation.shape, dtype=bool)
    known[np.ix_(old, old)] = True
    for asset in new:
        ranked = old[np.argsort(-correlation[asset, old], kind="stable")] if closest else rng.permutation(old)
        known[asset, ranked[:links]] = known[ranked[:links], asset] = True
    return known
