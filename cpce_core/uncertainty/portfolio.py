"""How the errors of single cells add up in a portfolio's variance.

They are far from independent: a fill that is too high for one pair is too high for its neighbours. Each
cell's error keeps its own size, and those of the pairs (i, j) and (k, l) correlate as K_ik K_jl + K_il K_jk
for a kernel K between assets, as the entries of a Wishart matrix do.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.linalg import eigh

from cpce_core.arrays import Floats
from cpce_core.classical.signs import common_signs
from cpce_core.result import Result

NORMAL_HALF_WIDTH = 1.645
COMMON, ALIKE = 0.15, 0.6
"""The shares of the kernel that all assets have in common, and that follow their likeness beyond the market.

The rest is each asset's own. They gave the narrowest intervals that covered 90% on the benchmark's matrices,
without those set aside.
"""
UNKNOWN_SPREAD = 0.3
"""A filled pair without an interval is ranked as if its error had this standard deviation."""


@dataclass(frozen=True, eq=False)
class Doubt:
    """Half-widths of the 90% interval of the variance, from two sources, and the pairs behind the first."""

    filled: float
    sampled: float
    drivers: pd.DataFrame

    def interval(self, variance: float, floor: float, ceiling: float) -> tuple[float, float]:
        """The hard bounds confine the errors of the filled pairs, but not those of the known ones."""
        ends = np.clip([variance - self.filled, variance + self.filled], floor, ceiling)
        if self.sampled:
            ends = np.maximum(variance + np.hypot(ends - variance, self.sampled) * [-1, 1], 0.0)
        return float(ends[0]), float(ends[1])


def variance_doubt(result: Result, exposures: Floats) -> Doubt:
    """`exposures` are the weights times the assets' volatilities."""
    correlation, products = result.correlation.to_numpy(), np.outer(exposures, exposures)
    short = products * _spreads(result, result.short_overlaps)
    # A sample's errors correlate as the assets do.
    sampled, _ = _error_variance(short / np.sqrt(1 + correlation**2), correlation)
    spreads, kernel = _spreads(result, result.filled), _kernel(correlation, result.known.to_numpy())
    filled, covariances = _error_variance(products * np.nan_to_num(spreads, nan=UNKNOWN_SPREAD), kernel)

    explained = (covariances**2 / (1 + kernel**2))[pair_positions(result, result.filled)]
    left = 1 - explained / (filled + sampled) if filled else np.ones_like(explained)
    drivers = result.filled[["row", "column", "correlation", "low", "high"]].assign(
        narrowing=1 - np.sqrt(np.maximum(left, 0.0))
    )
    drivers = drivers.sort_values("narrowing", ascending=False, kind="stable", ignore_index=True)
    if (np.isnan(spreads) & (products != 0)).any():
        filled, drivers = np.nan, drivers.assign(narrowing=np.nan)
    return Doubt(NORMAL_HALF_WIDTH * filled**0.5, NORMAL_HALF_WIDTH * sampled**0.5, drivers)


def pair_positions(result: Result, pairs: pd.DataFrame) -> tuple[np.ndarray, np.ndarray]:
    labels = result.correlation.index
    return labels.get_indexer(pairs["row"]), labels.get_indexer(pairs["column"])


def _spreads(result: Result, pairs: pd.DataFrame) -> Floats:
    """The standard deviation that each listed pair's interval implies, and zero for the others."""
    half = np.zeros(result.correlation.shape)
    half[pair_positions(result, pairs)] = (pairs["high"] - pairs["low"]) / (2 * NORMAL_HALF_WIDTH)
    return half + half.T


def _kernel(correlation: Floats, known: np.ndarray) -> Floats:
    n = len(correlation)
    signs = common_signs(np.where(known, correlation, 0.0))
    (value,), market = eigh(correlation, subset_by_index=(n - 1, n - 1))
    # A tenth of the market stays, so that an asset with nothing else keeps a variance.
    beyond = correlation - 0.9 * value * market @ market.T
    alike = beyond / np.sqrt(np.outer(np.diag(beyond), np.diag(beyond)))
    return COMMON * np.outer(signs, signs) + ALIKE * alike + (1 - COMMON - ALIKE) * np.eye(n)


def _error_variance(loads: Floats, kernel: Floats) -> tuple[float, Floats]:
    """The variance of Σ loads × standardised errors, and its covariance with each of those errors."""
    covariances = 2 * kernel @ loads @ kernel
    return max(float(np.vdot(loads, covariances)), 0.0), covariances
