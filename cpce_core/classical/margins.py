"""90% intervals for correlations that rest on a short overlap.

Sampling theory alone gives intervals that are far too narrow on daily data, because correlations drift. So
the long histories are cut as the short ones are, and the errors that this causes set the width.
"""

from collections.abc import Callable

import numpy as np

from cpce_core.arrays import Bools, Floats

Correlate = Callable[[Floats], Floats]
"""From returns with gaps to their correlations."""

SHORT = 0.5
"""An overlap is short below this share of the dates."""
_NORMAL_90 = 1.645
_USUAL_MULTIPLE = 2.7
"""Typical of real histories. It serves where too few are long enough to be cut."""
_MOST_ASSETS = 48
_LEAST_CUTS = 12
_LEAST_ERRORS = 10


def short_overlap_margins(returns: Floats, correlation: Floats, correlate: Correlate) -> Floats:
    """Half-widths around `correlation`, which is NaN where unknown. NaN unless a known pair is short."""
    seen = ~np.isnan(returns)
    overlap = _overlap(seen)
    short = (overlap < SHORT * len(returns)) & ~np.isnan(correlation) & ~np.eye(len(overlap), dtype=bool)
    if not short.any():
        return np.full_like(correlation, np.nan)
    multiple = _rehearse(returns, seen, overlap[short].min(), correlate)
    return np.where(short, multiple * _noise(correlation, overlap, len(returns)), np.nan)


def sampling_margins(correlation: Floats, overlap: Floats) -> Floats:
    """Half-widths from sampling theory alone."""
    return _NORMAL_90 * np.maximum(1 - correlation**2, 0) / np.sqrt(np.maximum(overlap - 3, 1))


def _overlap(seen: Bools) -> Floats:
    present = seen.astype(float)
    return present.T @ present


def _noise(correlation: Floats, overlap: Floats, whole: Floats | int) -> Floats:
    """The relative size of the error, in an estimate from `overlap` dates of that from `whole` dates."""
    missing = 1 / np.maximum(overlap - 3, 1) - 1 / np.maximum(whole - 3, 1)
    return np.sqrt(np.maximum(missing * (1 - correlation**2), 1e-18))


def _rehearse(returns: Floats, seen: Bools, least: float, correlate: Correlate) -> float:
    """The multiple of `_noise` that covers 90% of the errors made by cutting long histories short."""
    rng, cover = np.random.default_rng(0), seen.mean(axis=0)
    moving = np.fmax.reduce(returns) > np.fmin.reduce(returns)
    long = rng.permutation(np.flatnonzero((cover >= SHORT) & moving))[:_MOST_ASSETS]
    if len(long) < 2:
        return _USUAL_MULTIPLE
    patterns = seen[:, cover < SHORT] if (cover < SHORT).any() else seen[:, cover < 1]
    whole, both = returns[:, long], _overlap(seen[:, long])
    truth = correlate(whole)
    parts = min(3, len(long))
    errors = []
    for turn in range(parts * -(-_LEAST_CUTS // len(long))):
        cut = whole.copy()
        for asset in range(turn % parts, len(long), parts):
            # Once every asset has been cut to the real dates, other stretches of time add evidence.
            kept = np.roll(
                patterns[:, rng.integers(patterns.shape[1])], rng.integers(len(cut)) * (turn >= parts)
            )
            left = whole[kept & seen[:, long[asset]], asset]
            if len(left) >= max(least, 3) and np.ptp(left) > 0:
                cut[~kept, asset] = np.nan
        overlap = _overlap(~np.isnan(cut))
        if (scored := np.triu((overlap >= least) & (overlap < 0.75 * both), 1)).any():
            estimate = correlate(cut)
            errors += list((np.abs(estimate - truth) / _noise(estimate, overlap, both))[scored])
    return float(np.nanquantile(errors, 0.9)) if len(errors) >= _LEAST_ERRORS else _USUAL_MULTIPLE
