"""Find runs of dated rows, and the header rows above them."""

import re
from dataclasses import dataclass

import numpy as np

from cpce_core.arrays import Bools
from cpce_core.data.reading.dates import respelt, split_date
from cpce_core.data.reading.grid import Grid
from cpce_core.data.reading.numbers import BLANK, NUMBER, TEXT
from cpce_core.data.reading.vocabulary import TIMES, fold, is_date_header

_HEAD = 60
"""How far down a header is looked for, in rows that are not blank."""
_SUMMARY = re.compile(r"total|sum|average|mean|^#", re.IGNORECASE)


@dataclass(frozen=True, eq=False)
class DatedBlock:
    date_columns: list[int]
    """The main one first."""
    headers: list[int]
    rows: np.ndarray
    skipped: list[int]
    """Repeated headers, subtotals and remarks among the rows."""

    @property
    def top(self) -> int:
        return self.headers[0] if self.headers else int(self.rows[0])

    @property
    def bottom(self) -> int:
        return int(self.rows[-1])


def date_cells(grid: Grid, column: int) -> Bools:
    coded = grid.texts(slice(None), column).dictionary_encode()
    is_date = np.array([split_date(text) is not None for text in respelt(coded.dictionary.to_pylist())])
    return is_date[coded.indices.to_numpy()]


def dated_blocks(grid: Grid) -> list[DatedBlock]:
    filled = grid.types != BLANK
    candidates = {column: date_cells(grid, column) for column in _date_columns(grid, filled)}
    if not candidates:
        return []
    counts = {column: dated.sum() for column, dated in candidates.items()}
    columns = [column for column in counts if counts[column] >= 0.05 * max(counts.values())]
    # A column of one repeated date, such as the day of the export, is not the time axis.
    columns.sort(key=lambda column: len(grid.texts(slice(None), column).unique()) <= 3)
    main = columns[0]
    dated = np.any([candidates[column] for column in columns], axis=0)
    beside = np.ones(filled.shape[1], dtype=bool)
    beside[columns] = False
    numeric = np.asarray((grid.types >= NUMBER)[:, beside].any(axis=1))
    blocks: list[DatedBlock] = []
    for rows, skipped in _runs(grid, main, dated, numeric, filled):
        if numeric[rows].any() and len(rows) > 1:
            floor = blocks[-1].rows[-1] + 1 if blocks else 0
            blocks.append(DatedBlock(columns, _headers(grid, rows, main, floor, filled), rows, skipped))
    return blocks


def dates_run_across(grid: Grid, block: DatedBlock) -> bool:
    """Whether the header is mostly dates, so that a column of dates only says when each asset began."""
    columns = np.flatnonzero((grid.types[block.rows[:200]] >= NUMBER).any(axis=0))
    for row in block.headers:
        parts = [split_date(text) for text in grid.labels(row, columns[:200])]
        dates = [part for part in parts if part and part.form in ("text", "dots", "YYYYMM", "YYYYMMDD")]
        if len(dates) >= max(6, 0.6 * len(parts)):
            # Futures and forecasts are headed by dates too, but their rows have no names before the dates.
            title = fold(grid.text(row, block.date_columns[0]))
            began = re.search("incep|launch|start|since|list|ipo|found|aufleg", title)
            named = (grid.types[block.rows[:200]] == TEXT).all(axis=0).sum() > 1
            return bool(began or (named and block.date_columns[0] > 0))
    return False


