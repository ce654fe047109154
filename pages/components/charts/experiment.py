"""One panel of an experiment: the mean of each series, and the band that its runs cover."""

import plotly.graph_objects as go

from cpce_core.evaluation.experiments import ExperimentResult, Panel
from cpce_core.evaluation.experiments.figures import series_names, x_ticks
from pages.components.charts.style import BLUE, GREEN, GREY, ORANGE, PINK, chart, translucent

_COLOURS = (BLUE, ORANGE, GREEN, PINK, "#b8a000")


def experiment_panel(result: ExperimentResult, panel: Panel) -> go.Figure:
    figure = chart(panel.x_label, panel.y_label, log_x=panel.log_x, log_y=panel.log_y, showlegend=True)
    names, yardsticks = series_names(result)
    for name, curve in result.series(panel).items():
        if name in yardsticks:
            dash = ("dash", "dot", "dashdot")[yardsticks.index(name)]
            line = {"color": GREY, "dash": dash, "width": 1.5}
        else:
            line = {"color": _COLOURS[names.index(name)]}
            figure.add_scatter(
                x=[*curve["x"], *curve["x"][::-1]],
                y=[*curve["high"], *curve["low"][::-1]],
                mode="none",
                fill="toself",
                fillcolor=translucent(str(line["color"]), 0.16),
                hoverinfo="skip",
                legendgroup=name,
                showlegend=False,
            )
        figure.add_scatter(
            x=curve["x"],
            y=curve["mean"],
            customdata=curve["spread"],
            name=name,
            legendgroup=name,
            mode="lines" if len(curve) > 25 or name in yardsticks else "lines+markers",
            line=line,
            hovertemplate="%{y:.3g} ± %{customdata:.2g}",
        )
    figure.update_xaxes(tickvals=x_ticks(result, panel))
    return figure.update_layout(hovermode="x unified", legend_traceorder="normal")
