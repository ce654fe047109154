"""What analysts do without this tool."""

import warnings

import numpy as np
import pandas as pd

from cpce_core.arrays import Floats
from cpce_core.errors import InputError


def mean_fill(correlation: Floats) -> Floats:
    """Put the mean known correlation in every unknown cell. The result need not be valid."""
    off_diagonal = correlation[~np.eye(len(correlation), dtype=bool)]
    return np.where(np.isnan(correlation), np.nanmean(off_diagonal), correlation)


def denoise(returns: pd.DataFrame) -> tuple[Floats, str]:
    """skfolio's random-matrix denoising, and a sentence on how gaps were handled."""
    from skfolio.moments import DenoiseCovariance

    whole = returns.dropna()
    if len(whole) < 20:
        raise InputError(f"It takes no gaps, and only {len(whole)} dates have a return for every asset.")
    with warnings.catch_warnings(action="ignore"):
        try:
            covariance = DenoiseCovariance().fit(whole.to_numpy()).covariance_
        except ValueError as error:
            raise InputError(f"skfolio refused the returns: {error}") from error
    if len(whole) == len(returns):
        return covariance, "The returns have no gaps."
    return (
        covariance,
        f"It takes no gaps, so it used the {len(whole):,} of {len(returns):,} dates without any.",
    )
