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
_HEAVY_SHRINKAGE = 0.8


@dataclass(frozen=True, eq=False)
class Estimate:
    covariance: pd.DataFrame
    """NaN for pairs that share too few dates."""
    overlap: pd.DataFrame
    """The number of dates that each pair shares."""
    notes: list[Note]
    unscreened: pd.DataFrame
    """The covariance before any pair was made unknown."""


def estimate_covariance(
    returns: pd.DataFrame,
    method: str = "sample",
    *,
    min_overlap: int = 2,
    shrinkage: float = 0.1,
    half_life: float = 60.0,
    joint: bool = False,
) -> Estimate:
    """Estimate from returns in date order, with NaN in the gaps and two or more values a column.

    `joint` is passed to `em_covariance`. The pairwise estimate has no use for it.
    """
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
        text = (
            "Each correlation uses the dates that its pair shares, so they may be inconsistent. "
            "Each volatility comes from the asset's own returns."
        )
        notes.append(info("estimate", text))
    elif method == "ledoit-wolf":
        matrix = _ledoit_wolf(returns, joint, notes)
    elif method == "exponential":
        ages = np.arange(len(values))[::-1]
        # The floor keeps the squared weights of a long-delisted asset from underflowing.
        weights = 0.5 ** np.minimum(ages / half_life, 400)
        matrix = _sample(values, weights, joint, notes)
        faded = (present.T * weights) @ present < 1
        text = f"Exponentially weighted estimate, with a half-life of {half_life:g} periods."
        notes.append(info("estimate", text))
        if count := int(np.triu(faded & ~unknown, 1).sum()):
            text = f"{count:,} pairs are unknown, as the weight of their shared dates has faded."
            notes.append(info("pairs_faded", text, "half_life"))
        unknown |= faded
    else:
        matrix = _sample(values, None, joint, notes)
        if method == "linear-shrinkage":
            matrix = shrink(matrix, shrinkage)
            text = f"Shrunk toward equal variances and no correlation, with weight {shrinkage:g}."
            notes.append(info("estimate", text))
    np.fill_diagonal(unknown, False)
    whole = pd.DataFrame(matrix, returns.columns, returns.columns)
    return Estimate(whole.mask(unknown), pd.DataFrame(overlap, whole.index, whole.columns), notes, whole)


def _sample(values: Floats, weights: Floats | None, joint: bool, notes: list[Note]) -> Floats:
    fit = em_covariance(values, weights, joint=joint)
    if fit.steps:
        gaps = np.isnan(values)
        how = (
            "Volatilities and correlations are the EM estimate for the whole period, in which short "
            "histories borrow from long ones."
            if joint
            else "Correlations are the EM estimate, which uses every date; each volatility comes from the "
            "asset's own returns."
        )
        text = f"{gaps.sum():,} of {gaps.size:,} returns are missing. {how}"
        notes.append(info("returns_missing", text, "volatility"))
    if not fit.converged:
        text = f"EM stopped after {fit.steps} steps, with the estimate still moving by {fit.change:.1g}."
        notes.append(warning("em_not_converged", text))
    return fit.covariance


def _ledoit_wolf(returns: pd.DataFrame, joint: bool, notes: list[Note]) -> Floats:
    shrunk = ledoit_wolf(returns, joint=joint)
    matrix = shrunk.covariance.to_numpy(copy=True)
    notes.append(
        info("estimate", f"Ledoit-Wolf estimate, with intensity {shrunk.intensity:.3g}. {shrunk.gaps}")
    )
    growth = np.sqrt(np.diag(matrix)) / returns.std()
    if shrunk.intensity >= _HEAVY_SHRINKAGE or growth.max() > 2:
        text = (
            f"Ledoit-Wolf replaced {shrunk.intensity:.0%} of the estimate by equal variances and no "
            f"correlation. The volatility of {growth.idxmax()} is now {growth.max():.2f} times its own. "
            'Look for an outlier or a wrong unit, or use estimate="sample".'
        )
        notes.append(warning("heavy_shrinkage", text, "estimate", ["sample"]))
    return matrix


def _pairwise(returns: pd.DataFrame) -> Floats:
    """Pairwise correlations times own volatilities, so that no correlation can pass ±1."""
    volatility = returns.std().to_numpy()
    return returns.corr().to_numpy() * np.outer(volatility, volatility)
