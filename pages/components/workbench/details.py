"""Below the matrices: convergence, the notes, and tables of the cells that were filled or moved."""

import pandas as pd
import streamlit as st

from cpce_core import Result, possible_range
from cpce_core.export.views import is_repaired
from pages.components import wording
from pages.components.charts.convergence import finished_convergence
from pages.components.charts.style import show
from pages.components.controls import hold, safely
from pages.components.progress import outcome_of
from pages.components.text import bullets, plain
from pages.components.workbench.outcome import overlaid
from pages.components.workbench.runs import runs_table
from pages.components.workspace import Run, Workspace

_FILLED = {
    "correlation": ("Correlation", "The filled value."),
    "low": ("90% low", "Nine times in ten, the true value lies within this interval."),
    "high": ("90% high", "Nine times in ten, the true value lies within this interval."),
    "max_determinant": (
        "Max. determinant",
        "The standard fill, which assumes no link beyond the known ones.",
    ),
    "possible_low": ("Possible from", "The lowest value in any valid matrix that keeps the known cells."),
    "possible_high": ("Possible to", "The highest value in any valid matrix that keeps the known cells."),
    "truth": ("True value", "What the masked cell held."),
    "error": ("Error", "The filled value minus the true one."),
    "standard_error": ("Shot noise", "The standard error from sampling, and from any device noise."),
}
_SHORT = _FILLED | {
    "correlation": ("Correlation", "The estimate for the whole period."),
    "overlap": ("Shared returns", "The number of dates on which both assets have a return."),
}
_MOVED = {
    "before": ("Given", "The correlation in the input."),
    "after": ("Now", "The correlation in the result."),
    "change": ("Change", "Lock a cell to keep it from moving."),
}


def details(space: Workspace, run: Run) -> None:
    result = run.result
    if len(result.moved):
        st.subheader("Moved cells", anchor=False)
        st.caption("These correlations differ from the input; the notes say why. Largest move first.")
        moved = result.moved.assign(change=result.moved["after"] - result.moved["before"])
        _table(moved.sort_values("change", key=abs, ascending=False), _MOVED)
    left, right = st.columns(2, gap="medium")
    with left:
        _convergence(space, run)
    with right:
        st.subheader("Notes", anchor=False)
        own = [note for note in result.notes if note not in result.data.notes or is_repaired(note)]
        st.markdown(bullets([*own, run.reference.note]))
    runs_table(space)
    if len(result.filled):
        _filled(result)
        _range_on_demand(space, run)
    if len(result.short_overlaps):
        st.subheader("Short overlaps", anchor=False)
        st.caption("These pairs share only a small part of the history, so their correlations are uncertain.")
        _table(result.short_overlaps, _SHORT)


def _convergence(space: Workspace, run: Run) -> None:
    st.subheader("Convergence", anchor=False)
    earlier = [name for name in space.curves if name != run.name]
    if run.result.history.empty and not earlier:
        st.caption("No circuit was trained.")
        return
    beside = tuple((other.name, other.result) for other in space.runs if other.name in overlaid(space))
    show(finished_convergence(run.result, beside), "convergence", 320)
    st.caption(
        "These errors are the circuit's own. The result's differ from the last point, because the known "
        "entries are then restored and the fill is mixed with classical guesses."
    )
    st.multiselect(
        "Overlay earlier runs",
        earlier,
        **hold("overlay", [name for name in overlaid(space) if name in earlier]),
        placeholder="Choose runs" if earlier else "None yet",
        disabled=not earlier,
        help="Draw their curves beside this run's, and beside the next one's as it trains.",
    )


def _filled(result: Result) -> None:
    st.subheader("Filled cells", anchor=False)
    st.caption("As correlations. Click a heading to sort.")
    filled = result.filled.assign(error=result.filled["correlation"] - result.filled["truth"])
    _table(filled.dropna(axis=1, how="all"), _FILLED)


def _range_on_demand(space: Workspace, run: Run) -> None:
    result = run.result
    cells = result.filled.reindex(columns=[*wording.PAIR, "low", "high", "possible_low"])
    if (cells := cells[cells["possible_low"].isna()]).empty:
        return
    with st.container(horizontal=True, vertical_alignment="bottom"):
        about = "For these pairs, the range that the known cells allow has to be searched for."
        first = st.selectbox("Possible range of", cells["row"].unique(), help=about, width=240)
        partners = cells[cells["row"] == first].set_index("column")
        second = st.selectbox("with", partners.index, width=240)
        st.button(
            "Find the range",
            on_click=safely(
                space.start,
                "range",
                "Finding the range",
                lambda job: possible_range(
                    result, first, second, lambda share: job.on_progress(round(100 * share), 100, "")
                ),
                lambda found: run.ranges.update({(first, second): found}),
            ),
        )
    outcome_of(space, "range")
    if found := run.ranges.get((first, second)):
        text = f"The known cells allow {first} / {second} from {found[0]:.3f} to {found[1]:.3f}."
        low, high = partners.loc[second, ["low", "high"]].clip(*found)
        st.markdown(
            plain(
                text if pd.isna(low) else f"{text} Within that, its 90% interval is {low:.3f} to {high:.3f}."
            )
        )


def _table(pairs: pd.DataFrame, columns: dict[str, tuple[str, str]]) -> None:
    numbers = {
        name: st.column_config.NumberColumn(title, help=about, format="%d" if name == "overlap" else "%.4f")
        for name, (title, about) in columns.items()
        if name in pairs
    }
    st.dataframe(
        pairs[[*wording.PAIR, *numbers]],
        hide_index=True,
        column_config=wording.PAIR | numbers,
        placeholder="",
    )
