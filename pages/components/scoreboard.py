"""Every method on the same hidden cells."""

from functools import lru_cache

import pandas as pd
import streamlit as st

from cpce_core.data.patterns import PATTERNS
from cpce_core.evaluation import Comparison, compare
from cpce_core.evaluation.scoreboard import DEFAULT_DRAWS
from pages.components.charts import evidence
from pages.components.charts.heatmap import heatmap
from pages.components.charts.style import MOST_POINTS, show
from pages.components.controls import last, named, remembered
from pages.components.progress import outcome_of
from pages.components.text import bullets, plain
from pages.components.workspace import Evidence, Workspace

_NUMBER = st.column_config.NumberColumn
_COLUMNS = {
    "method": st.column_config.TextColumn("Method", width=220),
    "mean_error": _NUMBER(
        "Error, all draws", format="%.4f", help="The hidden error, averaged over the draws."
    ),
    "hidden_error": _NUMBER("Hidden error", format="%.4f", help="On the hidden cells of the first draw."),
    "known_error": _NUMBER("Known error", format="%.4f", help="Mean absolute error on the known cells."),
    "smallest_eigenvalue": _NUMBER("Min. eigenvalue", format="%.4f", help="Below 0, the matrix is invalid."),
    "condition_number": _NUMBER(
        "Condition no.", format="%.4g", help="Largest eigenvalue ÷ smallest. The lower, the safer to invert."
    ),
    "seconds": _NUMBER("Time", format="%.2f s"),
}
_HIDE = {
    "auto": "Like my gaps",
    "random": "Random pairs",
    "desks": "Two desks",
    "classes": "Two asset classes",
    "groups": "Groups",
    "newcomer": "New assets, random links",
    "peers": "New assets, closest peers",
}


def scoreboard(space: Workspace) -> None:
    with st.container(horizontal=True, vertical_alignment="bottom"):
        about = "The shape of the known cells to hide. The first choice follows your mask or your own gaps."
        pattern = st.selectbox("Hide", **named(_HIDE), **remembered("hide", "auto"), help=about, width=240)
        about = "How many times to hide cells. More draws tell close methods apart, and take longer."
        st.number_input("Draws", 1, 50, **remembered("draws", DEFAULT_DRAWS), help=about, width=130)
        st.button(
            "Run the comparison",
            type="primary",
            icon=":material/play_arrow:",
            on_click=last(_start, space),
            disabled="compare" in space.jobs or "load" in space.jobs,
            help="Quick methods run first, and Stop keeps those that have finished.",
        )
    masked = space.draft.counts["masked"]
    first = f" The first draw is your {masked:,} masked pairs." if masked and pattern == "auto" else ""
    shape = f" The shape: {PATTERNS[pattern]}." if pattern in PATTERNS else ""
    st.caption(f"Every method fills the same hidden cells.{first}{shape} Errors are in correlation units.")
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
    pattern, draws = st.session_state["hide"], st.session_state["draws"]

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
            pattern=pattern,
            draws=draws,
        ),
        keep,
    )


def _tables(comparison: Comparison) -> None:
    st.markdown(f"**{plain(comparison.verdict)}**")
    table = comparison.table.reset_index()
    ran = table[table["hidden_error"].notna()]
    columns = [name for name in _COLUMNS if name != "mean_error" or comparison.draws > 1]
    _table(ran.loc[~ran["saw_hidden"], columns])
    if ran["saw_hidden"].any():
        st.markdown("**Not in the contest:** these saw the returns behind the hidden cells.")
        _table(ran.loc[ran["saw_hidden"], [name for name in columns if name != "mean_error"]])
    st.caption(bullets([*comparison.notes, *_about(table[table["hidden_error"].isna()])]))
    with st.expander("About each method"):
        st.markdown(bullets(_about(ran)))


def _about(rows: pd.DataFrame) -> list[str]:
    return [f"{method}: {note}" for method, note in zip(rows["method"], rows["note"], strict=True)]


def _table(rows: pd.DataFrame) -> None:
    st.dataframe(
        rows, hide_index=True, column_config=_COLUMNS, height="content", row_height=30, placeholder="–"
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
            f"{f'{MOST_POINTS:,} of the' if many else 'The'} hidden pairs. A perfect fill lies on the line."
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
