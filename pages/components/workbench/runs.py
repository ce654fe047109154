"""The table of runs: what sets each apart, going back to one, and the difference between two."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
import streamlit as st

from cpce_core.data.report import counted
from pages.components import choices
from pages.components.charts.heatmap import heatmap
from pages.components.charts.style import show
from pages.components.control_names import LABELS, value_name
from pages.components.controls import hold, named, safely
from pages.components.draft import digest
from pages.components.text import duration, figure, plain
from pages.components.workspace import Run, Workspace

_ERRORS = {"expected_error": "Expected error", "masked_error": "Masked error", "known_error": "Known error"}


def runs_table(space: Workspace) -> None:
    """Shown from the second run on."""
    if len(space.runs) < 2 or space.run is None:
        return
    runs, shown = {run.number: run for run in reversed(space.runs)}, space.run
    names = dict(zip(runs, run_names(list(runs.values())), strict=True))
    st.subheader("Runs", anchor=False)
    rows = [
        {
            "Run": f"{number} (shown)" if run is shown else str(number),
            "What differs": names[number],
            **{title: figure(run.result.summary.get(name)) for name, title in _ERRORS.items()},
            "Time": duration(float(run.result.summary["seconds"] or 0)),
        }
        for number, run in runs.items()
    ]
    with st.container(key="runs"):
        st.table(pd.DataFrame(rows).map(plain).set_index("Run"), border="horizontal")
    others = {number: f"Run {number}: {names[number]}" for number, run in runs.items() if run is not shown}
    # A choice lasts until another run is on screen, and then falls back to the latest of the others.
    key = f"other_run_{shown.number}"
    held = st.session_state.get(key)
    with st.container(horizontal=True, vertical_alignment="bottom"):
        number = st.selectbox(
            "Another run",
            **named(others),
            **hold(key, held if held in others else next(iter(others))),
            help="The run to restore, or to compare with the one that is shown.",
        )
        st.button(
            "Restore",
            icon=":material/history:",
            on_click=safely(space.restore, runs[number]),
            help="Bring back its data, mask, settings and result. The other runs stay in the table.",
        )
        compared = st.toggle("Show the difference", key="run_difference", help="Cell by cell.")
    if compared:
        _difference(shown, runs[number])


def run_names(runs: Sequence[Run]) -> list[str]:
    """Each run by the facts that are not the same in all the runs that have them."""
    facts = [_facts(run) for run in runs]
    # Two masks of one size, or two edits of one cell, read alike, so they get a letter each.
    versions: dict[tuple[str, str], list[str]] = {}
    for own in reversed(facts):
        for topic, (words, content) in own.items():
            if content not in (seen := versions.setdefault((topic, words), [])):
                seen.append(content)
    names = []
    for own in facts:
        parts = []
        for topic, (words, content) in own.items():
            if words and any(other.get(topic, own[topic]) != own[topic] for other in facts):
                alike = versions[topic, words]
                parts.append(f"{words} ({chr(65 + alike.index(content))})" if len(alike) > 1 else words)
        names.append(" · ".join(parts) or "The same data and settings")
    return names


def _facts(run: Run) -> dict[str, tuple[str, str]]:
    """By topic, the words for a run (empty where there is nothing to say) and a fingerprint."""
    draft, edits = run.draft, run.draft.edits
    data = f"{draft.data.name}, {counted(len(draft.labels), 'asset')}"
    if typed := len(edits.correlations) + len(edits.volatilities):
        data += f", {typed:,} typed"
    if edits.stresses:
        data += ", stressed"
    facts = {"data": (data, draft.data_key)}
    for topic, cells in (("masked", draft.mask), ("locked", draft.locked)):
        words = f"{int(np.triu(cells, 1).sum()):,} {topic}"
        facts[topic] = (words, digest(cells.tobytes())) if cells.any() else (f"none {topic}", "")
    limits = [
        name.encode() + table.fillna(np.inf).to_numpy().tobytes()
        for name, table in sorted(draft.present_limits.items())
    ]
    facts["limits"] = ("with limits" if limits else "no limits", digest(*limits))
    for name, value in choices.keywords(choices.DEFAULTS | run.choices).items():
        if isinstance(value, pd.DataFrame):
            facts[name] = (f"{LABELS[name]}: own matrix", run.choices_key)
        else:
            words = "off" if name == "noise" and value is None else value_name(name, value)
            facts[name] = (words if name == "estimator" else f"{LABELS[name]}: {words}", "")
    facts["stopped"] = ("stopped early" if run.result.summary["stopped"] else "", "")
    return facts


def _difference(shown: Run, other: Run) -> None:
    ours, theirs = shown.result.correlation, other.result.correlation
    shared = ours.index.intersection(theirs.index, sort=False)
    if len(shared) < 2:
        st.info("These two runs have no pair of assets in common.")
        return
    change = ours.loc[shared, shared] - theirs.loc[shared, shared]
    rows, columns = np.triu_indices(len(shared), 1)
    sizes = np.abs(change.to_numpy()[rows, columns])
    row, column, largest = rows[sizes.argmax()], columns[sizes.argmax()], float(sizes.max())
    text = f"Run {shown.number} minus run {other.number}, over {counted(len(shared), 'shared asset')}: "
    if largest < 1e-12:
        st.markdown(plain(f"{text}the correlations are the same."))
        return
    st.markdown(
        plain(
            f"{text}the correlations differ by {figure(float(sizes.mean()))} on average, and most at "
            f"{shared[row]} / {shared[column]}, by {figure(largest)}."
        )
    )
    with st.container(width=560):
        show(heatmap(change, "Difference", limit=max(largest, 0.01)), "difference", 500)
