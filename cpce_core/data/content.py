"""Tell prices from returns, and fractions from percentages."""

import numpy as np
import pandas as pd

from cpce_core.arrays import Floats
from cpce_core.data.calendars import periods_per_year
from cpce_core.data.options import LoadOptions
from cpce_core.data.report import Report, listing
from cpce_core.data.table import Table
from cpce_core.errors import InputError

_SAMPLE = 2000


def history_kind(table: Table, options: LoadOptions, report: Report) -> str:
    """ "prices" or "returns", for a table in date order."""
    if options.kind in ("prices", "returns"):
        return options.kind
    if not isinstance(table.frame.index, pd.DatetimeIndex):
        raise _ask_kind(f"{table.name} has no column of dates and is not a square matrix")
    kind = table.kind or _guess_kind(table)
    report.guess("kind", kind, f"Read as {kind}.")
    return kind


def _ask_kind(cause: str) -> InputError:
    return InputError(
        f"{cause}. Set kind to prices or returns.", option="kind", choices=["prices", "returns"]
    )


def _columns(frame: pd.DataFrame) -> list[tuple[str, Floats]]:
    """The latest values of each column that moves at all."""
    known = (column[np.isfinite(column)][-_SAMPLE:] for column in frame.to_numpy().T)
    return [(label, x) for label, x in zip(frame.columns, known, strict=True) if len(x) > 1 and np.ptp(x) > 0]


def _roughness(x: Floats) -> float:
    """About √2 for independent draws, and near zero for a random walk."""
    return float(np.abs(np.diff(x)).mean() / np.abs(x - x.mean()).mean())


def _guess_kind(table: Table) -> str:
    columns = _columns(table.frame)
    if not columns:
        return "prices"
    size = {label: float(np.abs(x).mean()) for label, x in columns}
    rough = {label for label, x in columns if _roughness(x) > 0.9 or len(x) < 12}
    signed = [label for label, x in columns if (x < 0).mean() > 0.1 and (x < 0).sum() >= min(2, len(x) // 4)]
    # A few bad prints below zero do not turn a price series into returns.
    centred = {label for label, x in columns if np.median(x) < 4.5 * np.median(np.abs(x - np.median(x)))}
    returns = [label for label in signed if label in rough and label in centred]
    if returns:
        # A cash rate is smooth and positive too, but no larger than the returns beside it.
        ceiling = 5 * max(size[label] for label in returns)
        if prices := [label for label in size if size[label] > ceiling and label not in centred]:
            raise _ask_kind(
                f"In {table.name}, {listing(prices, 3)} look like prices but {listing(returns, 3)} like "
                f"returns. "
                "If it holds both, choose the assets to keep"
            )
        return "returns"
    if table.percent >= size.keys():
        if rough >= size.keys():
            return "returns"
        raise _ask_kind(
            f"{table.name} holds percentages that drift like yields (read those as prices, with differences)"
        )
    if rough >= size.keys():
        if all(x.max() < 0.3 and x.std() > 0.25 * abs(x.mean()) for _, x in columns):
            raise _ask_kind(
                f"The numbers in {table.name} are small and jumpy like returns, but hardly ever negative"
            )
        if all(len(x) >= 30 and abs(np.median(x) - 1) < 0.03 and _roughness(x) > 1.2 for _, x in columns):
            raise _ask_kind(f"{table.name} looks like gross returns, from which 1 must be subtracted first")
    return "prices"


def as_fractions(table: Table, options: LoadOptions, report: Report) -> pd.DataFrame:
    """The returns of a table, divided by 100 where they are percentages without a sign."""
    frame = table.frame
    bare = ~frame.columns.isin(table.percent)
    if not bare.all():
        report.guess("units", "percent", "Returns with a percent sign were divided by 100.")
    if not bare.any() or options.units == "fraction":
        return frame
    units = options.units
    if units == "auto":
        units = (
            "fraction"
            if options.return_type == "difference"
            else _guess_units(table.name, frame.loc[:, bare])
        )
        reading = "percentages: 1" if units == "percent" else "fractions: 0.01"
        report.guess(
            "units",
            units,
            f"The returns were read as {reading} means 1%.",
        )
    return frame / np.where(bare, 100.0, 1.0) if units == "percent" else frame


def _guess_units(name: str, frame: pd.DataFrame) -> str:
    columns = [x for _, x in _columns(frame)]
    if not columns:
        return "fraction"
    spread = float(np.median([x.std() for x in columns]))
    # Undated returns could be daily or monthly, so the doubtful band is set for the longer period.
    yearly = spread * np.sqrt(periods_per_year(frame.index) or 40)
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
