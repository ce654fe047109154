"""Estimate on a window, hold the minimum-variance portfolio for the period after it, and roll on."""

from functools import partial
from numbers import Integral
from typing import Literal

import numpy as np
import pandas as pd
from scipy.linalg import LinAlgError, cho_factor, cho_solve

from cpce_core.arrays import Floats
from cpce_core.classical.shrinkage import ledoit_wolf, oas
from cpce_core.completion.smoothing import smooth
from cpce_core.data import Dataset, as_dataset
from cpce_core.data.report import counted, day, listing
from cpce_core.data.stale import flat_stretches
from cpce_core.errors import InputError
from cpce_core.evaluation.scoreboard import OnProgress
from cpce_core.notes import Note, info, warning
from cpce_core.parallel import run_all, single_blas_thread
from cpce_core.records.walk_forward import WalkForward
from cpce_core.reference import NEEDS_RETURNS

HISTORY_NEEDED = 0.75
"""The share of a window in which an asset must have returns, to be held after it."""
ITERATIONS = 300
UNDER_PREDICTED = 1.5
"""The ratio of realised to predicted risk from which the verdict mentions it."""
PERIOD_COLUMNS = ["date", "method", "assets", "days", "predicted", "realised", "log_likelihood"]


def walk_forward(
    data: Dataset | pd.DataFrame,
    *,
    window: int | None = None,
    horizon: int | None = None,
    estimator: Literal["E", "C"] = "E",
    seed: int = 0,
    on_progress: OnProgress = None,
) -> WalkForward:
    """Test the circuit's smoothed matrix as a forecast. No estimate sees a return after its window.

    Parameters
    ----------
    data : Dataset or DataFrame
        Prices or returns. A matrix has no history to test on.
    window : int, optional
        The periods behind each estimate. By default a year, and at least 36.
    horizon : int, optional
        The periods for which each portfolio is held. By default a twelfth of the window.
    estimator : {"E", "C"}
        The circuit to test beside Ledoit-Wolf, OAS and the sample covariance.
    seed : int
        The seed of every fit.
    on_progress : callable, optional
        Called as `on_progress(done, total, text)` after each window. Return True to stop.

    Returns
    -------
    WalkForward

    Examples
    --------
    >>> data = cpce.data.load_sample(assets="AAPL, JPM, KO, XOM")
    >>> sorted(cpce.walk_forward(data, window=500, horizon=250).table.index)
    ['E-Estimator', 'Ledoit-Wolf', 'OAS', 'Sample']
    """
    dataset = as_dataset(data)
    if (returns := dataset.returns) is None:
        raise InputError(f"The walk-forward test {NEEDS_RETURNS}")
    if estimator not in ("E", "C"):
        raise InputError(f'The estimator to test is "E" or "C", not {estimator!r}.', option="estimator")
    window = max(36, round(dataset.periods_per_year or 252)) if window is None else window
    horizon = max(1, round(window / 12)) if horizon is None else horizon
    _check_lengths(len(returns), window, horizon)

    volatility: Literal["auto", "own"] = "own" if dataset.resolved.get("volatility") == "own" else "auto"
    starts = range(window, len(returns), horizon)
    tasks = (
        partial(
            _one_period,
            returns.iloc[at - window : at],
            returns.iloc[at : at + horizon],
            estimator,
            seed,
            volatility,
        )
        for at in starts
    )
    rows: list[tuple[object, ...]] = []
    stopped, tested = False, 0
    with single_blas_thread():
        for done, found in enumerate(run_all(tasks, heavy=returns.shape[1] >= 80), 1):
            rows += found
            tested = min(done * horizon, len(returns) - window)
            if on_progress is not None and on_progress(done, len(starts), f"Window {done} of {len(starts)}"):
                stopped = done < len(starts)
                break
    if not rows and not stopped:
        raise InputError(
            "No window has two assets with enough history and a later date on which both traded."
        )

    periods = pd.DataFrame(rows, columns=PERIOD_COLUMNS)
    periods[["predicted", "realised"]] *= np.sqrt(dataset.periods_per_year or 1.0)
    table = _summarise(periods)
    notes = [
        info(
            "walk_forward_design",
            f"Each estimate uses {window} periods. Its minimum-variance portfolio, short sales allowed, "
            f"is held for the next {horizon}. An asset is held if it has returns in "
            f"{HISTORY_NEEDED:.0%} of the window.",
        )
    ]
    if skipped := tested - int(periods.drop_duplicates("date")["days"].sum()):
        notes.append(
            info(
                "test_dates_left_out",
                f"{skipped:,} of {tested:,} test dates were left out, as a held asset had no return on them.",
            )
        )
    if len(singular := table.index[table["realised_volatility"].isna()]):
        notes.append(
            info(
                "method_unscored",
                f"{', '.join(singular)}: singular or incomplete in some window, so it has no score.",
            )
        )
    notes += _stale_windows(returns, starts[:done], window, dataset.periods_per_year)
    if stopped:
        notes.append(warning("stopped", "Stopped early: the figures cover the windows that were finished."))
    units = "annualised" if dataset.periods_per_year else "per period"
    return WalkForward(
        table, periods, _verdict(table, f"{estimator}-Estimator", units), notes, units, stopped
    )


