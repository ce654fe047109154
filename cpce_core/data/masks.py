"""Choose known entries to hide, so that their completion can be scored."""

from collections.abc import Iterable

import numpy as np
import pandas as pd

from cpce_core.data.report import listing
from cpce_core.errors import InputError


def random_mask(matrix: pd.DataFrame, share: float, seed: int = 0) -> pd.DataFrame:
    """True at a random share of the known pairs.

    Parameters
    ----------
    matrix : DataFrame
        A labelled square matrix, with NaN where unknown.
    share : float
        From 0 to 1. Every asset keeps a known pair, so a share near 1 hides fewer than asked.
    seed : int
        With one seed, a larger share hides the same pairs and more.

    Returns
    -------
    DataFrame
        Symmetric, true where hidden.

    Examples
    --------
    >>> mask = cpce.random_mask(cpce.load_sample().matrix, 0.3)
    >>> int(mask.to_numpy().sum()) // 2
    57
    """
    if not 0 <= share <= 1:
        raise InputError(f"The share to mask must be from 0 to 1, not {share!r}.")
    if seed < 0:
        raise InputError(f"The seed must not be negative, but is {seed}.")
    known = matrix.notna().to_numpy() & ~np.eye(len(matrix), dtype=bool)
    pairs = np.random.default_rng(seed).permutation(np.argwhere(np.triu(known)))
    partners = known.sum(axis=1).tolist()
    wanted = round(share * len(pairs))
    hidden = np.zeros_like(known)
    for i, j in pairs.tolist():
        if wanted == 0:
            break
        if partners[i] > 1 and partners[j] > 1:
            hidden[i, j] = hidden[j, i] = True
            partners[i] -= 1
            partners[j] -= 1
            wanted -= 1
    return pd.DataFrame(hidden, matrix.index, matrix.columns)


def block_mask(matrix: pd.DataFrame, rows: Iterable[str], columns: Iterable[str]) -> pd.DataFrame:
    """True at the known pairs between one group of assets and another.

    Parameters
    ----------
    matrix : DataFrame
        A labelled square matrix, with NaN where unknown.
    rows, columns : iterable of str
        The names in each group.

    Returns
    -------
    DataFrame
        Symmetric, true where hidden.

    Examples
    --------
    >>> mask = cpce.block_mask(cpce.load_sample().matrix, ["AAPL", "MSFT"], ["XOM"])
    >>> int(mask.to_numpy().sum()) // 2
    2
    """
    groups = [[group] if isinstance(group, str) else list(group) for group in (rows, columns)]
    if absent := [label for group in groups for label in group if label not in matrix.index]:
        raise InputError(f"The matrix has no asset called {listing(absent)}.")
    block = np.outer(matrix.index.isin(groups[0]), matrix.columns.isin(groups[1]))
    hidden = (block | block.T) & matrix.notna().to_numpy() & ~np.eye(len(matrix), dtype=bool)
    return pd.DataFrame(hidden, matrix.index, matrix.columns)
