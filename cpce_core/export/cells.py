"""Put matrices and tables on sheets, with numbers in full and labels as text."""

import datetime as dt
import io
import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from cpce_core.arrays import Bools
from cpce_core.export.bulk import Body, Numbers, Words, with_bodies
from cpce_core.export.checksums import Checksums, number_scores, score
from cpce_core.export.marks import NEGATIVE, POSITIVE, Mark

MOST_ROWS = 1_048_576
"""Of one sheet, in Excel."""
MOST_PRINTED_ASSETS, MOST_PRINTED_ROWS = 60, 200
ASSETS_ON_A_PAGE, MOST_LEVEL_NAMES = 30, 12
MOST_SCALE_RANGES = 2000
"""A colour scale over more separate ranges than this makes a spreadsheet slow."""
_LAST_COLUMN = 16_383
HEADER = {"bold": True, "bg_color": "#E7ECF4"}
NUMBER = "0.0000"
SCIENTIFIC = "0.000E+00"


class _Exact(float):
    """XlsxWriter formats a number to 16 digits, and a double needs up to 17."""

    __slots__ = ()

    def __format__(self, spec: str) -> str:
        return float.__repr__(self).upper()


class Book:
    """A workbook in the making. Every cell goes through it, so that each sheet has its checksums."""

    def __init__(self) -> None:
        import xlsxwriter

        self._file = io.BytesIO()
        self.workbook = xlsxwriter.Workbook(self._file, {"in_memory": True})
        self.checksums: dict[str, Checksums] = {}
        self._bodies: dict[int, Body] = {}
        self._styles: dict[tuple[tuple[str, object], ...], Any] = {}

    def content(self) -> bytes:
        self.workbook.close()
        return with_bodies(self._file.getvalue(), self._bodies)

    def style(self, **properties: object) -> Any:
        key = tuple(sorted(properties.items()))
        if key not in self._styles:
            self._styles[key] = self.workbook.add_format(properties)
        return self._styles[key]

    def sheet(self, name: str, widths: Sequence[float] = (), printed: bool = True) -> Any:
        sheet = self.workbook.add_worksheet(name)
        self.checksums[name] = Checksums()
        for column, width in enumerate(widths):
            sheet.set_column(column, column, width)
        sheet.ignore_errors({"number_stored_as_text": "A1:XFD1048576"})
        sheet.set_landscape()
        sheet.set_header("&L&A")
        sheet.fit_to_pages(1, 0)
        if not printed:
            # A visible sheet cannot be left out of the print, but it can print one empty cell.
            sheet.print_area(MOST_ROWS - 1, _LAST_COLUMN, MOST_ROWS - 1, _LAST_COLUMN)
        return sheet

    def put(self, sheet: Any, row: int, column: int, value: object, **properties: object) -> None:
        """Text is never taken for a formula, a number or a link."""
        if value is None or value is pd.NA or value is pd.NaT or value != value:
            return
        if isinstance(value, bool | np.bool_):
            value = "yes" if value else "no"
        if isinstance(value, dt.date):
            day = pd.Timestamp(value).tz_localize(None).to_pydatetime()
            sheet.write_datetime(row, column, day, self.style(**properties | {"num_format": "yyyy-mm-dd"}))
        elif isinstance(value, int | float | np.number) and math.isfinite(value):
            sheet.write_number(row, column, _Exact(value), self.style(**properties))
        else:
            # The text format keeps a label as text when it is edited. Excel shows long text in it as ###.
            form = "@" if len(str(value)) < 256 else "General"
            value = str(value)[:32_767]
            sheet.write_string(row, column, value, self.style(**properties | {"num_format": form}))
        self.checksums[sheet.name].add_cell(row, column, value)

    def formula(
        self, sheet: Any, row: int, column: int, text: str, value: object, **properties: object
    ) -> None:
        """It carries its value, for readers that do not calculate."""
        sheet.write_formula(row, column, text, self.style(**properties), value)
        self.checksums[sheet.name].skipped.append([row, column])

    def body(self, sheet: Any, top: int, parts: Sequence[Numbers | Words], compressed: bool = True) -> None:
        """End the sheet with these columns, which are written in bulk."""
        self._bodies[sheet.index] = Body(top, parts, compressed)

    def style_number(self, **properties: object) -> int:
        return self.style(**properties)._get_xf_index()

    def matrix(
        self,
        name: str,
        frame: pd.DataFrame,
        marked: Mapping[Mark, Bools],
        scale: bool = False,
        printed: bool = True,
    ) -> None:
        """The bare labelled matrix from A1, with its marks and, for correlations, a colour scale."""
        values, n = frame.to_numpy(dtype=float), len(frame.columns)
        printed = printed and n <= MOST_PRINTED_ASSETS
        sheet = self.sheet(name, [label_width(frame.index)], printed=printed)
        # Under upright names the columns can be narrow, so that many correlations fit a screen or a page.
        upright = scale and n > MOST_LEVEL_NAMES
        sheet.set_column(1, n, 7.5 if upright else min(max(11, label_width(frame.columns)), 20))
        if upright:
            sheet.set_row(0, min(5.5 * label_width(frame.columns), 130))
        sheet.freeze_panes(1, 1)
        if printed:
            sheet.repeat_rows(0)
            sheet.repeat_columns(0)
            sheet.fit_to_pages(math.ceil(n / ASSETS_ON_A_PAGE), 1)
        looks: list[dict[str, object]] = [{}]
        marks = np.zeros(values.shape, dtype=np.int8)
        for number, (mark, cells) in enumerate(marked.items(), 1):
            marks[cells] = number
            outline = {"border": 1, "border_color": mark.border, "bold": True} if scale else {}
            looks.append({"bg_color": mark.fill, **outline})
        turned = {"rotation": 90, "align": "center"} if upright else {"align": "right"}
        for column, label in enumerate(frame.columns, 1):
            self.put(sheet, 0, column, str(label), text_wrap=True, **turned, **HEADER)
        form = NUMBER if upright else number_format(values)
        styles = [self.style_number(num_format=form, **look) for look in looks]
        self._summed_body(sheet, [self._words(frame.index, **HEADER), Numbers(values, styles, marks)])
        if scale:
            _colour_scale(sheet, marks == 0)

    def table(self, name: str, frame: pd.DataFrame, printed: bool = True) -> None:
        """One sortable table. Beyond Excel's last row it goes on in "name 2", and so on."""
        printed = printed and len(frame) <= MOST_PRINTED_ROWS
        for page, first in enumerate(range(0, max(len(frame), 1), MOST_ROWS - 1), 1):
            part = frame.iloc[first : first + MOST_ROWS - 1]
            sheet = self.sheet(name if page == 1 else f"{name} {page}", column_widths(part), printed=printed)
            sheet.freeze_panes(1, 0)
            if printed:
                sheet.repeat_rows(0)
            sheet.autofilter(0, 0, len(part), len(part.columns) - 1)
            if not all(kind.kind in "fi" or isinstance(kind, pd.StringDtype) for kind in part.dtypes):
                self.rows(sheet, 0, part)
                continue
            columns = zip(part.items(), self._header(sheet, 0, part), strict=True)
            self._summed_body(sheet, [self._column(values, look) for (_, values), look in columns])

    def rows(self, sheet: Any, top: int, frame: pd.DataFrame) -> int:
        """Write a header and the rows under it, cell by cell. Returns the first free row."""
        looks = self._header(sheet, top, frame)
        for row, cells in enumerate(frame.itertuples(index=False, name=None), top + 1):
            for column, value in enumerate(cells):
                self.put(sheet, row, column, value, **looks[column])
        return top + 1 + len(frame)

    def _header(self, sheet: Any, top: int, frame: pd.DataFrame) -> list[dict[str, object]]:
        """Write the titles, and return the look of the cells under each."""
        looks = []
        for column, (title, values) in enumerate(frame.items()):
            side = "right" if values.dtype.kind in "fi" else "left"
            # The indent clears the filter's button.
            look: dict[str, object] = {"align": side, "indent": 2 * (side == "right")}
            self.put(sheet, top, column, str(title), text_wrap=True, **look, **HEADER)
            if title == "Note":
                look["text_wrap"] = True
            if values.dtype.kind == "f":
                look["num_format"] = number_format(values.to_numpy(dtype=float))
            looks.append(look)
        return looks

    def _column(self, values: pd.Series, look: dict[str, object]) -> Numbers | Words:
        if values.dtype.kind not in "fi":
            return self._words(values, **look)
        numbers = values.to_numpy(dtype=float)[:, None]
        return Numbers(numbers, [self.style_number(**look)], np.zeros(numbers.shape, dtype=np.int8))

    def _words(self, values: pd.Series | pd.Index, **look: object) -> Words:
        codes, words = pd.factorize(values)
        return Words([str(word) for word in words], codes, self.style_number(num_format="@", **look))

    def _summed_body(self, sheet: Any, parts: Sequence[Numbers | Words]) -> None:
        self.body(sheet, 1, parts)
        column = 0
        for part in parts:
            if isinstance(part, Numbers):
                scores = number_scores(part.values)
            else:
                scores = np.array([*map(score, part.words), 0.0])[part.codes, None]
            self.checksums[sheet.name].add(1, column, scores)
            column += scores.shape[1]

    def make_room(self, sheet: Any, row: int, text: str, width: float) -> None:
        """Make the row tall enough for this text, wrapped at `width` characters."""
        sheet.set_row(row, min(409, 15 * math.ceil(1.05 * max(len(text), 1) / width)))

    def paragraph(self, sheet: Any, row: int, text: str, columns: int, width: float, **look: object) -> None:
        """Wrapped text across `columns` columns, which together are `width` characters wide."""
        look = {"text_wrap": True, "valign": "top", **look}
        self.make_room(sheet, row, text, width)
        if columns > 1:
            sheet.merge_range(row, 0, row, columns - 1, "", self.style(**look))
        self.put(sheet, row, 0, text, **look)


