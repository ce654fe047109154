"""How many directions can an ansatz move its state in?"""

import numpy as np

from cpce_core.arrays import Floats
from cpce_core.circuits import LayeredCircuit, xx_pairs
from cpce_core.evaluation.experiments.description import Curves, Experiment, Panel, Parameter, runs
from cpce_core.evaluation.experiments.trials import Point, Setup, sweep

ANSATZES = {"ring": "Ring (as published)", "brickwork": "Brickwork"}
ALL_STATES = "All real states, 2^q − 1"
_PANEL = Panel("Ring and brickwork", "Layers", "Rank of the state's Jacobian", references=(ALL_STATES,))
_QUARTER_TURN = np.array([[0.0, -1.0], [1.0, 0.0]])
"""RY(θ) = cos(θ/2) + sin(θ/2) × this, so the slope of RY(θ) is half of this × RY(θ)."""


def tangents(circuit: LayeredCircuit, angles: Floats) -> Floats:
    """Row k is 2 Uᵀ ∂ψ/∂θ_k, where ψ = U|0⟩.

    The gates after angle k cancel, so the first rows are also those of every shallower circuit.
    """
    qubits, states = circuit.qubits, np.arange(2**circuit.qubits)
    unitary, rows = np.eye(2**qubits), []
    for gate in circuit.gates(angles):
        if gate.angle is None:
            first, second = (states >> (qubits - 1 - qubit) for qubit in gate.qubits)
            unitary[first & second & 1 == 1] *= -1
            continue
        shape = (2 ** gate.qubits[0], 2, -1)
        rotation = np.cos(gate.angle / 2) * np.eye(2) + np.sin(gate.angle / 2) * _QUARTER_TURN
        unitary = (rotation @ unitary.reshape(shape)).reshape(unitary.shape)
        rows.append((_QUARTER_TURN @ unitary[:, 0].reshape(shape)).ravel() @ unitary)
    return np.array(rows)


def _depths(qubits: int) -> list[int]:
    """Up to about 1.5 angles for each dimension that there is."""
    return np.unique(np.linspace(1, 1.5 * 2**qubits / qubits + 4, 16).round().astype(int)).tolist()


def _ranks(setup: Setup, ansatz: str) -> list[Point]:
    qubits, depths = setup.size, _depths(setup.size)
    circuit = LayeredCircuit(ansatz, depths[-1], xx_pairs(qubits))
    rows = tangents(circuit, setup.rng(1).uniform(-np.pi, np.pi, circuit.n_angles))
    ranks = {depth: np.linalg.matrix_rank(rows[: depth * qubits], tol=1e-9) for depth in depths}
    points: list[Point] = [(_PANEL.title, ANSATZES[ansatz], depth, rank) for depth, rank in ranks.items()]
    if ansatz == "brickwork":
        points += [(_PANEL.title, ALL_STATES, depth, 2**qubits - 1) for depth in depths]
    return points


def _finding(curves: Curves, setup: Setup) -> str:
    reached = []
    for ansatz, series in ANSATZES.items():
        curve = curves(_PANEL.title, series)
        reached.append(f"{ansatz} reaches {curve.max():.0f} by {curve.idxmax():.0f} layers")
    return (
        f"Real states of {setup.size} qubits have {2**setup.size - 1} dimensions. With up to "
        f"{_depths(setup.size)[-1]} layers, the {' and '.join(reached)}. For comparison, "
        f"q(q−1) is {setup.size * (setup.size - 1)}."
    )


EXPERIMENT = Experiment(
    title="Reachable dimension",
    claim="None: this experiment is ours, and shows why fits on the ring stall.",
    setup="The rank of the Jacobian of the state with respect to the angles, at random angles.",
    size=Parameter("Qubits", 8, 2, 10),
    runs=runs(3),
    uses_data=False,
    trials=sweep(_ranks, lambda size: {ansatz: ansatz for ansatz in ANSATZES}),
    panels=lambda size: [_PANEL],
    finding=_finding,
)