def _date_columns(grid: Grid, filled: Bools) -> list[int]:
    """Columns of written dates; failing that, of numbers that the header or their form marks as dates."""
    used = np.flatnonzero(filled.any(axis=0))
    head = np.flatnonzero(filled.any(axis=1))[:_HEAD]
    written = []
    for column in used[(grid.types == TEXT).sum(axis=0)[used] >= 2]:
        rows = np.flatnonzero(grid.types[:, column] == TEXT)
        sample = grid.texts(rows[:: 1 + len(rows) // 40], column).to_pylist()
        dates = sum(split_date(text) is not None for text in sample)
        if dates >= max(2, len(sample) / 5) and len(rows) > (grid.types[:, column] >= NUMBER).sum():
            written.append(int(column))
    if written:
        return written
    headed = set()
    for row in head:
        columns = np.flatnonzero(grid.types[row] == TEXT)
        titles = dict(zip(columns.tolist(), grid.labels(row, columns), strict=True))
        dated = {column for column, title in titles.items() if is_date_header(title)}
        headed |= {column for column in dated if fold(titles[column]) not in TIMES} or dated
    if found := [column for column in sorted(headed) if _mostly_dates(grid, column, sure=True)]:
        return found
    first = int((grid.types >= NUMBER).any(axis=0).argmax())
    return [first] if _mostly_dates(grid, first, sure=False) else []


def _mostly_dates(grid: Grid, column: int, *, sure: bool) -> bool:
    """Without a header that says so, a number is a date only where a price is unlikely to look the same."""
    rows = np.flatnonzero(grid.types[:, column] >= NUMBER)[:200]
    texts = grid.texts(rows, column).to_pylist()
    written = respelt(texts)
    # Without a header, six digits are more likely a price than DDMMYY, but 1871.01 is followed by 1871.02.
    months = written is not texts and not texts[0].isdecimal() and len(texts) >= 12
    parts = [part for text in (written if sure or months else texts) if (part := split_date(text))]
    if len(parts) < max(2, 0.9 * len(rows)):
        return False
    if sure or months:
        return True
    steps = np.diff(grid.values[rows, column])
    ordered = max((steps >= 0).mean(), (steps <= 0).mean()) >= 0.95 and grid.is_whole(rows, column)
    unnamed = rows[0] == 0 or grid.types[rows[0] - 1, column] == BLANK
    distinctive = all(part.form.startswith("YYYYMM") and 1 <= part.numbers[1] <= 12 for part in parts)
    return bool(ordered and (unnamed or distinctive or (len(rows) >= 20 and np.abs(steps).max() <= 35)))


def _runs(
    grid: Grid, column: int, dated: Bools, numeric: Bools, filled: Bools
) -> list[tuple[np.ndarray, list[int]]]:
    """Split the dated rows where a new header starts.

    An undated row of numbers inside a run stays in it, so that reading its date names the cell.
    """
    rows = np.flatnonzero(dated)
    used = np.asarray(filled.any(axis=1))
    above = np.flatnonzero(used[: rows[0]])[-_HEAD:]
    first_headers = {tuple(grid.labels(row, slice(None))) for row in above}
    member, skipped, starts = dated.copy(), [], [0]
    passed = np.cumsum(used & ~dated)
    for k in np.flatnonzero(np.diff(passed[rows])):
        before, after = rows[k], rows[k + 1]
        between = before + 1 + np.flatnonzero(used[before + 1 : after])
        repeated = len(between) <= _HEAD and all(
            tuple(grid.labels(row, slice(None))) in first_headers for row in between
        )
        beside = np.delete(grid.types[between], column, axis=1)
        heading = ((beside == TEXT).any(axis=1) & ~numeric[between]).any() or is_date_header(
            grid.text(between[-1], column)
        )
        apart = len(between) < after - before - 1
        if (
            apart
            and (repeated or not numeric[between].any())
            and _starts_again(grid, column, rows[: k + 1], after)
        ):
            starts.append(after)
        elif repeated:
            skipped += between.tolist()
        elif heading:
            starts.append(after)
        else:
            for row in between:
                if numeric[row] and not _SUMMARY.search(grid.text(row, column)):
                    member[row] = True
                else:
                    skipped.append(row)
    for edge in (rows[0] - 1, rows[-1] + 1):
        if (
            0 <= edge < len(dated)
            and numeric[edge]
            and re.match(r"\d.*\d\W\w|\d+\W\w+\W\d", grid.text(edge, column))
        ):
            member[edge] = True
    kept = np.flatnonzero(member)
    runs = np.split(kept, np.searchsorted(kept, starts[1:]))
    return [(run, [row for row in skipped if run[0] < row < run[-1]]) for run in runs]


def _starts_again(grid: Grid, column: int, earlier: np.ndarray, row: int) -> bool:
    """Whether a row goes back to an earlier date, and not for the sake of another asset in a long table."""
    names_an_asset = (np.delete(grid.types[row], column) == TEXT).any()
    return not names_an_asset and grid.texts(earlier, column).index(grid.texts(row, [column])[0]).as_py() >= 0


def _headers(grid: Grid, rows: np.ndarray, column: int, floor: int, filled: Bools) -> list[int]:
    """The unbroken rows above the data that say something beside the date column."""
    headers: list[int] = []
    for row in range(rows[0] - 1, max(floor, rows[0] - _HEAD) - 1, -1):
        if filled[row].any():
            if filled[row].sum() > filled[row, column] or is_date_header(grid.text(row, column)):
                headers.insert(0, row)
            elif headers and filled[row + 1].any() and grid.types[row + 1, column] != BLANK:
                # Bloomberg puts the ticker alone above the word "Date".
                return [row, *headers]
            elif headers:
                break
        elif headers:
            break
    return headers
