"""Find matrices on a grid: by names that come again on the other axis, or by a diagonal of ones."""

from collections import Counter
from dataclasses import dataclass, replace

import numpy as np

from cpce_core.data.reading.dates import split_date
from cpce_core.data.reading.grid import Grid, Positions
from cpce_core.data.reading.names import alike, match_labels, statistic, without_number
from cpce_core.data.reading.numbers import BLANK, NUMBER, TEXT
from cpce_core.data.table import loosely

ABSENT = -1
"""The row or column of an asset that is on the other axis only."""
_MOST_HEADER_ROWS = 6


@dataclass(frozen=True, eq=False)
class Square:
    rows: list[int]
    columns: list[int]
    """Each asset's column, in the order of `rows`."""
    names: list[str]
    header: int | None = None
    """The row that labels the columns."""
    label_column: int | None = None
    by_position: bool = False
    """Whether rows and columns were paired by their order, and not by their names."""
    repeated: tuple[str, ...] = ()
    """Names that stand twice on an axis."""
    respelt: tuple[str, ...] = ()
    """Names that the two axes spell differently."""
    top: int = 0
    bottom: int = 0
    right: int = 0
    """The limits, all included, of the matrix with the statistics that stand around it."""


def find_squares(grid: Grid) -> list[Square]:
    squares = _labelled_squares(grid)
    diagonal = _unit_diagonal(grid)
    if diagonal is None:
        return squares
    crossed = [s for s in squares if s.rows[0] <= diagonal.rows[-1] and diagonal.rows[0] <= s.rows[-1]]
    # The headings of groups match on both axes too, but account for little of the diagonal.
    if all(
        2 * len(square.rows) <= len(diagonal.rows) or (square.repeated and not diagonal.repeated)
        for square in crossed
    ):
        squares = [square for square in squares if square not in crossed] + [diagonal]
    return sorted(squares, key=lambda square: square.top)


def _labelled_squares(grid: Grid) -> list[Square]:
    filled, worded = grid.types != BLANK, grid.types == TEXT
    wide = np.flatnonzero(filled.sum(axis=1) >= 2)
    tops = np.union1d(wide[:30], np.flatnonzero(worded.sum(axis=1) >= 2)[:100])
    used = np.flatnonzero(filled.any(axis=0))
    label_columns = np.union1d(np.flatnonzero(worded.sum(axis=0) >= 2)[:20], [*used[:2], used[-1]])
    squares: list[Square] = []
    for top in tops.tolist():
        if squares and squares[-1].rows[0] < top <= squares[-1].bottom:
            continue
        # The first row and column of a symmetric matrix without labels match too, but meet in a number.
        for column in label_columns[grid.types[top, label_columns] < NUMBER].tolist():
            if (square := _square_at(grid, top, column)) is None:
                continue
            if not squares or top > squares[-1].bottom:
                squares.append(square)
            elif _merit(grid, square) > _merit(grid, squares[-1]):
                squares[-1] = square
    return squares


def _merit(grid: Grid, square: Square) -> tuple[int, bool, int, int]:
    """More assets are better; then ones on the diagonal; then nearer labels, unless they are only numbers."""
    worded = (grid.types[square.header, square.columns] == TEXT).any()
    distance = abs((square.label_column or 0) - min(square.columns))
    return (
        len(square.rows),
        _is_unit(grid, square.rows, square.columns),
        (1 + (square.header or 0)) * worded,
        -distance,
    )


