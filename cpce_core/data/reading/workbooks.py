"""Choose the sheets of a workbook, and turn them into cells."""

import datetime as dt
import io
import re
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np
import pyarrow as pa

from cpce_core.data.limits import check_size
from cpce_core.data.options import LoadOptions
from cpce_core.data.reading.grid import Grid, make_grid
from cpce_core.data.reading.layout import find_tables
from cpce_core.data.reading.numbers import decimal_mark
from cpce_core.data.reading.sheet_xml import SheetFacts, check_extents, sheet_facts
from cpce_core.data.report import Report, counted, listing
from cpce_core.data.table import Table
from cpce_core.errors import InputError

_MOST_BYTES_TO_TRY = 3_000_000


def check_archive(archive: zipfile.ZipFile, name: str) -> None:
    """Each part is held to the limits on its own, since a workbook's sheets are read one at a time."""
    for part in archive.infolist():
        check_size(name, part.file_size, "unpacked bytes")
    check_extents(archive, name)


class Workbook:
    def __init__(self, content: bytes, name: str) -> None:
        from python_calamine import CalamineWorkbook, SheetVisibleEnum

        self.content, self.name = content, name
        with self._calamine():
            self._book = CalamineWorkbook.from_filelike(io.BytesIO(content))
        self.sheets: list[str] = self._book.sheet_names
        self.visible = [s.name for s in self._book.sheets_metadata if s.visible == SheetVisibleEnum.Visible]

    @contextmanager
    def _calamine(self, sheet: str = "") -> Iterator[None]:
        from python_calamine import CalamineError

        try:
            yield
        except CalamineError as error:
            raise InputError(
                f"{self.name} cannot be opened as a workbook ({error}). Remove any password, "
                "and save it again as xlsx."
            ) from error
        except BaseException as error:
            # A panic in Rust is no Exception, and its class cannot be imported.
            if type(error).__name__ not in ("PanicException", "OverflowError"):
                raise
            raise InputError(
                f"The sheet {sheet!r} of {self.name} cannot be read ({error}). Look for a large number that "
                "is formatted as a date or a duration, which Excel shows as ####, and format it as a number."
            ) from None

    def rows(self, sheet: str, most: int | None = None) -> list[list[Any]]:
        with self._calamine(sheet):
            return self._book.get_sheet_by_name(sheet).to_python(skip_empty_area=bool(most), nrows=most)

    def choose(self, options: LoadOptions, report: Report) -> list[str]:
        chosen = self._named(options) or [self._likeliest(options)]
        others = [other for other in self.sheets if other not in chosen]
        said = f"Read the sheet {listing(map(repr, chosen))}, and not {listing(others)}."
        report.guess("sheet", ",".join(chosen), said if others else "")
        if options.sheet is None and chosen[0] not in self.visible:
            report.note(
                f"The sheet that was read, {chosen[0]!r}, is hidden. No visible sheet holds a table.",
                code="hidden_sheet",
                level="warning",
            )
        return chosen

    def _named(self, options: LoadOptions) -> list[str]:
        spelling = {sheet.strip().casefold(): sheet for sheet in self.sheets}
        wanted = options.sheet
        if wanted is None and options.cell_range and "!" in options.cell_range:
            wanted = options.cell_range.rpartition("!")[0].strip("='")
        if not isinstance(wanted, list | tuple):
            whole = str(wanted).strip().casefold() in spelling
            wanted = [] if wanted is None else [str(wanted)] if whole else str(wanted).split(",")
        for sheet in wanted:
            if str(sheet).strip().casefold() not in spelling:
                raise InputError(
                    f"{self.name} has no sheet {sheet!r}. It has {listing(self.sheets, 30)}.",
                    option="sheet",
                    choices=self.with_tables(self.sheets),
                )
        return list(dict.fromkeys(spelling[str(sheet).strip().casefold()] for sheet in wanted))

    def _likeliest(self, options: LoadOptions) -> str:
        """The visible sheet that is named after the kind of data, or the only one with a table on it."""
        kind = "covariance" if options.kind == "auto" else options.kind
        for sheet in self.visible:
            if len(self.sheets) == 1 or sheet.strip().casefold() == kind:
                return sheet
        filled = self.with_tables(self.visible) or self.with_tables(self.sheets)
        if len(filled) == 1:
            return filled[0]
        if not filled:
            raise InputError(f"No sheet of {self.name} holds a table of numbers.")
        raise InputError(
            f"{self.name} has data on several sheets: {listing(map(repr, filled), 30)}. Set sheet to the one "
            "to read.",
            option="sheet",
            choices=[sheet for sheet in filled if self._is_promising(sheet, options)] or filled,
        )

    def _is_promising(self, sheet: str, options: LoadOptions) -> bool:
        """Whether a sheet can be read, perhaps after a question. A large workbook is not tried out."""
        try:
            if len(self.content) < _MOST_BYTES_TO_TRY:
                return self.read(sheet, self.name, options, Report())[0].kind != "volatilities"
        except InputError as error:
            return bool(error.choices)
        return True

    def with_tables(self, sheets: list[str]) -> list[str]:
        def numeric(cell: object) -> bool:
            return isinstance(cell, int | float) or bool(
                re.fullmatch(r"\W*\d[\d\W]*", str(cell)[:40]) and isinstance(cell, str)
            )

        def has_table(sheet: str) -> bool:
            try:
                numbers = sum(any(map(numeric, row)) for row in self.rows(sheet, 500))
            except InputError:
                # Its fault is explained if it is chosen, and must not block the others.
                return True
            return numbers >= 2 or len(sheet_facts(self.content, sheet).uncalculated) > 2

        return list(filter(has_table, sheets))

    def grid(self, sheet: str, name: str, options: LoadOptions, report: Report) -> tuple[Grid, SheetFacts]:
        """A formula without a value stands as 0 here, so that it is known whether the table needs it."""
        rows, facts = self.rows(sheet), sheet_facts(self.content, sheet)
        for row, column in facts.uncalculated:
            rows += [[] for _ in range(len(rows), row + 1)]
            rows[row] += [""] * (column + 1 - len(rows[row]))
            rows[row][column] = 0.0
        if not rows:
            raise InputError(
                f"The sheet {sheet!r} of {self.name} is empty.",
                option="sheet",
                choices=self.with_tables(self.sheets),
            )
        check_size(name, len(rows) * len(rows[0]), "cells")
        # Only numbers stored as text have a decimal mark. True numbers are then written with the same one.
        typed = [cell.strip() for row in rows for cell in row if cell and isinstance(cell, str)]
        decimal = decimal_mark(pa.array(typed, pa.large_string()), name, None, options, report)
        cells = pa.array((_text(cell, decimal) for row in rows for cell in row), pa.large_string())
        return make_grid(name, cells, np.array([len(row) for row in rows]), decimal, options), facts

    def read(self, sheet: str, name: str, options: LoadOptions, report: Report) -> list[Table]:
        grid, facts = self.grid(sheet, name, options, report)
        cells = np.array(facts.uncalculated, dtype=int).reshape(-1, 2) - grid.origin
        cells = cells[((cells >= 0) & (cells < grid.types.shape)).all(axis=1)]
        try:
            tables = find_tables(grid, options, report)
        except InputError:
            _refuse_uncalculated(grid, cells)
            raise
        if len(cells) or facts.hidden_rows or facts.hidden_columns:
            used = grid.roles() != 0
            _refuse_uncalculated(grid, cells[used[tuple(cells.T)]])
            _note_hidden(grid, used, facts, report)
        return tables


