"""Synthetic markets with a known truth."""

import numpy as np
import pandas as pd


def labelled(matrix):
    names = [f"A{i}" for i in range(len(matrix))]
    return pd.DataFrame(matrix, names, names)


def factor_correlation(n, factors=3, seed=0):
    rng = np.random.default_rng(seed)
    loadings = np.column_stack([rng.uniform(0.45, 0.7, n), rng.uniform(-0.4, 0.4, (n, factors - 1))])
    correlation = loadings @ loadings.T
    np.fill_diagonal(correlation, 1.0)
    return correlation


def factor_covariance(n, factors=3, seed=0):
    volatility = np.random.default_rng(seed + 1).uniform(0.01, 0.04, n)
    return labelled(factor_correlation(n, factors, seed) * np.outer(volatility, volatility))


def factor_returns(n, days, seed=0):
    covariance = factor_covariance(n, seed=seed)
    values = np.random.default_rng(seed).multivariate_normal(np.zeros(n), covariance, days)
    return pd.DataFrame(values, pd.bdate_range("2020-01-01", periods=days), covariance.columns)


def with_gaps(matrix, share, seed=0):
    """An array with a random share of its pairs unknown."""
    hidden = np.triu(np.random.default_rng(seed).random(matrix.shape) < share, 2)
    return np.where(hidden | hidden.T, np.nan, matrix)


def asset_classes(n, seed=0):
    """Correlations of two classes that are nearly unrelated, each with sectors."""
    rng = np.random.default_rng(seed)
    classes, sectors = np.eye(2)[np.arange(n) % 2], np.eye(6)[np.arange(n) % 6]
    loadings = np.column_stack(
        [
            rng.uniform(0.15, 0.4, n),
            classes * rng.uniform(0.5, 0.75, (n, 1)),
            sectors * rng.uniform(0.2, 0.45, (n, 1)),
        ]
    )
    correlation = loadings @ loadings.T
    np.fill_diagonal(correlation, 1.0)
    return np.corrcoef(rng.multivariate_normal(np.zeros(n), correlation, 1500).T)
