"""The hub ansatz: a few qubits in uniform superposition steer one rotation on each asset's qubit."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from cpce_core.arrays import Floats
from cpce_core.circuits.gates import Gate, flat_floats
from cpce_core.circuits.pauli import PauliStrings, xx_pairs
from cpce_core.errors import InputError

MOST_HUB_QUBITS = 30


@dataclass(frozen=True)
class HubCircuit:
    """A factor model as a circuit: each of the hub's K basis states is one equally likely scenario.

    In hub state z, asset qubit i is turned by RY(φ_iz), so ⟨X_i X_j⟩ = (1/K) Σ_z sin φ_iz sin φ_jz.
    Angles are the flat (assets, K) array of φ. Qubit i is asset i, and qubit `assets + b` is bit b of z.

    Parameters
    ----------
    assets : int
        The number of assets, each with a qubit of its own.
    hub_qubits : int
        From 0 to 30. K = 2^hub_qubits bounds the rank of the model.

    References
    ----------
    The gates of a uniformly controlled rotation are from M. Möttönen, J. J. Vartiainen, V. Bergholm and
    M. M. Salomaa, "Transformation of quantum states using uniformly controlled rotations", Quantum
    Information and Computation 5, 467 (2005).

    Examples
    --------
    >>> from cpce_core.circuits import HubCircuit
    >>> circuit = HubCircuit(assets=6, hub_qubits=2)
    >>> circuit.qubits, circuit.gate_counts
    (8, {'h': 2, 'ry': 24, 'cz': 24})
    """

    assets: int
    hub_qubits: int

    def __post_init__(self) -> None:
        if self.assets < 1 or not 0 <= self.hub_qubits <= MOST_HUB_QUBITS:
            raise InputError(
                f"A hub circuit needs one or more assets and 0 to {MOST_HUB_QUBITS} hub qubits, "
                f"not {self.assets} and {self.hub_qubits}."
            )

    @property
    def ansatz(self) -> str:
        return "hub"

    @property
    def hub_states(self) -> int:
        """K, which bounds the rank of the model."""
        return 1 << self.hub_qubits

    @property
    def qubits(self) -> int:
        return self.assets + self.hub_qubits

    @property
    def n_angles(self) -> int:
        return self.assets * self.hub_states

    @cached_property
    def observables(self) -> PauliStrings:
        return xx_pairs(self.assets)

    @property
    def gate_counts(self) -> dict[str, int]:
        if not self.hub_qubits:
            return {"ry": self.n_angles}
        return {"h": self.hub_qubits, "ry": self.n_angles, "cz": self.n_angles}

    @property
    def depth(self) -> int:
        """The longest chain of gates that must wait for one another."""
        if not self.hub_qubits:
            return 1
        # The assets take turns with hub qubit 0. Each needs it from its first CZ to its last but one,
        # or to its last if there is no other hub qubit.
        turn = max(3, 2 * self.hub_states - 3)
        return 2 * self.hub_states + (self.assets - 1) * turn

    def gate_angles(self, angles: Floats) -> Floats:
        """The angles θ of the RY gates, in circuit order, that give the rotations φ."""
        return (self._by_asset(angles) @ self._signs().T).ravel() / self.hub_states

    def angles_from_gates(self, gate_angles: Floats) -> Floats:
        """The inverse of `gate_angles`."""
        return (self._by_asset(gate_angles) @ self._signs()).ravel()

    def gradient_from_gates(self, slopes: Floats) -> Floats:
        """The chain rule from slopes in θ to slopes in φ: the transpose of `gate_angles`."""
        return self.angles_from_gates(slopes) / self.hub_states

    def gates(self, angles: Floats) -> Iterator[Gate]:
        """The Gray-code decomposition of each asset's uniformly controlled rotation."""
        thetas = self._by_asset(self.gate_angles(angles))
        gray = self._gray_code()
        controls = [self.assets + int(flip).bit_length() - 1 for flip in gray ^ np.roll(gray, -1)]
        for qubit in range(self.assets, self.qubits):
            yield Gate("h", (qubit,))
        for asset, row in enumerate(thetas):
            for theta, control in zip(row.tolist(), controls, strict=True):
                yield Gate("ry", (asset,), theta)
                if self.hub_qubits:
                    yield Gate("cz", (control, asset))

    def _by_asset(self, angles: Floats) -> Floats:
        return flat_floats(angles, self.n_angles).reshape(self.assets, -1)

    def _gray_code(self) -> np.ndarray:
        steps = np.arange(self.hub_states)
        return steps ^ (steps >> 1)

    def _signs(self) -> Floats:
        """Z·RY(θ)·Z = RY(−θ), so in hub state z gate g turns by (−1)^(z·gray(g)) θ_g."""
        overlap = self._gray_code()[:, None] & np.arange(self.hub_states)
        return 1.0 - 2.0 * (np.bitwise_count(overlap) & 1)
