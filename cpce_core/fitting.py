"""Run one fit: a quick preview, tuning, training, and measurement."""

from contextlib import suppress
from dataclasses import dataclass, field, replace

import numpy as np

from cpce_core.arrays import Floats
from cpce_core.backends import Measurement, MeasurementStopped, get_backend
from cpce_core.errors import BackendError
from cpce_core.estimators.design import Design
from cpce_core.estimators.model import Model
from cpce_core.estimators.regularization import Scales
from cpce_core.estimators.shot_training import train_on_shots
from cpce_core.estimators.training import State, train
from cpce_core.estimators.tuning import Stopped, Tuned, tune
from cpce_core.planning import Route
from cpce_core.problem import Problem
from cpce_core.progress import Monitor
from cpce_core.result import Step

PREVIEW_ITERATIONS = 25


@dataclass(frozen=True, eq=False)
class Fit:
    design: Design
    route: Route
    model: Model
    scales: Scales
    state: State
    steps: list[Step]
    tuned: Tuned | None = None
    exact: Floats = field(default_factory=lambda: np.empty(0))
    """The trained circuit's exact values; NaN where it is too large to simulate."""
    measurement: Measurement | None = None

    @property
    def values(self) -> Floats:
        return self.state.values if self.measurement is None else self.measurement.values

    @property
    def matrix(self) -> Floats:
        return self.model.matrix(self.state.point, self.values)


def fit_circuit(problem: Problem, design: Design, route: Route, seed: int, monitor: Monitor) -> Fit:
    def run(phase: str, design: Design, iterations: int) -> Fit:
        model, scales = design.build(problem.target)
        watch = monitor.watch(phase, model, iterations)
        if route.training == "exact":
            state = train(model, route.trainer, seed, iterations, watch)
        else:
            assert route.shots is not None
            route.backend.approve(route.measurements(model.circuit) * route.backend.jobs(model.circuit))
            state = train_on_shots(
                model,
                route.backend,
                route.training,
                route.shots,
                seed,
                iterations,
                watch,
                lambda: monitor.announce(phase, len(monitor.steps), iterations),
            )
        monitor.record(phase, model, state, iterations)
        return Fit(design, route, model, scales, state, monitor.steps)

    fits, tuned = [], None
    if design.structure == "factors" and (problem.target.incomplete or design.tune_rank or design.tune_ridge):
        # Tuning can take a while. The preview gives something to show meanwhile, and to keep if stopped.
        if route.training == "exact":
            fits.append(run("preview", design, min(PREVIEW_ITERATIONS, route.iterations)))
        tuned = tune_unless_stopped(problem, design, seed, monitor)
    if not (fits and monitor.stopped):
        chosen = tuned.design if tuned and tuned.design else design
        fits.append(replace(run("training", chosen, route.iterations), tuned=tuned))
    fit = min(fits, key=lambda fit: fit.steps[-1].known_error) if monitor.stopped else fits[-1]
    return _measure(fit, seed, monitor)


def tune_unless_stopped(problem: Problem, design: Design | None, seed: int, monitor: Monitor) -> Tuned | None:
    def progress(done: int, total: int) -> None:
        if monitor.announce("tuning", done, total):
            raise Stopped

    try:
        progress(0, 1)
        return tune(problem.target, design, seed, progress)
    except Stopped:
        return None


def _measure(fit: Fit, seed: int, monitor: Monitor) -> Fit:
    route, circuit, angles = fit.route, fit.model.circuit, fit.model.angles(fit.state.point)
    exact = fit.state.values
    if route.training != "exact":
        try:
            exact = get_backend("native").bind(circuit)(angles)[0].copy()
        except BackendError:
            exact = np.full_like(exact, np.nan)
    measurement = None
    if route.shots is not None and not monitor.announce("measuring"):
        with suppress(MeasurementStopped):
            measurement = route.backend.measure(
                circuit, angles, route.shots, seed, lambda: monitor.announce("measuring")
            )
    return replace(fit, exact=exact, measurement=measurement)
