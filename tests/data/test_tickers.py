"""The real yfinance code, against replies that are made up or recorded."""

import json

import numpy as np
import pandas as pd
import pytest

from cpce_core.data import load_tickers, parse_tickers, tickers
from cpce_core.errors import InputError
from tests.fake_yahoo import FakeYahoo, adjusted_closes

PERIOD = ("2020-12-01", "2021-02-26")


@pytest.fixture(autouse=True)
def yahoo():
    with FakeYahoo() as fake:
        yield fake


def expected(*symbols):
    closes = pd.DataFrame({symbol: adjusted_closes(symbol) for symbol in symbols}).dropna()
    return closes.loc[slice(*PERIOD)].pct_change().iloc[1:]


def test_parse_tickers():
    assert parse_tickers(" msft, aapl;0700.hk\n^gspc\tMSFT  na ") == [
        "MSFT",
        "AAPL",
        "0700.HK",
        "^GSPC",
        "NA",
    ]


def test_adjusted_closes_in_order_to_the_end_date(same):
    steps = []
    data = load_tickers("msft aapl", *PERIOD, on_progress=lambda *step: steps.append(step))
    same(data.returns, expected("MSFT", "AAPL"))
    assert steps == [(1, 2, "MSFT"), (2, 2, "AAPL")]


def test_markets_are_joined_on_local_dates(same, said):
    data = load_tickers(["AAPL", "7203.T", "BTC-USD"], *PERIOD)
    same(data.returns, expected("AAPL", "7203.T", "BTC-USD"))
    assert "JPY for 7203.T" in said(data)
    assert "hours apart" in said(data)
    assert "hours apart" not in said(load_tickers("AAPL 7203.T", *PERIOD, frequency="weekly"))


def test_tickers_that_work_are_kept(yahoo):
    data = load_tickers("AAPL NOPE LATE A/../B MSFT", *PERIOD)
    assert list(data.matrix) == ["AAPL", "MSFT"]
    assert "does not know" in data.failures["NOPE"]
    assert "no prices from 2020-12-01" in data.failures["LATE"]
    assert "not a ticker" in data.failures["A/../B"]
    assert set(yahoo.requests) == {"AAPL", "NOPE", "LATE", "MSFT"}


@pytest.mark.parametrize("seen_before", [False, True])
@pytest.mark.parametrize(
    ("outage", "message"),
    [
        ("rate-limit", "rate limit"),
        ("offline", "network connection"),
        ("html", "web page"),
        ("maintenance", "web page"),
    ],
)
def test_outage_is_named_and_a_retry_succeeds(outage, message, seen_before, yahoo, same):
    if seen_before:
        load_tickers("AAPL", "2019-01-01", "2019-02-01")
    yahoo.outage = outage
    with pytest.raises(InputError, match=f"AAPL, MSFT: .*{message}"):
        load_tickers("AAPL MSFT", *PERIOD)
    assert "MSFT" not in yahoo.requests
    yahoo.outage = None
    same(load_tickers("AAPL MSFT", *PERIOD).returns, expected("AAPL", "MSFT"))


def test_cache_serves_through_an_outage_and_expires(yahoo, monkeypatch):
    load_tickers("AAPL MSFT", *PERIOD)
    yahoo.outage = "rate-limit"
    assert list(load_tickers("KO AAPL MSFT", *PERIOD).matrix) == ["AAPL", "MSFT"]
    monkeypatch.setattr(tickers, "CACHE_SECONDS", 0)
    with pytest.raises(InputError, match="rate limit"):
        load_tickers("AAPL MSFT", *PERIOD)


def test_no_tickers():
    with pytest.raises(InputError, match="at least one ticker"):
        load_tickers(" , ")


@pytest.mark.parametrize(
    "file", ["ok_MSFT_dividends", "ok_NVDA_split", "ok_ALL.AX_sydney", "crypto_BTC-USD", "fx_EURUSD"]
)
def test_recorded_prices(file, real_data, yahoo, same):
    body = (real_data / "yahoo" / f"{file}.json").read_text()
    chart = json.loads(body)["chart"]["result"][0]
    symbol, zone = chart["meta"]["symbol"], chart["meta"]["exchangeTimezoneName"]
    yahoo.replies[symbol] = (200, body)
    dates = (
        pd.to_datetime(chart["timestamp"], unit="s", utc=True).tz_convert(zone).tz_localize(None).normalize()
    )
    closes = pd.DataFrame({symbol: chart["indicators"]["adjclose"][0]["adjclose"]}, dates)
    same(load_tickers(symbol, dates[0], dates[-1]).returns, closes.pct_change().iloc[1:])


@pytest.mark.parametrize(
    ("file", "status", "message"),
    [
        ("error_before_ipo_BEKE", 400, "no prices from"),
        ("error_delisted_SIX", 404, "delisted"),
        ("gbp_pence_OCDO.L", 200, "empty series"),
    ],
)
def test_recorded_failures(file, status, message, real_data, yahoo, said):
    yahoo.replies["X"] = (status, (real_data / "yahoo" / f"{file}.json").read_text())
    data = load_tickers("AAPL X", "2020-01-01", "2020-01-10")
    assert list(data.matrix) == ["AAPL"]
    assert message in said(data).lower()


def test_recorded_null_bar_is_a_gap(real_data, yahoo):
    yahoo.replies["WSU.DE"] = (200, (real_data / "yahoo" / "nulls_WSU.DE.json").read_text())
    data = load_tickers("AAPL WSU.DE", "2023-08-01", "2023-08-08")
    assert ["WSU.DE", "2023-08-07", "no price"] in data.flags.iloc[:, :3].to_numpy().tolist()
    assert np.isfinite(data.returns).all().all()
