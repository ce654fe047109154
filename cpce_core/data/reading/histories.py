"""Read a block of dated rows: wide, long, or several series side by side with dates of their own."""

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from cpce_core.data.limits import check_size
from cpce_core.data.options import LoadOptions
from cpce_core.data.reading.blocks import DatedBlock, date_cells
from cpce_core.data.reading.columns import (
    crsp_values,
    holds_some_numbers,
    not_an_asset,
    refuse_mangled,
    times_of_day,
)
from cpce_core.data.reading.dates import read_dates
from cpce_core.data.reading.grid import Grid, as_label
from cpce_core.data.reading.headers import choose_field, header_rows, name_columns, name_row
from cpce_core.data.reading.numbers import BLANK, NUMBER, TEXT
from cpce_core.data.reading.vocabulary import SYMBOLS, field_of, fold
from cpce_core.data.report import Report, counted, listing
from cpce_core.data.table import Table
from cpce_core.errors import InputError


def read_history(grid: Grid, block: DatedBlock, options: LoadOptions, report: Report) -> list[Table]:
    if block.skipped:
        report.note(
            f"Left out {counted(len(block.skipped), 'line')} among the dates: {grid.quote(block.skipped)}.",
            code="lines_inside",
        )
    panels = _panels(grid, block)
    tables = []
    for date_column, columns in panels.items():
        rows = block.rows if len(panels) == 1 else block.rows[grid.types[block.rows, date_column] >= TEXT]
        parts = _date_parts(grid, block, date_column)
        dates = dates_in(grid, rows, parts, options, report)
        columns = [column for column in columns if column not in parts]
        tables.append(
            read_panel(
                grid, block.headers, rows, date_column, columns, dates, options, report, len(panels) == 1
            )
        )
    return tables


def _panels(grid: Grid, block: DatedBlock) -> dict[int, list[int]]:
    """The columns that belong to each column of dates."""
    used = (grid.types[block.top : block.rows[-1] + 1] != BLANK).any(axis=0)
    columns = [int(column) for column in np.flatnonzero(used)]
    main = block.date_columns[0]
    axes = []
    if len(block.date_columns) > 1:
        for column in sorted(block.date_columns):
            rows = block.rows[date_cells(grid, column)[block.rows]]
            following = grid.types[rows, column + 1 : column + 2] >= NUMBER
            if following.any() and len(grid.texts(rows, column).unique()) > 0.9 * len(rows):
                axes.append(column)
    if len(axes) < 2:
        return {main: [column for column in columns if column != main]}
    ends = [*axes[1:], len(used)]
    return {
        axis: [column for column in columns if axis < column < end]
        for axis, end in zip(axes, ends, strict=True)
    }


def _date_parts(grid: Grid, block: DatedBlock, column: int) -> list[int]:
    """The columns that together make the date: one, or Year, Month and perhaps Day."""
    header = [fold(text) for text in grid.labels(block.headers[-1], slice(None))] if block.headers else []
    if header and header[column] == "year" and "month" in header:
        return [header.index(part) for part in ("year", "month", "day") if part in header]
    return [column]


def dates_in(
    grid: Grid, rows: np.ndarray, parts: list[int], options: LoadOptions, report: Report
) -> pd.DatetimeIndex:
    """The dates in one column, or in several: year, month and day, or the day and the time."""
    grid.mark("dates", rows, parts)
    if len(parts) > 1 and (times := times_of_day(grid, rows, parts[-1], "")) is not None:
        return dates_in(grid, rows, parts[:-1], options, report) + times
    texts = [grid.texts(rows, column) for column in parts]
    coded = pc.binary_join_element_wise(*texts, pa.scalar("-", pa.large_string())).dictionary_encode()
    codes = coded.indices.to_numpy()

    def where(k: int) -> str:
        return grid.address(rows[(codes == k).argmax()], parts[0])

    return read_dates(coded.dictionary.to_pylist(), where, grid.name, options, report)[codes]


