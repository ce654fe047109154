"""The one solver behind every repair: the nearest matrix within given bounds and above an eigenvalue floor.

    minimise  Σ h_ij (X_ij − S_ij)²   subject to   lower ≤ X ≤ upper,   least eigenvalue of X ≥ floor

The unit diagonal and the locked cells are bounds that meet, and an unknown cell has h = 0. Douglas-Rachford
splitting alternates between the cells, where the problem separates, and the eigenvalues. Anderson
acceleration and a penalty that adapts bring it to a few dozen eigendecompositions.

References
----------
Higham (2002), "Computing the nearest correlation matrix: a problem from finance", IMA Journal of
Numerical Analysis 22, states the problem.
Lions and Mercier (1979), "Splitting algorithms for the sum of two nonlinear operators", SIAM Journal on
Numerical Analysis 16, give Douglas-Rachford splitting.
Higham and Strabić (2016), "Anderson acceleration of the alternating projections method for computing the
nearest correlation matrix", Numerical Algorithms 72.
"""

from dataclasses import dataclass

import numpy as np
from scipy.linalg import lapack, null_space
from scipy.sparse.csgraph import connected_components

from cpce_core.arrays import Bools, Floats, to_correlation

VALID = -1e-10
"""The lowest eigenvalue that floating-point error explains."""
EXACT = 1e-11
"""The tightest tolerance that floating-point error allows."""
LEAST_MARGIN, WIDEST_MARGIN = 1e-9, 1e-3
"""The solver aims above a floor by its tolerance, within these limits, so that its answer clears it."""
GUIDE_FLOOR = 0.005
"""The room that `consistent_entries` leaves, which lets anchoring converge quickly."""
LARGE = 150
"""With more assets than this, time matters more than the last digits."""
LARGE_GUIDE_FLOOR = 0.04
"""More room for large matrices that have to move anyway: at 471 assets it halves anchoring's time."""
MEMORY = 8
"""The past steps from which Anderson acceleration extrapolates."""
ROUND = 20
"""The steps between two adjustments of the penalty."""


@dataclass(frozen=True, eq=False)
class Box:
    """The range of each cell: infinite where the cell is free, and a single value where it is fixed."""

    lower: Floats
    upper: Floats

    @classmethod
    def free(cls, n: int) -> "Box":
        """The box that fixes only the unit diagonal."""
        diagonal = np.eye(n, dtype=bool)
        return cls(np.where(diagonal, 1.0, -np.inf), np.where(diagonal, 1.0, np.inf))

    @property
    def constrained(self) -> Bools:
        """The cells off the diagonal that are not free."""
        return (np.isfinite(self.lower) | np.isfinite(self.upper)) & ~np.eye(len(self.lower), dtype=bool)

    @property
    def empty(self) -> Bools:
        return self.lower > self.upper

    def narrowed(self, cells: Bools, centre: Floats, reach: Floats | float = 0.0) -> "Box":
        """Also keep the chosen cells within `reach` of `centre`. This can leave a range `empty`."""
        return Box(
            np.where(cells, np.maximum(self.lower, centre - reach), self.lower),
            np.where(cells, np.minimum(self.upper, centre + reach), self.upper),
        )

    def clip(self, matrix: Floats) -> Floats:
        return np.clip(matrix, self.lower, self.upper)

    def holds(self, matrix: Floats) -> bool:
        return bool(((self.lower <= matrix) & (matrix <= self.upper)).all())

    def riskless(self) -> Floats:
        """As rows, portfolios to which the fixed cells alone give no variance.

        These are the two assets of a perfect correlation, and the null vectors of a separate fixed block.
        """
        fixed, found = self.lower == self.upper, []
        count, component = connected_components(fixed)
        blocks = [np.flatnonzero(component == k) for k in range(count)]
        blocks = [block for block in blocks if fixed[np.ix_(block, block)].all()]
        for block in [*blocks, *np.argwhere(np.triu(fixed & (np.abs(self.lower) == 1), 1))]:
            values, vectors = np.linalg.eigh(self.lower[np.ix_(block, block)])
            if values[0] < VALID:
                return np.empty((0, len(fixed)))
            for vector in vectors[:, values < 1e-12].T:
                found.append(np.bincount(block, vector, len(fixed)))
        return np.reshape(found, (-1, len(fixed)))

    def rules_out(self, floor: float, pressure: Floats) -> bool:
        """Whether `pressure` proves that no matrix in the box reaches the floor.

        For any positive semidefinite Z, the least eigenvalue of X is at most ⟨Z, X⟩ / tr Z. Z is the
        pressure on the cells that a bound holds back, plus as much of the identity as it needs.
        """
        limit = np.where(pressure > 0, self.upper, self.lower)
        held = np.isfinite(limit)
        proof = pressure * held
        shortfall = (floor + VALID) * np.trace(proof) - np.vdot(proof, np.where(held, limit, 0.0))
        return shortfall > 0 and is_above(proof, -shortfall / ((1 - floor) * len(proof)))


