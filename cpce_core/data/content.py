"""Tell prices from returns, and fractions from percentages."""

import re
from dataclasses import replace

import numpy as np
import pandas as pd

from cpce_core.arrays import Floats
from cpce_core.data.calendars import periods_per_year
from cpce_core.data.options import LoadOptions
from cpce_core.data.per_file import with_own_options
from cpce_core.data.report import Report, listing
from cpce_core.data.table import Table
from cpce_core.errors import InputError

_SAMPLE = 2000
_TENOR = re.compile(
    r"(?<![\d.])\d{1,2}(\.5)?[ _-]?(m|mo|mos|months?|y|yr|yrs|years?|w|wk|weeks?|年)(?![a-z])|"
    r"^dgs\d|^sveny\d|(?<!high.)\byields?\b",
    re.IGNORECASE,
)
_FUND = re.compile(r"\b(etf|fund|acc|dist|futures?)\b", re.IGNORECASE)


@with_own_options
def of_one_kind(table: Table, options: LoadOptions, report: Report) -> Table:
    """Where levels stand beside returns and `kind` says which to read, the table without the others."""
    if table.is_matrix or options.kind not in ("prices", "returns") or options.assets is not None:
        return table
    returns, levels = _returns_and_levels(table.frame.mask(table.frame.isin((-99.99, -999))))
    if not levels or (options.kind, options.return_type) == ("prices", "difference"):
        return table
    others, what = (returns, "returns") if options.kind == "prices" else (levels, "levels")
    report.note(
        f"Left out of {table.name}, as they look like {what} and not {options.kind}: {listing(others)}. "
        "To keep them all the same, set assets.",
        code="other_kind_left_out",
        level="warning",
    )
    return replace(table, frame=table.frame.drop(columns=others))


@with_own_options
def history_kind(table: Table, options: LoadOptions, report: Report) -> str:
    """ "prices" or "returns", for a table in date order."""
    kind = options.kind
    if kind not in ("prices", "returns"):
        if not isinstance(table.frame.index, pd.DatetimeIndex):
            raise _ask_kind(f"{table.name} has no column of dates and is not a square matrix")
        kind = table.kind or _guess_kind(table, options)
        report.guess("kind", kind, f"Read as {kind}.")
    if kind == "prices":
        _note_yields(table, options, report)
        if options.units != "auto":
            report.note("Not applied, as the data is prices: units.", code="options_not_applied")
    return kind


def _ask_kind(cause: str, *choices: str) -> InputError:
    choices = choices or ("prices", "returns")
    return InputError(f"{cause}. Set kind to {' or '.join(choices)}.", option="kind", choices=choices)


def _note_yields(table: Table, options: LoadOptions, report: Report) -> None:
    """Yields drift as prices do, so only their headers and their size give them away."""
    named = [label for label in table.frame.columns if _TENOR.search(label) and not _FUND.search(label)]
    yields = [
        label
        for label, x in _columns(table.frame.loc[:, table.frame.columns.isin(named)])
        if np.abs(x).max() < 25
    ]
    # Among other assets, one tenor alone is more likely a name, such as 3M.
    if options.return_type != "difference" and len(yields) >= min(2, table.frame.shape[1]):
        report.note(
            f"{listing(yields, 3)} look like yields, but were read as prices, so a move from 1% to 2% counts "
            'as a return of 100%. For changes in yield, set return_type="difference".',
            code="yields_as_prices",
            level="warning",
            option="return_type",
            choices=["difference"],
        )


def _columns(frame: pd.DataFrame) -> list[tuple[str, Floats]]:
    """The latest values of each column that moves at all."""
    known = (column[np.isfinite(column)][-_SAMPLE:] for column in frame.to_numpy().T)
    return [(label, x) for label, x in zip(frame.columns, known, strict=True) if len(x) > 1 and np.ptp(x) > 0]


def _roughness(x: Floats) -> float:
    """About √2 for independent draws, and near zero for a random walk."""
    return float(np.abs(np.diff(x)).mean() / np.abs(x - x.mean()).mean())


def _is_rough(x: Floats) -> bool:
    return _roughness(x) > 0.9 or len(x) < 12


