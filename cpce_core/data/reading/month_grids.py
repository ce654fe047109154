"""Find and read a factsheet's table: a row for each year and a column for each month."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from cpce_core.data.options import LoadOptions
from cpce_core.data.reading.dates import month_number
from cpce_core.data.reading.grid import Grid
from cpce_core.data.reading.headers import file_stem
from cpce_core.data.reading.numbers import BLANK, NUMBER, TEXT
from cpce_core.data.reading.vocabulary import fold
from cpce_core.data.report import Report, listing
from cpce_core.data.table import Table
from cpce_core.errors import InputError


@dataclass(frozen=True, eq=False)
class MonthGrid:
    top: int
    months: dict[int, int]
    """The month, from 1 to 12, of each column."""
    year_column: int
    rows: np.ndarray
    years: np.ndarray

    @property
    def bottom(self) -> int:
        return int(self.rows[-1])


def find_month_grid(grid: Grid) -> MonthGrid | None:
    counts = (grid.types[:60] != BLANK).sum(axis=1)
    for top in np.flatnonzero((counts >= 12) & (counts <= 30)).tolist():
        headed = np.flatnonzero(grid.types[top] != BLANK).tolist()
        titles = grid.labels(top, headed)
        numbered = fold(titles[0]) == "year"
        found = [int(t) if numbered and t.isdecimal() else month_number(t) for t in titles]
        months = {column: month for column, month in zip(headed, found, strict=True) if month}
        if sorted(months.values()) == list(range(1, 13)):
            others = [column for column in range(len(grid.types[top])) if column not in months]
            return next(filter(None, (_under(grid, top, months, column) for column in others)), None)
    return None


def _under(grid: Grid, top: int, months: dict[int, int], year_column: int) -> MonthGrid | None:
    """The rows under the months as far as the next header. A blank year is that of the row above."""
    types = grid.types[top + 1 :, list(months)]
    headers = np.flatnonzero((types == TEXT).all(axis=1))
    rows = top + 1 + np.flatnonzero((types[: headers[0] if len(headers) else None] >= NUMBER).any(axis=1))
    years = pd.Series(grid.values[rows, year_column])
    named = (grid.types[rows, : min(months)] == TEXT).any(axis=1) & (grid.types[rows, year_column] == BLANK)
    years = years.mask(named, years.ffill())
    dated = (years.between(1700, 2200) & (years % 1 == 0)).to_numpy()
    if 2 * dated.sum() <= len(rows):
        return None
    return MonthGrid(top, months, year_column, rows[dated], years[dated].to_numpy(dtype=int))


def read_month_grid(grid: Grid, found: MonthGrid, options: LoadOptions, report: Report) -> Table:
    rows, columns = found.rows, list(found.months)
    grid.mark("dates", [found.top], columns)
    grid.mark("dates", rows, [found.year_column])
    assets = pd.Series(file_stem(grid.name), range(len(rows)))
    beside = [c for c in range(min(columns)) if (grid.types[rows, c] == TEXT).any()]
    if beside:
        grid.mark("names", rows, beside[:1])
        assets = pd.Series(grid.labels(rows, beside[0])).replace("", None).ffill().fillna(assets)
    index = pd.MultiIndex.from_arrays([assets, found.years])
    if index.has_duplicates:
        k = int(index.duplicated().argmax())
        raise InputError(
            f"{grid.name}: the year {found.years[k]} comes again in cell "
            f"{grid.address(rows[k], found.year_column)}. Name each row's asset, or set cell_range.",
            option="cell_range",
        )
    values = pd.DataFrame(grid.numbers(rows, columns, options, report), index, list(found.months.values()))
    frame = values.stack().unstack(0).dropna(how="all")[assets.unique()]
    frame.index = pd.DatetimeIndex([pd.Timestamp(*month, 1) + pd.offsets.MonthEnd() for month in frame.index])
    others = np.setdiff1d(np.flatnonzero((grid.types[rows] >= NUMBER).any(axis=0)), columns)
    titles = [grid.text(found.top, c) or grid.column_name(c) for c in others if c != found.year_column]
    report.note(
        "Read as months within years." + f" Left out: {listing(titles)}." * bool(titles), code="month_grid"
    )
    signed = frame.columns if grid.in_percent(rows, columns).any() else []
    return Table(grid.name, frame, percent=frozenset(signed))
