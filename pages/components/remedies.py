"""The controls that settle a note or an error, made from its `option` and `choices`."""

from collections.abc import Sequence
from dataclasses import fields
from typing import Any

import streamlit as st

from cpce_core.data import LoadOptions
from pages.components import choices
from pages.components.control_names import LABELS, value_name
from pages.components.controls import last, safely
from pages.components.text import plain
from pages.components.workspace import Workspace

_READING = {option.name: option for option in fields(LoadOptions)}
_MOST_BUTTONS = 4
_OWN_WORDS = {
    "frequency": "Use {} returns",
    "repair_out_of_range": "Move them to the nearest valid values",
}
"""Button labels that read better than the option's name followed by the value."""


def offer(
    space: Workspace, option: str | None, values: Sequence[object], key: str, *, refit: bool = False
) -> None:
    """A button for each value that the option does not have yet. With `refit`, it also runs Complete."""
    if option is None:
        return
    about = "Read the data with this answer" if option in _READING else "Change this setting"
    for value in [value for value in values if _would_change(space, option, value)][:_MOST_BUTTONS]:
        st.button(
            plain(_label(option, value)),
            key=f"remedy {key} {value}",
            on_click=last(_apply, space, option, value, refit),
            help=f"{about}{', and complete again' * refit}.",
        )


def ask(space: Workspace, option: str | None, values: Sequence[object], key: str) -> None:
    """Put an error's question to the user: as buttons if the answers are few, or else as a list or a box."""
    if option in choices.DEFAULTS:
        offer(space, option, values or [choices.DEFAULTS[option]], key)
    elif option != "assets" and 0 < len(values) <= _MOST_BUTTONS:
        offer(space, option, values, key)
    elif option in _READING and _can_read_again(space):
        _open_question(space, option, values, f"answer {key} {option}")


def _open_question(space: Workspace, option: str, values: Sequence[object], key: str) -> None:
    label, about = LABELS[option], _READING[option].metadata
    offered = list(values or about.get("choices", ()))
    if option == "assets" and offered:
        st.multiselect(label, offered, key=key, help=about["help"])
    elif offered:
        free = "choices" not in about
        st.selectbox(label, offered, key=key, accept_new_options=free, help=about["help"], width=320)
    elif "min" in about:
        st.number_input(label, about["min"], about.get("max"), None, key=key, help=about["help"], width=320)
    else:
        st.text_input(label, key=key, help=about["help"], width=320)
    answer = safely(lambda: space.read_again(**{option: st.session_state[key]}))
    st.button("Read again", f"send {key}", "Read the data with this answer.", answer, type="primary")


def _can_read_again(space: Workspace) -> bool:
    return space.source.kind not in ("empty", "saved")


def _would_change(space: Workspace, option: str, value: object) -> bool:
    if option in _READING:
        return _can_read_again(space) and space.source.options.get(option) != value
    return option in choices.DEFAULTS and any(
        space.choices[name] != shown for name, shown in choices.as_controls(option, value).items()
    )


def _label(option: str, value: object) -> str:
    shown, name = value_name(option, value), LABELS[option]
    if option in _OWN_WORDS and value != "auto":
        return _OWN_WORDS[option].format(shown)
    return f"{name}: {shown}" if option in _READING else f"Set {name[0].lower()}{name[1:]} to {shown}"


def _apply(space: Workspace, option: str, value: Any, refit: bool) -> None:
    if option not in _READING:
        space.choices.update(choices.as_controls(option, value))
        if refit:
            space.complete()
        return
    space.read_again(**{option: value})
    if refit:
        job, keep = space.jobs["load"]

        def keep_and_complete(loaded: object) -> None:
            keep(loaded)
            space.complete()

        space.jobs["load"] = (job, keep_and_complete)
