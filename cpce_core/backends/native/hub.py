"""The hub circuit's state is a mixture of K product states, so any number of assets can be simulated."""

import numpy as np

from cpce_core.arrays import Floats
from cpce_core.backends.base import Vjp
from cpce_core.circuits import HubCircuit
from cpce_core.circuits.gates import flat_floats

BAND = 128
"""Rows of the upper triangle handled at once: little of the lower one is computed, and a band stays in cache."""


class HubState:
    """⟨X_i X_j⟩ = (1/K) Σ_z sin φ_iz sin φ_jz, and its gradient."""

    def __init__(self, circuit: HubCircuit) -> None:
        self._circuit = circuit
        n = circuit.assets
        self._pairs = len(circuit.observables)
        upper = np.arange(n) > np.arange(min(BAND, n))[:, None]
        products, weights = np.empty(upper.size), np.zeros(upper.shape)
        self._bands = []
        done = 0
        for top in range(0, n, BAND):
            rows, columns = min(BAND, n - top), n - top
            cells = upper[:rows, :columns].copy()
            pairs = slice(done, done := done + int(cells.sum()))
            scratch = products[: cells.size].reshape(cells.shape)
            self._bands.append((top, cells, pairs, scratch, weights[:rows, :columns]))

    def __call__(self, angles: Floats) -> tuple[Floats, Vjp]:
        circuit = self._circuit
        angles = flat_floats(angles, circuit.n_angles).reshape(circuit.assets, -1)
        sines, slopes = np.sin(angles), np.cos(angles) / circuit.hub_states
        shares = sines / circuit.hub_states
        values = np.empty(self._pairs)
        for top, cells, pairs, scratch, _ in self._bands:
            values[pairs] = np.matmul(shares[top : top + BAND], sines[top:].T, out=scratch)[cells]

        def vjp(weights: Floats) -> Floats:
            weights = flat_floats(weights, self._pairs, "weights")
            pull = np.zeros_like(sines)
            for top, cells, pairs, _, band in self._bands:
                band[cells] = weights[pairs]
                pull[top : top + BAND] += band @ sines[top:]
                pull[top:] += band.T @ sines[top : top + BAND]
            return (pull * slopes).ravel()

        return values, vjp
