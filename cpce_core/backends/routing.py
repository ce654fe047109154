"""Compile a circuit for a device once, with its angles left open.

Every group, basis and calibration circuit of one shape then has the same gates on the same qubits, which is
what lets a calibration stand for them all.
"""

import io
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from cpce_core.arrays import Floats
from cpce_core.backends.devices import BACKEND
from cpce_core.backends.libraries import load
from cpce_core.backends.signal import DeviceErrors, Placed, expected_signal, unrouted
from cpce_core.circuits import Circuit, HubCircuit

_INTO_Z = {"X": (-np.pi / 2, 0.0), "Y": (0.0, np.pi / 2), "Z": (0.0, 0.0)}
"""The angles of RY and then RX that turn each basis into the computational one."""


@dataclass(frozen=True, eq=False)
class Routed:
    """A circuit in a device's own gates, which ends by reading the observed qubits."""

    piece: Circuit
    compiled: Any

    @cached_property
    def read(self) -> list[int]:
        """The device's qubit behind each bit of a sample."""
        return _read_qubits(self.compiled)

    @property
    def two_qubit_gates(self) -> int:
        return self.compiled.num_nonlocal_gates()

    def values(self, angles: Floats, basis: str) -> Floats:
        """The numbers to bind to the compiled circuit's parameters."""
        gates = self.piece.gate_angles(angles) if isinstance(self.piece, HubCircuit) else angles
        return gates if self.piece.observables.letters == "X" else np.append(gates, _INTO_Z[basis])

    def readout_circuit(self, bit: str, target: Any) -> Any:
        """Set the qubits that are read to "0" or to "1", and read them."""
        qiskit = load("qiskit", BACKEND)
        circuit = qiskit.QuantumCircuit(self.compiled.num_qubits, len(self.read))
        if bit == "1":
            circuit.x(self.read)
        circuit.measure(self.read, range(len(self.read)))
        return qiskit.transpile(circuit, target=target, layout_method="trivial", optimization_level=0)

    def to_bytes(self) -> bytes:
        load("qiskit.qpy", BACKEND).dump(self.compiled, buffer := io.BytesIO())
        return buffer.getvalue()

    @classmethod
    def from_bytes(cls, piece: Circuit, content: bytes) -> "Routed":
        return cls(piece, load("qiskit.qpy", BACKEND).load(io.BytesIO(content))[0])


def route(piece: Circuit, target: Any, decays: bool) -> tuple[Routed, float]:
    """The compiled circuit and its expected signal, which is NaN if the device publishes no error rates."""
    transpiler = load("qiskit.transpiler", BACKEND)
    stages = transpiler.generate_preset_pass_manager(2, target=target, seed_transpiler=0)
    # Placing and translating are run apart, because the signal is traced through the gates in between.
    placing = transpiler.StagedPassManager(
        ["layout", "routing"], layout=stages.layout, routing=stages.routing
    )
    placed = placing.run(_with_open_angles(piece))
    translating = transpiler.generate_preset_pass_manager(
        2, target=target, layout_method="trivial", routing_method="none", seed_transpiler=0
    )
    translating.init = None
    routed = Routed(piece, translating.run(placed))
    if not any(found and found.error for name in target for found in target[name].values()):
        return routed, float("nan")
    gates = _placed_gates(placed, piece)
    before = sum({"cz": 1, "swap": 3}.get(gate.name, 0) for gate in gates)
    errors = DeviceErrors(target, routed.two_qubit_gates / max(before, 1), decays)
    return routed, expected_signal(piece, gates, _read_qubits(placed), errors)


def _with_open_angles(piece: Circuit) -> Any:
    qiskit, strings = load("qiskit", BACKEND), piece.observables
    observed = range(strings.qubits)
    angles = qiskit.circuit.ParameterVector("angle", piece.n_angles + 2 * (strings.letters != "X"))
    circuit = qiskit.QuantumCircuit(piece.qubits, strings.qubits)
    for name, qubits, angle in unrouted(piece):
        getattr(circuit, name)(*([] if angle is None else [angles[angle]]), *qubits)
    if strings.letters == "X":
        circuit.ry(_INTO_Z["X"][0], observed)
    else:
        circuit.ry(angles[-2], observed)
        circuit.rx(angles[-1], observed)
    circuit.measure(observed, observed)
    return circuit


def _placed_gates(placed: Any, piece: Circuit) -> Sequence[Placed]:
    """The gates of the circuit itself and the SWAPs among them, without the change of basis."""
    gates = []
    for step in placed.data:
        qubits = tuple(placed.find_bit(qubit).index for qubit in step.qubits)
        if step.name in ("h", "cz", "swap"):
            gates.append(Placed(step.name, qubits))
        elif (
            step.name == "ry" and (index := getattr(step.params[0], "index", piece.n_angles)) < piece.n_angles
        ):
            gates.append(Placed(step.name, qubits, index))
    return gates


def _read_qubits(circuit: Any) -> list[int]:
    reads = (step for step in circuit.data if step.name == "measure")
    by_bit = {
        circuit.find_bit(step.clbits[0]).index: circuit.find_bit(step.qubits[0]).index for step in reads
    }
    return [by_bit[bit] for bit in sorted(by_bit)]
