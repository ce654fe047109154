"""Choose the ridge, the rank and the lean toward maximum determinant by predicting held-out entries.

Folds are fitted on the hub's closed form for E, and with free loadings for C. They supply only these three
numbers and the size of the errors: the final circuit starts afresh.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from cpce_core.arrays import Bools, Floats, mean_abs_error
from cpce_core.backends import get_backend
from cpce_core.classical.finishing import as_prior, preview
from cpce_core.estimators.design import DEFAULT_RIDGE, Design
from cpce_core.estimators.holdout import make_folds
from cpce_core.estimators.intervals import difficulty
from cpce_core.estimators.model import Target
from cpce_core.estimators.training import minimise, no_circuit, starting_point
from cpce_core.parallel import run_all

RIDGES = tuple(round(DEFAULT_RIDGE * 2.5**step, 4) for step in range(-3, 4))
LEANS = (0.0, 0.125, 0.25, 0.5, 0.75, 1.0)
CAUTION = 2.0
"""Over the number of held-out entries: the gain in log error that each step from the default ridge must show."""
FOLD_ITERATIONS, FOLD_TOLERANCE = 150, 3e-3
HEAVY_FROM = 80
"""The number of assets from which folds are worth their own threads."""


class Stopped(Exception):
    """Raised by a progress function to end the tuning."""


@dataclass(frozen=True, eq=False)
class Tuned:
    design: Design | None
    lean: float
    errors: Floats
    """The absolute error on each held-out entry, at the choice made."""
    scores: Floats
    """The same errors over their entries' difficulty."""
    known_error: float
    """How closely the folds fitted the entries they saw."""


@dataclass(frozen=True, eq=False)
class _Trial:
    """One design on one fold."""

    predictions: Floats
    difficulty: Floats
    point: Floats | None
    known_error: float


def tune(target: Target, design: Design | None, seed: int, progress: Callable[[int, int], None]) -> Tuned:
    """With no design, only measure the errors of the maximum-determinant completion."""
    folds = make_folds(target.known, np.random.default_rng(seed))
    if not folds:
        return Tuned(design, _prior_lean(0), np.empty(0), np.empty(0), float("inf"))
    search = _Search(target, folds, seed, progress)
    if design is None:
        return search.outcome(None, 1.0)
    if design.tune_ridge:
        design = search.best_ridge(design)
    if design.tune_rank:
        design = search.best_rank(design)
    return search.outcome(design, search.best_lean(design))


def _prior_lean(held_out: int) -> float:
    """With no evidence for either model, split the difference."""
    return 0.5 / (1 + (held_out / 10) ** 2)


class _Search:
    def __init__(
        self, target: Target, folds: list[Bools], seed: int, progress: Callable[[int, int], None]
    ) -> None:
        self.target, self.folds, self.seed, self.progress = target, folds, seed, progress
        self.truth = np.concatenate([target.values[np.triu(fold)] for fold in folds])
        self.count = int(np.any(folds, axis=0).sum()) // 2
        self.trials: dict[tuple[int, float] | None, list[_Trial]] = {}
        self.done = 0

    def best_ridge(self, design: Design) -> Design:
        """Walk downhill from the default."""
        home = at = RIDGES.index(DEFAULT_RIDGE)
        self._run([design, None])
        while True:
            near = {i: replace(design, ridge=RIDGES[i]) for i in (at, at - 1, at + 1) if 0 <= i < len(RIDGES)}
            self._run(list(near.values()), warm=near[at])
            cost = {i: self._cost(near[i]) + CAUTION * (i - home) ** 2 / self.count for i in near}
            best = min(cost, key=cost.__getitem__)
            if best == at:
                return near[at]
            at = best

    def best_rank(self, design: Design) -> Design:
        """Halve the rank, and so the circuit, for as long as that predicts no worse."""
        while design.rank >= 4:
            smaller = replace(design, rank=design.rank // 2)
            self._run([design, smaller])
            if self._cost(smaller) + CAUTION / self.count > self._cost(design):
                break
            design = smaller
        return design

    def best_lean(self, design: Design) -> float:
        self._run([design, None])
        prior = _prior_lean(self.count)
        return min(
            LEANS, key=lambda lean: self._cost(design, lean) + 8 * CAUTION * (lean - prior) ** 2 / self.count
        )

    def outcome(self, design: Design | None, lean: float) -> Tuned:
        self._run([design])
        trials, errors = self.trials[_key(design)], self._errors(design, lean)
        scores = errors / np.concatenate([trial.difficulty for trial in trials])
        return Tuned(design, lean, errors, scores, float(np.mean([trial.known_error for trial in trials])))

    def _errors(self, design: Design | None, lean: float) -> Floats:
        def predictions(of: Design | None) -> Floats:
            return np.concatenate([trial.predictions for trial in self.trials[_key(of)]])

        return np.abs((1 - lean) * predictions(design) + lean * predictions(None) - self.truth)

    def _cost(self, design: Design, lean: float = 0.0) -> float:
        self._run([None])
        return float(np.log(self._errors(design, lean).mean() + 1e-6))

    def _run(self, designs: Sequence[Design | None], warm: Design | None = None) -> None:
        """Fit each new design on every fold, starting from where `warm` ended."""
        new = [design for design in designs if _key(design) not in self.trials]
        starts = [t.point for t in self.trials[_key(warm)]] if warm else [None] * len(self.folds)
        tasks = [
            partial(_try, self.target, fold, design, start, self.seed)
            for design in new
            for fold, start in zip(self.folds, starts, strict=True)
        ]
        finished = []
        for trial in run_all(tasks, heavy=len(self.target) >= HEAVY_FROM) if tasks else ():
            finished.append(trial)
            self.done += 1
            self.progress(self.done, max(self.done + 1, 6 * len(self.folds)))
        for index, design in enumerate(new):
            self.trials[_key(design)] = finished[index * len(self.folds) : (index + 1) * len(self.folds)]


def _key(design: Design | None) -> tuple[int, float] | None:
    return None if design is None else (design.rank, design.ridge)


def _try(target: Target, fold: Bools, design: Design | None, start: Floats | None, seed: int) -> _Trial:
    seen = Target(np.where(fold, np.nan, target.correlation), target.volatility)
    prior, point, known_error = np.eye(len(target)), None, 0.0
    if design is not None:
        if design.estimator == "C":
            model, evaluate = design.build_without_circuit(seen), no_circuit
        else:
            model, _ = design.build(seen)
            evaluate = get_backend("native").bind(model.circuit)
        rng = np.random.default_rng(seed)
        if start is None:
            start = starting_point(model, evaluate, rng)
        else:
            # A factor that the last ridge silenced sits on a saddle, and needs a nudge to come back.
            start = start + 0.005 * rng.standard_normal(len(start))
        state = minimise(model, evaluate, start, FOLD_ITERATIONS, tolerance=FOLD_TOLERANCE)
        matrix = model.matrix(state.point, state.values)
        prior, point = as_prior(matrix), state.point
        known_error = mean_abs_error(matrix, seen.values, seen.known)
    completed, cells = preview(seen.correlation, prior), np.triu(fold)
    return _Trial(completed[cells], difficulty(completed, seen.known)[cells], point, known_error)
