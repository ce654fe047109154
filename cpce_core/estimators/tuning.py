"""Choose the ridge, the rank and the mix of fills on rehearsals of the user's own gap.

Rehearsals are fitted on the hub's closed form for E, and with free loadings for C. They supply only these
choices and the size of the errors: the final circuit starts afresh.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from typing import NamedTuple

import numpy as np
from scipy.optimize import minimize
from scipy.special import softmax

from cpce_core.arrays import Floats
from cpce_core.backends import Evaluate, get_backend
from cpce_core.classical.filling import anchored, as_prior, fill_with
from cpce_core.classical.mixing import GUESSES, Candidates, Recipe
from cpce_core.classical.survey import Survey
from cpce_core.estimators.design import DEFAULT_RIDGE, Design
from cpce_core.estimators.model import Target
from cpce_core.estimators.training import minimise, no_circuit, starting_point
from cpce_core.parallel import run_all, single_blas_thread
from cpce_core.uncertainty.intervals import predicted_errors, surprise
from cpce_core.uncertainty.rehearsal import Rehearsal, Shape, evidence, recognise, rehearsals

RIDGES = tuple(round(DEFAULT_RIDGE * 2.5**step, 4) for step in range(-4, 4))
STEP_COST = 1.0
"""A step from a default must cut the logarithm of the error by this much, divided by the evidence."""
OFFSET_SPREAD = 1.7
"""How far, in the logarithm of a weight, one matrix is expected to differ from the benchmark."""
QUICK_ITERATIONS, QUICK_TOLERANCE = 150, 3e-3
RANK_FOR_A_PART = 32
HEAVY_FROM = 80
"""The number of assets from which rehearsals are worth their own threads."""

Progress = Callable[[int, int], object]


class Stopped(Exception):
    """Raised by a progress function to end the tuning."""


@dataclass(frozen=True, eq=False)
class Tuned:
    """What the rehearsals showed. The defaults are for when there were none."""

    design: Design | None = None
    shape: Shape = field(default_factory=lambda: Shape("random"))
    offsets: Floats = field(default_factory=lambda: np.zeros(len(GUESSES)))
    """Added to the logarithm of each guess's weight."""
    errors: Floats = field(default_factory=lambda: np.empty(0))
    """The absolute error on each rehearsed entry, at the choice made."""
    surprise: float = 1.0
    """What the errors that the benchmark predicts should be multiplied by, for this matrix."""
    evidence: float = 0.0
    """About how many independent entries of the real gap the rehearsals are worth."""


class _Option(NamedTuple):
    rank: int
    ridge: float


@dataclass(frozen=True, eq=False)
class _Stage:
    """One rehearsal, ready to be fitted."""

    target: Target
    survey: Survey
    scored: np.ndarray
    """Which of the survey's pairs were hidden on purpose; the others are really unknown."""
    truth: Floats
    """Their values, in the survey's signs."""

    @classmethod
    def of(cls, entries: Floats, volatility: Floats, rehearsal: Rehearsal) -> "_Stage":
        part = entries[np.ix_(rehearsal.assets, rehearsal.assets)]
        target = Target(np.where(rehearsal.hidden, np.nan, part), volatility[rehearsal.assets])
        survey = Survey.of(target.correlation, rough=True)
        scored = rehearsal.hidden[survey.pairs]
        return cls(target, survey, scored, (part * survey.flips)[survey.pairs][scored])

    def errors(self, completed: Floats) -> Floats:
        return np.abs(completed[self.survey.pairs][self.scored] - self.truth)


class _Trial(NamedTuple):
    """One option on one stage."""

    model: Floats
    point: Floats
    errors: Floats


def tune(
    target: Target, design: Design | None, seed: int, progress: Progress, recipe: Recipe = "mixed"
) -> Tuned:
    """With no design, only measure the errors of the maximum-determinant completion."""
    survey, rng = target.survey, np.random.default_rng(seed)
    shape = recognise(survey)
    drawn = rehearsals(survey.entries, shape, rng)
    if not drawn:
        return Tuned(design, shape)
    stages = [_Stage.of(survey.entries, target.volatility, rehearsal) for rehearsal in drawn]
    weight = evidence(survey, shape, drawn)
    models: Sequence[Floats | None] = [None] * len(stages)
    if design is not None:
        search = _Search(stages, design, weight, seed, progress)
        # A part of the matrix needs fewer factors than the whole, so it cannot choose the rank.
        whole = len(drawn[0].assets) == len(target)
        option = _Option(design.rank if whole else min(design.rank, RANK_FOR_A_PART), design.ridge)
        if design.tune_ridge:
            option = search.best_ridge(option)
        if design.tune_rank and whole:
            option = search.best_rank(option)
        (trials,) = search.trials([option])
        models = [trial.model for trial in trials]
        design = replace(design, rank=option.rank if whole else design.rank, ridge=option.ridge)
        if not target.incomplete:
            return Tuned(
                design, shape, errors=np.concatenate([trial.errors for trial in trials]), evidence=weight
            )
    candidates = [
        Candidates.of(stage.survey, model, recipe) for stage, model in zip(stages, models, strict=True)
    ]
    offsets = np.zeros(len(GUESSES)) if design is None else _best_offsets(stages, candidates, weight)
    errors, predicted = [], []
    for stage, found in zip(stages, candidates, strict=True):
        completed = stage.survey.standard
        if design is not None:
            completed, _ = fill_with(stage.survey.square(found.mix(offsets)))(stage.survey.entries)
        errors.append(stage.errors(completed))
        predicted.append(predicted_errors(found, offsets)[0][stage.scored])
    missed = np.concatenate(errors)
    return Tuned(design, shape, offsets, missed, surprise(missed, np.concatenate(predicted), weight), weight)


