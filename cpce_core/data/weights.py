"""A portfolio's weights by asset, from Python objects, files and pasted text."""

import difflib
import re
import unicodedata
from collections import Counter
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from math import isfinite
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from cpce_core.data.dataset import Dataset
from cpce_core.data.options import LoadOptions
from cpce_core.data.reading.grid import Grid
from cpce_core.data.reading.numbers import BLANK, NUMBER, PERCENT
from cpce_core.data.reading.sources import FileSource, open_source, source_name
from cpce_core.data.reading.text import text_grid
from cpce_core.data.reading.workbooks import Workbook
from cpce_core.data.report import Report, counted, listing
from cpce_core.errors import InputError
from cpce_core.notes import Note, info

_BENCHMARK = re.compile(r"bench|^bm\b|^index\b", re.IGNORECASE)
_WEIGHT = re.compile(r"weight|portfolio|amount|capital|exposure|allocation", re.IGNORECASE)
_LAYOUT = "Write an asset's name and its weight on each line. A third column needs the heading Benchmark."


@dataclass(frozen=True, eq=False)
class Holdings:
    """Weights for every asset of the data, in its order."""

    weights: pd.Series
    benchmark: pd.Series | None
    notes: list[Note]


def in_fractions(data: Dataset) -> bool:
    """Whether volatilities are shares of value. Only those of returns are known to be."""
    return data.returns is not None and data.resolved.get("return_type") != "difference"


def by_asset(given: Mapping[Any, Any] | pd.Series, assets: pd.Index, what: str = "weights") -> Holdings:
    """Unknown and repeated names are errors. An asset that is left out counts as zero."""
    pairs = list(given.items())
    names = _asset_names([name for name, _ in pairs], assets, what)
    for name, (_, value) in zip(names, pairs, strict=True):
        if (
            isinstance(value, bool)
            or not isinstance(value, Real)
            or not isfinite(value)
            or abs(float(value)) > 1e50
        ):
            raise InputError(f"In the {what}, {name} has {value!r}, which is not a usable number.")
    weights = pd.Series([value for _, value in pairs], names, dtype=float).reindex(assets)
    notes = []
    if len(absent := assets[weights.isna()]):
        text = f"Not in the {what}, so counted as zero: {listing(absent)}."
        notes.append(info("weights_left_out", text))
    return Holdings(weights.fillna(0.0), None, notes)


def _asset_names(given: Iterable[object], assets: pd.Index, what: str) -> list[str]:
    """The data's own spelling of each name. Case counts only where two assets differ in nothing else."""
    folded = Counter(name.casefold() for name in assets)
    spelling = {name.casefold(): name for name in assets if folded[name.casefold()] == 1}
    typed = [str(name).strip() for name in given]
    names = [name if name in assets else spelling.get(name.casefold(), name) for name in typed]
    if unknown := [name for name in names if name not in assets]:
        close = difflib.get_close_matches(unknown[0].casefold(), spelling, 1)
        hint = f"Did you mean {spelling[close[0]]!r}?" if close else f"Its assets are {listing(assets)}."
        raise InputError(
            f"The data has no asset {listing(map(repr, unknown))}, as named in the {what}. {hint}"
        )
    if repeated := [name for name, count in Counter(names).items() if count > 1]:
        raise InputError(f"Named more than once in the {what}: {listing(repeated)}. Give each asset once.")
    return names


def read_weights(source: FileSource, assets: pd.Index) -> Holdings:
    """Names and weights, down or across, with any benchmark's beside them. An exported workbook will do."""
    report = Report()
    try:
        grid = named_grid(source, assets, LoadOptions(), report)
    except InputError as error:
        if error.option != "decimal":
            raise
        grid = named_grid(source, assets, LoadOptions(decimal="."), report)
        text = f"In {grid.name}, a number such as 1,400 was read as 1400, and 1.400 as 1.4."
        report.note(text, code="weights_decimal_mark", level="warning")
    named = _named_assets(grid, assets)
    if named.sum(axis=1).max() > named.sum(axis=0).max():
        grid, named = grid.transpose(), named.T
    names_at = int((named if named.any() else grid.types != BLANK).sum(axis=0).argmax())
    grid = _without_side_tables(grid, names_at)
    rows, headings = _layout(grid, named[:, names_at], names_at)
    names = [grid.text(row, names_at) for row in rows]
    weight_at, benchmark_at = _columns(grid, rows, names_at, headings, report)

    def column(at: int, what: str) -> Holdings:
        values = _numbers(grid, rows, at, names_at, headings.get(at, ""))
        return by_asset(pd.Series(values, names), assets, what)

    held = column(weight_at, "weights")
    benchmark = None if benchmark_at is None else column(benchmark_at, "benchmark").weights
    # The reader's notes that name an option are left out, because no option applies to weights.
    read = [note for note in report.entries if note.option is None]
    if report.resolved.get("decimal") == ",":
        read.append(info("weights_decimal_comma", f"Commas in {grid.name} were read as decimal marks."))
    return Holdings(held.weights, benchmark, [*read, *held.notes])