@dataclass(frozen=True, eq=False)
class Repaired:
    matrix: Floats
    """Always in the box, but above the floor only if `found`."""
    found: bool
    pressure: Floats
    """The floor's Lagrange multiplier, up to scale: large at the cells that hold the eigenvalues down."""
    gap: float
    """What was left between the two halves of the iteration; 0 at the exact optimum."""


def is_above(matrix: Floats, floor: float) -> bool:
    """Whether every eigenvalue exceeds `floor`. A Cholesky factor tells far sooner than the spectrum."""
    return not lapack.dpotrf(matrix - floor * np.eye(len(matrix)), lower=True)[1]


def clip_spectrum(matrix: Floats, floor: float) -> Floats:
    """Raise the eigenvalues below `floor` to it."""
    return matrix + lift(matrix, floor)


def lift(matrix: Floats, floor: float) -> Floats:
    """The smallest addition that raises every eigenvalue to `floor`."""
    values, vectors = np.linalg.eigh(matrix)
    low = values < floor
    half = vectors[:, low] * np.sqrt(floor - values[low])
    return half @ half.T


def nearest(aim: Floats, weights: Floats, box: Box, floor: float, tolerance: float = EXACT) -> Repaired:
    """Solve the problem above. Cells of zero weight start at their `aim`, and move only as they must.

    It gives up as soon as it can prove that there is no answer. Once its budget of steps is spent, it
    raises the penalty and the margin round by round, so that a hard problem ends valid rather than optimal.
    """
    budget = _step_budget(len(aim))
    # Without a floor there is no margin, so that known entries that allow only singular matrices are kept.
    margin = max(tolerance, LEAST_MARGIN) if floor else 0.0
    # Where every valid matrix is singular, the iteration crawls unless it is told in which directions.
    face = null_space(riskless) if not floor and len(riskless := box.riskless()) else None
    state = _Splitting(aim, weights, box, floor + margin, face)
    for step in range(1, budget + min(2 * budget, 15 * ROUND)):
        if (state.gap <= tolerance or step > budget) and is_above(state.fitted, floor or VALID / 10):
            return Repaired(state.fitted, True, state.pressure, state.gap)
        if box.rules_out(floor, state.pressure):
            return Repaired(state.fitted, False, state.pressure, state.gap)
        if step % ROUND == 0 and step < budget:
            # Near the end, all that is lacking is to clear the floor, which a high penalty does soonest.
            state.retune(state.floor, state.balancing_factor() if state.gap > 10 * tolerance else 3.0)
        elif step % ROUND == 0:
            margin = min(3 * max(margin, 10 * LEAST_MARGIN), WIDEST_MARGIN)
            state.retune(floor + margin, 5.0)
        state.advance()
    # Shrinking toward the identity finishes the job wherever the box allows it.
    lowest = min(np.linalg.eigvalsh(state.fitted)[0], floor)
    shrunk = box.clip(state.fitted * (1 - floor - margin) / (1 - lowest))
    return Repaired(shrunk, is_above(shrunk, floor + VALID), state.pressure, state.gap)


