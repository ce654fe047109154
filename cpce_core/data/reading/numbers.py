"""Read cells as numbers, however they are spelt. Arrow's string kernels keep this fast on large files."""

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from cpce_core.arrays import Bools, Floats
from cpce_core.data.options import LoadOptions
from cpce_core.data.report import Report
from cpce_core.errors import InputError

BLANK, MISSING, TEXT, NUMBER, PERCENT, STARRED = range(6)
"""The types of cell. The last is a number with a mark of its significance."""

_MISSING = (
    r"(?i)^([-.?*_/]+|#.*[!?]|#+|#n[/.]?[adv]\b.*|#(na|pending|missing)\b.*|n[/.]?\s?[acdmv]\.?|[-+]?nan|nat|<na>|null|"
    r"none|nil|missing|no data|not available|unknown|k\.\s?a\.|\\n|\$\$er:.*)$"
)
_CURRENCY = (
    r"(?:[A-Z]{0,3}\p{Sc}|USD|EUR|GB[PpX]|CHF|JPY|CNY|HKD|CAD|AUD|NZD|SGD|SEK|NOK|DKK|PLN|CZK|HUF|INR|BRL|ZAR|KRW|"
    r"MXN|TRY|RUB|kr\.?|zł|Kč|Ft|Fr\.|Rs\.?|p|円|元)"
)
_SIGNIFICANCE = r"(\d\.?) ?(?:[*†‡]+(?: ?\([^()]*\))?|\s\((?:p ?)?[<=]? ?0?[.,]\d+\))$"
_BLOCK = 1_000_000


def _matches(cells: pa.Array, pattern: str) -> Bools:
    return pc.match_substring_regex(cells, pattern).to_numpy(zero_copy_only=False)


def _normalised(cells: pa.Array) -> pa.Array:
    """Full-width digits, hard spaces and typographic signs as their plain forms."""
    if pc.all(pc.string_is_ascii(cells)).as_py() is not False:
        return cells
    cells = pc.replace_substring_regex(pc.utf8_normalize(cells, "NFKC"), "[−–—‐]", "-")
    return pc.replace_substring_regex(cells, "[\u200b\u200e\u200f\ufeff]", "")


def _decorated(digits: str) -> str:
    """Digits with their sign, currency and percent sign, or in an accountant's brackets."""
    before, after = rf"(?:{_CURRENCY} ?)?", rf"(?: ?(?:%|{_CURRENCY}))?"
    signed = rf"[-+]? ?{before}{digits}{after}|{before}[-+]{digits}{after}|{digits}-"
    return rf"^'?(?:{signed}|{before}\({before}{digits}{after}\){after})$"


def _digits(decimal: str) -> str:
    group = "[,'’ ]" if decimal == "." else "[.'’ ]"
    # The middle groups may have two digits, as in India.
    whole = rf"(?:\d+|[1-9]\d{{0,2}}(?:{group}\d{{2,3}})*{group}\d{{3}})"
    return rf"(?:{whole}(?:[{decimal}]\d*)?|[{decimal}]\d+)"


def decimal_mark(
    cells: pa.Array, name: str, separator: str | None, options: LoadOptions, report: Report
) -> str:
    """The mark under which more cells are numbers. 1,234 and 1.234 are numbers under both."""
    if options.decimal != "auto":
        report.guess("decimal", options.decimal)
        return options.decimal
    if len(cells) > 50_000:
        cells = cells.take(np.random.default_rng(0).integers(len(cells), size=50_000))
    cells = pc.replace_substring_regex(_normalised(cells), _SIGNIFICANCE, r"\1")
    point, comma = (_matches(cells, _decorated(_digits(mark) + r"(?:[eE][-+]?\d+)?")) for mark in ".,")
    # A month written 01.2024 says nothing about decimals.
    votes = (point & ~comma & ~_matches(cells, r"^(0\d|1[0-2])\.(19|20)\d\d$")).sum(), (comma & ~point).sum()
    if any(votes):
        mark = "." if votes[0] >= votes[1] else ","
    else:
        mark = _doubtful_mark(cells.filter(point), name, separator, report)
    report.guess("decimal", mark, "Commas were read as decimal marks." if mark == "," else "")
    return mark


