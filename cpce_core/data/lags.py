"""Returns that follow earlier ones: smoothed series, and markets that close hours apart.

References
----------
Geltner (1993), "Estimating market values from appraised values without assuming an efficient market",
Journal of Real Estate Research 8(3).
"""

import numpy as np
import pandas as pd
from scipy.special import ndtri

from cpce_core.arrays import Floats
from cpce_core.data.options import LoadOptions
from cpce_core.data.report import Report, listing

_SMOOTH = 0.35
_RATE_LIKE = 0.85
"""Returns that persist more than this are an interest rate, not a smoothed price."""
_LEAD = 0.2
_FALSE_ALARMS = 0.005
"""The share of clean files in which chance alone may raise either warning."""
_MOST_DATES = 2500


def check_smoothing(
    returns: pd.DataFrame, periods: float | None, options: LoadOptions, report: Report
) -> pd.DataFrame:
    """Warn of series that repeat much of their last return, or unsmooth them if the options say so."""
    scores, seen = _robust_scores(returns)
    pairs = (seen[1:] * seen[:-1]).sum(axis=0)
    persistence = (scores[1:] * scores[:-1]).sum(axis=0) / np.maximum(pairs, 1)
    cash = returns.std().to_numpy() * np.sqrt(periods or 252) < 0.015
    suspects = (persistence > _SMOOTH) & _beyond_chance(persistence, pairs, len(pairs)) & ~cash
    found = {
        label: rho
        for label in returns.columns[suspects]
        if _SMOOTH < (rho := returns[label].autocorr()) < _RATE_LIKE
    }
    names = listing([f"{label} ({rho:.2f})" for label, rho in found.items()], 6)
    if options.smoothed == "keep":
        if found:
            report.note(
                f"These returns look smoothed, as appraisals and averages are, by their correlation with the "
                f"previous return: {names}. That understates volatilities and correlations. To correct it, "
                'use smoothed="unsmooth".',
                code="smoothed_returns",
                level="warning",
                option="smoothed",
                choices=["unsmooth"],
            )
        return returns
    text = f"Unsmoothed by Geltner's method, with these autocorrelations: {names}."
    report.note(
        text if found else "No series looks smoothed, so none was unsmoothed.",
        code="unsmoothed",
        option="smoothed",
    )
    returns = returns.copy()
    for label, rho in found.items():
        returns[label] = (returns[label] - rho * returns[label].shift()) / (1 - rho)
    return returns.dropna(how="all")


def check_closing_times(returns: pd.DataFrame, report: Report) -> None:
    """Warn where one asset's daily return follows another's of the day before."""
    if returns.shape[1] < 2 or any(note.code == "markets_close_apart" for note in report.notes):
        return
    scores, seen = _robust_scores(returns.tail(_MOST_DATES))
    # What an asset repeats of its own last return says nothing of closing times.
    own = (scores[1:] * scores[:-1]).sum(axis=0) / np.maximum((scores[:-1] ** 2).sum(axis=0), 1)
    news = (scores[1:] - np.maximum(own, 0) * scores[:-1]) * seen[1:]
    pairs = seen[1:].T @ seen[:-1]
    follows = news.T @ scores[:-1] / np.maximum(pairs, 1)
    # A market that closes first follows the other, and is not followed by it.
    lead = np.minimum(follows, follows - follows.T)
    lead = np.where((lead > _LEAD) & _beyond_chance(follows, pairs, follows.size), lead, 0)
    # A thinly traded asset lags wherever it is listed.
    lead[((returns == 0).sum() > 0.3 * returns.count()).to_numpy()] = 0
    if not lead.any():
        return
    late, early = (returns.columns[at] for at in np.unravel_index(lead.argmax(), lead.shape))
    others = returns.columns[lead.any(axis=1)].drop(late)
    report.note(
        f"{late} follows the previous day of {early}, with a correlation of "
        f"{returns[late].corr(returns[early].shift()):.2f}"
        + (f", and {listing(others, 4)} lag{'s' * (len(others) == 1)} likewise" if len(others) else "")
        + ". Their markets probably close hours apart, so daily returns understate their correlation. "
        'Use frequency="weekly" to avoid most of that.',
        code="markets_close_apart",
        level="warning",
        option="frequency",
        choices=["weekly"],
    )


def _robust_scores(returns: pd.DataFrame) -> tuple[Floats, Floats]:
    """Scores of unit variance, clipped so that no single crash decides; and 1 where there is a return."""
    values = returns.to_numpy(dtype=float)
    seen = ~np.isnan(values)
    count = np.maximum(seen.sum(axis=0), 1)
    scores = np.where(seen, values, 0)
    for limit in (2.5, np.inf):
        scores = (scores - scores.sum(axis=0) / count) * seen
        scores = np.clip(scores / (np.sqrt((scores**2).sum(axis=0) / count) + 1e-300), -limit, limit)
    return scores, seen.astype(float)


def _beyond_chance(correlation: Floats, dates: Floats, tests: int) -> np.ndarray:
    return correlation * np.sqrt(dates) > -ndtri(_FALSE_ALARMS / tests)
