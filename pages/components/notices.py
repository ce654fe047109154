"""Errors and warnings, each with the control that settles it."""

from collections.abc import Callable
from dataclasses import fields
from typing import Any

import streamlit as st

from cpce_core.completion.planning import Plan
from cpce_core.data import LoadOptions
from pages.components import choices, wording
from pages.components.controls import safely
from pages.components.failures import Failure
from pages.components.text import plain
from pages.components.workspace import Workspace

_READING = {option.name: option for option in fields(LoadOptions)}
_MOST_BUTTONS = 4


def show_problem(problem: Failure, title: str | None = None) -> None:
    st.error(plain(problem.message), icon=":material/error:", title=title)


def load_problem(space: Workspace) -> None:
    if (problem := space.problems.get("load")) is None:
        return
    show_problem(problem, "The data was not loaded")
    with st.container(horizontal=True, vertical_alignment="bottom"):
        if problem.option in _READING:
            _ask_reader(space, problem, problem.option)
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
            st.warning(plain(problem.message), icon=":material/warning:", title="Not ready to complete")
        if problem.option in choices.DEFAULTS:
            _offer_settings(space, str(problem.option), problem.choices)


def data_warnings(space: Workspace) -> None:
    """What a user should know about the data before trusting a result."""
    box, data = st.container(), space.draft.loaded
    warnings = [note for note in data.notes if note.startswith(("Mixed currencies", "The markets of"))]
    failed = [note for note in data.notes if data.failures and note.startswith("Left out ")]
    flagged = [
        f"{problem}, {action} ({count:,})"
        for (problem, action), count in data.flags.value_counts(["problem", "action"]).items()
    ]
    lines = [
        *failed,
        *warnings,
        *([f"Flagged, and listed on the Data page: {'; '.join(flagged)}."] if flagged else []),
    ]
    if space.run and space.run.draft is space.draft and space.source.kind == "saved":
        lines += [note for note in space.run.result.notes if "after the export" in note]
    if "load" in space.problems or not lines or st.session_state.get("dismissed") == lines:
        return
    text, actions = box.container(key="data_warnings").columns(
        [6, 1], gap="xsmall", vertical_alignment="center"
    )
    text.warning("  \n".join(map(plain, lines)))
    if space.source.kind == "tickers" and failed:
        _action(actions, "Retry", safely(space.read_again), "Fetch the missing tickers again.")
    if space.source.kind == "tickers" and any(note.startswith("The markets") for note in warnings):
        weekly = safely(space.read_again, frequency="weekly")
        _action(actions, "Use weekly returns", weekly, "Hours between closes matter far less over a week.")
    _action(
        actions,
        "Dismiss",
        safely(st.session_state.update, dismissed=lines),
        "The Data page keeps these notes.",
    )


def _action(where: Any, label: str, callback: Callable[[], None], help: str) -> None:
    where.button(label, on_click=callback, help=help, width="stretch")


def _offer_settings(space: Workspace, name: str, values: tuple[object, ...]) -> None:
    offered = [
        None if (name, value) == ("ridge", "auto") else value for value in values or [choices.DEFAULTS[name]]
    ]
    with st.container(horizontal=True):
        for value in [value for value in offered if value != space.choices[name]][:_MOST_BUTTONS]:
            st.button(
                plain(wording.remedy(name, value)),
                on_click=safely(space.choices.update, {name: value}),
                help="Change this setting.",
            )


def _ask_reader(space: Workspace, problem: Failure, name: str) -> None:
    label, about, key = wording.READING[name], _READING[name].metadata, f"answer {name}"

    def answer(value: Any = None) -> None:
        space.read_again(**{name: st.session_state[key] if value is None else value})

    if name != "assets" and 0 < len(problem.choices) <= _MOST_BUTTONS:
        for value in problem.choices:
            st.button(plain(f"{label}: {value}"), on_click=safely(answer, value), help=about["help"])
        return
    offered = list(problem.choices or about.get("choices", ()))
    if name == "assets" and offered:
        st.multiselect(label, offered, key=key, help=about["help"])
    elif offered:
        free = "choices" not in about
        st.selectbox(label, offered, key=key, accept_new_options=free, help=about["help"], width=320)
    else:
        st.text_input(label, key=key, help=about["help"], width=320)
    st.button("Read again", on_click=safely(answer), type="primary", help="Read the data with this answer.")
