"""What an xlsx file says about a sheet that calamine does not pass on."""

import io
import re
import zipfile
from dataclasses import dataclass, field
from xml.etree import ElementTree

from cpce_core.data.limits import LIMITS, check_size
from cpce_core.data.reading.grid import parse_range

_CELL = rb'<(?:\w+:)?c\b[^>]*?\br="([A-Z]+\d+)"([^>]*)(?<!/)>\s*'
_FILLED = re.compile(_CELL + rb"<(?!/)")
_FORMULA = re.compile(
    _CELL + rb"<(?:\w+:)?f\b(?:[^>]*/>|[^>]*>[^<]*</(?:\w+:)?f>)\s*(?:<(?:\w+:)?v>([^<]*))?"
)
_HIDDEN = re.compile(rb'<(?:\w+:)?(row|col)\b([^>]*\bhidden="(?:1|true)"[^>]*)>')


@dataclass(frozen=True)
class SheetFacts:
    uncalculated: list[tuple[int, int]] = field(default_factory=list)
    """The row and column, from 0, of each formula that has no stored value."""
    hidden_rows: list[int] = field(default_factory=list)
    hidden_columns: list[int] = field(default_factory=list)


def _position(address: bytes) -> tuple[int, int]:
    rows, columns = parse_range(f"{address.decode()}:")
    return rows.start, columns.start


def check_extents(archive: zipfile.ZipFile, name: str) -> None:
    """A sheet is held as a full rectangle, so one stray far-off value can exhaust the memory."""
    for file in archive.namelist():
        if not re.fullmatch(r"xl/worksheets/[^/]+\.xml", file):
            continue
        with archive.open(file) as sheet:
            extent = re.search(rb'<dimension ref="[A-Z]+\d+:([A-Z]+\d+)"', sheet.read(4096))
        if extent and (corner := _position(extent[1]))[0] * corner[1] < LIMITS["cells"] / 2:
            continue
        # The declared extent takes in empty cells that are only formatted, which cost nothing.
        cells = [found[1] for found in _FILLED.finditer(archive.read(file))] or [b"A1"]
        letters = max({cell.rstrip(b"0123456789") for cell in cells}, key=lambda text: (len(text), text))
        row, column = _position(cells[-1])[0], _position(letters + b"1")[1]
        span = f"A1:{letters.decode()}{row + 1}"
        check_size(f"A sheet of {name}, which spans {span},", (row + 1) * (column + 1), "cells")


def sheet_facts(content: bytes, sheet: str) -> SheetFacts:
    """Nothing is known of other formats than xlsx."""
    try:
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            book = archive.read("xl/workbook.xml")
            xml = archive.read(_sheet_path(archive, book, sheet))
    except (zipfile.BadZipFile, KeyError, ElementTree.ParseError):
        return SheetFacts()
    formulas = _FORMULA.findall(xml) if re.search(rb"[<:]f[ >/]", xml) else []
    # Libraries that write formulas store nothing, or 0 and a request to calculate on opening.
    zeros = re.search(rb'fullCalcOnLoad="(1|true)"', book) and {v for *_, v in formulas} <= {b"0", b""}
    facts = SheetFacts(
        [_position(cell) for cell, about, value in formulas if zeros or not (value or b't="str"' in about)]
    )
    for tag, attributes in _HIDDEN.findall(xml) if b"hidden=" in xml else ():
        numbers = {key: int(value) for key, value in re.findall(rb'\b(r|min|max)="(\d+)"', attributes)}
        if tag == b"col":
            facts.hidden_columns.extend(range(numbers[b"min"] - 1, numbers[b"max"]))
        elif b"r" in numbers:
            facts.hidden_rows.append(numbers[b"r"] - 1)
    return facts


def _sheet_path(archive: zipfile.ZipFile, book: bytes, sheet: str) -> str:
    entry = {entry.get("name"): entry for entry in ElementTree.fromstring(book).findall(".//{*}sheet")}[sheet]
    links = ElementTree.fromstring(archive.read("xl/_rels/workbook.xml.rels"))
    targets = {link.get("Id"): link.get("Target", "") for link in links}
    target = targets[next((value for key, value in entry.items() if key.endswith("}id")), "")]
    return target.removeprefix("/") if target.startswith("/") else f"xl/{target}"
