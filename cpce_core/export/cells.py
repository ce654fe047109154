"""Put matrices and tables on sheets, with numbers in full and labels as text."""

import datetime as dt
import math
from collections.abc import Mapping, Sequence
from typing import IO, Any

import numpy as np
import pandas as pd

MOST_ROWS = 1_048_576
"""Of one sheet, in Excel."""
FILLED, MOVED = "#FFF2CC", "#F8CBAD"
HEADER = {"bold": True, "bg_color": "#E7ECF4"}
NUMBER = "0.0000"
SCIENTIFIC = "0.000E+00"


class _Exact(float):
    """XlsxWriter formats a number to 16 digits, and a double needs up to 17."""

    __slots__ = ()

    def __format__(self, spec: str) -> str:
        return float.__repr__(self).upper()


class Book:
    """Rows must be written from the top down, as each is sent to disk when the next begins."""

    def __init__(self, file: IO[bytes], scratch: str) -> None:
        import xlsxwriter

        self.workbook = xlsxwriter.Workbook(
            file, {"constant_memory": True, "tmpdir": scratch, "use_zip64": True}
        )
        self._styles: dict[tuple[tuple[str, object], ...], Any] = {}

    def style(self, **properties: object) -> Any:
        key = tuple(sorted(properties.items()))
        if key not in self._styles:
            self._styles[key] = self.workbook.add_format(properties)
        return self._styles[key]

    def sheet(self, name: str, widths: Sequence[float] = (), fit_page: bool = True) -> Any:
        sheet = self.workbook.add_worksheet(name)
        for column, width in enumerate(widths):
            sheet.set_column(column, column, width)
        sheet.ignore_errors({"number_stored_as_text": "A1:XFD1048576"})
        sheet.set_landscape()
        sheet.set_header("&L&A")
        if fit_page:
            sheet.fit_to_pages(1, 0)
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
            sheet.write_string(row, column, str(value), self.style(**properties | {"num_format": form}))

    def matrix(self, name: str, frame: pd.DataFrame, colours: Mapping[str, np.ndarray]) -> None:
        """The bare labelled matrix from A1. Each colour marks the cells where its array is true."""
        values = frame.to_numpy(dtype=float)
        sheet = self.sheet(name, [label_width(frame.index)], fit_page=len(frame.columns) <= 30)
        sheet.set_column(1, len(frame.columns), min(max(11, label_width(frame.columns)), 20))
        sheet.freeze_panes(1, 1)
        sheet.repeat_rows(0)
        sheet.repeat_columns(0)
        form = number_format(values)
        styles = [self.style(num_format=form), *(self.style(num_format=form, bg_color=c) for c in colours)]
        marks = np.zeros(values.shape, dtype=np.int8)
        for mark, cells in enumerate(colours.values(), 1):
            marks[cells] = mark
        for column, label in enumerate(frame.columns, 1):
            self.put(sheet, 0, column, str(label), align="right", **HEADER)
        for row, label in enumerate(frame.index, 1):
            self.put(sheet, row, 0, str(label), **HEADER)
            line = zip(values[row - 1].tolist(), marks[row - 1].tolist(), strict=True)
            for column, (value, mark) in enumerate(line, 1):
                if math.isfinite(value):
                    sheet.write_number(row, column, _Exact(value), styles[mark])
                elif mark:
                    sheet.write_blank(row, column, None, styles[mark])

    def table(self, name: str, frame: pd.DataFrame) -> None:
        """One sortable table. Beyond Excel's last row it goes on in "name 2", and so on."""
        for page, first in enumerate(range(0, max(len(frame), 1), MOST_ROWS - 1), 1):
            part = frame.iloc[first : first + MOST_ROWS - 1]
            sheet = self.sheet(name if page == 1 else f"{name} {page}", column_widths(part))
            sheet.freeze_panes(1, 0)
            sheet.repeat_rows(0)
            sheet.autofilter(0, 0, len(part), len(part.columns) - 1)
            self.rows(sheet, 0, part)

    def rows(self, sheet: Any, top: int, frame: pd.DataFrame) -> int:
        """Write a header and the rows under it. Returns the first free row."""
        looks: list[dict[str, object]] = []
        for column, (title, values) in enumerate(frame.items()):
            side = "right" if values.dtype.kind in "fi" else "left"
            # The indent clears the filter's button.
            self.put(sheet, top, column, str(title), align=side, indent=2 * (side == "right"), **HEADER)
            look: dict[str, object] = {"align": side, "indent": 2 * (side == "right")}
            if values.dtype.kind == "f":
                look["num_format"] = number_format(values.to_numpy(dtype=float))
            looks.append(look)
        styles = [self.style(**look) for look in looks]
        for row, cells in enumerate(frame.itertuples(index=False, name=None), top + 1):
            for column, value in enumerate(cells):
                if isinstance(value, float) and math.isfinite(value):
                    sheet.write_number(row, column, _Exact(value), styles[column])
                else:
                    self.put(sheet, row, column, value, **looks[column])
        return top + 1 + len(frame)

    def paragraph(self, sheet: Any, row: int, text: str, columns: int, width: float, **look: object) -> None:
        """Wrapped text across `columns` columns, which together are `width` characters wide."""
        look = {"text_wrap": True, "valign": "top", **look}
        sheet.set_row(row, min(409, 15 * math.ceil(1.05 * max(len(text), 1) / width)))
        if columns > 1:
            sheet.merge_range(row, 0, row, columns - 1, "", self.style(**look))
        self.put(sheet, row, 0, text, **look)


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
        max(min(len(str(title)) + 7, 28), 15 if values.dtype.kind in "fiM" else label_width(values[:2000]))
        for title, values in frame.items()
    ]
