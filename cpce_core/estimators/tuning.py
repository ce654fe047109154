"""Choose the ridge, the rank and the blend by predicting held-out entries.

Folds are fitted on the hub's closed form for E, and with free loadings for C. They supply only these
choices and the size of the errors: the final circuit starts afresh.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import NamedTuple

import numpy as np

from cpce_core.arrays import Bools, Floats, mean_abs_error
from cpce_core.backends import Evaluate, get_backend
from cpce_core.classical.anchoring import anchor
from cpce_core.classical.filling import Blend, as_prior
from cpce_core.estimators.design import DEFAULT_RIDGE, Design
from cpce_core.estimators.holdout import make_folds
from cpce_core.estimators.model import Target
from cpce_core.estimators.training import minimise, no_circuit, starting_point
from cpce_core.parallel import run_all, single_blas_thread
from cpce_core.uncertainty.intervals import difficulty

RIDGES = tuple(round(DEFAULT_RIDGE * 2.5**step, 4) for step in range(-4, 4))
CLUSTERS = 0.3
LEANS = (0.0, 0.125, 0.25, 0.5, 0.75, 1.0)
CAUTION = 2.0
"""A step from a default must cut the log error by this much, over the number of held-out entries."""
FOLD_ITERATIONS, FOLD_TOLERANCE = 150, 3e-3
HEAVY_FROM = 80
"""The number of assets from which folds are worth their own threads."""


class Stopped(Exception):
    """Raised by a progress function to end the tuning."""


@dataclass(frozen=True, eq=False)
class Tuned:
    design: Design | None
    blend: Blend
    errors: Floats
    """The absolute error on each held-out entry, at the choice made."""
    scores: Floats
    """The same errors over their entries' difficulty."""
    known_error: float
    """How closely the folds fitted the entries they saw."""


class _Option(NamedTuple):
    rank: int
    ridge: float
    clusters: float = 0.0


_MAX_DETERMINANT = _Option(0, 0.0)


@dataclass(frozen=True, eq=False)
class _Trial:
    """One option on one fold."""

    predictions: Floats
    difficulty: Floats
    point: Floats | None
    known_error: float


def tune(target: Target, design: Design | None, seed: int, progress: Callable[[int, int], object]) -> Tuned:
    """With no design, only measure the errors of the maximum-determinant completion."""
    folds = make_folds(target.known, np.random.default_rng(seed))
    if not folds:
        return Tuned(design, Blend(lean=_prior_lean(0)), np.empty(0), np.empty(0), float("inf"))
    search = _Search(target, design, folds, seed, progress)
    if design is None:
        return search.outcome(_MAX_DETERMINANT, 0.0)
    option = _Option(design.rank, design.ridge)
    search.run([option, _MAX_DETERMINANT])
    if design.tune_ridge:
        option = search.best_ridge(option)
    if design.tune_rank:
        option = search.best_rank(option)
    if not target.incomplete:
        return search.outcome(option, 0.0)
    option = search.best_clusters(option)
    return search.outcome(option, search.best_lean(option))


def _prior_lean(held_out: int) -> float:
    """With no evidence for either model, split the difference."""
    return 0.5 / (1 + (held_out / 10) ** 2)


