"""The file's own cells, coloured by the part they played, for the user to point at the right ones."""

from dataclasses import fields
from typing import Any

import pandas as pd
import streamlit as st

from cpce_core import InputError
from cpce_core.data import LoadOptions
from cpce_core.data.per_file import options_for, with_entries
from cpce_core.data.preview import Preview, preview
from cpce_core.data.reading.sources import source_name
from pages.components import wording
from pages.components.text import message
from pages.components.workspace import Workspace

_ROLES = {
    "number_cells": ("numbers", "blue", "rgba(53, 132, 220, 0.25)"),
    "name_cells": ("names", "green", "rgba(46, 160, 67, 0.30)"),
    "date_cells": ("dates", "violet", "rgba(145, 90, 220, 0.30)"),
    "volatility_cells": ("volatilities", "orange", "rgba(255, 150, 30, 0.35)"),
}
"""Each option's role in a preview, and its colour in the legend and in the cells, for both themes."""
OPTIONS = tuple(_ROLES)
_HELP = {option.name: option.metadata["help"] for option in fields(LoadOptions)}


def offer(space: Workspace, key: str, *, primary: bool = False) -> None:
    """A button that opens the sheet, if the data came from cells."""
    if space.source.kind in ("files", "pasted") and st.button(
        "Point at the cells",
        key=f"point_{key}",
        icon=":material/highlight_alt:",
        type="primary" if primary else "secondary",
        help="See which cells were read as names, numbers, dates and volatilities, and choose others.",
    ):
        for name in [name for name in st.session_state if str(name).startswith("pointing_")]:
            del st.session_state[name]
        _dialog(space)


@st.dialog("Point at the cells", width="large")
def _dialog(space: Workspace) -> None:
    files = {source_name(file): file for file in space.source.open()}
    name = next(iter(files))
    top = st.container(horizontal=True, vertical_alignment="bottom")
    if len(files) > 1:
        failed = space.problems["load"].message if "load" in space.problems else ""
        at_fault = next((k for k, name in enumerate(files) if name in failed), 0)
        name = top.selectbox("File", list(files), at_fault, key="pointing_file", width=260)
    try:
        given = options_for(name, LoadOptions(**space.source.options))
        keys = {option: f"pointing_{option}_{list(files).index(name)}" for option in (*OPTIONS, "sheet")}
        for option in OPTIONS:
            st.session_state.setdefault(keys[option], getattr(given, option) or "")
        chosen = {option: st.session_state.get(key) or None for option, key in keys.items()}
        chosen["sheet"] = chosen["sheet"] or given.sheet
        shown = _preview(files[name], name, _changes(space, name, chosen, len(files)), space)
    except InputError as error:
        st.error(message(str(error)))
        return
    if len(shown.sheets) > 1:
        sheets = shown.sheets
        top.selectbox("Sheet", sheets, sheets.index(str(shown.sheet)), key=keys["sheet"], width=260)
        chosen["sheet"] = shown.sheet
    selection = shown.range_of(selected) if (selected := _sheet(shown)) else None
    top.caption(
        f"Selected: {selection}. Now say what they are."
        if selection
        else "Drag over some cells, then say what they are. What you leave blank is found for you."
    )
    for column, option in zip(st.columns(len(OPTIONS)), OPTIONS, strict=True):
        with column:
            _role(option, keys[option], selection)
    outcome, action = st.columns([4, 1], vertical_alignment="center")
    if shown.problem:
        outcome.warning(message(shown.problem))
    else:
        outcome.success(message(shown.summary))
    if action.button("Read these cells", type="primary", width="stretch", help="Load the data this way."):
        space.read_again(**_changes(space, name, chosen, len(files)))
        st.rerun()


def _changes(space: Workspace, name: str, chosen: dict[str, Any], files: int) -> dict[str, Any]:
    """The reading options that point at these cells, in this file alone."""
    if any(chosen[option] for option in OPTIONS if option != "volatility_cells"):
        chosen = chosen | {"cell_range": None}
    if files == 1:
        return chosen
    return {"per_file": with_entries(space.source.options.get("per_file"), name, **chosen) or None}


def _preview(file: Any, name: str, changes: dict[str, Any], space: Workspace) -> Preview:
    """Selecting cells reruns the dialog, which must not read a large file again."""
    if st.session_state.get("pointing_read", (None,))[0] != (name, changes):
        shown = preview(file, LoadOptions(**{**space.source.options, **changes}))
        st.session_state["pointing_read"] = ((name, changes), shown)
    return st.session_state["pointing_read"][1]


def _sheet(shown: Preview) -> list[tuple[int, str]]:
    """Draw the cells, and return those that are selected."""
    styles = {role: f"background-color: {colour}" for role, _, colour in _ROLES.values()}
    colours = shown.roles.map(lambda role: styles.get(role, ""))
    event = st.dataframe(
        shown.cells.style.apply(lambda _: pd.DataFrame(colours), axis=None),
        key="pointing_cells",
        on_select="rerun",
        selection_mode="multi-cell",
        column_config={letters: st.column_config.TextColumn(width=90) for letters in shown.cells.columns},
        width="content",
        height=min(330, 38 + 26 * len(shown.cells)),
        row_height=26,
    )
    if shown.is_cropped:
        st.caption(
            f"The sheet goes on to {shown.last_column}{shown.last_row}. A selection that reaches the edge "
            "of what is shown runs on to the end. You can also type a range."
        )
    cells = event["selection"]["cells"]
    return [(row, column) for row, column in cells if row < len(shown.cells) and column in shown.cells]


def _role(option: str, key: str, selection: str | None) -> None:
    role, colour, _ = _ROLES[option]
    st.text_input(
        f":{colour}-background[{wording.READING[option]}]",
        key=key,
        placeholder="Automatic",
        help=_HELP[option],
    )
    st.button(
        f"These are the {role}",
        on_click=st.session_state.update,
        args=({key: selection},),
        disabled=selection is None,
        width="stretch",
        help=f"Use {selection}." if selection else "Select some cells first.",
    )
