"""Other forms of a result's matrix: its Cholesky factor, a list of its pairs, and the moves worth a mark."""

import numpy as np
import pandas as pd

from cpce_core.arrays import Bools, cholesky
from cpce_core.result import Result

VISIBLE_MOVE = 0.005
"""A smaller move in a correlation hardly shows at the two decimals to which matrices are published."""


def cholesky_factor(result: Result) -> pd.DataFrame | None:
    """The lower triangular L for which L Lᵀ is the covariance; None if that is singular."""
    if result.precision is None:
        return None
    volatility = np.sqrt(np.diag(result.covariance))
    factor = volatility[:, None] * cholesky(result.correlation.to_numpy())
    return pd.DataFrame(factor, result.covariance.index, result.covariance.columns)


def pair_list(result: Result) -> pd.DataFrame:
    """A row for each pair, and for each asset with itself, in the order of the matrix."""
    labels = result.covariance.index
    at = np.triu_indices(len(labels))
    status = np.select([moved_cells(result)[at], result.known.to_numpy()[at]], ["moved", "known"], "filled")
    return pd.DataFrame(
        {
            "row": labels[at[0]],
            "column": labels[at[1]],
            "correlation": result.correlation.to_numpy()[at],
            "covariance": result.covariance.to_numpy()[at],
            "status": status,
        }
    )


def moved_cells(result: Result, beyond: float = 0.0) -> Bools:
    """True at the known cells whose correlation moved further than `beyond`."""
    labels, moved = result.covariance.index, result.moved
    moved = moved[(moved["after"] - moved["before"]).abs() > beyond * (1 + 1e-9)]
    cells = np.zeros((len(labels), len(labels)), dtype=bool)
    cells[positions(result, moved)] = True
    return cells | cells.T


def positions(result: Result, pairs: pd.DataFrame) -> tuple[np.ndarray, np.ndarray]:
    """Where the pairs of a table with the columns row and column lie in the matrix."""
    labels = result.covariance.index
    return labels.get_indexer(pairs["row"]), labels.get_indexer(pairs["column"])
