"""Match the names on a matrix's two axes, and tell a statistic's title from an asset's name."""

import re
import unicodedata
from collections import Counter
from collections.abc import Callable, Mapping
from difflib import SequenceMatcher
from functools import lru_cache
from typing import Literal

from cpce_core.data.table import loosely

_NUMBERED = re.compile(r"[(\[]?(\d{1,4})(?:[.)\]:]+\s*|\s+(?:[-–]\s+)?)(?=[^\W\d])(.+)")


def _plain(text: str) -> str:
    return "".join(c for c in unicodedata.normalize("NFKD", text.casefold()) if not unicodedata.combining(c))


@lru_cache(maxsize=65536)
def _letters(label: str) -> str:
    """What survives R, Stata and SAS, which replace punctuation and put a letter before a leading digit."""
    return re.sub(r"^x(?=\d)", "", re.sub(r"[\W_]+", "", _plain(label)))


def without_number(label: str) -> str:
    """ "Gold" from "3. Gold"."""
    return found[2] if (found := _NUMBERED.fullmatch(label)) else label


def _number(label: str) -> str:
    return found[1] if (found := _NUMBERED.fullmatch(label)) else _letters(label)


_KEYS: tuple[Callable[[str], str], ...] = (
    str,
    loosely,
    _letters,
    lambda label: _letters(without_number(label)),
    _number,
)


def match_labels(rows: Mapping[int, str], columns: Mapping[int, str]) -> dict[int, int]:
    """The column of each row that has one. Exact spellings are paired first, then ever looser ones."""
    pairs: dict[int, int] = {}
    free_rows, free_columns = _first_of_each(rows), _first_of_each(columns)
    for key in _KEYS:
        by_row, by_column = _unique(free_rows, key), _unique(free_columns, key)
        for name in by_row.keys() & by_column.keys():
            pairs[by_row[name]] = by_column[name]
            del free_rows[by_row[name]], free_columns[by_column[name]]
    return pairs


def _first_of_each(labels: Mapping[int, str]) -> dict[int, str]:
    first: dict[str, int] = {}
    for place, label in labels.items():
        first.setdefault(label, place)
    return {place: label for label, place in first.items() if label}


def _unique(labels: Mapping[int, str], key: Callable[[str], str]) -> dict[str, int]:
    keys = {place: key(label) for place, label in labels.items()}
    counts = Counter(keys.values())
    return {name: place for place, name in keys.items() if name and counts[name] == 1}


def alike(one: str, other: str) -> bool:
    """Whether one name could be the other abbreviated, mistyped or given a footnote."""
    short, full = sorted((_letters(one), _letters(other)), key=len)
    digits = [re.findall(r"\d+", name) for name in (short, full)]
    if len(short) < 2 or (all(digits) and digits[0] != digits[1]):
        return False
    letters = iter(full)
    return all(letter in letters for letter in short) or SequenceMatcher(None, short, full).ratio() > 0.8


def _words(text: str) -> frozenset[str]:
    return frozenset(text.split())


_VOLATILITY = _words(
    "vol vols volatility volatilities volatilitat volatilite volatilidad volatilidade volatilita "
    "volatiliteit std stdev stddev stdv stds sd sds dev deviation deviations sigma σ risk risiko risque "
    "standardabweichung ecart desviacion desvio 波动率"
)
_OTHER_STATISTICS = _words(
    "return returns ret er r mu μ m mean means average avg median total sum weight weights allocation "
    "yield sharpe ratio premium premia beta alpha duration skew skewness kurtosis variance var cvar min "
    "max minimum maximum n obs observations count cagr drawdown fee fees arithmetic geometric compound "
    "arith geo geom rendite rendement pvalue pvalues sig no nr id index"
)
_QUALIFIERS = _words(
    "annual annualised annualized ann monthly weekly daily expected exp e expectation standard stand st "
    "pa of in the per year years yr yrs y horizon historical hist forecast "
    "projected assumed assumption assumptions estimate estimated est implied realised realized nominal "
    "real excess gross net equilibrium strategic last next prior current pct percent type tipica estandar "
    "padrao tailed usd eur gbp chf jpy cad aud"
)


def statistic(title: str) -> Literal["volatility", "other"] | None:
    """What a row or column holds, judged by its whole title: "Low Vol Equity" and "High Yield" are assets."""
    text = _plain(title)
    if re.fullmatch(r"s\. ?d\.?", text):
        return "volatility"
    text = re.sub(r"^p(\W?val(ue)?s?)?$", "pvalue", text)
    asides = r"(?<=\S)\s*[(\[].*?[)\]]|\bp\.a\b|\b(long|short)\W?(term|run)\b"
    words = set(re.findall(r"[^\W\d_]+", re.sub(asides, " ", text)))
    if words - _VOLATILITY - _OTHER_STATISTICS - _QUALIFIERS:
        return None
    others = words & _OTHER_STATISTICS
    # "Volatility of returns" is a volatility, but "Return / Risk" and "Risk premium" are not.
    of_returns = others <= {"return", "returns", "total"} and "/" not in text and "risk" not in words
    if words & _VOLATILITY and (not others or of_returns):
        return "volatility"
    return "other" if others else None


def could_name_a_fund(title: str) -> bool:
    """Whether a statistic's title is also that of a fund or a style, as "Total Return" and "Min Vol" are."""
    return (
        bool(re.search(r"return|yield|duration|premi|min|alpha|index|varian", _plain(title)))
        and "/" not in title
    )


def mentions_volatility(title: str) -> bool:
    """Whether a title that `statistic` does not know could still be that of volatilities."""
    words = set(re.findall(r"[^\W\d_]+", _plain(title)))
    return bool(words & _VOLATILITY - {"risk", "dev"}) and not words & _OTHER_STATISTICS