def read_panel(
    grid: Grid,
    header_lines: list[int],
    rows: np.ndarray,
    date_column: int,
    columns: list[int],
    dates: pd.Index,
    options: LoadOptions,
    report: Report,
    alone: bool = True,
) -> Table:
    headers = header_rows(grid, header_lines, date_column, columns)
    types = grid.types_at(rows, columns)
    numbers, texts = (
        dict(zip(columns, found.sum(axis=0), strict=True)) for found in (types >= NUMBER, types == TEXT)
    )
    del types
    names = name_row(headers, [column for column in columns if numbers[column] or texts[column]])
    labels = {column: names.cells[column] if names else "" for column in columns}
    _refuse_overflow(grid, rows, labels, [header.cells for header in headers], numbers)
    clock, times = _time_column(grid, rows, labels, dates)
    candidates = {column: label for column, label in labels.items() if column != clock}
    symbol = _symbol_column(grid, rows, candidates, texts, dates)
    if clock is not None and _several_a_day(grid, rows, symbol, dates):
        grid.mark("dates", rows, [clock])
        dates = dates + times
    elif clock is not None:
        report.note("Left out the time of day, as there is one row a day.", code="columns_left_out")
    candidates.pop(-1 if symbol is None else symbol, None)
    data = _data_columns(grid, rows, candidates, numbers, texts, dates, options, report)
    if not data:
        raise InputError(
            f"{grid.name} has no column of numbers beside its dates. "
            f"Check the separator and the decimal mark."
        )
    if symbol is not None:
        fields = {labels[column] or grid.column_name(column): column for column in data}
        field: str | None = choose_field(list(fields), grid.name, options, report)
        frame = pivot(grid, rows, symbol, fields[str(field)], dates, options, report, str(field))
        percent = frame.columns if grid.in_percent(rows, [fields[str(field)]])[0] else []
    else:
        assets, field = name_columns(grid, headers, data, options, report, alone=alone)
        chosen = list(assets)
        values = _values(grid, rows, chosen, field or "", options, report)
        frame = pd.DataFrame(values, dates, list(assets.values()), copy=False)
        percent = frame.columns[grid.in_percent(rows, chosen)]
    return Table(grid.name, frame, percent=frozenset(percent), kind=_kind_of(field))


def _time_column(
    grid: Grid, rows: np.ndarray, labels: dict[int, str], dates: pd.Index
) -> tuple[int, pd.TimedeltaIndex] | tuple[None, None]:
    for column in list(labels)[:6] if isinstance(dates, pd.DatetimeIndex) else ():
        if (times := times_of_day(grid, rows, column, labels[column])) is not None:
            return column, times
    return None, None


def _several_a_day(grid: Grid, rows: np.ndarray, symbol: int | None, dates: pd.Index) -> bool:
    assets = 0 if symbol is None else grid.texts(rows, symbol).dictionary_encode().indices.to_numpy()
    return bool(pd.DataFrame({"date": dates, "asset": assets}).duplicated().mean() > 0.25)


def _data_columns(
    grid: Grid,
    rows: np.ndarray,
    labels: dict[int, str],
    numbers: dict[int, int],
    texts: dict[int, int],
    dates: pd.Index,
    options: LoadOptions,
    report: Report,
) -> list[int]:
    """The columns that may hold prices or returns, given how many numbers and texts each has."""
    data: list[int] = []
    left_out: dict[str, list[str]] = {}
    for column, label in labels.items():
        if not (numbers[column] or texts[column] or label):
            continue
        named = label or grid.column_name(column)
        if texts[column]:
            refuse_mangled(grid, rows, column, named)
        wordy = texts[column] > numbers[column] and not field_of(label)
        if wordy and not holds_some_numbers(grid, rows, column):
            left_out.setdefault("text", []).append(named)
        elif label != options.price_field and (holds := not_an_asset(grid, rows, column, label, dates)):
            left_out.setdefault(holds, []).append(named)
        else:
            data.append(column)
    for holds, names in left_out.items():
        report.note(f"Left out, as they hold {holds}: {listing(names)}.", code="columns_left_out")
    return data


