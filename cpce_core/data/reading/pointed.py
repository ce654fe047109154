"""Read the cells that the user has pointed at, in place of searching for a table."""

from dataclasses import replace

import numpy as np
import pandas as pd

from cpce_core.data.options import LoadOptions
from cpce_core.data.reading.blocks import dated_blocks
from cpce_core.data.reading.entries import read_square
from cpce_core.data.reading.grid import Grid
from cpce_core.data.reading.headers import file_stem
from cpce_core.data.reading.histories import dates_in, pivot
from cpce_core.data.reading.numbers import BLANK, NUMBER
from cpce_core.data.reading.pairs import PairList, read_pairs
from cpce_core.data.reading.squares import find_squares, square_by_position
from cpce_core.data.report import Report, counted
from cpce_core.data.table import Table
from cpce_core.errors import InputError

POINTERS = ("name_cells", "number_cells", "date_cells")
Block = tuple[np.ndarray, np.ndarray]
"""Rows and columns."""


def read_pointed(grid: Grid, options: LoadOptions, report: Report) -> Table:
    """What was not pointed at is looked for around what was."""
    if options.cell_range:
        report.guess("cell_range", options.cell_range)
    blocks = []
    for option in POINTERS:
        if text := getattr(options, option):
            report.guess(option, text)
        blocks.append(grid.cells_in(text, option) if text else None)
    names, numbers, dates = blocks
    if numbers is not None and not (grid.types_at(*numbers) >= NUMBER).any():
        raise InputError(f"{options.number_cells} in {grid.name} holds no numbers.", option="number_cells")
    if names is not None and numbers is not None and (len(names[1]), len(numbers[1])) == (2, 1):
        rows = numbers[0][grid.types[numbers[0], names[1][1]] != BLANK]
        date_column = None if dates is None else int(dates[1][0])
        found = PairList(rows, (names[1][0], names[1][1]), numbers[1].tolist(), None, date_column)
        return read_pairs(grid, found, options, report)
    history = options.kind in ("prices", "returns")
    if dates is None and options.kind not in ("covariance", "correlation"):
        dates = _dates_beside(grid, numbers, history)
    if dates is not None or history:
        return _history(grid, names, numbers, dates, options, report)
    return _matrix(grid, names, numbers, options, report)


def _turned(block: Block | None) -> Block | None:
    return block and (block[1], block[0])


def _dates_beside(grid: Grid, numbers: Block | None, history: bool) -> Block | None:
    # A matrix may have dates for labels.
    if not history and (find_squares(grid) if numbers is None else len(numbers[0]) == len(numbers[1])):
        return None
    for view, block in ((grid, numbers), (grid.transpose(), _turned(numbers))):
        for dated in dated_blocks(view):
            rows = dated.rows if block is None else np.intersect1d(dated.rows, block[0])
            if len(rows) > 1 and (block is None or 2 * len(rows) > len(block[0])):
                found = rows, np.array(dated.date_columns[:1])
                return found if view is grid else _turned(found)
    return None


def _matrix(
    grid: Grid, names: Block | None, numbers: Block | None, options: LoadOptions, report: Report
) -> Table:
    if numbers is None:
        if not (squares := find_squares(grid)):
            raise InputError(
                f"No matrix was found in {grid.name}. Set number_cells to its numbers.", option="number_cells"
            )
        square = squares[0]
    else:
        square = square_by_position(grid, *_square_part(grid, numbers, options))
    if names is not None:
        is_row = len(names[0]) == 1
        view, (along, across) = (grid.transpose(), names[::-1]) if is_row else (grid, names)
        own = square.columns if is_row else square.rows
        places = own if set(own) <= set(along) else along[view.types[along, across[-1]] != BLANK].tolist()
        if len(places) != len(own):
            raise InputError(
                f"{options.name_cells} in {grid.name} holds {counted(len(places), 'name')}, but the matrix "
                f"has {counted(len(own), 'asset')}. Set name_cells again.",
                option="name_cells",
            )
        labels = _names(view, places, across, options)
        repeated = tuple(pd.Index(labels)[pd.Index(labels).duplicated()].unique())
        square = replace(square, names=labels, repeated=repeated)
    return read_square(grid, square, options, report)


