"""How much of an expectation survives a device's errors, worked out without simulating the circuit.

An observable is followed backward through the gates. At angles that are multiples of π/2 it stays one Pauli
string all the way, and a depolarising error shrinks it only where that string acts on the gate's qubits.
The signal is the mean over many such paths. It exceeds the chance of a run with no error at all, because most
errors in a wide circuit miss any one observable.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from cpce_core.arrays import Bools
from cpce_core.circuits import Circuit, HubCircuit

PATHS = 256
MARKET_SHARE = 0.8
"""The share of a hub circuit's paths that follow the market factor, which is each asset's first rotation."""


class Placed(NamedTuple):
    """A gate on a device's qubits: "h", "cz", "swap", or "ry" with the index of its angle."""

    name: str
    qubits: tuple[int, ...]
    angle: int | None = None


class Errors:
    """The share of a Pauli string that each operation leaves. This one has the same error at every CZ."""

    def __init__(self, depolarising: float = 0.0) -> None:
        self._depolarising = depolarising

    def gate(self, gate: Placed) -> tuple[float, float]:
        """The share that survives the gate, and the gate's duration in seconds."""
        return 1.0 - self._depolarising * (gate.name == "cz"), 0.0

    def readout(self, qubit: int) -> float:
        return 1.0

    def waiting(self, qubit: int, seconds: float) -> tuple[float, float]:
        """The shares of Z, and of X or Y, that survive on an idle qubit."""
        return 1.0, 1.0


class DeviceErrors(Errors):
    """From the calibration data in a Qiskit target. `merged` scales the two-qubit gates to their count after
    the compiler has merged some. Only real hardware decays while idle: IBM's fakes leave that out."""

    def __init__(self, target: Any, merged: float, decays: bool) -> None:
        self._target, self._merged, self._decays = target, merged, decays
        self._names = [name for name in ("cz", "cx", "ecr", "sx", "measure") if name in target]

    def gate(self, gate: Placed) -> tuple[float, float]:
        # A rotation takes two sx pulses, and a two-qubit gate needs about one on each side.
        errors, seconds = zip(*(self._lookup((qubit,), "sx") for qubit in gate.qubits), strict=True)
        share, duration = 1.0 - 2 * float(np.mean(errors)), max(seconds)
        repeats = 2.0 if gate.name == "ry" else 1.0
        if len(gate.qubits) == 2:
            error, length = self._lookup(gate.qubits, "cz", "cx", "ecr")
            share, duration = share * (1.0 - 4 / 3 * error), duration + length
            repeats = self._merged * (3 if gate.name == "swap" else 1)
        return max(share, 0.0) ** repeats, duration * repeats

    def readout(self, qubit: int) -> float:
        return max(0.0, 1.0 - 2 * self._lookup((qubit,), "measure")[0])

    def waiting(self, qubit: int, seconds: float) -> tuple[float, float]:
        known = self._target.qubit_properties
        if not (self._decays and known and known[qubit] and known[qubit].t1 and known[qubit].t2):
            return 1.0, 1.0
        return float(np.exp(-seconds / known[qubit].t1)), float(np.exp(-seconds / known[qubit].t2))

    def _lookup(self, qubits: tuple[int, ...], *names: str) -> tuple[float, float]:
        for name in (name for name in names if name in self._names):
            table = self._target[name]
            if found := table.get(qubits) or table.get(qubits[::-1]):
                return found.error or 0.0, found.duration or 0.0
        return 0.0, 0.0


def expected_signal(circuit: Circuit, gates: Sequence[Placed], read: Sequence[int], errors: Errors) -> float:
    """The expected ratio of measured to exact values. `read` is where each observed qubit ends up."""
    rng, strings = np.random.default_rng(0), circuit.observables
    chosen = rng.integers(len(strings), size=PATHS)
    letters = np.array(list(strings.letters))[chosen % len(strings.letters)]
    width = 1 + max([*read, *(qubit for gate in gates for qubit in gate.qubits)])
    acts = np.zeros((width, PATHS), dtype=bool)
    acts[np.asarray(read)[strings.supports[chosen]].T, np.arange(PATHS)] = True
    # Each path's string on each qubit: X is (x, not z), Z is (not x, z), and Y is both.
    x, z = acts & (letters != "Z"), acts & (letters != "X")
    left = np.ones(PATHS)
    for qubit in read:
        left[acts[qubit]] *= errors.readout(qubit)
    turned, clock = _quarter_turns(circuit, rng), np.zeros(width)
    for gate in reversed(gates):
        qubits = list(gate.qubits)
        share, seconds = errors.gate(gate)
        start = clock[qubits].max()
        for qubit in qubits:
            along, across = errors.waiting(qubit, start - clock[qubit])
            left *= np.where(x[qubit], across, np.where(z[qubit], along, 1.0))
        clock[qubits] = start + seconds
        left[(x[qubits] | z[qubits]).any(axis=0)] *= share
        if gate.name == "swap":
            x[qubits], z[qubits] = x[qubits[::-1]], z[qubits[::-1]]
        elif gate.name == "cz":
            z[qubits] ^= x[qubits[::-1]]
        else:
            # H and a quarter turn both exchange X and Z.
            change = (x[qubits] ^ z[qubits]) & (True if gate.angle is None else turned[gate.angle])
            x[qubits] ^= change
            z[qubits] ^= change
    return float(left.mean())


def unrouted(circuit: Circuit) -> list[Placed]:
    """The circuit's gates, on a device that couples every pair of qubits."""
    index = iter(range(circuit.n_angles))
    return [
        Placed(gate.name, gate.qubits, None if gate.angle is None else next(index))
        for gate in circuit.gates(np.zeros(circuit.n_angles))
    ]


def _quarter_turns(circuit: Circuit, rng: np.random.Generator) -> Bools:
    """Which rotations are by π/2 on each path. The others are by 0."""
    if not isinstance(circuit, HubCircuit):
        return rng.random((circuit.n_angles, PATHS)) < 0.5
    factor = rng.integers(circuit.hub_states, size=PATHS) * (rng.random(PATHS) > MARKET_SHARE)
    return (np.arange(circuit.n_angles) % circuit.hub_states)[:, None] == factor
