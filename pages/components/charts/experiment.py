"""One panel of an experiment: the mean of each series, and the band that its runs cover."""

import plotly.graph_objects as go

from cpce_core.evaluation.experiments import ExperimentResult, Panel
from pages.components.charts.style import GREY, SERIES, chart, translucent


def experiment_panel(result: ExperimentResult, panel: Panel) -> go.Figure:
    figure = chart(panel.x_label, panel.y_label, log_x=panel.log_x, log_y=panel.log_y, showlegend=True)
    # A series keeps its colour from panel to panel.
    yardsticks = {name for other in result.panels for name in other.references}
    names = [name for name in result.table["series"].unique() if name not in yardsticks]
    for name, curve in result.series(panel).items():
        if name in yardsticks:
            dash = ("dash", "dot", "dashdot")[sorted(yardsticks).index(name) % 3]
            line = {"color": GREY, "dash": dash, "width": 1.5}
        else:
            line = {"color": SERIES[names.index(name) % len(SERIES)]}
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
    return figure.update_layout(hovermode="x unified", legend_traceorder="normal")
