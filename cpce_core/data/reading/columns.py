"""Tell the columns of a history that hold assets from those that only describe its rows."""

import re

import numpy as np
import pandas as pd
import pyarrow.compute as pc

from cpce_core.data.reading.grid import Grid
from cpce_core.data.reading.numbers import NUMBER, TEXT
from cpce_core.data.reading.vocabulary import IDENTIFIERS, SIZE, TIMES, field_of, fold, is_date_header
from cpce_core.errors import InputError

_CLOCK = re.compile(r"(\d{1,2}):(\d\d)(?::(\d\d)(?:\.\d+)?)?\s*([ap]m)?", re.IGNORECASE)


def not_an_asset(grid: Grid, rows: np.ndarray, column: int, label: str, dates: pd.Index) -> str | None:
    """What a column holds instead. A word in its header never decides alone: the numbers must agree."""
    values, word = grid.values[rows, column], fold(label)
    known = values[np.isfinite(values)]
    if len(known) < 3:
        return None
    size = SIZE.search(word)
    if size and (known >= 0).all() and (size[0] == word or np.median(known) > 1e5):
        return "market capitalisation or size"
    if isinstance(dates, pd.DatetimeIndex) and _repeats_the_date(values, dates):
        return "the date again"
    if (known[:20] % 1).any() or (known % 1).any():
        return None
    steps = np.abs(np.diff(known))
    unnamed = word in ("", "index", "n", "unnamed0")
    if (steps == 1).all() and (unnamed or len(known) >= 20 or (known.min() <= 1 and len(known) > 5)):
        return "row numbers"
    if word in IDENTIFIERS or (unnamed and np.median(steps) == 1 and known.min() <= 1):
        return "identifiers"
    return "parts of the date" if is_date_header(label) or word in ("weekday", "dayofweek") else None


def _repeats_the_date(values: np.ndarray, dates: pd.DatetimeIndex) -> bool:
    """Whether numbers are the dates as Unix time, as Excel's serial numbers, or as fractions of years."""
    sample = slice(None, None, 1 + len(values) // 20)
    days = dates.to_numpy()[sample].astype("datetime64[s]").astype(float) / 86400
    x = values[sample]
    readings = ((x / 86400, 2), (x / 86_400_000, 2), (x - 25569, 2), ((x - 1970) * 365.25, 40))
    return any((np.abs(reading - days) < tolerance).all() for reading, tolerance in readings)


def times_of_day(grid: Grid, rows: np.ndarray, column: int, label: str) -> pd.TimedeltaIndex | None:
    """A column of times such as 9:30 or, under a header that says so, 93000."""
    titled = fold(label) in TIMES
    if not (titled or _CLOCK.fullmatch(grid.text(rows[0], column))):
        return None
    coded = grid.texts(rows, column).dictionary_encode()
    texts = coded.dictionary.to_pylist()
    width = 6 if max(map(len, texts)) > 4 else 4
    seconds = []
    for text in texts:
        if text.isdecimal():
            text = ":".join(re.findall("..", text.zfill(width)))
        if not (clock := _CLOCK.fullmatch(text)):
            return None
        hour = int(clock[1]) % 12 + 12 * (clock[4].lower() == "pm") if clock[4] else int(clock[1])
        seconds.append(3600 * hour + 60 * int(clock[2]) + int(clock[3] or 0))
    return pd.to_timedelta(np.array(seconds)[coded.indices.to_numpy()], unit="s")


def refuse_mangled(grid: Grid, rows: np.ndarray, column: int, label: str) -> None:
    """A spreadsheet that takes the point for a thousands mark turns 98.765432 into 98.765.432."""
    texts = grid.texts(rows[:5000], column)
    grouped, plain = (
        pc.match_substring_regex(texts, pattern).to_numpy(zero_copy_only=False)
        for pattern in (r"^-?\d{1,3}(\.\d{3}){2,}$", r"^-?\d+\.(\d{1,2}|\d{4,})$")
    )
    if grouped.sum() > 1 and plain.any():
        lost, kept = rows[grouped.argmax()], rows[plain.argmax()]
        raise InputError(
            f"{grid.name}: {label} has lost its decimal point in {grouped.sum():,} cells, such as "
            f"{grid.address(lost, column)} {grid.text(lost, column)!r} beside {grid.address(kept, column)} "
            f"{grid.text(kept, column)!r}. A spreadsheet set to another language does that, and it cannot be "
            "undone. Download the file again, and load it without saving it first."
        )


def crsp_values(grid: Grid, rows: np.ndarray, column: int, label: str) -> tuple[np.ndarray, str] | None:
    """A column of CRSP's, with its conventions undone, and a note if it used any.

    A letter, or one of −44 to −99, says why a return is missing. A negative price is the midpoint of the
    bid and the ask, on a day without trades.
    """
    if not re.fullmatch(r"(dly|mth)?(retx?|prc)", fold(label)):
        return None
    values, worded = grid.values[rows, column], grid.types[rows, column] == TEXT
    if not set(grid.labels(rows[worded], column)) <= set("ABCDE"):
        return None
    grid.mark("numbers", rows, [column])
    if field_of(label) == "price":
        count = (values < 0).sum()
        return np.abs(
            values
        ), f"Negative prices in {label}, {count:,} in all, were read as midpoints." * bool(count)
    coded = np.isin(values, (-44, -55, -66, -77, -88, -99))
    count = (coded | worded).sum()
    note = f"Codes for a missing return in {label}, {count:,} in all, were left as gaps."
    return np.where(coded, np.nan, values), note * bool(count)


def holds_some_numbers(grid: Grid, rows: np.ndarray, column: int) -> bool:
    """Whether a column that is mostly text has enough fractions in it to be an asset."""
    return (grid.types[rows, column] >= NUMBER).sum() >= 5 and not grid.is_whole(rows, column)
