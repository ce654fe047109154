"""A rectangle of cells, whether it came from text or from a sheet."""

import re
import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import pyarrow as pa

from cpce_core.arrays import Floats
from cpce_core.data.limits import check_size
from cpce_core.data.options import LoadOptions
from cpce_core.data.reading.numbers import BLANK, NUMBER, PERCENT, TEXT, read_numbers
from cpce_core.data.report import Report, counted, listing
from cpce_core.errors import InputError

Positions = Sequence[int] | np.ndarray


@dataclass(frozen=True, eq=False)
class Grid:
    name: str
    cells: pa.Array
    index: np.ndarray
    """Where each cell's text is in `cells`; −1 beyond the end of a short row."""
    values: Floats
    types: np.ndarray
    origin: tuple[int, int] = (0, 0)
    transposed: bool = False

    def transpose(self) -> "Grid":
        return replace(
            self, index=self.index.T, values=self.values.T, types=self.types.T, transposed=not self.transposed
        )

    def texts(self, rows: int | slice | Positions, columns: int | slice | Positions) -> pa.Array:
        """Part of one row or of one column."""
        index = self.index[rows, columns]
        return self.cells.take(pa.array(index, mask=index < 0)).fill_null("")

    def labels(self, rows: int | slice | Positions, columns: int | slice | Positions) -> list[str]:
        return [as_label(text) for text in self.texts(rows, columns).to_pylist()]

    def text(self, row: int, column: int) -> str:
        return self.labels(row, [column])[0]

    def address(self, row: int, column: int) -> str:
        """The cell's name on the sheet, such as B7."""
        row, column = (column, row) if self.transposed else (row, column)
        letters, column = "", column + self.origin[1] + 1
        while column:
            column, letter = divmod(column - 1, 26)
            letters = chr(ord("A") + letter) + letters
        return f"{letters}{row + self.origin[0] + 1}"

    def column_name(self, column: int) -> str:
        """A stand-in for a missing header."""
        address = self.address(0, column)
        return (
            f"Row {re.sub('[A-Z]', '', address)}"
            if self.transposed
            else f"Column {address.rstrip('0123456789')}"
        )

    def span(self, top: int, bottom: int) -> str:
        """The range that holds these rows, both included."""
        used = np.flatnonzero((self.types[top : bottom + 1] != BLANK).any(axis=0))
        return f"{self.address(top, used[0])}:{self.address(bottom, used[-1])}"

    def quote(self, rows: Positions) -> str:
        """Rows as a note names them: by their first cell, and its text."""
        firsts = [(row, int((self.types[row] != BLANK).argmax())) for row in rows[:5]]
        shown = [f"{self.address(*cell)} {self.text(*cell)[:40]!r}" for cell in firsts]
        return listing(shown) + (f" and {len(rows) - 5:,} more" if len(rows) > 5 else "")

    def numbers(self, rows: Positions, columns: Positions, options: LoadOptions, report: Report) -> Floats:
        """The values of a table's body, where text is a fault."""
        body = _crossing(rows, columns)
        if len(bad := np.argwhere(self.types[body] == TEXT)):
            cells = [(rows[i], columns[j]) for i, j in bad[:5]]
            shown = listing(f"{self.address(*cell)} {self.text(*cell)[:40]!r}" for cell in cells)
            found = (
                f"{counted(len(bad), 'cell')} with text in place of a number: {shown}{', …' * (len(bad) > 5)}"
            )
            if options.bad_cells == "stop":
                raise InputError(
                    f"{self.name} has {found}. Correct the text, check the decimal mark, "
                    f"or set bad_cells to gap.",
                    option="bad_cells",
                    choices=["gap"],
                )
            report.note(f"Left as gaps, {found}.", code="text_as_gaps")
        return self.values[body]

    def types_at(self, rows: Positions, columns: Positions) -> np.ndarray:
        return self.types[_crossing(rows, columns)]

    def in_percent(self, rows: Positions, columns: Positions) -> np.ndarray:
        """Which of these columns are written with percent signs."""
        return (self.types_at(rows, columns) == PERCENT).any(axis=0)

    def is_whole(self, rows: int | Positions, columns: int | Positions) -> bool:
        """Whether the numbers in part of a row or column, if any, are all whole, as codes and counts are."""
        values = self.values[rows, columns][self.types[rows, columns] >= NUMBER]
        return bool((values == values.round()).all())


def _crossing(rows: Positions, columns: Positions) -> tuple[np.ndarray, ...]:
    return np.ix_(np.asarray(rows, dtype=int), np.asarray(columns, dtype=int))


def as_label(text: str) -> str:
    """A cell as a name: on one line, and without the guards that keep a spreadsheet from evaluating it."""
    text = re.sub("[\u200b\ufeff]", "", unicodedata.normalize("NFC", text)).strip()
    text = re.sub(r" *[\n\t]\s*", " ", text)
    return re.sub(r"^'(?=[=+\-@])|^=\"(.*)\"$", lambda guard: guard[1] or "", text)


def parse_range(text: str) -> tuple[slice, slice]:
    """The rows and columns of a range such as A3:U63, B:F or 3:63."""
    corner = r"([A-Z]{0,3})([1-9]\d*)?"
    found = re.fullmatch(f"{corner}:{corner}", re.sub(r"[$\s]", "", text.rpartition("!")[2].upper()))
    if found:
        left, right = (sum(26**k * (ord(c) - 64) for k, c in enumerate(found[i][::-1])) for i in (1, 3))
        top, bottom = (int(found[i] or 0) for i in (2, 4))
        if (not right or left <= right) and (not bottom or top <= bottom):
            return slice(max(top - 1, 0), bottom or None), slice(max(left - 1, 0), right or None)
    raise InputError(f"{text!r} is not a range of cells. Write it like A3:U63.", option="cell_range")


def make_grid(
    name: str,
    cells: pa.Array,
    lengths: np.ndarray,
    decimal: str,
    options: LoadOptions,
    indent: int | None = None,
) -> Grid:
    """Lay out `cells` in rows of these lengths, with the row `indent` one cell to the right, and crop."""
    width = int(lengths.max())
    check_size(name, len(lengths) * width, "cells")
    filled = np.arange(width) < lengths[:, None]
    if indent is not None:
        filled[indent] = np.roll(filled[indent], 1)

    def spread(flat: np.ndarray, padding: float) -> np.ndarray:
        if filled.all():
            return flat.reshape(filled.shape)[window]
        laid = np.full(filled.shape, padding, dtype=flat.dtype)
        laid[filled] = flat
        return laid[window]

    window = parse_range(str(options.cell_range or ":"))
    values, types = read_numbers(cells, decimal)
    index = spread(np.arange(len(cells), dtype=np.int32), -1)
    grid = Grid(
        name, cells, index, spread(values, np.nan), spread(types, BLANK), (window[0].start, window[1].start)
    )
    if not (grid.types >= NUMBER).any():
        if options.cell_range:
            raise InputError(
                f"The range {options.cell_range} of {name} holds no numbers.", option="cell_range"
            )
        raise InputError(f"{name} holds no numbers. If it should, check the separator and the decimal mark.")
    return grid
