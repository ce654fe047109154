"""Every guess that the reader made, as a control that overrides it."""

from dataclasses import Field, fields, replace
from typing import Any

import streamlit as st

from cpce_core.data import LoadOptions
from pages.components import pointing, wording
from pages.components.controls import mirror, safely
from pages.components.workspace import Workspace

_GROUPS = {
    "returns": "Returns",
    "estimate": "Estimate",
    "content": "Contents",
    "file": "File",
    "merging": "Merging",
}
_NEEDS_ESTIMATE = {"shrinkage": "linear-shrinkage", "half_life": "exponential"}
_FOR_MATRICES = {"frequency", "periods_per_year", "kind", "units", "assets"}


def reading_options(space: Workspace) -> None:
    if space.source.kind == "empty":
        st.caption("This matrix was typed in, so nothing had to be guessed.")
        return
    if space.source.kind == "saved":
        _saved_sheets(space)
        return
    groups = {
        title: chosen
        for group, title in _GROUPS.items()
        if (chosen := [o for o in fields(LoadOptions) if o.metadata["group"] == group and _applies(space, o)])
    }
    for tab, options in zip(st.tabs(list(groups)), groups.values(), strict=True):
        columns = tab.columns(2, gap="xsmall")
        for k, option in enumerate(options):
            with columns[k % 2]:
                _control(space, option)
    # The dates of a download are part of the request, not a guess.
    request = ("start", "end") if space.source.kind == "tickers" else ()
    overridden = dict.fromkeys(name for name in space.source.options if name not in request)
    with st.container(horizontal=True):
        pointing.offer(space, "data")
        st.button(
            "Back to automatic",
            on_click=safely(space.read_again, **overridden),
            disabled=not overridden,
            help="Drop every override, and read the data again.",
        )


def _saved_sheets(space: Workspace) -> None:
    st.caption(
        "This workbook was reopened as it was exported. To use changes made in Excel, read a sheet as data."
    )
    with st.container(horizontal=True):
        for sheet in ("Input", "Covariance", "Correlation"):
            source = replace(space.source, kind="files", options={"sheet": sheet})
            st.button(
                f"Read {sheet}", on_click=safely(space.load, source), help="Its blank cells are unknown."
            )


def _applies(space: Workspace, option: Field[Any]) -> bool:
    source, name = space.source, option.name
    from_file = source.kind in ("files", "pasted")
    if name == "volatilities":
        # It has a control of its own, in the sidebar.
        return False
    if name in source.options:
        return True
    if name == "currency":
        return source.kind == "tickers"
    if option.metadata["group"] == "merging":
        return len(source.files) > 1 or "," in str(source.options.get("sheet"))
    if name == "per_file":
        return len(source.files) > 1
    if option.metadata["group"] == "file" or name in ("kind", "units"):
        return from_file
    if name in _NEEDS_ESTIMATE:
        return source.options.get("estimate") == _NEEDS_ESTIMATE[name]
    return name in _FOR_MATRICES or space.draft.loaded.returns is not None or source != space.draft.source


def _control(space: Workspace, option: Field[Any]) -> None:
    name, about = option.name, option.metadata
    guessed = space.draft.loaded.resolved.get(name) if space.source == space.draft.source else None
    automatic = "Automatic"
    if guessed is not None and name not in space.source.options:
        automatic = f"Auto: {guessed:g}" if isinstance(guessed, float) else f"Auto: {guessed}"
    value = space.source.options.get(name, option.default)

    def store(chosen: Any) -> None:
        space.read_again(**{name: None if chosen in (option.default, "") else chosen})

    extra: dict[str, Any] = {"placeholder": automatic}
    if "choices" in about:
        widget: Any = st.selectbox
        # "auto" is shown as the placeholder, which can name the guess.
        offered = [choice for choice in about["choices"] if choice != "auto"]
        value = value if value in offered else None
        extra |= {"options": offered, "index": None if option.default == "auto" else 0}
    elif about["type"] is str:
        widget, value = st.text_input, ", ".join(value) if isinstance(value, list) else value or ""
    else:
        widget = st.number_input
        extra |= {"value": None, "min_value": about["min"], "max_value": about.get("max")}
        extra |= {"format": "%g"} if about["type"] is float else {}
    mirror(widget, wording.READING[name], f"read_{name}", value, store, help=about["help"], **extra)
