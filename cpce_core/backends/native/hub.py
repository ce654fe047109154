"""The hub circuit's state is a mixture of K product states, so any number of assets can be simulated."""

import numpy as np

from cpce_core.arrays import Floats
from cpce_core.backends.base import ShouldStop, Vjp, raise_if_stopped
from cpce_core.circuits import HubCircuit
from cpce_core.circuits.gates import flat_floats

BAND = 128
"""Rows of the upper triangle handled at once, so that little of the lower one is computed."""
OUTCOMES_AT_ONCE = 2**22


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

    def evaluate(self, angles: Floats) -> tuple[Floats, Vjp]:
        circuit = self._circuit
        angles = flat_floats(angles, circuit.n_angles).reshape(circuit.assets, -1)
        # One tangent gives both sine and cosine, and numpy vectorises it where it does not them.
        tangents = np.tan(0.5 * angles)
        one_plus_cosines = 2.0 / (1.0 + tangents * tangents)
        sines = tangents * one_plus_cosines
        shares = sines / circuit.hub_states
        values = np.empty(self._pairs)
        for top, cells, pairs, scratch, _ in self._bands:
            values[pairs] = np.matmul(shares[top : top + BAND], sines[top:].T, out=scratch)[cells]

        def vjp(weights: Floats) -> Floats:
            weights = flat_floats(weights, self._pairs, "weights")
            pull = np.zeros_like(sines)
            for top, cells, pairs, _, band in self._bands:
                band[cells] = weights[pairs]
                pull[top : top + BAND] += band @ shares[top:]
                pull[top:] += band.T @ shares[top : top + BAND]
            return (pull * (one_plus_cosines - 1.0)).ravel()

        return values, vjp

    def sample(self, angles: Floats, shots: int, rng: np.random.Generator, should_stop: ShouldStop) -> Floats:
        """Each pair's sum of ±1 outcomes. Once a shot has drawn the hub's state, assets are independent."""
        n = self._circuit.assets
        chance_of_plus = (1.0 + np.sin(angles).reshape(n, -1).T) / 2
        totals = np.zeros((n, n))
        batch = max(1, OUTCOMES_AT_ONCE // n)
        for done in range(0, shots, batch):
            raise_if_stopped(should_stop)
            states = rng.integers(self._circuit.hub_states, size=min(batch, shots - done))
            plus = rng.random((len(states), n)) < chance_of_plus[states]
            # Single precision is exact for sums this small, and twice as fast.
            outcomes = plus.astype(np.float32) * 2 - 1
            totals += outcomes.T @ outcomes
        return totals[~np.tri(n, dtype=bool)]