def _square_part(grid: Grid, numbers: Block, options: LoadOptions) -> tuple[list[int], list[int]]:
    """The rows and columns of a range, less any that are only headings or spacers."""
    rows, columns = numbers
    numeric = grid.types_at(rows, columns) >= NUMBER
    filled = rows[numeric.any(axis=1)], columns[numeric.any(axis=0)]
    # A triangle without its diagonal has an empty row and an empty column that do belong to it.
    blank_diagonal = len(rows) == len(columns) and not np.diag(numeric).any()
    if not blank_diagonal and len(filled[0]) == len(filled[1]):
        rows, columns = filled
    if len(rows) != len(columns) or len(rows) < 2:
        raise InputError(
            f"{options.number_cells} in {grid.name} has {counted(len(filled[0]), 'row')} and "
            f"{counted(len(filled[1]), 'column')} of numbers, so it is not a square matrix. Set number_cells "
            "again or, for prices or returns, set date_cells.",
            option="number_cells",
        )
    return rows.tolist(), columns.tolist()


def _names(grid: Grid, rows: list[int], columns: np.ndarray, options: LoadOptions) -> list[str]:
    """A name for each row. One that is spread over several cells is joined."""
    grid.mark("names", rows, columns)
    names = [" ".join(filter(None, grid.labels(row, columns))) for row in rows]
    if "" in names:
        raise InputError(
            f"{grid.name}: cell {grid.address(rows[names.index('')], columns[-1])}, among the names in "
            f"{options.name_cells}, is blank.",
            option="name_cells",
        )
    return names


def _history(
    grid: Grid,
    names: Block | None,
    numbers: Block | None,
    dates: Block | None,
    options: LoadOptions,
    report: Report,
) -> Table:
    if dates is not None and len(dates[0]) < len(dates[1]):
        grid, names, numbers, dates = grid.transpose(), _turned(names), _turned(numbers), _turned(dates)
    rows, columns = numbers or _numbers_beside(grid, names, dates)
    if dates is not None:
        rows = np.intersect1d(rows, dates[0])
        rows = rows[(grid.types_at(rows, dates[1]) != BLANK).any(axis=1)]
    numeric = grid.types_at(rows, columns) >= NUMBER
    columns = columns[numeric.any(axis=0)]
    if len(rows) < 2 or not len(columns):
        raise InputError(
            f"{grid.name} has no numbers in line with the dates. Set date_cells and number_cells again.",
            option="date_cells",
        )
    # A header that was swept into the range is not a period.
    rows = rows[numeric.any(axis=1).argmax() :]
    index = (
        pd.RangeIndex(1, len(rows) + 1)
        if dates is None
        else dates_in(grid, rows, dates[1].tolist(), options, report)
    )
    if names is not None and len(columns) == 1 and set(rows) <= set(names[0]):
        frame = pivot(grid, rows, names[1][0], columns[0], index, options, report)
        signed = frame.columns if grid.in_percent(rows, columns)[0] else []
    else:
        labels = _column_names(grid, names, rows, columns, options)
        frame = pd.DataFrame(grid.numbers(rows, columns, options, report), index, labels)
        signed = frame.columns[grid.in_percent(rows, columns)]
    return Table(grid.name, frame, percent=frozenset(signed))


def _numbers_beside(grid: Grid, names: Block | None, dates: Block | None) -> Block:
    rows, columns = (np.arange(size) for size in grid.types.shape)
    if names is not None and len(names[0]) <= len(names[1]):
        rows, columns = rows[rows > names[0][-1]], names[1]
    elif names is not None:
        columns = np.setdiff1d(columns, names[1])
    return rows, columns if dates is None else np.setdiff1d(columns, dates[1])


def _column_names(
    grid: Grid, names: Block | None, rows: np.ndarray, columns: np.ndarray, options: LoadOptions
) -> list[str]:
    if names is None:
        above = np.flatnonzero((grid.types[: rows[0], columns] != BLANK).all(axis=1))[::-1][:10]
        distinct = [row for row in above if len(set(grid.labels(row, columns))) == len(columns)]
        if not distinct:
            return [grid.column_name(c) if len(columns) > 1 else file_stem(grid.name) for c in columns]
        names = np.array(distinct[:1]), columns
    view, (across, along) = grid.transpose(), names
    filled = along[(view.types_at(along, across) != BLANK).any(axis=1)]
    places = columns if set(columns) <= set(filled) else filled
    if len(places) != len(columns):
        raise InputError(
            f"{options.name_cells} in {grid.name} holds {counted(len(places), 'name')} for "
            f"{len(columns):,} series. Set name_cells again.",
            option="name_cells",
        )
    return _names(view, places.tolist(), across, options)
