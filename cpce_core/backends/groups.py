"""Cutting a hub circuit into pieces for a small device.

Asset qubits touch only the hub, and leave its basis states as they are, so a group of assets run with the hub
alone has the same ⟨X_i X_j⟩ as in the whole circuit. The assets are cut into blocks of half a group, and
every two blocks are run together.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import combinations
from math import comb

import numpy as np

from cpce_core.circuits import Circuit, HubCircuit


@dataclass(frozen=True, eq=False)
class Piece:
    """A circuit to run, and where its angles and observables stand among those of the whole."""

    circuit: Circuit
    angles: np.ndarray | slice
    observables: np.ndarray | slice


def count_pieces(circuit: Circuit, most_qubits: int) -> int:
    if not isinstance(circuit, HubCircuit) or circuit.qubits <= most_qubits:
        return 1
    return comb(-(-circuit.assets // _block_size(circuit, most_qubits)), 2)


def largest_piece(circuit: Circuit, most_qubits: int) -> Circuit:
    if not isinstance(circuit, HubCircuit) or circuit.qubits <= most_qubits:
        return circuit
    return HubCircuit(2 * _block_size(circuit, most_qubits), circuit.hub_qubits)


def shapes(circuit: Circuit, most_qubits: int) -> list[Circuit]:
    """The different circuits among the pieces: groups with the last block are smaller if that is short."""
    largest = largest_piece(circuit, most_qubits)
    if largest is circuit or not isinstance(circuit, HubCircuit):
        return [circuit]
    size = _block_size(circuit, most_qubits)
    short = circuit.assets % size
    return [largest, HubCircuit(size + short, circuit.hub_qubits)] if short else [largest]


def pieces(circuit: Circuit, most_qubits: int) -> Iterator[Piece]:
    """Circuits that cover every observable. A pair within one block appears in several."""
    if not isinstance(circuit, HubCircuit) or circuit.qubits <= most_qubits:
        yield Piece(circuit, slice(None), slice(None))
        return
    n, states, size = circuit.assets, circuit.hub_states, _block_size(circuit, most_qubits)
    blocks = np.split(np.arange(n), range(size, n, size))
    for assets in map(np.concatenate, combinations(blocks, 2)):
        i, j = (assets[side] for side in np.triu_indices(len(assets), 1))
        yield Piece(
            HubCircuit(len(assets), circuit.hub_qubits),
            angles=(assets[:, None] * states + np.arange(states)).ravel(),
            observables=i * (2 * n - i - 1) // 2 + j - i - 1,
        )


def _block_size(circuit: HubCircuit, most_qubits: int) -> int:
    return (most_qubits - circuit.hub_qubits) // 2
