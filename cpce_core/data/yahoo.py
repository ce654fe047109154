"""Daily closes from Yahoo Finance, a few tickers at once, with the true reason for each that fails.

yfinance supplies the session, with its cookie and crumb. The chart is asked for directly, because
`Ticker.history` hides the HTTP status, and so reports a server's error as a delisting.
"""

import datetime as dt
import re
import threading
import time
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

RETRY_SECONDS = (0.5, 2.0)
"""The waits before the second and the third attempt. Every request of a download keeps to them."""
SPACING_SECONDS = 0.2
"""Between the starts of two requests. Yahoo publishes no limit."""
_AT_ONCE = 4
_CHART = "https://query2.finance.yahoo.com/v8/finance/chart/"
_ALWAYS_LISTED = "^GSPC"
_SYMBOL = re.compile(r"\^?[A-Z0-9][A-Z0-9.=&_-]{0,23}")
_CLASS_SHARE = re.compile(r"([A-Z]{1,5})[./]([A-EK])")
_PLEASE_RETRY = "Retry later, or upload a file."


@dataclass(frozen=True, eq=False)
class Quotes:
    closes: pd.Series
    """Adjusted, and indexed by the exchange's local date."""
    currency: str
    closing_hour: float
    """Roughly when the market closes, in hours after midnight UTC."""
    unfinished: bool
    """Whether today's bar was left out, as its market is still open."""
    fetched: float


class _Failure(Exception):
    """Why one request failed. `passing` is set where the same request may well succeed later."""

    def __init__(self, reason: str, *, passing: bool = False) -> None:
        super().__init__(reason)
        self.passing = passing


Cache = dict[tuple[str, dt.date, dt.date], Quotes]


class Download:
    """The requests for one range of dates. Once Yahoo is found to be down, only the cache answers."""

    def __init__(self, first: dt.date, last: dt.date, cache: Cache) -> None:
        self.first, self.last, self._cache = first, last, cache
        self._outage = ""
        self._next_start = 0.0
        self._lock = threading.Lock()

    def fetch_all(
        self, symbols: Sequence[str], on_progress: Callable[[int, int, str], object] | None = None
    ) -> tuple[dict[str, Quotes], dict[str, str]]:
        """The quotes, and the reason for each symbol that has none, in the order given."""
        quotes, failures = {}, {}
        pool = ThreadPoolExecutor(_AT_ONCE)
        try:
            # The first goes alone: it fetches the cookie, and finds an outage with few requests.
            outcomes = [pool.submit(self._outcome, symbols[0])]
            outcomes[0].result()
            outcomes += [pool.submit(self._outcome, symbol) for symbol in symbols[1:]]
            for done, (symbol, outcome) in enumerate(zip(symbols, outcomes, strict=True), 1):
                if isinstance(found := outcome.result(), Quotes):
                    quotes[symbol] = found
                else:
                    failures[symbol] = found
                if on_progress:
                    on_progress(done, len(symbols), symbol)
        finally:
            pool.shutdown(cancel_futures=True)
        return quotes, failures

    def _outcome(self, symbol: str) -> Quotes | str:
        key = (symbol, self.first, self.last)
        if cached := self._cache.get(key):
            return cached
        if not _SYMBOL.fullmatch(symbol):
            return f"This is not a ticker. Yahoo's look like AAPL, 0700.HK, ^GSPC or EURUSD=X.{_hint(symbol)}"
        for wait in (*RETRY_SECONDS, 0.0):
            if self._outage:
                return self._outage
            try:
                found = self._request(symbol)
            except _Failure as failure:
                reason = str(failure)
                if not failure.passing:
                    return reason
                with self._lock:
                    self._next_start = max(self._next_start, time.monotonic() + wait)
            else:
                self._cache[key] = found
                return found
        if self._is_down():
            self._outage = reason
        return reason

    def _is_down(self) -> bool:
        """A ticker has failed three times. It is an outage if one that always exists fails too."""
        try:
            self._request(_ALWAYS_LISTED)
        except _Failure as failure:
            return failure.passing
        return False

    def _request(self, symbol: str) -> Quotes:
        with self._lock:
            start = max(self._next_start, time.monotonic())
            self._next_start = start + SPACING_SECONDS
        time.sleep(max(0.0, start - time.monotonic()))
        try:
            return _read_chart(_ask(symbol, self.first, self.last), self.first, self.last)
        except (KeyError, IndexError, TypeError, ValueError) as error:
            raise _Failure(f"Yahoo's reply could not be read ({type(error).__name__}: {error}).") from error


