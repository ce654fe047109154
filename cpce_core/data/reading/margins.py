"""The rows and columns that stand beside a matrix, and the volatilities among them."""

from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from cpce_core.arrays import Floats
from cpce_core.data.options import LoadOptions
from cpce_core.data.reading.grid import Grid, Positions
from cpce_core.data.reading.names import could_name_a_fund, match_labels, mentions_volatility, statistic
from cpce_core.data.reading.numbers import BLANK, NUMBER, PERCENT, TEXT
from cpce_core.data.reading.squares import ABSENT, Square
from cpce_core.data.report import Report, listing
from cpce_core.data.table import Volatilities, loosely
from cpce_core.errors import InputError


@dataclass(frozen=True)
class Line:
    """A row or column of numbers that has no partner on the other axis."""

    is_row: bool
    at: int
    title: str
    holds: Literal["volatility", "other"] | None
    """None where the title names no statistic, so that the line may be an asset."""

    def cells(self, square: Square) -> tuple[np.ndarray, np.ndarray]:
        """The row and the column of its number for each asset."""
        along = np.array(square.columns if self.is_row else square.rows)
        fixed = np.full(len(along), self.at)
        return (fixed, along) if self.is_row else (along, fixed)

    def values(self, grid: Grid, square: Square) -> Floats:
        return _values(grid, *self.cells(square))

    def place(self, grid: Grid) -> str:
        """Such as "Column D" or "Row 7"."""
        return (grid.transpose() if self.is_row else grid).column_name(self.at)

    def name(self, grid: Grid) -> str:
        return self.title or self.place(grid)


def _values(grid: Grid, rows: np.ndarray, columns: np.ndarray) -> Floats:
    return np.where((rows == ABSENT) | (columns == ABSENT), np.nan, grid.values[rows, columns])


def margins(grid: Grid, square: Square) -> list[Line]:
    first = square.rows[0] if square.header is None else square.header + 1
    numeric = grid.types[first : square.bottom + 1, : square.right + 1] >= NUMBER
    rows = np.setdiff1d(first + np.flatnonzero(numeric.any(axis=1)), square.rows).tolist()
    labels = [] if square.label_column is None else [square.label_column]
    columns = np.setdiff1d(np.flatnonzero(numeric.any(axis=0)), [*square.columns, *labels]).tolist()
    # A year in a stacked header is not a row of statistics.
    rows = [row for row in rows if row > square.rows[0] or numeric[row - first, square.columns].any()]
    lines = [_column(grid, square, column, columns) for column in columns]
    lines = [*_staircase(grid, square, lines), *(_row(grid, square, row) for row in rows)]
    return [replace(line, holds=None) if _belies_its_title(grid, square, line) else line for line in lines]


def _belies_its_title(grid: Grid, square: Square, line: Line) -> bool:
    """Whether a "Total Return" holds correlations, which are larger than any expected return."""
    diagonal = grid.values[square.rows, square.columns]
    if line.holds != "other" or not could_name_a_fund(line.title) or not np.isin(diagonal, (1, 100)).all():
        return False
    return fits_matrix(grid, square, line) and bool(
        (np.abs(line.values(grid, square)) >= 0.3 * diagonal).any()
    )


def _row(grid: Grid, square: Square, row: int) -> Line:
    label = "" if square.label_column is None else grid.text(row, square.label_column)
    worded = np.flatnonzero(grid.types[row, : min(square.columns)] == TEXT)
    title = label or " ".join(grid.labels(row, worded))
    # SPSS and SAS put significance and counts under each row of correlations.
    under_an_asset = not label and row > square.rows[0] and np.median(np.diff(square.rows)) > 1
    return Line(True, row, title, "other" if under_an_asset else statistic(title))


def _column(grid: Grid, square: Square, column: int, beside: list[int]) -> Line:
    """Its title is read from the nearest header row upwards, until the words name a statistic."""
    parts: list[str] = []
    for row in range(square.rows[0] - 1, square.top - 1, -1):
        if not grid.is_whole(row, square.columns) and row != square.header:
            continue
        start = column
        # A merged heading is stored in the first of its columns.
        while parts and grid.types[row, start] == BLANK and start - 1 in beside:
            start -= 1
        if text := grid.text(row, start):
            parts.insert(0, text)
            if holds := statistic(" ".join(parts)):
                return Line(False, column, " ".join(parts), holds)
    header = "" if square.header is None else grid.text(square.header, column)
    return Line(False, column, header or "".join(parts[-1:]), None)


