"""Shrinkage toward a multiple of the identity: Ledoit-Wolf and oracle approximating shrinkage (OAS).

References
----------
Ledoit and Wolf (2004), "A well-conditioned estimator for large-dimensional covariance matrices",
Journal of Multivariate Analysis 88(2).
Chen, Wiesel, Eldar and Hero (2010), "Shrinkage algorithms for MMSE covariance estimation",
IEEE Transactions on Signal Processing 58(10). This is OAS.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import pandas as pd

from cpce_core.arrays import Floats
from cpce_core.classical.em import em_covariance
from cpce_core.errors import InputError


@dataclass(frozen=True, eq=False)
class Shrinkage:
    covariance: pd.DataFrame
    intensity: float
    """The weight of the target, from 0 to 1."""
    gaps: str
    """How gaps in the returns were handled."""


def ledoit_wolf(returns: pd.DataFrame, *, joint: bool = True) -> Shrinkage:
    """scikit-learn's Ledoit-Wolf estimate, extended to returns with gaps. `joint` is as for EM."""
    from sklearn import covariance

    return _estimate(returns, covariance.ledoit_wolf, _ledoit_wolf_intensity, joint)


def oas(returns: pd.DataFrame, *, joint: bool = True) -> Shrinkage:
    """scikit-learn's OAS estimate, extended to returns with gaps."""
    from sklearn import covariance

    return _estimate(returns, covariance.oas, _oas_intensity, joint)


def shrink(covariance: Floats, intensity: float) -> Floats:
    """(1 − δ) S + δ μ I, where μ is the mean variance."""
    return (1 - intensity) * covariance + intensity * np.diag(covariance).mean() * np.eye(len(covariance))


def _estimate(
    returns: pd.DataFrame,
    complete: Callable[[Floats], tuple[Floats, float]],
    intensity_of: Callable[[Floats, Floats, Floats], float],
    joint: bool,
) -> Shrinkage:
    values = returns.to_numpy(dtype=float, na_value=np.nan)
    seen = ~np.isnan(values)
    counts = seen.sum(axis=0)
    unusable = (counts < 2) | np.isinf(values).any(axis=0)
    if unusable.any():
        names = ", ".join(map(str, returns.columns[unusable]))
        raise InputError(f"Shrinkage needs two or more returns an asset, all finite. Check {names}.")
    if seen.all():
        matrix, intensity = complete(values)
        gaps = "The returns have no gaps."
    else:
        fit = em_covariance(values, joint=joint)
        # scikit-learn divides by T, not T − 1.
        scale = np.sqrt(1 - 1 / counts)
        sample = fit.covariance * np.outer(scale, scale)
        centred = np.where(seen, values - np.nanmean(values, axis=0), 0.0)
        present = seen.astype(float)
        intensity = intensity_of(sample, centred, present.T @ present)
        matrix = shrink(sample, intensity)
        gaps = (
            f"{(~seen).sum():,} of {seen.size:,} returns are missing, so the EM covariance of all the dates "
            "was shrunk, with the intensity taken from the dates that each pair shares."
        )
        if not fit.converged:
            gaps += f" EM was still moving by {fit.change:.1g} after {fit.steps} steps."
    return Shrinkage(pd.DataFrame(matrix, returns.columns, returns.columns), float(intensity), gaps)


def _ratio(noise: float, distance: float) -> float:
    return 1.0 if distance <= 0 else float(np.clip(noise / distance, 0.0, 1.0))


def _ledoit_wolf_intensity(sample: Floats, centred: Floats, overlap: Floats) -> float:
    """Σ Var(s_ij) / ‖S − μI‖², each variance over the dates that its pair shares."""
    shared = overlap >= 2
    count, squares = overlap[shared], centred**2
    variance = (squares.T @ squares)[shared] / count - ((centred.T @ centred)[shared] / count) ** 2
    return _ratio((variance / count).sum(), ((sample - shrink(sample, 1.0))[shared] ** 2).sum())


def _oas_intensity(sample: Floats, centred: Floats, overlap: Floats) -> float:
    """The OAS formula, with the harmonic mean of the overlaps as the sample size."""
    size = 1 / (1 / overlap[overlap >= 2]).mean()
    alpha, mu = (sample**2).mean(), np.diag(sample).mean()
    return _ratio(alpha + mu**2, (size + 1) * (alpha - mu**2 / len(sample)))
