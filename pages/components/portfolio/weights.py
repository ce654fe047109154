"""The weights, typed, pasted, uploaded or chosen by a rule. Any change starts the computation."""

import io
from typing import Any

import pandas as pd
import streamlit as st

from cpce_core import portfolio_risk
from cpce_core.data.weights import read_weights
from cpce_core.export.views import as_smoothed
from cpce_core.records.portfolio import PortfolioRisk
from pages.components.controls import named, remembered, safely
from pages.components.text import bullets
from pages.components.versions import shown_version
from pages.components.workspace import Evidence, Run, Workspace

OWN = "own"
_RULES = {
    OWN: "My own",
    "equal": "Equal",
    "minimum-variance": "Minimum variance",
    "long-minimum-variance": "Minimum variance, no shorts",
}


def choose_weights(space: Workspace, run: Run) -> None:
    state, assets = st.session_state, run.result.covariance.index
    smoothed = shown_version(run.result) is not run.result
    if (saved := run.result.portfolio) is not None and state.get("weights_restored") is not saved:
        _fill_in(
            saved.weights if saved.benchmark is None else saved.weights + saved.benchmark, saved.benchmark
        )
        state["weights_restored"] = saved
        state["weights_asked"] = (run, smoothed, OWN, state["weights_text"], state["benchmark_text"])
    rule = st.radio(
        "Weights",
        **named(_RULES),
        **remembered("weights_rule", "equal"),
        help="A rule gives shares that sum to 100%. Your own weights are never rescaled.",
    )
    text = st.text_area(
        "Type or paste your own",
        height=170,
        placeholder=f"{assets[0]} 60%\n{assets[-1]} -10%",
        on_change=safely(state.update, weights_rule=OWN, weights_notes=[]),
        help="A name and a share or an amount on each line; a short is negative. With a correlation matrix, "
        "give each asset's own risk or capital. Assets that you leave out count as zero.",
        **remembered("weights_text", ""),
    )
    with st.expander("Upload a file"):
        st.file_uploader(
            "Weights file",
            key="weights_file",
            on_change=safely(_upload, assets),
            help="CSV or Excel, with names and weights, and perhaps a column headed Benchmark. An exported "
            "workbook gives the weights on its Portfolio sheet.",
        )
    with st.expander("Against a benchmark", expanded=bool(state.get("benchmark_text"))):
        benchmark = st.text_area(
            "Benchmark weights",
            help="Written in the same way. They are subtracted, so every figure becomes a tracking error.",
            **remembered("benchmark_text", ""),
        )
    if rule == OWN and (notes := state.get("weights_notes")):
        st.caption(bullets(notes))
    asked = (run, smoothed, rule, text if rule == OWN else "", benchmark)
    if state.get("weights_asked") != asked:
        state["weights_asked"] = asked
        _start(space, *asked)
    if rule == OWN and not text.strip():
        st.info("Type or paste the weights, then click outside the box.")


def _upload(assets: pd.Index) -> None:
    if (file := st.session_state["weights_file"]) is not None:
        held = read_weights(file, assets)
        _fill_in(held.weights, held.benchmark)
        st.session_state["weights_notes"] = [note for note in held.notes if note.code != "weights_left_out"]


def _fill_in(weights: pd.Series, benchmark: pd.Series | None) -> None:
    def lines(values: pd.Series) -> str:
        # A fourth decimal keeps 1.234 from being taken for thousands.
        numbers = {name: f"{value:.15g}" for name, value in values.items() if value}
        return "\n".join(f"{name}\t{text}{'0' * (text[-4:-3] == '.')}" for name, text in numbers.items())

    st.session_state.update(weights_rule=OWN, weights_text=lines(weights), weights_notes=[])
    st.session_state["benchmark_text"] = "" if benchmark is None else lines(benchmark)


def _start(space: Workspace, run: Run, smoothed: bool, rule: Any, text: str, benchmark: str) -> None:
    def keep(risk: PortfolioRisk) -> None:
        space.portfolio = Evidence(risk, run.draft, run)

    # Figures for other weights must not stay on screen, or reach the workbook.
    space.portfolio = None
    space.problems.pop("portfolio", None)
    if rule == OWN and not text.strip():
        if earlier := space.jobs.pop("portfolio", None):
            earlier[0].stop()
        return
    weights = io.StringIO(text) if rule == OWN else rule
    against = io.StringIO(benchmark) if benchmark.strip() else None
    result = as_smoothed(run.result) if smoothed else run.result
    space.start(
        "portfolio",
        "Measuring the risk",
        lambda job: portfolio_risk(result, weights, benchmark=against, on_progress=job.on_progress),
        keep,
    )
    space.collect()
