"""Widgets that mirror a value kept in the workspace, and callbacks that cannot put a traceback on the page."""

from collections.abc import Callable, Mapping
from functools import partial
from typing import Any

import streamlit as st

from pages.components.problems import Problem
from pages.components.workspace import workspace


def safely(action: Callable[..., object], *args: Any, **kwargs: Any) -> Callable[[], None]:
    """A callback that reports a failure as a message. Drafts are immutable, so nothing is left half done."""

    def callback() -> None:
        try:
            action(*args, **kwargs)
        except Exception as error:
            workspace().messages.append(Problem.of(error).message)

    return callback


def mirror(
    widget: Callable[..., Any],
    label: str,
    key: str,
    value: Any,
    store: Callable[[Any], object],
    /,
    **options: Any,
) -> Any:
    """Show `value` in a widget, and hand the user's changes to `store`."""
    if key not in st.session_state or st.session_state[key] != value:
        st.session_state[key] = value
    changed = safely(lambda: store(st.session_state[key]))
    return widget(label, key=key, on_change=changed, persist_state="session", **options)


def setting(widget: Callable[..., Any], label: str, name: str, **options: Any) -> Any:
    choices = workspace().choices
    return mirror(widget, label, name, choices[name], partial(_choose, name), **options)


def named(names: Mapping[Any, str]) -> dict[str, Any]:
    """The arguments of a choice between these values, shown by these names."""
    return {"options": list(names), "format_func": names.get}


def switch(label: str, key: str, names: list[str], help: str, **options: Any) -> str:
    """A row of buttons, one always on, that only changes what is shown."""
    if st.session_state.get(key) not in names:
        st.session_state[key] = names[0]
    options.setdefault("label_visibility", "collapsed")
    chosen = st.segmented_control(
        label, names, key=key, required=True, help=help, persist_state="session", **options
    )
    return chosen or names[0]


def _choose(name: str, value: Any) -> None:
    workspace().choices[name] = value
