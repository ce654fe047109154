"""The one page that the workbook opens on."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
import pandas as pd

from cpce_core.data.report import counted, day
from cpce_core.export.cells import Book
from cpce_core.export.marks import MARKS, NEGATIVE, POSITIVE, SCALE, marked_cells
from cpce_core.export.summary_charts import add_charts
from cpce_core.export.views import is_repaired, open_warnings
from cpce_core.records.comparison import Comparison
from cpce_core.records.portfolio import BEFORE_STRESS
from cpce_core.records.walk_forward import WalkForward
from cpce_core.result import Result

MOST_WARNINGS = 5
"""More would not leave the page legible. Notes has them all."""
_WIDTHS = (22, 84)
_HEADING = {"bold": True, "font_size": 12, "font_color": "#1F3A5F", "bottom": 1}
Line = tuple[str, str]


def write_summary(
    book: Book,
    sheet: Any,
    result: Result,
    evidence: tuple[Comparison | None, WalkForward | None],
    remarks: Sequence[str],
    smoothed: bool,
) -> None:
    page = _Page(book, sheet)
    book.put(sheet, 0, 0, "Smoothed matrix" if smoothed else "Completed matrix", bold=True, font_size=18)
    book.paragraph(sheet, 1, _headline(result, smoothed), 2, sum(_WIDTHS) - 10, bold=True)
    page.section("Warnings", _warnings(result))
    page.section("Data and method", _origin(result))
    page.section("Result", _outcome(result, evidence, smoothed))
    page.section("Portfolio", _portfolio(result))
    page.heading("Colour key")
    shown = marked_cells(result)
    for mark in MARKS:
        pairs = int(np.triu(shown[mark]).sum())
        page.line(f"{mark.name}: {pairs:,}", mark.meaning, bg_color=mark.fill)
    page.line("Positive", SCALE, bg_color=POSITIVE)
    page.line("Negative", "The deeper the colour, the stronger the correlation.", bg_color=NEGATIVE)
    page.row += 1 + add_charts(book, sheet, page.row + 1, result)
    for remark in remarks:
        book.paragraph(sheet, page.row, remark, 2, sum(_WIDTHS), italic=True, font_color="#555555")
        page.row += 1
    sheet.print_area(0, 0, page.row - 1, 1)


def summary_sheet(book: Book) -> Any:
    """It takes its place among the tabs now, and is written when the sheets that it draws on exist."""
    sheet = book.sheet("Summary", _WIDTHS)
    sheet.set_portrait()
    sheet.fit_to_pages(1, 1)
    sheet.hide_gridlines(2)
    sheet.set_tab_color("#1F3A5F")
    sheet.activate()
    return sheet


class _Page:
    def __init__(self, book: Book, sheet: Any) -> None:
        self._book, self._sheet, self.row = book, sheet, 2

    def heading(self, title: str) -> None:
        self._sheet.set_row(self.row, 26)
        for column, text in enumerate((title, "")):
            self._book.put(self._sheet, self.row, column, text, **_HEADING)
        self.row += 1

    def line(self, label: str, text: str, **look: object) -> None:
        self._book.make_room(self._sheet, self.row, text, _WIDTHS[1])
        self._book.put(self._sheet, self.row, 0, label, valign="top", **look)
        self._book.put(self._sheet, self.row, 1, text, valign="top", text_wrap=True, indent=1, align="left")
        self.row += 1

    def section(self, title: str, lines: Iterator[Line]) -> None:
        for number, line in enumerate(lines):
            if number == 0:
                self.heading(title)
            self.line(*line)


def _headline(result: Result, smoothed: bool) -> str:
    n = len(result.covariance)
    done = f"Filled {len(result.filled):,} of the {counted(n * (n - 1) // 2, 'pair')} among {n:,} assets"
    if smoothed:
        done = "Nothing was missing, and the main sheets hold the circuit's smoothed matrix, not the input"
    elif result.filled.empty:
        done = f"Nothing was missing among the {n:,} assets"
    if (error := result.summary.get("expected_error")) is not None:
        done += f", with an expected error of {error:.3f} in correlation"
    moved = f" {counted(len(result.moved), 'known pair')} had to move." if len(result.moved) else ""
    valid = "valid but singular" if result.precision is None else "positive definite"
    warned = counted(count, "warning") if (count := len(_all_warnings(result))) else "no warnings"
    return f"{done}.{moved} The matrix is {valid}, with {warned}."


def _all_warnings(result: Result) -> list[str]:
    return [*open_warnings(result), *(result.portfolio.warnings if result.portfolio else [])]


def _warnings(result: Result) -> Iterator[Line]:
    found = _all_warnings(result)
    for number, text in enumerate(found[:MOST_WARNINGS], 1):
        yield f"Warning {number}", text
    if len(found) > MOST_WARNINGS:
        yield "More", f"The sheets Notes and Portfolio have the other {len(found) - MOST_WARNINGS}."


def _origin(result: Result) -> Iterator[Line]:
    data, summary = result.data, result.summary
    yield "Source", f"{data.name}, read as {data.kind}"
    if data.returns is None:
        yield "Dates", "None: the source is a matrix"
    else:
        dates = data.returns.index
        span = f"{day(dates[0])} to {day(dates[-1])}, " if isinstance(dates, pd.DatetimeIndex) else ""
        yield "Dates", f"{span}{len(dates):,} {data.frequency or 'undated'} returns"
    method = str(summary["method"])
    if summary.get("qubits"):
        method += f", rank {summary['rank']}, {summary['qubits']} qubits, trained on {summary['trained_on']}"
    if summary.get("measured_on"):
        method += f", measured on {summary.get('device') or summary['measured_on']}"
    yield "Method", method
    yield "Units", str(summary["units"])
    yield "Exported", pd.Timestamp.now().strftime("%Y-%m-%d")


def _outcome(
    result: Result, evidence: tuple[Comparison | None, WalkForward | None], smoothed: bool
) -> Iterator[Line]:
    summary, masked = result.summary, int(result.mask.to_numpy().sum()) // 2
    if len(result.filled):
        hidden = f", of which {masked:,} masked on purpose" if masked else ""
        yield "Filled", f"{counted(len(result.filled), 'pair')}{hidden}. See the sheet Filled cells."
        error = summary.get("expected_error")
        yield (
            "Expected error",
            "Not estimated" if error is None else f"{error:.3f} on average, in correlation",
        )
    if (error := summary.get("masked_error")) is not None:
        yield "Error on masked cells", f"{error:.3f} on average, against their true values"
    if smoothed:
        yield "Smoothing", f"It changes the correlations by {summary['circuit_known_error']:.3f} on average."
    if (edits := result.data.edits) is not None:
        counts = {how: int(np.triu(result.data.edited(how)).sum()) for how in edits["how"].unique()}
        ways = " and ".join(f"{counted(count, 'cell')} {how}" for how, count in counts.items())
        yield "Edited", f"{ways}. See the sheet Edited cells."
    for note in filter(is_repaired, result.warnings):
        yield "Repaired in the input", note
    if len(result.short_overlaps):
        pairs = counted(len(result.short_overlaps), "known pair")
        yield "Short overlaps", f"{pairs}, each with a 90% interval on the sheet Short overlaps."
    if len(moved := result.moved):
        most = moved.iloc[int(np.argmax((moved["after"] - moved["before"]).abs()))]
        largest = f"{most['row']} / {most['column']}, from {most['before']:.3f} to {most['after']:.3f}"
        yield "Moved", f"{counted(len(moved), 'pair')}, on the sheet Moved cells. Furthest: {largest}."
    yield "Smallest eigenvalue", f"{summary['smallest_eigenvalue']:.3g}, of the correlations"
    for label, test in zip(("Comparison", "Walk-forward test"), evidence, strict=True):
        if test is not None:
            yield label, test.verdict


def _portfolio(result: Result) -> Iterator[Line]:
    if (risk := result.portfolio) is None:
        yield "Risk", "No portfolio was given. Type weights into the sheet Portfolio to see their volatility."
        return
    yield risk.measure, f"{risk.text(risk.volatility)} ({risk.units}), for the weights as exported"
    yield "Effect of the stress" if BEFORE_STRESS in risk.others else "Effect of the gaps", risk.verdict
    if risk.others:
        yield (
            "For comparison",
            "; ".join(f"{name}: {risk.text(value)}" for name, value in risk.others.items()),
        )
