"""Adjusted closes from Yahoo Finance, with the true reason for each ticker that fails."""

import datetime as dt
import re
import threading
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Unpack

import pandas as pd

from cpce_core.data.building import build
from cpce_core.data.dataset import Dataset
from cpce_core.data.limits import LIMITS, check_size
from cpce_core.data.options import Day, LoadKeywords, LoadOptions, document_options
from cpce_core.data.report import Report, listing
from cpce_core.data.table import Table
from cpce_core.errors import InputError

CACHE_SECONDS = 900
DEFAULT_YEARS = 3
_SYMBOL = re.compile(r"\^?[A-Z0-9][A-Z0-9.=&_-]{0,23}")


@dataclass(frozen=True, eq=False)
class _Quotes:
    closes: pd.Series
    """Indexed by the exchange's local date."""
    currency: str
    closing_hour: float
    """Roughly when the market closes, in hours after midnight UTC."""
    fetched: float


class _Failure(Exception):
    """Why one ticker failed. `general` is set where the next ticker would fail too."""

    def __init__(self, reason: str, *, general: bool = False) -> None:
        super().__init__(reason)
        self.general = general


_cache: dict[tuple[str, dt.date, dt.date], _Quotes] = {}
# yfinance keeps one HTTP client and one configuration for the whole process.
_lock = threading.Lock()


def parse_tickers(text: str | Sequence[str]) -> list[str]:
    """Split typed or pasted text into Yahoo symbols.

    Parameters
    ----------
    text : str or sequence of str
        Symbols separated by commas, semicolons, spaces or new lines.

    Returns
    -------
    list of str
        Upper-case symbols, in the order given and without repeats.

    Examples
    --------
    >>> cpce.data.parse_tickers("msft, $aapl; 0700.hk MSFT")
    ['MSFT', 'AAPL', '0700.HK']
    """
    joined = text if isinstance(text, str) else " ".join(map(str, text))
    words = re.split(r"[\s,;，、\"'\[\]\u200b\ufeff]+", joined.upper())
    return list(dict.fromkeys(filter(None, (word.removeprefix("$") for word in words))))


@document_options
def load_tickers(
    tickers: str | Sequence[str],
    start: Day | None = None,
    end: Day | None = None,
    *,
    on_progress: Callable[[int, int, str], object] | None = None,
    **options: Unpack[LoadKeywords],
) -> Dataset:
    """Fetch daily adjusted closes from Yahoo Finance, by default for the last three years.

    Parameters
    ----------
    tickers : str or sequence of str
        Yahoo's symbols, such as "AAPL, BP.L, BTC-USD".
    on_progress : callable, optional
        Called as `on_progress(done, total, ticker)` after each ticker.
    {options}

    Returns
    -------
    Dataset
        Tickers that fail are left out with a warning, and `failures` gives the reason for each.

    Raises
    ------
    InputError
        If every ticker fails.

    Examples
    --------
    >>> data = cpce.load_tickers("AAPL, MSFT, NOPE", start="2021-01-01", end="2021-12-31")
    >>> list(data.matrix), list(data.failures)
    (['AAPL', 'MSFT'], ['NOPE'])
    """
    chosen = replace(LoadOptions.from_keywords({**options, "start": start, "end": end}), kind="prices")
    symbols = parse_tickers(tickers)
    if not symbols:
        raise InputError("Enter at least one ticker, such as AAPL, MSFT.")
    check_size("The list", len(symbols), "tickers")
    first, last = chosen.period
    last = last or pd.Timestamp.today().normalize()
    first = first or last - pd.DateOffset(years=DEFAULT_YEARS)
    if first > pd.Timestamp.today():
        raise InputError(f"The start, {first:%Y-%m-%d}, is in the future.", option="start")

    quotes, failures = _fetch_all(symbols, first.date(), last.date(), on_progress)
    reasons = [
        f"{listing([symbol for symbol in failures if failures[symbol] == reason], 30)}: {reason}"
        for reason in dict.fromkeys(failures.values())
    ]
    if not quotes:
        raise InputError(f"No prices were fetched. {' '.join(reasons)}")
    report = Report()
    for reason in reasons:
        report.note(f"Left out {reason}", code="ticker_failed", level="warning")
    report.note(
        "Daily closes from Yahoo Finance, adjusted for splits and dividends, on each exchange's local date.",
        code="source",
    )
    _note_mismatches(quotes, chosen, report)
    prices = pd.concat({symbol: found.closes for symbol, found in quotes.items()}, axis=1, sort=True)
    return replace(build([Table(listing(quotes, 3), prices)], chosen, report), failures=failures)


