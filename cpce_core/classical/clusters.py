"""A correlation matrix reduced to a market and a tree of clusters."""

import numpy as np
from scipy.cluster.hierarchy import cophenet, linkage
from scipy.spatial.distance import squareform

from cpce_core.arrays import Floats

MARKET_SHARES = (0.5, 0.8, 0.95)
"""How much of the market is set aside before clustering. The mean of several trees is steadier."""


def cluster_filter(correlation: Floats) -> Floats:
    """Beyond the market, give every pair the mean correlation between the two clusters that hold it."""
    values, vectors = np.linalg.eigh(correlation)
    market = values[-1] * np.outer(vectors[:, -1], vectors[:, -1])
    total = np.zeros_like(correlation)
    for share in MARKET_SHARES:
        rest = correlation - share * market
        spread = np.sqrt(np.maximum(np.diag(rest), 0.01))
        units = np.outer(spread, spread)
        distances = squareform(np.maximum(1 - rest / units, 0.0), checks=False)
        total += share * market + (1 - squareform(cophenet(linkage(distances, "average")))) * units
    return total / len(MARKET_SHARES)