def _square_at(grid: Grid, top: int, label_column: int) -> Square | None:
    headed = np.flatnonzero(grid.types[top] != BLANK)
    beside = headed[headed > label_column] if headed[-1] > label_column else headed[headed < label_column]
    if len(beside) < 2 or _holds_values(grid, top, beside):
        return None
    header = dict(zip(beside.tolist(), grid.labels(top, beside), strict=True))
    labels = _labels_below(grid, top, label_column, header)
    pairs = match_labels(labels, header)
    blank = [row for row in pairs if grid.types[row, pairs[row]] < NUMBER]
    if len(blank) < len(pairs):
        # A statistic may stand both below the matrix and beside it.
        pairs = {row: pairs[row] for row in pairs if row not in blank or not statistic(labels[row])}
    if len(pairs) < 2:
        return None
    near = _near_matches(grid, pairs, labels, header)
    rows = sorted(pairs | near)
    columns = [(pairs | near)[row] for row in rows]
    square = _with_limits(grid, Square(rows, columns, [labels[row] for row in rows], top, label_column))
    lines = sum(bool(label) for row, label in labels.items() if row <= square.bottom)
    spanned = sum(min(columns) <= column <= max(columns) for column in header)
    sparse = 2 * len(rows) < max(lines - 3, spanned)
    dated = any(split_date(label) for row, label in labels.items() if row < rows[0])
    if sparse and (dated or not _is_unit(grid, rows, columns)):
        return None
    if not (grid.types_at(rows, columns) >= NUMBER).any():
        return None
    axes = (
        [label for row, label in labels.items() if row <= square.bottom and _has_numbers(grid, row, columns)],
        [label for column, label in header.items() if min(columns) <= column <= square.right],
    )
    repeated = [name for axis in axes for name in _repeats(axis) if name in square.names]
    return replace(
        square,
        names=_names(grid, rows, label_column, grid.labels(top, columns)),
        repeated=tuple(dict.fromkeys(repeated)),
        respelt=tuple(f"{labels[row]} and {header[near[row]]}" for row in near if near[row] in header),
    )


def _holds_values(grid: Grid, row: int, columns: np.ndarray) -> bool:
    """Whether a row is one of many rows of fractions. Only the first could be labels, such as tenors."""
    return row > 1 and not any(grid.is_whole(row - k, columns) for k in range(3))


def _has_numbers(grid: Grid, row: int, columns: Positions) -> bool:
    return bool((grid.types[row, columns] >= NUMBER).any())


def _is_unit(grid: Grid, rows: Positions, columns: Positions) -> bool:
    diagonal = grid.values[rows, columns]
    return bool((diagonal == 1).all() or (diagonal == 100).all())


def _repeats(labels: list[str]) -> list[str]:
    return [label for label, count in Counter(labels).items() if count > 1]


def _labels_below(grid: Grid, top: int, label_column: int, header: dict[int, str]) -> dict[int, str]:
    """The labels of the rows under a header, as far as the next header."""
    columns = list(header)
    types = grid.types[top + 1 : top + 4 * len(columns) + 100, columns]
    numeric = np.asarray((types >= NUMBER).any(axis=1))
    wordy = (types == TEXT).any(axis=1) & ((types >= NUMBER).mean(axis=1) <= 0.5)
    texts = grid.labels(slice(top + 1, top + 1 + len(types)), label_column)
    names = set(map(loosely, header.values()))
    for k in np.flatnonzero(wordy & (np.cumsum(numeric) > numeric)).tolist():
        if len(names.intersection(map(loosely, grid.labels(top + 1 + k, columns)))) > len(names) / 2:
            texts = texts[:k]
            break
    # A heading may share its name with the one asset under it.
    with_numbers = {text for text, has in zip(texts, numeric, strict=False) if has}
    return {top + 1 + k: text for k, text in enumerate(texts) if numeric[k] or text not in with_numbers}


