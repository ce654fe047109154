"""Every guess that the reader makes, as an option that overrides it."""

import datetime as dt
import difflib
import math
import re
import textwrap
from collections.abc import Mapping, Sequence
from dataclasses import Field, dataclass, field, fields
from numbers import Real
from typing import Any, Literal, TypedDict, TypeVar

import pandas as pd

from cpce_core.classical.estimates import ESTIMATES
from cpce_core.errors import InputError

KINDS = ("prices", "returns", "covariance", "correlation")
SEPARATORS = {"comma": ",", "semicolon": ";", "tab": "\t", "pipe": "|", "space": " "}
Day = str | dt.date
Documented = TypeVar("Documented")


def _about(group: str, text: str, **more: object) -> dict[str, object]:
    return {"group": group, "help": text, **more}


def _choice(group: str, text: str, *choices: str) -> Any:
    return field(default=choices[0], metadata=_about(group, text, choices=choices))


def _value(group: str, text: str, kind: type, default: object = None, **extra: object) -> Any:
    return field(default=default, metadata=_about(group, text, type=kind, **extra))


@dataclass(frozen=True)
class LoadOptions:
    """The keywords of `load`, `load_tickers`, `load_sample` and `as_dataset`.

    None and "auto" leave the choice to the reader. A field's metadata holds `help`, `group` ("file",
    "cells", "content", "returns", "estimate" or "merging") and either `choices` or `type`, which converts
    typed text. Numbers have `min`, and some `max`.

    Parameters
    ----------
    {options}

    Examples
    --------
    >>> cpce.data.LoadOptions(frequency="weekly").frequency
    'weekly'
    """

    sheet: str | Sequence[str] | None = _value(
        "file", "The workbook sheet to read, by name; or several, separated by commas.", str
    )
    cell_range: str | None = _value("file", "The cells to read, headers included, such as A3:U63.", str)
    encoding: str | None = _value("file", "The text encoding, such as utf-8, cp1252 or shift_jis.", str)
    separator: str = _choice("file", "What separates the columns of a text file.", "auto", *SEPARATORS)
    decimal: str = _choice("file", "The decimal mark.", "auto", ".", ",")
    date_order: str = _choice(
        "file", "How to read a date such as 01/02/03.", "auto", "day-first", "month-first", "year-first"
    )
    price_field: str | None = _value(
        "file",
        "The column to use where an asset has several prices or volatilities. By default the adjusted close.",
        str,
    )
    bad_cells: str = _choice(
        "file", "Where text stands in place of a number: stop, or leave a gap.", "stop", "gap"
    )

    kind: str = _choice("content", "What the numbers are.", "auto", *KINDS)
    units: str = _choice(
        "content",
        "Whether one percent is written 0.01 (fraction) or 1 (percent), or differs by column.",
        "auto",
        "fraction",
        "percent",
        "by-column",
    )
    assets: str | Sequence[str] | None = _value("content", "The assets to keep, separated by commas.", str)
    start: Day | None = field(
        default=None, metadata=_about("content", "The first date to use, as YYYY-MM-DD.", type=str)
    )
    end: Day | None = field(
        default=None, metadata=_about("content", "The last date to use, as YYYY-MM-DD.", type=str)
    )

    return_type: str = _choice(
        "returns",
        "The returns to compute from prices, or those that the file holds. "
        "Differences suit yields and spreads.",
        "simple",
        "log",
        "difference",
    )
    frequency: str = _choice(
        "returns", "The period of a return.", "auto", "daily", "weekly", "monthly", "quarterly", "yearly"
    )
    periods_per_year: float | None = _value(
        "returns", "The number of periods in a year, used when annualising.", float, min=0.01
    )
    jumps: str = _choice(
        "returns",
        "Where a price jumps 100-fold, as between pence and pounds: rescale, leave a gap, or keep it.",
        "rescale",
        "gap",
        "keep",
    )
    duplicate_dates: str = _choice(
        "returns", "Which row to keep where a date repeats with other values.", "auto", "last", "first"
    )

    estimate: str = _choice("estimate", "The classical estimate that the circuit learns.", *ESTIMATES)
    shrinkage: float = _value(
        "estimate", "The weight of the target in linear shrinkage.", float, 0.1, min=0.0, max=1.0
    )
    half_life: float = _value(
        "estimate", "The half-life of the exponential estimate, in periods.", float, 60.0, min=1.0
    )
    min_overlap: int | None = _value(
        "estimate",
        "Pairs that share fewer returns count as unknown. By default 20, or half of a short history.",
        int,
        min=2,
    )

    name_cells: str | None = _value("cells", "The cells that name the assets, such as A2:A20.", str)
    number_cells: str | None = _value(
        "cells", "The cells of the matrix, prices or returns, without headers, such as B2:T20.", str
    )
    date_cells: str | None = _value("cells", "The cells that hold the dates, such as A2:A500.", str)
    volatility_cells: str | None = _value(
        "cells", "The volatilities that go with a correlation matrix, such as U2:U20; or none.", str
    )
    diagonal: str = _choice(
        "file",
        "What stands on a matrix's diagonal. It is absent from a triangle that starts one cell off it.",
        "auto",
        "variances",
        "volatilities",
        "absent",
    )
    unmatched: str = _choice(
        "file",
        "Where a name is on one axis of a matrix only: keep it as an asset, or leave it out.",
        "auto",
        "keep",
        "drop",
    )
    per_file: str | Mapping[str, Mapping[str, Any]] | None = field(
        default=None,
        metadata=_about(
            "file",
            "Options for one of several files, such as a.csv:units=percent; b.xlsx:sheet=Prices.",
            type=str,
        ),
    )

    exclude: str | Sequence[str] | None = _value(
        "content", "The assets to leave out, separated by commas.", str
    )
    stale: str = _choice(
        "returns",
        "Where a price stands still, as after a delisting or when filled forward: leave a gap, or keep it.",
        "gap",
        "keep",
    )
    smoothed: str = _choice(
        "returns",
        "Where returns look smoothed, as appraisals are: keep or unsmooth them.",
        "keep",
        "unsmooth",
    )
    stamps: str = _choice(
        "returns",
        "Move daily bars stamped on the evening before to their own day, or keep them.",
        "auto",
        "keep",
    )
    currency: str | None = _value(
        "returns", "For tickers, the currency to convert all prices to, such as USD.", str
    )
    volatility: str = _choice(
        "estimate",
        "The volatility of a short history: estimated jointly with the longer ones, or from its own returns.",
        "auto",
        "own",
    )

    conflicts: str = _choice(
        "merging",
        "Where merged sources give different figures: ask, let one win, or average.",
        "ask",
        "first",
        "last",
        "mean",
    )
    same_assets: str | Mapping[str, str] | None = field(
        default=None,
        metadata=_about(
            "merging",
            "Names in different sources that mean one asset, such as US Eq=US Equity; Au=Gold.",
            type=str,
        ),
    )
    volatilities: Any = field(
        default=None,
        metadata=_about(
            "merging",
            "Volatilities for a correlation matrix: a file, pasted cells or a mapping by asset; or none.",
            type=str,
        ),
    )
    matrix_period: str = _choice(
        "merging",
        "Beside a history, whether a matrix's volatilities are annual or for the history's period.",
        "ask",
        "annual",
        "same",
    )

    def __post_init__(self) -> None:
        names = {mark: name for name, mark in SEPARATORS.items()}
        object.__setattr__(self, "separator", names.get(self.separator, self.separator))
        for option in fields(self):
            value = getattr(self, option.name)
            if value is None or (isinstance(value, str) and not value):
                object.__setattr__(self, option.name, option.default)
            else:
                _check(option, value)
        first, last = self.period
        if first is not None and last is not None and first > last:
            raise InputError(
                f"The start, {first:%Y-%m-%d}, is after the end, {last:%Y-%m-%d}.", option="start"
            )

    @classmethod
    def from_keywords(cls, keywords: Mapping[str, Any]) -> "LoadOptions":
        """Like the constructor, but a misspelt keyword is an `InputError`."""
        names = [option.name for option in fields(cls)]
        for keyword in keywords.keys() - set(names):
            close = difflib.get_close_matches(keyword, names, n=1)
            hint = f"Did you mean {close[0]}?" if close else f"The options are {', '.join(names)}."
            raise InputError(f"Unknown option {keyword!r}. {hint}")
        return cls(**keywords)

    @property
    def period(self) -> tuple[pd.Timestamp | None, pd.Timestamp | None]:
        """The first and the last day. A bare year or month counts in full."""
        return _day(self.start, "start"), _day(self.end, "end")


