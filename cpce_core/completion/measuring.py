"""What sampling, and a device's errors, did to a fit's matrix."""

import numpy as np

from cpce_core.arrays import Floats, mean_abs_error
from cpce_core.backends.hardware_jobs import how_to_collect
from cpce_core.backends.sampler import Sampler
from cpce_core.completion.fit import Fit
from cpce_core.completion.running import Unmeasured, hardware_of
from cpce_core.data.report import counted, listing
from cpce_core.estimators.c_estimator import CEstimator
from cpce_core.notes import Note, info, warning

BEYOND_SHOT_NOISE = 2.0
"""The root mean square of the errors, in standard errors, that shot noise alone seldom reaches."""
NEGLIGIBLE, LARGE = 0.01, 0.05
"""Mean moves of a correlation. Only one above the first is blamed on the device, and above the second on
too few shots."""
REDRAWS = 100


def shot_noise(fit: Fit) -> Floats:
    """The standard error of each entry of the measured matrix, widened by what the device added to it."""
    errors = _standard_errors(fit)
    return np.hypot(errors, _device_error(fit, errors))


def known_error(fit: Fit, values: Floats) -> float:
    """The mean miss on the known correlations, of the matrix that these values give."""
    target = fit.model.target
    return mean_abs_error(fit.model.matrix(fit.state.point, values), target.values, target.known)


def measurement_summary(fit: Fit | None) -> dict[str, str | float | None]:
    found = fit.measurement if fit else None
    if fit is None or found is None:
        return dict.fromkeys(("device", "signal", "raw_known_error", "run"))
    hardware = hardware_of(fit.route)
    return {
        "device": fit.route.where if fit.route.backend.name == "qiskit.remote" else None,
        "signal": found.signal,
        "raw_known_error": known_error(fit, found.values if found.raw is None else found.raw),
        "run": hardware.run.name if hardware else None,
    }


def describe_route(fit: Fit) -> list[Note]:
    """Where the circuit was trained and measured, and how far the measurement can be trusted."""
    route, found, hardware = fit.route, fit.measurement, hardware_of(fit.route)
    if route.training == "exact":
        trained = f"Trained on exact values, simulated by {route.trainer.name}"
    else:
        trained = f"Trained on shots by {route.training} on {fit.route.where}"
    if route.shots is None:
        return [info("trained", f"{trained}.")]
    if found is None:
        if isinstance(fit.state, Unmeasured):
            text = "Stopped before the first measurement: the result is the untrained circuit's, simulated."
        else:
            source = "the simulation" if route.training == "exact" else "the best training step's samples"
            text = f"{trained}. It was stopped before the final measurement, so the result is from {source}."
        if hardware and hardware.run.job_ids():
            text += f" {how_to_collect(hardware.run)}"
        return [warning("not_measured", text)]
    text = (
        f"{trained}, then measured on {fit.route.where}: {counted(found.jobs, 'circuit')} of {found.shots:,} "
        f"shots. The result comes from those samples; an expectation's standard error is about "
        f"{found.standard_errors.mean():.2g}."
    )
    notes = [info("measured", text)]
    if hardware:
        jobs = listing(list(found.job_ids))
        text = f"Run {hardware.run.name}, job {jobs}. Its data and samples are kept in {hardware.run.folder}."
        notes.append(info("hardware_jobs", text))
    return notes + _correction(fit) + _damage(fit)


def _noisy(fit: Fit) -> bool:
    return isinstance(fit.route.backend, Sampler) and fit.route.backend.noisy


def _standard_errors(fit: Fit) -> Floats:
    """C's entries mix many values, so theirs come from redrawing the values independently."""
    assert fit.measurement is not None
    rng, centre, errors = np.random.default_rng(0), fit.matrix, fit.measurement.standard_errors
    if not isinstance(fit.model, CEstimator):
        return np.abs(fit.model.matrix(fit.state.point, errors))
    squares = np.zeros_like(centre)
    for _ in range(REDRAWS):
        redrawn = fit.values + errors * rng.standard_normal(len(errors))
        squares += (fit.model.matrix(fit.state.point, redrawn) - centre) ** 2
    return np.sqrt(squares / REDRAWS)


def _moves(fit: Fit) -> tuple[Floats, np.ndarray]:
    """How far measuring moved the entries, and which: all from their exact values, or else the known ones."""
    target = fit.model.target
    if np.isnan(fit.exact).any():
        return (fit.matrix - target.values)[target.known], target.known
    cells = ~np.eye(len(target), dtype=bool)
    return (fit.matrix - fit.model.matrix(fit.state.point, fit.exact))[cells], cells


def _device_error(fit: Fit, errors: Floats) -> float:
    """The root mean square of the part of those moves that shot noise does not explain."""
    if not _noisy(fit):
        return 0.0
    moves, cells = _moves(fit)
    return float(np.sqrt(max(0.0, np.mean(moves**2) - np.mean(errors[cells] ** 2))))


def _correction(fit: Fit) -> list[Note]:
    found, backend = fit.measurement, fit.route.backend
    assert found is not None
    if not _noisy(fit):
        return []
    if found.raw is not None:
        text = (
            f"Calibration circuits kept {found.signal:.0%} of their signal, so the values were corrected for "
            f"readout error and for that loss. The known correlations are missed by "
            f"{known_error(fit, found.values):.2g} on average, and by {known_error(fit, found.raw):.2g} raw."
        )
        return [info("corrected", text, "mitigation")]
    if found.signal is not None:
        reason = f"Calibration circuits kept too little signal ({max(found.signal, 0):.0%}) to divide by"
    elif isinstance(backend, Sampler) and backend.mitigation:
        reason = "The circuit is too large for a calibration to be simulated"
    else:
        reason = "No calibration was asked for"
    return [info("not_corrected", f"{reason}, so the values are raw.", "mitigation")]


def _damage(fit: Fit) -> list[Note]:
    found = fit.measurement
    assert found is not None
    (moves, cells), errors = _moves(fit), _standard_errors(fit)
    move, simulated = float(np.abs(moves).mean()), not np.isnan(fit.exact).any()
    scores = (found.values - fit.exact) / found.standard_errors if simulated else moves / errors[cells]
    beyond = _noisy(fit) and np.sqrt(np.mean(scores**2)) > BEYOND_SHOT_NOISE
    if move <= (NEGLIGIBLE if beyond else LARGE):
        return []
    text = f"The measured matrix misses the known correlations by {known_error(fit, found.values):.2g}"
    if simulated:
        text += f", where the circuit's exact values miss by {known_error(fit, fit.exact):.2g}"
    if beyond:
        text += f". That is beyond shot noise: {fit.route.where} moved an entry by {move:.2g} on average."
    else:
        text += f". That is shot noise{', magnified by the correction' * (found.raw is not None)}."
    if fit.design.anchored and fit.model.target.incomplete:
        text += (
            " The result keeps the known entries, but the filled ones carry this error, in wider intervals."
        )
    if not beyond:
        return [warning("few_shots", f"{text} Four times the shots halve it.", "shots", [4 * found.shots])]
    if isinstance(fit.route.backend, Sampler) and not fit.route.backend.mitigation:
        return [warning("device_noise", f"{text} Try mitigation=True.", "mitigation", [True])]
    if fit.design.rank > 2 and (fit.design.ansatz == "hub" or fit.design.estimator == "C"):
        lower = max(2, fit.design.rank // 4)
        return [warning("device_noise", f"{text} A lower rank has fewer gates.", "rank", [lower])]
    return [warning("device_noise", text)]