def _returns_and_levels(frame: pd.DataFrame) -> tuple[list[str], list[str]]:
    """The columns that jump around zero and, if there are any, those that are levels beside them."""
    columns = _columns(frame)
    size = {label: float(np.abs(x).mean()) for label, x in columns}
    signed = [
        (name, x) for name, x in columns if (x < 0).mean() > 0.1 and (x < 0).sum() >= min(2, len(x) // 4)
    ]
    # A few bad prints below zero do not turn a price series into returns.
    returns = [label for label, x in signed if _is_rough(x) and _is_centred(x)]
    if not returns:
        return [], []
    # A cash rate is smooth and positive too, but no larger than the returns beside it.
    ceiling = 5 * max(size[label] for label in returns)
    return returns, [
        label for label, x in columns if size[label] > ceiling and not (_is_centred(x) and _is_rough(x))
    ]


def _is_centred(x: Floats) -> bool:
    return bool(np.median(x) < 4.5 * np.median(np.abs(x - np.median(x))))


def _is_gross(columns: list[tuple[str, Floats]]) -> bool:
    """Whether returns are written as 1.02 for 2%."""
    return bool(columns) and all(
        len(x) >= 30 and abs(np.median(x) - 1) < 0.03 and x.min() > 0 and _roughness(x) > 1.2
        for _, x in columns
    )


def _guess_kind(table: Table, options: LoadOptions) -> str:
    columns = _columns(table.frame)
    if not columns:
        return "prices"
    returns, levels = _returns_and_levels(table.frame)
    if levels:
        raise _ask_kind(
            f"In {table.name}, {listing(levels, 3)} look like prices but {listing(returns, 3)} like returns. "
            "Only one sort can be read: set assets to those to keep, or say which"
        )
    rough = all(_is_rough(x) for _, x in columns)
    in_percent = table.percent >= {label for label, _ in columns}
    if returns or (in_percent and rough):
        return "returns"
    if in_percent and options.return_type != "difference":
        raise InputError(
            f"{table.name} holds percentages that drift like yields. For their changes, set "
            'return_type="difference". If they are returns, set kind="returns".',
            option="return_type",
            choices=["difference"],
        )
    if rough and all(x.max() < 0.3 and x.std() > 0.25 * abs(x.mean()) for _, x in columns):
        raise _ask_kind(
            f"The numbers in {table.name} are small and jumpy like returns, but hardly ever negative"
        )
    if _is_gross(columns):
        raise _ask_kind(f"{table.name} looks like gross returns, where 1.02 means 2%, or like pegged prices")
    return "prices"


@with_own_options
def as_fractions(table: Table, options: LoadOptions, report: Report) -> pd.DataFrame:
    """The returns of a table, divided by 100 where they are percentages without a sign."""
    frame = table.frame
    bare = ~frame.columns.isin(table.percent)
    if not bare.all():
        report.guess("units", "percent", "Returns with a percent sign were divided by 100.")
    columns = _columns(frame.loc[:, bare])
    if _is_gross(columns) and options.units != "percent":
        report.note("The returns are gross, so 1 was subtracted from each.", code="gross_returns")
        return frame - bare.astype(float)
    if not bare.any() or options.units == "fraction":
        return frame
    units = options.units
    if units == "auto" and options.return_type == "difference":
        units = "fraction"
    if units in ("auto", "by-column") and (large := _in_percent_among_fractions(columns, frame.index)):
        small = [label for label, _ in columns if label not in large]
        if units == "auto":
            raise InputError(
                f"In {table.name}, {listing(large, 3)} look like percentages but {listing(small, 3)} like "
                'fractions. If so, set units="by-column". If all are percentages, set units="percent".',
                option="units",
                choices=["by-column"],
            )
        report.guess("units", units, f"Read as percentages: {listing(large)}. The others are fractions.")
        return frame / np.where(frame.columns.isin(large), 100.0, 1.0)
    if units in ("auto", "by-column"):
        units = _guess_units(table.name, [x for _, x in columns], frame.index)
    if options.units != "percent":
        reading = "percentages: 1" if units == "percent" else "fractions: 0.01"
        report.guess("units", units, f"The returns were read as {reading} means 1%.")
    return frame / np.where(bare, 100.0, 1.0) if units == "percent" else frame


def _in_percent_among_fractions(columns: list[tuple[str, Floats]], index: pd.Index) -> list[str]:
    """The columns too wild to be fractions, where a wide gap parts them from calmer risky ones."""
    year = np.sqrt(periods_per_year(index) or 40)
    # The spread is taken from the quartiles, so that one bad print does not make a column wild.
    spreads = {label: year * np.subtract(*np.percentile(x, [75, 25])) / 1.35 for label, x in columns}
    # Cash is calm in any unit, but is seldom negative.
    risky = [label for label, x in columns if len(x) >= 12 and (x < 0).mean() > 0.2 and _is_rough(x)]
    ordered = np.sort([spreads[label] for label in risky if spreads[label] > 0])
    if len(ordered) < 2:
        return []
    k = int(np.argmax(ordered[1:] / ordered[:-1]))
    low, high = ordered[k : k + 2]
    if high < 12 * low or high < 2.5 or low > 0.7:
        return []
    return [label for label, spread in spreads.items() if spread > np.sqrt(low * high)]


def _guess_units(name: str, columns: list[Floats], index: pd.Index) -> str:
    if not columns:
        return "fraction"
    spread = float(np.median([x.std() for x in columns]))
    # Undated returns could be daily or monthly, so the doubtful band is set for the longer period.
    yearly = spread * np.sqrt(periods_per_year(index) or 40)
    ruinous = np.mean([(x < -1).mean() for x in columns])
    if yearly > 3 or ruinous > 0.01:
        return "percent"
    if yearly < 1.6:
        return "fraction"
    raise InputError(
        f"The returns in {name} typically move by {spread:.2g} a period, "
        f"which is very wild for fractions and very "
        "calm for percentages. Set units to fraction or percent.",
        option="units",
        choices=["fraction", "percent"],
    )
