"""Find and read a matrix written as a list of pairs: a name, another name and their entry."""

import itertools
import re
from dataclasses import dataclass

import numpy as np
import pandas as pd

from cpce_core.data.limits import check_size
from cpce_core.data.options import LoadOptions
from cpce_core.data.reading.dates import read_dates, split_date
from cpce_core.data.reading.grid import Grid, as_label
from cpce_core.data.reading.margins import pointed_volatilities
from cpce_core.data.reading.numbers import BLANK, MISSING, NUMBER, TEXT
from cpce_core.data.reading.vocabulary import fold, is_date_header
from cpce_core.data.report import Report, day, listing
from cpce_core.data.table import Table, Volatilities, loosely
from cpce_core.errors import InputError

_MOST_COLUMNS = 12
_SAMPLE = 5000
_KINDS = {
    "covariance": re.compile(r"^cov(?!er)|covar|kovar"),
    "correlation": re.compile(r"^(cor|r|rho|ρ|pearsonr?|spearman)$|corr|korrel"),
}
_PAIRED_TITLES = {("row", "column"), ("row", "col"), ("i", "j"), ("from", "to"), ("source", "target")}


@dataclass(frozen=True, eq=False)
class PairList:
    rows: np.ndarray
    names: tuple[int, int]
    values: list[int]
    """The columns of numbers, one of which holds the entries."""
    header: int | None = None
    date_column: int | None = None

    @property
    def top(self) -> int:
        return int(self.rows[0]) if self.header is None else self.header

    @property
    def bottom(self) -> int:
        return int(self.rows[-1])


def _kind_in(title: str) -> str | None:
    return next((kind for kind, words in _KINDS.items() if words.search(fold(title))), None)


def find_pairs(grid: Grid) -> PairList | None:
    filled = grid.types != BLANK
    used = np.flatnonzero(filled.any(axis=0)).tolist()
    if not 3 <= len(used) <= _MOST_COLUMNS:
        return None
    counts = filled.sum(axis=1)
    full = np.flatnonzero((counts >= 3) & (grid.types >= NUMBER).any(axis=1))
    found = [
        pairs
        for first, second in itertools.combinations(used, 2)
        if len(full) and second - first <= 3 and (pairs := _pairs_in(grid, full, first, second, used))
    ]
    return max(found, key=lambda pairs: _merit(grid, pairs), default=None)


def _sample_sides(grid: Grid, found: PairList) -> tuple[list[str], list[str]]:
    rows = found.rows[:_SAMPLE]
    return _filled_down(grid.labels(rows, found.names[0])), grid.labels(rows, found.names[1])


def _merit(grid: Grid, found: PairList) -> tuple[int, int, bool]:
    """Each side may have a class or a code beside its name. The names are shared most, and are words."""
    one, other = _sample_sides(grid, found)
    worded = bool((grid.types[found.rows[0], list(found.names)] == TEXT).all())
    return len(set(zip(one, other, strict=True))), len(set(one) & set(other)), worded


def _pairs_in(grid: Grid, full: np.ndarray, first: int, second: int, used: list[int]) -> PairList | None:
    sample = full[:_SAMPLE]
    if not (grid.is_whole(sample, first) and grid.is_whole(sample, second)):
        return None
    # pandas heads a stacked matrix with ",,0" or "level_0,level_1,0".
    start = full[0] + (
        len(full) > 1 and grid.text(full[0], used[-1]) == "0" and _is_header(grid, full, first)
    )
    if any(_holds_dates(grid, sample[-3:], column, "") for column in (first, second)):
        return None
    rows = np.flatnonzero(grid.types[:, second] != BLANK)
    others = [column for column in used if column not in (first, second)]
    wordless = (grid.types[:, others] != TEXT).any(axis=1)
    while (
        start > 0 and wordless[start - 1] and _is_pair_without_value(grid, start - 1, first, second, others)
    ):
        start -= 1
    rows = rows[(rows >= start) & wordless[rows]]
    sample = rows[:_SAMPLE]
    if not len(rows) or grid.types[rows[0], first] == BLANK:
        return None
    above = np.flatnonzero(grid.types[:start, others].any(axis=1))[-1:].tolist()
    titles = dict(zip(used, grid.labels(above[0], used) if above else [""] * len(used), strict=True))
    dated = [column for column in used if _holds_dates(grid, sample, column, titles[column])]
    values = [c for c in others if c not in dated and (grid.types[sample, c] >= NUMBER).any()]
    if len(values) > 1 and (np.diff(grid.values[sample, values[0]]) == 1).all():
        values = values[1:]
    if not values or {first, second} & set(dated):
        return None
    found = PairList(rows, (first, second), values, *above or [None], *dated[:1])
    return found if _is_convincing(grid, found, titles) else None


