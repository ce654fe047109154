"""Read the entries of a matrix that has been found, and account for every row and column around it."""

from dataclasses import replace

import numpy as np
import pandas as pd

from cpce_core.arrays import Floats
from cpce_core.data.options import LoadOptions
from cpce_core.data.reading.grid import Grid
from cpce_core.data.reading.margins import Line, choose_volatilities, fits_matrix, margins
from cpce_core.data.reading.names import mentions_volatility, without_number
from cpce_core.data.reading.numbers import BLANK, NUMBER, TEXT
from cpce_core.data.reading.squares import ABSENT, Square
from cpce_core.data.report import Report, counted, listing
from cpce_core.data.table import Table, loosely
from cpce_core.errors import InputError


def read_square(grid: Grid, square: Square, options: LoadOptions, report: Report) -> Table:
    grid = _without_names_inside(grid, square)
    _mark_names(grid, square)
    if square.repeated:
        raise InputError(
            f"{grid.name}: the label {listing(square.repeated)} repeats. Give each asset its own."
        )
    _note_pairing(square, report)
    lines = margins(grid, square)
    diagonal = grid.values[square.rows, square.columns]
    level = 100.0 if (diagonal == 100).any() else 1.0
    correlations = bool((np.isnan(diagonal) | (diagonal == 0) | np.isclose(diagonal, level)).all())
    found = square
    if not correlations and _lacks_diagonal(grid, square, options, report):
        square, correlations = _shifted(grid, square), True
    elif kept := _one_sided_assets(grid, square, lines, correlations, options, report):
        square = _extended(square, kept)
        lines = [line for line in lines if line not in kept]
    frame = pd.DataFrame(_entries(grid, square, options, report), square.names, square.names)
    if square is not found and (diagonal == level).any():
        added = np.flatnonzero(np.minimum(square.rows, square.columns) == ABSENT)
        frame.iloc[added, added] = np.where(np.eye(len(added)), level, frame.iloc[added, added])
    volatilities, used = None, None
    if correlations and options.kind != "covariance":
        volatilities, used = choose_volatilities(grid, square, lines, options, report)
    _note_left_out(grid, found, [line for line in lines if line is not used], report)
    return Table(
        grid.name,
        frame,
        is_matrix=True,
        percent=frozenset(square.names if grid.in_percent(found.rows, found.columns).any() else ()),
        kind="correlation" if square is not found else None,
        address=lambda i, j: _address(grid, square, i, j),
        volatilities=volatilities,
    )


def _address(grid: Grid, square: Square, i: int, j: int) -> str:
    row, column = square.rows[i], square.columns[j]
    return "" if ABSENT in (row, column) else grid.address(row, column)


def _without_names_inside(grid: Grid, square: Square) -> Grid:
    """Some publishers write each column's name in the empty triangle, just above its first number."""
    inside = np.argwhere(grid.types_at(square.rows, square.columns) == TEXT).tolist()
    cells = [(square.rows[i], square.columns[j], square.names[j]) for i, j in inside if i < j]
    named = [(row, column) for row, column, name in cells if loosely(grid.text(row, column)) == loosely(name)]
    if not named:
        return grid
    types = grid.types.copy()
    types[tuple(np.transpose(named))] = BLANK
    return replace(grid, types=types)


def _mark_names(grid: Grid, square: Square) -> None:
    if square.header is not None:
        grid.mark("names", [square.header], square.columns)
    if square.label_column is not None:
        grid.mark("names", square.rows, [square.label_column])


def _note_pairing(square: Square, report: Report) -> None:
    if square.columns != sorted(square.columns):
        report.note("The columns were put in the order of the rows.", code="columns_reordered")
    if square.respelt:
        report.note(
            f"Taken as one asset, as they cross on the diagonal: {'; '.join(square.respelt)}.",
            code="names_respelt",
        )
    if square.header is None and square.label_column is None and square.names[0] == "Asset 1":
        report.note("The matrix has no labels, so its assets were numbered.", code="assets_numbered")
    elif square.by_position and square.header is not None and square.label_column is not None:
        report.note(
            "The rows and the columns have different labels, so they were matched by position.",
            code="matched_by_position",
        )


def _entries(grid: Grid, square: Square, options: LoadOptions, report: Report) -> Floats:
    rows, columns = np.array(square.rows), np.array(square.columns)
    values = np.full((len(rows), len(rows)), np.nan)
    values[np.ix_(rows != ABSENT, columns != ABSENT)] = grid.numbers(
        rows[rows != ABSENT], columns[columns != ABSENT], options, report
    )
    return values


