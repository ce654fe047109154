"""The c matrix, and how far the dominance bound reaches."""

import pandas as pd
import streamlit as st

from cpce_core.export.csv_files import csv_bytes
from pages.components.charts.heatmap import heatmap
from pages.components.charts.style import show
from pages.components.text import file_name
from pages.components.workspace import workspace

SETTING_NAMES = {"dominance": "the dominance bound", "full-range": "full range", "custom": "your own"}


def c_matrix(c: pd.DataFrame, key: str) -> None:
    show(heatmap(c, "c", signed=bool((c.to_numpy() < 0).any())), key, 400)
    st.download_button(
        "c matrix as CSV",
        lambda: csv_bytes(c),
        file_name(workspace().draft.data, "c", "csv"),
        "text/csv",
        on_click="ignore",
        icon=":material/download:",
        help="In the covariance's units for E, and the volatility's for C. Edit it, and upload it as your "
        "own c.",
    )
