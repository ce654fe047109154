"""Work out from the header rows which columns to read, and what their assets are called."""

import re
from dataclasses import dataclass
from pathlib import PurePath

import numpy as np

from cpce_core.data.options import LoadOptions
from cpce_core.data.reading.dates import split_date
from cpce_core.data.reading.grid import Grid
from cpce_core.data.reading.vocabulary import PREFERRED, SYMBOLS, field_of, fold, is_date_header, split_header
from cpce_core.data.report import Report, listing
from cpce_core.errors import InputError


@dataclass(frozen=True)
class HeaderRow:
    row: int
    corner: str
    """The cell above the dates."""
    cells: dict[int, str]
    """By column."""


def header_rows(grid: Grid, rows: list[int], date_column: int, columns: list[int]) -> list[HeaderRow]:
    return [
        HeaderRow(
            row, grid.text(row, date_column), dict(zip(columns, grid.labels(row, columns), strict=True))
        )
        for row in rows
    ]


def file_stem(name: str) -> str:
    return re.sub(
        r"(\.(csv|tsv|txt|dat|xls[xmb]?|ods|gz|zip|parquet|feather|npy))+$",
        "",
        PurePath(name).name,
        flags=re.IGNORECASE,
    )


def name_row(headers: list[HeaderRow], columns: list[int]) -> HeaderRow | None:
    """The row that best names the columns: not a title, a group or a row of units."""

    def merit(header: HeaderRow) -> tuple[float, bool, bool, bool]:
        names = {header.cells[column] for column in columns} - {""}
        worded = not all(re.fullmatch(r"[-+]?\d*[.,]\d+%?|[-:\s]+", name) for name in names)
        # A row of inception dates is titled like the dates, but names nothing.
        began = len(headers) > 1 and all(not n.isdecimal() and split_date(n) for n in names)
        dated = is_date_header(header.corner) and not began
        full = all(header.cells[column] for column in columns)
        # A header that repeats a name is still the header.
        distinct = len(columns) if dated and full and len(names) > len(columns) / 2 else len(names)
        return (
            distinct * worded,
            fold(header.corner) in ("ticker", "symbol"),
            dated,
            not header.corner.endswith(":"),
        )

    best = max(headers, key=merit, default=None)
    return best if best and merit(best)[0] else None


def _field_row(headers: list[HeaderRow], columns: list[int], options: LoadOptions) -> HeaderRow | None:
    """The row of words like Open and Close. LOW and OPEN are also tickers, so those alone are not enough."""
    for header in reversed(headers):
        cells = [header.cells[column] for column in columns]
        fields = [field for cell in cells if (field := field_of(cell))]
        asked = options.price_field is not None and options.price_field.casefold() in map(str.casefold, cells)
        # Value is also a style of investing, and NAV a fund beside its benchmark.
        priced = any(field_of(cell) in PREFERRED and fold(cell) not in ("value", "nav") for cell in cells)
        enough = 2 * len(fields) >= len(cells) or (len(fields) >= 3 and len(cells) <= 12 * len(fields))
        if (
            asked
            or (priced and enough)
            or (len(fields) == len(cells) and fields != ["other"] * min(len(cells), 2))
        ):
            return header
    return None


def choose_field(fields: list[str], name: str, options: LoadOptions, report: Report) -> str:
    """The adjusted close where there is one, and never the volume."""
    fields = list(dict.fromkeys(fields))
    choices = [field for field in fields if field_of(field) != "volume"]
    offered = [field for field in choices if field_of(field) in PREFERRED] or choices
    if options.price_field is not None:
        matching = [field for field in fields if fold(field) == fold(options.price_field)]
        found = [field for field in matching if field == options.price_field] or matching
        problem = f"has no column {options.price_field!r}"
    else:
        preference = PREFERRED[::-1] if options.kind == "returns" else PREFERRED
        found = [field for meaning in preference for field in fields if field_of(field) == meaning]
        if found and fold(found[0]).endswith("prc") and options.kind != "prices":
            # CRSP adjusts its returns for splits and dividends, but not its prices.
            found = [field for field in fields if field_of(field) == "return"] or found
        found = found or (choices if len(choices) == 1 else [])
        problem = "has no column that is clearly the price"
    if not found:
        raise InputError(
            f"{name} {problem}. Set price_field to one of {listing(fields, 30)}.",
            option="price_field",
            choices=offered,
        )
    others = [field for field in fields if field != found[0]]
    unadjusted = " Check that it is adjusted for splits and dividends." * (field_of(found[0]) == "close")
    if len(others) == sum(not field_of(field) for field in others) > 0 and options.price_field is None:
        report.note(
            f"{listing(others)} may be assets, but only {found[0]!r} was read. To read them too, "
            "set number_cells to all their numbers.",
            code="columns_left_out",
            level="warning",
            option="number_cells",
        )
    report.guess(
        "price_field",
        found[0],
        f"Used {found[0]!r}, and not {listing(others)}.{unadjusted}" if others else "",
    )
    return found[0]