def _refuse_uncalculated(grid: Grid, cells: np.ndarray) -> None:
    if len(cells):
        raise InputError(
            f"{grid.name} has {counted(len(cells), 'formula')} with no stored value, from cell "
            f"{grid.address(*cells[0])} on. Open it in Excel or LibreOffice, recalculate it, and save it."
        )


def _note_hidden(grid: Grid, used: np.ndarray, facts: SheetFacts, report: Report) -> None:
    rows = np.intersect1d(np.flatnonzero(used.any(axis=1)) + grid.origin[0], facts.hidden_rows).astype(int)
    columns = np.intersect1d(np.flatnonzero(used.any(axis=0)) + grid.origin[1], facts.hidden_columns)
    places = [f"Row {row + 1}" for row in rows]
    places += [grid.column_name(int(column) - grid.origin[1]) for column in columns]
    if places:
        report.note(
            f"Hidden or filtered out in the sheet, but read all the same: {listing(places)}. To leave them "
            "out, delete them or choose the assets.",
            code="hidden_cells",
            level="warning",
        )


def _text(cell: object, decimal: str) -> str:
    if isinstance(cell, float):
        return repr(cell).removesuffix(".0").replace(".", decimal)
    return cell.isoformat() if isinstance(cell, dt.date) else str(cell).strip()