def _is_header(grid: Grid, full: np.ndarray, column: int) -> bool:
    return grid.text(full[0], column).startswith("level_")


def _is_pair_without_value(grid: Grid, row: int, first: int, second: int, others: list[int]) -> bool:
    named = (grid.types[row, [first, second]] != BLANK).all() and grid.is_whole(row, [first, second])
    below = grid.types[row + 1, others]
    listed = {
        name for column in (first, second) for name in grid.labels(slice(row + 1, row + _SAMPLE), column)
    }
    named = named and not listed.isdisjoint(grid.labels(row, [first, second]))
    return bool(named and (grid.types[row, others][below != TEXT] <= MISSING).all())


def _holds_dates(grid: Grid, rows: np.ndarray, column: int, title: str) -> bool:
    parts = [split_date(text) for text in grid.labels(rows[:20], column)]
    sure = is_date_header(title) or (grid.types[rows[0], column] == TEXT)
    return all(part and (sure or part.form == "YYYYMMDD") for part in parts)


def _is_convincing(grid: Grid, found: PairList, titles: dict[int, str]) -> bool:
    """Whether two columns name the two sides of a pair, and not, say, a sector and a stock."""
    rows = found.rows[:_SAMPLE]
    one, other = _sample_sides(grid, found)
    pairs = set(zip(one, other, strict=True))
    shared, mixed = set(one) & set(other), sum(a != b for a, b in pairs)
    stems = [re.sub(r"(\d|[abijxy])$", "", fold(titles[column])) for column in found.names]
    twins = (stems[0] == stems[1] != "") or tuple(fold(titles[c]) for c in found.names) in _PAIRED_TITLES
    titled = any(_kind_in(titles[column]) for column in found.values)
    worded = all((grid.types[rows, column] == TEXT).any() for column in found.names)
    numbers = grid.values[rows][:, found.values]
    if found.date_column is not None and not titled and len(pairs) < len(rows):
        # Exchange rates come as a date and two currencies too, but never one currency against itself.
        return bool(mixed and mixed < len(pairs) and len(shared) > 1)
    if not mixed or (found.date_column is None and len(pairs) < 0.7 * len(rows)):
        return False
    if worded:
        linked = 2 * len(shared) >= min(len(set(one)), len(set(other)))
        small = len(found.values) == 1 and not (np.abs(numbers) > 1).any()
        star = found.header is None and len(set(one)) == 1
        return (
            titled or (small and star) or (twins and (small or linked)) or (linked and len(found.values) == 1)
        )
    return bool(shared) and (titled or twins or (len(titles) == 3 and len(rows) > 3 and len(shared) > 1))


def _filled_down(labels: list[str]) -> list[str]:
    """pandas and merged cells write a name once for all its pairs."""
    return pd.Series(labels, dtype=object).replace("", None).ffill().fillna("").tolist()


def read_pairs(grid: Grid, found: PairList, options: LoadOptions, report: Report) -> Table:
    column, title = _value_column(grid, found, options, report)
    rows = _on_one_date(grid, found, options, report)
    grid.mark("names", rows, found.names)
    sides = [_filled_down(_labels(grid, found.rows, side)) for side in found.names]
    labels = np.array(sides, dtype=object).T[np.isin(found.rows, rows)].ravel()
    codes, spellings = pd.factorize(labels)
    same, _ = pd.factorize(np.array([loosely(label) for label in spellings], dtype=object))
    names = spellings[np.unique(same, return_index=True)[1]].tolist()
    check_size(grid.name, len(names), "assets")
    i, j = same[codes].reshape(-1, 2).T
    entries = grid.numbers(rows, [column], options, report)[:, 0]
    known = ~np.isnan(entries)
    i, j, rows, entries = i[known], j[known], rows[known], entries[known]
    values, source = np.full((len(names),) * 2, np.nan), np.full((len(names),) * 2, -1)
    for one, other in ((j, i), (i, j)):
        values[one, other], source[one, other] = entries, rows
    for k in np.flatnonzero(~np.isclose(values[i, j], entries, rtol=1e-9, atol=0))[:1]:
        raise InputError(
            f"{grid.name} gives ({names[i[k]]}, {names[j[k]]}) twice: {entries[k]:.8g} in cell "
            f"{grid.address(rows[k], column)} and {values[i[k], j[k]]:.8g} in cell "
            f"{grid.address(source[i[k], j[k]], column)}. Remove the wrong one."
        )
    kind, diagonal = _kind_in(title), np.diag(values)
    if kind is None and not (np.abs(values) > 1).any() and np.isnan(diagonal).all():
        kind = "correlation"
    if kind != "covariance" and (diagonal == 1).any() and (np.isnan(diagonal) | (diagonal == 1)).all():
        np.fill_diagonal(values, 1)
    report.note("Read as a list of pairs. Those that are not listed are unknown.", code="list_of_pairs")
    return Table(
        grid.name,
        pd.DataFrame(values, names, names),
        is_matrix=True,
        percent=frozenset(names if grid.in_percent(rows, [column])[0] else ()),
        kind=kind,
        address=lambda a, b: grid.address(source[a, b], column) if source[a, b] >= 0 else "",
        volatilities=_volatilities(grid, found, names, options, report),
    )


