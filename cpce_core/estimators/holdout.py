"""Choose known entries to hold out, in a pattern like the missing one."""

import numpy as np
from scipy.sparse.csgraph import minimum_spanning_tree

from cpce_core.arrays import Bools

SHARE = 0.1
"""Of the known entries in one fold. More would make the folds a harder problem than the real one."""
ENOUGH = 1200
MOST_FOLDS = 10


def make_folds(known: Bools, rng: np.random.Generator) -> list[Bools]:
    """Symmetric sets of known off-diagonal cells. None cuts the last link between two assets."""
    n, pairs = len(known), np.argwhere(np.triu(known, 1))
    size = int(np.clip(SHARE * len(pairs), 1, 3 * ENOUGH))
    count = min(MOST_FOLDS, len(pairs), -(-ENOUGH // size))
    missing = ~known & ~np.eye(n, dtype=bool)
    blocky = comes_in_blocks(missing)
    pairs = rng.permutation(pairs)
    folds = []
    for index in range(count):
        fold = _like(missing, known, size, rng) if blocky else np.zeros_like(known)
        if not fold.any():
            rows, columns = pairs[index * size : (index + 1) * size].T
            fold[rows, columns] = fold[columns, rows] = True
        fold &= ~_lifelines(known, fold)
        if fold.any():
            folds.append(fold)
    return folds


def comes_in_blocks(missing: Bools) -> bool:
    """Whether three missing corners of a rectangle make the fourth far likelier to be missing than chance."""
    cells = missing.astype(float)
    degree, shared = cells.sum(axis=1), cells @ cells
    np.fill_diagonal(shared, 0.0)
    closed = (shared * (shared - 1)).sum()
    paths = (degree - 1) @ cells @ (degree - 1) - np.vdot(shared, cells)
    density = cells.sum() / (len(cells) * (len(cells) - 1))
    return bool(paths > 0 and closed / paths > (1 + density) / 2)


def _like(missing: Bools, known: Bools, size: int, rng: np.random.Generator) -> Bools:
    """The missing pattern moved onto other assets, and cut to as many of them as give `size` pairs."""
    n = len(known)
    order, entry = rng.permutation(n), rng.permutation(n)
    moved = missing[np.ix_(order, order)] & known
    enters_at = np.maximum.outer(entry, entry)
    turns = np.sort(enters_at[moved])
    return moved & (enters_at <= turns[min(2 * size, len(turns)) - 1]) if len(turns) else moved


def _lifelines(known: Bools, fold: Bools) -> Bools:
    """A spanning forest of the known pairs that uses the fold only where it must."""
    tree = minimum_spanning_tree(known * (1.0 + fold)).toarray() > 0
    return tree | tree.T