def named_grid(source: FileSource, assets: pd.Index, options: LoadOptions, report: Report) -> Grid:
    name, opened = source_name(source), open_source(source, options, report)
    if isinstance(opened, Workbook):
        named = [sheet for sheet in opened.visible if sheet.casefold() in ("portfolio", "weights")]
        if not named and len(opened.visible) > 1:
            report.note(f"The weights were read from the sheet {opened.visible[0]!r}.", code="weights_sheet")
        sheet = (named or opened.visible)[0]
        grid, facts = opened.grid(sheet, name, options, report)
        for cell in facts.uncalculated:
            grid.values[cell] = np.nan
        return grid
    text = opened.to_csv(sep="\t") if isinstance(opened, pd.DataFrame) else _with_tabs(opened, assets)
    return text_grid(text, name, options, report)


def _with_tabs(text: str, assets: pd.Index) -> str:
    """Typed lines such as "Real estate 1,500" or "Gold: 5%", whose spaces and commas divide no columns."""
    names = "|".join(map(re.escape, sorted(assets, key=len, reverse=True)))
    typed = re.compile(rf"\s*((?>{names}))(?: *[:=]| (?! *[,;|\t]))\s*([^\t;|]+)", re.IGNORECASE)
    lines = text.lstrip("\ufeff").splitlines()
    if not any(typed.fullmatch(line) and not re.search(r"[^\W\d],", line) for line in lines):
        return text
    other = re.compile(r"\s*(.*?)[ :=,;\t]+(\S+)\s*")
    found = (typed.fullmatch(line) or other.fullmatch(line) for line in lines)
    return "\n".join(
        "\t".join(parts.groups()) if parts else line for parts, line in zip(found, lines, strict=True)
    )


def _named_assets(grid: Grid, assets: pd.Index) -> np.ndarray:
    """Which cells hold the name of an asset."""
    known = {name.casefold() for name in assets}
    rows = range(len(grid.types))
    return np.array([[text.casefold() in known for text in grid.labels(row, slice(None))] for row in rows])


def _without_side_tables(grid: Grid, names_at: int) -> Grid:
    """An empty column ends the table, if there is a second list of words beyond it."""
    types = grid.types.copy()
    for column in range(names_at + 2, types.shape[1] - 1):
        if (types[:, column] == BLANK).all() and not (types[:, column + 1] >= NUMBER).any():
            types[:, column:] = BLANK
    return replace(grid, types=types)


def _layout(grid: Grid, named: np.ndarray, names_at: int) -> tuple[list[int], dict[int, str]]:
    """The rows of holdings, and the heading of each column if there are any. Titles are passed over."""
    others = np.delete(grid.types, names_at, axis=1)
    rows = np.flatnonzero((grid.types != BLANK).any(axis=1)).tolist()
    first = int(named.argmax()) if named.any() else rows[0] + 1
    wordy = [row for row in rows if row < first and not (others[row] >= NUMBER).any()]
    if not wordy or (others[wordy[-1]] == BLANK).all():
        return [row for row in rows if row not in wordy], {}
    return [row for row in rows if row > wordy[-1]], dict(enumerate(grid.labels(wordy[-1], slice(None))))


def _columns(
    grid: Grid, rows: list[int], names_at: int, headings: dict[int, str], report: Report
) -> tuple[int, int | None]:
    """Of the weights, and of the benchmark's."""
    numeric = [int(at) for at in np.flatnonzero((grid.types[rows] >= NUMBER).any(axis=0)) if at != names_at]
    benchmarks = [at for at in numeric if _BENCHMARK.search(headings.get(at, ""))]
    own = [at for at in numeric if at not in benchmarks]
    if not own:
        own, benchmarks = benchmarks, []
    plain = [at for at in own if re.fullmatch(r"weights?\W*", headings.get(at, ""), re.IGNORECASE)]
    chosen = own if len(own) == 1 else plain or [at for at in own if _WEIGHT.search(headings.get(at, ""))]
    if len(chosen) != 1 or len(benchmarks) > 1:
        found = counted(len(numeric), "column")
        raise InputError(f"{grid.name} has {found} of numbers beside the names. {_LAYOUT}")
    if len(own) > 1:
        report.note(f"The weights were read from the column {headings[chosen[0]]!r}.", code="weights_column")
    return chosen[0], benchmarks[0] if benchmarks else None


def _numbers(grid: Grid, rows: list[int], column: int, names_at: int, heading: str) -> np.ndarray:
    values, types = grid.values[rows, column], grid.types[rows, column]
    # In a table of several columns, an empty cell is an asset that only the other column holds.
    empty = (types == BLANK) & (np.delete(grid.types[rows], [names_at, column], axis=1) >= NUMBER).any(axis=1)
    if (bad := np.isnan(values) & ~empty).any():
        row = rows[int(bad.argmax())]
        line = " ".join(grid.labels(row, slice(None))).strip()
        raise InputError(f"{grid.name} has no weight at {grid.address(row, column)}, in {line!r}. {_LAYOUT}")
    signs = {
        sign for text in grid.labels(rows, column) for sign in text if unicodedata.category(sign) == "Sc"
    }
    if len(signs) > 1:
        raise InputError(
            f"{grid.name} mixes {' and '.join(sorted(signs))}. Give every amount in one currency."
        )
    if "%" in heading and np.nansum(np.abs(values[types == NUMBER])) > 3:
        values = np.where(types == NUMBER, values / 100, values)
    elif (types == PERCENT).any() and (large := (types == NUMBER) & (np.abs(values) >= 1)).any():
        raise InputError(
            f"{grid.name} mixes percentages with the amount {grid.text(rows[int(large.argmax())], column)}. "
            "Write all the weights in one way."
        )
    return np.where(empty, 0.0, values)
