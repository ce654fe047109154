"""Pay for slow imports and compilation while the user is still reading the first screen."""

import threading

import streamlit as st

import cpce_core as cpce
from cpce_core.evaluation import versus_ledoit_wolf
from pages.components.charts.convergence import convergence
from pages.components.charts.heatmap import heatmap
from pages.components.charts.style import ORANGE
from pages.components.failures import Failure


@st.cache_resource(show_spinner=False)
def warm_up() -> threading.Thread:
    thread = threading.Thread(target=_rehearse, name="cpce-warm-up", daemon=True)
    thread.start()
    return thread


def _rehearse() -> None:
    try:
        data = cpce.load_sample()
        mask = cpce.random_mask(data.matrix, 0.3)
        for estimator in ("E", "C"):
            result = cpce.complete(data, estimator, rank=2, ridge=0.1, max_iterations=2, mask=mask)
            # Plotly loads each kind of trace when it is first used.
            convergence(result.history, {})
            heatmap(result.correlation, "Correlation", marks=[(mask.to_numpy(), ORANGE)])
            versus_ledoit_wolf(result)
    except Exception as error:
        # Only logged: the user's own run will meet the same fault, and report it.
        Failure.of(error)
