"""Find the tables on a grid, read the first, and account for the rest."""

from collections.abc import Sequence

import numpy as np

from cpce_core.data.options import LoadOptions
from cpce_core.data.reading.blocks import DatedBlock, dated_blocks, dates_run_across
from cpce_core.data.reading.entries import read_square
from cpce_core.data.reading.grid import Grid
from cpce_core.data.reading.histories import read_history
from cpce_core.data.reading.month_grids import MonthGrid, find_month_grid, read_month_grid
from cpce_core.data.reading.numbers import BLANK, NUMBER, TEXT
from cpce_core.data.reading.pairs import PairList, find_pairs, read_pairs
from cpce_core.data.reading.pointed import POINTERS, read_pointed
from cpce_core.data.reading.squares import Square, find_squares
from cpce_core.data.reading.undated import Run, read_undated, square_in, volatility_list
from cpce_core.data.report import Report, counted, listing
from cpce_core.data.table import Table
from cpce_core.errors import InputError

Found = DatedBlock | MonthGrid | PairList | Run | Square


def find_tables(grid: Grid, options: LoadOptions, report: Report) -> list[Table]:
    if any(getattr(options, option) for option in POINTERS):
        return [read_pointed(grid, options, report)]
    grid, found = _search(grid, options, report)
    if not found:
        history = options.kind in ("prices", "returns")
        if not history and (listed := volatility_list(grid, options, report)):
            return [listed]
        run = Run(grid)
        found = [(None if history else square_in(grid, run)) or run]
    tables = _read(grid, found[0], options, report)
    _account(grid, found, report)
    return tables


def _search(grid: Grid, options: LoadOptions, report: Report) -> tuple[Grid, Sequence[Found]]:
    """The tables from the top down, and the grid turned so that any dates run down it."""
    history, matrix = options.kind in ("prices", "returns"), options.kind in ("covariance", "correlation")
    squares = [] if history else find_squares(grid)
    if not history and not squares and (pairs := find_pairs(grid)):
        return grid, [pairs]
    for view in () if squares or matrix else (grid, grid.transpose()):
        if months := find_month_grid(view):
            return view, [months]
    # A matrix may have dates for labels, such as the expiries of futures.
    blocks = [
        block
        for block in dated_blocks(grid)
        if not any(square.top <= block.rows[0] <= square.bottom for square in squares)
    ]
    worded = (grid.types[:50] == TEXT).sum(axis=1).max() >= 3
    turned = not squares and (dates_run_across(grid, blocks[0]) if blocks else worded)
    if turned and (across := dated_blocks(grid.transpose())):
        report.note("The dates run across the page, with one asset a row.", code="dates_across")
        grid, blocks = grid.transpose(), across
    if matrix and blocks and not squares:
        raise InputError(
            f"{grid.name} holds dated rows, not a {options.kind} matrix. Set kind to auto.",
            option="kind",
            choices=["auto"],
        )
    found: list[Found] = [*squares, *([] if matrix else blocks)]
    return grid, sorted(found, key=lambda table: table.rows[0])


def _read(grid: Grid, found: Found, options: LoadOptions, report: Report) -> list[Table]:
    match found:
        case DatedBlock():
            return read_history(grid, found, options, report)
        case Square():
            return [read_square(grid, found, options, report)]
        case PairList():
            return [read_pairs(grid, found, options, report)]
        case MonthGrid():
            return [read_month_grid(grid, found, options, report)]
        case Run():
            return [read_undated(grid, found, options, report)]


def _account(grid: Grid, found: Sequence[Found], report: Report) -> None:
    """Name what lies outside the table that was read, and warn if that is most of the numbers."""
    first, *others = found
    height, width = grid.types.shape
    right = first.right if isinstance(first, Square) else width - 1
    report.guess("cell_range", grid.span(first.top, first.bottom, right=right))
    outside = (grid.types != BLANK).any(axis=1)
    for rows, _ in grid.marked("volatilities"):
        outside[rows] = False
    numeric = grid.types >= NUMBER
    inside = numeric[first.top : first.bottom + 1, : right + 1].sum()
    left = numeric[outside | (np.arange(height) == first.top)].sum() - inside
    ranges = [grid.span(table.top, table.bottom) for table in others]
    if numeric[first.top : first.bottom + 1, right + 1 :].any():
        ranges.insert(0, grid.span(first.top, first.bottom, left=right + 1))
    if ranges:
        report.note(
            f"Only the first table was read. To read another, set cell_range to one of {listing(ranges)}.",
            code="other_tables",
            option="cell_range",
            choices=ranges,
        )
    for table in found:
        outside[table.top : table.bottom + 1] = False
    if len(lines := np.flatnonzero(outside)):
        report.note(
            f"Left out {counted(len(lines), 'line')} outside the table: {grid.quote(lines)}.",
            code="lines_outside",
        )
    if left > 1.25 * inside:
        report.note(
            f"The table that was read, {grid.span(first.top, first.bottom, right=right)}, holds only "
            f"{inside:,} of the {inside + left:,} numbers. If it is the wrong one, set cell_range.",
            code="most_numbers_unread",
            level="warning",
            option="cell_range",
            choices=ranges,
        )
