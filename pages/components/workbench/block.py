"""The dialog in which a block of cells is stressed, bounded or given a confidence."""

import math
from dataclasses import replace

import streamlit as st

from cpce_core import InputError
from cpce_core.data.editing import read_number
from cpce_core.data.stressing import Change, Stress, between
from pages.components.draft import Draft
from pages.components.text import message
from pages.components.workspace import Workspace

_STRESSES: dict[str, Change] = {"Set to": "set", "Shift by": "shift", "Scale by": "scale"}
_LIMITS = {"At least": "lower", "At most": "upper", "Confidence": "confidence"}
_ABOUT = {
    "Set to": "A stress: these correlations are locked, and the rest moves as little as it can.",
    "Shift by": "A stress: this is added to each known correlation, which is then locked.",
    "Scale by": "A stress: each known correlation is multiplied by this, and then locked.",
    "At least": "A bound that the result must meet, for known and filled cells alike. Blank removes it.",
    "At most": "A bound that the result must meet, for known and filled cells alike. Blank removes it.",
    "Confidence": "Other cells have 1. A repair moves cells of low confidence first. Blank restores 1.",
}


def choose_block(rows: list[str], columns: list[str]) -> None:
    """Open the dialog on these assets, the next time that the Workbench is drawn."""
    st.session_state["block"] = (rows, [] if columns == rows else columns)


def block_dialog(space: Workspace) -> None:
    if "block" in st.session_state:
        _dialog(space)


def _close() -> None:
    st.session_state.pop("block", None)


@st.dialog("Stress or limit a block", width="medium", on_dismiss=_close)
def _dialog(space: Workspace) -> None:
    draft, labels = space.draft, list(space.draft.labels)
    chosen = [[name for name in side if name in labels] for side in st.session_state.get("block", ([], []))]
    action = st.segmented_control("Change", list(_ABOUT), default="Set to", required=True, key="block_action")
    st.caption(_ABOUT[action])
    with st.form("stress_form", border=False):
        with st.container(horizontal=True, vertical_alignment="bottom"):
            text = st.text_input(action, key="block_value", placeholder="Such as 0.9", width=200)
            sent = st.form_submit_button("Apply", type="primary")
        rows = st.multiselect("These assets", labels, chosen[0], help="Type part of a name to find assets.")
        columns = st.multiselect("Against these", labels, chosen[1], placeholder="Each other")
    try:
        changed = _changed(draft, rows, columns or rows, action, read_number(text)) if sent else None
    except InputError as error:
        st.error(message(str(error)))
        changed = None
    if (draft.edits.stresses or draft.limits) and st.button(
        "Remove all stresses and limits", type="tertiary"
    ):
        changed = replace(draft, edits=replace(draft.edits, stresses=()), limits={})
    if changed is not None:
        space.change(changed)
        _close()
        st.rerun()


def _changed(draft: Draft, rows: list[str], columns: list[str], action: str, value: float) -> Draft:
    if not between(draft.labels, rows, columns).any():
        raise InputError("Choose at least two different assets.")
    if action in _LIMITS:
        if not math.isnan(value) and not (value > 0 if action == "Confidence" else abs(value) <= 1):
            raise InputError(
                "A confidence is above 0." if action == "Confidence" else "A bound lies from −1 to 1."
            )
        return draft.with_limit(_LIMITS[action], rows, columns, value)
    if math.isnan(value):
        raise InputError("Type the number to stress them by.")
    return draft.with_stress(Stress(tuple(rows), tuple(columns), _STRESSES[action], value))
