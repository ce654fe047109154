"""A labelled matrix in colour, with chosen cells marked."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
import plotly.graph_objects as go

from cpce_core.arrays import Bools
from pages.components.charts.style import DIVERGING
from pages.components.text import chart_text, short_names

COLOUR_BAR = 56
"""Pixels to the right of the cells."""
LONGEST_LABEL = 16
MOST_SHOWN = 600
"""Beyond this many assets, a cell is smaller than a pixel and the browser only slows down."""
MOST_NUMBERED, MOST_LABELS, MOST_MARKED = 22, 66, 100


def label_margin(labels: Iterable[str]) -> int:
    """Pixels for the labels, to the left of the cells and above them."""
    return max(34, 8 + round(6.6 * min(LONGEST_LABEL, max(len(str(label)) for label in labels))))


def axis_names(labels: Sequence[str] | pd.Index) -> list[str]:
    """Many labels get a small font, in which more of each fits."""
    return short_names(labels, LONGEST_LABEL + 9 * (44 < len(labels) <= MOST_LABELS))


def heatmap(
    matrix: pd.DataFrame,
    quantity: str,
    *,
    limit: float | None = None,
    number: str = ".3g",
    signed: bool = True,
    marks: Sequence[tuple[Bools, str]] = (),
    details: Sequence[tuple[Bools, Mapping[str, Any]]] = (),
) -> go.Figure:
    """Colours run from −`limit` (or 0, if not `signed`) to `limit`, by default the largest value.

    `marks` pairs cells with a colour. `details` pairs cells with lines for their hover text: each line
    has a `{}` for each of the matrices that it maps to.
    """
    matrix = matrix.iloc[:MOST_SHOWN, :MOST_SHOWN]
    values = matrix.to_numpy(dtype=float)
    rows, columns = ([chart_text(label) for label in axis] for axis in matrix.axes)
    limit = limit or float(np.abs(np.nan_to_num(values)).max()) or 1.0
    colours = [f"rgba{colour}" for colour in DIVERGING[0 if signed else 2 :]]
    bar = {"thickness": 10, "len": 0.6, "x": 1.0, "xpad": 10, "tickfont": {"size": 11}, "exponentformat": "e"}
    margin = label_margin([*matrix.index, *matrix.columns])
    square, fixed = len(rows) == len(columns), {"automargin": False, "constrain": "domain"}
    figure = go.Figure(
        layout={
            "xaxis": asset_axis(matrix.columns)
            | fixed
            | {"side": "top", "tickangle": -90, "constraintoward": "left"},
            "yaxis": asset_axis(matrix.index, down=True)
            | fixed
            | {"constraintoward": "top", "scaleanchor": square and "x"},
            "coloraxis": {"colorscale": colours, "cmin": -limit * signed, "cmax": limit, "colorbar": bar},
            "margin": {"l": margin, "t": margin, "r": COLOUR_BAR, "b": 2, "pad": 0},
            "showlegend": False,
            "modebar": {"orientation": "v"},
        }
    )
    rest = np.ones(values.shape, dtype=bool)
    for cells, _ in details:
        rest &= ~cells
    gap = int(max(values.shape) <= MOST_MARKED)
    for cells, lines in [(rest, {}), *details]:
        if cells.any():
            text, extra = _hover(lines)
            figure.add_heatmap(
                z=np.where(cells, values, np.nan).astype(np.float32),
                x=columns,
                y=rows,
                coloraxis="coloraxis",
                xgap=gap,
                ygap=gap,
                hoverongaps=False,
                customdata=extra,
                hovertemplate=f"<b>%{{y}} / %{{x}}</b><br>{quantity} %{{z:{number}}}{text}<extra></extra>",
            )
    _write_values(figure, values, rows, columns, number)
    if len(rows) <= MOST_MARKED:
        for cells, colour in marks:
            _mark(figure, cells, colour)
    return figure


def asset_axis(labels: pd.Index, down: bool = False) -> dict[str, Any]:
    """An axis of asset names, each as `chart_text` gives it. Zooming in labels the rest."""
    short = zip(labels, axis_names(labels), strict=True)
    return {
        "type": "category",
        "categoryarray": [chart_text(label) for label in labels],
        "range": [-0.5, len(labels) - 0.5][:: -1 if down else 1],
        **({"dtick": 1} if len(labels) <= MOST_LABELS else {"nticks": 40}),
        "labelalias": {chart_text(label): chart_text(text) for label, text in short if text != str(label)},
        "tickfont": {"size": min(11, max(6.5, 380 / len(labels))) if len(labels) <= MOST_LABELS else 11},
        "ticks": "",
        "showgrid": False,
    }


def _hover(lines: Mapping[str, Any]) -> tuple[str, np.ndarray | None]:
    text, layers = "", list[np.ndarray]()
    for line, matrices in lines.items():
        slots = [f"%{{customdata[{len(layers) + k}]:.3f}}" for k in range(len(matrices))]
        text += "<br>" + line.format(*slots)
        layers += matrices
    return text, np.dstack(layers).astype(np.float32) if layers else None


def _write_values(
    figure: go.Figure, values: np.ndarray, rows: list[str], columns: list[str], number: str
) -> None:
    """As a trace of its own, whose text takes the theme's colour, and only where there is room."""
    n, decimals = max(values.shape), number == ".3f"
    if n > (MOST_NUMBERED if decimals else 7):
        return
    i, j = np.nonzero(~np.isnan(values))
    fine = n <= 12 and np.abs(values[i, j]).max(initial=0) < 0.5
    text = [format(value, ("z.3f" if fine else "z.2f") if decimals else number) for value in values[i, j]]
    if n > 12:
        text = [word.replace("1.00", "1").replace("-0.", "-.").removeprefix("0") for word in text]
    figure.add_scatter(
        x=[columns[k] for k in j],
        y=[rows[k] for k in i],
        text=text,
        mode="text",
        textfont={"size": 9 if n > 12 else 12},
        hoverinfo="skip",
    )


def _mark(figure: go.Figure, cells: Bools, colour: str) -> None:
    """A frame, or a dot where a frame would hide the cell's colour. A single path is quick to draw."""
    framed = len(cells) <= MOST_NUMBERED
    r = 0.43 if framed else 0.17
    path = "".join(
        f"M{j - r:.2f},{i - r:.2f}H{j + r:.2f}V{i + r:.2f}H{j - r:.2f}Z" for i, j in np.argwhere(cells)
    )
    if path:
        line = {"color": colour, "width": 1.5 if framed else 0}
        figure.add_shape(type="path", path=path, line=line, fillcolor=None if framed else colour)