def _stale_windows(returns: pd.DataFrame, ends: range, window: int, periods: float | None) -> list[Note]:
    """An asset that stands still looks riskless, so a minimum-variance portfolio piles into it."""
    places, at = [], np.array(ends)
    for label, series in returns.items():
        rows, stale = np.flatnonzero(series.notna()), np.zeros(len(returns))
        for start, stop in flat_stretches(series.to_numpy()[rows], periods):
            stale[rows[start:stop]] = 1
        still, flat = (np.append(0, np.cumsum(x)) for x in (stale, series.to_numpy() == 0))
        hit = at[
            (still[at] - still[at - window] >= 0.1 * window) | (flat[at] - flat[at - window] >= 0.5 * window)
        ]
        if len(hit):
            places.append(
                f"{label} ({counted(len(hit), 'window')}, the first ending {day(returns.index[hit[0] - 1])})"
            )
    text = (
        f"Stale for much of a window: {listing(places, 6)}. Such an asset looks safer than it is, and can "
        "decide the test. Load the data without it, or from a later start."
    )
    return [warning("stale_in_window", text)] if places else []


def _check_lengths(available: int, window: int, horizon: int) -> None:
    for name, value, least in (("window", window, 10), ("horizon", horizon, 1)):
        if not isinstance(value, Integral) or value < least:
            raise InputError(f"The {name} must be a whole number from {least}, not {value!r}.", option=name)
    if available < window + horizon:
        raise InputError(
            f"A window of {window} and a horizon of {horizon} need {window + horizon} returns, and there are "
            f"{available}. Load a longer history, or shorten the window.",
            option="window",
        )


def _one_period(
    past: pd.DataFrame, future: pd.DataFrame, estimator: str, seed: int, volatility: Literal["auto", "own"]
) -> list[tuple[object, ...]]:
    # An asset with no recent return has been delisted, as far as can be known at the time.
    held = (past.notna().mean() >= HISTORY_NEEDED) & past.tail(5).notna().any() & (past.std() > 1e-12)
    if held.sum() < 2:
        return []
    with single_blas_thread():
        # What is stale was settled when the history was loaded.
        data = as_dataset(
            past.loc[:, held].reset_index(drop=True),
            kind="returns",
            units="fraction",
            stale="keep",
            volatility=volatility,
        )
        assert data.returns is not None
        outcomes = future[data.matrix.index].dropna()
        if outcomes.empty:
            return []
        estimates = {
            f"{estimator}-Estimator": smooth(data, estimator=estimator, seed=seed, max_iterations=ITERATIONS)[
                0
            ],
            "Ledoit-Wolf": ledoit_wolf(data.returns, joint=volatility == "auto").covariance,
            "OAS": oas(data.returns, joint=volatility == "auto").covariance,
            "Sample": data.matrix,
        }
        return [
            (future.index[0], name, *outcomes.shape[::-1], *_hold(matrix.to_numpy(), outcomes.to_numpy()))
            for name, matrix in estimates.items()
        ]


def _hold(covariance: Floats, outcomes: Floats) -> tuple[float, float, float]:
    """Predicted and realised volatility, and the log-likelihood. Means are taken as zero."""
    try:
        factor = cho_factor(covariance)
    except (LinAlgError, ValueError):
        return np.nan, np.nan, np.nan
    if (np.diag(factor[0]) ** 2 < 1e-10 * np.diag(covariance)).any():
        return np.nan, np.nan, np.nan
    weights = cho_solve(factor, np.ones(len(covariance)))
    variance = 1 / weights.sum()
    distance = np.mean(outcomes.T * cho_solve(factor, outcomes.T))
    likelihood = -(np.log(2 * np.pi) + 2 * np.log(np.diag(factor[0])).mean() + distance) / 2
    return np.sqrt(variance), np.sqrt(np.mean((outcomes @ weights * variance) ** 2)), likelihood


def _summarise(periods: pd.DataFrame) -> pd.DataFrame:
    rows = {}
    for method, own in periods.groupby("method", sort=False):
        realised, predicted = (
            np.sqrt(np.average(own[column] ** 2, weights=own["days"])) for column in ("realised", "predicted")
        )
        likelihood = np.average(own["log_likelihood"], weights=own["days"] * own["assets"])
        rows[method] = (realised, predicted, realised / predicted, likelihood)
    columns = ["realised_volatility", "predicted_volatility", "risk_ratio", "log_likelihood"]
    table = pd.DataFrame(list(rows.values()), list(rows), columns, dtype=float)
    return table.rename_axis("method").sort_values("realised_volatility")


def _verdict(table: pd.DataFrame, ours: str, units: str) -> str:
    volatility = table["realised_volatility"].dropna()
    if len(volatility) < 2 or ours not in volatility:
        return "Too little was finished to name a winner."
    winner = volatility.index[0]
    rival = "Ledoit-Wolf" if winner == ours and "Ledoit-Wolf" in volatility else ours
    verdict = (
        f"“{winner}” gave the calmest minimum-variance portfolio, with a realised volatility of "
        f"{volatility[winner]:.2%} ({units}) against {volatility[rival]:.2%} for “{rival}”."
    )
    ratios = table.loc[[winner, rival], "risk_ratio"]
    if ratios.max() < UNDER_PREDICTED:
        return verdict
    times = " and ".join(f"{ratio:.1f} times for “{name}”" for name, ratio in ratios.items())
    return f"{verdict} But risk was badly under-predicted: realised over predicted risk was {times}."
