"""Split what statistics packages print: columns that are lined up by spaces, with gaps for blanks."""

import bisect
import re
from collections import Counter

from cpce_core.errors import InputError

Span = tuple[int, int]
Tokens = list[re.Match[str]]
_TOKEN = re.compile(r'"[^"]*"|\d{4}-\d\d-\d\d \d\d:\S+|\S+')
_VALUE = re.compile(r"[<(]?[-+−$]?(?:\d[\d,]*\.?\d*|\.\d+)(?:[eE][-+]?\d+)?%?\)?[*†]*|NaN|nan|NA|<NA>|[-–—.]")
_RULE = re.compile(r"^[-=+|_ ]*[-=_]{5}[-=+|_ ]*$", re.MULTILINE)
MOST_CHARACTERS = 5_000_000
"""Longer text was written for a program to read, and is split on spaces alone."""


def without_furniture(text: str) -> str:
    """Text without the brackets, rules and comment marks that NumPy, R and Stata put around a table."""
    if re.fullmatch(r"\s*(?:\w+\()?\[\s*\[[-+\d\s.,eE\[\]naif]*\]\s*\)?\s*", text[:MOST_CHARACTERS]):
        rows = re.findall(r"\[([^\[\]]*)\]", text)
        return "\n".join(" ".join(row.replace(",", " ").split()) for row in rows)
    if re.search(r"\[,1\]|^ *\[1,\]", text[:5000], re.MULTILINE):
        text = re.sub(r"\[,(\d+)\]|\[(\d+),\]", lambda at: (at[1] or at[2]).rjust(len(at[0])), text)
    if re.search(r"^-+\+-+$", text[:20_000], re.MULTILINE):
        text = _RULE.sub("", text).replace("|", " ")
    # NumPy writes a header as the last line of comment, with as many fields as the line below it.
    if found := re.search(r"^# ?([^\s,;|].*)\n([^#\n].*)", text[:200_000], re.MULTILINE):
        header, below = found.groups()
        mark = next((mark for mark in "\t;,|" if mark in below), None)
        opening = not re.search(r"^[^#\n]", text[: found.start()], re.MULTILINE)
        if opening and len(header.split(mark)) == len(below.split(mark)) > 1 and re.search(r"\d", below):
            text = text[: found.start()] + text[found.start(1) :]
    return text


def printed_rows(text: str, name: str) -> list[list[str]]:
    lines = text.expandtabs().split("\n")
    tokens = [list(_TOKEN.finditer(line)) for line in lines]
    if sum(token[0] == "..." for line in tokens for token in line) > 2:
        raise InputError(f"{name} was printed with ... in place of some rows or columns. Print it in full.")
    rows: list[list[str]] = []
    for block in _blocks(tokens):
        rows += _aligned(block) or _by_words(block)
    return _unwrapped([[cell.strip('"') for cell in row] for row in rows])


def _is_decimal(text: str) -> bool:
    return bool(re.search(r"[.,]\d", text) and _VALUE.fullmatch(text))


def _count_values(line: Tokens) -> int:
    return sum(bool(_VALUE.fullmatch(token[0])) for token in line)


def _blocks(lines: list[Tokens]) -> list[list[Tokens]]:
    """A new block, which may be lined up differently, starts at an indented header after rows of numbers."""
    blocks: list[list[Tokens]] = [[]]
    numbers_seen = False
    for line in lines:
        decimals = any(_is_decimal(token[0]) for token in line)
        if line and numbers_seen and not decimals and line[0].start() > 0 and _is_heading(line):
            blocks.append([])
            numbers_seen = False
        numbers_seen |= decimals
        blocks[-1].append(line)
    return blocks


def _is_heading(line: Tokens) -> bool:
    words = [token[0] for token in line]
    counted = all(map(str.isdecimal, words)) and [int(w) - int(words[0]) for w in words] == [
        *range(len(words))
    ]
    return counted or (_count_values(line) < len(line) and not _is_row(line))


