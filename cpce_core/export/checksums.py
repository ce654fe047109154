"""Sums over each row and column of a sheet, which show where it was edited and survive a mere re-save.

A hash would not do, because spreadsheet programs round numbers to 15 digits when they save.
"""

import datetime as dt
import zlib
from typing import Any

import numpy as np

from cpce_core.arrays import Floats

_TOLERANCE = 1e-8


def plain_letters(label: object) -> str:
    """Programs differ in how they keep spaces and control characters."""
    return "".join(letter for letter in str(label) if letter.isprintable() and not letter.isspace())


def number_scores(values: Floats) -> Floats:
    """Nearly a logarithm, so that the same relative change counts alike at any size. Blanks score 0."""
    return np.where(np.isfinite(values), 100 + np.arcsinh(values / 1e-9), 0.0)


def score(value: object) -> float:
    if isinstance(value, int | float | np.number):
        return float(number_scores(np.array(float(value))))
    text = value.isoformat()[:10] if isinstance(value, dt.date) else plain_letters(value)
    return 200 + zlib.crc32(text.encode()) / 2**26 if text else 0.0


def _weights(columns: np.ndarray) -> Floats:
    """They differ from column to column, so that two cells cannot be swapped unseen."""
    return 1 + columns * (5**0.5 - 1) / 2 % 1


class Checksums:
    """Gathered while a sheet is written."""

    def __init__(self) -> None:
        self._rows, self._columns = np.zeros(0), np.zeros(0)
        self._cells: list[tuple[int, int, float]] = []
        self.skipped: list[list[int]] = []
        """The row and column of each formula, whose value follows other cells."""

    def add(self, row: int, column: int, scores: Floats) -> None:
        height, width = scores.shape
        self._rows, self._columns = _padded(self._rows, row + height), _padded(self._columns, column + width)
        self._rows[row : row + height] += scores @ _weights(column + np.arange(width))
        self._columns[column : column + width] += scores.sum(axis=0)

    def add_cell(self, row: int, column: int, value: object) -> None:
        self._cells.append((row, column, score(value)))

    def stored(self) -> dict[str, Any]:
        row, column, scores = np.array(self._cells).reshape(-1, 3).T
        rows = _aligned(self._rows, np.bincount(row.astype(int), scores * _weights(column))).sum(axis=0)
        columns = _aligned(self._columns, np.bincount(column.astype(int), scores)).sum(axis=0)
        return {"rows": rows, "columns": columns, "skipped": np.array(self.skipped, dtype=int)}


def edited_place(cells: list[list[Any]], stored: dict[str, Any]) -> str:
    """Where the cells differ from those that were written, as "at C4"; empty if they were at most sorted."""
    from xlsxwriter.utility import xl_rowcol_to_cell

    scores = _scores(cells)
    for row, column in stored["skipped"]:
        scores[row : row + 1, column : column + 1] = 0
    found = Checksums()
    found.add(0, 0, scores)
    rows, columns = (_aligned(found.stored()[axis], stored[axis]) for axis in ("rows", "columns"))
    if not _differing(np.sort(rows)).size:
        return ""
    in_rows, in_columns = _differing(rows), _differing(columns)
    if len(in_rows) > 1:
        return f"in {len(in_rows):,} rows, from row {in_rows[0] + 1}"
    return (
        f"at {xl_rowcol_to_cell(in_rows[0], in_columns[0])}"
        if len(in_columns) == 1
        else f"in row {in_rows[0] + 1}"
    )


def _scores(cells: list[list[Any]]) -> Floats:
    if not cells:
        return np.zeros((0, 0))
    numbers = np.array([[cell if type(cell) is float else np.nan for cell in row] for row in cells])
    scores, known = number_scores(numbers), {"": 0.0}
    for row, column in np.argwhere(np.isnan(numbers)).tolist():
        if (cell := cells[row][column]) not in known:
            known[cell] = score(cell)
        scores[row, column] = known[cell]
    return scores


def _padded(sums: Floats, length: int) -> Floats:
    return sums if len(sums) >= length else np.pad(sums, (0, length - len(sums)))


def _aligned(first: np.ndarray, second: np.ndarray) -> Floats:
    return np.array([_padded(first, len(second)), _padded(second, len(first))])


def _differing(sums: Floats) -> np.ndarray:
    return np.flatnonzero(~np.isclose(sums[0], sums[1], rtol=1e-12, atol=_TOLERANCE))