def _lacks_diagonal(grid: Grid, square: Square, options: LoadOptions, report: Report) -> bool:
    """Whether a triangle's longest line holds correlations, as it does when the ones are left out."""
    values = grid.values[np.ix_(square.rows, square.columns)]
    below, above = (values[side] for side in _sides(len(values)))
    if not (np.isnan(below).all() or np.isnan(above).all()):
        return False
    if options.diagonal == "absent" or _headed_one_off(grid, square):
        report.guess("diagonal", "absent", "Read as a triangle of correlations without its diagonal.")
        return True
    unsure = square.by_position and options.diagonal == "auto" and options.kind != "covariance"
    diagonal, off = np.diag(values), np.abs(np.nan_to_num([*below, *above]))
    # Covariances of fractions are far smaller than this, and those of percentages larger than 1.
    if unsure and not (np.abs(values) > 1).any() and (off.max(initial=0) >= 0.15 or (diagonal < 0).any()):
        possible = (diagonal > 0).all() and not (values**2 > np.outer(diagonal, diagonal)).any()
        sound = ["absent"] + ["variances"] * bool(possible and options.kind == "auto")
        raise InputError(
            f"{grid.name}: the triangle starts with {diagonal[0]:g} in cell {_address(grid, square, 0, 0)}, "
            'and not with 1. If it holds correlations without their diagonal, set diagonal="absent".',
            option="diagonal",
            choices=sound,
        )
    return False


def _sides(size: int) -> tuple[np.ndarray, np.ndarray]:
    below = np.tri(size, k=-1, dtype=bool)
    return below, below.T


def _headed_one_off(grid: Grid, square: Square) -> bool:
    if square.header is None or square.label_column is None or not square.by_position:
        return False
    above, beside = grid.labels(square.header, square.columns), grid.labels(square.rows, square.label_column)
    return above[1:] == beside[:-1] or above[:-1] == beside[1:]


def _shifted(grid: Grid, square: Square) -> Square:
    """A triangle without its diagonal has one more asset than it has rows."""
    values = grid.values[np.ix_(square.rows, square.columns)]
    lower = np.isnan(values[_sides(len(values))[1]]).all()
    above = [] if square.header is None else grid.labels(square.header, square.columns)
    by_row = square.label_column is not None and square.names != above
    comes_first = lower == by_row
    extra = f"Asset {1 if comes_first else len(values) + 1}"
    if _headed_one_off(grid, square):
        extra = above[0 if lower else -1]
    names = [extra, *square.names] if comes_first else [*square.names, extra]
    if not above and not by_row:
        names = [f"Asset {k + 1}" for k in range(len(names))]
    if lower:
        return replace(square, rows=[ABSENT, *square.rows], columns=[*square.columns, ABSENT], names=names)
    return replace(square, rows=[*square.rows, ABSENT], columns=[ABSENT, *square.columns], names=names)


def _one_sided_assets(
    grid: Grid, square: Square, lines: list[Line], correlations: bool, options: LoadOptions, report: Report
) -> list[Line]:
    """The rows and columns without a partner that are assets all the same."""
    _refuse_skipped_entries(grid, square, lines)
    asked = loosely(options.price_field or "")
    pointed = grid.cells_in(str(options.volatility_cells), "volatility_cells") if _is_range(options) else None
    doubtful = [
        line
        for line in lines
        if line.title
        and line.holds is None
        and asked not in (loosely(line.title), loosely(line.place(grid)))
        and not (pointed and pointed[0 if line.is_row else 1].tolist() == [line.at])
        and not _among_statistics(square, line, lines)
        and (fits_matrix(grid, square, line) or not correlations)
    ]
    if not doubtful:
        return []
    if correlations and np.isnan(grid.values[square.rows, square.columns]).all():
        ends = [line for line in doubtful if _completes_triangle(grid, square, line)]
        if len(ends) == len(doubtful):
            report.guess("diagonal", "absent", "Read as a triangle of correlations without its diagonal.")
            return ends
    report.guess("unmatched", options.unmatched)
    if options.unmatched == "drop" or options.number_cells:
        return []
    if correlations and (options.unmatched == "keep" or options.assets is not None):
        return doubtful
    if options.assets is None:
        _ask_about(grid, square, doubtful, correlations, report)
    return []


def _is_range(options: LoadOptions) -> bool:
    return loosely(options.volatility_cells or "none") != "none"


def _among_statistics(square: Square, line: Line, lines: list[Line]) -> bool:
    """Whether a known statistic stands between a line and the matrix."""
    own = square.rows if line.is_row else square.columns
    low, high = (line.at, min(own)) if line.at < min(own) else (max(own), line.at)
    return any(other.holds and other.is_row == line.is_row and low < other.at < high for other in lines)


def _completes_triangle(grid: Grid, square: Square, line: Line) -> bool:
    """Without a diagonal, the first asset has no row and the last no column, or the other way round."""
    values = grid.values[np.ix_(square.rows, square.columns)]
    lower = np.isnan(values[_sides(len(values))[1]]).all()
    own = square.rows if line.is_row else square.columns
    return line.at > max(own) if lower == line.is_row else line.at < min(own)


