"""The left half of the Workbench: the input matrix, its tools, and the Complete button."""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import Literal

import streamlit as st
from streamlit.delta_generator import DeltaGenerator

from cpce_core import InputError
from cpce_core.circuits import LayeredCircuit
from cpce_core.completion.planning import Plan
from cpce_core.data.editing import read_number
from pages.components.charts.heatmap import MOST_SHOWN
from pages.components.controls import last, remembered, safely, switch
from pages.components.draft import Draft
from pages.components.failures import Failure
from pages.components.grid import Gesture, grid
from pages.components.regularization import SETTING_NAMES, c_matrix
from pages.components.text import duration, message, plain, shorten
from pages.components.workbench.block import block_dialog, choose_block
from pages.components.workbench.gestures import perform
from pages.components.workspace import Workspace

_HINTS = {
    "Mask": "Click a cell, or drag over a block, to mask or unmask it. Hatched cells are masked.",
    "Type": "Click a cell or drag over a block, then type or paste (Ctrl+V). Delete makes it unknown. Edited "
    "cells are underlined in green.",
    "Lock": "Click or drag to lock cells (marked corner). They never move, even if others contradict them.",
    "Stress": "Drag over a block, or click a cell and choose assets by name, to stress it, bound it or "
    "give it a confidence.",
}
_MOST_LEGIBLE = 40
"""With more assets, the names are small while the matrices stand side by side."""
_LINKS = 3
"""Correlations that can be given along with a new asset."""
_SLOW_STATE = 5e7
"""A fit takes minutes once the number of angles times the number of amplitudes passes this."""


def panes() -> Sequence[DeltaGenerator]:
    """For the input and the result: side by side, or one above the other and larger."""
    if st.session_state.get("large"):
        st.html(
            "<style>:root:root { --matrix-height: min(100vw - 460px, 260px + 11px * var(--assets, 20)); "
            "}</style>"
        )
        return st.container(), st.container()
    return st.container(key="panes").columns(2, gap="medium")


def input_pane(space: Workspace, planned: Plan | Failure | None) -> None:
    draft, plan = space.draft, planned if isinstance(planned, Plan) else None
    with st.container(horizontal=True, vertical_alignment="center", wrap=False):
        st.header(plain(shorten(draft.data.name, 30)), anchor=False)
        st.button(
            "Complete",
            key="complete",
            type="primary",
            icon=":material/play_arrow:",
            # Disabling the button while the fit runs would take the keyboard's focus from it.
            on_click=last(lambda: None if "fit" in space.jobs else space.complete()),
            disabled=isinstance(planned, Failure) or "load" in space.jobs,
            width=140,
            help="Fill and repair.",
        )
    _figures(space, plan)
    with st.container():
        if plan:
            _cost(plan, space.choices["backend"])
    with st.container(horizontal=True, vertical_alignment="center", gap="xsmall", key="tools"):
        tool = switch("Tool", "tool", list(_HINTS), "What a click on the matrix does.")
        st.button(
            "Undo",
            icon=":material/undo:",
            type="tertiary",
            on_click=space.undo,
            disabled=not space.past,
            help="Take back the last change to the data, the mask or the locks.",
        )
        st.space("stretch")
        with st.popover("View"):
            _view_options()
        with st.popover("Assets", key="assets_menu", on_change="rerun"):
            if st.session_state["assets_menu"]:
                _subset(space)
                _new_asset(space)
    _matrix(space, tool)
    block_dialog(space)
    if plan:
        _regularization(plan)


def display_order(draft: Draft) -> list[str]:
    return (draft.clustered if st.session_state.get("clustered") else list(draft.labels))[:MOST_SHOWN]


def _figures(space: Workspace, plan: Plan | None) -> None:
    draft, counts = space.draft, space.draft.counts
    trained = space.run.result.circuit if space.run and not space.stale else None
    circuit = trained.circuit if trained else plan and plan.circuit
    with st.container(horizontal=True, horizontal_alignment="distribute", key="input_figures", gap="xsmall"):
        whole = len(draft.loaded.matrix) + len(draft.edits.added)
        part = f"{len(draft.labels):,}/" * (len(draft.labels) < whole)
        st.metric("Assets", f"{part}{whole:,}", width="content")
        st.metric("Masked", f"{counts['masked']:,}", width="content", help="Pairs hidden, to score the fill.")
        st.metric("Unknown", f"{counts['unknown']:,}", width="content", help="Pairs that the data lacks.")
        shrinks = plan and plan.rank_may_shrink and not trained
        at_most = " Choosing the rank may make the circuit smaller." if shrinks else ""
        with st.container(horizontal=True, key="circuit_figures", width="content", gap="small"):
            for label, count, about in (
                ("Qubits", circuit and circuit.qubits, "The width of the circuit."),
                ("Depth", circuit and circuit.depth, "The longest chain of gates in it."),
            ):
                st.metric(label, f"{count:,}" if count else "–", width="content", help=about + at_most)


def _cost(plan: Plan, backend: str) -> None:
    circuit = plan.circuit
    if backend.endswith(".qubit") and not plan.jobs:
        st.caption(":material/schedule: Far slower than the built-in simulator. Stop keeps the best so far.")
    if plan.jobs:
        st.caption(
            f":material/schedule: Sampling takes up to {plan.jobs:,} circuit{'s' * (plan.jobs != 1)} and "
            f"about {duration(max(1.0, plan.sampling_seconds))}, without any queue."
        )
    if isinstance(circuit, LayeredCircuit) and circuit.n_angles * 2**circuit.qubits > _SLOW_STATE:
        st.caption(
            f":material/schedule: Simulating {circuit.qubits} qubits is slow. Stop keeps the best so far."
        )


