"""From a list of tickers to a `Dataset`, in one currency if that is asked for."""

import re
import time
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Unpack

import pandas as pd

from cpce_core.data.building import build
from cpce_core.data.dataset import Dataset
from cpce_core.data.limits import LIMITS, check_size
from cpce_core.data.options import Day, LoadKeywords, LoadOptions, document_options
from cpce_core.data.report import Report, listing
from cpce_core.data.stale import without_stale
from cpce_core.data.table import Table
from cpce_core.data.yahoo import Cache, Download, Quotes
from cpce_core.errors import InputError

CACHE_SECONDS = 900
DEFAULT_YEARS = 3
_HUNDREDTHS = {"GBp": "GBP", "GBX": "GBP", "ZAc": "ZAR", "ILA": "ILS", "USX": "USD"}
"""Pence, cents and agorot give the same returns as their currencies."""
_OLDEST_RATE = pd.Timedelta(days=4)
_cache: Cache = {}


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
def load_tickers(  # type: ignore[misc]
    tickers: str | Sequence[str],
    start: Day | None = None,
    end: Day | None = None,
    *,
    on_progress: Callable[[int, int, str], object] | None = None,
    # start and end are options too, but may be given by position.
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

    base = (chosen.currency or "").strip().upper()
    if base and not re.fullmatch("[A-Z]{3}", base):
        raise InputError(
            f"{chosen.currency!r} is not a currency. Give three letters, such as USD.", option="currency"
        )

    _expire()
    download, report = Download(first.date(), last.date(), _cache), Report()
    quotes, failures = download.fetch_all(symbols, on_progress)
    closes = {symbol: found.closes for symbol, found in quotes.items()}
    if base and quotes:
        closes = _converted(quotes, base, download, chosen, failures, report)
    reasons = [
        f"{listing([symbol for symbol in failures if failures[symbol] == reason], 30)}: {reason}"
        for reason in dict.fromkeys(failures.values())
    ]
    if not closes:
        raise InputError(
            f"No prices were fetched. {' '.join(reasons)}", option="currency" if quotes else None
        )
    for reason in reasons:
        report.note(f"Left out {reason}", code="ticker_failed", level="warning")
    report.note(
        "Daily closes from Yahoo Finance, adjusted for splits and dividends, on each exchange's local date.",
        code="source",
    )
    quotes = {symbol: quotes[symbol] for symbol in closes}
    if trading := [symbol for symbol, found in quotes.items() if found.unfinished]:
        report.note(
            f"Today's price is not a close yet, and was left out: {listing(trading)}.", code="unfinished_bar"
        )
    if not base:
        _note_currencies(quotes, report)
    _note_closing_hours(quotes, chosen, report)
    table = Table(listing(closes, 3), pd.concat(closes, axis=1, sort=True))
    return replace(build([table], replace(chosen, currency=None), report), failures=failures)


def _expire() -> None:
    """Drop the oldest entries while they are stale or too many."""
    for key, found in _cache.copy().items():
        if time.monotonic() - found.fetched < CACHE_SECONDS and len(_cache) <= LIMITS["tickers"]:
            break
        _cache.pop(key, None)


def _currency(quotes: Quotes) -> str:
    return _HUNDREDTHS.get(quotes.currency, quotes.currency)


def _converted(
    quotes: dict[str, Quotes],
    base: str,
    download: Download,
    options: LoadOptions,
    failures: dict[str, str],
    report: Report,
) -> dict[str, pd.Series]:
    """Closes in the base currency. A ticker that cannot be converted joins `failures`."""
    pairs = {
        symbol: f"{_currency(found)}{base}=X"
        for symbol, found in quotes.items()
        if _currency(found) not in ("", base)
    }
    rates, missing = download.fetch_all(list(dict.fromkeys(pairs.values()))) if pairs else ({}, {})
    # A dead price would move with the exchange rate, so it must be found first.
    local = pd.concat({symbol: found.closes for symbol, found in quotes.items()}, axis=1, sort=True)
    fresh = without_stale(local[list(pairs)], "prices", options, report)
    closes = {}
    for symbol, found in quotes.items():
        unit, pair = 0.01 if found.currency in _HUNDREDTHS else 1.0, pairs.get(symbol)
        if not found.currency:
            failures[symbol] = f"Yahoo does not give its currency, so it cannot be converted to {base}."
        elif pair in missing:
            failures[symbol] = f"Its exchange rate, {pair}, could not be fetched. {missing[pair]}"
        elif pair:
            rate = rates[pair].closes.reindex(found.closes.index, method="ffill", tolerance=_OLDEST_RATE)
            closes[symbol] = fresh[symbol].reindex(found.closes.index) * rate * unit
        else:
            closes[symbol] = found.closes * unit
    report.resolved["currency"] = base
    if rates:
        text = f"Prices were converted to {base} at Yahoo's daily rates: {listing(rates)}."
        report.note(text, code="currency_converted", option="currency")
    return closes


def _note_currencies(quotes: dict[str, Quotes], report: Report) -> None:
    currencies: dict[str, list[str]] = {}
    for symbol, found in quotes.items():
        if found.currency:
            currencies.setdefault(_currency(found), []).append(symbol)
    if len(currencies) > 1:
        groups = "; ".join(
            f"{currency} for {listing(symbols, 3)}" for currency, symbols in currencies.items()
        )
        report.note(
            f"Mixed currencies: {groups}. Each return is in its own currency, so the matrix leaves out an "
            "investor's exchange-rate risk. Set currency to convert them all.",
            code="mixed_currencies",
            level="warning",
            option="currency",
            choices=list(currencies),
        )


def _note_closing_hours(quotes: dict[str, Quotes], options: LoadOptions, report: Report) -> None:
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
