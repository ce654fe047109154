"""Find the tables on a grid, and read the first."""

import numpy as np

from cpce_core.data.options import LoadOptions
from cpce_core.data.reading.blocks import DatedBlock, dated_blocks
from cpce_core.data.reading.grid import Grid
from cpce_core.data.reading.histories import read_history
from cpce_core.data.reading.numbers import BLANK, TEXT
from cpce_core.data.reading.squares import Square, labelled_squares, read_square, read_undated
from cpce_core.data.report import Report, counted, listing
from cpce_core.data.table import Table
from cpce_core.errors import InputError


def find_tables(grid: Grid, options: LoadOptions, report: Report) -> list[Table]:
    squares = [] if options.kind in ("prices", "returns") else labelled_squares(grid)
    # A matrix may have dates for labels, such as the expiries of futures.
    blocks = [
        block for block in dated_blocks(grid) if not any(block.rows[0] in square.rows for square in squares)
    ]
    if not squares and not blocks and (grid.types[:50] == TEXT).sum(axis=1).max() >= 3:
        across = grid.transpose()
        if blocks := dated_blocks(across):
            report.note("The dates run across the page, with one asset a row.", code="dates_across")
            grid = across
    if options.kind in ("covariance", "correlation"):
        if blocks and not squares:
            raise InputError(
                f"{grid.name} holds dated rows, not a {options.kind} matrix. Set kind to prices or returns.",
                option="kind",
                choices=["prices", "returns"],
            )
        blocks = []
    found: list[DatedBlock | Square] = sorted([*squares, *blocks], key=lambda table: table.rows[0])
    if not found:
        return [read_undated(grid, options, report)]
    first, *others = found
    if others:
        ranges = listing(grid.span(table.top, table.rows[-1]) for table in others)
        report.note(
            f"Only the first table was read. To read another, set cell_range to one of {ranges}.",
            code="other_tables",
            option="cell_range",
        )
    report.guess("cell_range", grid.span(first.top, first.rows[-1]))
    outside = (grid.types != BLANK).any(axis=1)
    for table in found:
        outside[table.top : table.rows[-1] + 1] = False
    if len(rows := np.flatnonzero(outside)):
        report.note(
            f"Left out {counted(len(rows), 'line')} outside the table: {grid.quote(rows)}.",
            code="lines_outside",
        )
    if isinstance(first, Square):
        return [read_square(grid, first, options, report)]
    return read_history(grid, first, options, report)
