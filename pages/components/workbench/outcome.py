"""The right half of the Workbench: the live fit, and then the result with its downloads."""

import math
from dataclasses import asdict

import pandas as pd
import streamlit as st

from cpce_core import Result
from cpce_core.export import workbook_bytes
from cpce_core.export.csv_files import csv_bytes
from pages.components import notices
from pages.components.charts.convergence import convergence
from pages.components.charts.result import VIEWS, result_heatmap
from pages.components.charts.style import show
from pages.components.controls import switch
from pages.components.jobs import Job
from pages.components.progress import follow
from pages.components.text import duration, figure, plain
from pages.components.workbench.editor import display_order
from pages.components.workspace import Run, Workspace

_EXCEL = "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet"


def result_pane(space: Workspace, ready: bool) -> None:
    if "fit" in space.jobs:
        st.header("Result", anchor=False)
        follow(space, "fit", lambda job: _live_chart(space, job))
    elif space.run is None:
        if ready:
            _invitation(space)
    else:
        _heading(space, space.run)
        _errors(space.run)
        notices.result_warnings(space, space.run)
        _matrix(space.run)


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


def _heading(space: Workspace, run: Run) -> None:
    result, evidence = run.result, space.evidence_for(run)
    with st.container(horizontal=True, vertical_alignment="center", wrap=False, gap="xsmall"):
        st.header("Result", anchor=False, width="content")
        _badge(run, space.stale)
        st.space("stretch")
        st.download_button(
            "Download Excel",
            lambda: workbook_bytes(result, *evidence),
            "covariance.xlsx",
            _EXCEL,
            key="download",
            type="secondary" if space.stale else "primary",
            icon=":material/download:",
            on_click="ignore",
            help="Every matrix, the intervals, the settings and any comparison. Upload it here to reopen it. "
            "With hundreds of assets it takes some seconds to write.",
        )
        with st.popover("CSV"):
            invertible = result.precision is not None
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
                    _csv(name, result, attribute)


def _csv(name: str, result: Result, attribute: str) -> None:
    """The table is fetched on a click, since some are slow to derive."""
    st.download_button(
        name,
        lambda: csv_bytes(getattr(result, attribute)),
        f"{name.lower().replace(' ', '_')}.csv",
        "text/csv",
        on_click="ignore",
        type="tertiary",
        icon=":material/download:",
    )


def _badge(run: Run, stale: str) -> None:
    summary, moved = run.result.summary, len(run.result.moved)
    by_code = {note.code: note for note in run.result.notes}
    change = by_code.get("repaired_within_rounding") or by_code.get("repaired") or by_code.get("rounded")
    if stale:
        about = f"The {stale} changed after this result was made. Press Complete to bring it up to date."
        st.container(key="stale", width="content").badge(
            f"Stale: {stale} changed", color="orange", help=about
        )
    elif summary["stopped"]:
        st.badge("Stopped early", color="orange", help="This is the best result reached before Stop.")
    elif "known_not_kept" in by_code:
        st.badge("Known not kept", color="orange", help=plain(by_code["known_not_kept"]))
    elif moved and change:
        small = {"repaired_within_rounding": "Repaired within the rounding", "rounded": "Rounded"}
        if change.level == "warning":
            st.badge(f"{moved:,} known moved", color="orange", help=plain(change))
        else:
            st.badge(small.get(change.code, "Repaired with small moves"), color="green", help=plain(change))
    elif not summary["converged"]:
        st.badge("Not converged", color="orange", help="The matrix is valid. The notes below say more.")
    elif _smoothed(run):
        about = "Nothing is missing, so the circuit's own matrix is shown. It is exported beside the input."
        st.badge("Smoothed: no gaps", color="blue", help=about)
    else:
        st.badge(f"Done in {duration(float(summary['seconds'] or 0))}", color="green")


def _errors(run: Run) -> None:
    result, reference = run.result, run.reference
    summary, unit = result.summary, "Mean absolute error, in correlation units."
    masked = summary["masked_error"] is not None
    with st.container(horizontal=True, horizontal_alignment="distribute", key="result_figures", gap="xsmall"):
        if (expected := summary.get("expected_error")) is not None:
            about = f"{unit} How far the filled cells are likely to be from the truth."
            st.metric("Expected error", figure(expected), width="content", help=about)
        if masked or expected is None:
            about = (
                f"{unit} The fit never saw these cells." if masked else "Mask some cells to score the fill."
            )
            st.metric("Masked error", figure(summary["masked_error"]), width="content", help=about)
        if _smoothed(run):
            about = "How far the smoothed correlations lie from the input, on average."
            st.metric("Smoothed by", figure(summary["circuit_known_error"]), width="content", help=about)
        else:
            about = f"{unit} 0 means kept exactly."
            st.metric("Known error", figure(summary["known_error"]), width="content", help=about)
        st.metric(
            "Ledoit-Wolf" + ("" if reference.known_error is None else "*" if masked else ", known"),
            " / ".join(map(figure, [reference.masked_error] * masked + [reference.known_error]))
            if reference.known_error is not None
            else "–",
            width="content",
            help=f"Its error on the {'masked / ' * masked}known cells. {plain(reference.note)}",
        )
        st.metric(
            "Min. eigenvalue",
            figure(summary["smallest_eigenvalue"]),
            width="content",
            help="Of the exported Correlation matrix. Above 0, it is positive definite and can be inverted.",
        )


def _smoothed(run: Run) -> bool:
    """With nothing to fill or repair the result is the input, so the circuit's own matrix is the news."""
    result = run.result
    kept = float(result.summary["known_error"] or 0) < 1e-9
    return kept and result.circuit_covariance is not None and result.filled.empty and result.moved.empty


def _route(run: Run) -> str:
    summary = run.result.summary
    if not summary["measured_on"]:
        return f"{summary['method']}."
    trained = "exactly" if run.result.settings.training == "exact" else "on shots"
    return f"{summary['method']}: trained {trained}, then sampled on {summary['measured_on']}."


def _matrix(run: Run) -> None:
    result, smoothed = run.result, _smoothed(run)
    view = switch(
        "Show", "result_view", list(VIEWS), "The matrix to draw. Error is the result minus the data."
    )
    only_filled = bool(st.session_state.get("only_filled")) and not result.filled.empty
    drawn = result_heatmap(result, view, tuple(display_order(run.draft)), smoothed, only_filled)
    if drawn is None:
        st.info("This matrix is singular, so it has no precision matrix.")
        return
    heatmap, caption = drawn
    show(heatmap, "result")
    if run.reference.masked_error is not None:
        caption += " *Ledoit-Wolf saw the returns behind the masked cells."
    st.caption(plain(f"{_route(run)} {caption}"))
