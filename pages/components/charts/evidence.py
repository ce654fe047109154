"""Charts of the scoreboard and of the walk-forward test."""

import numpy as np
import pandas as pd
import plotly.graph_objects as go

from cpce_core.evaluation import Comparison
from pages.components.charts.style import BLUE, SERIES, add_diagonal, chart, sample
from pages.components.text import chart_text


def against_truth(comparison: Comparison, method: str) -> go.Figure:
    i, j = sample(np.argwhere(np.triu(comparison.mask.to_numpy(), 1))).T
    truth, estimate = comparison.truth.to_numpy()[i, j], comparison.matrices[method].to_numpy()[i, j]
    labels = [chart_text(label) for label in comparison.truth.index]
    figure = chart("True correlation", "Estimated correlation", showlegend=False)
    add_diagonal(figure, min(truth.min(), estimate.min()), max(truth.max(), estimate.max()))
    return figure.add_scatter(
        x=truth,
        y=estimate,
        text=[f"{labels[row]} / {labels[column]}" for row, column in zip(i, j, strict=True)],
        mode="markers",
        marker={"color": BLUE, "size": 7 if len(i) < 300 else 4, "opacity": 0.75 if len(i) < 300 else 0.4},
        hovertemplate="<b>%{text}</b><br>True %{x:.3f}, estimated %{y:.3f}<extra></extra>",
    )


def spectra(eigenvalues: pd.DataFrame) -> go.Figure:
    figure = chart("Rank, largest first", "Eigenvalue of the correlation matrix", log_y=True)
    for name, values in eigenvalues.items():
        # A log axis has no place for the zeros and negatives of a singular or invalid matrix.
        shown = values.where(values > 1e-9)
        figure.add_scatter(x=shown.index, y=shown, name=name, mode="lines", hovertemplate="%{y:.3g}")
    return figure.update_layout(hovermode="x unified", xaxis_dtick=1 if len(eigenvalues) <= 20 else None)


def realised_risk(periods: pd.DataFrame, units: str) -> go.Figure:
    figure = chart("Start of the holding period", f"Realised volatility, {units}", hovermode="x unified")
    for method, own in periods.groupby("method", sort=False):
        figure.add_scatter(
            x=own["date"], y=own["realised"], name=method, hovertemplate="%{y:.2%}", mode="lines"
        )
    return figure.update_layout(yaxis_tickformat="~%")


def predicted_risk(periods: pd.DataFrame, units: str) -> go.Figure:
    figure = chart(f"Predicted volatility, {units}", f"Realised volatility, {units}")
    symbols = ("circle", "diamond", "square", "x")
    for k, (method, own) in enumerate(periods.groupby("method", sort=False)):
        figure.add_scatter(
            x=own["predicted"],
            y=own["realised"],
            name=method,
            mode="markers",
            marker={"color": SERIES[k], "symbol": symbols[k % len(symbols)], "opacity": 0.75},
            hovertemplate="Predicted %{x:.2%}, realised %{y:.2%}",
        )
    add_diagonal(figure, periods["predicted"].min(), periods["predicted"].max())
    return figure.update_layout(xaxis_tickformat="~%", yaxis_tickformat="~%")
