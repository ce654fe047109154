"""The circuit's own matrix as a forecast of risk."""

from typing import Any

import numpy as np
import pandas as pd

from cpce_core.arrays import Floats, to_correlation
from cpce_core.classical.repair import clip_spectrum
from cpce_core.completion.planning import forecast_ridge
from cpce_core.completion.steps import complete
from cpce_core.data import Dataset
from cpce_core.result import Result

LEAST_RISK = 1e-3
"""An optimiser would pour weight into any portfolio that the model calls riskless."""


def smooth(data: Dataset, **options: Any) -> tuple[pd.DataFrame, Result]:
    """Fit with a ridge suited to forecasting. Returns the positive definite covariance, and its fit."""
    factors = options.get("rank") != "full" and options.get("estimator") != "max-determinant"
    if data.returns is not None and factors and options.get("ridge", "auto") == "auto":
        options["ridge"] = forecast_ridge(data.returns)
    result = complete(data, **options)
    own = result.covariance if result.circuit_covariance is None else result.circuit_covariance
    return pd.DataFrame(_with_least_risk(own.to_numpy()), own.index, own.columns), result


def _with_least_risk(covariance: Floats) -> Floats:
    correlation = to_correlation(covariance)
    if np.linalg.eigvalsh(correlation)[0] >= LEAST_RISK:
        return covariance
    volatility = np.sqrt(np.diag(covariance))
    return to_correlation(clip_spectrum(correlation, LEAST_RISK)) * np.outer(volatility, volatility)
