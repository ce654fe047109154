"""The C-Estimator: the circuit holds a factor L of the matrix, so Σ̂ = LLᵀ is valid by construction."""

from collections.abc import Callable
from functools import cached_property

import numpy as np

from cpce_core.arrays import Bools, Floats
from cpce_core.circuits import Circuit
from cpce_core.estimators.model import Loss, Model, Positions, Target
from cpce_core.estimators.ridge import ridge_penalty

PullBack = Callable[[Floats, Floats], Floats]
AGAINST_NEGATIVE = 5.0
"""Beside the market, factors are mostly sectors, which an asset is in or not: negative loadings cost more."""


def free_cells(n: int, rank: int, triangular: bool) -> Bools:
    """The entries of the n × rank factor that the circuit supplies."""
    return np.tri(n, rank, -1, dtype=bool) if triangular else np.ones((n, rank), dtype=bool)


class CEstimator(Model):
    """Row i of the factor comes from u_i = scale_i ∘ values, where `scale` is c_ij / σ_i.

    Triangular: the Cholesky factor's first `rank` columns, with the later rows scaled to unit length.
    Otherwise: loadings B of Σ̂ = BBᵀ + D, the first of them on the market. Then c carries each
    asset's common sign, so that the circuit learns the same state however the assets are quoted.
    """

    def __init__(
        self, target: Target, circuit: Circuit, scale: Floats, *, triangular: bool, ridge: float = 0.0
    ) -> None:
        self.target, self.circuit, self.triangular, self.ridge = target, circuit, triangular, ridge
        self.rank = scale.shape[1]
        self._free = free_cells(len(target), self.rank, triangular)
        self._signs = np.ones((len(target), 1)) if triangular else target.signs[:, None]
        scale = scale if triangular else np.abs(scale) * self._signs
        self.scale = scale * self._free
        self._scale = scale[self._free]
        self._within_bound = bool(((self.scale**2).sum(axis=1) <= 1 + 1e-9).all())

    @cached_property
    def cells(self) -> Positions:
        rows, columns = np.nonzero(self._free)
        return rows, columns

    def neutral_values(self, rng: np.random.Generator) -> Floats:
        """Values at which every pair has about the mean known correlation."""
        raw = 0.15 / np.sqrt(self.rank) * np.abs(rng.standard_normal(self.scale.shape))
        raw[:, 0] = np.arcsin(self.target.market)
        return (raw * self._signs)[self._free] / self._scale

    def warm_up(self, rng: np.random.Generator) -> tuple[Loss, int] | None:
        if self._within_bound or not self._scale.all():
            return None
        if self.triangular:
            return (self._relaxed_loss, 150) if self.rank < len(self.target) else None
        neutral, weights = self.neutral_values(rng), self._scale**2

        def distance(point: Floats, values: Floats) -> tuple[float, Floats, float]:
            slope = weights * (values - neutral)
            return float(slope @ (values - neutral)), 2 * slope, 0.0

        return distance, 5

    def _relaxed_loss(self, point: Floats, values: Floats) -> tuple[float, Floats, float]:
        """Rows of any length. Held to unit length they get trapped, as they cannot pass through zero."""
        raw = self._raw(values)
        head, diagonal, pull_head = _onto_sphere(raw[: self.rank])
        factor = np.vstack([head + np.diag(diagonal), raw[self.rank :]])
        error = (factor @ factor.T - self.target.values) * self.target.known
        slope = 2 * error @ factor
        slope[: self.rank] = pull_head(slope[: self.rank], slope.diagonal())
        return float(np.vdot(error, error)) / 2, slope[self._free] * self._scale, 0.0

    def loss(self, point: Floats, values: Floats) -> tuple[float, Floats, Floats | float]:
        factor, pull_back = self._factor(values, training=True)
        error = factor @ factor.T - self.target.values
        weighted = self.target.weights * error
        loss, slope = float(np.vdot(weighted, error)) / 2, 2 * (weighted @ factor)
        if self.ridge and self.rank > 1:
            common = factor * self._signs
            penalty, by_market, by_others = ridge_penalty(common[:, 0], common[:, 1:])
            negative = np.minimum(common[:, 1:], 0.0)
            loss += self.ridge * (penalty + AGAINST_NEGATIVE * float(np.vdot(negative, negative)))
            by_loading = np.column_stack([by_market, by_others + 2 * AGAINST_NEGATIVE * negative])
            slope += self.ridge * self._signs * by_loading
        return loss, pull_back(slope)[self._free] * self._scale, 0.0

    def factor(self, values: Floats) -> Floats:
        return self._factor(values, training=False)[0]

    def matrix(self, point: Floats, values: Floats) -> Floats:
        factor = self.factor(values)
        matrix = factor @ factor.T
        np.fill_diagonal(matrix, 1.0)
        return matrix

    def c(self, point: Floats) -> Floats:
        return self.scale * self.target.volatility[:, None]

    def _raw(self, values: Floats) -> Floats:
        raw = np.zeros_like(self.scale)
        raw[self._free] = self._scale * values
        return raw

    def _factor(self, values: Floats, training: bool) -> tuple[Floats, Callable[[Floats], Floats]]:
        raw = self._raw(values)
        into_ball = _as_they_are if self._within_bound else _onto_sphere
        if not self.triangular:
            rows, rest, pull_rows = into_ball(raw)
            return rows, lambda slope: pull_rows(slope, np.zeros_like(rest))
        rank = self.rank
        head, diagonal, pull_head = into_ball(raw[:rank])
        # A unit row of one entry is a sign, which has no slope: train it softened.
        softness = float(self._scale.mean()) ** 2 / 100 if training and rank == 1 else 0.0
        tail, pull_tail = _unit_rows(raw[rank:], softness)

        def pull_back(slope: Floats) -> Floats:
            return np.vstack([pull_head(slope[:rank], slope.diagonal()), pull_tail(slope[rank:])])

        return np.vstack([head + np.diag(diagonal), tail]), pull_back


def _as_they_are(raw: Floats) -> tuple[Floats, Floats, PullBack]:
    """As published: the row bound keeps √(1 − |u|²) real."""
    rest = np.sqrt(np.maximum(1 - (raw**2).sum(axis=1), 0.0))
    return raw, rest, lambda by_row, by_rest: by_row - (by_rest / np.maximum(rest, 1e-8))[:, None] * raw


def _onto_sphere(raw: Floats) -> tuple[Floats, Floats, PullBack]:
    """u·sin|u|/|u| and cos|u|: a unit vector for every u."""
    length = np.sqrt(np.einsum("ij,ij->i", raw, raw) + 1e-18)
    shrink, rest = np.sin(length) / length, np.cos(length)

    def pull_back(by_row: Floats, by_rest: Floats) -> Floats:
        along = np.einsum("ij,ij->i", by_row, raw) * (rest - shrink) / length**2 - by_rest * shrink
        return shrink[:, None] * by_row + along[:, None] * raw

    return shrink[:, None] * raw, rest, pull_back


def _unit_rows(raw: Floats, softness: float) -> tuple[Floats, Callable[[Floats], Floats]]:
    raw = raw.copy()
    raw[np.abs(raw).max(axis=1) < 1e-100, 0] = 1e-50
    length = np.sqrt((raw**2).sum(axis=1, keepdims=True) + softness)
    unit = raw / length
    return unit, lambda slope: (slope - unit * (slope * unit).sum(axis=1, keepdims=True)) / length
