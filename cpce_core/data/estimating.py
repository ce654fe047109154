"""From returns at one frequency to the partial matrix, with what it owes to short histories."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from cpce_core.arrays import Floats, to_correlation
from cpce_core.classical.estimates import Estimate, estimate_covariance
from cpce_core.classical.margins import short_overlap_margins
from cpce_core.classical.proxies import fisher, shared_correlation
from cpce_core.data.dataset import Dataset
from cpce_core.data.options import LoadOptions
from cpce_core.data.report import Report, counted, listing

MIN_OVERLAP = 20
_STRONG = 0.7
_HALF_LIVES = 4
"""How far back an exponential estimate looks, in effect."""


@dataclass(frozen=True, eq=False)
class History:
    """Returns at one frequency, and what was estimated from them."""

    returns: pd.DataFrame
    frequency: str | None
    periods_per_year: float | None
    estimate: Estimate
    margins: pd.DataFrame


def own_volatilities(data: Dataset) -> pd.Series:
    """For each asset with gaps, the volatility per period on its own dates."""
    if data.returns is None:
        return pd.Series(dtype=float)
    return data.returns.loc[:, data.returns.isna().any()].std()


def _least_overlap(returns: pd.DataFrame, options: LoadOptions) -> int:
    return int(options.min_overlap or min(MIN_OVERLAP, max(2, len(returns) // 2)))


def without_unlinked(
    returns: pd.DataFrame, options: LoadOptions, report: Report, spared: Sequence[str] = ()
) -> pd.DataFrame:
    """Leave out the assets that share too few returns with every other, which would stop the completion.

    The `spared` assets are linked at another frequency.
    """
    least, present = _least_overlap(returns, options), returns.notna().to_numpy(dtype=np.float32)
    overlap = present.T @ present
    np.fill_diagonal(overlap, 0)
    best = overlap.max(axis=1).astype(int)
    alone = (best < least) & ~returns.columns.isin(spared)
    if alone.all() or not alone.any():
        return returns
    enough = best[alone & (best >= 3)]
    choices = [int(enough.min())] if len(enough) else []
    report.flag(
        f"fewer than {least} returns shared with any other asset",
        "left out",
        [(label, None) for label in returns.columns[alone]],
        f"To keep {'it' if alone.sum() == 1 else 'them'}, set min_overlap={choices[0]}."
        if choices
        else "That is too few even for a lower min_overlap.",
        code="asset_left_out",
        level="warning",
        option="min_overlap",
        choices=choices,
    )
    return returns.loc[:, ~alone]


def estimate_history(
    returns: pd.DataFrame, frequency: str | None, periods: float | None, options: LoadOptions, report: Report
) -> History:
    least, joint = _least_overlap(returns, options), options.volatility == "auto"
    estimate = estimate_covariance(
        returns,
        options.estimate,
        min_overlap=least,
        shrinkage=options.shrinkage,
        half_life=options.half_life,
        joint=joint,
    )
    for note in estimate.notes:
        report.add(note)
    if unknown := int(np.triu(estimate.overlap.to_numpy() < least, 1).sum()):
        text = f"Unknown, for sharing fewer than {least} returns: {counted(unknown, 'pair')}."
        report.note(text, code="pairs_unknown", option="min_overlap")
    report.guess("min_overlap", least)
    correlation = to_correlation(estimate.covariance.to_numpy())
    if options.estimate == "sample" and returns.isna().to_numpy().any():
        _note_departures(returns, correlation, report)
    weighed = (
        returns.tail(int(_HALF_LIVES * options.half_life)) if options.estimate == "exponential" else returns
    )

    def correlate(values: Floats) -> Floats:
        method = "pairwise" if options.estimate == "pairwise" else "sample"
        return to_correlation(
            estimate_covariance(pd.DataFrame(values), method, joint=joint).unscreened.to_numpy()
        )

    margins = short_overlap_margins(weighed.to_numpy(dtype=float), correlation, correlate)
    return History(
        returns, frequency, periods, estimate, pd.DataFrame(margins, returns.columns, returns.columns)
    )


def _note_departures(returns: pd.DataFrame, correlation: Floats, report: Report) -> None:
    """Name the pairs whose estimate is far from their own shared dates, both in size and beyond chance."""
    scores = (returns - returns.mean()) / returns.std()
    shared, overlap = shared_correlation(scores.fillna(0).to_numpy(), scores.notna().to_numpy())
    distance = np.abs(correlation - shared)
    surprise = np.abs(fisher(correlation) - fisher(shared)) * np.sqrt(np.maximum(overlap - 3, 0))
    # Near ±1 a small step matters: it multiplies the risk of a hedge.
    far = np.triu((distance > np.where(np.abs(shared) > 0.99, 0.05, 0.25)) & (surprise > 5), 1)
    if not far.any():
        return
    labels, worst_first = (
        returns.columns,
        np.argwhere(far)[np.argsort(-(distance + (np.abs(shared) > _STRONG))[far])],
    )
    pairs = [
        f"{labels[i]} / {labels[j]} ({correlation[i, j]:.2f} against {shared[i, j]:.2f})"
        for i, j in worst_first
    ]
    report.note(
        f"The estimated correlation is far from that of the shared dates for {listing(pairs, 4)}. Those "
        "dates disagree with the rest of the history. Shorten the period, or take each pair as it stands "
        'with estimate="pairwise".',
        code="far_from_shared_dates",
        # A weak link that drifts over the years is ordinary. A strong one is what a hedge relies on.
        level="warning" if (np.abs(shared[far]) > _STRONG).any() else "info",
        option="estimate",
        choices=["pairwise"],
    )