def _aligned(lines: list[Tokens]) -> list[list[str]] | None:
    """None unless the numbers stand in columns. The fullest lines decide where those are."""
    counts = [_count_values(line) for line in lines]
    spans: list[Span] = []
    numeric: set[int] = set()
    body: set[int] = set()
    first = next((k for k, line in enumerate(lines) if _is_row(line)), len(lines))
    candidates = sorted((k for k in range(first, len(lines)) if counts[k]), key=lambda k: -counts[k])
    for k in candidates:
        if _fits(lines[k], spans, numeric):
            body.add(k)
            spans = _merged([*spans, *(token.span() for token in lines[k])])
            numeric |= {token.start() for token in lines[k] if _is_decimal(token[0])}
    if not body or any(
        _is_row(lines[k]) for k in candidates if k not in body and 2 * counts[k] > max(counts)
    ):
        return None
    spans = _with_whole_names(spans, [lines[k] for k in body])
    columns = _by_column([token for k in body for token in lines[k]], spans)
    ends = [_shared_end(column) for column in columns]
    if not all(_is_lined_up(column) for column in columns[1:]):
        return None
    return [
        _cells(line, spans) if k in body else _heading(line, spans, ends, columns)
        for k, line in enumerate(lines)
    ]


def _is_row(line: Tokens) -> bool:
    """Whether a line is data, as against a title or a header with a number in it."""
    values = [token for token in line if _VALUE.fullmatch(token[0])]
    if any(re.search(r"[.,]\d|\d\.$|%", token[0]) for token in values):
        return True
    # Whole numbers are data if they stand apart, at the end of a line that starts with a label.
    apart = len(line) > 1 and line[-1].start() > line[-2].end() + 1
    return apart and line[-1] in values and line[0] not in values


def _touched(token: re.Match[str], spans: list[Span]) -> range:
    return range(
        bisect.bisect_right(spans, token.start(), key=lambda span: span[1]),
        bisect.bisect_left(spans, token.end(), key=lambda span: span[0]),
    )


def _fits(line: Tokens, spans: list[Span], numeric: set[int]) -> bool:
    """Whether a line neither joins a column of numbers to its neighbour, nor puts two numbers in one."""
    taken = []
    for token in line:
        touched = _touched(token, spans)
        if len(touched) > 1 and any(not numeric.isdisjoint(range(*spans[k])) for k in touched):
            return False
        if touched and _is_decimal(token[0]):
            taken.append(touched[0])
    return len(set(taken)) == len(taken)


def _merged(spans: list[Span]) -> list[Span]:
    merged: list[Span] = []
    for start, end in sorted(spans):
        if merged and start < merged[-1][1]:
            merged[-1] = (merged[-1][0], max(end, merged[-1][1]))
        else:
            merged.append((start, end))
    return merged


def _by_column(tokens: Tokens, spans: list[Span]) -> list[Tokens]:
    columns: list[Tokens] = [[] for _ in spans]
    for token in tokens:
        columns[_touched(token, spans)[0]].append(token)
    return columns


def _with_whole_names(spans: list[Span], body: list[Tokens]) -> list[Span]:
    """Join the columns that are only the words of names, such as "US" and "Equity", or "Fund" and "2"."""
    columns = _by_column([token for line in body for token in line], spans)
    joined: list[Span] = []
    in_name = False
    for span, column in zip(spans, columns, strict=True):
        words = any(re.search(r"[^\W\d]", t[0]) and not _VALUE.fullmatch(t[0]) for t in column)
        close = all(t.string[t.start() - 2 : t.start() - 1].strip() for t in column)
        if in_name and close and (words or all(t[0].isdecimal() for t in column)) and len(spans) > 2:
            joined[-1] = (joined[-1][0], span[1])
        else:
            joined.append(span)
            in_name = words or (len(joined) == 1 and _starts_names(columns))
    return joined


def _starts_names(columns: list[Tokens]) -> bool:
    """Whether a first column of numbers belongs to the words after it, as in "1. Gold" and "10 Yr"."""
    first, second = ([token[0] for token in column] for column in [*columns, []][:2])
    tenors = all(map(str.isdecimal, first)) and all(re.match("[dwmy]", w, re.IGNORECASE) for w in second)
    return (tenors and len(set(second)) <= 3) or all(re.fullmatch(r"\(?\d+[.)]", word) for word in first)


def _shared_end(column: Tokens) -> int:
    return Counter(t.start() + len(t[0].rstrip("*†")) for t in column).most_common(1)[0][0]


def _is_lined_up(column: Tokens) -> bool:
    """Whether the numbers share their left edge, their right edge or their decimal point."""
    numbers = [token for token in column if _is_decimal(token[0])]
    edges = (
        {token.start() for token in numbers},
        {token.start() + len(token[0].rstrip("*†)")) for token in numbers},
        {token.start() + max(token[0].rfind("."), token[0].rfind(",")) for token in numbers},
    )
    return min(map(len, edges)) <= 1


