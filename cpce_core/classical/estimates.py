"""The classical covariance estimates that a circuit can be asked to learn."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from cpce_core.arrays import Floats
from cpce_core.classical.em import em_covariance
from cpce_core.classical.shrinkage import ledoit_wolf, shrink
from cpce_core.errors import InputError
from cpce_core.notes import Note, info, warning

ESTIMATES = ("sample", "pairwise", "ledoit-wolf", "linear-shrinkage", "exponential")


@dataclass(frozen=True, eq=False)
class Estimate:
    covariance: pd.DataFrame
    """NaN for pairs that share too few dates."""
    overlap: pd.DataFrame
    """The number of dates that each pair shares."""
    notes: list[Note]


def estimate_covariance(
    returns: pd.DataFrame,
    method: str = "sample",
    *,
    min_overlap: int = 2,
    shrinkage: float = 0.1,
    half_life: float = 60.0,
) -> Estimate:
    """Estimate from returns in date order, with NaN in the gaps and two or more values a column."""
    if method not in ESTIMATES:
        raise InputError(
            f"Unknown estimate {method!r}. Choose from {', '.join(ESTIMATES)}.",
            option="estimate",
            choices=ESTIMATES,
        )
    values = returns.to_numpy(dtype=float)
    present = (~np.isnan(values)).astype(np.float32)
    overlap = (present.T @ present).astype(np.int64)
    unknown = overlap < min_overlap
    notes: list[Note] = []
    if method == "pairwise":
        matrix = _pairwise(returns)
        notes.append(
            info(
                "estimate",
                "Each correlation uses the dates that its pair shares, so they may be inconsistent.",
            )
        )
    elif method == "ledoit-wolf":
        shrunk = ledoit_wolf(returns)
        matrix = shrunk.covariance.to_numpy(copy=True)
        notes.append(
            info("estimate", f"Ledoit-Wolf estimate, with intensity {shrunk.intensity:.3g}. {shrunk.gaps}")
        )
    elif method == "exponential":
        ages = np.arange(len(values))[::-1]
        # The floor keeps the squared weights of a long-delisted asset from underflowing.
        weights = 0.5 ** np.minimum(ages / half_life, 400)
        matrix = _sample(values, weights, notes)
        faded = (present.T * weights) @ present < 1
        notes.append(
            info("estimate", f"Exponentially weighted estimate, with a half-life of {half_life:g} periods.")
        )
        if stale := int(np.triu(faded & ~unknown, 1).sum()):
            notes.append(
                info(
                    "pairs_faded",
                    f"{stale:,} pairs are unknown, as the weight of their shared dates has faded.",
                    "half_life",
                )
            )
        unknown |= faded
    else:
        matrix = _sample(values, None, notes)
        if method == "linear-shrinkage":
            matrix = shrink(matrix, shrinkage)
            notes.append(
                info(
                    "estimate",
                    f"Shrunk toward equal variances and no correlation, with weight {shrinkage:g}.",
                )
            )
    np.fill_diagonal(unknown, False)
    matrix[unknown] = np.nan
    labels = returns.columns
    return Estimate(pd.DataFrame(matrix, labels, labels), pd.DataFrame(overlap, labels, labels), notes)


def _sample(values: Floats, weights: Floats | None, notes: list[Note]) -> Floats:
    fit = em_covariance(values, weights)
    if fit.steps:
        gaps = np.isnan(values)
        notes.append(
            info(
                "returns_missing",
                f"{gaps.sum():,} of {gaps.size:,} returns are missing. Correlations are the EM estimate, "
                "which uses every date; each volatility comes from the asset's own returns.",
            )
        )
    if not fit.converged:
        notes.append(
            warning(
                "em_not_converged",
                f"EM stopped after {fit.steps} steps, with correlations moving by {fit.change:.1g}.",
            )
        )
    return fit.covariance


def _pairwise(returns: pd.DataFrame) -> Floats:
    """Pairwise correlations times own volatilities, so that no correlation can pass ±1."""
    volatility = returns.std().to_numpy()
    return returns.corr().to_numpy() * np.outer(volatility, volatility)