def _near_matches(
    grid: Grid, pairs: dict[int, int], labels: dict[int, str], header: dict[int, str]
) -> dict[int, int]:
    """Rows and columns that cross on the diagonal, and whose names are alike or missing from the header."""
    rows, columns = sorted(pairs), sorted(pairs.values())
    unit = _is_unit(grid, list(pairs), list(pairs.values()))
    free = np.setdiff1d(np.arange(grid.types.shape[1]), columns)
    places = np.searchsorted(columns, free)
    near: dict[int, int] = {}
    for row in [row for row, label in labels.items() if label and row not in pairs and not statistic(label)]:
        for column in free[(places == np.searchsorted(rows, row)) & (grid.values[row, free] > 0)].tolist():
            on_diagonal = not unit or grid.values[row, column] == grid.values[rows[0], pairs[rows[0]]]
            named = alike(labels[row], header[column]) if column in header else unit and column > columns[0]
            if on_diagonal and named and column not in near.values():
                near[row] = column
                break
    return near


def _with_limits(grid: Grid, square: Square) -> Square:
    rows, columns = square.rows, square.columns
    first = rows[0] if square.header is None else square.header
    square = replace(square, bottom=_bottom(grid, square), right=_right(grid, square))
    numeric = (grid.types[rows, : square.right + 1] >= NUMBER).any(axis=0)
    top = first
    if np.delete(numeric, columns).any():
        # The titles of statistics are often stacked above the row of names.
        while top > max(0, first - _MOST_HEADER_ROWS) and grid.types[top - 1].max() == TEXT:
            top -= 1
    return replace(square, top=top)


def _bottom(grid: Grid, square: Square) -> int:
    """The last of the rows of numbers that follow on from the matrix."""
    rows, columns = square.rows, square.columns
    bottom, spacing = rows[-1], int(np.median(np.diff(rows))) if len(rows) > 1 else 1
    latest = bottom
    for row in range(bottom + 1, min(len(grid.types), bottom + 4 * len(rows) + 1000)):
        if not grid.types[row].any():
            continue
        label = "" if square.label_column is None else grid.text(row, square.label_column)
        numeric = _has_numbers(grid, row, columns)
        new_header = not numeric and (grid.types[row, columns] == TEXT).sum() >= 2 and spacing == 1
        if new_header or label == square.names[0] or (numeric and _is_ruler(grid, row, columns)):
            break
        if numeric and row - latest > spacing and not statistic(label):
            break
        bottom = row if numeric else bottom
        latest = row if numeric or row - latest <= spacing else latest
    return bottom


def _right(grid: Grid, square: Square) -> int:
    """The last column before the first asset is named again, as it is by a second matrix alongside."""
    last, width = max(square.columns), grid.types.shape[1]
    lines = [(square.rows[0], square.label_column), (square.header, square.columns[0])]
    ends = [width]
    for row, column in lines:
        if row is not None and column is not None and column <= last and (name := grid.text(row, column)):
            again = [c for c in range(last + 1, width - 1) if grid.text(row, c) == name]
            ends += [c for c in again[:1] if grid.types[row, c] == TEXT or row == square.header]
    return min(ends) - 1


def _is_ruler(grid: Grid, rows: int | Positions, columns: int | Positions) -> bool:
    """Whether part of a row or column counts up from 0 or 1. (1) is an accountant's −1."""
    values = np.abs(grid.values[rows, columns])
    return bool(len(values) > 1 and values[0] in (0, 1) and (np.diff(values) == 1).all())


def _names(grid: Grid, rows: list[int], label_column: int, above: list[str]) -> list[str]:
    """The labels of the rows; or, where those only number them, the words beside the numbers."""
    labels = grid.labels(rows, label_column)
    if _is_ruler(grid, rows, label_column):
        beside = [
            c for c in (label_column + 1, label_column - 1, label_column + 2) if 0 <= c < len(grid.types[0])
        ]
        worded = [grid.labels(rows, c) for c in beside if (grid.types[rows, c] == TEXT).mean() > 0.5]
        return next((names for names in worded if all(names) and not _repeats(names)), labels)
    bare = [without_number(label) for label in labels]
    numbered = all(name != label for name, label in zip(bare, labels, strict=True))
    return bare if numbered and not _repeats(bare) and labels != above else labels


