"""What happened, in a badge, a sentence and a few figures."""

import numpy as np
import streamlit as st

from cpce_core import Result
from cpce_core.data.report import counted
from cpce_core.export.views import open_warnings
from pages.components.text import duration, figure, plain
from pages.components.workspace import Run

_UNIT = "Mean absolute error, in correlation units."


def badge(result: Result, stale: str, smoothed: bool) -> None:
    summary, moved = result.summary, len(result.moved)
    by_code = {note.code: note for note in result.notes}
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
    elif smoothed:
        st.badge("Smoothed: no gaps", color="blue", help="The circuit's own matrix is shown and downloaded.")
    else:
        st.badge(f"Done in {duration(float(summary['seconds'] or 0))}", color="green")


def sentence(shown: Result, smoothed: bool) -> str:
    summary, done = shown.summary, []
    if smoothed:
        done.append(f"smoothed the correlations by {figure(summary['circuit_known_error'])} on average")
    if len(shown.filled):
        expected = summary.get("expected_error")
        error = (
            "an error that cannot be estimated"
            if expected is None
            else f"an expected error of {figure(expected)}"
        )
        done.append(f"filled {counted(len(shown.filled), 'pair')}, with {error}")
    if len(shown.moved):
        largest = float((shown.moved["after"] - shown.moved["before"]).abs().max())
        done.append(f"moved {counted(len(shown.moved), 'known pair')} by up to {figure(largest)}")
    work = ", and ".join(done) or "nothing had to be filled or moved"
    validity = "singular" if shown.precision is None else "positive definite"
    warned = f", with **{counted(count, 'warning')}**" if (count := len(open_warnings(shown))) else ""
    return f"{work[0].upper()}{work[1:]}; the matrix is {validity}{warned}.{_short_overlaps(shown)}"


def _short_overlaps(result: Result) -> str:
    if (pairs := result.short_overlaps).empty:
        return ""
    margin = float((pairs["high"] - pairs["low"]).max()) / 2
    verb = "rests" if len(pairs) == 1 else "rest"
    return f" {counted(len(pairs), 'pair')} {verb} on a short overlap, to within ±{margin:.2f}."


def figures(run: Run, shown: Result, smoothed: bool) -> None:
    """Errors stand side by side only where they are on the same cells, and from the same information."""
    summary, reference = shown.summary, run.reference
    with st.container(horizontal=True, horizontal_alignment="distribute", key="result_figures", gap="xsmall"):
        if summary["masked_error"] is not None:
            about = f"{_UNIT} The fit never saw these cells."
            st.metric("Masked error", figure(summary["masked_error"]), width="content", help=about)
            if "max_determinant" in shown.filled and shown.circuit is not None:
                standard = float((shown.filled["max_determinant"] - shown.filled["truth"]).abs().mean())
                about = "The error of maximum determinant, the standard method, on the same masked cells."
                st.metric("Standard's error", figure(standard), width="content", help=about)
        elif not smoothed:
            about = f"{_UNIT} 0 means that the known entries were kept exactly."
            st.metric("Known error", figure(summary["known_error"]), width="content", help=about)
        apart = None
        if reference.correlation is not None:
            difference = (shown.correlation - reference.correlation).abs().to_numpy()
            apart = float(difference[np.triu_indices(len(difference), 1)].mean())
        about = (
            f"How far this matrix lies from Ledoit-Wolf's on average. It is no error. {plain(reference.note)}"
        )
        st.metric("From Ledoit-Wolf", figure(apart), width="content", help=about)
        about = "Of the correlations. Above 0, the matrix is positive definite and can be inverted."
        st.metric("Min. eigenvalue", figure(summary["smallest_eigenvalue"]), width="content", help=about)
