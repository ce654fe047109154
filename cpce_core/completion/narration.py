"""Say what ran and how it went, as notes and as a summary."""

import numpy as np

from cpce_core.completion.fit import Fit
from cpce_core.completion.measuring import describe_route
from cpce_core.completion.problem import Problem
from cpce_core.data.report import listing
from cpce_core.estimators.training import WINDOW
from cpce_core.estimators.tuning import Tuned
from cpce_core.settings import Settings

PRESET_NAMES = {"recommended": "Recommended", "published": "As published"}
Summary = dict[str, str | int | float | bool | None]


def fit_summary(settings: Settings, fit: Fit | None, tuned: Tuned | None, stopped: bool) -> Summary:
    calibrated = tuned is not None and len(tuned.errors) > 0
    summary: Summary = {
        "method": "Maximum determinant",
        **dict.fromkeys(
            ("ansatz", "rank", "ridge", "clusters", "lean", "regularization", "ceiling", "level")
        ),
        **dict.fromkeys(("qubits", "depth", "trained_on", "measured_on", "shots")),
        "psd_guaranteed": True,
        "iterations": 0,
        "converged": True,
        "stopped": stopped,
        "held_out_error": float(tuned.errors.mean()) if tuned and calibrated else None,
    }
    if fit is None:
        return summary
    design, circuit = fit.design, fit.model.circuit
    return summary | {
        "method": f"{design.estimator}-Estimator, {PRESET_NAMES[settings.preset]}",
        "ansatz": design.ansatz,
        "rank": "full" if design.structure == "full" else design.rank,
        "ridge": design.ridge,
        "clusters": tuned.blend.clusters if tuned else 0.0,
        "lean": tuned.blend.lean if tuned else 0.0,
        "regularization": fit.scales.setting,
        "ceiling": fit.scales.ceiling,
        "level": fit.scales.level,
        "qubits": circuit.qubits,
        "depth": circuit.depth,
        "trained_on": fit.route.trainer.name,
        "measured_on": fit.route.backend.name if fit.measurement else None,
        "shots": fit.measurement.shots if fit.measurement else None,
        "psd_guaranteed": fit.scales.psd_guaranteed,
        "iterations": fit.state.iterations,
        "converged": fit.state.converged,
    }


def describe_fit(problem: Problem, fit: Fit, stopped: bool) -> list[str]:
    design, circuit = fit.design, fit.model.circuit
    rank = "full rank" if design.structure == "full" else f"rank {design.rank}"
    notes = [
        f"{design.estimator}-Estimator, {PRESET_NAMES['published' if design.published else 'recommended']} "
        f"preset: {design.ansatz} ansatz on {circuit.qubits} qubits, {rank}"
        + (f", ridge {design.ridge:g}." if design.structure == "factors" else "."),
        fit.scales.note,
        describe_route(fit),
        _convergence(fit, stopped),
    ]
    incomplete = problem.target.incomplete
    if fit.tuned is not None:
        notes += _tuning(fit, fit.tuned)
    if not design.anchored:
        notes.append("The result is the circuit's own matrix, so known entries are fitted, not kept.")
    elif not incomplete:
        notes.append(
            "Nothing is missing, so the result keeps the input. The circuit's own matrix is "
            + ("a smoothed version of it." if design.structure == "factors" else "its fit to it.")
        )
    if incomplete and design.structure == "full":
        notes.append(
            "At full rank the loss says nothing about unknown entries, so expect a poor fill. "
            "The recommended preset's default ansatz and rank do far better."
        )
    return notes


def describe_groups(problem: Problem) -> list[str]:
    sizes = np.bincount(problem.groups)
    if len(sizes) == 1:
        return []
    smallest = listing(list(problem.labels[problem.groups == sizes.argmin()]))
    return [
        f"The assets fall into {len(sizes)} groups with no known entry between them (one is {smallest}). "
        "Entries between groups are an assumption, not an estimate, and get no interval: factor models take "
        "the groups to share one market, and maximum determinant takes them to be unrelated."
    ]


def _convergence(fit: Fit, stopped: bool) -> str:
    state = fit.state
    residual = f"The circuit misses the known correlations by {fit.steps[-1].known_error:.2g} on average."
    if state.converged:
        return f"Converged in {state.iterations} iterations. {residual}"
    if stopped:
        return f"Stopped at iteration {state.iterations}, unconverged, keeping the best so far. {residual}"
    if fit.route.training != "exact":
        return f"Ran {state.iterations} iterations; shot noise hides whether it had converged. {residual}"
    gain = (
        "" if np.isnan(state.recent_gain) else f" (the last {WINDOW} cut the loss by {state.recent_gain:.2%})"
    )
    return f"Not converged after {state.iterations} iterations{gain}; raise max_iterations. {residual}"


def _tuning(fit: Fit, tuned: Tuned) -> list[str]:
    chosen = [
        name for name, auto in (("rank", fit.design.tune_rank), ("ridge", fit.design.tune_ridge)) if auto
    ]
    notes = []
    if not len(tuned.errors):
        notes.append("No known entry can be held out without cutting a link, so nothing could be tuned.")
    elif chosen:
        where = "the same model without a circuit" if fit.design.estimator == "C" else "the native simulator"
        notes.append(f"Chose the {' and '.join(chosen)} by predicting held-out known entries, using {where}.")
    if tuned.blend.clusters:
        notes.append(
            "The fill is anchored on the circuit's matrix, "
            f"mixed {tuned.blend.clusters:.0%} with a classical "
            "reduction of it to clusters of assets."
        )
    if tuned.blend.lean:
        notes.append(f"The fill leans {tuned.blend.lean:.0%} toward the maximum-determinant completion.")
    return notes
