"""Errors and warnings, each with the control that settles it."""

from dataclasses import fields
from typing import Any

import streamlit as st

from cpce_core.data import LoadOptions
from pages.components import choices, wording
from pages.components.controls import safely
from pages.components.problems import Problem
from pages.components.text import bullets, plain
from pages.components.workspace import Workspace

_READING = {option.name: option for option in fields(LoadOptions)}
_MOST_BUTTONS = 4


def show_problem(problem: Problem, title: str | None = None) -> None:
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
            type="tertiary",
            help="Carry on with the data that was loaded before.",
        )


def settings_problem(space: Workspace, problem: Problem, title: str) -> None:
    show_problem(problem, title)
    name = problem.option
    if name is None or name not in choices.DEFAULTS:
        return
    with st.container(horizontal=True):
        offered = [value for value in problem.choices if value != space.choices[name]]
        for value in offered[:_MOST_BUTTONS] or {choices.DEFAULTS[name]} - {space.choices[name]}:
            stored = None if (name, value) == ("ridge", "auto") else value
            st.button(
                plain(wording.remedy(name, value)),
                key=f"remedy {title} {value}",
                on_click=safely(space.choices.update, {name: stored}),
                help="Change this setting.",
            )


def data_warnings(space: Workspace) -> None:
    """What a user should know about the data before trusting a result."""
    data = space.draft.data
    warnings = [note for note in data.notes if note.startswith(("Mixed currencies", "The markets of"))]
    failed = [note for note in data.notes if data.failures and note.startswith("Left out ")]
    if "load" in space.problems or not (failed or warnings):
        return
    with st.container(horizontal=True, vertical_alignment="center", key="data_warnings"):
        st.warning(bullets([*failed, *warnings]))
        if space.source.kind == "tickers" and failed:
            st.button("Retry", on_click=safely(space.read_again), help="Fetch the missing tickers again.")
        if space.source.kind == "tickers" and any(note.startswith("The markets") for note in warnings):
            st.button(
                "Use weekly returns",
                on_click=safely(space.read_again, frequency="weekly"),
                help="A few hours between closes matter far less over a week.",
            )


def _ask_reader(space: Workspace, problem: Problem, name: str) -> None:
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