def _colour_scale(sheet: Any, unmarked: Bools) -> None:
    """A scale paints over a cell's fill, so it avoids the marks. If they are many, their outlines show."""
    from xlsxwriter.utility import xl_range

    rows, edges = np.nonzero(np.diff(unmarked, axis=1, prepend=False, append=False))
    ranges = [xl_range(1, 1, *unmarked.shape)]
    if not unmarked.all() and 0 < len(rows) <= 2 * MOST_SCALE_RANGES:
        runs = zip(rows[::2].tolist(), edges[::2].tolist(), edges[1::2].tolist(), strict=True)
        ranges = [xl_range(row + 1, start + 1, row + 1, stop) for row, start, stop in runs]
    scale: dict[str, object] = {"type": "3_color_scale", "multi_range": " ".join(ranges)}
    for point, value, colour in (("min", -1, NEGATIVE), ("mid", 0, "#FFFFFF"), ("max", 1, POSITIVE)):
        scale |= {f"{point}_type": "num", f"{point}_value": value, f"{point}_color": colour}
    sheet.conditional_format(ranges[0], scale)


def number_format(values: np.ndarray) -> str:
    """Shows about four digits of a typical value. The cell holds them all."""
    sizes = np.abs(values[np.isfinite(values) & (values != 0)])
    if not sizes.size:
        return NUMBER
    typical = float(np.median(sizes))
    if min(typical, 100 * float(np.quantile(sizes, 0.02))) < 1e-5 or sizes.max() >= 1e7:
        return SCIENTIFIC
    return "#,##0." + "0" * int(np.clip(3 - math.floor(math.log10(typical)), 1, 4 if typical > 5e-3 else 7))


def label_width(labels: pd.Index | pd.Series) -> float:
    return min(max([8, *(len(str(label)) for label in labels)]) * 1.15 + 2, 60)


def column_widths(frame: pd.DataFrame) -> list[float]:
    return [
        max(min(len(str(title)) + 7, 17), 15 if values.dtype.kind in "fiM" else label_width(values[:2000]))
        for title, values in frame.items()
    ]
