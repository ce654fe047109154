"""Sample a fit's circuit on its backend: to train on shots, and for the final measurement."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace

import numpy as np

from cpce_core.arrays import Floats
from cpce_core.backends import MeasurementStopped, Request, get_backend
from cpce_core.backends.remote import RemoteBackend
from cpce_core.backends.saved_runs import DEVICE, INPUTS
from cpce_core.completion.fit import Fit
from cpce_core.completion.forecasting import forecast_notes, forecast_table
from cpce_core.completion.planning import Route
from cpce_core.completion.problem import Problem
from cpce_core.completion.progress import Monitor
from cpce_core.errors import BackendError
from cpce_core.estimators.design import Design
from cpce_core.estimators.model import Model
from cpce_core.estimators.shot_training import train_on_shots
from cpce_core.estimators.training import State, Watch
from cpce_core.export.snapshot import pack
from cpce_core.settings import Settings


class Unmeasured(State):
    """The starting point of training on shots, which was stopped before it had measured anything."""


def train_by_sampling(
    problem: Problem,
    settings: Settings,
    design: Design,
    model: Model,
    route: Route,
    monitor: Monitor,
    watch: Watch,
) -> State:
    assert route.shots is not None
    stop = _reporter(
        route, monitor, lambda: monitor.announce("training", len(monitor.steps), route.iterations)
    )
    if not monitor.stopped:
        _authorise(problem, settings, design, model, route)
    try:
        return train_on_shots(
            model, route.backend, route.training, route.shots, settings.seed, route.iterations, watch, stop
        )
    except MeasurementStopped:
        point = model.start(np.random.default_rng(settings.seed))
        if np.isnan(values := _exact_values(model, point)).any():
            raise BackendError(
                "The run was stopped before its first measurement, and its circuit is too large to simulate, "
                "so there is no result."
            ) from None
        return Unmeasured(point, values, model.loss(point, values)[0])


def measure(problem: Problem, settings: Settings, fit: Fit, monitor: Monitor) -> Fit:
    route, model, measurement = fit.route, fit.model, None
    if route.shots is not None and not monitor.announce("measuring"):
        if route.training == "exact":
            _authorise(problem, settings, fit.design, model, route)
            fit = _as_sent(fit)
        stop = _reporter(route, monitor, lambda: monitor.announce("measuring"))
        with suppress(MeasurementStopped):
            angles = model.angles(fit.state.point)
            measurement = route.backend.measure(model.circuit, angles, route.shots, settings.seed, stop)
    exact = fit.state.values if route.training == "exact" else _exact_values(model, fit.state.point)
    return replace(fit, exact=exact, measurement=measurement)


def hardware_of(route: Route) -> RemoteBackend | None:
    backend = route.backend
    return backend if isinstance(backend, RemoteBackend) and not backend.simulated else None


def _exact_values(model: Model, point: Floats) -> Floats:
    try:
        return get_backend("native").bind(model.circuit)(model.angles(point))[0].copy()
    except BackendError:
        return np.full(len(model.circuit.observables), np.nan)


def _reporter(route: Route, monitor: Monitor, announce: Callable[[], bool]) -> Callable[[], bool]:
    """A `should_stop` that also tells the monitor when hardware is awaited."""
    hardware = hardware_of(route)

    def should_stop() -> bool:
        if hardware and hardware.waiting:
            return monitor.announce("queued", detail=hardware.waiting)
        return announce()

    return should_stop


def _authorise(problem: Problem, settings: Settings, design: Design, model: Model, route: Route) -> None:
    """On hardware, ask once for the whole run, and save all that `collect` needs to go on with it."""
    if (hardware := hardware_of(route)) is None:
        return
    measurements = route.measurements(model.circuit)
    table = forecast_table(design, model, hardware, route.shots, measurements)
    assert table is not None
    circuits, jobs, group_size = table.loc[0, ["circuits", "jobs", "group_size"]]
    notes = forecast_notes(table, design, model, hardware.where)
    hardware.approve(Request(int(circuits), hardware.where, int(jobs), notes, table))
    inputs = {
        "data": problem.data,
        # The device's error rates change from day to day, and with them the automatic grouping.
        "settings": replace(settings, group_size=int(group_size)) if design.ansatz == "hub" else settings,
        "mask": problem.mask,
        "locked": problem.locked,
    }
    hardware.run.remember(DEVICE, hardware.where.encode)
    hardware.run.remember(INPUTS, lambda: pack(inputs))


def _as_sent(fit: Fit) -> Fit:
    """A collection trains again, and on another machine may end elsewhere. It takes the angles that ran."""
    if (hardware := hardware_of(fit.route)) is None:
        return fit
    point = np.frombuffer(hardware.run.remember("trained.point", fit.state.point.tobytes))
    if point.shape != fit.state.point.shape or np.array_equal(point, fit.state.point):
        return fit
    return replace(fit, state=replace(fit.state, point=point, values=_exact_values(fit.model, point)))
