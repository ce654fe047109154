"""Find and read tables without dates: matrices, with or without labels, and bare columns of returns."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from cpce_core.data.matrices import VOLATILITY
from cpce_core.data.options import LoadOptions
from cpce_core.data.reading.grid import Grid
from cpce_core.data.reading.histories import read_panel
from cpce_core.data.reading.numbers import BLANK, MISSING, NUMBER, TEXT
from cpce_core.data.report import Report, counted, listing
from cpce_core.data.table import Table, loosely
from cpce_core.errors import InputError


@dataclass(frozen=True, eq=False)
class Square:
    top: int
    """The row of column labels."""
    label_column: int
    rows: list[int]
    columns: list[int]


def labelled_squares(grid: Grid) -> list[Square]:
    """Places where the labels along a row come again down a column."""
    filled, worded = grid.types != BLANK, grid.types == TEXT
    wide = np.flatnonzero(filled.sum(axis=1) >= 2)
    tops = np.union1d(wide[:30], np.flatnonzero(worded.sum(axis=1) >= 2)[:100])
    used = np.flatnonzero(filled.any(axis=0))
    label_columns = np.union1d(np.flatnonzero(worded.sum(axis=0) >= 2)[:20], [used[0], used[-1]])
    squares: list[Square] = []
    for top in tops:
        if not squares or top > squares[-1].rows[-1]:
            header = [loosely(text) for text in grid.labels(top, slice(None))]
            found = (_square_at(grid, int(top), int(column), header) for column in label_columns)
            if square := next(filter(None, found), None):
                squares.append(square)
    return squares


def _square_at(grid: Grid, top: int, label_column: int, header: list[str]) -> Square | None:
    # The first row and column of a symmetric matrix without labels match too, but meet in a number.
    if grid.types[top, label_column] >= NUMBER:
        return None
    columns: list[int] = []
    names: set[str] = set()
    right = range(label_column + 1, len(header))
    for column in right if any(header[label_column + 1 :]) else range(label_column):
        if header[column] in names and not header[column - 1]:
            break
        if header[column]:
            columns.append(column)
            names.add(header[column])
    labels = [
        loosely(text) for text in grid.labels(slice(top + 1, top + 2 * len(columns) + 10), label_column)
    ]
    if len(names.intersection(labels)) < 2:
        return None
    rows: list[int] = []
    pending, broken = set(names), False
    for row, label in enumerate(labels, top + 1):
        numeric = (grid.types[row, columns] >= NUMBER).any()
        if label in pending or (label and numeric and (not broken or VOLATILITY.search(label))):
            rows.append(row)
            pending.discard(label)
            broken = False
        elif rows and (label in names or (grid.types[row, columns] == TEXT).sum() > 1):
            break
        else:
            broken = bool(rows)
    matched = len(names) - len(pending)
    if (
        not rows
        or 2 * matched < max(len(rows), len(columns))
        or not (grid.types_at(rows, columns) >= NUMBER).any()
    ):
        return None
    return Square(top, label_column, rows, columns)


def read_square(grid: Grid, square: Square, options: LoadOptions, report: Report) -> Table:
    labels = grid.labels(square.rows, square.label_column)
    assets = {loosely(label) for label in labels}
    header = dict(zip(square.columns, grid.labels(square.top, square.columns), strict=True))
    numeric = np.flatnonzero((grid.types[square.rows] >= NUMBER).any(axis=0)).tolist()
    columns = [column for column, label in header.items() if column in numeric or loosely(label) in assets]
    if wordy := [label for column, label in header.items() if column not in columns]:
        report.note(f"Left out, as they hold no numbers: {listing(wordy)}.", code="text_columns")
    between = np.setdiff1d(np.arange(square.top + 1, square.rows[-1]), square.rows)
    if len(skipped := between[(grid.types[between] != BLANK).any(axis=1)]):
        report.note(
            f"Left out {counted(len(skipped), 'line')} inside the matrix: {grid.quote(skipped)}.",
            code="lines_inside",
        )
    unheaded = [c for c in numeric if c != square.label_column and grid.types[square.top, c] == BLANK]
    if unheaded:
        report.note(
            f"Left out, as they have no header: {listing(map(grid.column_name, unheaded))}.",
            code="unheaded_columns",
        )
    return _matrix(
        grid, square.rows, columns, labels, [header[column] for column in columns], options, report
    )


def _matrix(
    grid: Grid,
    rows: list[int],
    columns: list[int],
    index: list[str],
    header: list[str],
    options: LoadOptions,
    report: Report,
) -> Table:
    frame = pd.DataFrame(grid.numbers(rows, columns, options, report), index, header)
    # A row of volatilities in percent must not mark every column, nor a column every row.
    signed = grid.types_at(rows, columns) > NUMBER
    in_rows, in_columns = frame.index.isin(header), frame.columns.isin(index)
    percent = {*frame.columns[signed[in_rows].any(axis=0)], *frame.index[signed[:, in_columns].any(axis=1)]}
    return Table(
        grid.name, frame, True, frozenset(percent), address=lambda i, j: grid.address(rows[i], columns[j])
    )


def read_undated(grid: Grid, options: LoadOptions, report: Report) -> Table:
    """The longest run of rows with numbers: a matrix if it is square, otherwise an undated history."""
    numeric, filled = grid.types >= NUMBER, (grid.types != BLANK).any(axis=1)
    lines = np.flatnonzero(filled)
    body = (numeric.any(axis=1) | ((grid.types == MISSING).any(axis=1) & ~(grid.types == TEXT).any(axis=1)))[
        lines
    ]
    runs = np.split(lines, np.flatnonzero(np.diff(body)) + 1)
    rows = max((run for run in runs if numeric[run].any()), key=len)
    if len(rows) < 2:
        raise InputError(
            f"{grid.name} has no table of numbers, only the row {grid.quote(rows)}. "
            f"Check the separator and the range."
        )
    columns = _number_columns(grid, rows)
    if len(rows) > 2 and _numbers_as_header(grid, rows, columns):
        rows = rows[1:]
        columns = _number_columns(grid, rows)
    above = lines[lines < rows[0]][-1:]
    header = grid.labels(above[0], columns) if len(above) else []
    if 2 * sum(map(bool, header)) <= len(columns):
        above, header = above[:0], []
    if len(outside := np.setdiff1d(lines, [*above, *rows])):
        report.note(
            f"Left out {counted(len(outside), 'line')} outside the table: {grid.quote(outside)}.",
            code="lines_outside",
        )
    side = int(columns[0]) - 1
    labelled = side >= 0 and (grid.types[rows, side] != BLANK).all()
    index = grid.labels(rows, side) if labelled else []
    assets = [k for k in range(len(columns)) if not (header and VOLATILITY.search(header[k]))]
    if options.kind not in ("prices", "returns") and len(rows) in (len(columns), len(assets)):
        assets = assets if len(rows) == len(assets) else list(range(len(columns)))
        index, header = _square_labels(index, header or [""] * len(columns), assets, report)
        return _matrix(grid, rows.tolist(), columns.tolist(), index, header, options, report)
    if options.kind not in ("prices", "returns"):
        hint = f" {index[0]!r} in cell {grid.address(rows[0], side)} is not a date." if index else ""
        raise InputError(
            f"{grid.name} has no column of dates, and its numbers ({counted(len(rows), 'row')} by "
            f"{counted(len(columns), 'column')}, at {grid.span(rows[0], rows[-1])}) are not a square "
            f"matrix.{hint} "
            "Set cell_range to the table, or set kind to prices or returns if the rows are periods, "
            "oldest first.",
            option="kind",
            choices=["prices", "returns"],
        )
    report.note(
        "There are no dates, so the rows were taken as consecutive periods, oldest first.", code="no_dates"
    )
    used = np.flatnonzero((grid.types[[*above, *rows]] != BLANK).any(axis=0)).tolist()
    return read_panel(
        grid, above.tolist(), rows, used[0], used, pd.RangeIndex(1, len(rows) + 1), options, report
    )


def _number_columns(grid: Grid, rows: np.ndarray) -> np.ndarray:
    """The first is left out if it is a column of labels, some of which may be numbers."""
    types = grid.types[rows]
    columns = np.flatnonzero((types >= NUMBER).any(axis=0))
    labels = len(columns) > 1 and (types[:, columns[0]] == TEXT).any() and grid.is_whole(rows, columns[0])
    return columns[1:] if labels else columns


def _numbers_as_header(grid: Grid, rows: np.ndarray, columns: np.ndarray) -> bool:
    """Whether the first row holds names such as 1, 2, 3 or 7203, and not values."""
    first = grid.types[rows[0], columns]
    distinct = len(set(grid.labels(rows[0], columns))) == len(columns) > 1
    whole_below = all(grid.is_whole(row, columns) for row in rows[1:20])
    ruler = len(rows) == len(columns) + 1 and bool(
        (np.abs(grid.values[rows[0], columns]) == np.arange(1, len(rows))).all()
    )
    worded = (first == TEXT).any() and not (grid.types_at(rows[1:], columns) == TEXT).any()
    above = rows[0] > 0 and (grid.types[rows[0] - 1, columns] == TEXT).all()
    codes = (
        distinct and (first == NUMBER).all() and not whole_below and not above and len(rows) != len(columns)
    )
    return grid.is_whole(rows[0], columns) and bool(
        ruler or worded or (codes and grid.values[rows[0], columns].min() >= 1000)
    )


def _square_labels(
    index: list[str], header: list[str], assets: list[int], report: Report
) -> tuple[list[str], list[str]]:
    """Labels for both axes, where one or both have none, or the two have nothing in common."""
    above = [header[k] for k in assets]
    if index and {*map(loosely, index)} & {*map(loosely, above)}:
        return index, header
    if index and any(above):
        report.note(
            "The rows and the columns have different labels, so they were matched by position.",
            code="matched_by_position",
        )
    if not index and not all(above):
        report.note("The matrix has no labels, so its assets were numbered.", code="assets_numbered")
    names = index or [label or f"Asset {k}" for k, label in enumerate(above, 1)]
    renamed = dict(zip(assets, names, strict=True))
    return names, [renamed.get(k, label) for k, label in enumerate(header)]
