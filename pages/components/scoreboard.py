"""Every method on the same mask."""

from functools import lru_cache

import pandas as pd
import streamlit as st

from cpce_core.evaluation import Comparison, compare
from pages.components.charts import evidence
from pages.components.charts.heatmap import heatmap
from pages.components.charts.style import MOST_POINTS, show
from pages.components.controls import last
from pages.components.progress import outcome_of
from pages.components.text import bullets, plain
from pages.components.workspace import Evidence, Workspace

_NUMBER = st.column_config.NumberColumn
_COLUMNS = {
    "method": st.column_config.TextColumn("Method", width=170),
    "hidden_error": _NUMBER("Hidden error", format="%.4f", help="Mean absolute error on the masked cells."),
    "known_error": _NUMBER("Known error", format="%.4f", help="Mean absolute error on the known cells."),
    "smallest_eigenvalue": _NUMBER("Min. eigenvalue", format="%.4f", help="Below 0, the matrix is invalid."),
    "condition_number": _NUMBER(
        "Condition no.", format="%.4g", help="Largest eigenvalue ÷ smallest. The lower, the safer to invert."
    ),
    "seconds": _NUMBER("Time", format="%.2f s"),
    "note": st.column_config.TextColumn("Note", width="large"),
}


def scoreboard(space: Workspace) -> None:
    with st.container(horizontal=True, vertical_alignment="center", wrap=False):
        st.button(
            "Run the comparison",
            type="primary",
            icon=":material/play_arrow:",
            on_click=last(_start, space),
            disabled="compare" in space.jobs or "load" in space.jobs,
            help="Quick methods run first, and Stop keeps those that have finished.",
        )
        masked = space.draft.counts["masked"]
        hidden = (
            f"the same {masked:,} masked pairs" if masked else "the same 30% of the pairs, drawn at random"
        )
        st.caption(f"Every method fills {hidden}. Errors are mean absolute errors, in correlation units.")
    outcome_of(space, "compare")
    if (found := space.comparison) is None:
        if "compare" not in space.jobs:
            st.info(
                "See how the circuits do against maximum determinant, Ledoit-Wolf and other standards on "
                "your own data. The table also goes into the Excel download."
            )
        return
    if found.draft.key != space.draft.key:
        st.warning("Stale: the data or the mask changed after this comparison. Run it again.")
    elif found.run not in (None, space.run):
        st.warning("Stale: “Your result” here is an earlier run. Compare again to have it in the download.")
    _tables(found.value)
    if found.value.matrices:
        _charts(found.value)


def _start(space: Workspace) -> None:
    draft, seed, repair = space.draft, space.choices["seed"], space.choices["repair_out_of_range"]
    run = space.run if space.run and space.run.draft.key == draft.key else None

    def keep(comparison: Comparison) -> None:
        space.comparison = Evidence(comparison, draft, run)

    space.start(
        "compare",
        "Comparing",
        lambda job: compare(
            draft.data,
            mask=draft.mask,
            result=run.result if run else None,
            seed=seed,
            repair_out_of_range=repair,
            on_progress=job.on_progress,
        ),
        keep,
    )


def _tables(comparison: Comparison) -> None:
    st.markdown(f"**{plain(comparison.verdict)}**")
    table = comparison.table.reset_index()
    _table(table[~table["saw_hidden"]])
    others = table[table["saw_hidden"]]
    if others["hidden_error"].notna().any():
        st.markdown("**Not in the contest:** these saw the returns behind the masked cells.")
        _table(others)
        if "Ledoit-Wolf" in comparison.matrices:
            st.caption(plain(f"Ledoit-Wolf: {comparison.table.at['Ledoit-Wolf', 'note']}"))
    idle = table[table["hidden_error"].isna()]
    reasons = [
        note if note.startswith(method) else f"{method}: {note}"
        for method, note in zip(idle["method"], idle["note"], strict=True)
    ]
    if notes := [*reasons, *comparison.notes]:
        st.caption(bullets(notes))


def _table(rows: pd.DataFrame) -> None:
    st.dataframe(
        rows[list(_COLUMNS)],
        hide_index=True,
        column_config=_COLUMNS,
        height="content",
        row_height=30,
        placeholder="–",
    )


def _charts(comparison: Comparison) -> None:
    methods = [name for name in comparison.table.index if name in comparison.matrices]
    method = st.selectbox("Look closer at", methods, width=300, help="The method in the charts below.")
    left, right = st.columns(2, gap="medium")
    with left:
        st.subheader("Estimate against truth", anchor=False)
        show(evidence.against_truth(comparison, method), "against_truth", 420)
        many = comparison.mask.to_numpy().sum() > 2 * MOST_POINTS
        st.caption(
            f"{f'{MOST_POINTS:,} of the' if many else 'The'} masked pairs. A perfect fill lies on the line."
        )
    with right:
        st.subheader("Difference from Ledoit-Wolf", anchor=False)
        if "Ledoit-Wolf" in comparison.matrices:
            difference = comparison.matrices[method] - comparison.matrices["Ledoit-Wolf"]
            show(heatmap(difference, "Difference", number=".3f"), "difference", 420)
            st.caption(plain(f"{method} minus Ledoit-Wolf, in correlation units."))
        else:
            st.caption("Ledoit-Wolf did not run.")
    st.subheader("Eigenvalue spectra", anchor=False)
    usual = [name for name in (method, "Maximum determinant", "Ledoit-Wolf", "Mean fill") if name in methods]
    chosen = st.multiselect("Methods", methods, list(dict.fromkeys(usual)), help="The spectra to draw.")
    show(evidence.spectra(_spectra(comparison)[chosen]), "spectra", 340)
    st.caption("A curve that ends early has eigenvalues at or below zero.")


_spectra = lru_cache(maxsize=2)(Comparison.spectra)