def _staircase(grid: Grid, square: Square, lines: list[Line]) -> list[Line]:
    """Title the columns before a matrix from titles stacked at their left, each on a row of its own.

    Such titles are stepped like a staircase, so the highest reaches the furthest column.
    """
    before = [line for line in lines if (square.label_column or 0) < line.at < min(square.columns)]
    if len(before) < 2 or sum(bool(line.title) for line in before) > 1:
        return lines
    stack = []
    for row in range(square.top, square.rows[0]):
        if len(worded := np.flatnonzero(grid.types[row, : before[-1].at + 1] == TEXT)):
            stack.append(grid.text(row, worded[-1]))
    stack = stack[-len(before) :]
    sizes = [np.nanmedian(np.append(line.values(grid, square), 0)) for line in before]
    for titles in (stack[::-1], stack) if len(stack) == len(before) else ():
        # Volatilities are larger than expected returns, which confirms the direction of the steps.
        if statistic(titles[int(np.argmax(sizes))]) == "volatility":
            titled = {
                line: Line(False, line.at, title, statistic(title) or "other")
                for line, title in zip(before, titles, strict=True)
            }
            return [titled.get(line, line) for line in lines]
    return [replace(line, title="", holds=None) if line in before else line for line in lines]


def choose_volatilities(
    grid: Grid, square: Square, lines: list[Line], options: LoadOptions, report: Report
) -> tuple[Volatilities | None, Line | None]:
    """The volatilities of a correlation matrix, if it has any, and the line beside it that holds them."""
    if options.volatility_cells:
        return pointed_volatilities(grid, square.names, options, report, square), None
    usable = [line for line in lines if _could_be_volatilities(line.values(grid, square))]
    found = [line for line in lines if line.holds == "volatility"] or [
        line for line in usable if mentions_volatility(line.title) and not fits_matrix(grid, square, line)
    ]
    found = [line for line in found if np.isfinite(line.values(grid, square)).any()]
    names = [line.name(grid) for line in lines]
    choice = {
        line: name if names.count(name) == 1 else line.place(grid)
        for line, name in zip(lines, names, strict=True)
    }
    if options.price_field is not None:
        wanted = loosely(options.price_field)
        named = [line for line in lines if wanted in (loosely(choice[line]), loosely(line.place(grid)))]
        if not named:
            raise InputError(
                f"{grid.name} has no row or column {options.price_field!r} beside its matrix.",
                option="price_field",
                choices=[choice[line] for line in found or usable],
            )
        found = named[:1]
        report.guess("price_field", choice[found[0]])
    if len(found) > 1 and len({line.values(grid, square).tobytes() for line in found}) > 1:
        raise InputError(
            f"{grid.name} has several sets of volatilities: {listing(choice[line] for line in found)}. "
            "Set price_field to the one to use.",
            option="price_field",
            choices=[choice[line] for line in found if line in usable],
        )
    if found:
        rows, columns = found[0].cells(square)
        if not found[0].is_row:
            # A table alongside may list the assets again, in an order of its own.
            listed = _rows_by_name(grid, range(square.top, square.bottom + 1), found[0].at, square.names)
            rows = rows if listed is None else listed
        return _read(grid, found[0].name(grid), square.names, rows, columns), found[0]
    titles = _volatility_titles(grid, square)
    if not (elsewhere := _listed_elsewhere(grid, square, titles)):
        _note_unplaced(grid, square, usable, titles, report)
    return elsewhere, None


def _volatility_titles(grid: Grid, square: Square) -> list[tuple[int, int]]:
    """The cells that say "Volatility" or the like, other than the names of assets."""
    texts = {(row, c): grid.text(row, c) for row, c in np.argwhere(grid.types == TEXT)[:3000].tolist()}
    return [
        cell for cell, text in texts.items() if statistic(text) == "volatility" and text not in square.names
    ]


def _note_unplaced(
    grid: Grid, square: Square, usable: list[Line], titles: list[tuple[int, int]], report: Report
) -> None:
    """Warn where there are signs of volatilities, but none was read."""
    ranges = [grid.range_of(*line.cells(square)) for line in usable if not line.title and not line.holds]
    signs = [f"Cell {grid.address(*cell)} says {grid.text(*cell)!r}." for cell in titles[:1]]
    signs += [f"Untitled numbers stand beside the matrix, at {listing(ranges)}."] * bool(ranges)
    if signs:
        report.note(
            f"Only correlations were read. {' '.join(signs)} If there are volatilities, set "
            "volatility_cells to their range.",
            code="volatilities_not_placed",
            level="warning",
            option="volatility_cells",
        )


