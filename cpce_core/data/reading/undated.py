"""Read numbers that have neither dates nor names on both axes: a bare matrix, or bare columns of returns."""

import re

import numpy as np
import pandas as pd

from cpce_core.data.options import LoadOptions
from cpce_core.data.reading.grid import Grid
from cpce_core.data.reading.histories import read_panel
from cpce_core.data.reading.names import statistic
from cpce_core.data.reading.numbers import BLANK, MISSING, NUMBER, TEXT
from cpce_core.data.reading.squares import Square, square_by_position
from cpce_core.data.report import Report, counted
from cpce_core.data.table import Table
from cpce_core.errors import InputError


class Run:
    """The longest run of rows with numbers, its columns of numbers, and its header if it has one."""

    def __init__(self, grid: Grid) -> None:
        numeric, filled = grid.types >= NUMBER, (grid.types != BLANK).any(axis=1)
        lines = np.flatnonzero(filled)
        only_gaps = (grid.types == MISSING).any(axis=1) & ~(grid.types == TEXT).any(axis=1)
        body = (numeric.any(axis=1) | only_gaps)[lines]
        runs = np.split(lines, np.flatnonzero(np.diff(body)) + 1)
        rows = max((run for run in runs if numeric[run].any()), key=len)
        if len(rows) < 2:
            raise InputError(
                f"{grid.name} has no table of numbers, only the row {grid.quote(rows)}. "
                "Check the separator and the range."
            )
        if len(rows) > 2 and _numbers_as_header(grid, rows, _number_columns(grid, rows)):
            rows = rows[1:]
        self.rows, self.columns = rows, _number_columns(grid, rows)
        above = lines[lines < rows[0]][-1:].tolist()
        headed = above and 2 * (grid.types[above[0], self.columns] != BLANK).sum() > len(self.columns)
        self.headers: list[int] = above if headed else []
        self.top, self.bottom = int([*self.headers, rows[0]][0]), int(rows[-1])


def _number_columns(grid: Grid, rows: np.ndarray) -> np.ndarray:
    """The first is left out if it is a column of labels, some of which may be numbers."""
    types = grid.types[rows]
    columns = np.flatnonzero((types >= NUMBER).any(axis=0))
    labels = len(columns) > 1 and (types[:, columns[0]] == TEXT).any() and grid.is_whole(rows, columns[0])
    return columns[1:] if labels else columns


def _numbers_as_header(grid: Grid, rows: np.ndarray, columns: np.ndarray) -> bool:
    """Whether the first row holds names such as 1, 2, 3 or 7203, and not values."""
    first, values = grid.types[rows[0], columns], np.abs(grid.values[rows[0], columns])
    distinct = len(set(grid.labels(rows[0], columns))) == len(columns) > 1
    whole_below = all(grid.is_whole(row, columns) for row in rows[1:20])
    counts = values[0] in (0, 1) and (np.diff(values) == 1).all()
    ruler = counts and (len(rows) == len(columns) + 1 or (len(columns) > 2 and not whole_below))
    worded = (first == TEXT).any() and not (grid.types_at(rows[1:], columns) == TEXT).any()
    above = rows[0] > 0 and (grid.types[rows[0] - 1, columns] == TEXT).all()
    codes = (
        distinct and (first == NUMBER).all() and not whole_below and not above and len(rows) != len(columns)
    )
    return grid.is_whole(rows[0], columns) and bool(ruler or worded or (codes and values.min() >= 1000))


def square_in(grid: Grid, run: Run) -> Square | None:
    """The run as a matrix, if it is square once its statistics and its row numbers are set aside."""
    rows, columns = run.rows.tolist(), run.columns.tolist()
    if len(rows) != len(columns):
        titles = grid.labels(run.headers[0], columns) if run.headers else [""] * len(columns)
        columns = [column for column, title in zip(columns, titles, strict=True) if not statistic(title)]
        side = int(run.columns[0]) - 1
        rows = [row for row in rows if side < 0 or not statistic(grid.text(row, side))]
        if len(columns) == len(rows) + 1 and (np.diff(grid.values[rows, columns[0]]) == 1).all():
            columns = columns[1:]
    return square_by_position(grid, rows, columns) if len(rows) == len(columns) > 1 else None


def volatility_list(grid: Grid, options: LoadOptions, report: Report) -> Table | None:
    """Names beside volatilities, down or across the page, to go with a correlation matrix in another file."""
    for view in (grid, grid.transpose()):
        numeric = view.types >= NUMBER
        rows, columns = np.flatnonzero(numeric.any(axis=1)), np.flatnonzero(numeric.any(axis=0))
        worded = np.flatnonzero((view.types[rows] == TEXT).mean(axis=0) > 0.5)
        # A bare matrix may have a column of volatilities too.
        if len(rows) < 2 or not len(worded) or 3 <= len(rows) < len(columns) or len(columns) > 20:
            continue
        titles = view.labels(rows[0] - 1, columns) if rows[0] else [""] * len(columns)
        found = [k for k, title in enumerate(titles) if statistic(title) == "volatility"]
        if not found and len(columns) == len(worded) == 1 and not statistic(titles[0]):
            found = [0]
        side = max(worded.tolist(), key=lambda column: len(set(view.labels(rows, column))))
        names = view.labels(rows, side)
        if len(found) != 1 or not all(names) or (view.values[rows, columns[found[0]]] < 0).any():
            continue
        column, title = columns[found], titles[found[0]] or "volatility"
        view.mark("names", rows, [side])
        frame = pd.DataFrame(view.numbers(rows, column, options, report), names, [title])
        signed = frozenset([title] if view.in_percent(rows, column)[0] else [])
        return Table(grid.name, frame, percent=signed, kind="volatilities")
    return None


def read_undated(grid: Grid, run: Run, options: LoadOptions, report: Report) -> Table:
    rows = run.rows
    if options.kind not in ("prices", "returns"):
        raise _unplaced(grid, run, options)
    report.note(
        "There are no dates, so the rows were taken as consecutive periods, oldest first.", code="no_dates"
    )
    used = np.flatnonzero((grid.types[[*run.headers, *rows]] != BLANK).any(axis=0)).tolist()
    return read_panel(
        grid, run.headers, rows, used[0], used, pd.RangeIndex(1, len(rows) + 1), options, report
    )


def _unplaced(grid: Grid, run: Run, options: LoadOptions) -> InputError:
    """Prices or returns are offered only if the rows could be periods, and the numbers could be those."""
    rows, columns, side = run.rows, run.columns, int(run.columns[0]) - 1
    labels = grid.labels(rows[:50], side) if side >= 0 and (grid.types[rows, side] != BLANK).all() else []
    hint = f" {labels[0]!r} in cell {grid.address(rows[0], side)} is not a date." if labels else ""
    cause = (
        f"{grid.name} has no column of dates, and its numbers ({counted(len(rows), 'row')} by "
        f"{counted(len(columns), 'column')}, at {grid.span(rows[0], rows[-1])}) are not a square "
        f"matrix.{hint}"
    )
    named = bool(labels) and not all(re.search(r"\d", label) for label in labels)
    if named or len(rows) < 8 or options.kind != "auto":
        return InputError(
            f"{cause} Set number_cells to the numbers, and name_cells or date_cells to their labels.",
            option="number_cells",
        )
    values = grid.values[np.ix_(rows[:2000], columns)]
    kind = "returns" if (values < 0).mean() > 0.05 else "prices"
    return InputError(
        f"{cause} If the rows are periods, oldest first, set kind to {kind}. Otherwise set number_cells "
        "to the numbers.",
        option="kind",
        choices=[kind],
    )
