"""The least and greatest ⟨C, W⟩ over the valid correlation matrices W that keep what is known.

With C = wwᵀ this is the worst-case risk of M. S. Lobo and S. Boyd, "The worst-case risk of a portfolio",
2000. Every bound is proved by duality, so stopping early can only leave the range too wide.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from math import log

import numpy as np

from cpce_core.arrays import Bools, Floats
from cpce_core.classical.chordal import find_cliques
from cpce_core.parallel import single_blas_thread
from cpce_core.uncertainty.interior import follow_central_path
from cpce_core.uncertainty.splitting import Innovations, Progress, smallest_eigenvalue, split_by_cells

TOLERANCE, TIGHT = 2e-4, 2e-3
"""The relative gap between a bound and its matrix that is sought, and that still counts as attained."""
ROUNDING = 2e-11
"""How far below zero an eigenvalue may lie."""
FEW_PAIRS, MOST_PAIRS = 900, 1800
"""The interior-point method goes first with few unknown pairs, and finishes the work up to the most."""
MOST_BASIS_CELLS = 5e7


@dataclass(frozen=True, eq=False)
class Extreme:
    bound: float
    """No valid matrix goes beyond it."""
    attained: float
    """The value at `matrix`. The true extreme lies between this and `bound`."""
    matrix: Floats
    """Valid, with the known cells and within the bounds."""
    tight: bool
    """Whether the two values agree."""


def extremes(
    objective: Floats,
    start: Floats,
    known: Bools,
    lower: Floats | float = -np.inf,
    upper: Floats | float = np.inf,
    on_progress: Callable[[float], object] | None = None,
) -> tuple[Extreme, Extreme]:
    """The least and the greatest sum of `objective` × W, which is symmetric.

    `start` is a valid correlation matrix, and W equals it where `known`. Elsewhere W lies between `lower` and
    `upper`. `on_progress` receives the share of the work that is done, and returns True to stop.
    """
    with single_blas_thread():
        region = _Region(start, known, lower, upper)
        least, greatest = searches = _Search(objective, region), _Search(-objective, region)
        while unfinished := [search for search in searches if search.done < 1]:
            if on_progress and on_progress((least.done + greatest.done) / 2):
                break
            for search in unfinished:
                search.advance()
    return least.extreme(1), greatest.extreme(-1)


class _Region:
    """The matrices to search. A known cell has equal bounds."""

    def __init__(self, start: Floats, known: Bools, lower: Floats | float, upper: Floats | float) -> None:
        known = known | np.eye(len(start), dtype=bool) | (np.subtract(upper, lower) < 1e-9)
        self.start, self.known = start, known
        self._lowest = min(smallest_eigenvalue(start), 0.0)
        self.lower = np.where(known, start, np.minimum(lower, start))
        self.upper = np.where(known, start, np.maximum(upper, start))

    @cached_property
    def innovations(self) -> Innovations | None:
        cliques = find_cliques(self.known)
        if cliques is None or len(self.start) * sum(len(shared) for _, shared in cliques) > MOST_BASIS_CELLS:
            return None
        return Innovations.of(self.start, cliques)

    @cached_property
    def _whitening(self) -> Floats:
        values, vectors = np.linalg.eigh(self.start)
        return np.asarray(vectors / np.sqrt(values - self._lowest + ROUNDING))

    def enter(self, matrix: Floats) -> Floats:
        """The last point inside on the way from the start to `matrix`."""
        way = np.clip((matrix + matrix.T) / 2, self.lower, self.upper) - self.start
        fall = -smallest_eigenvalue(self._whitening.T @ way @ self._whitening)
        way /= max(fall, 1.0)
        # From a singular start, `fall` has few correct digits.
        for share in (1.0, 1 - 1e-5, 1 - 1e-3, 0.9):
            if smallest_eigenvalue(entered := self.start + share * way) >= self._lowest - 2 * ROUNDING:
                return entered
        return self.start

    def minimise(self, objective: Floats) -> Progress:
        """Each method in turn, the quickest for this pattern first."""
        problem = objective, self.start, self.lower, self.upper
        pairs = int((~self.known).sum()) // 2
        steps = 300 if pairs <= MOST_PAIRS else 1500
        bounded = (np.isfinite(self.lower) | np.isfinite(self.upper))[~self.known].any()
        if self.innovations is not None:
            # This ignores the bounds, which can only widen the range.
            yield from self.innovations.split(objective, 40 if bounded else 1500)
        if pairs > FEW_PAIRS and (bounded or self.innovations is None):
            yield from split_by_cells(*problem, steps)
        if pairs <= MOST_PAIRS:
            yield from follow_central_path(*problem)


class _Search:
    """The best bound and the best matrix so far, for a minimum."""

    def __init__(self, objective: Floats, region: _Region) -> None:
        self._objective, self._region = objective, region
        self._matrix, self._attained = region.start, float(np.vdot(objective, region.start))
        # A gap is judged against the value, or against this where the value is nearly zero.
        self._floor = 5e-4 * abs(self._attained) + 1e-10 * float(np.abs(objective).sum())
        worst_cells = np.clip(np.where(objective > 0, region.lower, region.upper), -1, 1)
        by_cells = float(np.vdot(objective, worst_cells))
        self._bound = max(by_cells, len(objective) * smallest_eigenvalue(objective))
        self._reports = region.minimise(objective)
        self.done = float(self._gap <= TOLERANCE)

    @property
    def _gap(self) -> float:
        return (self._attained - self._bound) / (abs(self._attained) + self._floor + 1e-300)

    def advance(self) -> None:
        if (report := next(self._reports, None)) is None:
            self.done = 1.0
            return
        self._bound, matrix = max(self._bound, report[0]), self._region.enter(report[1])
        if (value := float(np.vdot(self._objective, matrix))) < self._attained:
            self._matrix, self._attained = matrix, value
        self.done = max(self.done, log(max(self._gap, TOLERANCE)) / log(TOLERANCE))

    def extreme(self, sign: int) -> Extreme:
        bound = min(self._bound, self._attained)
        return Extreme(sign * bound, sign * self._attained, self._matrix, self._gap <= TIGHT)