def _could_be_volatilities(values: Floats) -> bool:
    return bool((values > 0).mean() > 0.5 and not (values < 0).any())


def fits_matrix(grid: Grid, square: Square, line: Line) -> bool:
    """Whether a line's numbers could be correlations, written as the matrix's own are."""
    rows, columns = line.cells(square)
    values = line.values(grid, square)
    level = 100 if (grid.values[square.rows, square.columns] == 100).any() else 1
    signed = (grid.types[rows, columns] == PERCENT).any()
    beyond = (np.abs(values) > level).sum() > (~np.isnan(values)).sum() / 2
    return not beyond and signed == grid.in_percent(square.rows, square.columns).any()


def _read(grid: Grid, title: str, names: list[str], rows: np.ndarray, columns: np.ndarray) -> Volatilities:
    there = (rows != ABSENT) & (columns != ABSENT)
    types = np.where(there, grid.types[rows, columns], BLANK)
    for k in np.flatnonzero((types == TEXT) | (_values(grid, rows, columns) < 0))[:1]:
        raise InputError(
            f"{grid.name}: {title} must be a positive number for every asset, but cell "
            f"{grid.address(rows[k], columns[k])} holds {grid.text(rows[k], columns[k])!r} for {names[k]}."
        )
    grid.mark("volatilities", np.unique(rows[there]), np.unique(columns[there]))
    values = dict(zip(names, _values(grid, rows, columns).tolist(), strict=True))
    return Volatilities(title, values, signed=bool((types == PERCENT).any()))


def _rows_by_name(grid: Grid, rows: Positions, column: int, names: list[str]) -> np.ndarray | None:
    """Each asset's row, if some column to the left of these cells names them all."""
    for label_column in range(column - 1, max(column - 12, -1), -1):
        if not len(rows) or not (grid.types[rows, label_column] == TEXT).any():
            continue
        labels = dict(zip(map(int, rows), grid.labels(rows, label_column), strict=True))
        pairs = match_labels(dict(enumerate(names)), labels)
        if len(pairs) == len(names):
            return np.array([pairs[k] for k in range(len(names))])
    return None


def _listed_elsewhere(grid: Grid, square: Square, titles: list[tuple[int, int]]) -> Volatilities | None:
    """The one row or column of volatilities in a table of its own that names all the assets."""
    found = []
    for row, column in titles:
        for view, start, at in ((grid, row, column), (grid.transpose(), column, row)):
            end = min(len(view.types), start + 2 * len(square.names) + 5)
            rows = _rows_by_name(view, range(start + 1, end), at, square.names)
            if rows is not None and _could_be_volatilities(view.values[rows, at]):
                found.append((view, grid.text(row, column), square.names, rows, np.full(len(rows), at)))
    return _read(*found[0]) if len(found) == 1 else None


def pointed_volatilities(
    grid: Grid, names: list[str], options: LoadOptions, report: Report, square: Square | None = None
) -> Volatilities | None:
    """The cells of `volatility_cells`: beside the assets' names, in line with the matrix, or in order."""
    text = str(options.volatility_cells)
    report.guess("volatility_cells", text)
    if loosely(text) == "none":
        return None
    rows, columns = grid.cells_in(text, "volatility_cells")
    is_row = len(rows) == 1 and len(columns) > 1
    view, along, across = (grid.transpose(), columns, rows) if is_row else (grid, rows, columns)
    own = [] if square is None else square.columns if is_row else square.rows
    numeric = along[view.types[along, across[0]] >= NUMBER]
    places = _rows_by_name(view, along, across[0], names)
    if places is None and own and set(own) - {ABSENT} <= set(along):
        places = np.array(own)
    if places is None and len(numeric) == len(names):
        places = numeric
    if places is None or len(across) > 1:
        raise InputError(
            f"{grid.name}: {text} is not one row or column with a volatility for each of the "
            f"{len(names):,} assets. Set volatility_cells again.",
            option="volatility_cells",
        )
    return _read(view, text, names, places, np.full(len(places), across[0]))
