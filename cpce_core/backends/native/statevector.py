"""Exact values and adjoint gradients of ring and brickwork circuits."""

from collections.abc import Iterable
from itertools import combinations

import numpy as np

from cpce_core.arrays import Floats
from cpce_core.backends.native import kernel
from cpce_core.circuits import LayeredCircuit
from cpce_core.circuits.gates import flat_floats

BLOCK_QUBITS = 12
"""Sweeps below this qubit finish one block of the state, while it is in cache, before the next."""


class StateVector:
    """The buffers for one circuit, for use by one thread at a time."""

    def __init__(self, circuit: LayeredCircuit) -> None:
        self.circuit = circuit
        strings = circuit.observables
        # Idle qubits pad a tiny state to the size of one sweep.
        width = max(circuit.qubits, kernel.LOW_QUBITS)
        self._schedule = np.array(_schedule(_sweeps(width), 0, width), dtype=np.int64)
        self._tangents = np.zeros((circuit.layers, width))
        odd, even = (_cz_signs(circuit.entangled_pairs(layer), width) for layer in (1, 0))
        self._signs = np.packbits([odd < 0, even < 0], axis=1, bitorder="little")
        self._no_signs = np.zeros_like(self._signs)
        last = even if circuit.layers % 2 else odd
        # For a real state and an even string, ⟨Y…Y⟩ is ⟨X…X⟩ after a CZ on every pair of qubits.
        self._before = [last, last * _cz_signs(combinations(range(circuit.qubits), 2), width), None]
        self._quarter_turn = np.zeros((2, 1, width))
        self._quarter_turn[:, 0, : circuit.qubits] = [[-1.0], [1.0]]
        masks = (1 << strings.supports.astype(np.int64)).sum(axis=1)
        self._masks = [masks[strings.in_setting(s)].copy() for s in range(strings.settings)]
        self._state, self._adjoint, self._work, *self._turned = _buffers(3 + min(2, strings.settings), width)
        self._turned.append(self._state)
        self._unit = 2.0 ** (circuit.qubits / 2)
        self._current = False

    def __call__(self, angles: Floats):  # type: ignore[no-untyped-def]
        self.prepare(angles)
        strings = self.circuit.observables
        values = np.empty(len(strings))
        for setting in range(strings.settings):
            values[strings.in_setting(setting)] = self.parities(setting, self.probabilities(setting))
        return values, self.vjp

    def prepare(self, angles: Floats) -> None:
        circuit = self.circuit
        angles = flat_floats(angles, circuit.n_angles).reshape(circuit.layers, -1)
        self._tangents[:, : circuit.qubits] = np.tan(0.5 * angles)
        self._run()

    def _run(self) -> None:
        self._state.fill(0.0)
        self._state[0] = 1.0
        kernel.run_layers(self._state, self._tangents, self._signs, self._schedule, 0, self.circuit.layers)
        self._current = True

    def _turn(self, vector: Floats, back: int) -> None:
        kernel.run_layers(vector, self._quarter_turn[back], self._no_signs, self._schedule, 0, 1)

    def probabilities(self, setting: int) -> Floats:
        turned, before = self._turned[setting], self._before[setting]
        if before is not None:
            np.multiply(self._state, before, out=turned)
            self._turn(turned, 0)
        return np.square(turned, out=self._work)

    def parities(self, setting: int, distribution: Floats) -> Floats:
        self._turn(distribution, 0)
        return distribution[self._masks[setting]] * self._unit

    def vjp(self, weights: Floats) -> Floats:
        strings, work = self.circuit.observables, self._work
        weights = flat_floats(weights, len(strings), "weights") * self._unit
        if not self._current:
            self._run()
        self._adjoint.fill(0.0)
        for setting, masks in enumerate(self._masks):
            work.fill(0.0)
            work[masks] = weights[strings.in_setting(setting)]
            self._turn(work, 1)
            work *= self._turned[setting]
            before = self._before[setting]
            if before is not None:
                self._turn(work, 1)
                work *= before
            self._adjoint += work
        gradient = np.zeros_like(self._tangents)
        self._current = False
        kernel.undo_layers(
            self._state,
            self._adjoint,
            self._tangents,
            gradient,
            self._signs,
            self._schedule,
            0,
            len(gradient),
        )
        return gradient[:, : self.circuit.qubits].ravel()


def _sweeps(qubits: int) -> list[tuple[int, int]]:
    """(first qubit, width) of as few sweeps as turn every qubit, lowest first."""
    higher = np.arange(kernel.LOW_QUBITS, qubits)
    parts = np.array_split(higher, -(-len(higher) // kernel.WIDEST)) if len(higher) else []
    return [(0, kernel.LOW_QUBITS), *((int(part[0]), len(part)) for part in parts)]


def _schedule(sweeps: list[tuple[int, int]], offset: int, qubits: int) -> list[tuple[int, int, int, int]]:
    """Rows (first qubit, width, start, stop) for the 2^qubits amplitudes from `offset`, depth first."""

    def row(first: int, width: int) -> tuple[int, int, int, int]:
        group = width + (kernel.LANE_QUBITS if first else 0)
        return first, width, offset >> group, (offset + (1 << qubits)) >> group

    if qubits <= BLOCK_QUBITS:
        return [row(*sweep) for sweep in sweeps]
    first, width = sweeps[-1]
    blocks = (_schedule(sweeps[:-1], offset + (part << first), first) for part in range(1 << width))
    return [*(step for block in blocks for step in block), row(first, width)]


def _cz_signs(pairs: Iterable[tuple[int, int]], qubits: int) -> np.ndarray:
    """The diagonal of a set of CZ gates."""
    signs = np.ones(1 << qubits, dtype=np.int8)
    for pair in pairs:
        low, high = sorted(pair)
        signs.reshape(-1, 2, 1 << (high - low - 1), 2, 1 << low)[:, 1, :, 1] *= -1
    return signs


def _buffers(count: int, qubits: int) -> list[Floats]:
    """Vectors that start on cache lines, staggered so that equal indices fall in different cache sets."""
    stride = (1 << qubits) + 33 * kernel.LANES
    memory = np.zeros(count * stride + kernel.LANES)
    start = -memory.ctypes.data % 64 // 8
    return [memory[start + k * stride :][: 1 << qubits] for k in range(count)]
