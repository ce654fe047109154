"""The right half of the Workbench: the live fit, and then the result with its downloads."""

import math
from dataclasses import asdict

import pandas as pd
import streamlit as st

from cpce_core import Result
from cpce_core.export.views import can_smooth
from pages.components import notices
from pages.components.charts.convergence import convergence, sparkline
from pages.components.charts.result import VIEWS, result_heatmap
from pages.components.charts.style import show
from pages.components.controls import switch
from pages.components.jobs import Job
from pages.components.progress import follow
from pages.components.text import plain
from pages.components.versions import shown_version, version_switch
from pages.components.workbench import headline
from pages.components.workbench.downloads import download_buttons, size_advice
from pages.components.workbench.editor import display_order
from pages.components.workspace import Run, Workspace


def result_pane(space: Workspace, ready: bool) -> None:
    if "fit" in space.jobs:
        st.header("Result", anchor=False)
        follow(space, "fit", lambda job: _live_chart(space, job))
    elif run := space.current_run:
        _result(space, run)
    elif ready:
        _invitation(space)


def overlaid(space: Workspace) -> dict[str, pd.DataFrame]:
    return {name: space.curves[name] for name in st.session_state.get("overlay", []) if name in space.curves}


def _invitation(space: Workspace) -> None:
    counts = space.draft.counts
    st.header("Result", anchor=False)
    if missing := counts["masked"] + counts["unknown"]:
        scored = " Masked cells are then scored against their true values." if counts["masked"] else ""
        st.info(
            f"Press **Complete** to fill the {missing:,} missing pair{'s' * (missing != 1)} so that the "
            f"whole is a valid covariance matrix.{scored} You can watch the fit converge here."
        )
    else:
        st.info(
            "Nothing is missing. **Complete** smooths the matrix, and repairs it if it is not valid. To test "
            "the fill, mask some cells first."
        )
    show(convergence(pd.DataFrame(), {}), "live", 340)


def _live_chart(space: Workspace, job: Job) -> None:
    steps = [step for step in job.steps if not math.isnan(step.loss)]
    history = pd.DataFrame([asdict(step) for step in steps if step.phase == steps[-1].phase])
    show(convergence(history, overlaid(space)), "live", 400)


def _result(space: Workspace, run: Run) -> None:
    shown = shown_version(run.result)
    smoothed = shown is not run.result
    with st.container(horizontal=True, vertical_alignment="center", gap="xsmall"):
        st.header("Result", anchor=False, width="content")
        headline.badge(run.result, space.stale, smoothed)
        st.space("stretch")
        download_buttons(space, run, shown)
    st.container(key="headline").markdown(headline.sentence(shown, smoothed))
    headline.figures(run, shown, smoothed)
    size_advice(shown)
    notices.result_warnings(space, run)
    _picture(run, shown)


@st.fragment
def _picture(run: Run, shown: Result) -> None:
    """Another view redraws only this part. Another version changes the figures and downloads too."""
    if (shown_version(run.result) is run.result) != (shown is run.result):
        st.rerun()
    with st.container(horizontal=True, vertical_alignment="center", gap="xsmall"):
        view = switch(
            "Show", "result_view", list(VIEWS), "The matrix to draw. Error is the result minus the data."
        )
        if can_smooth(run.result):
            version_switch(run.result)
        elif len(run.result.history) > 1:
            st.plotly_chart(
                sparkline(run.result), key="sparkline", height=40, config={"displayModeBar": False}
            )
    _matrix(run, shown, view, smoothed=shown is not run.result)


def _route(run: Run) -> str:
    summary = run.result.summary
    if not summary["measured_on"]:
        return f"{summary['method']}."
    trained = "exactly" if run.result.settings.training == "exact" else "on shots"
    return f"{summary['method']}: trained {trained}, then sampled on {summary['measured_on']}."


def _matrix(run: Run, shown: Result, view: str, smoothed: bool) -> None:
    only_filled = bool(st.session_state.get("only_filled")) and not shown.filled.empty
    drawn = result_heatmap(shown, view, tuple(display_order(run.draft)), only_filled)
    if drawn is None:
        st.info("This matrix is singular, so it has no precision matrix.")
        return
    heatmap, caption = drawn
    show(heatmap, "result")
    if smoothed:
        caption = f"Nothing is missing, so this is the circuit's own smoothed matrix. {caption}"
    if run.reference.masked_error is not None:
        caption += " Ledoit-Wolf saw the returns behind the masked cells, so it is no rival there."
    st.caption(plain(f"{_route(run)} {caption}"))
