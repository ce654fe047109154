"""Measure a trained circuit, and say what sampling did to its matrix."""

from contextlib import suppress
from dataclasses import replace

import numpy as np

from cpce_core.arrays import Floats
from cpce_core.backends import MeasurementStopped, get_backend
from cpce_core.completion.fit import Fit
from cpce_core.completion.progress import Monitor
from cpce_core.errors import BackendError
from cpce_core.estimators.c_estimator import CEstimator
from cpce_core.notes import Note, info, warning


def measure(fit: Fit, seed: int, monitor: Monitor) -> Fit:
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


def shot_noise(fit: Fit) -> Floats:
    """The standard error of each entry of the circuit's matrix, by redrawing the values independently."""
    assert fit.measurement is not None
    rng, centre, errors = np.random.default_rng(0), fit.matrix, fit.measurement.standard_errors
    if not isinstance(fit.model, CEstimator):
        return np.abs(fit.model.matrix(fit.state.point, errors))
    squares = np.zeros_like(centre)
    for _ in range(100):
        redrawn = fit.values + errors * rng.standard_normal(len(errors))
        squares += (fit.model.matrix(fit.state.point, redrawn) - centre) ** 2
    return np.sqrt(squares / 100)


def describe_route(fit: Fit) -> list[Note]:
    """Where the circuit was trained and measured."""
    route = fit.route
    if route.training == "exact":
        trained = f"Trained on exact values, simulated by {route.trainer.name}"
    else:
        trained = f"Trained on shots by {route.training} on {route.backend.name}"
    if fit.measurement is not None:
        errors = fit.measurement.standard_errors
        text = (
            f"{trained}, then measured on {route.backend.name} with {fit.measurement.shots:,} shots a job in "
            f"{fit.measurement.jobs} job(s). The result comes from those samples; an expectation's standard "
            f"error is about {errors.mean():.2g}."
        )
        return [info("measured", text)]
    if route.shots is None:
        return [info("trained", f"{trained}.")]
    return [warning("not_measured", f"{trained}. It was stopped before the final measurement.")]
