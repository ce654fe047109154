"""The result as files. They hold what the screen shows, and are named after the data and the day."""

from functools import partial
from typing import Any

import streamlit as st

from cpce_core import Result
from cpce_core.export import workbook_bytes
from cpce_core.export.csv_files import csv_bytes
from pages.components.text import file_name
from pages.components.workspace import Run, Workspace

_EXCEL = "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet"
_COPIES = {
    "Excel copy for sharing": ("shareable", "Without the hidden sheet, your returns or any masked value."),
    "Brief Excel copy": ("brief", "A third of the size: of the matrices, only covariance and correlation."),
}
MOST_ASSETS_WHOLE = 800
"""Beyond this, the whole workbook passes 120 MB."""


def download_buttons(space: Workspace, run: Run, shown: Result) -> None:
    """`shown` is the run's result, or its smoothed view."""
    result, evidence, smoothed = run.result, space.evidence_for(run), shown is not run.result
    kind = "smoothed" if smoothed else "completed"
    st.download_button(
        "Download Excel",
        lambda: workbook_bytes(result, *evidence, smoothed=smoothed),
        file_name(result.data, kind, "xlsx"),
        _EXCEL,
        key="download",
        type="secondary" if space.stale else "primary",
        icon=":material/download:",
        on_click="ignore",
        help="A summary, every matrix, the intervals and the settings. Upload it here to reopen it. With "
        "hundreds of assets it takes some seconds to write.",
    )
    with st.popover("CSV"):
        invertible = shown.precision is not None
        for name, attribute, available in (
            ("Covariance", "covariance", True),
            ("Correlation", "correlation", True),
            ("Precision", "precision", invertible),
            ("Cholesky factor", "cholesky", invertible),
            ("List of pairs", "pairs", True),
            ("Circuit covariance", "circuit_covariance", result.circuit_covariance is not None),
            ("Filled cells", "filled", len(result.filled) > 0),
        ):
            if available:
                _csv(name, shown, attribute, f"{'smoothed ' * smoothed}{name.lower()}")
        for label, (option, about) in _COPIES.items():
            chosen: dict[str, Any] = {"smoothed": smoothed, option: True}
            st.download_button(
                label,
                partial(workbook_bytes, result, *evidence, **chosen),
                file_name(result.data, f"{kind} {option}", "xlsx"),
                _EXCEL,
                on_click="ignore",
                type="tertiary",
                icon=":material/table_view:",
                help=f"{about} It cannot be reopened.",
            )


def size_advice(result: Result) -> None:
    if len(result.covariance) > MOST_ASSETS_WHOLE:
        st.caption(
            "With this many assets the workbook takes up to a minute to write, and has hundreds of "
            "megabytes. To work in Excel, take the **Brief Excel copy** under CSV."
        )


def _csv(name: str, result: Result, attribute: str, content: str) -> None:
    """The table is fetched on a click, since some are slow to derive."""
    st.download_button(
        name,
        lambda: csv_bytes(getattr(result, attribute)),
        file_name(result.data, content, "csv"),
        "text/csv",
        on_click="ignore",
        type="tertiary",
        icon=":material/download:",
    )
