"""PennyLane's own simulators, `lightning.qubit` and `default.qubit`."""

from typing import NamedTuple

import numpy as np

from cpce_core.arrays import Floats
from cpce_core.backends import groups
from cpce_core.backends.base import Evaluate, ShouldStop, Vjp
from cpce_core.backends.libraries import operations, pennylane, pennylane_device
from cpce_core.backends.sampler import Sampler
from cpce_core.circuits import Circuit, Gate, HubCircuit, PauliStrings
from cpce_core.circuits.gates import flat_floats


class _Profile(NamedTuple):
    most_qubits: int
    group_qubits: int
    """Near where a gate's arithmetic starts to outweigh the cost of describing it in Python."""
    seconds_per_gate: float
    seconds_per_amplitude: float


PROFILES = {
    "lightning.qubit": _Profile(24, 14, 2e-5, 5e-10),
    "default.qubit": _Profile(22, 14, 7e-5, 4e-9),
}


class PennyLaneBackend(Sampler):
    exact = True

    def __init__(self, name: str) -> None:
        self.name = name
        self._profile = PROFILES[name]

    def most_qubits(self, circuit: Circuit) -> int:
        return self._profile.most_qubits

    def group_qubits(self, circuit: HubCircuit) -> int:
        return self._profile.group_qubits

    def job_seconds(self, piece: Circuit, shots: int) -> float:
        per_gate = self._profile.seconds_per_gate + self._profile.seconds_per_amplitude * 2**piece.qubits
        return 2e-3 + sum(piece.gate_counts.values()) * per_gate + 2e-8 * shots * piece.qubits

    def sample(
        self, piece: Circuit, gates: list[Gate], shots: int, seed: int, stop: ShouldStop
    ) -> np.ndarray:
        qubits = piece.qubits
        with pennylane(self.name) as qml:
            script = qml.tape.QuantumScript(operations(qml, gates), [qml.sample(wires=range(qubits))], shots)
            bits = pennylane_device(self.name, qubits, seed=seed).execute(script)
        return np.reshape(bits, (shots, qubits))

    def bind(self, circuit: Circuit) -> Evaluate:
        self.check(circuit)
        pieces = list(groups.pieces(circuit, self.piece_qubits(circuit)))
        runners = {shape: _Runner(self.name, shape) for shape in {piece.circuit for piece in pieces}}
        repeats = np.zeros(len(circuit.observables))
        for piece in pieces:
            repeats[piece.observables] += 1

        def evaluate(angles: Floats) -> tuple[Floats, Vjp]:
            angles = flat_floats(angles, circuit.n_angles).copy()
            totals = np.zeros(len(repeats))
            for piece in pieces:
                totals[piece.observables] += runners[piece.circuit].values(angles[piece.angles])

            def vjp(weights: Floats) -> Floats:
                shares = flat_floats(weights, len(repeats), "weights") / repeats
                gradient = np.zeros(circuit.n_angles)
                for piece in pieces:
                    runner = runners[piece.circuit]
                    gradient[piece.angles] += runner.gradient(angles[piece.angles], shares[piece.observables])
                return gradient

            return totals / repeats, vjp

        return evaluate


class _Runner:
    """One circuit on one PennyLane device."""

    def __init__(self, name: str, circuit: Circuit) -> None:
        self._name, self._circuit = name, circuit
        self._device = pennylane_device(name, circuit.qubits)
        strings = circuit.observables
        with pennylane(name) as qml:
            letters = strings.letters
            words = (
                qml.pauli.PauliWord(dict.fromkeys(support, letters[j % len(letters)]))
                for j, support in enumerate(strings.supports.tolist())
            )
            self._expectations = [qml.expval(word.operation()) for word in words]

    def values(self, angles: Floats) -> Floats:
        with pennylane(self._name) as qml:
            script = qml.tape.QuantumScript(operations(qml, self._circuit.gates(angles)), [qml.state()])
            state = np.array(self._device.execute(script))
        return _expectations(state, self._circuit.observables)

    def gradient(self, angles: Floats, weights: Floats) -> Floats:
        circuit = self._circuit
        if not weights.any():
            return np.zeros(circuit.n_angles)
        with pennylane(self._name) as qml:
            gates = operations(qml, circuit.gates(angles))
            script = qml.tape.QuantumScript(
                gates, self._expectations, trainable_params=range(circuit.n_angles)
            )
            config = qml.devices.ExecutionConfig(gradient_method="adjoint")
            slopes = np.ravel(self._device.compute_vjp(script, tuple(weights.tolist()), config))
        return circuit.gradient_from_gates(slopes) if isinstance(circuit, HubCircuit) else slopes


def _expectations(state: np.ndarray, strings: PauliStrings) -> Floats:
    """All the strings of a basis at once, several times faster than asking the device for each."""
    qubits = len(state).bit_length() - 1
    # PennyLane's wire 0 is the top bit of the index.
    masks = (1 << (qubits - 1 - strings.supports.astype(np.int64))).sum(axis=1)
    values = np.empty(len(strings))
    for setting, letter in enumerate(strings.letters[: strings.settings]):
        turned = state
        if letter == "Y":
            turned = turned * np.array([1, -1j, -1, 1j])[np.bitwise_count(np.arange(len(state))) % 4]
        if letter != "Z":
            turned = _walsh_hadamard(turned) / np.sqrt(len(state))
        chosen = strings.in_setting(setting)
        values[chosen] = _walsh_hadamard(turned.real**2 + turned.imag**2)[masks[chosen]]
    return values


def _walsh_hadamard(vector: np.ndarray) -> np.ndarray:
    for _ in range(len(vector).bit_length() - 1):
        even, odd = vector[::2], vector[1::2]
        vector = np.concatenate([even + odd, even - odd])
    return vector
