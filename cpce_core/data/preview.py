"""A file's cells as they are written, with the part that each played in reading it."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from cpce_core.data.matrices import read_matrix
from cpce_core.data.options import LoadOptions
from cpce_core.data.per_file import options_for
from cpce_core.data.reading.frames import frame_grid
from cpce_core.data.reading.grid import ROLES, Grid
from cpce_core.data.reading.layout import find_tables
from cpce_core.data.reading.sources import FileSource, open_source, source_name
from cpce_core.data.reading.text import text_grid
from cpce_core.data.reading.workbooks import Workbook
from cpce_core.data.report import Report, counted, listing
from cpce_core.data.table import Table
from cpce_core.errors import InputError

MOST_ROWS, MOST_COLUMNS = 250, 80


@dataclass(frozen=True, eq=False)
class Preview:
    cells: pd.DataFrame
    """The text of the first rows and columns, labelled 1, 2, 3 and A, B, C as in a spreadsheet."""
    roles: pd.DataFrame
    """One of `ROLES` for each of those cells."""
    last_row: int
    last_column: str
    sheets: list[str]
    sheet: str | None
    summary: str
    """What the cells were read as, if they could be."""
    problem: str
    """Why they could not."""

    @property
    def is_cropped(self) -> bool:
        return (self.cells.index[-1], self.cells.columns[-1]) != (self.last_row, self.last_column)

    def range_of(self, cells: list[tuple[int, str]]) -> str:
        """The range around some (row position, column letters). From the edge, it runs on to the end."""
        rows = [row for row, _ in cells]
        columns = [self.cells.columns.get_loc(column) for _, column in cells]
        bottom, right = self.cells.index[max(rows)], self.cells.columns[max(columns)]
        if min(rows) < max(rows) == len(self.cells) - 1:
            bottom = self.last_row
        if min(columns) < max(columns) == self.cells.shape[1] - 1:
            right = self.last_column
        return f"{self.cells.columns[min(columns)]}{self.cells.index[min(rows)]}:{right}{bottom}"


def preview(source: FileSource, options: LoadOptions) -> Preview:
    """The sheet is shown whether or not a table can be read from it, and whole, whatever `cell_range` is."""
    name, report = source_name(source), Report()
    options = options_for(name, options)
    opened, sheets, sheet = open_source(source, options, report), [], None
    whole = replace(options, cell_range=None, decimal="." if options.decimal == "auto" else options.decimal)
    if isinstance(opened, Workbook):
        try:
            sheet = opened.choose(options, report)[0]
        except InputError as error:
            sheet = str((error.choices or opened.sheets)[0])
        sheets = list(dict.fromkeys([*opened.with_tables(opened.sheets), sheet]))

    def grid_under(chosen: LoadOptions) -> Grid:
        if isinstance(opened, Workbook):
            return opened.grid(str(sheet), name, chosen, report)[0]
        if isinstance(opened, pd.DataFrame):
            return frame_grid(opened, name, chosen)
        return text_grid(opened, name, chosen, report)

    read, summary, problem = None, "", ""
    try:
        read = grid_under(options)
        summary = " ".join(_summary(table, options) for table in find_tables(read, options, report)[:3])
    except InputError as error:
        problem = str(error)
    grid = read if read and not options.cell_range else grid_under(whole)
    roles: np.ndarray = np.zeros(grid.types.shape, dtype=np.uint8)
    if read:
        (top, left), (height, width) = read.origin, read.types.shape
        roles[top : top + height, left : left + width] = read.roles()
    rows, columns = range(min(len(roles), MOST_ROWS)), range(min(roles.shape[1], MOST_COLUMNS))
    axes = [row + 1 for row in rows], [grid.letters(column) for column in columns]
    return Preview(
        pd.DataFrame([grid.labels(row, columns) for row in rows], *axes),
        pd.DataFrame(np.array(ROLES)[roles[: len(rows), : len(columns)]], *axes),
        len(roles),
        grid.letters(roles.shape[1] - 1),
        sheets,
        sheet,
        summary,
        problem,
    )


def _summary(table: Table, options: LoadOptions) -> str:
    if table.is_matrix:
        kind, frame = read_matrix(table, replace(options, assets=None), Report())
        what = f"A {kind} matrix"
    else:
        what, frame = counted(len(table.frame), "period"), table.frame
    return f"{what} of {counted(frame.shape[1], 'asset')} ({listing(frame.columns, 4)})."
