"""Charts of the data itself: when each asset has returns, and how volatile it is."""

import numpy as np
import pandas as pd
import plotly.graph_objects as go

from pages.components.charts.heatmap import asset_axis
from pages.components.charts.style import BLUE, ORANGE, chart, translucent
from pages.components.text import chart_text

_MOST_BINS = 300


def coverage(returns: pd.DataFrame) -> go.Figure:
    """A row an asset, shaded by the share of dates on which it has a return."""
    size = -(-len(returns) // _MOST_BINS)
    share = returns.notna().groupby(np.arange(len(returns)) // size).mean()
    dated = isinstance(returns.index, pd.DatetimeIndex)
    figure = chart("Date" if dated else "Row", "", yaxis=asset_axis(returns.columns, down=True))
    figure.add_heatmap(
        z=share.T.to_numpy(dtype=np.float32),
        x=returns.index[::size],
        y=[chart_text(label) for label in returns.columns],
        colorscale=[translucent(BLUE, 0.04), translucent(BLUE, 0.85)],
        zmin=0,
        zmax=1,
        ygap=3 if returns.shape[1] <= 25 else int(returns.shape[1] <= 100),
        showscale=False,
        hovertemplate=f"<b>%{{y}}</b><br>Returns on %{{z:.0%}} of the {size} date(s) from "
        f"%{{x}}<extra></extra>",
    )
    return figure


def volatilities(values: pd.Series, own: pd.Series, period: str) -> go.Figure:
    """Bars for `values`, and a diamond for each asset in `own`."""
    ranked = values.sort_values(ascending=False)
    figure = chart("", f"Volatility, {period}", xaxis=asset_axis(ranked.index) | {"tickangle": -90})
    figure.add_bar(
        x=[chart_text(label) for label in ranked.index],
        y=ranked,
        marker={"color": BLUE, "line": {"width": 0}},
        hovertemplate="<b>%{x}</b> %{y:.2%}<extra></extra>",
    )
    figure.add_scatter(
        x=[chart_text(label) for label in own.index],
        y=own,
        mode="markers",
        marker={"color": ORANGE, "symbol": "diamond", "size": 9 if len(ranked) <= 100 else 4},
        hovertemplate="<b>%{x}</b> %{y:.2%} on its own dates<extra></extra>",
    )
    return figure.update_layout(
        showlegend=False, yaxis_tickformat="~%", bargap=0.2 if len(ranked) <= 100 else 0
    )