class LoadKeywords(TypedDict, total=False):
    """The fields of `LoadOptions` as keywords, for editors and type checkers. A test keeps the two alike."""

    sheet: str | Sequence[str] | None
    cell_range: str | None
    encoding: str | None
    separator: Literal["auto", "comma", "semicolon", "tab", "pipe", "space"]
    decimal: Literal["auto", ".", ","]
    date_order: Literal["auto", "day-first", "month-first", "year-first"]
    price_field: str | None
    bad_cells: Literal["stop", "gap"]
    kind: Literal["auto", "prices", "returns", "covariance", "correlation"]
    units: Literal["auto", "fraction", "percent", "by-column"]
    assets: str | Sequence[str] | None
    start: Day | None
    end: Day | None
    return_type: Literal["simple", "log", "difference"]
    frequency: Literal["auto", "daily", "weekly", "monthly", "quarterly", "yearly"]
    periods_per_year: float | None
    jumps: Literal["rescale", "gap", "keep"]
    duplicate_dates: Literal["auto", "last", "first"]
    estimate: Literal["sample", "pairwise", "ledoit-wolf", "linear-shrinkage", "exponential"]
    shrinkage: float
    half_life: float
    min_overlap: int | None
    exclude: str | Sequence[str] | None
    stale: Literal["gap", "keep"]
    smoothed: Literal["keep", "unsmooth"]
    stamps: Literal["auto", "keep"]
    currency: str | None
    volatility: Literal["auto", "own"]
    conflicts: Literal["ask", "first", "last", "mean"]
    same_assets: str | Mapping[str, str] | None
    volatilities: Any
    matrix_period: Literal["ask", "annual", "same"]
    name_cells: str | None
    number_cells: str | None
    date_cells: str | None
    volatility_cells: str | None
    diagonal: Literal["auto", "variances", "volatilities", "absent"]
    unmatched: Literal["auto", "keep", "drop"]
    per_file: str | Mapping[str, Mapping[str, Any]] | None


