"""The Summary's charts, which are the spreadsheet's own, and the sheet of numbers that they draw."""

from typing import Any

import numpy as np
import pandas as pd

from cpce_core.export.cells import Book
from cpce_core.export.marks import FILLED
from cpce_core.export.portfolio import first_weights
from cpce_core.result import Result

SHEET = "Chart data"
MOST_BARS = 10
_WIDTH, _ROWS, _ROW_HEIGHT = 374, 14, 20
_BAR = "#44546A"
_LONGEST_NAME = 26
_SMALL = {"size": 8}
_GRID = {"visible": True, "line": {"color": "#E3E3E3"}}


def add_charts(book: Book, page: Any, row: int, result: Result) -> int:
    """Set two charts side by side from this row. Returns how many rows they take."""
    spread, shares = _spread(result), _risk_shares(result)
    sheet = book.sheet(SHEET, [30, 16, 16], printed=False)
    second = book.rows(sheet, 0, spread) + 1
    book.rows(sheet, second, shares)

    columns = _chart(book, {"type": "column", "subtype": "stacked"}, "Pairs by correlation")
    columns.add_series(_series(0, spread, 1, _BAR))
    if len(result.filled):
        columns.add_series(_series(0, spread, 2, FILLED.border))
    columns.set_legend({"position": "bottom", "font": _SMALL})
    columns.set_x_axis({"num_font": _SMALL, "interval_unit": 1 + len(spread) // 11})
    columns.set_y_axis({"num_font": _SMALL, "num_format": "General", "major_gridlines": _GRID})

    whose = "equal weights" if result.portfolio is None else "exported weights"
    bars = _chart(book, {"type": "bar"}, f"Shares of risk, {whose}")
    labels = {"value": True, "num_format": "0.0%", "font": _SMALL}
    bars.add_series(_series(second, shares, 1, _BAR) | {"data_labels": labels})
    bars.set_legend({"none": True})
    bars.set_y_axis({"num_font": _SMALL, "reverse": True, "label_position": "low", "interval_unit": 1})
    # Left to itself, a spreadsheet starts the axis near the least bar, which makes like shares look unlike.
    values = shares["Share of risk"]
    ends = {"min": 1.3 * min(values.min(), 0.0), "max": 1.2 * max(values.max(), 0.01)}
    bars.set_x_axis({"visible": False, "major_gridlines": {"visible": False}, **ends})
    for place, chart in enumerate((columns, bars)):
        page.insert_chart(row, 0, chart, {"x_offset": place * _WIDTH})
    return _ROWS


def _spread(result: Result) -> pd.DataFrame:
    """How many pairs have each correlation, to one decimal."""
    at = np.triu_indices(len(result.correlation), 1)
    tenths, known = np.rint(10 * result.correlation.to_numpy()[at]).astype(int), result.known.to_numpy()[at]
    low, high = tenths.min(initial=0), tenths.max(initial=0)
    counts = {
        name: np.bincount(tenths[chosen] - low, minlength=high - low + 1)
        for name, chosen in (("Known", known), ("Filled", ~known))
    }
    return pd.DataFrame(
        {"Correlation": [f"{tenth / 10:.1f}".replace("-", "−") for tenth in range(low, high + 1)], **counts}
    )


def _risk_shares(result: Result) -> pd.DataFrame:
    weights = first_weights(result)
    parts = weights * (result.covariance.to_numpy() @ weights)
    shares = parts / parts.sum() if parts.sum() > 0 else np.zeros(len(parts))
    largest = np.argsort(-np.abs(shares), kind="stable")[:MOST_BARS]
    names = [_shortened(name) for name in result.covariance.index[largest]]
    return pd.DataFrame({"Asset": names, "Share of risk": shares[largest]})


def _shortened(name: str) -> str:
    """Long names often differ only at the end, so the middle goes."""
    half = _LONGEST_NAME // 2
    return name if len(name) <= _LONGEST_NAME else f"{name[: half - 1]}…{name[-half:]}"


def _chart(book: Book, kind: dict[str, str], title: str) -> Any:
    chart = book.workbook.add_chart(kind)
    chart.set_title({"name": title, "name_font": {"size": 10}})
    chart.set_size({"width": _WIDTH, "height": _ROWS * _ROW_HEIGHT - 8})
    chart.set_chartarea({"border": {"none": True}})
    return chart


def _series(top: int, table: pd.DataFrame, column: int, colour: str) -> dict[str, object]:
    return {
        "name": [SHEET, top, column],
        "categories": [SHEET, top + 1, 0, top + len(table), 0],
        "values": [SHEET, top + 1, column, top + len(table), column],
        "fill": {"color": colour},
        "gap": 40,
    }
