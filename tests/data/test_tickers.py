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


def codes(data):
    return [note.code for note in data.warnings]


def test_closes_are_those_of_yfinance():
    import yfinance

    theirs = yfinance.Ticker("7203.T").history(start=PERIOD[0], end="2021-02-27")["Close"]
    np.testing.assert_allclose(load_tickers("7203.T", *PERIOD).returns["7203.T"], theirs.pct_change()[1:])


@pytest.mark.parametrize("unlucky", ["AAPL", "AMZN"])
@pytest.mark.parametrize("timeouts", [2, 99])
def test_a_timeout_costs_at_most_its_own_ticker(unlucky, timeouts, yahoo):
    symbols = ["AAPL", "MSFT", "GOOG", "AMZN", "NVDA", "JPM", "XOM", "KO"]
    yahoo.timeouts[unlucky] = timeouts
    data = load_tickers(symbols, *PERIOD)
    lost = [unlucky] if timeouts > 2 else []
    assert list(data.matrix) == [symbol for symbol in symbols if symbol not in lost]
    assert ["in time" in data.failures[symbol] for symbol in data.failures] == [True] * len(lost)


def test_retries_back_off(yahoo, monkeypatch):
    waits = []
    monkeypatch.setattr("cpce_core.data.yahoo.RETRY_SECONDS", (100, 400))
    monkeypatch.setattr("time.sleep", waits.append)
    yahoo.timeouts["AAPL"] = 2
    load_tickers("AAPL", *PERIOD)
    assert waits == pytest.approx([0, 100, 400], abs=20)


@pytest.mark.parametrize(
    ("status", "body", "message"),
    [
        (
            500,
            {"chart": {"result": None, "error": {"description": "Internal error"}}},
            "500 (Internal error)",
        ),
        (
            401,
            {"finance": {"result": None, "error": {"description": "Invalid Crumb"}}},
            "401 (Invalid Crumb)",
        ),
        (503, "<html>Busy</html>", "status 503"),
        (200, {"chart": {"result": [{"timestamp": [1]}]}}, "could not be read"),
    ],
)
def test_a_server_error_is_not_a_delisting(status, body, message, yahoo):
    yahoo.replies["KO"] = (status, body if isinstance(body, str) else json.dumps(body))
    assert message in load_tickers("KO AAPL", *PERIOD).failures["KO"]


def test_share_class_gets_yahoos_spelling():
    failures = load_tickers("AAPL BRK.B BRK/B NOPE.L", *PERIOD).failures
    assert ["Did you mean BRK-B" in reason for reason in failures.values()] == [True, True, False]


@pytest.mark.parametrize(("seconds_to_close", "kept"), [(3600, False), (None, False), (0, True)])
def test_unfinished_bar_is_no_close(seconds_to_close, kept, yahoo):
    now = pd.Timestamp.now("UTC")
    days = pd.date_range(end=now.normalize(), periods=5)
    meta = {"currency": "USD", "exchangeTimezoneName": "UTC"}
    if seconds_to_close is not None:
        meta["currentTradingPeriod"] = {"regular": {"end": int(now.timestamp()) + seconds_to_close}}
    chart = {
        "meta": meta,
        "timestamp": days.as_unit("s").asi8.tolist(),
        "indicators": {"quote": [{"close": [50, 51, 49, 52, 53]}]},
    }
    yahoo.replies["X"] = (200, json.dumps({"chart": {"result": [chart], "error": None}}))
    assert len(load_tickers("X", end=days[-1]).returns) == 3 + kept


def test_conversion_to_a_base_currency(same):
    local = load_tickers("AAPL BP.L", *PERIOD, frequency="weekly")
    assert [(note.option, note.choices) for note in local.warnings] == [("currency", ("USD", "GBP"))]
    data, parts = load_tickers("AAPL BP.L", *PERIOD, currency="usd"), expected("AAPL", "BP.L", "GBPUSD=X")
    parts["BP.L"] = (1 + parts["BP.L"]) * (1 + parts.pop("GBPUSD=X")) - 1
    same(data.returns, parts)
    assert "mixed_currencies" not in codes(data)


def test_a_ticker_without_a_rate_is_not_left_unconverted(yahoo):
    yahoo.timeouts["JPYUSD=X"] = 99
    data = load_tickers("AAPL 7203.T MSFT", *PERIOD, currency="USD")
    assert list(data.matrix) == ["AAPL", "MSFT"]
    assert "JPYUSD=X" in data.failures["7203.T"]
    with pytest.raises(InputError, match="not a currency"):
        load_tickers("AAPL", currency="dollars")