def _cells(line: Tokens, spans: list[Span]) -> list[str]:
    return [" ".join(token[0] for token in column) for column in _by_column(line, spans)]


def _heading(line: Tokens, spans: list[Span], ends: list[int], columns: list[Tokens]) -> list[str]:
    """A line outside the body, with each of its phrases over the column that it is lined up with."""
    numeric = [k for k, column in enumerate(columns) if 2 * _count_values(column) > len(column)]
    stops, starts = {token.end() for token in line}, {token.start() for token in line}
    right = 2 * sum(ends[k] in stops for k in numeric) > len(numeric)
    left = not right and 2 * sum(spans[k][0] in starts for k in numeric) > len(numeric)
    if not (right or left) and len(line) == len(spans) > 1:
        return [token[0] for token in line]
    phrases: list[Span] = []
    for start, end in (token.span() for token in line):
        at_edge = phrases and (phrases[-1][1] in ends if right else left and start in dict(spans))
        if phrases and start == phrases[-1][1] + 1 and not at_edge:
            phrases[-1] = (phrases[-1][0], end)
        else:
            phrases.append((start, end))
    cells, beyond = [""] * len(spans), []
    for start, end in phrases:
        text = line[0].string[start:end]
        if start > spans[-1][1] and len(phrases) > 1:
            beyond.append(text)
            continue
        overlaps = [min(end, high) - max(start, low) for low, high in spans]
        k = ends.index(end) if right and end in ends else overlaps.index(max(overlaps))
        cells[k] = f"{cells[k]} {text}".strip()
    return cells + beyond


def _by_words(lines: list[Tokens]) -> list[list[str]]:
    """Text with single spaces, as pasted from a PDF. The words before a row's numbers are one name."""
    rows = [[token[0] for token in line] for line in lines]
    names = set()
    for k, row in enumerate(rows):
        count = next((i for i, word in enumerate(row) if _VALUE.fullmatch(word) and i), 0)
        if count and _is_row(lines[k]) and not any(re.search(r"\d\W\d|\d{6}", word) for word in row[:count]):
            count += _is_numbered_name(row, count, rows)
            rows[k] = [" ".join(row[:count]), *row[count:]] if not _VALUE.fullmatch(row[0]) else row
            names.add(rows[k][0])
    longest_first = sorted((name for name in names if " " in name), key=len, reverse=True)
    phrase = re.compile("".join(rf"{re.escape(name)}(?!\S)|" for name in longest_first) + _TOKEN.pattern)
    return [
        row if _is_row(line) else phrase.findall(" ".join(row)) for line, row in zip(lines, rows, strict=True)
    ]


def _is_numbered_name(row: list[str], count: int, rows: list[list[str]]) -> bool:
    """Whether a whole number ends a name, as in "Russell 2000": the header then has the two together."""
    name = f" {' '.join(row[: count + 1])} "
    headers = (other for other in rows[:10] if not any(map(_is_decimal, other)) and other is not row)
    return row[count].isdecimal() and any(name in f" {' '.join(header)} " for header in headers)


def _unwrapped(rows: list[list[str]]) -> list[list[str]]:
    """Put side by side the slices in which a wide matrix is printed. Each slice names the rows again."""
    labelled = {row[0] for row in rows if row and row[0] and any(map(_VALUE.fullmatch, row[1:]))}
    rows = [[*row[:-1], row[-1].removesuffix("\\").strip()] if row else row for row in rows]
    titles = [[cell for cell in row[1:] if cell] for row in rows]
    known = {name.replace(" ", ".") for name in labelled} | labelled
    headers = [k for k, row in enumerate(rows) if titles[k] and not row[0] and set(titles[k]) <= known]
    headers = [k for k in headers if not any(map(_is_decimal, titles[k]))]
    names = [name for k in headers for name in titles[k]]
    if len(headers) < 2 or len(set(names)) < len(names):
        return rows
    first = {row[0]: row for row in reversed(rows[headers[0] + 1 : headers[1]]) if row}
    header, width = rows[headers[0]], 1 + len(titles[headers[0]])
    for start, stop in zip(headers[1:], [*headers[2:], len(rows)], strict=True):
        header[width:] = titles[start]
        for row in rows[start + 1 : stop]:
            if row and row[0] and (whole := first.get(row[0])):
                whole[:] = (whole + [""] * width)[:width] + row[1:]
        width = len(header)
    return rows[: headers[1]]
