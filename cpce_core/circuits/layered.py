"""The ring and brickwork ansatzes: layers of RY on every qubit, then CZ between neighbours."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from cpce_core.arrays import Floats
from cpce_core.circuits.gates import Gate, flat_floats
from cpce_core.circuits.pauli import PauliStrings
from cpce_core.errors import InputError


@dataclass(frozen=True)
class LayeredCircuit:
    """Layers of RY on every qubit, then CZ between neighbours. Angles are the flat (layers, qubits) array.

    Parameters
    ----------
    ansatz : {"ring", "brickwork"}
        "ring" entangles every neighbouring pair in each layer; "brickwork" the even and odd pairs in turn.
    layers : int
        One or more.
    observables : PauliStrings
        What is read from the circuit. They also set the number of qubits.

    Examples
    --------
    >>> from cpce_core.circuits import LayeredCircuit, xx_pairs
    >>> LayeredCircuit("ring", layers=3, observables=xx_pairs(4)).gate_counts
    {'ry': 12, 'cz': 12}
    """

    ansatz: str
    layers: int
    observables: PauliStrings

    def __post_init__(self) -> None:
        if self.ansatz not in ("ring", "brickwork"):
            raise InputError(f'A layered ansatz is "ring" or "brickwork", not {self.ansatz!r}.')
        if self.layers < 1:
            raise InputError(f"A circuit needs at least one layer, not {self.layers}.", option="layers")

    @property
    def qubits(self) -> int:
        return self.observables.qubits

    @property
    def n_angles(self) -> int:
        return self.layers * self.qubits

    @property
    def gate_counts(self) -> dict[str, int]:
        even, odd = len(self.entangled_pairs(0)), len(self.entangled_pairs(1))
        counts = {"ry": self.n_angles, "cz": even * ((self.layers + 1) // 2) + odd * (self.layers // 2)}
        return {name: count for name, count in counts.items() if count}

    @cached_property
    def depth(self) -> int:
        """The longest chain of gates that must wait for one another."""
        rounds = [[np.array(pairs).T for pairs in self._rounds(parity)] for parity in (0, 1)]
        busy_until = np.zeros(self.qubits, dtype=np.int64)
        for layer in range(self.layers):
            busy_until += 1
            for left, right in rounds[layer % 2]:
                busy_until[left] = busy_until[right] = np.maximum(busy_until[left], busy_until[right]) + 1
        return int(busy_until.max())

    def entangled_pairs(self, layer: int) -> list[tuple[int, int]]:
        """The CZ gates that end a layer. They repeat every two layers."""
        return [pair for pairs in self._rounds(layer % 2) for pair in pairs]

    def gates(self, angles: Floats) -> Iterator[Gate]:
        entanglers = [[Gate("cz", pair) for pair in self.entangled_pairs(parity)] for parity in (0, 1)]
        for layer, row in enumerate(flat_floats(angles, self.n_angles).reshape(self.layers, -1)):
            for qubit, angle in enumerate(row.tolist()):
                yield Gate("ry", (qubit,), angle)
            yield from entanglers[layer % 2]

    def _rounds(self, parity: int) -> list[list[tuple[int, int]]]:
        """A layer's CZ gates, in sets that share no qubit."""
        n = self.qubits
        if n <= 2:
            # Closing a ring of two would repeat its CZ, which cancels it.
            return [[(0, 1)]] if n == 2 else []
        even = [(q, q + 1) for q in range(0, n - 1, 2)]
        odd = [(q, (q + 1) % n) for q in range(1, n, 2)]
        closing = [(n - 1, 0)] if n % 2 else []
        brickwork = [odd] if parity else [even, closing]
        return [pairs for pairs in ([even, odd, closing] if self.ansatz == "ring" else brickwork) if pairs]
