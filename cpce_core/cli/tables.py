"""The small files beside the data: cells to mask or lock, confidences and bounds, and the user's own c."""

import csv
import io
import math
import zipfile
from pathlib import Path
from typing import Any

import pandas as pd

from cpce_core.data import LoadOptions
from cpce_core.data.reading.text import decode
from cpce_core.data.report import Report
from cpce_core.errors import InputError

_CHOSEN, _NOT_CHOSEN = ("1", "1.0", "true", "yes", "x"), ("", "0", "0.0", "false", "no")


def read_pairs(path: str, assets: pd.Index, option: str) -> list[tuple[str, str]]:
    """Two asset names a line, under an optional header; or a labelled matrix of 1 and 0."""
    first, *rest = _rows(path, option)
    if len(first) > 2 and first[0] not in assets and any(name in assets for name in first[1:]):
        pairs = []
        for row in rest:
            for column, cell in zip(first[1:], row[1:], strict=True):
                if cell.lower() not in _CHOSEN + _NOT_CHOSEN:
                    raise InputError(
                        f"{path} holds {cell!r} at {row[0]} / {column}. Write 1, 0 or nothing.", option=option
                    )
                pairs += [(row[0], column)] * (cell.lower() in _CHOSEN)
    elif len(first) < 2:
        raise InputError(f"{path} must hold two asset names a line, or a matrix of 1 and 0.", option=option)
    else:
        header = bool(rest) and first[0] not in assets and first[1] not in assets
        pairs = [(row[0], row[1]) for row in (rest if header else [first, *rest])]
    if absent := [name for pair in pairs for name in pair if name not in assets]:
        raise InputError(f"{path} names {absent[0]!r}, which is not an asset of the data.", option=option)
    return pairs


def read_cell_numbers(path: str, assets: pd.Index, option: str) -> dict[tuple[str, str], float]:
    """Two asset names and a number a line, under an optional header; or a labelled table.

    The table may cover any of the assets. An empty cell gives no number.
    """
    first, *rest = rows = _rows(path, option)
    # A table of two columns is three cells wide too, but its first line ends in an asset's name.
    if len(first) == 3 and (first[0] in assets or first[2] not in assets):
        header = bool(rest) and first[0] not in assets and first[1] not in assets
        cells = [(row[0], row[1], row[2]) for row in (rest if header else rows)]
    else:
        cells = [(row[0], *cell) for row in rest for cell in zip(first[1:], row[1:], strict=True)]
    numbers: dict[tuple[str, str], float] = {}
    for row, column, text in (cell for cell in cells if cell[2].lower() not in ("", "nan", "na")):
        if absent := [name for name in (row, column) if name not in assets]:
            raise InputError(f"{path} names {absent[0]!r}, which is not an asset of the data.", option=option)
        if math.isnan(number := _number(text)):
            raise InputError(f"{path} holds {text!r} at {row} / {column}, not a number.", option=option)
        if numbers.setdefault((row, column), number) != number:
            raise InputError(f"{path} gives two numbers for {row} / {column}.", option=option)
    if not numbers:
        raise InputError(
            f"{path} must hold two asset names and a number a line, or a labelled matrix.", option=option
        )
    return numbers


def read_scales(path: str) -> pd.DataFrame:
    """A matrix of numbers, with labels on both axes or on neither. An empty cell is zero."""
    rows = _rows(path, "regularization")
    table = pd.DataFrame(rows)
    # A label can look like a number, so the corner decides.
    corner_is_number = rows[0][0] != "" and not math.isnan(_number(rows[0][0]))
    if not corner_is_number:
        table = pd.DataFrame([row[1:] for row in rows[1:]], [row[0] for row in rows[1:]], rows[0][1:])
    numbers = table.map(_number)
    if len(bad := table.to_numpy()[numbers.isna().to_numpy(dtype=bool)]):
        raise InputError(f"{path} holds {bad[0]!r}, where c must be a number.", option="regularization")
    return numbers


def _number(cell: str) -> float:
    try:
        return float(cell.replace(",", ".") or 0)
    except ValueError:
        return math.nan


def _rows(path: str, option: str) -> list[list[str]]:
    """The cells of a CSV file or a workbook's first sheet, as text of equal length."""
    from python_calamine import CalamineError, CalamineWorkbook

    rows: list[list[Any]]
    try:
        content = Path(path).expanduser().read_bytes()
        if zipfile.is_zipfile(io.BytesIO(content)):
            rows = CalamineWorkbook.from_filelike(io.BytesIO(content)).get_sheet_by_index(0).to_python()
        else:
            text = decode(content, path, LoadOptions(), Report()).removeprefix("\ufeff")
            line = text.strip("\r\n").partition("\n")[0]
            separator = next((mark for mark in "\t;," if mark in line), ",")
            rows = list(csv.reader(io.StringIO(text, newline=""), delimiter=separator))
    except (OSError, CalamineError, csv.Error) as error:
        reason = getattr(error, "strerror", None) or error
        raise InputError(f"{path} cannot be read: {reason}.", option=option) from error
    cells = [texts for row in rows if any(texts := [_text(cell) for cell in row])]
    if not cells:
        raise InputError(f"{path} is empty.", option=option)
    width = max(map(len, cells))
    return [row + [""] * (width - len(row)) for row in cells]


def _text(cell: object) -> str:
    return repr(cell).removesuffix(".0") if isinstance(cell, float) else str(cell).strip().removeprefix("'")
