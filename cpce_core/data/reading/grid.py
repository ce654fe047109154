"""A rectangle of cells, whether it came from text or from a sheet."""

import re
import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np
import pyarrow as pa

from cpce_core.arrays import Floats
from cpce_core.data.limits import check_size
from cpce_core.data.options import LoadOptions
from cpce_core.data.reading.numbers import BLANK, NUMBER, PERCENT, STARRED, TEXT, read_numbers
from cpce_core.data.report import Report, counted, listing
from cpce_core.errors import InputError

Positions = Sequence[int] | np.ndarray
ROLES = ("unused", "numbers", "names", "dates", "volatilities")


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
    marks: list[tuple[str, Positions, Positions]] = field(default_factory=list)
    """The role, rows and columns of the cells that have been used, as they lie on the sheet."""

    def mark(self, role: str, rows: Positions, columns: Positions) -> None:
        self.marks.append((role, columns, rows) if self.transposed else (role, rows, columns))

    def marked(self, role: str) -> list[tuple[Positions, Positions]]:
        found = [(rows, columns) for own, rows, columns in self.marks if own == role]
        return [(columns, rows) for rows, columns in found] if self.transposed else found

    def roles(self) -> np.ndarray:
        """Each cell's place in `ROLES`."""
        roles = np.zeros(self.types.shape, dtype=np.uint8)
        for code, role in enumerate(ROLES):
            for block in self.marked(role):
                roles[_crossing(*block)] = code
        return roles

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
        return f"{_letters(column + self.origin[1])}{row + self.origin[0] + 1}"

    def letters(self, column: int) -> str:
        return _letters(column + self.origin[1])

    def column_name(self, column: int) -> str:
        """A stand-in for a missing header."""
        return f"Row {column + self.origin[0] + 1}" if self.transposed else f"Column {self.letters(column)}"

    def span(self, top: int, bottom: int, left: int = 0, right: int | None = None) -> str:
        """The range that holds what is written within these limits, all included."""
        block = self.types[top : bottom + 1, left : None if right is None else right + 1]
        return self.range_of([top, bottom], left + np.flatnonzero((block != BLANK).any(axis=0)))

    def range_of(self, rows: Positions, columns: Positions) -> str:
        return f"{self.address(min(rows), min(columns))}:{self.address(max(rows), max(columns))}"

    def cells_in(self, text: str, option: str) -> tuple[np.ndarray, np.ndarray]:
        """The rows and columns of a range that an option gives, or of several separated by commas."""
        windows = [parse_range(part if ":" in part else f"{part}:{part}", option) for part in text.split(",")]
        axes = []
        for size, start, slices in zip(
            self.types.shape, self.origin, zip(*windows, strict=True), strict=True
        ):
            on_sheet = np.arange(start + size)
            places = np.unique(np.concatenate([on_sheet[part] for part in slices])) - start
            axes.append(places[places >= 0])
        if not self.types_at(*axes).any():
            raise InputError(f"The range {text} of {self.name} is empty. Set {option} again.", option=option)
        return axes[0], axes[1]

    def quote(self, rows: Positions) -> str:
        """Rows as a note names them: by their first cell, and its text."""
        firsts = [(row, int((self.types[row] != BLANK).argmax())) for row in rows[:5]]
        shown = [f"{self.address(*cell)} {self.text(*cell)[:40]!r}" for cell in firsts]
        return listing(shown) + (f" and {len(rows) - 5:,} more" if len(rows) > 5 else "")

    def numbers(self, rows: Positions, columns: Positions, options: LoadOptions, report: Report) -> Floats:
        """The values of a table's body, where text is a fault."""
        body = _crossing(rows, columns)
        types = self.types[body]
        self.mark("numbers", rows, columns)
        if (types == STARRED).any():
            report.note("Stars and p-values after numbers were ignored.", code="significance_ignored")
        if len(bad := np.argwhere(types == TEXT)):
            cells = [(rows[i], columns[j]) for i, j in bad[:200]]
            shown = listing(f"{self.address(*cell)} {self.text(*cell)[:40]!r}" for cell in cells[:5])
            found = (
                f"{counted(len(bad), 'cell')} with text in place of a number: {shown}{', …' * (len(bad) > 5)}"
            )
            # Many cells with digits in them are numbers written in some other way, and not gaps.
            lost = sum(bool(re.search(r"\d", self.text(*cell))) for cell in cells) * len(bad) / len(cells)
            stray = lost <= max(1, 0.02 * (types >= NUMBER).sum())
            if options.bad_cells == "stop":
                advice = ', or set bad_cells="gap"' if stray else ", or check the decimal mark"
                raise InputError(
                    f"{self.name} has {found}. Correct the text{advice}.",
                    option="bad_cells" if stray else None,
                    choices=["gap"] * bool(stray),
                )
            report.guess("bad_cells", "gap")
            report.note(f"Left as gaps, {found}.", code="text_as_gaps", level="info" if stray else "warning")
        return self.values[body]

    def types_at(self, rows: Positions, columns: Positions) -> np.ndarray:
        return self.types[_crossing(rows, columns)]

    def in_percent(self, rows: Positions, columns: Positions) -> np.ndarray:
        """Which of these columns are written with percent signs."""
        return (self.types_at(rows, columns) == PERCENT).any(axis=0)

    def is_whole(self, rows: int | slice | Positions, columns: int | Positions) -> bool:
        """Whether the numbers in part of a row or column, if any, are all whole, as codes and counts are."""
        values = self.values[rows, columns][self.types[rows, columns] >= NUMBER]
        return bool((values == values.round()).all())


def _letters(column: int) -> str:
    letters, column = "", column + 1
    while column:
        column, letter = divmod(column - 1, 26)
        letters = chr(ord("A") + letter) + letters
    return letters


def _crossing(rows: Positions, columns: Positions) -> tuple[np.ndarray, ...]:
    return np.ix_(np.asarray(rows, dtype=int), np.asarray(columns, dtype=int))


def as_label(text: str) -> str:
    """A cell as a name: on one line, and without the guards that keep a spreadsheet from evaluating it."""
    text = re.sub("[\u200b\ufeff]", "", unicodedata.normalize("NFC", text)).strip()
    text = re.sub(r" *[\n\t]\s*", " ", text)
    return re.sub(r"^'(?=[=+\-@])|^=\"(.*)\"$", lambda guard: guard[1] or "", text)


def parse_range(text: str, option: str = "cell_range") -> tuple[slice, slice]:
    """The rows and columns of a range such as A3:U63, B:F or 3:63."""
    corner = r"([A-Z]{0,3})([1-9]\d*)?"
    found = re.fullmatch(f"{corner}:{corner}", re.sub(r"[$\s]", "", text.rpartition("!")[2].upper()))
    if found:
        left, right = (sum(26**k * (ord(c) - 64) for k, c in enumerate(found[i][::-1])) for i in (1, 3))
        top, bottom = (int(found[i] or 0) for i in (2, 4))
        if (not right or left <= right) and (not bottom or top <= bottom):
            return slice(max(top - 1, 0), bottom or None), slice(max(left - 1, 0), right or None)
    raise InputError(f"{text!r} is not a range of cells. Write it like A3:U63.", option=option)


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
