"""Widgets that mirror the workspace, and callbacks that cannot put a traceback on the page."""

from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from functools import partial
from typing import Any

import streamlit as st

from pages.components.control_names import LABELS
from pages.components.failures import Failure
from pages.components.workspace import workspace


def safely(action: Callable[..., object], /, *args: Any, **kwargs: Any) -> Callable[[], None]:
    """A callback that reports a failure as a message. Drafts are immutable, so nothing is left half done."""

    def callback() -> None:
        try:
            action(*args, **kwargs)
        except Exception as error:
            workspace().messages.append(Failure.of(error).message)

    return callback


def last(action: Callable[..., object], /, *args: Any) -> Callable[[], None]:
    """A callback that waits for all the others, so that a value typed just before the click counts."""
    return lambda: workspace().deferred.append(safely(action, *args))


@contextmanager
def tracking_widgets(page: str) -> Iterator[None]:
    """Record which widgets the browser is sure to have: those of the last run that finished on this page."""
    state = st.session_state
    if state.get("widgets_page") != page:
        state["widgets_page"], state["widgets_shown"] = page, set()
    drawn = state["widgets_drawn"] = set()
    yield
    state["widgets_shown"] = drawn


def hold(key: str, value: Any) -> dict[str, Any]:
    """Make the next widget with this key show `value`. Returns the arguments that it needs.

    `persist_state` alone loses the value of a widget that stands on two pages. Sending the value on every
    run would instead overwrite a change that the user has just made.
    """
    state = st.session_state
    if key not in state["widgets_shown"] or state.get(key) != value:
        state["widgets_shown"].discard(key)
        state[key] = value
    state["widgets_drawn"].add(key)
    return {"key": key, "persist_state": "session"}


def remembered(key: str, default: Any) -> dict[str, Any]:
    """The arguments of a widget that keeps its own value through the session."""
    return hold(key, st.session_state.get(key, default))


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
    changed = safely(lambda: store(st.session_state[key]))
    return widget(label, on_change=changed, **hold(key, value), **options)


def setting(widget: Callable[..., Any], name: str, /, **options: Any) -> Any:
    """The control for one of the workspace's choices, under the label that messages use for it."""
    choices = workspace().choices
    return mirror(widget, LABELS[name], name, choices[name], partial(_choose, name), **options)


def named(names: Mapping[Any, str]) -> dict[str, Any]:
    """The arguments of a choice between these values, shown by these names."""
    return {"options": list(names), "format_func": names.get}


def switch(label: str, key: str, names: list[str], help: str, **options: Any) -> str:
    """A row of buttons of which one is always on."""
    options.setdefault("label_visibility", "collapsed")
    chosen = st.segmented_control(
        label, names, required=True, help=help, **remembered(key, names[0]), **options
    )
    return chosen or names[0]


def _choose(name: str, value: Any) -> None:
    workspace().choices[name] = value