def name_columns(
    grid: Grid,
    headers: list[HeaderRow],
    columns: list[int],
    options: LoadOptions,
    report: Report,
    *,
    alone: bool,
) -> tuple[dict[int, str], str | None]:
    """The asset in each column to read, and the field that was chosen. `alone` if the file has one table."""
    if fields := _field_row(headers, columns, options):
        labels = {column: fields.cells[column] or grid.column_name(column) for column in columns}
        assets = _assets_above(
            grid, [header for header in headers if header is not fields], labels, alone=alone
        )
        return _one_field(
            {column: (assets[column], labels[column]) for column in columns}, grid, options, report
        )
    names = name_row(headers, columns)
    if names:
        grid.mark("names", [names.row], columns)
    if unused := [header.row for header in headers if header is not names]:
        report.note(f"Header rows not used for names: {grid.quote(unused)}.", code="unused_headers")
    labels = {column: (names and names.cells[column]) or grid.column_name(column) for column in columns}
    if names is None and len(columns) == 1 and alone:
        return {columns[0]: file_stem(grid.name)}, None
    if (names is None and options.price_field) or (
        not options.assets and _looks_like_bars(grid, columns, named=bool(names))
    ):
        # What follows the open, high, low and close is the volume.
        bars = (
            columns
            if options.price_field
            else [c for c in columns if c in columns[:4] or not grid.is_whole(slice(None), c)]
        )
        return _one_field({c: (file_stem(grid.name), labels[c]) for c in bars}, grid, options, report)
    if unnamed := [labels[column] for column in columns if not (names and names.cells[column])]:
        report.note(f"Without a header, so named by position: {listing(unnamed)}.", code="named_by_position")
    pairs = {column: pair for column in columns if (pair := split_header(labels[column]))}
    assets_named = {asset for asset, _ in pairs.values()}
    # "Small Value" and "Size Low" are portfolios, unless some header names a true price or return.
    priced = any(field_of(field) in PREFERRED and fold(field) != "value" for _, field in pairs.values())
    if 2 * len(pairs) > len(columns) and len(assets_named) < len(pairs) and priced:
        if lost := [labels[column] for column in columns if column not in pairs]:
            report.note(
                f"Left out, as they are not one of an asset's fields: {listing(lost)}.",
                code="columns_left_out",
                level="warning",
            )
        return _one_field(pairs, grid, options, report)
    volumes = [c for c in columns if _is_volume(grid, c, labels[c])]
    if volumes:
        report.note(
            f"Left out as trading volume: {listing(labels[column] for column in volumes)}.",
            code="columns_left_out",
        )
    return {column: label for column, label in labels.items() if column not in volumes}, None


def _is_volume(grid: Grid, column: int, label: str) -> bool:
    """A fund may have the word in its name, but its prices or returns are not whole numbers."""
    worded = re.search(r"(?<![a-z])volume(?![a-z])", label, re.IGNORECASE)
    return bool(worded and (field_of(label) == "volume" or grid.is_whole(slice(None), column)))


def _one_field(
    pairs: dict[int, tuple[str, str]], grid: Grid, options: LoadOptions, report: Report
) -> tuple[dict[int, str], str]:
    """Each asset's best column, given the (asset, field) of every column."""
    by_asset: dict[str, dict[str, int]] = {}
    for column, (asset, field) in pairs.items():
        if (
            by_asset.setdefault(asset, {}).setdefault(field, column) != column
            and field_of(field) in PREFERRED
        ):
            raise InputError(
                f"{grid.name} has several columns headed {field!r}. Put each asset's name above its own."
            )
    chosen, field = {}, ""
    for asset, own in by_asset.items():
        # yfinance adds an empty Adj Close column for a ticker that failed.
        filled = [field for field, column in own.items() if np.isfinite(grid.values[:, column]).any()]
        field = choose_field(filled or list(own), grid.name, options, report)
        chosen[own[field]] = asset
    return dict(sorted(chosen.items())), field


def _assets_above(
    grid: Grid, others: list[HeaderRow], fields: dict[int, str], *, alone: bool
) -> dict[int, str]:
    """The asset that each field belongs to."""
    columns = list(fields)
    titled = [header for header in others if fold(header.corner) in SYMBOLS and any(header.cells.values())]
    if len(set(fields.values())) == len(fields):
        # One asset. A stray title must not name it, unless there is nothing else to tell tables apart.
        texts = [text for header in titled for text in header.cells.values()]
        if not alone:
            texts += [text for header in reversed(others) for text in (*header.cells.values(), header.corner)]
        fallback = file_stem(grid.name) if alone else grid.column_name(columns[0])
        return dict.fromkeys(columns, next(filter(None, texts), fallback))
    names = name_row(titled or others, columns)
    if names:
        grid.mark("names", [names.row], columns)
    assets, current = {}, file_stem(grid.name)
    for column in columns:
        # A merged cell names every column up to the next name.
        assets[column] = current = (names and names.cells[column]) or current
    return assets


def _looks_like_bars(grid: Grid, columns: list[int], *, named: bool) -> bool:
    """Whether columns with unknown headers, or none, start with one asset's open, high, low and close."""
    if not 4 <= len(columns) <= 8:
        return False
    bars = grid.values[:, columns[:4]]
    bars = bars[(np.isfinite(bars) & (bars > 0)).all(axis=1)]
    if len(bars) < 10:
        return False
    low, *inner, high = bars[:, np.argsort(bars.mean(axis=0))].T
    inside = ((low <= inner) & (inner <= high)).all(axis=0).mean()
    # The open and the close keep changing places, and the range is a day's move or so, unlike four assets'.
    swaps = (np.diff(np.sign(inner[0] - inner[1])) != 0).mean()
    return bool(
        inside > 0.98
        and (swaps > 0.25 or not named)
        and np.median(high - low) < 5 * np.abs(np.diff(inner[0])).mean()
    )
