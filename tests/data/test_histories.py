"""From prices to the partial matrix."""

from dataclasses import fields

import numpy as np
import pandas as pd
import pytest

from cpce_core.data import LoadOptions, as_dataset, load
from cpce_core.errors import InputError
from cpce_core.settings import Settings


def flagged(data, problem):
    rows = data.flags[data.flags["problem"].str.contains(problem)]
    return list(zip(rows["asset"], rows["date"], strict=True))


@pytest.fixture
def coin():
    steps = np.random.default_rng(1).normal(0, 0.03, 82)
    return pd.Series(30000 * np.exp(steps.cumsum()), pd.date_range("2021-01-04", periods=82), name="BTC")


def test_complete_prices_give_the_sample_covariance(prices, returns, same):
    data = as_dataset(prices)
    same(data.matrix, returns.cov())
    assert (data.kind, data.frequency, data.periods_per_year) == ("prices", "daily", 252)
    assert (data.overlap == 59).all().all()
    assert as_dataset(data) is data


def test_log_returns_and_differences(prices, same):
    same(as_dataset(prices, return_type="log").returns, np.log(prices).diff().iloc[1:])
    same(as_dataset(prices - 400, kind="prices", return_type="difference").returns, prices.diff().iloc[1:])


def test_weekly_and_monthly_returns(prices, returns, same):
    weekly = prices[prices.index.day_of_week == 4].pct_change().iloc[1:]
    same(as_dataset(prices, frequency="weekly").returns, weekly)
    same(as_dataset(returns, frequency="weekly").returns.iloc[1:], weekly)
    monthly = prices.loc[pd.to_datetime(["2021-01-29", "2021-02-26", "2021-03-26"])].pct_change().iloc[1:]
    same(as_dataset(prices, frequency="monthly").returns, monthly)


def test_delisting_on_a_monday_gives_no_weekly_return(prices):
    prices.loc["2021-03-02":, "NA"] = np.nan
    assert as_dataset(prices, frequency="weekly").returns["NA"].last_valid_index() == pd.Timestamp(
        "2021-02-26"
    )


def test_trading_halt_gives_no_two_day_return(prices):
    prices.iloc[10, 0] = np.nan
    data = as_dataset(prices)
    assert list(data.returns.index[data.returns["Nestlé"].isna()]) == list(prices.index[10:12])
    assert flagged(data, "no price") == [("Nestlé", "2021-01-18")]


def test_missing_month_is_not_one_days_return(prices, returns, same):
    same(as_dataset(prices.drop(prices.index[20:40])).returns, returns.drop(prices.index[20:41]))


def test_crypto_weekends_and_holidays_cost_stocks_nothing(prices, coin, same):
    stocks = prices[["NA"]].drop(pd.Timestamp("2021-01-18"))
    data = as_dataset(pd.concat([stocks, coin], axis=1, sort=True))
    same(data.returns, stocks.join(coin).pct_change().iloc[1:])
    assert data.periods_per_year == 252
    assert as_dataset(coin.to_frame()).periods_per_year == 365


def test_crypto_weekend_returns_are_compounded_into_monday(prices, returns, coin, same):
    data = as_dataset(pd.concat([returns, coin.pct_change().iloc[1:]], axis=1, sort=True))
    same(data.returns, prices.join(coin).pct_change().iloc[1:])


def test_mixed_frequencies_get_a_question(prices, upload, same):
    fridays = prices[prices.index.day_of_week == 4]
    mondays = fridays[["0700"]].shift(-4, freq="D")
    files = [upload(prices.iloc[:, :2].to_csv(), "daily.csv"), upload(mondays.to_csv(), "weekly.csv")]
    with pytest.raises(InputError, match="weekly for 0700") as error:
        load(files)
    same(load(files, frequency=error.value.choices[0]).returns, fridays.pct_change().iloc[1:])


def test_monthly_files_stamped_on_different_days_are_aligned(prices, upload):
    starts = prices.set_axis(pd.date_range("2015-01-01", periods=60, freq="MS"))
    ends = prices.set_axis(pd.date_range("2015-01-01", periods=60, freq="BME"))
    data = load(upload(starts.iloc[:, :2].to_csv(), "a.csv"), upload(ends.iloc[:, 2:].to_csv(), "b.csv"))
    np.testing.assert_allclose(data.returns, prices.pct_change().iloc[1:])


def test_weekly_prices_cannot_give_daily_returns(prices):
    with pytest.raises(InputError, match="too far apart"):
        as_dataset(prices[::5], frequency="daily")


def test_intraday_prices(prices):
    stamps = [day + pd.Timedelta(hours=hour) for day in prices.index[:20] for hour in (10, 12, 14)]
    hourly = prices.set_axis(pd.DatetimeIndex(stamps))
    assert as_dataset(hourly).frequency == "intraday"
    np.testing.assert_allclose(
        as_dataset(hourly, frequency="daily").returns, prices[2::3].pct_change().iloc[1:]
    )


def test_short_overlap_is_unknown(prices):
    prices.iloc[35:, 0] = prices.iloc[:25, 1] = np.nan
    data = as_dataset(prices)
    assert data.overlap.iloc[0, 1] == 9
    assert data.matrix.isna().to_numpy().nonzero()[0].tolist() == [0, 1]
    assert as_dataset(prices, min_overlap=9).matrix.notna().all().all()