def quick_fit(
    target: Target, design: Design, seed: int, start: Floats | None = None
) -> tuple[Floats, Floats]:
    """The model's matrix after a short fit, and the point that it reached."""
    evaluate: Evaluate
    if design.estimator == "C":
        model, evaluate = design.build_without_circuit(target), no_circuit
    else:
        model, _ = design.build(target)
        evaluate = get_backend("native").bind(model.circuit)
    rng = np.random.default_rng(seed)
    # A factor that the last ridge silenced sits on a saddle, and needs a nudge to come back.
    start = (
        starting_point(model, evaluate, rng)
        if start is None
        else start + 0.005 * rng.standard_normal(len(start))
    )
    state = minimise(model, evaluate, start, QUICK_ITERATIONS, tolerance=QUICK_TOLERANCE)
    return model.matrix(state.point, state.values), state.point


def _best_offsets(stages: list[_Stage], candidates: list[Candidates], weight: float) -> Floats:
    """The most probable offsets, for Laplace errors and a normal prior around the benchmark's weights."""
    scores = np.hstack(
        [found.scores[:, stage.scored] for stage, found in zip(stages, candidates, strict=True)]
    )
    guesses = np.hstack(
        [found.guesses[:, stage.scored] for stage, found in zip(stages, candidates, strict=True)]
    )
    truth = np.concatenate([stage.truth for stage in stages])

    def cost(offsets: Floats) -> tuple[float, Floats]:
        weights = softmax(scores + offsets[:, None], axis=0)
        mix = (weights * guesses).sum(axis=0)
        size = np.hypot(mix - truth, 1e-3)
        slope = (weights * (guesses - mix)) @ ((mix - truth) / size) / size.sum()
        prior = offsets / OFFSET_SPREAD**2
        return weight * np.log(size.mean()) + prior @ offsets / 2, weight * slope + prior

    return np.asarray(minimize(cost, np.zeros(len(GUESSES)), jac=True, method="L-BFGS-B").x)


class _Search:
    def __init__(
        self, stages: list[_Stage], design: Design, weight: float, seed: int, progress: Progress
    ) -> None:
        self._stages, self._design, self._seed, self._progress = stages, design, seed, progress
        self._step_cost = STEP_COST / weight
        self._tried: dict[_Option, list[_Trial]] = {}
        self._done = 0

    def best_ridge(self, option: _Option) -> _Option:
        """Walk downhill from the default."""
        home = at = RIDGES.index(DEFAULT_RIDGE)
        self.trials([option])
        while True:
            near = {i: option._replace(ridge=RIDGES[i]) for i in (at, at - 1, at + 1) if 0 <= i < len(RIDGES)}
            self.trials(list(near.values()), warm=near[at])
            cost = {i: self._cost(near[i]) + self._step_cost * (i - home) ** 2 for i in near}
            best = min(cost, key=cost.__getitem__)
            if best == at:
                return near[at]
            at = best

    def best_rank(self, option: _Option) -> _Option:
        """Halve the rank, and so the circuit, for as long as that predicts better."""
        while option.rank >= 4:
            smaller = option._replace(rank=option.rank // 2)
            if self._cost(smaller) + self._step_cost > self._cost(option):
                break
            option = smaller
        return option

    def trials(self, options: Sequence[_Option], warm: _Option | None = None) -> list[list[_Trial]]:
        """Each option on every stage. New ones are fitted, starting from where `warm` ended."""
        new, count = [option for option in options if option not in self._tried], len(self._stages)
        starts = [trial.point for trial in self._tried[warm]] if warm else [None] * count
        tasks = [
            partial(
                _try, stage, replace(self._design, rank=option.rank, ridge=option.ridge), start, self._seed
            )
            for option in new
            for stage, start in zip(self._stages, starts, strict=True)
        ]
        finished = []
        for trial in run_all(tasks, heavy=len(self._stages[0].target) >= HEAVY_FROM) if tasks else ():
            finished.append(trial)
            self._done += 1
            self._progress(self._done, max(self._done + 1, 5 * count))
        for index, option in enumerate(new):
            self._tried[option] = finished[index * count : (index + 1) * count]
        return [self._tried[option] for option in options]

    def _cost(self, option: _Option) -> float:
        errors = np.concatenate([trial.errors for trial in self.trials([option])[0]])
        return float(np.log(errors.mean() + 1e-6))


@single_blas_thread()
def _try(stage: _Stage, design: Design, start: Floats | None, seed: int) -> _Trial:
    model, point = quick_fit(stage.target, design, seed, start)
    entries = stage.survey.entries
    completed, _ = anchored(entries, as_prior(entries, model * stage.survey.flips, 0.0), rough=True)
    return _Trial(model, point, stage.errors(completed))