def _refuse_skipped_entries(grid: Grid, square: Square, lines: list[Line]) -> None:
    """Untitled numbers within the matrix on both axes mean that the names were those of groups."""
    if square.header is None or square.label_column is None:
        return
    inside = set()
    for line in lines:
        own = square.rows if line.is_row else square.columns
        label = (line.at, square.label_column) if line.is_row else (square.header, line.at)
        if min(own) < line.at < max(own) and grid.types[label] == BLANK:
            inside.add(line.is_row)
    if len(inside) == 2:
        raise InputError(
            f"{grid.name}: the names {listing(square.names, 3)} account for only part of the numbers. "
            "Set number_cells to the matrix, and name_cells to its names.",
            option="number_cells",
        )


def _ask_about(grid: Grid, square: Square, doubtful: list[Line], correlations: bool, report: Report) -> None:
    sides = {
        side: [line for line in doubtful if line.is_row == is_row]
        for side, is_row in (("rows", True), ("columns", False))
    }
    lone = "; ".join(
        f"only the {side} have {listing(line.title for line in found)}"
        for side, found in sides.items()
        if found
    )
    cause = f"{grid.name}: a matrix needs the same assets on both axes, but {lone}."
    rows = sorted([*square.rows, *(line.at for line in sides["rows"])])
    columns = sorted([*square.columns, *(line.at for line in sides["columns"])])
    if len(rows) == len(columns) and _pairs_by_position(grid, square, rows, columns):
        raise InputError(
            f"{cause} Correct the labels, or set number_cells to {grid.range_of(rows, columns)} to pair "
            "rows and columns in their order.",
            option="number_cells",
            choices=[grid.range_of(rows, columns)],
        )
    if not correlations and not all(sides.values()) and len(doubtful) < len(square.rows):
        report.note(
            f"Left out, as {lone}. To be an asset, each needs a row, a column and a variance.",
            code="unmatched_left_out",
            level="warning",
            option="unmatched",
            choices=["drop"],
        )
        return
    remedies = {"keep": "make them assets with some entries unknown"} if correlations else {}
    if len(doubtful) < len(square.rows):
        remedies["drop"] = "leave them out"
    hint = " If one holds the volatilities, set price_field to it." * any(
        mentions_volatility(line.title) for line in doubtful
    )
    advice = [f'set unmatched="{choice}" to {effect}' for choice, effect in remedies.items()]
    raise InputError(
        f"{cause} Correct the labels, or {', or '.join(advice or ['set number_cells to the matrix'])}.{hint}",
        option="unmatched" if remedies else "number_cells",
        choices=list(remedies),
    )


def _pairs_by_position(grid: Grid, square: Square, rows: list[int], columns: list[int]) -> bool:
    partner = dict(zip(rows, columns, strict=True))
    diagonal, known = grid.values[rows, columns], grid.values[square.rows, square.columns]
    return [partner[row] for row in square.rows] == square.columns and bool(
        np.ptp(diagonal) == 0 if np.ptp(known) == 0 else (diagonal > 0).all()
    )


def _extended(square: Square, kept: list[Line]) -> Square:
    """The square with these assets added, each where it stands on its own axis."""
    assets = list(zip(square.rows, square.columns, square.names, strict=True))
    for line in kept:
        own = [row if line.is_row else column for row, column, _ in assets]
        place = max((k + 1 for k, at in enumerate(own) if ABSENT < at < line.at), default=0)
        name = (
            without_number(line.title) if without_number(square.names[0]) == square.names[0] else line.title
        )
        assets.insert(place, (line.at, ABSENT, name) if line.is_row else (ABSENT, line.at, name))
    rows, columns, names = map(list, zip(*assets, strict=True))
    return replace(square, rows=rows, columns=columns, names=names)


def _note_left_out(grid: Grid, square: Square, unused: list[Line], report: Report) -> None:
    if unused:
        names = dict.fromkeys(line.name(grid) for line in unused)
        report.note(
            f"Left out, as they are not on both axes of the matrix: {listing(names)}.", code="not_in_matrix"
        )
    between = np.setdiff1d(np.arange(square.top, square.bottom + 1), [*square.rows, square.header or 0])
    types = grid.types[between]
    if len(skipped := between[(types != BLANK).any(axis=1) & (types < NUMBER).all(axis=1)]):
        report.note(
            f"Left out {counted(len(skipped), 'line')} of text in the matrix: {grid.quote(skipped)}.",
            code="lines_inside",
        )
    if square.header is not None:
        headed = np.flatnonzero(grid.types[square.header, : square.right + 1] == TEXT).tolist()
        numeric = np.asarray((grid.types[square.rows] >= NUMBER).any(axis=0))
        empty = [c for c in headed if c > min(square.columns) and not numeric[c] and c not in square.columns]
        if empty := [c for c in empty if c != square.label_column and grid.types[square.bottom, c] < NUMBER]:
            report.note(
                f"Left out, as they hold no numbers: {listing(grid.labels(square.header, empty))}.",
                code="text_columns",
            )