class _Search:
    def __init__(
        self,
        target: Target,
        design: Design | None,
        folds: list[Bools],
        seed: int,
        progress: Callable[[int, int], object],
    ) -> None:
        self.target, self.design, self.folds, self.seed, self.progress = target, design, folds, seed, progress
        self.truth = np.concatenate([target.values[np.triu(fold)] for fold in folds])
        self.count = int(np.any(folds, axis=0).sum()) // 2
        self.trials: dict[_Option, list[_Trial]] = {}
        self.done = 0

    def best_ridge(self, option: _Option) -> _Option:
        """Walk downhill from the default."""
        home = at = RIDGES.index(DEFAULT_RIDGE)
        while True:
            near = {i: option._replace(ridge=RIDGES[i]) for i in (at, at - 1, at + 1) if 0 <= i < len(RIDGES)}
            self.run(list(near.values()), warm=near[at])
            cost = {i: self._cost(near[i]) + CAUTION * (i - home) ** 2 / self.count for i in near}
            best = min(cost, key=cost.__getitem__)
            if best == at:
                return near[at]
            at = best

    def best_rank(self, option: _Option) -> _Option:
        """Halve the rank, and so the circuit, for as long as that predicts better."""
        while option.rank >= 4:
            smaller = option._replace(rank=option.rank // 2)
            self.run([smaller])
            if self._cost(smaller) + CAUTION / self.count > self._cost(option):
                break
            option = smaller
        return option

    def best_clusters(self, option: _Option) -> _Option:
        """Clusters help most real matrices, so they get the benefit of the doubt."""
        mixed = option._replace(clusters=CLUSTERS)
        self.run([mixed], warm=option)
        return mixed if self._cost(mixed) < self._cost(option) + CAUTION / self.count else option

    def best_lean(self, option: _Option) -> float:
        prior = _prior_lean(self.count)
        return min(
            LEANS, key=lambda lean: self._cost(option, lean) + 8 * CAUTION * (lean - prior) ** 2 / self.count
        )

    def outcome(self, option: _Option, lean: float) -> Tuned:
        self.run([option])
        trials, errors = self.trials[option], self._errors(option, lean)
        scores = errors / np.concatenate([trial.difficulty for trial in trials])
        known_error = float(np.mean([trial.known_error for trial in trials]))
        return Tuned(self._design(option), Blend(option.clusters, lean), errors, scores, known_error)

    def run(self, options: Sequence[_Option], warm: _Option | None = None) -> None:
        """Fit each new option on every fold, starting from where `warm` ended."""
        new = [option for option in options if option not in self.trials]
        starts = [trial.point for trial in self.trials[warm]] if warm else [None] * len(self.folds)
        tasks = [
            partial(_try, self.target, fold, self._design(option), option.clusters, start, self.seed)
            for option in new
            for fold, start in zip(self.folds, starts, strict=True)
        ]
        finished = []
        for trial in run_all(tasks, heavy=len(self.target) >= HEAVY_FROM) if tasks else ():
            finished.append(trial)
            self.done += 1
            self.progress(self.done, max(self.done + 1, 7 * len(self.folds)))
        for index, option in enumerate(new):
            self.trials[option] = finished[index * len(self.folds) : (index + 1) * len(self.folds)]

    def _design(self, option: _Option) -> Design | None:
        if self.design is None or option == _MAX_DETERMINANT:
            return None
        return replace(self.design, rank=option.rank, ridge=option.ridge)

    def _errors(self, option: _Option, lean: float) -> Floats:
        ours, standard = (
            np.concatenate([trial.predictions for trial in self.trials[of]])
            for of in (option, _MAX_DETERMINANT)
        )
        return np.abs((1 - lean) * ours + lean * standard - self.truth)

    def _cost(self, option: _Option, lean: float = 0.0) -> float:
        return float(np.log(self._errors(option, lean).mean() + 1e-6))


@single_blas_thread()
def _try(
    target: Target, fold: Bools, design: Design | None, clusters: float, start: Floats | None, seed: int
) -> _Trial:
    seen = Target(np.where(fold, np.nan, target.correlation), target.volatility)
    prior, point, known_error = np.eye(len(target)), None, 0.0
    if design is not None:
        evaluate: Evaluate
        if design.estimator == "C":
            model, evaluate = design.build_without_circuit(seen), no_circuit
        else:
            model, _ = design.build(seen)
            evaluate = get_backend("native").bind(model.circuit)
        rng = np.random.default_rng(seed)
        if start is None:
            start = starting_point(model, evaluate, rng)
        elif not clusters:
            # A factor that the last ridge silenced sits on a saddle, and needs a nudge to come back.
            start = start + 0.005 * rng.standard_normal(len(start))
        # Clusters are tried on a model that is already fitted.
        state = minimise(model, evaluate, start, 0 if clusters else FOLD_ITERATIONS, tolerance=FOLD_TOLERANCE)
        matrix = model.matrix(state.point, state.values)
        prior, point = as_prior(seen.correlation, matrix, clusters), state.point
        known_error = mean_abs_error(matrix, seen.values, seen.known)
    completed, cells = anchor(seen.correlation, prior, rough=True).matrix, np.triu(fold)
    return _Trial(completed[cells], difficulty(completed, seen.known)[cells], point, known_error)
