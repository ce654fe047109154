"""The picture, the pairs most worth knowing, the contributions and the downloads."""

import math
from functools import partial

import streamlit as st

from cpce_core.export import workbook_bytes
from cpce_core.export.csv_files import csv_bytes
from cpce_core.export.portfolio import measured_on
from cpce_core.export.views import can_smooth
from cpce_core.records.portfolio import PortfolioRisk
from pages.components.charts.portfolio import contributions, risk_range
from pages.components.charts.style import show
from pages.components.grid import point_at
from pages.components.shell import ROOT
from pages.components.text import bullets, file_name, message, plain, short_names
from pages.components.workspace import Run, Workspace

MOST_DRIVERS = 8
"""The workbook lists more."""


def risk_report(space: Workspace, run: Run, risk: PortfolioRisk) -> None:
    st.markdown(f"**{plain(risk.verdict)}**")
    smoothed = can_smooth(run.result) and not measured_on(risk, run.result.covariance)
    if can_smooth(run.result):
        matrix = "the circuit's smoothed matrix" if smoothed else "your input, and not the smoothed matrix"
        st.caption(f"These figures are for {matrix}. The Workbench has a switch for that.")
    show(risk_range(risk), "risk_range", 130 + 28 * len(risk.others))
    for note in [*risk.warnings, *(n for n in run.result.warnings if n not in space.draft.loaded.warnings)]:
        st.warning(message(note))
    _downloads(space, run, risk, smoothed)
    left, right = st.columns([6, 5], gap="medium")
    with left:
        _drivers(risk)
    with right:
        st.subheader("Risk by asset", anchor=False, help="The parts sum to the whole. A hedge's is negative.")
        bars = contributions(risk)
        show(bars, "contributions", 85 + 22 * len(bars.data[0].y))
    st.caption(bullets(note for note in risk.notes if note.level != "warning"))


def _downloads(space: Workspace, run: Run, risk: PortfolioRisk, smoothed: bool) -> None:
    data = run.result.data
    button = partial(st.download_button, icon=":material/download:", on_click="ignore")
    with st.container(horizontal=True):
        button(
            "Download Excel",
            partial(workbook_bytes, run.result, *space.evidence_for(run), smoothed=smoothed),
            file_name(data, "portfolio", "xlsx"),
            type="primary",
            help="The whole workbook, with these weights and figures on its Portfolio sheet.",
        )
        if risk.minimum < risk.maximum:
            for name, matrix in (("Best", risk.minimum_matrix), ("Worst", risk.maximum_matrix)):
                button(
                    f"{name}-case matrix",
                    partial(csv_bytes, matrix),
                    file_name(data, f"{name.lower()} case", "csv"),
                    help="A valid covariance matrix that keeps what is known, as a stress case.",
                )
        button(
            "Weights",
            partial(csv_bytes, risk.weights.to_frame().assign(contribution=risk.contributions)),
            file_name(data, "weights", "csv"),
            help="Each asset's weight, less any benchmark's, and its part of the risk.",
        )


def _drivers(risk: PortfolioRisk) -> None:
    about = "The filled pairs, by how much knowing that one alone would narrow the 90% interval."
    st.subheader("Worth finding out", anchor=False, help=about)
    drivers = risk.drivers[risk.drivers["narrowing"] != 0].head(MOST_DRIVERS)
    if drivers.empty:
        st.caption("No filled pair affects this portfolio.")
        return
    st.caption("Click a pair to go to its cell and type in its value.")
    short = dict(zip(risk.weights.index, short_names(risk.weights.index, 24), strict=True))
    with st.container(key="drivers", gap=None):
        for k, pair in enumerate(drivers.itertuples()):
            with st.container(
                horizontal=True, vertical_alignment="center", horizontal_alignment="distribute"
            ):
                name = plain(f"{short[pair.row]} / {short[pair.column]}")
                if st.button(name, key=f"driver_{k}", type="tertiary", icon=":material/edit:"):
                    point_at(pair.row, pair.column)
                    st.switch_page(ROOT / "app.py")
                gain = "" if math.isnan(pair.narrowing) else f", narrows by {pair.narrowing:.0%}"
                st.text(f"filled with {pair.correlation:.2f}{gain}")