def document_options(documented: Documented) -> Documented:
    """Replace the line `{options}` in a docstring with an entry for each field of `LoadOptions`."""
    entries = []
    for option in fields(LoadOptions):
        about = option.metadata
        kind = (
            f"{{{', '.join(map(repr, about['choices']))}}}" if "choices" in about else about["type"].__name__
        )
        default = "optional" if option.default is None else f"default {option.default!r}"
        entries.append(f"{option.name} : {kind}, {default}")
        entries += textwrap.wrap(about["help"], 96, initial_indent="    ", subsequent_indent="    ")
    documented.__doc__ = re.sub(
        r"^( *)\{options\}$",
        lambda line: textwrap.indent("\n".join(entries), line[1]),
        documented.__doc__ or "",
        flags=re.MULTILINE,
    )
    return documented


document_options(LoadOptions)


def _check(option: Field[Any], value: Any) -> None:
    name, about = option.name, option.metadata
    if "choices" in about and value not in about["choices"]:
        listed = ", ".join(map(repr, about["choices"]))
        raise InputError(
            f"{name} cannot be {value!r}. Choose from {listed}.", option=name, choices=about["choices"]
        )
    if "min" in about:
        low, high = about["min"], about.get("max", math.inf)
        if not (isinstance(value, Real) and math.isfinite(value) and low <= value <= high):
            span = f"of at least {low:g}" if high == math.inf else f"from {low:g} to {high:g}"
            raise InputError(f"{name} must be a number {span}, not {value!r}.", option=name)


def _day(value: Day | None, option: str) -> pd.Timestamp | None:
    if value is None:
        return None
    try:
        if isinstance(value, dt.date):
            return pd.Timestamp(value.year, value.month, value.day)
        if re.match(r"\d{4}($|[-/]\d|\d{4}$)", text := str(value).strip()):
            span = pd.Period(text)
            return (span.end_time if option == "end" else span.start_time).normalize()
    except (ValueError, TypeError):
        pass
    raise InputError(f"The {option} date {value!r} cannot be read. Write it as YYYY-MM-DD.", option=option)
