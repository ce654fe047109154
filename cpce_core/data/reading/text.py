"""Decode delimited text and split it into cells."""

import codecs
import csv
import io
import itertools
import re
from collections.abc import Iterator

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from cpce_core.data.limits import check_size
from cpce_core.data.options import SEPARATORS, LoadOptions
from cpce_core.data.reading.grid import Grid, make_grid
from cpce_core.data.reading.numbers import decimal_mark
from cpce_core.data.reading.printed import MOST_CHARACTERS, printed_rows, without_furniture
from cpce_core.data.reading.vocabulary import SYMBOLS, field_of, fold, is_date_header
from cpce_core.data.report import Report
from cpce_core.errors import InputError

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_CODE_PAGES = [
    "cp1252",
    "cp1250",
    "cp1251",
    "cp1253",
    "cp932",
    "gb18030",
    "big5",
    "cp949",
    "cp850",
    "mac_roman",
]
_CHUNK = 4_000_000


def decode(content: bytes, name: str, options: LoadOptions, report: Report) -> str:
    encoding = options.encoding or _unicode_form(content)
    try:
        text = content.decode(encoding)
    except (LookupError, UnicodeError) as error:
        if options.encoding or encoding != "utf-8":
            raise InputError(
                f"{name} cannot be read as {encoding}: {error}. Set encoding to the one it was saved in.",
                option="encoding",
                choices=[_likely_encoding(content)],
            ) from error
        if (mended := _mostly_utf8(content)) is not None:
            report.note("A few bytes are not UTF-8, and were read as cp1252.", code="mixed_encoding")
            return mended
        encoding = _code_page(content)
        text = content.decode(encoding, errors="replace")
        report.note(
            f"The text is not UTF-8, and was read as {encoding}. If names look wrong, set the encoding.",
            code="guessed_encoding",
            option="encoding",
        )
    report.guess("encoding", encoding)
    return text


def _unicode_form(content: bytes) -> str:
    for mark, encoding in _MARKS:
        if content.startswith(mark):
            return encoding
    head = content[:4000]
    if head.count(0) > len(head) / 4:
        return "utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"
    return "utf-8"


def _likely_encoding(content: bytes) -> str:
    try:
        content.decode(encoding := _unicode_form(content))
    except UnicodeError:
        return _code_page(content)
    return encoding


def _mostly_utf8(content: bytes) -> str | None:
    """UTF-8 text that was later edited in a Western code page."""
    text = content.decode("utf-8", errors="surrogateescape")
    stray = re.compile("[\udc80-\udcff]")
    if len(re.findall(r"[^\x00-\x7f]", text)) < 4 * len(stray.findall(text)):
        return None
    return stray.sub(lambda byte: bytes([ord(byte[0]) - 0xDC00]).decode("cp1252", errors="replace"), text)


def _code_page(content: bytes) -> str:
    words = b" ".join(
        re.findall(rb"[^\x00-\x40]{0,20}[\x80-\xff][^\x00-\x2f;]{0,40}", content[:200_000])[:500]
    )
    if known := _by_vocabulary(content):
        return known
    # Detectors misjudge a few accents among numbers, and Western text has no long runs of them.
    if not re.search(rb"[\x80-\xff]{3}|[\x81\x8d\x8f\x90\x9d]", words):
        return "cp1252"
    from charset_normalizer import from_bytes

    best = from_bytes(words, cp_isolation=_CODE_PAGES).best()
    # Korean and Chinese share their bytes, but Korean is seldom written with Chinese characters.
    chinese = best and best.encoding == "cp949" and re.search("[\u4e00-\u9fff\uf900-\ufaff]", str(best))
    if best and best.encoding not in ("cp1252", "cp850", "mac_roman") and not chinese:
        return best.encoding
    # Chinese in GBK is pairs of high bytes, several in a row, as Western text never is.
    runs = re.findall(rb"[\xa1-\xfe]+", words)
    paired = runs and all(len(run) % 2 == 0 for run in runs) and max(map(len, runs)) >= 4
    return "gb18030" if paired else best.encoding if best else "cp1252"


def _by_vocabulary(content: bytes) -> str | None:
    """The code page under which the most headers are words that the reader knows, such as 日期 or Clôture."""

    def known(encoding: str) -> int:
        cells = re.split(r'[,;\t|\r\n"]', content[:3000].decode(encoding, errors="replace"))
        words = [
            cell for cell in cells if not cell.isascii() and all(c.isalnum() or c in " ()" for c in cell)
        ]
        return sum(bool(is_date_header(word) or field_of(word) or fold(word) in SYMBOLS) for word in words)

    best = max(_CODE_PAGES, key=known)
    return best if known(best) else None


