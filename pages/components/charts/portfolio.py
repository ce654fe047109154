"""Charts of a portfolio's risk."""

import math

import plotly.graph_objects as go

from cpce_core.records.portfolio import PortfolioRisk
from pages.components.charts.style import BLUE, GREY, ORANGE, chart, translucent
from pages.components.text import chart_text, short_names

MOST_BARS = 12


def _axis(risk: PortfolioRisk, title: str) -> go.Figure:
    units = "" if risk.units in ("correlation", "as given") else f", {risk.units}"
    figure = chart(f"{title}{units}", "", showlegend=False)
    figure.update_yaxes(type="category", autorange="reversed", title=None)
    return figure.update_xaxes(tickformat="~%" if risk.in_percent else None, showgrid=True, zeroline=False)


def risk_range(risk: PortfolioRisk) -> go.Figure:
    """Every figure on one axis, a row for each, with its value beside it. A range of no width has none."""
    figure = _axis(risk, risk.measure)
    rows = [
        ("This result", [risk.volatility], BLUE),
        ("90% interval", [risk.low, risk.high], BLUE),
        ("Hard bounds", [risk.minimum, risk.maximum], GREY),
        *((name, [value], GREY) for name, value in risk.others.items()),
    ]
    for name, values, colour in rows:
        if math.isnan(values[0]) or (len(values) == 2 and values[0] == values[1]):
            continue
        figure.add_scatter(
            x=values,
            y=[name] * len(values),
            name=name,
            text=[f"  {risk.text(value)}  " for value in values],
            textposition=["middle left", "middle right"][-len(values) :],
            mode="lines+markers+text",
            line={"color": translucent(colour, 0.45), "width": 12},
            marker={"color": colour, "size": 12, "line": {"color": colour, "width": 2}},
            marker_symbol="line-ns" if len(values) == 2 else "diamond",
            cliponaxis=False,
            hovertemplate=f"{name}:%{{text}}<extra></extra>",
        )
    figure.add_vline(risk.volatility, line={"color": BLUE, "dash": "dot", "width": 1})
    least, most = min(risk.figures.values()), max(risk.figures.values())
    room = 0.15 * max(most - least, 0.02 * most) or 1.0
    return figure.update_xaxes(range=[least - room, most + room])


def contributions(risk: PortfolioRisk) -> go.Figure:
    parts = risk.contributions[risk.weights != 0].sort_values(key=abs, ascending=False)
    parts, rest = parts.iloc[:MOST_BARS], parts.iloc[MOST_BARS:]
    figure = _axis(risk, "Contribution")
    if len(rest):
        # A bar for all the others would dwarf those that are named.
        figure.layout.xaxis.title.text += f"<br>{len(rest):,} more: {risk.text(rest.sum())} in all"
    figure.add_bar(
        x=parts.to_numpy(),
        y=[chart_text(name) for name in parts.index],
        orientation="h",
        marker_color=[BLUE if part >= 0 else ORANGE for part in parts],
        customdata=[risk.text(part) for part in parts],
        hovertemplate="%{y}: %{customdata}<extra></extra>",
    )
    ticks = [chart_text(name) for name in short_names(parts.index, 26)]
    return figure.update_yaxes(tickvals=figure.data[0].y, ticktext=ticks)
