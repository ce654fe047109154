"""An offline stand-in for Yahoo Finance, placed under the real yfinance code.

In a test:

    with FakeYahoo() as yahoo:
        yahoo.outage = "rate-limit"
        load_tickers("AAPL MSFT")
"""

import json
import tempfile
import zlib
from contextlib import ExitStack
from functools import lru_cache
from itertools import permutations
from unittest import mock
from urllib.parse import unquote, urlsplit

import numpy as np
import pandas as pd

NEW_YORK = ("America/New_York", "USD", "EQUITY")
MARKETS = {
    **dict.fromkeys(
        ["AAPL", "MSFT", "GOOG", "AMZN", "NVDA", "JPM", "XOM", "KO", "BRK-B", "NA", "LATE"], NEW_YORK
    ),
    "BP.L": ("Europe/London", "GBp", "EQUITY"),
    "7203.T": ("Asia/Tokyo", "JPY", "EQUITY"),
    "BTC-USD": ("UTC", "USD", "CRYPTOCURRENCY"),
    **{
        f"{a}{b}=X": ("Europe/London", b, "CURRENCY")
        for a, b in permutations(["USD", "GBP", "JPY", "EUR"], 2)
    },
}
LATE_LISTING = "2022-06-01"
FAULTS = {"RATELIMIT": "rate-limit", "OFFLINE": "offline", "HTML": "html"}
"""Symbols that always meet an outage, for tests that cannot reach the object."""
DIVIDEND_FACTOR = 0.9


@lru_cache
def adjusted_closes(symbol):
    """A seeded one-factor random walk, on the exchange's local dates."""
    days = pd.date_range("2015-01-01", pd.Timestamp.today())
    market = np.random.default_rng(0).normal(0, 0.008, len(days))
    own = np.random.default_rng(zlib.crc32(symbol.encode())).normal(0, 0.009, len(days))
    closes = pd.Series(100 * np.exp(np.cumsum(market + own)), days)
    if MARKETS[symbol][2] != "CRYPTOCURRENCY":
        closes = closes[days.day_of_week < 5]
    return closes.loc[LATE_LISTING:] if symbol == "LATE" else closes


def _error(status, code, description):
    return status, json.dumps(
        {"chart": {"result": None, "error": {"code": code, "description": description}}}
    )


def _chart(symbol, params):
    if symbol not in MARKETS:
        return _error(404, "Not Found", "No data found, symbol may be delisted")
    zone, currency, instrument = MARKETS[symbol]
    closes = adjusted_closes(symbol)
    opening = pd.Timedelta(hours=0 if instrument == "CRYPTOCURRENCY" else 9)
    stamps = (closes.index + opening).tz_localize(zone).as_unit("s").asi8
    chosen = (stamps >= params.get("period1", stamps[-1])) & (stamps < params.get("period2", np.inf))
    if not chosen.any():
        return _error(400, "Bad Request", "Data doesn't exist for the start and end dates")
    adjusted = closes[chosen]
    # A dividend on the first of each year makes the raw close differ from the adjusted one.
    raw = (adjusted * DIVIDEND_FACTOR ** (adjusted.index.year - closes.index[-1].year).to_numpy()).tolist()
    result = {
        "meta": {
            "currency": currency,
            "symbol": symbol,
            "instrumentType": instrument,
            "exchangeTimezoneName": zone,
            "validRanges": ["1d", "5d", "1mo", "1y", "max"],
        },
        "timestamp": stamps[chosen].tolist(),
        "indicators": {
            "quote": [{"open": raw, "high": raw, "low": raw, "close": raw, "volume": [1000] * len(raw)}],
            "adjclose": [{"adjclose": adjusted.tolist()}],
        },
    }
    return 200, json.dumps({"chart": {"result": [result], "error": None}})


class FakeYahoo:
    def __init__(self):
        self.outage = None
        """None, "rate-limit", "offline", "html" or "maintenance"."""
        self.replies = {}
        """(status, body) to send in place of the made-up prices, by symbol."""
        self.timeouts = {}
        """How many more requests for a symbol time out."""
        self.requests = []
        """The symbol of each request for prices."""
        self._stack = ExitStack()

    def install(self):
        import yfinance

        folder = self._stack.enter_context(tempfile.TemporaryDirectory(ignore_cleanup_errors=True))
        yfinance.set_tz_cache_location(folder)
        self._forget()
        self._stack.callback(self._forget)
        self._stack.enter_context(
            mock.patch.multiple("cpce_core.data.yahoo", RETRY_SECONDS=(0, 0), SPACING_SECONDS=0)
        )
        self._stack.enter_context(
            mock.patch(
                "curl_cffi.requests.Session.request", lambda _, *args, **kw: self._request(*args, **kw)
            )
        )
        return self

    __enter__ = install

    def __exit__(self, *error):
        self._stack.close()

    @staticmethod
    def _forget():
        from yfinance import cache, data

        from cpce_core.data import tickers

        data.YfData.cache_get.cache_clear()
        data.SingletonMeta._instances.clear()
        cache._TzCacheManager._tz_cache = cache._CookieCacheManager._Cookie_cache = None
        tickers._cache.clear()

    def _request(self, method, url, params=None, **_):
        from curl_cffi import requests

        response = requests.Response()
        response.status_code, body = self._answer(urlsplit(url).path, dict(params or {}))
        response.url, response.content, response.ok = url, body.encode(), response.status_code < 400
        return response

    def _answer(self, path, params):
        from curl_cffi.requests.exceptions import DNSError, Timeout

        symbol = unquote(path.rpartition("/")[2]) if "/finance/chart/" in path else None
        if symbol:
            self.requests.append(symbol)
        if self.timeouts.get(symbol):
            self.timeouts[symbol] -= 1
            raise Timeout("Operation timed out")
        outage = FAULTS.get(symbol, self.outage)
        if outage == "offline":
            raise DNSError("Could not resolve host")
        if outage == "rate-limit":
            return 429, "Too Many Requests"
        if outage:
            return (
                200,
                f"<html>{'Will be right back' if outage == 'maintenance' else 'Please sign in'}</html>",
            )
        if symbol:
            return self.replies.get(symbol) or _chart(symbol, params)
        if path.endswith("getcrumb"):
            return 200, "crumb"
        if path.endswith("/finance/quote"):
            return 200, json.dumps({"quoteResponse": {"result": [], "error": None}})
        return 404, ""