def text_grid(text: str, name: str, options: LoadOptions, report: Report) -> Grid:
    text = text.lstrip("\ufeff").rstrip("\x00\x1a")
    if "\r" in text:
        text = (
            re.sub(r"\r+\n|\r", "\n", text)
            if "\r\r\n" in text
            else text.replace("\r\n", "\n").replace("\r", "\n")
        )
    text = without_furniture(text)
    _refuse_other_formats(text, name)
    check_size(name, text.count("\n"), "rows")
    separator = options.separator
    if separator == "auto":
        separator = _separator(text)
    guessed = options.separator == "auto" and separator != "comma"
    report.guess("separator", separator, f"Columns are separated by {separator}s." * guessed)
    check_size(name, text.count(SEPARATORS[separator]) if separator != "space" else 0, "cells")
    try:
        if separator == "space" and len(text) <= MOST_CHARACTERS:
            rows = printed_rows(text, name)
            parts = [(_as_cells(rows), np.array([len(row) for row in rows]))]
        else:
            parts = list(_split(text, SEPARATORS[separator]))
    except csv.Error as error:
        raise InputError(
            f"{name} cannot be split into cells ({error}). Look for a quote that is not closed."
        ) from error
    lengths = np.concatenate([counts for _, counts in parts])
    cells = pa.concat_arrays([part for part, _ in parts])
    del parts
    decimal = decimal_mark(cells, name, separator, options, report)
    return make_grid(name, cells, lengths, decimal, options, indent=_header_without_corner(cells, lengths))


def _refuse_other_formats(text: str, name: str) -> None:
    head = text[:2000].lstrip()
    if not head and not text.strip():
        raise InputError(f"{name} is empty.")
    if re.match(r"<(!doctype|html|\?xml|table|head|body|meta)", head, re.IGNORECASE):
        raise InputError(
            f"{name} is a web page or XML, not a table. If Excel opens it, save it from there as xlsx or CSV."
        )
    if re.match(r'[{\[]\s*["{\[]', head):
        raise InputError(f"{name} is JSON, not a table. Save the data as CSV or as an Excel workbook.")
    if re.search(r"[\x00-\x08\x0e-\x19]", head):
        raise InputError(
            f"{name} is neither text nor a workbook. Save the data as CSV or as an Excel workbook."
        )


def _separator(text: str) -> str:
    """The mark that divides most lines of numbers. A comma comes late, as it can also be a decimal mark."""
    declared = re.match(r'"?sep=(.)', text, re.IGNORECASE)
    for name, mark in SEPARATORS.items():
        if declared and declared[1] == mark:
            return name
    middle = len(text) // 2
    sample = text if len(text) < 400_000 else text[:200_000] + "\n" + text[middle : middle + 200_000]
    lines = [
        re.sub(r'"[^"]*"', "0", line[:2000]).strip(" ")
        for line in sample.split("\n")
        if re.search(r"\d", line)
    ]
    lines = lines[:: 1 + len(lines) // 300]
    votes = {
        name: sum(
            mark in line.rstrip(mark + " \t") and bool(re.search(r"\d", line.partition(mark)[2]))
            for line in lines
        )
        for name, mark in SEPARATORS.items()
    }
    marks = ("tab", "semicolon", "pipe", "comma")
    best = max(votes[name] for name in marks)
    # Numbers that are lined up by spaces may still have commas in them, or in a title.
    spaced = sum(bool(re.search(r"[^,;|\t ] {2,}[-+.]?\d", line)) for line in lines) > len(lines) / 2
    if votes["space"] > max(4 * best, len(lines) / 2) or (spaced and best == votes["comma"]):
        return "space"
    return next((name for name in marks if best and votes[name] >= 0.5 * best), "comma")


def _chunks(text: str) -> Iterator[str]:
    """Whole lines, a few megabytes at a time, never cut inside quotes."""
    start = 0
    while start < len(text):
        stop = text.find("\n", start + _CHUNK) + 1 or len(text)
        quotes = text.count('"', start, stop)
        for _ in range(20):
            if quotes % 2 == 0:
                break
            previous, stop = stop, text.find("\n", stop) + 1 or len(text)
            quotes += text.count('"', previous, stop)
        yield text[start:stop].removesuffix("\n")
        start = stop


def _as_cells(rows: list[list[str]]) -> pa.Array:
    return pa.array(itertools.chain.from_iterable(rows), pa.large_string())


def _split(text: str, mark: str) -> Iterator[tuple[pa.Array, np.ndarray]]:
    """Trimmed cells, and how many each row has. Rows may differ in length, which table readers refuse."""
    for chunk in _chunks(text):
        if '"' in chunk or mark == " ":
            lines = (line.strip() for line in io.StringIO(chunk)) if mark == " " else io.StringIO(chunk)
            rows = list(csv.reader(lines, delimiter=mark, skipinitialspace=True))
            cells = _as_cells(rows)
            if len(rows) <= chunk.count("\n") and (pc.max(pc.count_substring(cells, "\n")).as_py() or 0) > 3:
                raise csv.Error("one cell runs over many lines")
            lengths = np.array([len(row) for row in rows], dtype=np.int64)
        else:
            split = pc.split_pattern(pa.array(chunk.split("\n"), pa.large_string()), mark)
            cells, lengths = split.flatten(), split.value_lengths().to_numpy()
        yield pc.utf8_trim_whitespace(cells), lengths


def _header_without_corner(cells: pa.Array, lengths: np.ndarray) -> int | None:
    """R and pandas print a header that is one cell short, having nothing above the row labels."""
    rows = np.flatnonzero(lengths > 1)
    if len(rows) < 3:
        return None
    ends = np.cumsum(lengths)
    corner, first_label = (cells[ends[row] - lengths[row]].as_py() for row in rows[:2])
    longer = lengths[rows[1:]] - lengths[rows[0]]
    if not ((longer == 1).all() or (longer.max() == 1 and corner == first_label and corner[:1].isalpha())):
        return None
    trailing_separator = not any(cells.take(ends[rows[1:][-200:]] - 1).to_pylist())
    return None if not corner or is_date_header(corner) or trailing_separator else int(rows[0])