def test_pence_to_pounds_jump(prices, returns, same):
    prices.iloc[10:20, 0] /= 100
    data = as_dataset(prices)
    same(data.returns, returns)
    assert flagged(data, "100×") == [("Nestlé", "2021-01-18"), ("Nestlé", "2021-02-01")]
    assert as_dataset(prices, jumps="keep").returns["Nestlé"].max() > 90
    assert as_dataset(prices, jumps="gap").returns["Nestlé"].isna().sum() == 4


def test_unadjusted_split_is_flagged(prices):
    prices.iloc[10:, 0] /= 4
    assert flagged(as_dataset(prices), "large move") == [("Nestlé", "2021-01-18")]


@pytest.mark.parametrize("bad", [0, -5, np.inf, 1.7e308])
def test_impossible_price_is_a_flagged_gap(bad, prices):
    prices.iloc[10, 1] = bad
    data = as_dataset(prices)
    assert flagged(data, "negative|infinite") == [("NA", "2021-01-18")]
    assert data.returns["NA"].isna().sum() == 2


def test_constant_and_empty_series_are_excluded(prices, returns, same):
    data = as_dataset(prices.assign(Cash=1.0, Gone=np.nan))
    same(data.returns, returns)
    assert flagged(data, "constant|empty") == [("Gone", ""), ("Cash", "")]


def test_duplicate_dates(prices, returns, same):
    doubled = pd.concat([prices.iloc[[10]] + [5, 0, 0], prices, prices.iloc[[20]]])
    data = as_dataset(doubled)
    same(data.returns, returns)
    assert flagged(data, "duplicate date") == [("", "2021-02-01"), ("Nestlé", "2021-01-18")]
    first = as_dataset(doubled, duplicate_dates="first").returns.iloc[9, 0]
    assert first == pytest.approx((prices.iloc[10, 0] + 5) / prices.iloc[9, 0] - 1)


def test_duplicate_assets(prices, read):
    assert flagged(as_dataset(prices.assign(Copy=2 * prices["NA"])), "identical") == [("NA = Copy", "")]
    assert list(read(prices.set_axis(["A", "A", "B"], axis=1).to_csv()).matrix) == ["A", "A (2)", "B"]


def test_more_assets_than_observations(prices, said):
    assert "more assets than observations" in said(as_dataset(prices[:3]))


def test_dates_and_assets_can_be_chosen(prices, same):
    data = as_dataset(prices, start="2021-02-01", end="2021-02", assets=["0700", "NA"])
    same(data.returns, prices.loc["2021-02", ["0700", "NA"]].pct_change().iloc[1:])


def test_prices_beside_returns_get_a_question(prices, returns):
    with pytest.raises(InputError, match="look like prices but Change like returns") as error:
        as_dataset(prices.assign(Change=returns["NA"]))
    assert error.value.option == "kind"


def test_cash_rate_beside_returns_is_a_return(returns):
    assert as_dataset(returns.assign(Cash=np.linspace(1e-4, 2e-4, 59))).kind == "returns"


def test_penny_stocks_are_prices(prices):
    assert as_dataset(prices / 1e5).kind == "prices"


def test_doubtful_units_get_a_question(returns, same):
    with pytest.raises(InputError, match="Set units") as error:
        as_dataset(10 * returns)
    assert error.value.choices == ("fraction", "percent")
    same(as_dataset(10 * returns, units="percent").returns, returns / 10)


def test_undated_returns_are_taken_as_given(returns, same):
    undated = 100 * returns.reset_index(drop=True)
    data = as_dataset(undated, kind="returns", units="fraction")
    same(data.matrix, undated.cov())
    assert data.frequency is data.periods_per_year is None


def test_guesses_given_back_as_options_change_nothing(prices, read):
    text = "Title\n\n" + prices.to_csv(sep=";", decimal=",", date_format="%d/%m/%Y")
    data = read(text)
    assert {
        "separator": "semicolon",
        "decimal": ",",
        "date_order": "day-first",
    }.items() <= data.resolved.items()
    assert read(text, **data.resolved).matrix.equals(data.matrix)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"frequncy": "weekly"}, "Did you mean frequency"),
        ({"estimate": "best"}, "Choose from 'sample'"),
        ({"shrinkage": 2}, "from 0 to 1"),
        ({"start": "01/02/2021"}, "YYYY-MM-DD"),
        ({"start": "2022-01-01"}, "runs from 2021-01-04 to 2021-03-26"),
        ({"start": "2021-03-01", "end": "2021-02-01"}, "after the end"),
        ({"assets": "NA, ZZ"}, "no asset called ZZ"),
        ({"kind": "covariance"}, "dated rows"),
    ],
)
def test_bad_options(options, message, prices):
    with pytest.raises(InputError, match=message):
        as_dataset(prices, **options)


def test_options_describe_themselves():
    for option in fields(LoadOptions):
        assert option.metadata["help"]
        assert ("choices" in option.metadata) != ("type" in option.metadata)
    assert not {option.name for option in fields(LoadOptions)} & {option.name for option in fields(Settings)}