def _fetch_all(
    symbols: list[str], first: dt.date, last: dt.date, on_progress: Callable[[int, int, str], object] | None
) -> tuple[dict[str, _Quotes], dict[str, str]]:
    quotes, failures, outage = {}, {}, ""
    for done, symbol in enumerate(symbols, 1):
        key = (symbol, first, last)
        with _lock:
            _expire()
            if key not in _cache and not outage:
                try:
                    _cache[key] = _fetch(*key)
                except _Failure as failure:
                    failures[symbol] = str(failure)
                    outage = str(failure) if failure.general else ""
            if key in _cache:
                quotes[symbol] = _cache[key]
            else:
                failures.setdefault(symbol, outage)
        if on_progress:
            on_progress(done, len(symbols), symbol)
    return quotes, failures


def _expire() -> None:
    """Drop the oldest entries while they are stale or too many."""
    for key, found in list(_cache.items()):
        if time.monotonic() - found.fetched < CACHE_SECONDS and len(_cache) <= 2 * LIMITS["tickers"]:
            break
        del _cache[key]


def _fetch(symbol: str, first: dt.date, last: dt.date) -> _Quotes:
    if not _SYMBOL.fullmatch(symbol):
        raise _Failure("This is not a ticker. Yahoo's look like AAPL, BRK-B, 0700.HK, ^GSPC or EURUSD=X.")
    import yfinance

    # yfinance's own cache never expires and keeps bad replies, which would defeat a retry.
    yfinance.data.YfData.cache_get.cache_clear()
    debug = yfinance.config.debug
    hidden, debug.hide_exceptions = debug.hide_exceptions, False
    empty = _Failure(f"Yahoo has no prices from {first} to {last}. Try other dates.")
    try:
        ticker = yfinance.Ticker(symbol)
        history = ticker.history(
            start=str(first), end=str(last + dt.timedelta(days=1)), auto_adjust=True, actions=False
        )
        about = (
            {key: ticker.history_metadata.get(key) for key in ("currency", "instrumentType")}
            if len(history)
            else {}
        )
    except yfinance.exceptions.YFPricesMissingError as error:
        raise empty from error
    except Exception as error:
        raise _explain(error) from error
    finally:
        debug.hide_exceptions = hidden
    if history.empty:
        raise empty
    offset = history.index[-1].utcoffset().total_seconds() / 3600
    closes = history["Close"].dropna().tz_localize(None)
    closes = closes.set_axis(closes.index.normalize()).groupby(level=0).last().loc[str(first) : str(last)]
    if closes.empty:
        raise empty
    local_close = 24 if about["instrumentType"] in ("CRYPTOCURRENCY", "CURRENCY") else 16
    return _Quotes(closes, about["currency"] or "", local_close - offset, time.monotonic())


def _explain(error: Exception) -> _Failure:
    from yfinance import exceptions

    if isinstance(error, exceptions.YFRateLimitError):
        return _Failure(
            "Yahoo is limiting requests (rate limit). Wait and retry, or upload a file.", general=True
        )
    status = getattr(getattr(error, "response", None), "status_code", 0)
    if isinstance(error, exceptions.YFTickerMissingError) or status == 404:
        return _Failure(
            "Yahoo does not know this ticker, or it is delisted. "
            "Check the spelling and the exchange suffix, as in BP.L."
        )
    if type(error).__name__ == "JSONDecodeError" or isinstance(error, exceptions.YFDataException):
        return _Failure(
            "The reply was a web page (HTML), not prices. Yahoo may be down, "
            "or the network may want a login. Retry later.",
            general=True,
        )
    if status >= 400:
        return _Failure(f"Yahoo answered with HTTP error {status}. Retry later.")
    if isinstance(error, OSError):
        return _Failure(
            "Yahoo could not be reached. Check the network connection and retry, or upload a file.",
            general=True,
        )
    return _Failure(
        f"Yahoo's reply could not be read ({type(error).__name__}: {error}). Updating yfinance may help."
    )


def _note_mismatches(quotes: dict[str, _Quotes], options: LoadOptions, report: Report) -> None:
    # Pence, South African cents and agorot give the same returns as their currencies.
    whole = {"GBp": "GBP", "ZAc": "ZAR", "ILA": "ILS"}
    currencies: dict[str, list[str]] = {}
    for symbol, found in quotes.items():
        if found.currency:
            currencies.setdefault(whole.get(found.currency, found.currency), []).append(symbol)
    if len(currencies) > 1:
        groups = "; ".join(
            f"{currency} for {listing(symbols, 3)}" for currency, symbols in currencies.items()
        )
        report.note(
            f"Mixed currencies: {groups}. Each return is in its own currency, without exchange-rate risk.",
            code="mixed_currencies",
            level="warning",
        )
    early, *_, late = sorted([*quotes, *quotes], key=lambda symbol: quotes[symbol].closing_hour)
    hours = quotes[late].closing_hour - quotes[early].closing_hour
    if hours >= 3 and options.frequency in ("auto", "daily"):
        report.note(
            f"The markets of {early} and {late} close about {hours:.0f} hours apart, "
            f"so daily returns understate "
            "their correlation. Set frequency to weekly to avoid most of that.",
            code="markets_close_apart",
            level="warning",
            option="frequency",
            choices=["weekly"],
        )