def _values(
    grid: Grid, rows: np.ndarray, columns: list[int], field: str, options: LoadOptions, report: Report
) -> np.ndarray:
    if len(columns) != 1 or (crsp := crsp_values(grid, rows, columns[0], field)) is None:
        return grid.numbers(rows, columns, options, report)
    values, note = crsp
    if note:
        report.note(note, code="crsp_codes")
    return values[:, None]


def _kind_of(field: str | None) -> str | None:
    meaning = field_of(field or "")
    return {"adjusted close": "prices", "close": "prices", "return": "returns"}.get(meaning or "")


def _refuse_overflow(
    grid: Grid,
    rows: np.ndarray,
    labels: dict[int, str],
    headers: list[dict[int, str]],
    numbers: dict[int, int],
) -> None:
    """Numbers beyond the last header mean that a row has slipped, usually on an unquoted comma."""
    headed = [column for column in labels if any(cells[column] for cells in headers)]
    if any(labels.values()) and numbers.get(column := max(headed) + 1):
        row = rows[(grid.types[rows, column] >= NUMBER).argmax()]
        raise InputError(
            f"{grid.name}: cell {grid.address(row, column)} holds {grid.text(row, column)!r}, "
            f"beyond the last header. "
            "If a number in that row contains the separator, put it in quotes. Otherwise add the header, "
            "or set number_cells.",
            option="number_cells",
        )


def _symbol_column(
    grid: Grid, rows: np.ndarray, labels: dict[int, str], texts: dict[int, int], dates: pd.Index
) -> int | None:
    """The column that says which asset a row is about, in a long table."""
    repeats = len(dates) - dates.nunique()
    found = []
    for column, label in labels.items():
        headed = fold(label) in SYMBOLS
        coded = repeats > len(dates) / 4 and len(labels) <= 12 and not field_of(label)
        if not ((headed or coded) and grid.is_whole(rows, column)):
            continue
        codes = grid.texts(rows, column).dictionary_encode().indices.to_numpy()
        worded = texts[column] > len(rows) / 2
        if codes.max() + 1 > len(rows) / 2 or (grid.types[rows, column] == BLANK).mean() > 0.5:
            continue
        clashes = len(rows) - len(pd.unique(dates.factorize()[0] * (int(codes.max()) + 1) + codes))
        if (headed and worded) or clashes < repeats / 10:
            found.append((clashes, fold(label) not in ("ticker", "symbol"), not headed, not worded, column))
    return min(found)[-1] if found else None


def pivot(
    grid: Grid,
    rows: np.ndarray,
    symbol: int,
    column: int,
    dates: pd.Index,
    options: LoadOptions,
    report: Report,
    field: str = "",
) -> pd.DataFrame:
    """One column an asset. A date that repeats for an asset keeps its extra rows, to be flagged later."""
    grid.mark("names", rows, [symbol])
    coded = grid.texts(rows, symbol).dictionary_encode()
    spellings, assets = pd.Index([as_label(text) for text in coded.dictionary.to_pylist()]).factorize()
    asset = spellings[coded.indices.to_numpy()]
    if "" in assets:
        row = rows[(asset == assets.get_loc("")).argmax()]
        raise InputError(
            f"{grid.name}: cell {grid.address(row, symbol)} is blank, but should name the row's asset."
        )
    if len(assets) > 1:
        report.note(
            f"One row for each asset and date; {grid.column_name(symbol)} names the assets.",
            code="long_table",
        )
    date, days = dates.factorize(sort=True)
    pair = pd.Series(date * len(assets) + asset)
    repeat = pair.groupby(pair).cumcount().to_numpy() if pair.duplicated().any() else np.zeros_like(date)
    depth = int(repeat.max()) + 1
    line, lines = pd.factorize(date * depth + repeat, sort=True)
    check_size(grid.name, len(lines) * len(assets), "cells")
    values = np.full((len(lines), len(assets)), np.nan)
    values[line, asset] = _values(grid, rows, [column], field, options, report)[:, 0]
    return pd.DataFrame(values, days[lines // depth], assets, copy=False)