def _labels(grid: Grid, rows: np.ndarray, column: int) -> list[str]:
    coded = grid.texts(rows, column).dictionary_encode()
    spellings = np.array([as_label(text) for text in coded.dictionary.to_pylist()], dtype=object)
    return spellings[coded.indices.to_numpy()].tolist()


def _value_column(grid: Grid, found: PairList, options: LoadOptions, report: Report) -> tuple[int, str]:
    titles = {
        column: ("" if found.header is None else grid.text(found.header, column)) or grid.column_name(column)
        for column in found.values
    }
    uncounted = [c for c in titles if not grid.is_whole(found.rows, c)] or list(titles)
    kinds = [options.kind] if options.kind in _KINDS else list(_KINDS)
    # Covariances say more than correlations, but only along with their variances.
    with_diagonal = _labels(grid, found.rows, found.names[0]), _labels(grid, found.rows, found.names[1])
    if not any(a == b for a, b in zip(*with_diagonal, strict=True)):
        kinds.reverse()
    by_kind = ([c for c in titles if _kind_in(titles[c]) == kind] for kind in kinds)
    chosen = candidates = next(filter(None, by_kind), uncounted)
    if plain := [c for c in candidates if fold(titles[c]) in _KINDS]:
        chosen = plain
    if options.price_field is not None:
        chosen = [c for c in titles if loosely(titles[c]) == loosely(options.price_field)]
    if len(chosen) != 1:
        problem = (
            f"has no column {options.price_field!r}" if not chosen else "has several numbers for each pair"
        )
        raise InputError(
            f"{grid.name} {problem}. Set price_field to one of {listing(titles[c] for c in candidates)}.",
            option="price_field",
            choices=[titles[c] for c in candidates],
        )
    title = titles.pop(chosen[0])
    report.guess("price_field", title, f"Used {title!r}, and not {listing(titles.values())}." * bool(titles))
    return chosen[0], title


def _on_one_date(grid: Grid, found: PairList, options: LoadOptions, report: Report) -> np.ndarray:
    """The rows of the latest matrix, where the list holds one for each of several dates."""
    if (column := found.date_column) is None:
        return found.rows
    grid.mark("dates", found.rows, [column])
    codes, texts = pd.factorize(np.array(_labels(grid, found.rows, column), dtype=object))
    pairs = pd.MultiIndex.from_arrays([_filled_down(_labels(grid, found.rows, c)) for c in found.names])
    if len(texts) == 1 or pairs.is_unique:
        return found.rows

    def where(k: int) -> str:
        return grid.address(found.rows[(codes == k).argmax()], column)

    dates = read_dates(texts.tolist(), where, grid.name, options, report)
    end = options.period[1]
    if not len(allowed := dates if end is None else dates[dates.normalize() <= end]):
        raise InputError(f"The first matrix in {grid.name} is dated {day(dates.min())}.", option="end")
    report.guess("end", day(allowed.max()))
    report.note(
        f"There is a matrix for each of {len(dates):,} dates, and that of {day(allowed.max())} was read. "
        "To read an earlier one, set end.",
        code="matrix_of_one_date",
        level="warning" if end is None else "info",
        option="end",
    )
    return found.rows[(dates == allowed.max())[codes]]


def _volatilities(
    grid: Grid, found: PairList, names: list[str], options: LoadOptions, report: Report
) -> Volatilities | None:
    if options.volatility_cells:
        return pointed_volatilities(grid, names, options, report)
    # The OR-Library's portfolio files open with the number of assets, then each one's mean and volatility.
    lines = np.flatnonzero(grid.types[: found.top + 1].any(axis=1))[: len(names) + 1]
    numbered = names == [str(k + 1) for k in range(len(names))]
    if not (numbered and len(lines) == len(names) + 1 and grid.values[lines[0], 0] == len(names)):
        return None
    grid.mark("volatilities", lines[1:], [1])
    values = dict(zip(names, grid.values[lines[1:], 1].tolist(), strict=True))
    return Volatilities(grid.range_of(lines[1:], [1]), values)
