"""One look for every chart, in colours that stay apart under the common kinds of colour blindness."""

from typing import Any

import numpy as np
import plotly.graph_objects as go
import streamlit as st

MOST_POINTS = 3000
BLUE, ORANGE, GREEN, PINK, GREY = "#2f7fd6", "#e07b1a", "#009e73", "#cc5fa7", "#808691"
YELLOW = "#e6b800"
"""In a matrix, yellow marks filled cells, pink moved, green edited and grey a short overlap."""
SERIES = (BLUE, ORANGE, GREEN, PINK, "#56b4e9", "#b8a000", "#8a63d2", GREY)
DIVERGING = (
    (224, 112, 16, 0.88),
    (224, 123, 26, 0.45),
    (128, 134, 145, 0.04),
    (47, 127, 214, 0.45),
    (36, 120, 216, 0.88),
)
"""Red, green, blue and opacity, from −1 to 1. Zero is clear, so the scale suits a light or a dark page."""


def sample(points: np.ndarray, most: int = MOST_POINTS) -> np.ndarray:
    """As many of the points as a scatter plot can show, the same ones each time."""
    return np.random.default_rng(0).permutation(points)[:most]


def translucent(colour: str, opacity: float) -> str:
    return f"rgba({int(colour[1:3], 16)},{int(colour[3:5], 16)},{int(colour[5:7], 16)},{opacity})"


def chart(x: str, y: str, *, log_x: bool = False, log_y: bool = False, **layout: Any) -> go.Figure:
    """An empty figure with these axis titles."""

    def axis(title: str, log: bool) -> dict[str, Any]:
        scale = {"type": "log", "tickformat": "~g", "nticks": 7} if log else {}
        return {"title": {"text": title, "font": {"size": 12}, "standoff": 8}, "automargin": True, **scale}

    base = {
        "xaxis": axis(x, log_x),
        "yaxis": axis(y, log_y),
        "margin": {"l": 0, "r": 10, "t": 10, "b": 0},
        "legend": {"orientation": "h", "yanchor": "bottom", "y": 1.01, "x": 0},
        "colorway": SERIES,
    }
    return go.Figure(layout=base).update_layout(layout)


def add_diagonal(figure: go.Figure, low: float, high: float) -> None:
    """The line on which the two axes agree."""
    line = {"color": GREY, "dash": "dot", "width": 1}
    figure.add_scatter(
        x=[low, high], y=[low, high], mode="lines", line=line, hoverinfo="skip", showlegend=False
    )


def show(figure: go.Figure, key: str, height: int | None = None) -> None:
    """Without a height, the chart is as tall as the Workbench's matrix; a page can have one such."""
    config = {
        "displaylogo": False,
        "modeBarButtons": [["toImage", "zoom2d", "pan2d", "resetScale2d"]],
        "toImageButtonOptions": {"filename": key, "scale": 2},
    }
    if height is None:
        st.container(key="fitted_chart", height=400, border=False).plotly_chart(
            figure, key=key, height="stretch", config=config
        )
    else:
        # A square heatmap in a wider frame would leave its colour bar stranded.
        square = figure.layout.yaxis.scaleanchor == "x"
        width: Any = height + figure.layout.margin.r if square else "stretch"
        st.plotly_chart(figure, key=key, width=width, height=height, config=config)