def disproof(start: Floats, box: Box, floor: float) -> Floats | None:
    """A pressure that proves that no matrix in the box reaches the floor, if a quick search finds one."""
    state = _Splitting(start, np.zeros_like(start), box, floor + GUIDE_FLOOR)
    for step in range(1, _step_budget(len(start)) // 2):
        if is_above(state.fitted, floor + VALID):
            break
        if box.rules_out(floor, state.pressure):
            return state.pressure
        if step % ROUND == 0:
            # Aiming high finds a matrix sooner, and aiming near the floor gives a sharper proof.
            state.retune(floor + (state.floor - floor) / 5)
        state.advance()
    return None


def consistent_entries(entries: Floats) -> Floats:
    """Correlations with the same cells unknown, near the given ones, that are easy to complete.

    They have a completion whose least eigenvalue is about `GUIDE_FLOOR` or more. If the `entries` have one,
    the same array is returned. This is quick and rough: it guides tuning and the fill, and is no result.
    """
    known, start = ~np.isnan(entries), with_mean_fill(entries)
    if is_above(start, GUIDE_FLOOR / 2):
        return entries
    state = _Splitting(start, known.astype(float), Box.free(len(entries)), GUIDE_FLOOR)
    for _ in range(_step_budget(len(entries)) // 5):
        state.advance()
        if is_above(np.where(known, entries, state.fitted), GUIDE_FLOOR / 2):
            return entries
        if state.gap < 1e-6:
            break
    if len(entries) > LARGE:
        state.retune(LARGE_GUIDE_FLOOR)
        for _ in range(ROUND // 4):
            state.advance()
    return np.where(known, to_correlation(clip_spectrum(state.fitted, state.floor)), np.nan)


def with_mean_fill(entries: Floats) -> Floats:
    """A place for the solver to start: the mean known correlation in every unknown cell."""
    known = entries[np.triu(~np.isnan(entries), 1)]
    return np.nan_to_num(entries, nan=known.mean() if len(known) else 0.0)


def _step_budget(n: int) -> int:
    return int(np.clip(8e9 / n**3, 60, 800))


class _Splitting:
    """The iteration. `point` plus `pressure` is above the floor, `fitted` is in the box, and they meet."""

    _point: Floats
    _move: Floats
    _remembered: int

    def __init__(
        self, aim: Floats, weights: Floats, box: Box, floor: float, face: Floats | None = None
    ) -> None:
        """With a `face`, only matrices whose columns lie in the span of its orthonormal columns are valid."""
        weighted = weights[(weights > 0) & (box.lower < box.upper)]
        self._weights = weights / np.exp(np.log(weighted).mean()) if len(weighted) else np.zeros_like(aim)
        self._aim, self._box, self._face, self.floor = aim, box, face, floor
        self._changes = np.zeros((MEMORY, aim.size))
        self._advances = np.zeros((MEMORY, aim.size))
        # Cells of zero weight travel faster under a low penalty.
        self._restart(box.clip(aim), 2.0 if weights[box.lower < box.upper].all() else 0.3)

    @property
    def gap(self) -> float:
        return float(np.linalg.norm(self._move) / len(self._move) ** 0.5)

    def advance(self) -> None:
        """Take one step, extrapolated from the last few. One that does not help clears the memory."""
        trial = self._point + self._move - self._extrapolation()
        fitted, pressure, move = self._split(trial)
        if self._remembered and np.linalg.norm(move) > np.linalg.norm(self._move):
            self._remembered = 0
            return
        slot = self._remembered % MEMORY
        self._changes[slot] = (move - self._move).ravel()
        self._advances[slot] = (trial - self._point).ravel() + self._changes[slot]
        self._remembered += 1
        self._point, self.fitted, self.pressure, self._move = trial, fitted, pressure, move

    def balancing_factor(self) -> float:
        """The change of penalty after which a step would change the matrix and the multiplier alike."""
        change = self._lift(self._point + self._move) - self.pressure
        ratio = np.linalg.norm(change) / max(float(np.linalg.norm(self._move + change)), 1e-300)
        return float(np.clip(ratio**0.5, 0.2, 5))

    def retune(self, floor: float, factor: float = 1.0) -> None:
        """Go on toward another floor, and with the penalty multiplied by `factor`."""
        penalty = float(np.clip(self._penalty * factor, 1e-5, 1e9)) if self._weights.any() else self._penalty
        self.floor = floor
        self._restart(self._point + self.pressure * (1 - self._penalty / penalty), penalty)

    def _restart(self, point: Floats, penalty: float) -> None:
        self._point, self._penalty, self._remembered = point, penalty, 0
        self._pull = self._weights / (self._weights + penalty)
        self.fitted, self.pressure, self._move = self._split(point)

    def _lift(self, point: Floats) -> Floats:
        if (face := self._face) is None:
            return lift(point, self.floor)
        return face @ clip_spectrum(face.T @ point @ face, self.floor) @ face.T - point

    def _split(self, point: Floats) -> tuple[Floats, Floats, Floats]:
        pressure = self._lift(point)
        reflected = point + 2 * pressure
        fitted = self._box.clip(reflected + self._pull * (self._aim - reflected))
        fitted = (fitted + fitted.T) / 2
        return fitted, pressure, fitted - point - pressure

    def _extrapolation(self) -> Floats | float:
        if not (count := min(self._remembered, MEMORY)):
            return 0.0
        changes, move = self._changes[:count], self._move.ravel()
        gram = changes @ changes.T
        gram += (1e-10 * np.trace(gram) + 1e-14 * np.vdot(move, move) + 1e-300) * np.eye(count)
        return (np.linalg.solve(gram, changes @ move) @ self._advances[:count]).reshape(self._move.shape)
