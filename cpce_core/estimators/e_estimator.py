"""The E-Estimator: a qubit for each asset, and Σ̂_ij = c_ij ⟨X_i X_j⟩."""

from functools import cached_property

import numpy as np

from cpce_core.arrays import Floats
from cpce_core.circuits import Circuit, HubCircuit
from cpce_core.estimators.model import Model, Positions, Target
from cpce_core.estimators.ridge import ridge_penalty


class EEstimator(Model):
    """`scale` is c in correlation units: c_ij / (σ_i σ_j)."""

    def __init__(self, target: Target, circuit: Circuit, scale: Floats) -> None:
        self.target, self.circuit, self.scale = target, circuit, scale
        self._scale, self._values, self._weights = (
            square[self.cells] for square in (scale, target.values, target.weights)
        )

    @cached_property
    def cells(self) -> Positions:
        rows, columns = np.triu_indices(len(self.target), 1)
        return rows, columns

    def loss(self, point: Floats, values: Floats) -> tuple[float, Floats, Floats | float]:
        loss, slope = self._misfit(self._scale * values)
        slope *= self._scale
        return loss, slope, 0.0

    def matrix(self, point: Floats, values: Floats) -> Floats:
        upper = np.zeros_like(self.scale)
        upper[self.cells] = values
        matrix = (upper + upper.T) * self._scale_at(point)
        np.fill_diagonal(matrix, 1.0)
        return matrix

    def c(self, point: Floats) -> Floats:
        c = self._scale_at(point) * np.outer(self.target.volatility, self.target.volatility)
        np.fill_diagonal(c, 0.0)
        return c

    def _scale_at(self, point: Floats) -> Floats:
        return self.scale

    def _misfit(self, estimate: Floats) -> tuple[float, Floats]:
        error = estimate - self._values
        slope = self._weights * error
        loss = float(slope @ error)
        slope *= 2
        return loss, slope


class HubEstimator(EEstimator):
    """On the hub ansatz E is a factor model, with sin φ_iz for loadings.

    A rank short of a power of two is met exactly by giving the spare hub states repeated angles.
    The trained point is in the target's common signs; an asset quoted the other way has its angles negated.
    """

    def __init__(self, target: Target, scale: Floats, rank: int, ridge: float) -> None:
        circuit = HubCircuit(len(target), (rank - 1).bit_length())
        super().__init__(target, circuit, scale)
        self.rank, self.states, self.ridge = rank, circuit.hub_states, ridge
        # Loadings are in units of c, and the ridge is in units of correlation.
        self._strength = ridge * float(np.abs(self._scale).mean())

    def start(self, rng: np.random.Generator) -> Floats:
        return np.arcsin(self.target.market) + 0.2 * rng.standard_normal(len(self.target) * self.rank)

    def angles(self, point: Floats) -> Floats:
        return (self._by_state(point) * self.target.signs[:, None]).ravel()

    def pull_back(self, slopes: Floats) -> Floats:
        return self._by_rank(slopes.reshape(-1, self.states) * self.target.signs[:, None])

    def _by_state(self, point: Floats) -> Floats:
        rows = point.reshape(-1, self.rank)
        return rows if self.rank == self.states else rows[:, np.arange(self.states) % self.rank]

    def _by_rank(self, slopes: Floats) -> Floats:
        if self.rank == self.states:
            return slopes.ravel()
        merged = slopes[:, : self.rank].copy()
        merged[:, : self.states - self.rank] += slopes[:, self.rank :]
        return merged.ravel()

    def loss(self, point: Floats, values: Floats) -> tuple[float, Floats, Floats | float]:
        loss, slope, _ = super().loss(point, values)
        if not self.ridge:
            return loss, slope, 0.0
        angles = self._by_state(point)
        sines, root = np.sin(angles), self.states**0.5
        market = sines.sum(axis=1) / self.states
        penalty, by_market, by_spread = ridge_penalty(market, (sines - market[:, None]) / root)
        # The rows of by_spread sum to zero, as the spreads' do, so it has no part along the market.
        by_sine = by_spread / root + by_market[:, None] / self.states
        direct = self._strength * by_sine * np.cos(angles)
        return loss + self._strength * penalty, slope, self._by_rank(direct)


class ExactRankHubEstimator(HubEstimator):
    """No specific risk: c_ij = σ_i σ_j / (g_i g_j), where g_i is the length of asset i's loadings."""

    def __init__(self, target: Target, rank: int) -> None:
        super().__init__(target, np.ones((len(target), len(target))), rank, 0.0)

    def loss(self, point: Floats, values: Floats) -> tuple[float, Floats, Floats | float]:
        if self.rank == 1:
            # Only signs are left after scaling, and they have no slope: learn them unscaled.
            return super().loss(point, values)
        rows, columns = self.cells
        scale = self._scale_at(point)[self.cells]
        loss, slope = self._misfit(scale * values)
        share, n = slope * scale * values, len(self.target)
        by_square = -(np.bincount(rows, share, n) + np.bincount(columns, share, n)) / self._squares(point) / 2
        direct = by_square[:, None] * np.sin(2 * self.angles(point)).reshape(n, -1) / self.states
        return loss, slope * scale, self.pull_back(direct.ravel())

    def _squares(self, point: Floats) -> Floats:
        return np.maximum((np.sin(self.angles(point)).reshape(-1, self.states) ** 2).mean(axis=1), 1e-100)

    def _scale_at(self, point: Floats) -> Floats:
        inverse = self._squares(point) ** -0.5
        return np.outer(inverse, inverse)
