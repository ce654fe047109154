"""The sections of the Circuit page."""

from functools import partial
from typing import Any

import numpy as np
import pandas as pd
import streamlit as st

from cpce_core import Dataset, Result
from cpce_core.arrays import Floats
from cpce_core.circuits import Circuit, HubCircuit, TrainedCircuit
from pages.components.charts import circuit as charts
from pages.components.charts.style import show
from pages.components.regularization import SETTING_NAMES, c_matrix
from pages.components.text import file_name

MOST_STRINGS = 20_000
_EXPLANATIONS = {
    "hub": "Each asset has a qubit. The hub qubits act as common factors: they hold every scenario at once, "
    "and steer how far each asset's qubit turns. Assets that turn alike come out correlated.",
    "brickwork": "Each layer turns every qubit, and then links neighbours, even and odd pairs in turn.",
    "ring": "Each layer turns every qubit, and then links every neighbouring pair around a ring, as in the "
    "paper.",
}


def size(circuit: Circuit) -> None:
    gates, strings = circuit.gate_counts, circuit.observables
    with st.container(horizontal=True, gap="large"):
        for label, count, about in (
            ("Qubits", circuit.qubits, "The wires of the circuit."),
            ("Depth", circuit.depth, "The longest chain of gates that must wait for one another."),
            ("RY gates", gates.get("ry", 0), "Rotations. Their angles are what training adjusts."),
            (
                "CZ gates",
                gates.get("cz", 0),
                "Links between two qubits, and the main source of noise on hardware.",
            ),
            ("H gates", gates.get("h", 0), "Each puts a hub qubit into an even mix of 0 and 1."),
            ("Observables", len(strings), "Pauli strings: the averages, from −1 to 1, that are read out."),
            ("Settings", strings.settings, "How many different ways the qubits must be measured."),
        ):
            st.metric(label, f"{count:,}", help=about, width="content")


def diagram(circuit: Circuit, angles: Floats | None, assets: pd.Index) -> None:
    gates, extent = charts.opening_gates(circuit, np.zeros(circuit.n_angles) if angles is None else angles)
    names = list(assets) if circuit.observables.letters == "X" else [""] * circuit.qubits
    names += ["hub"] * circuit.hub_qubits if isinstance(circuit, HubCircuit) else []
    st.caption(f"{_EXPLANATIONS[circuit.ansatz]} Orange links are CZ gates. {extent}")
    figure, height = charts.drawing(gates, names, angles is not None)
    show(figure, "circuit", height)


def qasm(trained: TrainedCircuit, data: Dataset) -> None:
    with st.popover("OpenQASM", icon=":material/download:", type="primary"):
        for basis in (None, *trained.circuit.observables.letters):
            st.download_button(
                f"Measured in {basis}" if basis else "The circuit alone",
                partial(trained.to_qasm, basis),
                file_name(data, f"circuit {basis or ''}", "qasm"),
                "text/plain",
                on_click="ignore",
                type="tertiary",
                help="OpenQASM 2 with the trained angles, for Qiskit or any other toolkit.",
            )


def regularization(c: pd.DataFrame, variances: pd.Series, circuit: Circuit, setting: str, safe: bool) -> None:
    st.subheader("The c matrix against its bound", anchor=False)
    pairs, values = circuit.observables.letters == "X", c.to_numpy()
    rows = np.abs(values).sum(axis=1) - np.abs(np.diag(values)) if pairs else (values**2).sum(axis=1)
    left, right = st.columns(2, gap="medium")
    with left:
        c_matrix(c, "c")
    with right:
        show(charts.budget(rows / variances), "budget", 340)
        st.caption(
            f"c is {SETTING_NAMES[setting]}. The dominance bound asks that each row's "
            f"{'sum' if pairs else 'sum of squares'} stay within the asset's variance, which is too tight "
            "for most markets, and is more than the paper requires. "
            f"This c {'guarantees' if safe else 'does not guarantee'} a valid matrix."
        )


def readout(result: Result, circuit: Circuit) -> None:
    assert result.observables is not None
    table, number = result.observables, st.column_config.NumberColumn
    left, right = st.columns(2, gap="medium")
    with left:
        st.subheader("Which string encodes which entry", anchor=False)
        shown = table.head(MOST_STRINGS).dropna(axis=1, how="all")
        shown.insert(0, "string", circuit.observables.labels(MOST_STRINGS))
        columns: dict[str, Any] = {
            "string": st.column_config.TextColumn(
                "Pauli string", help="X0 X3 is X measured on qubits 0 and 3."
            ),
            "row": "Row",
            "column": "Column",
            "c": number("c", format="%.3g"),
            "exact": number("Exact", format="%.4f"),
            "sampled": number("Sampled", format="%.4f"),
            "raw": number("Raw", format="%.4f", help="The sample before its correction for noise."),
            "standard_error": number("± s.e.", format="%.4f"),
        }
        st.dataframe(shown, hide_index=True, column_config=columns, height=340, row_height=30)
        matrix = (
            "the circuit's covariance matrix" if circuit.observables.letters == "X" else "the factor matrix"
        )
        cut = (
            f" The first {MOST_STRINGS:,} of {len(table):,} are listed." if len(table) > MOST_STRINGS else ""
        )
        st.caption(f"Each string's expectation, scaled by c, sets one entry of {matrix}.{cut}")
    with right:
        st.subheader("Exact against sampled", anchor=False)
        if table["sampled"].isna().all():
            st.info(
                "This run used exact values. Choose a Qiskit backend, or set Shots under Advanced, to sample."
            )
        elif table["exact"].isna().all():
            st.info(
                "This circuit is too large to simulate, so there are no exact values to set beside the "
                "samples."
            )
        else:
            show(charts.exact_against_sampled(table), "sampled", 340)
            summary = result.summary
            st.caption(
                f"{summary['shots']:,} shots a circuit on {summary.get('device') or summary['measured_on']}. "
                "Without device noise, about two thirds of the bars should touch the line."
            )
