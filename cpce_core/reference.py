"""Ledoit-Wolf on the data behind a result."""

from dataclasses import dataclass
from functools import lru_cache

import pandas as pd

from cpce_core.arrays import mean_abs_error, to_correlation
from cpce_core.classical.shrinkage import Shrinkage, ledoit_wolf
from cpce_core.data import Dataset
from cpce_core.data.report import listing
from cpce_core.result import Result

NEEDS_RETURNS = "cannot run: it is computed from returns, and this data is a matrix with none behind it."
SAW_HIDDEN = "It saw the returns behind the masked cells, so its error there is no prediction."


@dataclass(frozen=True, eq=False)
class Reference:
    """Ledoit-Wolf beside a result. Without returns, all but `note` is None.

    Attributes
    ----------
    note : str
        How the estimate was made, or why it could not be.
    covariance, correlation : DataFrame or None
        The Ledoit-Wolf estimate. The covariance is in the result's units.
    intensity : float or None
        The weight of the shrinkage target, from 0 to 1.
    known_error, masked_error : float or None
        The mean absolute difference from the data's correlations, on the known and the masked cells.

    Examples
    --------
    >>> from cpce_core.reference import versus_ledoit_wolf
    >>> result = cpce.complete(cpce.load("partial_correlation.csv"), "max-determinant")
    >>> versus_ledoit_wolf(result).covariance is None  # A matrix has no returns behind it.
    True
    """

    note: str
    covariance: pd.DataFrame | None = None
    correlation: pd.DataFrame | None = None
    intensity: float | None = None
    known_error: float | None = None
    masked_error: float | None = None


def versus_ledoit_wolf(result: Result) -> Reference:
    """Estimate Ledoit-Wolf from the returns behind a result, and score it on the same cells.

    Parameters
    ----------
    result : Result
        What `complete` returned.

    Returns
    -------
    Reference

    Examples
    --------
    >>> from cpce_core.reference import versus_ledoit_wolf
    >>> result = cpce.complete(cpce.load("prices_with_gaps.csv"), "max-determinant")
    >>> 0 < versus_ledoit_wolf(result).intensity < 1
    True
    """
    if result.data.returns is None:
        return Reference(f"Ledoit-Wolf {NEEDS_RETURNS}")
    if len(young := result.data.returns.columns[result.data.returns.count() < 2]):
        return Reference(
            f"Ledoit-Wolf cannot run: too few {result.data.frequency} returns of {listing(young)}."
        )
    fit, mask = _ledoit_wolf(result.data), result.mask.to_numpy()
    correlation = to_correlation(fit.covariance.to_numpy())
    truth = to_correlation(result.data.matrix.to_numpy())
    note = f"Ledoit-Wolf: {describe_shrinkage(fit)}"
    return Reference(
        note=f"{note} {SAW_HIDDEN}" if mask.any() else note,
        covariance=fit.covariance * result.summary["scale"],
        correlation=pd.DataFrame(correlation, fit.covariance.index, fit.covariance.columns),
        intensity=fit.intensity,
        known_error=mean_abs_error(correlation, truth, result.known.to_numpy()),
        masked_error=mean_abs_error(correlation, truth, mask) if mask.any() else None,
    )


def describe_shrinkage(fit: Shrinkage) -> str:
    return f"scikit-learn's, with shrinkage intensity {fit.intensity:.3f}. {fit.gaps}"


@lru_cache(maxsize=2)
def _ledoit_wolf(data: Dataset) -> Shrinkage:
    """With gaps this runs EM, and the screen and the workbook both ask for it."""
    assert data.returns is not None
    return ledoit_wolf(data.returns, joint=data.resolved.get("volatility") == "auto")