def _view_options() -> None:
    st.toggle(
        "Large matrices",
        **remembered("large", False),
        help="One above the other, so that many names can be read.",
    )
    st.toggle(
        "Cluster order",
        **remembered("clustered", False),
        help="Put similar assets side by side, on screen only. Downloads keep the data's order.",
    )
    st.toggle(
        "Input as covariances",
        **remembered("covariances", False),
        help="Show and type covariances, with variances on the diagonal. Colours still show correlation.",
    )
    st.toggle(
        "Only the filled cells of the result",
        **remembered("only_filled", False),
        help="Blank out the known cells, which is the clearest view of a large matrix.",
    )


def _matrix(space: Workspace, tool: str) -> None:
    draft, scale, covariances = space.draft, space.scale, bool(st.session_state.get("covariances"))

    def act(gesture: Gesture) -> None:
        if gesture.action == "stress":
            choose_block(gesture.rows, gesture.columns)
        else:
            safely(lambda: space.change(perform(space.draft, gesture, covariances, scale)))()

    grid(draft, display_order(draft), tool.lower(), covariances, scale, act)
    shown = f"Correlations, with {space.period} volatility on the diagonal."
    if draft.data.frequency is None:
        shown = "Correlations, with volatility on the diagonal."
    if covariances or draft.data.kind == "correlation":
        shown = f"Covariances, {space.period}." if covariances else "Correlations."
    cut = f" Only the first {MOST_SHOWN} assets are drawn." if len(draft.labels) > MOST_SHOWN else ""
    if len(draft.labels) > _MOST_LEGIBLE and not st.session_state.get("large"):
        shown += " To read the names, choose **Large matrices** under View."
    st.caption(f"{_HINTS[tool]} {shown}{cut}")


def _subset(space: Workspace) -> None:
    def keep(assets: list[str]) -> None:
        if len(assets) == 1:
            raise InputError("Choose two or more assets, or none to keep them all.")
        space.change(space.draft.with_edits(replace(space.draft.edits, kept=tuple(assets))))

    edits = space.draft.edits
    everything = list(dict.fromkeys([*space.draft.loaded.matrix.index, *edits.added]))
    form = st.form("subset_form", border=False, width=420)
    # The button stands beside the list, because the open list would cover a button below it.
    with form.container(horizontal=True, vertical_alignment="bottom", wrap=False):
        key = f"subset {hash((edits.kept, *everything))}"
        st.multiselect(
            "Work on a subset",
            everything,
            [asset for asset in edits.kept if asset in everything],
            key=key,
            placeholder="All assets",
            help="Only these are shown, completed and exported. Clear the list to have them all back.",
        )
        st.form_submit_button(
            "Use these",
            on_click=safely(lambda: keep(st.session_state[key])),
            help="Their mask and locks stay.",
        )


def _new_asset(space: Workspace) -> None:
    state, draft = st.session_state, space.draft
    unitless = draft.data.kind == "correlation"

    def add() -> None:
        links = {
            other: read_number(state[f"new_correlation_{k}"])
            for k in range(_LINKS)
            if (other := state[f"new_partner_{k}"])
        }
        if not links or any(map(math.isnan, links.values())):
            raise InputError("Give a correlation for each asset that you chose, and choose at least one.")
        volatility = 1.0 if unitless else read_number(state["new_volatility"]) / space.scale**0.5
        edits = space.draft.edits.with_asset(space.draft.loaded, state["new_name"], volatility, links)
        space.change(space.draft.with_edits(edits))
        state["assets_menu"] = False

    with st.form("asset_form", width=420):
        left, right = st.columns(2)
        left.text_input("Add an asset", key="new_name", placeholder="Name", help="It joins as the last row.")
        right.text_input(
            f"Volatility, {space.period}",
            key="new_volatility",
            placeholder="Not needed" if unitless else "Such as 2% or 0.02",
            disabled=unitless,
            help="In the same units as the matrix's diagonal.",
        )
        for k in range(_LINKS):
            label: Literal["collapsed", "visible"] = "collapsed" if k else "visible"
            left.selectbox(
                "Known with",
                list(draft.labels),
                None,
                key=f"new_partner_{k}",
                placeholder="Asset",
                label_visibility=label,
                help="An asset whose correlation with the new one you know. More can be typed into the "
                "matrix.",
            )
            right.text_input(
                "Correlation", key=f"new_correlation_{k}", label_visibility=label, help="From −1 to 1."
            )
        st.form_submit_button(
            "Add the asset", on_click=safely(add), help="Complete then fills the rest of its row."
        )


def _regularization(plan: Plan) -> None:
    title = (
        f"Regularization c: {SETTING_NAMES[plan.setting]}. Bound's ceiling "
        f"{plan.ceiling:.2g}, your data {plan.level:.2g}"
    )
    with st.expander(title, key="c_open", on_change="rerun"):
        if st.session_state["c_open"]:
            st.caption(message(plan.note))
            c_matrix(plan.regularization, "planned_c")
