"""Completion in closed form, for known entries that form overlapping full blocks.

Such a pattern is called chordal: every cycle of four or more known pairs has a shortcut. Its blocks (cliques)
can be joined one at a time, and any valid blocks have a valid completion (R. Grone, C. R. Johnson, E. M. Sá
and H. Wolkowicz, "Positive definite completions of partial Hermitian matrices", 1984).
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.linalg import lapack, pinvh, solve_triangular

from cpce_core.arrays import Bools, Floats, cholesky

Assets = NDArray[np.intp]
SINGULAR = 1e-12
"""A variance this small is rounding error."""
INDEFINITE = -1e-9


class Clique(NamedTuple):
    """A full block: the assets that it adds, and those of earlier blocks that it shares."""

    added: Assets
    shared: Assets


def find_cliques(known: Bools) -> list[Clique] | None:
    """The blocks in an order in which they can be joined; None if the pattern is not chordal.

    By maximum cardinality search (R. E. Tarjan and M. Yannakakis, 1984): always visit next the asset that is
    known against the most visited ones.
    """
    n = len(known)
    links, visited_at = np.zeros(n), np.full(n, n)
    cliques: list[tuple[list[int], Assets]] = []
    size = n
    for turn in range(n):
        asset = int(links.argmax())
        earlier = np.flatnonzero(known[asset] & (visited_at < n))
        if len(earlier):
            latest = earlier[visited_at[earlier].argmax()]
            if not known[latest, earlier[earlier != latest]].all():
                return None
        if len(earlier) == size:
            cliques[-1][0].append(asset)
        else:
            cliques.append(([asset], earlier))
        size, visited_at[asset] = len(earlier) + 1, turn
        links += known[asset]
        links[asset] = -np.inf
    return [Clique(np.array(added), shared) for added, shared in cliques]


def join_cliques(entries: Floats, cliques: list[Clique], prior: Floats | None = None) -> tuple[Floats, bool]:
    """Complete `entries`, and say whether every block was valid. Singular blocks are fine.

    Without a prior this is the maximum-determinant completion: given the shared assets, each block is
    unrelated to the earlier ones. With a positive definite prior, each block is anchored on it in turn.
    """
    order = np.concatenate([clique.added for clique in cliques])
    place = np.argsort(order)
    matrix, valid, done = entries[np.ix_(order, order)], True, 0
    root = None
    if prior is not None:
        root = solve_triangular(cholesky(prior[np.ix_(order, order)]), np.eye(len(order)), lower=True)
    for clique in cliques:
        old, new, shared = slice(done), slice(done, done := done + len(clique.added)), place[clique.shared]
        given, links, earlier = matrix[old, new].copy(), matrix[old, shared], matrix[old, old]
        inverse = pseudo_inverse(matrix[np.ix_(shared, shared)])
        betas = inverse @ given[shared]
        cross = links @ betas
        values, vectors = np.linalg.eigh(matrix[new, new] - given[shared].T @ betas)
        valid &= bool(values[0] >= INDEFINITE and np.allclose(cross[shared], given[shared], atol=1e-6))
        if root is not None:
            # This block of the prior's precision matrix is what anchoring keeps.
            pull = root[new, old].T @ root[new, new]
            pull[shared] = 0.0
            spread = earlier @ pull - links @ (inverse @ (links.T @ pull))
            cross -= spread @ _left_over(vectors * np.sqrt(np.maximum(values, 0.0)), pull.T @ spread)
        matrix[old, new] = np.where(np.isnan(given), cross, given)
        matrix[new, old] = matrix[old, new].T
    return matrix[np.ix_(place, place)], valid


def pseudo_inverse(block: Floats) -> Floats:
    if not len(block):
        return block
    factor, failed = lapack.dpotrf(block, lower=True)
    if failed or factor.diagonal().min() ** 2 < 1e3 * SINGULAR:
        return np.asarray(pinvh(block, atol=SINGULAR * len(block), rtol=0))
    half = solve_triangular(factor, np.eye(len(block)), lower=True, check_finite=False)
    return np.asarray(half.T @ half)


def _left_over(root: Floats, load: Floats) -> Floats:
    """The new assets' covariance Q given all earlier ones, which solves Q + Q·load·Q = root·rootᵀ."""
    values, vectors = np.linalg.eigh(root.T @ load @ root)
    turned = root @ vectors
    return np.asarray(turned * (2 / (1 + np.sqrt(1 + 4 * np.maximum(values, 0.0)))) @ turned.T)