def _doubtful_mark(numbers: pa.Array, name: str, separator: str | None, report: Report) -> str:
    """Decide where every mark is followed by exactly three digits."""
    dotted, with_comma = _matches(numbers, r"\d\.\d"), _matches(numbers, r"\d,\d")
    marked = dotted | with_comma
    if not marked.any() or (separator == "comma" and not with_comma.any()):
        return "."
    example = numbers[int((with_comma if with_comma.any() else dotted).argmax())].as_py()
    # Whole numbers under 1000 beside 1.234 suggest that it means 1234.
    hundreds = _matches(numbers, r"^\D*[1-9]\d\d\D*$").any() and _matches(numbers, r"^\D*\d[.,]").any()
    if separator == "comma" or (not hundreds and not with_comma.any()):
        report.note(
            f"{example} was read with a decimal point and commas for thousands. If not, set decimal.",
            code="guessed_decimal",
            option="decimal",
        )
        return "."
    if separator == "semicolon" and not hundreds and not dotted.any():
        return ","
    raise InputError(
        f"In {name}, the mark in {example} could be a decimal mark or stand for thousands. "
        f"Set decimal to '.' or ','.",
        option="decimal",
        choices=[".", ","],
    )


def read_numbers(cells: pa.Array, decimal: str) -> tuple[Floats, np.ndarray]:
    """The value of each cell (NaN if it has none), and its type."""
    values, types = np.full(len(cells), np.nan), np.full(len(cells), BLANK, dtype=np.uint8)
    for start in range(0, len(cells), _BLOCK):
        block, part = cells.slice(start, _BLOCK), slice(start, start + _BLOCK)
        plain = _matches(block, rf"^[-+]?(?:\d+[{decimal}]?\d*|[{decimal}]\d+)(?:[eE][-+]?\d+)?$")
        values[part][plain], types[part][plain] = _cast(block.filter(plain), decimal), NUMBER
        rest = ~plain & (pc.binary_length(block).to_numpy() > 0)
        if rest.any():
            coded = block.filter(rest).dictionary_encode()
            found, which = _read_decorated(_normalised(coded.dictionary), decimal), coded.indices.to_numpy()
            values[part][rest], types[part][rest] = found[0][which], found[1][which]
    return values, types


def _cast(cells: pa.Array, decimal: str) -> Floats:
    return (cells if decimal == "." else pc.replace_substring(cells, ",", ".")).cast(pa.float64()).to_numpy()


def _read_decorated(cells: pa.Array, decimal: str) -> tuple[Floats, np.ndarray]:
    values, types = np.full(len(cells), np.nan), np.where(_matches(cells, _MISSING), MISSING, TEXT)
    types[_matches(cells, r"^\s*$")] = BLANK
    infinite = _matches(cells, r"(?i)^[-+]?(inf|infinity|∞)$")
    values[infinite], types[infinite] = np.inf, NUMBER
    starred = _matches(cells, _SIGNIFICANCE)
    cells = pc.replace_substring_regex(cells, _SIGNIFICANCE, r"\1")
    numeric = _matches(cells, _decorated(_digits(decimal) + r"(?:[eE][-+]?\d+)?"))
    found = cells.filter(numeric)
    bare = pc.replace_substring_regex(found, r"(kr|Fr|Rs)\.", "")
    bare = pc.replace_substring_regex(
        bare, rf"^[^\d{decimal}]+|\D+$|[{',' if decimal == '.' else '.'}'’ ]", ""
    )
    percent = _matches(found, "%")
    sign = np.where(_matches(found, r"^\D*[-(]|-$"), -1.0, 1.0)
    values[numeric] = sign * _cast(bare, decimal) / np.where(percent, 100.0, 1.0)
    types[numeric] = np.where(percent, PERCENT, np.where(starred[numeric], STARRED, NUMBER))
    return values, types
