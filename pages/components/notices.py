"""Errors and warnings, each with the control that settles it."""

from collections.abc import Sequence

import streamlit as st

from cpce_core.completion.planning import Plan
from cpce_core.export.views import is_repaired
from cpce_core.notes import Note
from pages.components import pointing, remedies
from pages.components.controls import safely
from pages.components.failures import Failure
from pages.components.text import message, plain
from pages.components.workspace import Run, Workspace

_MOST_UNFOLDED = 3


def show_problem(problem: Failure, title: str | None = None) -> None:
    st.error(message(problem.message), icon=":material/error:", title=title)


def load_problem(space: Workspace) -> None:
    if (problem := space.problems.get("load")) is None:
        return
    show_problem(problem, "The data was not loaded")
    with st.container(horizontal=True, vertical_alignment="bottom"):
        points = problem.option in (*pointing.OPTIONS, "per_file") and not problem.choices
        if not points:
            remedies.ask(space, problem.option, problem.choices, "load")
        pointing.offer(space, "load", primary=points)
        if space.source.kind == "tickers":
            st.button("Retry", on_click=safely(space.read_again), help="Ask Yahoo again.")
        st.button(
            f"Keep {plain(space.draft.data.name)}",
            on_click=space.keep_data,
            help="Carry on with the data that was loaded before.",
        )


def fit_problem(space: Workspace, planned: Plan | Failure | None) -> None:
    """Why Complete cannot run, or why it failed."""
    box, blocked = st.container(), isinstance(planned, Failure)
    if (problem := planned if isinstance(planned, Failure) else space.problems.get("fit")) is None:
        return
    with box:
        if not blocked:
            show_problem(problem, "The run did not finish")
        elif problem.option is None and not space.draft.counts["known"]:
            st.info(
                "Type in the correlations that you know: one or more for each asset. Then press **Complete**."
            )
        else:
            st.warning(message(problem.message), icon=":material/warning:", title="Not ready to complete")
        with st.container(horizontal=True, vertical_alignment="bottom"):
            remedies.ask(space, problem.option, problem.choices, "fit")


def plan_warnings(space: Workspace, planned: Plan | Failure | None) -> None:
    """What to know before pressing Complete. Once there is a result for this plan, its warnings take over."""
    with st.container(key="plan_warnings"):
        if space.run is not None and not space.stale:
            return
        draft = space.draft
        ahead = [note for note in draft.data.warnings if note not in draft.loaded.warnings]
        ahead += [draft.diagnosis] if draft.diagnosis else []
        if ahead := ahead + (planned.warnings if isinstance(planned, Plan) else []):
            _warnings(space, ahead, "plan", narrow=True)


def data_warnings(space: Workspace) -> None:
    """What a user should know about the data before trusting a result.

    Warnings that come from edits stand by the result, so that typing never moves the matrix.
    """
    box, warnings = st.container(), space.draft.loaded.warnings
    if space.current_run:
        warnings = [note for note in warnings if not is_repaired(note)]
    if "load" in space.problems or not warnings or st.session_state.get("dismissed") == warnings:
        return
    text, actions = box.container(key="data_warnings").columns([9, 1], gap="xsmall")
    with text:
        _warnings(space, warnings, "data")
    with actions:
        if space.source.kind == "tickers" and any(note.code == "ticker_failed" for note in warnings):
            retry = safely(space.read_again)
            st.button("Retry", on_click=retry, help="Fetch the missing tickers again.", width="stretch")
        dismiss = safely(st.session_state.update, dismissed=warnings)
        st.button("Dismiss", on_click=dismiss, help="The Data page keeps these notes.", width="stretch")


def result_warnings(space: Workspace, run: Run) -> None:
    """The result's warnings, apart from those that already stand above the matrix."""
    own = [note for note in run.result.warnings if note not in space.draft.loaded.warnings]
    with st.container(key="result_warnings"):
        if own:
            _warnings(space, own, "result", narrow=True, refit=True)


def _warnings(
    space: Workspace, warnings: Sequence[Note], key: str, narrow: bool = False, refit: bool = False
) -> None:
    shown = len(warnings) if len(warnings) <= _MOST_UNFOLDED else _MOST_UNFOLDED - 1
    place = st.container()
    for k, note in enumerate(warnings):
        if k == shown:
            place = st.expander(f"{len(warnings) - shown} more warnings", icon=":material/warning:")
        # The result's column is too narrow for buttons beside the text.
        with place.container(horizontal=not narrow, vertical_alignment="center", gap="xsmall"):
            st.warning(message(note))
            with st.container(horizontal=True, width="content", gap="xsmall"):
                remedies.offer(space, note.option, note.choices, f"{key} {k}", refit=refit)
