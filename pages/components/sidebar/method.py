"""Step 3: how to complete the matrix."""

from typing import Any

import pandas as pd
import streamlit as st

from cpce_core import InputError
from cpce_core.backends import FAKE_DEVICES
from cpce_core.completion.planning import DEFAULT_SHOTS
from cpce_core.settings import MOST_DECIMALS
from pages.components import choices, wording
from pages.components.controls import named, safely, setting
from pages.components.workspace import Workspace

_HELP = {
    "preset": "Recommended adds factor structure, and keeps your known entries exactly. As published is the "
    "paper's method, for comparison: it fits known entries without keeping them, and has no model for "
    "unknown ones.",
    "estimator": "E reads each covariance from a pair of qubits. C reads a factor of the matrix from far "
    "fewer qubits. Maximum determinant is the classical standard, and runs no circuit.",
    "regularization": "The circuit gives numbers between −1 and 1, and c scales them to covariances. "
    "Automatic uses the dominance bound where that can reach your correlations, and else the full range. "
    "As published, it is the bound for E and the full range for C. The Circuit page shows the c matrix.",
    "rank": "The number of common factors. Automatic picks the one that best predicts held-out known "
    "entries.",
    "backend": "Where the circuit runs. The built-in simulator is exact and much the fastest. Backends with "
    "shots sample the circuit as hardware would, which adds noise.",
    "training": "Exactly: train on the simulator, then measure the trained circuit on the backend. On shots: "
    "every training step is sampled too, which suits only small problems.",
    "fill": "Mixed weighs the circuit and classical guesses cell by cell, and is more accurate on real gaps. "
    "Anchored uses only the circuit and maximum determinant.",
    "ansatz": "The layout of the circuit's gates. Automatic is the hub for E and brickwork for C; the paper "
    "uses the ring.",
}


def method_step(space: Workspace) -> None:
    st.subheader("3 · Method", anchor=False)
    circuit = space.choices["estimator"] != "max-determinant"
    _choice("preset", disabled=not circuit)
    _choice("estimator")
    with st.container():
        if circuit:
            _model(space)
    with st.container():
        if circuit:
            _backend(space)
    undated = space.draft.data.periods_per_year is None
    setting(
        st.toggle,
        "annualize",
        disabled=undated and not space.choices["annualize"],
        help="The period of this data is not known. For a file, set the periods a year on the Data page."
        if undated
        else f"Multiply covariances by {space.draft.data.periods_per_year:g}, the periods a year.",
    )
    with st.expander("Advanced"):
        _advanced(space, circuit)


def _choice(name: str, **options: Any) -> str:
    return setting(st.selectbox, name, **named(wording.SETTINGS[name]), help=_HELP[name], **options)


def _optional(name: str, least: float, help: str, **options: Any) -> None:
    options.setdefault("placeholder", "Automatic")
    setting(st.number_input, name, value=None, min_value=least, help=help, **options)


def _model(space: Workspace) -> None:
    left, right = st.columns([5, 3], gap="xsmall")
    with left:
        own = _choice("regularization")
    with right:
        rank = _choice("rank")
    if rank == "number":
        setting(st.number_input, "rank_number", min_value=1, help="The rank to use.")
    if own == "number":
        about = "One c for every pair, in the covariance's units (for C, in the volatility's)."
        _optional("c_number", 0.0, about, format="%g", step=1e-4, placeholder="Such as 0.0004")
    if own == "matrix":
        st.file_uploader(
            "c matrix, as CSV",
            key="c_upload",
            on_change=safely(_read_c, space),
            help="Asset names in the first row and column. The Circuit page offers the present c to start "
            "from.",
        )
        if (c := space.choices["c_matrix"]) is not None:
            st.caption(f"Using your {c.shape[0]} × {c.shape[1]} matrix.")


def _read_c(space: Workspace) -> None:
    if (file := st.session_state["c_upload"]) is None:
        return
    try:
        table = pd.read_csv(file, index_col=0, dtype=str, keep_default_na=False).astype(float)
    except ValueError as error:
        raise InputError(
            f"{file.name} must hold asset names, and a number in every cell ({error})."
        ) from error
    space.choices["c_matrix"] = table


def _backend(space: Workspace) -> None:
    backend = _choice("backend")
    if backend == "qiskit.remote":
        setting(
            st.selectbox,
            "device",
            options=list(dict.fromkeys([*FAKE_DEVICES, space.choices["device"]])),
            accept_new_options=True,
            help="The fakes are offline, noisy models of IBM devices with 16, 7 and 5 qubits. For real "
            "hardware, type the name of a device in your saved IBM account. You are asked before any job is "
            "sent.",
        )
    if backend == "qiskit.aer":
        about = "The chance of a depolarising error at each two-qubit gate, such as 0.002."
        _optional("noise", 0.0, about, max_value=1.0, step=0.001, format="%g", placeholder="None")
    if backend.startswith("qiskit"):
        _sampling(f"{DEFAULT_SHOTS:,}")
        about = "The most assets that run at once. Small groups lose less to noise, and take more circuits."
        _optional("group_size", 2, about, step=2)
        about = "Under noise, correct readout error and the loss of signal, from a few calibration circuits."
        setting(st.toggle, "mitigation", help=about)


def _sampling(shots: str) -> None:
    about = "How many times the circuit is sampled. Four times the shots halve the noise."
    _optional("shots", 1, about, step=1024, placeholder=shots)
    _choice("training")


def _advanced(space: Workspace, circuit: bool) -> None:
    if circuit:
        _choice("ansatz")
        _choice("fill")
        _optional("layers", 1, "The depth of a ring or brickwork circuit. More layers fit more.")
        about = "Shrinks every factor but the market's. Automatic picks it on held-out known entries."
        _optional("ridge", 0.0, about, step=0.05, format="%g")
        _optional("max_iterations", 1, "Training ends here if it has not converged.", step=50)
        if not space.choices["backend"].startswith("qiskit"):
            _sampling("None: exact values")
        setting(
            st.toggle,
            "specific_risk",
            help="On: each asset keeps variance of its own beside the factors. Off: the result has exactly "
            "the chosen rank, so known entries are fitted and not kept.",
        )
    about = (
        "The least eigenvalue of the correlations. Automatic keeps a valid matrix, and leaves a repair "
        "0.0001."
    )
    _optional("min_eigenvalue", 0.0, about, max_value=0.99, step=0.001, format="%g")
    about = "Round the correlations to this many decimals, so that they are still positive definite."
    _optional("decimals", 1, about, max_value=MOST_DECIMALS, placeholder="Not rounded")
    setting(
        st.toggle,
        "repair_out_of_range",
        help="Accept such entries, and move them to the nearest valid values.",
    )
    setting(st.number_input, "seed", min_value=0, help="The same seed gives the same result.")
    st.button(
        "Reset all settings",
        on_click=safely(space.choices.update, choices.DEFAULTS),
        help="Go back to the recommended method. The data and the mask stay.",
    )
