"""Loss and errors against the iteration, on a log scale."""

from collections.abc import Mapping
from functools import lru_cache

import numpy as np
import pandas as pd
import plotly.graph_objects as go

from cpce_core import Result
from pages.components.charts.style import BLUE, GREY, YELLOW, chart

_CURVES = {
    "loss": ("Loss", GREY),
    "known_error": ("Error on known", BLUE),
    "masked_error": ("Error on masked", YELLOW),
}
_DASHES = ("dot", "dash", "dashdot", "longdash")
_MOST_POINTS = 500


def convergence(history: pd.DataFrame, earlier: Mapping[str, pd.DataFrame]) -> go.Figure:
    figure = chart("Iteration", "Loss, and mean error in correlation", log_y=True, hovermode="x unified")
    _add(figure, history, "", {"width": 2.2})
    for k, (name, other) in enumerate(earlier.items()):
        _add(figure, other, f" ({name.partition(':')[0]})", {"width": 1.4, "dash": _DASHES[k % len(_DASHES)]})
    if not figure.data:
        figure.update_layout(xaxis_range=[0, 100], yaxis_range=[-2, 1])
    elif (values := np.concatenate([trace.y for trace in figure.data])).max() > 30 * values.min():
        # One label a decade. Those between crowd one another.
        figure.update_layout(yaxis_dtick=1 + int(np.log10(values.max() / max(values.min(), 1e-16)) // 7))
    return figure


@lru_cache(maxsize=2)
def finished_convergence(result: Result, earlier: tuple[tuple[str, Result], ...]) -> go.Figure:
    """Kept between reruns, since building a figure takes longer than drawing the rest of the page."""
    return convergence(result.history, {name: other.history for name, other in earlier})


@lru_cache(maxsize=2)
def sparkline(result: Result) -> go.Figure:
    """The errors alone, small enough to stand beside the result."""
    figure = go.Figure()
    _add(figure, result.history.drop(columns="loss"), "", {"width": 1.6})
    figure.update_traces(hovertemplate="%{y:.3f}")
    figure.add_annotation(
        text="Convergence", x=1, y=1, xref="paper", yref="paper", showarrow=False, font_size=10
    )
    margin = dict.fromkeys("lrtb", 2)
    return figure.update_layout(
        margin=margin,
        showlegend=False,
        xaxis_visible=False,
        yaxis={"visible": False, "type": "log"},
        hovermode="x",
    )


def _add(figure: go.Figure, history: pd.DataFrame, suffix: str, line: dict[str, object]) -> None:
    # Counting from the end keeps the last step.
    shown = history.iloc[:: -1 - len(history) // _MOST_POINTS].iloc[::-1]
    for column, (name, colour) in _CURVES.items():
        if column in shown and shown[column].notna().any():
            figure.add_scatter(
                x=shown["iteration"],
                y=shown[column],
                name=name + suffix,
                mode="lines" if len(shown) > 1 else "markers",
                line={"color": colour, **line},
                hovertemplate="%{y:.3g}",
            )
