"""The bodies of the large sheets, written as XML by Arrow and set into the file that XlsxWriter makes.

XlsxWriter spends several microseconds of Python on a cell, and 471 assets make two million cells.
The markup is that of ECMA-376, part 1, section 18.3.1.
"""

import hashlib
import io
import re
import zipfile
from collections.abc import Iterator, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from typing import IO, Any
from xml.sax.saxutils import escape

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from cpce_core.arrays import Floats

_CELLS_AT_ONCE = 40_000
_NEEDS_A_CODE = re.compile("[\x00-\x08\x0b-\x1f\ufffe\uffff]|_(?=x[0-9A-Fa-f]{4}_)")


@dataclass(frozen=True)
class Numbers:
    """Adjacent columns. Each cell has the style `styles[marks]`, and is blank unless it is finite."""

    values: Floats
    styles: Sequence[int]
    marks: np.ndarray

    def markup(self, rows: slice) -> Any:
        values, marks = self.values[rows].ravel(), self.marks[rows].ravel()
        finite = np.isfinite(values)
        # Arrow writes the shortest digits that read back as the same double.
        digits = pa.array(values, mask=~finite).cast(pa.string())
        starts = pa.array([f'" s="{style}"><v>' for style in self.styles]).take(marks)
        cells = _join(starts, digits, "</v></c>")
        if finite.all():
            return cells
        return pc.coalesce(cells, pa.array([f'" s="{style}"/>' for style in self.styles]).take(marks))


@dataclass(frozen=True)
class Words:
    """One column of text, `words[codes]`, blank where the code is -1."""

    words: Sequence[str]
    codes: np.ndarray
    style: int

    def markup(self, rows: slice) -> Any:
        used, codes = np.unique(self.codes[rows], return_inverse=True)
        start = f'" s="{self.style}" t="inlineStr"><is><t xml:space="preserve">'
        cells = ['"/>' if code < 0 else f"{start}{_escaped(self.words[code])}</t></is></c>" for code in used]
        return pa.array(cells).take(codes)


@dataclass(frozen=True)
class Body:
    """Columns side by side from column A, which end a sheet. `top` is their first row, counted from 0."""

    top: int
    parts: Sequence[Numbers | Words]
    compressed: bool

    @property
    def shape(self) -> tuple[int, int]:
        first = self.parts[0]
        return len(first.codes if isinstance(first, Words) else first.values), sum(map(_width, self.parts))

    def markup(self) -> Iterator[Any]:
        """The rows, a few at a time, as buffers of UTF-8."""
        height, width = self.shape
        starts = pa.array([f'<c r="{_letters(column)}' for column in range(width)])
        step = max(_CELLS_AT_ONCE // width, 1)
        for first in range(0, height, step):
            count = min(step, height - first)
            ends = pa.concat_arrays([part.markup(slice(first, first + count)) for part in self.parts])
            # The parts lie one after another in `ends`, and the sheet wants them row by row.
            pieces = np.split(np.arange(len(ends)), count * np.cumsum([_width(p) for p in self.parts])[:-1])
            order = np.hstack([piece.reshape(count, -1) for piece in pieces]).ravel()
            numbers = pa.array(self.top + first + 1 + np.arange(count)).cast(pa.string())
            row, column = np.divmod(np.arange(count * width), width)
            cells = _join(starts.take(column), numbers.take(row), ends.take(order))
            lines = pc.binary_join(pa.ListArray.from_arrays(width * np.arange(count + 1), cells), "")
            text = _join('<row r="', numbers, '">', lines, "</row>")
            yield text.buffers()[2][: pc.sum(pc.binary_length(text)).as_py()]


def with_bodies(workbook: bytes, bodies: Mapping[int, Body]) -> bytes:
    """The workbook with these rows at the ends of its sheets, which are counted from 0."""
    by_part = {f"xl/worksheets/sheet{number + 1}.xml": body for number, body in bodies.items()}
    file = io.BytesIO()
    with (
        zipfile.ZipFile(io.BytesIO(workbook)) as source,
        # Digits hardly compress, so a higher level costs much time and saves little.
        zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as target,
    ):
        for name in source.namelist():
            content = source.read(name)
            if (body := by_part.get(name)) is None:
                target.writestr(name, content)
                continue
            height, width = body.shape
            head, end, tail = content.partition(b"</sheetData>")
            extent = f'<dimension ref="A1:{_letters(width - 1)}{body.top + height}"/>'
            with target.open(name if body.compressed else zipfile.ZipInfo(name), "w") as part:
                part.write(re.sub(rb"<dimension [^>]*>", extent.encode(), head, count=1))
                _write_meanwhile(part, body.markup())
                part.write(end + tail)
        target.comment = _seal(target)
    return file.getvalue()


def _write_meanwhile(part: IO[bytes], pieces: Iterator[Any]) -> None:
    """Each piece is compressed on a second thread while the next is made."""
    with ThreadPoolExecutor(1) as pool:
        writing = pool.submit(part.write, b"")
        for piece in pieces:
            writing.result()
            writing = pool.submit(part.write, piece)
        writing.result()


def is_untouched(workbook: zipfile.ZipFile) -> bool:
    """Whether every part is as `with_bodies` wrote it, so that no sheet needs to be searched for edits."""
    return workbook.comment == _seal(workbook)


def _seal(workbook: zipfile.ZipFile) -> bytes:
    parts = [(part.filename, part.CRC, part.file_size) for part in workbook.infolist()]
    return hashlib.sha256(repr(parts).encode()).hexdigest().encode()


def _width(part: Numbers | Words) -> int:
    return 1 if isinstance(part, Words) else part.values.shape[1]


def _join(*pieces: Any) -> Any:
    return pc.binary_join_element_wise(*pieces, "")


def _letters(column: int) -> str:
    from xlsxwriter.utility import xl_col_to_name

    return xl_col_to_name(column)


def _escaped(text: str) -> str:
    """XML cannot hold control characters, so a workbook spells them as _x001F_."""
    if "_x" in text or not text.isprintable():
        text = _NEEDS_A_CODE.sub(lambda found: f"_x{ord(found[0]):04X}_", text)
    return escape(text)
