"""Exact values, adjoint gradients and samples of ring and brickwork circuits.

The strings of one basis are the Walsh-Hadamard transform of the probabilities in that basis. A layer of
RY(−π/2) turns the X basis into the computational one, and is also that transform, up to a factor and the sign
of odd strings. For a real state and an even string, ⟨Y…Y⟩ is ⟨X…X⟩ after a CZ on every pair of qubits. So
the whole readout stays real, and runs on the same kernel as the circuit.

The gradient is the adjoint method of T. Jones and J. Gacon, "Efficient calculation of gradients in classical
simulations of variational quantum algorithms", arXiv:2009.02823 (2020).
"""

from collections.abc import Callable, Iterable
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from itertools import product

import numpy as np

from cpce_core.arrays import Floats
from cpce_core.backends.base import ShouldStop, Vjp, raise_if_stopped
from cpce_core.backends.native import kernel
from cpce_core.backends.native.schedule import layer_schedule, split_in_two
from cpce_core.circuits import LayeredCircuit
from cpce_core.circuits.gates import flat_floats

THREADED_QUBITS = 19
"""From here a layer takes long enough to repay handing half of it to a second thread."""


class StateVector:
    """The buffers for one circuit, for use by one thread at a time."""

    def __init__(self, circuit: LayeredCircuit) -> None:
        self._circuit = circuit
        strings, qubits = circuit.observables, circuit.qubits
        # Idle qubits pad a tiny state to the size of one sweep.
        width = max(qubits, kernel.LOW_QUBITS)
        self._size = 1 << width
        self._vectors = _staggered(5, self._size)
        self._tangents = np.zeros((circuit.layers, width))
        self._in_use = self._tangents[:, :qubits]
        self._unwound = True

        even, odd = (_cz_signs(circuit.entangled_pairs(layer), width) for layer in (0, 1))
        self._signs = np.packbits([odd < 0, even < 0], axis=1, bitorder="little")
        last = even if circuit.layers % 2 else odd
        ones = np.bitwise_count(np.arange(self._size, dtype=np.uint32))
        # A CZ on every pair flips the sign comb(ones, 2) times, which is odd when bit 1 of `ones` is set.
        before_x_and_y = np.stack([last, np.where(ones & 2, -last, last)])
        self._quarter_turns = np.zeros((2, width))
        self._quarter_turns[:, :qubits] = [[-1.0], [1.0]]  # tan(∓π/4): there, and back
        self._no_signs = np.zeros_like(self._signs)
        self._masks = (1 << strings.supports.astype(np.int64)).sum(axis=1)
        self._unit = 2.0 ** (qubits / 2)
        letters = len(strings.letters)
        readout = before_x_and_y, self._quarter_turns, self._no_signs, self._masks, letters, self._unit

        self._schedule = layer_schedule(width)
        self._stages = split_in_two(self._schedule) if width >= THREADED_QUBITS else []
        # One compiled call does everything, unless the layers are left to two threads.
        layers = self._tangents[:0] if self._stages else self._tangents
        self._plan = self._vectors, layers, self._signs, self._schedule, readout

    def evaluate(self, angles: Floats) -> tuple[Floats, Vjp]:
        halves = 0.5 * flat_floats(angles, self._in_use.size)
        self._in_use[:] = np.tan(halves).reshape(self._in_use.shape)
        return self._values(), self._vjp

    def sample(self, angles: Floats, shots: int, rng: np.random.Generator, should_stop: ShouldStop) -> Floats:
        """Each string's sum of ±1 outcomes, from one draw of `shots` outcomes in each basis."""
        raise_if_stopped(should_stop)
        self.evaluate(angles)
        strings, outcomes = self._circuit.observables, 1 << self._circuit.qubits
        counts, totals = self._vectors[kernel.WORK], np.empty(len(strings))
        for setting in range(strings.settings):
            raise_if_stopped(should_stop)
            chances = self._vectors[kernel.IN_BASIS[setting], :outcomes] ** 2
            counts[:outcomes] = rng.multinomial(shots, chances / chances.sum())
            kernel.run_layers(counts, self._quarter_turns, self._no_signs, self._schedule, 0, 1)
            chosen = strings.in_setting(setting)
            totals[chosen] = np.rint(self._unit * counts[self._masks[chosen]])
        return totals

    def _values(self) -> Floats:
        if self._stages:
            self._run_on_two_threads()
        values = np.empty(len(self._masks))
        kernel.expectations(*self._plan, values)
        self._unwound = False
        return values

    def _vjp(self, weights: Floats) -> Floats:
        # Copied, because a read-only array would be a new type for numba to compile.
        weights = flat_floats(weights, len(self._masks), "weights").copy()
        if self._unwound:
            self._values()  # An earlier gradient has unwound the state.
        self._unwound = True
        gradient = np.zeros(self._tangents.shape)
        kernel.pull_back(*self._plan, weights, gradient)
        if self._stages:
            gradient = self._undo_on_two_threads()
        return gradient[:, : self._in_use.shape[1]].ravel()

    def _run_on_two_threads(self) -> None:
        state = self._vectors[kernel.STATE]
        state.fill(0.0)
        state[0] = 1.0
        run = partial(kernel.run_layers, state, self._tangents, self._signs)
        _in_step(run, run, range(len(self._tangents)), self._stages)

    def _undo_on_two_threads(self) -> Floats:
        state, adjoint = self._vectors[kernel.STATE], self._vectors[kernel.ADJOINT]
        halves = np.zeros((2, *self._tangents.shape))
        ours, theirs = (
            partial(kernel.undo_layers, state, adjoint, self._tangents, half, self._signs) for half in halves
        )
        _in_step(ours, theirs, reversed(range(len(self._tangents))), self._stages[::-1])
        return halves.sum(axis=0)


def _in_step(
    ours: Callable[..., None],
    theirs: Callable[..., None],
    layers: Iterable[int],
    stages: list[tuple[np.ndarray, np.ndarray]],
) -> None:
    """Run each stage of each layer half here and half on a helper thread.

    The thread is our own, because numba's default pool aborts the process if two fits use it at once.
    """
    with ThreadPoolExecutor(1) as helper:
        for layer, (first, second) in product(layers, stages):
            other_half = helper.submit(theirs, second, layer, layer + 1)
            ours(first, layer, layer + 1)
            other_half.result()


def _cz_signs(pairs: Iterable[tuple[int, int]], qubits: int) -> np.ndarray:
    """The diagonal of a set of CZ gates."""
    signs = np.ones(1 << qubits, dtype=np.int8)
    for low, high in map(sorted, pairs):
        signs.reshape(-1, 2, 1 << (high - low - 1), 2, 1 << low)[:, 1, :, 1] *= -1
    return signs


def _staggered(rows: int, size: int) -> Floats:
    """Rows that start on cache lines, padded so that equal indices fall in different cache sets."""
    stride = size + 33 * kernel.LANES
    memory = np.zeros(rows * stride + kernel.LANES)
    start = -memory.ctypes.data % 64 // memory.itemsize
    return memory[start : start + rows * stride].reshape(rows, stride)
