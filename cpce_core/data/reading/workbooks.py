"""Choose a sheet of a workbook, and turn it into cells."""

import datetime as dt
import io
import re
import zipfile
from typing import Any

import numpy as np
import pyarrow as pa

from cpce_core.data.limits import check_size
from cpce_core.data.options import LoadOptions
from cpce_core.data.reading.grid import Grid, make_grid, parse_range
from cpce_core.data.reading.layout import find_tables
from cpce_core.data.reading.numbers import decimal_mark
from cpce_core.data.report import Report, listing
from cpce_core.data.table import Table
from cpce_core.errors import InputError


def check_archive(archive: zipfile.ZipFile, name: str) -> None:
    check_size(name, sum(file.file_size for file in archive.infolist()), "unpacked bytes")
    check_extents(archive, name)


def check_extents(archive: zipfile.ZipFile, name: str) -> None:
    """A sheet is held as a full rectangle, so one stray far-off cell can exhaust the memory."""
    for file in archive.namelist():
        if re.fullmatch(r"xl/worksheets/[^/]+\.xml", file):
            with archive.open(file) as sheet:
                extent = re.search(rb'<dimension ref="([A-Z]+\d+:[A-Z]+\d+)"', sheet.read(4096))
            if extent:
                rows, columns = parse_range(span := extent[1].decode())
                check_size(f"A sheet of {name}, which spans {span},", rows.stop * columns.stop, "cells")


def read_workbook(content: bytes, name: str, options: LoadOptions, report: Report) -> list[Table]:
    from python_calamine import CalamineError, CalamineWorkbook

    try:
        book = CalamineWorkbook.from_filelike(io.BytesIO(content))
        sheet = _named_sheet(book.sheet_names, name, options) or _only_sheet(book, name)
        others = [other for other in book.sheet_names if other != sheet]
        report.guess(
            "sheet", sheet, f"Read the sheet {sheet!r}, and not {listing(others)}." if others else ""
        )
        return find_tables(_grid(book, sheet, name, options, report), options, report)
    except CalamineError as error:
        raise InputError(
            f"{name} cannot be opened as a workbook ({error}). Remove any password, "
            f"and save it again as xlsx."
        ) from error


def _named_sheet(sheets: list[str], name: str, options: LoadOptions) -> str | None:
    spelling = {sheet.strip().casefold(): sheet for sheet in sheets}
    wanted = options.sheet
    if wanted is None and options.cell_range and "!" in options.cell_range:
        wanted = options.cell_range.rpartition("!")[0].strip("='")
    if wanted is None:
        kind = "covariance" if options.kind == "auto" else options.kind
        return sheets[0] if len(sheets) == 1 else spelling.get(kind)
    if (sheet := spelling.get(str(wanted).strip().casefold())) is None:
        raise InputError(
            f"{name} has no sheet {wanted!r}. It has {listing(sheets, 30)}.", option="sheet", choices=sheets
        )
    return sheet


def _only_sheet(book: Any, name: str) -> str:
    """The one sheet with a table of numbers on it."""
    filled = [sheet for sheet in book.sheet_names if _has_table(book.get_sheet_by_name(sheet))]
    if len(filled) == 1:
        return filled[0]
    if not filled:
        raise InputError(f"No sheet of {name} holds a table of numbers.")
    raise InputError(
        f"{name} has data on several sheets: {listing(map(repr, filled), 30)}. Set sheet to the one to read.",
        option="sheet",
        choices=filled,
    )


def _has_table(sheet: Any) -> bool:
    def numeric(cell: object) -> bool:
        return isinstance(cell, int | float) or (
            isinstance(cell, str) and bool(re.fullmatch(r"\W*\d[\d\W]*", cell))
        )

    return sum(any(map(numeric, row)) for row in sheet.to_python(nrows=500)) >= 2


def _grid(book: Any, sheet: str, name: str, options: LoadOptions, report: Report) -> Grid:
    rows = book.get_sheet_by_name(sheet).to_python(skip_empty_area=False)
    if not rows:
        raise InputError(f"The sheet {sheet!r} of {name} is empty.", option="sheet", choices=book.sheet_names)
    check_size(name, len(rows) * len(rows[0]), "cells")
    # Only numbers stored as text have a decimal mark. True numbers are then written with the same one.
    typed = pa.array(
        [cell.strip() for row in rows for cell in row if cell and isinstance(cell, str)], pa.large_string()
    )
    decimal = decimal_mark(typed, name, None, options, report)
    cells = pa.array((_text(cell, decimal) for row in rows for cell in row), pa.large_string())
    return make_grid(name, cells, np.array([len(row) for row in rows]), decimal, options)


def _text(cell: object, decimal: str) -> str:
    if isinstance(cell, float):
        return repr(cell).removesuffix(".0").replace(".", decimal)
    return cell.isoformat() if isinstance(cell, dt.date) else str(cell).strip()