def _hint(symbol: str) -> str:
    share = _CLASS_SHARE.fullmatch(symbol)
    return f" Did you mean {share[1]}-{share[2]}? Yahoo writes a share class with a hyphen." if share else ""


def _no_prices(first: dt.date, last: dt.date) -> _Failure:
    return _Failure(f"Yahoo has no prices from {first} to {last}. Try other dates.")


def _ask(symbol: str, first: dt.date, last: dt.date) -> dict[str, Any]:
    """The chart in Yahoo's reply."""
    from yfinance.data import YfData
    from yfinance.exceptions import YFException, YFRateLimitError

    # A day's margin on each side holds the local dates of every time zone.
    start, stop = (
        int(pd.Timestamp(day + dt.timedelta(days)).timestamp()) for day, days in ((first, -1), (last, 2))
    )
    try:
        reply = YfData().get(
            _CHART + symbol, {"period1": start, "period2": stop, "interval": "1d"}, timeout=10
        )
    except YFRateLimitError as error:
        raise _Failure(f"Yahoo is limiting requests (rate limit). {_PLEASE_RETRY}", passing=True) from error
    except (OSError, YFException) as error:
        cause = "did not answer in time" if "Timeout" in type(error).__name__ else "could not be reached"
        raise _Failure(
            f"Yahoo {cause}. Check the network connection and retry, or upload a file.", passing=True
        ) from error
    try:
        (body,) = reply.json().values()
        error_text = (body.get("error") or {}).get("description", "")
    except (ValueError, AttributeError):
        body, error_text = None, ""
    status = reply.status_code
    if status == 404 and body:
        advice = _hint(symbol) or " Check the spelling and the exchange suffix, as in BP.L."
        raise _Failure(f"Yahoo does not know this ticker, or it is delisted.{advice}")
    if status == 400 and "doesn't exist" in error_text:
        raise _no_prices(first, last)
    if status >= 400 or error_text:
        said = f" ({error_text})" if error_text else ""
        advice = "Updating yfinance may help." if status in (401, 403) else _PLEASE_RETRY
        raise _Failure(
            f"Yahoo answered with HTTP status {status}{said}. {advice}", passing=status not in (200, 400, 422)
        )
    if body is None:
        raise _Failure(
            "The reply was a web page (HTML), not prices. Yahoo may be down, or the network may want a "
            f"login. {_PLEASE_RETRY}",
            passing=True,
        )
    return body["result"][0]


def _read_chart(chart: dict[str, Any], first: dt.date, last: dt.date) -> Quotes:
    if not chart.get("timestamp"):
        raise _no_prices(first, last)
    about, columns = chart["meta"], chart["indicators"]
    zone = about["exchangeTimezoneName"]
    stamps = pd.to_datetime(chart["timestamp"], unit="s", utc=True).tz_convert(zone)
    local = stamps.tz_localize(None)
    # Around a change of clocks, Yahoo stamps a midnight bar an hour or two early.
    early = (local.hour >= 22) & (local.minute == 0) & (local.second == 0)
    days = (local + pd.to_timedelta(np.where(early, 2, 0), "h")).normalize()
    prices = columns["adjclose"][0]["adjclose"] if "adjclose" in columns else columns["quote"][0]["close"]
    closes = pd.Series(prices, days, dtype=float).dropna().groupby(level=0).last().loc[str(first) : str(last)]
    finished = closes[closes.index < _first_unfinished_day(about, zone)]
    if finished.empty:
        raise _no_prices(first, last)
    local_close = 24 if about.get("instrumentType") in ("CRYPTOCURRENCY", "CURRENCY") else 16
    closing_hour = local_close - stamps[-1].utcoffset().total_seconds() / 3600
    return Quotes(
        finished, about.get("currency") or "", closing_hour, len(finished) < len(closes), time.monotonic()
    )


def _first_unfinished_day(about: dict[str, Any], zone: str) -> pd.Timestamp:
    """Today at the exchange, or tomorrow once Yahoo says that today's session has ended."""
    now = pd.Timestamp.now(zone)
    today = now.tz_localize(None).normalize()
    session = about.get("currentTradingPeriod", {}).get("regular", {})
    midnight = now.normalize().timestamp()
    ended = midnight < session.get("end", 0) <= now.timestamp()
    next_is_later = session.get("start", 0) >= midnight + 86400
    return today + pd.Timedelta(days=int(ended or next_is_later))
