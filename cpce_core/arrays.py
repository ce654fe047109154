"""Array types and the few matrix conversions that every layer needs."""

import numpy as np
from numpy.typing import NDArray
from scipy.linalg import lapack

Floats = NDArray[np.float64]
Bools = NDArray[np.bool_]


def to_correlation(covariance: Floats) -> Floats:
    """Scale to a unit diagonal. NaN stays NaN."""
    volatility = np.sqrt(np.diag(covariance))
    correlation = covariance / np.outer(volatility, volatility)
    np.fill_diagonal(correlation, 1.0)
    return correlation


def cholesky(matrix: Floats) -> Floats:
    """The lower factor."""
    return np.asarray(np.linalg.cholesky(matrix), dtype=np.float64)


def invert(factor: Floats) -> Floats:
    """The inverse of a positive definite matrix, from its lower Cholesky factor."""
    lower, _ = lapack.dpotri(factor, lower=True)
    return lower + np.tril(lower, -1).T


def mean_abs_error(estimate: Floats, truth: Floats, cells: Bools) -> float:
    """Mean absolute difference over the chosen off-diagonal cells; NaN if there are none."""
    chosen = np.triu(cells, 1)
    return float(np.abs(estimate[chosen] - truth[chosen]).mean()) if chosen.any() else float("nan")
