"""The C-Estimator under the paper's own condition, Σ_j c_ij² x_ij² ≤ V_i on the trained values x.

V. P. Soloviev and B. Adhikari, "Quantum Learning of Classical Correlations with continuous-domain Pauli
Correlation Encoding", arXiv:2604.05637. The paper states the condition. The penalty that holds it is ours.
"""

from collections.abc import Callable
from functools import partial

import numpy as np

from cpce_core.arrays import Floats
from cpce_core.circuits import Circuit
from cpce_core.estimators.c_estimator import CEstimator
from cpce_core.estimators.model import Loss, Target

WARM_UP_ITERATIONS = 150
MOST_QUBITS_WARMED_UP = 5
"""At full rank, wider circuits gain nothing from a warm-up: the ring's reach limits them first."""
ROUNDING = 0.1
"""The width over which the warm-up rounds off the root's corner at zero, where rows would get stuck."""
SIGN_SOFTNESS = 0.04
"""At rank 1 a row of unit length is a sign, which has no slope. Training uses u / √(u² + this)."""


class PublishedCEstimator(CEstimator):
    """L_ij = c_ij x_ij below the diagonal, and L_ii = √(V_i − Σ_j L_ij²).

    In correlation units the condition says that each row u of L, left of the diagonal, has |u| ≤ 1. A longer
    row is penalised, and is shortened to 1, so that the matrix is valid for any values, sampled ones too.
    Below full rank, the rows after the first `rank` have no diagonal entry and are scaled to length 1.
    """

    def __init__(self, target: Target, circuit: Circuit, scale: Floats) -> None:
        super().__init__(target, circuit, scale, triangular=True)
        self._has_diagonal = np.arange(len(target)) < self.rank
        # Each row's penalty weighs as much as its entries do in the loss, whatever the asset's units.
        self._penalty_weights = target.weights.sum(axis=1) * self._has_diagonal

    def warm_up(self, rng: np.random.Generator) -> tuple[Loss, int] | None:
        if self._has_diagonal.all() and self.circuit.qubits > MOST_QUBITS_WARMED_UP:
            return None
        return partial(self._loss, self._relaxed_factor), WARM_UP_ITERATIONS

    def loss(self, point: Floats, values: Floats) -> tuple[float, Floats, Floats | float]:
        softness = SIGN_SOFTNESS if self.rank == 1 else 0.0
        return self._loss(partial(self._exact_factor, softness=softness), point, values)

    def factor(self, values: Floats) -> Floats:
        return self._exact_factor(self._rows(values))[0]

    def _rows(self, values: Floats) -> Floats:
        rows = np.zeros_like(self.scale)
        rows[self.cells] = values
        return rows * self.scale

    def _loss(
        self,
        to_factor: Callable[[Floats], tuple[Floats, Callable[[Floats], Floats]]],
        point: Floats,
        values: Floats,
    ) -> tuple[float, Floats, float]:
        rows = self._rows(values)
        factor, pull_back = to_factor(rows)
        error = factor @ factor.T - self.target.values
        weighted = self.target.weights * error
        excess = np.maximum((rows**2).sum(axis=1) - 1, 0.0)
        penalty = self._penalty_weights * excess
        slope = pull_back(2 * weighted @ factor) + 4 * penalty[:, None] * rows
        return float(np.vdot(weighted, error) / 2 + penalty @ excess), (slope * self.scale)[self.cells], 0.0

    def _exact_factor(self, rows: Floats, softness: float = 0.0) -> tuple[Floats, Callable[[Floats], Floats]]:
        """L, and the function that takes slopes in L back to slopes in `rows`."""
        # A row of zeros has no direction to be scaled along, so it gets that of the first column.
        rows = rows.copy()
        rows[~self._has_diagonal & (np.abs(rows).max(axis=1) < 1e-100), 0] = 1e-50
        squares = (rows**2).sum(axis=1)
        scaled = ~self._has_diagonal | (squares >= 1)
        length = np.where(scaled, np.sqrt(squares + softness), 1.0)[:, None]
        lower, root = rows / length, np.sqrt(np.where(scaled, 0.0, 1 - squares))

        def pull_back(slope: Floats) -> Floats:
            along = (slope * lower).sum(axis=1) * scaled
            along[: self.rank] += np.divide(
                slope.diagonal(), root[: self.rank], out=np.zeros(self.rank), where=~scaled[: self.rank]
            )
            return (slope - along[:, None] * lower) / length

        return lower + root[:, None] * np.eye(*rows.shape), pull_back

    def _relaxed_factor(self, rows: Floats) -> tuple[Floats, Callable[[Floats], Floats]]:
        """No row is scaled, and √max(s, 0) becomes the smooth √((s + √(s² + ROUNDING²)) / 2)."""
        head = rows[: self.rank]
        spare = 1 - (head**2).sum(axis=1)
        hypotenuse = np.hypot(spare, ROUNDING)
        root = np.sqrt((spare + hypotenuse) / 2)

        def pull_back(slope: Floats) -> Floats:
            by_head = slope[: self.rank] - (slope.diagonal() * root / hypotenuse)[:, None] * head
            return np.vstack([by_head, slope[self.rank :]])

        return rows + np.eye(*rows.shape) * root, pull_back
