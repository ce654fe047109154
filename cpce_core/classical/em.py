"""The covariance of returns with gaps, by Gaussian expectation-maximisation (EM).

Each step replaces a gap by its conditional mean given that date's other returns, and adds its
conditional covariance, so an asset with a short history borrows from those with long ones.

References
----------
Dempster, Laird and Rubin (1977), "Maximum likelihood from incomplete data via the EM algorithm",
Journal of the Royal Statistical Society B 39(1).
Stambaugh (1997), "Analyzing investments whose histories differ in length", Journal of Financial
Economics 45(3).
Varadhan and Roland (2008), "Simple and globally convergent methods for accelerating the convergence of
any EM algorithm", Scandinavian Journal of Statistics 35(2). This is SQUAREM.
"""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from cpce_core.arrays import Bools, Floats, to_correlation
from cpce_core.classical.proxies import find_proxies, proxy_prior, turbulence
from cpce_core.parallel import single_blas_thread

Indices = NDArray[np.intp]

TOLERANCE = 2e-4
MAX_STEPS = 300
_MAX_WORK = 1e12
"""Multiplications in all, about a minute's worth. A count keeps the result the same on any machine."""
_MAX_ERAS = 20
_BATCH_CELLS = 2_000_000


@dataclass(frozen=True, eq=False)
class EMFit:
    covariance: Floats
    steps: int = 0
    change: float = 0.0
    """The largest move of a correlation, or relative move of a joint volatility, in the last step."""

    @property
    def converged(self) -> bool:
        return self.change < TOLERANCE


@dataclass(frozen=True, eq=False)
class _Era:
    """A run of dates, and the assets that have no return in it."""

    rows: Indices
    unlisted: Indices
    patchy: Indices
    """Listed assets with a gap on some of these dates."""
    batches: list[tuple[Indices, Indices]]
    """Dates with equally many gaps: positions in `rows`, and for each the positions in `patchy`."""


@single_blas_thread()
def em_covariance(returns: Floats, weights: Floats | None = None, *, joint: bool = False) -> EMFit:
    """The covariance of returns in which NaN marks a gap.

    With `joint`, a short history's volatility is estimated for all the dates, and the prior follows each
    asset's proxy. Without it, each asset keeps its own sample volatility, and the prior is constant.

    Assets without gaps get exactly their sample covariance, because the prior steadies only the
    regressions that fill the gaps. Every column needs two observations.
    """
    seen = ~np.isnan(returns)
    weights = np.ones(len(returns)) if weights is None else weights
    scores, volatility = _standardise(returns, seen, weights)
    dated = seen.any(axis=1)
    if not dated.all():
        scores, seen, weights = scores[dated], seen[dated], weights[dated]
    weights = weights / weights.sum()
    if seen.all():
        scatter, steps, change = _gram(scores, weights), 0, 0.0
    else:
        model = _Model(scores, seen, weights, joint)
        scatter, steps, change = _iterate(model)
        if joint:
            scatter = model.with_turbulence(scatter)
            volatility = volatility * np.sqrt(np.diag(scatter) / (1 - weights @ weights))
    return EMFit(_correlation((scatter + scatter.T) / 2) * np.outer(volatility, volatility), steps, change)


def _correlation(scatter: Floats) -> Floats:
    """A constant series has no scatter, and gets correlations of zero."""
    return to_correlation(scatter + np.diag(np.diag(scatter) <= 0))


def _standardise(returns: Floats, seen: Bools, weights: Floats) -> tuple[Floats, Floats]:
    """Scores with zero in the gaps, as a placeholder, and unbiased weighted volatilities."""
    scores = np.where(seen, returns, 0.0)
    total = np.einsum("t,ti->i", weights, seen)
    scores -= weights @ scores / total
    scores *= seen
    freedom = total - np.einsum("t,ti->i", weights**2, seen) / total
    volatility = np.sqrt(np.einsum("t,ti,ti->i", weights, scores, scores) / freedom)
    scores /= np.where(volatility > 0, volatility, 1.0)
    return scores, volatility


def _gram(values: Floats, weights: Floats) -> Floats:
    scaled = values * np.sqrt(weights)[:, None]
    return scaled.T @ scaled


