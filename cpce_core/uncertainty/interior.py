"""Minimise ⟨C, W⟩ over valid matrices by an interior-point method: sure, but cubic in the unknown pairs.

The direction is that of C. Helmberg, F. Rendl, R. J. Vanderbei and H. Wolkowicz, "An interior-point method
for semidefinite programming", 1996, with S. Mehrotra's predictor and corrector (1992).
"""

from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.linalg import cho_factor, cho_solve, eigh

from cpce_core.arrays import Floats
from cpce_core.uncertainty.splitting import Progress, smallest_eigenvalue

MOST_STEPS = 60
MARGIN = 0.95
"""No step goes further than this share of the way to the boundary."""


class _Point(NamedTuple):
    """Or a step from one."""

    values: Floats
    """Of the unknown pairs."""
    matrix: Floats
    slacks: Floats
    """The distance of each bounded pair from its bound."""
    dual: Floats
    prices: Floats
    """The multipliers of the bounds."""

    def moved(self, step: "_Point") -> "_Point":
        primal = _length(self.matrix, step.matrix, self.slacks, step.slacks)
        dual = _length(self.dual, step.dual, self.prices, step.prices)
        lengths = (primal, primal, primal, dual, dual)
        return _Point(*(at + length * by for at, by, length in zip(self, step, lengths, strict=True)))

    @property
    def gap(self) -> float:
        products = np.vdot(self.matrix, self.dual) + self.slacks @ self.prices
        return float(products) / (len(self.matrix) + len(self.slacks))


class _Programme:
    def __init__(self, objective: Floats, start: Floats, lower: Floats, upper: Floats) -> None:
        self.objective, self.known = objective, np.where(lower == upper, start, 0.0)
        self.unknown = lower < upper
        self.pairs = np.nonzero(np.triu(self.unknown))
        limits = np.concatenate([lower[self.pairs], -upper[self.pairs]])
        each, bounded = sparse.eye_array(len(self.pairs[0])), np.isfinite(limits)
        # The bounds read: sides @ values ≥ limits.
        self.sides, self.limits = sparse.vstack([each, -each], "csr")[bounded], limits[bounded]

    def square(self, values: Floats) -> Floats:
        half = np.zeros_like(self.known)
        half[self.pairs] = values
        return half + half.T

    def first_point(self, start: Floats) -> _Point:
        """Centred, and inside the cones. Where `start` is on their edge, it is not yet feasible."""
        matrix = start + max(1e-3 - smallest_eigenvalue(start), 0.0) * np.eye(len(start))
        slacks = np.maximum(self.sides @ start[self.pairs] - self.limits, 0.05)
        reach = np.linalg.norm(self.objective @ matrix)
        return _Point(start[self.pairs], matrix, slacks, reach * np.linalg.inv(matrix), reach / slacks)

    def bound(self, point: _Point) -> float:
        """Weak duality, with the smallest eigenvalue paying for whatever the dual has not yet met."""
        rest = np.where(
            self.unknown, self.objective - self.square(self.sides.T @ point.prices) / 2, point.dual
        )
        fixed = np.vdot(self.objective - rest, self.known) + self.limits @ point.prices
        return float(fixed) + len(rest) * smallest_eigenvalue(rest)

    def advance(self, point: _Point) -> _Point:
        (rows, columns), sides, dual = self.pairs, self.sides, point.dual
        inverse = _symmetric(np.linalg.inv(point.matrix))
        crossed = dual[rows][:, columns] * inverse[columns][:, rows]
        system = crossed + crossed.T
        system += dual[rows][:, rows] * inverse[columns][:, columns]
        system += dual[columns][:, columns] * inverse[rows][:, rows]
        system[np.diag_indices_from(system)] *= 1 + 1e-14
        system[np.diag_indices_from(system)] += abs(sides).T @ (point.prices / point.slacks)
        factor = cho_factor(system.T, overwrite_a=True, check_finite=False)
        matrix_miss = self.known + self.square(point.values) - point.matrix
        slack_miss = sides @ point.values - self.limits - point.slacks

        def toward(dual_aim: Floats, price_aim: Floats) -> _Point:
            def duals(matrix_step: Floats, slack_step: Floats) -> tuple[Floats, Floats]:
                return (
                    _symmetric(dual_aim - dual @ matrix_step @ inverse),
                    price_aim - point.prices * slack_step / point.slacks,
                )

            still, prices = duals(matrix_miss, slack_miss)
            values = cho_solve(
                factor, 2 * (still - self.objective)[self.pairs] + sides.T @ prices, False, False
            )
            steps = self.square(values) + matrix_miss, sides @ values + slack_miss
            new_dual, new_prices = duals(*steps)
            return _Point(values, *steps, new_dual - dual, new_prices - point.prices)

        guess = toward(np.zeros_like(dual), np.zeros_like(point.prices))
        aim = point.gap * (point.moved(guess).gap / point.gap) ** 2
        dual_aim = (aim * np.eye(len(dual)) - guess.dual @ guess.matrix) @ inverse
        return point.moved(toward(dual_aim, (aim - guess.prices * guess.slacks) / point.slacks))


def follow_central_path(objective: Floats, start: Floats, lower: Floats, upper: Floats) -> Progress:
    """A cell is known where its two bounds are equal. Ends when rounding error allows no further step."""
    programme = _Programme(objective, start, lower, upper)
    point = programme.first_point(start)
    for _ in range(MOST_STEPS):
        try:
            point = programme.advance(point)
        except np.linalg.LinAlgError:
            return
        yield programme.bound(point), programme.known + programme.square(point.values)


def _symmetric(matrix: np.ndarray) -> Floats:
    return (matrix + matrix.T) / 2


def _length(matrix: Floats, matrix_step: Floats, vector: Floats, vector_step: Floats) -> float:
    fall = eigh(matrix_step, matrix, eigvals_only=True, subset_by_index=(0, 0), check_finite=False)[0]
    return MARGIN / max(-fall, -(vector_step / vector).min(initial=0.0), MARGIN)
