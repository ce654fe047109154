"""One matrix for series of several frequencies, in which each pair uses the finest that it shares."""

from dataclasses import replace

import numpy as np
import pandas as pd

from cpce_core.arrays import Floats, to_correlation
from cpce_core.classical.estimates import Estimate
from cpce_core.classical.margins import sampling_margins
from cpce_core.data.calendars import FREQUENCIES
from cpce_core.data.cleaning import usable_returns
from cpce_core.data.estimating import History, estimate_history, without_unlinked
from cpce_core.data.lags import check_smoothing
from cpce_core.data.options import LoadOptions
from cpce_core.data.report import Report, listing


def add_slower(
    fine: History,
    returns: pd.DataFrame,
    slow: pd.DataFrame,
    kind: str,
    frequency: str,
    options: LoadOptions,
    report: Report,
) -> History:
    """Add the `slow` prices or returns to a history. `returns` holds all the assets at their frequency."""
    periods, fast = FREQUENCIES[frequency][2], fine.returns.columns
    own = usable_returns(returns[slow.columns], kind, listing(slow.columns, 3), options, report)
    # A fast asset that is too young for two slow returns has unknown pairs with the slow assets.
    others = returns[fast].loc[:, returns[fast].std() > 0]
    if kind == "prices":
        own = _in_step(own, others, slow, frequency, options, report)
    returns = others.join(check_smoothing(own, periods, options, report)).dropna(how="all")
    returns = without_unlinked(returns, options, report, list(fast))
    if (added := returns.columns.difference(fast, sort=False)).empty:
        return fine
    report.resolved["frequency"] = "mixed"
    report.note(
        f"The dates of {listing(added, 4)} are {frequency}, so their pairs use {frequency} returns. "
        f"The other assets keep their finer estimates, scaled to {frequency} figures.",
        code="mixed_frequencies",
        option="frequency",
        choices=[frequency],
    )
    return _mix(fine, estimate_history(returns, frequency, periods, options, report), report)


def _in_step(
    own: pd.DataFrame,
    others: pd.DataFrame,
    prices: pd.DataFrame,
    frequency: str,
    options: LoadOptions,
    report: Report,
) -> pd.DataFrame:
    """A price dated the 1st may close that month or the one before. The faster assets show which."""
    own, moved, between = own.copy(), [], []
    for label in own.columns:
        dates = prices[label].dropna().index
        if np.median((dates.to_period(FREQUENCIES[frequency][3]).end_time - dates).days) <= 7 or others.empty:
            continue
        as_dated, earlier = (
            others.corrwith(series).abs().max() * np.sqrt(len(dates))
            for series in (own[label], own[label].shift(-1))
        )
        if np.median(dates.day) > 7:
            between += [(label, None)] * (np.median(dates.day) < 22)
        elif earlier > as_dated + 1.5 and options.stamps == "auto":
            own[label] = own[label].shift(-1)
            moved.append((label, None))
    advice = 'They move with the other assets only so. If the dates were right, use stamps="keep".'
    report.flag(
        "prices dated at the start of a period",
        "taken to close the one before",
        moved,
        advice,
        code="slow_stamps_moved",
        level="warning",
        option="stamps",
        choices=["keep"],
    )
    advice = "That understates their correlations."
    report.flag(
        "prices dated mid-month",
        "paired with the others' month ends",
        between,
        advice,
        code="slow_dates_apart",
        level="warning",
    )
    return own


def _mix(fine: History, coarse: History, report: Report) -> History:
    """`coarse` holds the slow assets beside the others. The result is per period of `coarse`."""
    assert fine.periods_per_year and coarse.periods_per_year
    fast = fine.returns.columns
    slow = coarse.returns.columns.difference(fast, sort=False)
    labels = fast.append(slow)
    scale = fine.periods_per_year / coarse.periods_per_year

    def overlaid(base: pd.DataFrame, detail: pd.DataFrame) -> pd.DataFrame:
        values = base.reindex(index=labels, columns=labels).to_numpy(dtype=float, copy=True)
        values[: len(fast), : len(fast)] = detail.loc[fast, fast]
        return pd.DataFrame(values, labels, labels)

    variances = np.append(
        np.diag(fine.estimate.unscreened) * scale, np.diag(coarse.estimate.unscreened.loc[slow, slow])
    )
    rough = _correlation(coarse.estimate.unscreened)
    correlation = overlaid(rough, _correlation(fine.estimate.unscreened))
    if _contradictory(correlation.loc[rough.index, rough.index]):
        both = fast.intersection(rough.index, sort=False)
        carried = (
            _root(correlation.loc[both, both], 0.5)
            @ _root(rough.loc[both, both], -0.5)
            @ rough.loc[both, slow].to_numpy()
        )
        largest = np.abs(carried - rough.loc[both, slow].to_numpy()).max()
        correlation.loc[both, slow], correlation.loc[slow, both] = carried, carried.T
        report.note(
            f"The {coarse.frequency} correlations of {listing(slow, 4)} moved by up to {largest:.2f}, to be "
            f"consistent with the {fine.frequency} ones among the other assets.",
            code="frequencies_reconciled",
            level="warning" if largest > 0.25 else "info",
        )
    whole = correlation * np.sqrt(np.outer(variances, variances))
    known = overlaid(coarse.estimate.covariance, fine.estimate.covariance).notna()
    overlap = overlaid(coarse.estimate.overlap, fine.estimate.overlap).fillna(0).astype(np.int64)
    # Beside the fast assets' many returns, every pair of a slow one rests on few.
    sampling = sampling_margins(rough.to_numpy(), coarse.estimate.overlap.to_numpy(dtype=float))
    margins = overlaid(np.fmax(coarse.margins, sampling), fine.margins).where(
        known & ~np.eye(len(labels), dtype=bool)
    )
    estimate = Estimate(whole.where(known), overlap, [], whole)
    return replace(coarse, returns=coarse.returns.reindex(columns=labels), estimate=estimate, margins=margins)


def _correlation(covariance: pd.DataFrame) -> pd.DataFrame:
    return pd.DataFrame(to_correlation(covariance.to_numpy()), covariance.index, covariance.columns)


def _contradictory(correlation: pd.DataFrame) -> bool:
    return bool(correlation.notna().to_numpy().all() and np.linalg.eigvalsh(correlation)[0] < -1e-10)


def _root(correlation: pd.DataFrame, power: float) -> Floats:
    """A symmetric power, on the directions that have any variance.

    With F and C the fine and coarse correlations among the fast assets, F^½ C^−½ turns their coarse returns
    into ones with the fine correlations, moving each little. Applied to their correlations with the slow
    assets, it leaves the whole matrix valid.
    """
    spectrum, axes = np.linalg.eigh(correlation)
    kept = spectrum > 1e-10
    return (axes[:, kept] * spectrum[kept] ** power) @ axes[:, kept].T