def _eras(seen: Bools) -> list[_Era]:
    first, last = seen.argmax(axis=0), len(seen) - seen[::-1].argmax(axis=0)
    edges = np.unique(np.concatenate([first, last]))
    # Any split is exact. A coarse one trades large inversions, one an era, for small ones, one a date.
    edges = np.append(edges[: -1 : 1 + len(edges) // _MAX_ERAS], len(seen))
    eras = []
    for start, stop in pairwise(edges):
        listed = seen[start:stop].any(axis=0)
        patchy = np.flatnonzero(listed & ~seen[start:stop].all(axis=0))
        gaps = ~seen[start:stop, patchy]
        counts = gaps.sum(axis=1)
        batches = []
        for count in np.unique(counts[counts > 0]):
            rows = np.flatnonzero(counts == count)
            for part in np.array_split(rows, min(len(rows), 1 + len(rows) * count**2 // _BATCH_CELLS)):
                batches.append((part, np.nonzero(gaps[part])[1].reshape(-1, count)))
        eras.append(_Era(np.arange(start, stop), np.flatnonzero(~listed), patchy, batches))
    return eras


class _Model:
    """One EM step. The state is the mean stacked on the scatter matrix."""

    def __init__(self, scores: Floats, seen: Bools, weights: Floats, joint: bool = False) -> None:
        self.scores, self.seen, self.weights, self.joint = scores, seen, weights, joint
        self.eras = _eras(seen)
        n = scores.shape[1]
        shared = _gram(seen.astype(float), weights)
        self.shared = shared > 0
        sizes = [gaps.shape for era in self.eras for _, gaps in era.batches]
        work = 2 * len(scores) * n**2 + sum(4 * rows * count**3 for rows, count in sizes)
        self.max_steps = min(MAX_STEPS, max(8, _MAX_WORK // work))
        products = _gram(scores, weights)
        pairs = ~np.eye(n, dtype=bool)
        level = np.clip(products[pairs].sum() / max(shared[pairs].sum(), 1e-300), 0.0, 0.9)
        # The prior is a few imaginary dates on which pairs have the average correlation, or follow a proxy.
        self.proxies = find_proxies(scores, seen) if joint else []
        self.prior = proxy_prior(self.proxies, n, level)
        imaginary = 1 + n / 2
        self.prior_share = imaginary / (imaginary + 1 / (weights @ weights))
        start = self.prior
        if not joint:
            by_pair = (products + self.prior_share * self.prior) / (shared + self.prior_share)
            spectrum, axes = np.linalg.eigh(by_pair)
            start = (axes * np.maximum(spectrum, max(-spectrum[0], 1e-3))) @ axes.T
        self.start = np.vstack([np.zeros(n), start])

    def step(self, state: Floats) -> Floats:
        mean, scatter = state[0], state[1:]
        covariance = (1 - self.prior_share) * scatter + self.prior_share * self.prior
        # Cholesky also rejects an extrapolated state that is not positive definite.
        root = np.linalg.inv(np.linalg.cholesky(covariance))
        precision = root.T @ root
        filled = self.scores - mean
        filled *= self.seen
        self.spread = spread = np.zeros_like(scatter)
        for era in self.eras:
            self._fill(era, precision, filled, spread)
        shift = self.weights @ filled
        return np.vstack([mean + shift, _gram(filled, self.weights) + spread - np.outer(shift, shift)])

    def with_turbulence(self, scatter: Floats) -> Floats:
        """Let the variance that the last step left unexplained in the gaps follow the peers' own.

        Specific risk rises in a crisis too. Following the root of their change did best on real histories.
        """
        scale = turbulence(self.scores, self.seen, _correlation(scatter), self.proxies) ** 0.25
        return scatter + self.spread * (np.outer(scale, scale) - 1)

    def _fill(self, era: _Era, precision: Floats, filled: Floats, spread: Floats) -> None:
        """With K the precision, gaps m given the rest o are N(−K_mm⁻¹ K_mo x_o, K_mm⁻¹).

        K_mm is inverted by blocks, so that the large unlisted block is paid for once an era.
        """
        out, patchy = era.unlisted, era.patchy
        block, weights = filled[era.rows[0] : era.rows[-1] + 1], self.weights[era.rows]
        rows_out = precision[out]
        inverse = np.linalg.inv(rows_out[:, out])
        guess = -(block @ rows_out.T) @ inverse
        spread_out = weights.sum() * inverse
        if len(patchy):
            rows_patchy, cross = precision[patchy], rows_out[:, patchy]
            link = inverse @ cross
            schur = rows_patchy[:, patchy] - cross.T @ link
            pull = block @ rows_patchy.T + guess @ cross
            values, inner = np.zeros_like(pull), np.zeros_like(schur)
            for rows, gaps in era.batches:
                cells = gaps[:, :, None] * len(patchy) + gaps[:, None, :]
                small = np.linalg.inv(schur.ravel()[cells])
                values[rows[:, None], gaps] = -np.einsum("tij,tj->ti", small, pull[rows[:, None], gaps])
                np.add.at(inner.ravel(), cells.ravel(), (small * weights[rows, None, None]).ravel())
            block[:, patchy] += values
            guess -= values @ link.T
            mixed = link @ inner
            spread_out += mixed @ link.T
            spread[np.ix_(patchy, patchy)] += inner
            spread[np.ix_(out, patchy)] -= mixed
            spread[np.ix_(patchy, out)] -= mixed.T
        block[:, out] = guess
        spread[np.ix_(out, out)] += spread_out


def _iterate(model: _Model) -> tuple[Floats, int, float]:
    """EM with squared extrapolation (SQUAREM), which saves most of the steps."""
    state, steps, reach = model.start, 0, 4.0
    while True:
        once = model.step(state)
        twice = model.step(once)
        steps += 2
        change = float(np.abs(_correlation(twice[1:]) - _correlation(once[1:]))[model.shared].max())
        if model.joint:
            change = max(
                change, float(np.abs(np.sqrt(np.diag(twice[1:]) / (np.diag(once[1:]) + 1e-300)) - 1).max())
            )
        if change < TOLERANCE or steps >= model.max_steps:
            return twice[1:], steps, change
        first, second = once - state, twice - 2 * once + state
        length = float(np.clip(np.linalg.norm(first) / (np.linalg.norm(second) + 1e-300), 1.0, reach))
        try:
            state = model.step(state + 2 * length * first + length**2 * second)
            steps += 1
            reach = 2 * reach if length == reach else reach
        except np.linalg.LinAlgError:
            state, reach = twice, max(1.0, length / 2)