def _unit_diagonal(grid: Grid) -> Square | None:
    """The longest diagonal of ones or hundreds that runs through a symmetric block of correlations."""
    for level in (1, 100):
        ones = grid.values == level
        rows, columns = np.flatnonzero(ones.any(axis=1)), np.flatnonzero(ones.any(axis=0))
        if len(rows) < 2 or len(columns) < 2 or len(rows) > 10 * len(columns):
            continue
        runs = ones[np.ix_(rows, columns)].astype(np.int32)
        for k in range(1, len(rows)):
            runs[k, 1:] *= 1 + runs[k - 1, :-1]
        i, j = np.unravel_index(runs.argmax(), runs.shape)
        size = runs[i, j]
        rows, columns = rows[i + 1 - size : i + 1], columns[j + 1 - size : j + 1]
        block = grid.values[np.ix_(rows, columns)] / level
        known, twice = np.isfinite(block), np.isfinite(block + block.T) & ~np.eye(size, dtype=bool)
        if (
            size >= 3
            and known.sum() > size
            and rows[-1] - rows[0] < 5 * size
            and (np.abs(block[known]) <= 1).mean() > 0.9
            and (np.abs(block - block.T)[twice] > 0.011).sum() <= 0.35 * twice.sum()
        ):
            return square_by_position(grid, rows.tolist(), columns.tolist())
    return None


def square_by_position(grid: Grid, rows: list[int], columns: list[int]) -> Square:
    """A block of numbers as a matrix, under the best names that stand beside or above it."""
    label_column = _label_line(grid, rows, columns, len(grid.types[0]))
    header = _label_line(grid.transpose(), columns, rows, _MOST_HEADER_ROWS + 2)
    above = [] if header is None else grid.labels(header, columns)
    beside = [] if label_column is None else _names(grid, rows, label_column, above)
    if label_column and (_repeats(beside) or not all(beside)):
        beside = _with_groups(beside, grid.labels(rows, label_column - 1))
    pairs = match_labels(dict(zip(rows, beside, strict=False)), dict(zip(columns, above, strict=False)))
    numbered = all(name.isdecimal() for name in beside) and not all(name.isdecimal() for name in above)
    chosen = above if above and (not beside or numbered) else beside or [""] * len(rows)
    names = [name or f"Asset {k}" for k, name in enumerate(chosen, 1)]
    matched = len(pairs) == len(rows)
    columns = [pairs[row] for row in rows] if matched else columns
    square = Square(rows, columns, names, header, label_column, not matched, tuple(_repeats(names)))
    return _with_limits(grid, square)


def _with_groups(names: list[str], headings: list[str]) -> list[str]:
    """Names that repeat under several headings, each with its heading in front."""
    group, full = "", []
    for name, heading in zip(names, headings, strict=True):
        group = heading or group
        full.append(f"{group} {name}".strip() if names.count(name) > 1 else name or heading)
    return full


def _label_line(grid: Grid, rows: list[int], columns: list[int], reach: int) -> int | None:
    """The column before a block that best names its rows: words before codes, and near before far."""
    before = np.flatnonzero(grid.types[rows, : min(columns)].any(axis=0))[-reach:].tolist()
    found = []
    for column in before:
        types, distinct = grid.types[rows, column], len(set(grid.labels(rows, column)) - {""})
        worded = (types == TEXT).any() and grid.is_whole(rows, column)
        outermost = column == before[0] or not (grid.types[rows, before[0]] >= NUMBER).any()
        titled = any(map(statistic, grid.labels(slice(max(0, rows[0] - 1), rows[0]), column)))
        coded = outermost and not titled and distinct == len(rows) and grid.is_whole(rows, column)
        if 2 * (types != BLANK).sum() > len(rows) and (worded or coded or _is_ruler(grid, rows, column)):
            found.append((worded and 2 * distinct > len(rows), distinct, column))
    return max(found)[-1] if found else None
