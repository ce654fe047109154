"""Run one fit: a quick preview, tuning, training, and measurement."""

from dataclasses import replace

from cpce_core.classical.finishing import LARGE
from cpce_core.completion.fit import Fit
from cpce_core.completion.planning import Route
from cpce_core.completion.problem import Problem
from cpce_core.completion.progress import Monitor
from cpce_core.completion.running import measure, train_by_sampling
from cpce_core.estimators.design import Design
from cpce_core.estimators.training import train
from cpce_core.estimators.tuning import Stopped, Tuned, tune
from cpce_core.settings import Settings

PREVIEW_ITERATIONS = 25


def fit_circuit(problem: Problem, design: Design, route: Route, settings: Settings, monitor: Monitor) -> Fit:
    seed = settings.seed

    def run(phase: str, design: Design, iterations: int) -> Fit:
        model, scales = design.build(problem.target)
        watch = monitor.watch(phase, model, iterations)
        if route.training == "exact":
            state = train(
                model, route.trainer, seed, iterations, watch, lambda: monitor.announce(phase, 0, iterations)
            )
        else:
            state = train_by_sampling(problem, settings, design, model, route, monitor, watch)
        monitor.record(phase, model, state, iterations)
        return Fit(design, route, model, scales, state, monitor.steps)

    fits, tuned = [], None
    # With nothing to fill, tuning only changes the smoothed matrix, which is not worth a large matrix's wait.
    tunable = (design.tune_rank or design.tune_ridge) and len(problem.labels) <= LARGE
    if design.structure == "factors" and (problem.target.incomplete or tunable):
        # Tuning can take a while. The preview gives something to show meanwhile, and to keep if stopped.
        if route.training == "exact":
            fits.append(run("preview", design, min(PREVIEW_ITERATIONS, route.iterations)))
        tuned = tune_unless_stopped(problem, design, settings, monitor)
    if not (fits and monitor.stopped):
        chosen = tuned.design if tuned and tuned.design else design
        fits.append(replace(run("training", chosen, route.iterations), tuned=tuned))
    return measure(problem, settings, _better(fits[0], fits[-1]) if monitor.stopped else fits[-1], monitor)


def _better(preview: Fit, tuned: Fit) -> Fit:
    """A tuned ridge gives up closeness to the known entries on purpose, so that cannot be the judge."""
    caught_up = tuned.state.converged or tuned.state.iterations >= preview.state.iterations
    return tuned if caught_up or tuned.steps[-1].known_error <= preview.steps[-1].known_error else preview


def tune_unless_stopped(
    problem: Problem, design: Design | None, settings: Settings, monitor: Monitor
) -> Tuned | None:
    def progress(done: int, total: int) -> None:
        if monitor.announce("tuning", done, total):
            raise Stopped

    try:
        progress(0, 1)
        return tune(problem.target, design, settings.seed, progress, settings.fill)
    except Stopped:
        return None
