"""A drawing of the start of a circuit, and charts of what is read from it."""

from collections.abc import Iterable, Sequence
from itertools import islice

import numpy as np
import pandas as pd
import plotly.graph_objects as go

from cpce_core.arrays import Floats
from cpce_core.circuits import Circuit, Gate, HubCircuit
from pages.components.charts.heatmap import LONGEST_LABEL, asset_axis
from pages.components.charts.style import BLUE, GREY, ORANGE, add_diagonal, chart, sample
from pages.components.text import chart_text, shorten

ASSETS_DRAWN, TURNS_DRAWN, LAYERS_DRAWN = 3, 4, 6
WIRE_PIXELS = 36


def opening_gates(circuit: Circuit, angles: Floats) -> tuple[list[Gate], str]:
    """The gates that fit on a screen, and a sentence that says which they are. "more" marks a cut."""
    gates = circuit.gates(angles)
    if isinstance(circuit, HubCircuit):
        assets, turns = min(ASSETS_DRAWN, circuit.assets), min(TURNS_DRAWN, circuit.hub_states)
        per_turn = 2 if circuit.hub_qubits else 1
        shown = list(islice(gates, circuit.hub_qubits))
        for asset in range(assets):
            shown += list(islice(gates, per_turn * circuit.hub_states))[: per_turn * turns]
            shown += [Gate("more", (asset,))] * (turns < circuit.hub_states)
        extent = f"{turns} of the {circuit.hub_states} rotations of {assets} of the {circuit.assets:,} assets"
        return shown, f"Drawn: the hub, and {extent}."
    layers = min(LAYERS_DRAWN, circuit.layers)
    shown = list(islice(gates, sum(circuit.qubits + len(circuit.entangled_pairs(k)) for k in range(layers))))
    shown += [Gate("more", (qubit,)) for qubit in range(circuit.qubits) if layers < circuit.layers]
    return shown, f"Drawn: {layers} of the {circuit.layers:,} layers."


def drawing(gates: Sequence[Gate], names: Sequence[str], trained: bool) -> tuple[go.Figure, int]:
    """The figure and its height in pixels. `names` says what each qubit stands for."""
    qubits = sorted({qubit for gate in gates for qubit in gate.qubits})
    rows = [[qubits.index(qubit) for qubit in gate.qubits] for gate in gates]
    columns = _columns(gates, rows)
    placed = list(zip(gates, columns, rows, strict=True))
    labels = [chart_text(f"{shorten(names[q], LONGEST_LABEL)}  q{q}") for q in qubits]
    figure = chart("", "", showlegend=False, hovermode="closest")
    figure.update_xaxes(visible=False, range=[-0.7, max(max(columns), 11) + 0.7])
    figure.update_yaxes(tickvals=list(range(len(qubits))), ticktext=labels, range=[len(qubits) - 0.5, -0.5])
    figure.update_yaxes(showgrid=False, zeroline=False)
    wires = (((-0.7, row), (max(columns) + 0.7, row)) for row in range(len(qubits)))
    _segments(figure, wires, "lines", {"color": GREY, "width": 1})
    links = (((x, ys[0]), (x, ys[1])) for gate, x, ys in placed if gate.name == "cz")
    _segments(figure, links, "lines+markers", {"color": ORANGE, "width": 2})
    for name, colour, text in (("ry", "#1f6fc5", "RY"), ("h", "#00795a", "H"), ("more", "#6b7280", "…")):
        own = [(gate, x, ys[0]) for gate, x, ys in placed if gate.name == name]
        about = {
            "ry": "Rotation",
            "h": "Hadamard: an even mix of 0 and 1",
            "more": "More gates of the same kind",
        }
        figure.add_scatter(
            x=[x for _, x, _ in own],
            y=[y for _, _, y in own],
            mode="markers+text",
            marker={"symbol": "square", "size": 25, "color": colour},
            text=text,
            textfont={"color": "white", "size": 11},
            hovertext=[
                about[name] + (f" by {gate.angle:.4f} rad" if trained and gate.angle is not None else "")
                for gate, _, _ in own
            ],
            hoverinfo="text",
        )
    return figure, 20 + WIRE_PIXELS * len(qubits)


def _columns(gates: Sequence[Gate], rows: list[list[int]]) -> list[int]:
    """Gates of one kind share a column unless their wires cross."""
    columns: list[int] = []
    column, taken, kind = -1, set[int](), ""
    for gate, own in zip(gates, rows, strict=True):
        span = set(range(min(own), max(own) + 1))
        if gate.name != kind or span & taken:
            column, taken, kind = column + 1, set(), gate.name
        taken |= span
        columns.append(column)
    return columns


def _segments(figure: go.Figure, pairs: Iterable[tuple], mode: str, line: dict[str, object]) -> None:
    points = [point for pair in pairs for point in (*pair, (None, None))]
    xs, ys = ([point[axis] for point in points] for axis in (0, 1))
    figure.add_scatter(x=xs, y=ys, mode=mode, line=line, marker={"size": 9}, hoverinfo="skip")


def budget(used: pd.Series) -> go.Figure:
    """How much of the dominance bound each asset's row of c takes up."""
    figure = chart("", "Row of c ÷ its bound", xaxis=asset_axis(used.index) | {"tickangle": -90})
    figure.add_bar(
        x=[chart_text(label) for label in used.index],
        y=used,
        marker={"color": BLUE, "line": {"width": 0}},
        name="c in use",
        hovertemplate="<b>%{x}</b> %{y:.3g} × the bound<extra></extra>",
    )
    figure.add_hline(1, line={"color": ORANGE, "dash": "dash"}, name="Dominance bound", showlegend=True)
    return figure.update_layout(bargap=0.2 if len(used) <= 100 else 0)


def exact_against_sampled(observables: pd.DataFrame) -> go.Figure:
    shown = observables.iloc[sample(np.arange(len(observables)), 1000)]
    figure = chart("Exact expectation", "Sampled expectation, ± one standard error", showlegend=False)
    add_diagonal(figure, shown["exact"].min(), shown["exact"].max())
    return figure.add_scatter(
        x=shown["exact"],
        y=shown["sampled"],
        error_y={"array": shown["standard_error"], "thickness": 1, "width": 0, "color": BLUE},
        text=[
            chart_text(f"{row} / {column}") for row, column in zip(shown["row"], shown["column"], strict=True)
        ],
        mode="markers",
        marker={"color": BLUE, "size": 5},
        hovertemplate="<b>%{text}</b><br>Exact %{x:.4f}, sampled %{y:.4f}<extra></extra>",
    )
