"""Train a model's circuit on its loss, with exact gradients."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import partial
from itertools import islice

import numpy as np

from cpce_core.arrays import Floats, mean_abs_error
from cpce_core.backends.base import Backend, Evaluate, ShouldStop
from cpce_core.estimators.c_estimator import CEstimator
from cpce_core.estimators.lbfgs import descend
from cpce_core.estimators.model import Loss, Model
from cpce_core.parallel import run_all, single_blas_thread

WINDOW = 20
"""Convergence is judged by the gain over this many iterations."""
TOLERANCE, LOOSEST_TOLERANCE = 2e-4, 2e-2
EXACT_FIT = 1e-8
"""The root mean square error, in correlation units, at which a fit has nothing left to learn."""
STALLED_ERROR = 5e-4
RESTARTS = 2
LEG = 60


@dataclass(frozen=True, eq=False)
class State:
    """A point of a fit."""

    point: Floats
    values: Floats
    loss: float
    iterations: int = 0
    converged: bool = False
    recent_gain: float = float("nan")
    """The share by which the loss fell over the last `WINDOW` iterations."""


Watch = Callable[[State], bool]
"""Sees every iteration, and returns True to stop."""


def no_circuit(values: Floats) -> tuple[Floats, Callable[[Floats], Floats]]:
    """Stands in for a backend, so that the same model is fitted with its values as free numbers."""
    return values, lambda slopes: slopes


def starting_point(
    model: Model, evaluate: Evaluate, rng: np.random.Generator, should_stop: ShouldStop = None
) -> Floats:
    if evaluate is no_circuit and isinstance(model, CEstimator):
        return model.neutral_values(rng)
    point = model.start(rng)
    if (warm_up := model.warm_up(rng)) is None:
        return point
    loss, iterations = warm_up
    for state in islice(_states(model, loss, evaluate, point), iterations + 1):
        point = state.point
        if should_stop is not None and should_stop():
            break
    return point


def minimise(
    model: Model,
    evaluate: Evaluate,
    point: Floats,
    iterations: int,
    watch: Watch | None = None,
    tolerance: float = TOLERANCE,
) -> State:
    """One run of L-BFGS."""
    exact_fit = EXACT_FIT**2 * model.target.weights.sum() / 2
    losses: list[float] = []
    for state in _states(model, model.loss, evaluate, point):
        losses.append(state.loss)
        gain = 1 - state.loss / losses[-WINDOW - 1] if len(losses) > WINDOW else float("nan")
        state = replace(state, converged=bool(state.loss <= exact_fit or gain < tolerance), recent_gain=gain)
        if (watch is not None and watch(state)) or state.converged or state.iterations >= iterations:
            return state
    return replace(state, converged=True)


def train(
    model: Model,
    backend: Backend | None,
    seed: int,
    iterations: int,
    watch: Watch,
    should_stop: ShouldStop = None,
) -> State:
    """Minimise, and restart a fit that has no ridge yet stalls short of the known entries.

    `watch` sees the best state so far, with iterations counted across restarts. `should_stop` is asked
    during a warm-up, which has no loss to show.
    """
    stopped = False

    def seen(state: State) -> bool:
        nonlocal stopped
        stopped = watch(state)
        return stopped

    best = _run(model, backend, (seed, 0), iterations, seen, should_stop)
    # Restarts run in short legs, since a leg on another machine can be neither watched nor stopped.
    starts: list[Floats | tuple[int, int]] = [(seed, restart + 1) for restart in range(RESTARTS)]
    while starts and not stopped and not model.ridge and _known_error(model, best) > STALLED_ERROR:
        leg = min(LEG, (iterations - best.iterations) // len(starts))
        if leg < 1:
            break
        ends = list(run_all(partial(_run, model, backend, start, leg) for start in starts))
        spent = best.iterations + sum(max(end.iterations, 1) for end in ends)
        best = replace(min(best, *ends, key=lambda state: state.loss), iterations=spent)
        starts = [end.point for end in ends if not end.converged]
        seen(best)
    if stopped or best.converged or best.iterations >= iterations:
        return best
    spent = best.iterations

    def onward(state: State) -> State:
        return replace(state, iterations=spent + state.iterations)

    return onward(_run(model, backend, best.point, iterations - spent, lambda state: seen(onward(state))))


def _known_error(model: Model, state: State) -> float:
    return mean_abs_error(model.matrix(state.point, state.values), model.target.values, model.target.known)


@single_blas_thread()
def _run(
    model: Model,
    backend: Backend | None,
    start: Floats | tuple[int, int],
    iterations: int,
    watch: Watch | None = None,
    should_stop: ShouldStop = None,
) -> State:
    """Minimise from a point, or from a fresh start with the given seed."""
    evaluate = no_circuit if backend is None else backend.bind(model.circuit)
    if isinstance(start, tuple):
        start = starting_point(model, evaluate, np.random.default_rng(start), should_stop)
    return minimise(model, evaluate, start, iterations, watch, _tolerance(model))


def _tolerance(model: Model) -> float:
    """In a large factor model, the last gains fit noise in the known entries and do nothing for the fill."""
    scaled = TOLERANCE * (len(model.target) / 50) ** 2
    return float(np.clip(scaled, TOLERANCE, LOOSEST_TOLERANCE)) if model.ridge else TOLERANCE


def _states(model: Model, loss_at: Loss, evaluate: Evaluate, point: Floats) -> Iterator[State]:
    values = np.empty(0)

    def objective(trial: Floats) -> tuple[float, Floats]:
        nonlocal values
        values, vjp = evaluate(model.angles(trial))
        loss, slope, direct = loss_at(trial, values)
        return loss, model.pull_back(vjp(slope)) + direct

    for iteration, (reached, loss) in enumerate(descend(objective, point)):
        yield State(reached, values.copy(), loss, iteration)
