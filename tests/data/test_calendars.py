"""Special sessions, halts, evening stamps, mixed frequencies, and returns that lag."""

import numpy as np
import pandas as pd
import pytest

import cpce_core as cpce
from cpce_core.arrays import to_correlation
from cpce_core.data import as_dataset, load
from tests.markets import factor_returns


def walk(dates, assets=2, seed=0):
    rng = np.random.default_rng(seed)
    steps = rng.normal(0, 0.012, (len(dates), 1)) + rng.normal(0, 0.007, (len(dates), assets))
    return pd.DataFrame(100 * np.exp(steps.cumsum(axis=0)), dates, list("ABCDEFGH")[:assets]).rename_axis(
        "Date"
    )


def codes(data):
    return [note.code for note in data.warnings]


def last_of(prices, period):
    return prices.groupby(prices.index.to_period(period)).tail(1)


def test_special_weekend_sessions_leave_252_days():
    dates = pd.bdate_range("2023-01-02", periods=250).union(pd.to_datetime(["2023-02-04", "2023-11-12"]))
    assert as_dataset(walk(dates)).periods_per_year == 252


@pytest.mark.parametrize("halt", ["2023-03-10", "2023-04-07", "2023-07-28"])
def test_one_halt_costs_the_coins_nothing(halt, same):
    prices = walk(pd.date_range("2023-01-02", periods=300), 4)
    weekdays = prices[prices.index.day_of_week < 5]
    prices["D"] = weekdays["D"]
    prices.loc["2023-03-06":halt, "D"] = np.nan
    same(as_dataset(prices).returns.iloc[:, :3], weekdays.iloc[:, :3].pct_change().iloc[1:])


@pytest.mark.parametrize(
    ("days", "opens_in", "written_in"),
    [("D", "UTC", "America/Los_Angeles"), ("B", "Asia/Tokyo", "UTC"), ("B", "Europe/London", "UTC")],
)
def test_bars_stamped_on_the_evening_before(days, opens_in, written_in, upload, same):
    prices = walk(pd.date_range("2023-01-02", periods=200, freq=days))
    weekdays = prices[prices.index.day_of_week < 5]
    early = prices[["A"]].tz_localize(opens_in).tz_convert(written_in)

    def read(**options):
        return load(upload(early.to_csv(), "a.csv"), upload(weekdays[["B"]].to_csv(), "b.csv"), **options)

    same(read().returns, weekdays.pct_change().iloc[1:])
    assert codes(read()) == ["stamps_moved"]
    assert read(stamps="keep").returns.corr().iloc[0, 1] < 0.6


def test_closing_times_stay_on_their_day(upload, same):
    prices = walk(pd.date_range("2023-01-02", periods=200))
    data = load(
        upload(prices[["A"]].shift(16, freq="h").to_csv(), "a.csv"), upload(prices[["B"]].to_csv(), "b.csv")
    )
    same(data.returns, prices.pct_change().iloc[1:])


@pytest.mark.parametrize("kind", ["prices", "returns"])
def test_each_pair_uses_the_finest_frequency_that_it_shares(kind):
    prices = walk(pd.bdate_range("2012-12-31", "2022-12-30"), 4)
    series = [last_of(prices["D"], "Q"), prices["A"], last_of(prices["C"], "M"), prices["B"]]
    data = as_dataset(
        pd.concat([x if kind == "prices" else x.pct_change().iloc[1:] for x in series], axis=1, sort=True)
    )
    assert (list(data.matrix), data.frequency, data.warnings) == (list("DACB"), "quarterly", [])
    yearly = data.matrix * data.periods_per_year
    np.testing.assert_allclose(
        yearly.loc[["A", "B"], ["A", "B"]], prices[["A", "B"]].pct_change().cov() * 252
    )
    assert yearly.loc["C", "C"] == pytest.approx(series[2].pct_change().var() * 12)
    monthly, quarterly = (last_of(prices, period).pct_change().corr() for period in "MQ")
    np.testing.assert_allclose(
        to_correlation(yearly.to_numpy())[1, [2, 0]], [monthly.loc["A", "C"], quarterly.loc["A", "D"]]
    )
    assert data.overlap.loc["A"].tolist() == [40, len(prices) - 1, 120, len(prices) - 1]
    assert data.margins.loc["A"].notna().tolist() == [True, False, True, False]


def test_many_daily_assets_beside_a_monthly_one_need_no_repair():
    prices = 100 * (1 + factor_returns(30, 520)).cumprod()
    prices.iloc[:-30, 1] = np.nan
    data = as_dataset(prices.assign(A0=last_of(prices["A0"], "M")))
    result = cpce.complete(data, "max-determinant")
    assert result.moved.empty
    assert result.filled[["row", "column"]].to_numpy().tolist() == [["A0", "A1"]]


def test_too_short_a_monthly_series_leaves_the_daily_ones_daily():
    prices = walk(pd.bdate_range("2020-01-01", "2023-12-29"), 3)
    data = as_dataset(prices.assign(C=last_of(prices["C"], "M").tail(9)))
    assert (list(data.matrix), data.frequency, codes(data)) == (["A", "B"], "daily", ["asset_left_out"])


@pytest.mark.parametrize("stamp", ["its own month", "the next month"])
def test_monthly_price_dated_the_first(stamp):
    prices = walk(pd.bdate_range("2018-01-01", "2022-12-30"))
    ends = last_of(prices, "M")
    slow = ends["B"].set_axis((ends.index.to_period("M") + int(stamp == "the next month")).to_timestamp())
    data = as_dataset(pd.concat([prices["A"], slow], axis=1, sort=True))
    assert to_correlation(data.matrix.to_numpy())[0, 1] == pytest.approx(
        ends.pct_change().corr().iloc[0, 1], abs=0.02
    )


def test_smoothed_returns_are_named_and_can_be_unsmoothed():
    true = walk(pd.date_range("1980-01-31", periods=400, freq="ME")).pct_change().iloc[1:]
    reported = true.assign(
        B=true["B"].ewm(alpha=0.45, adjust=False).mean(), Cash=np.linspace(0.004, 0.001, 399)
    )
    (note,) = as_dataset(reported).warnings
    assert (note.code, note.option, note.choices) == ("smoothed_returns", "smoothed", ("unsmooth",))
    data = as_dataset(reported, smoothed="unsmooth")
    np.testing.assert_allclose(data.matrix.iloc[:2, :2], true.cov(), rtol=0.25)
    np.testing.assert_allclose(data.returns["Cash"], reported["Cash"])


def test_markets_that_close_apart_are_found_in_a_file():
    returns = walk(pd.bdate_range("2022-01-03", periods=500)).pct_change()
    assert not as_dataset(returns).warnings
    returns["B"] = (returns["B"] + returns["B"].shift()) / 2 + np.random.default_rng(1).normal(0, 0.01, 500)
    (note,) = as_dataset(returns).warnings
    assert (note.code, note.choices) == ("markets_close_apart", ("weekly",))
    assert note.startswith("B follows the previous day of A")
