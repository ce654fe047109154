"""Say what ran and how it went, as notes and as a summary."""

import numpy as np

from cpce_core.classical.filling import CLUSTERS
from cpce_core.completion.fit import Fit
from cpce_core.completion.guessing import OF_THE_CIRCUIT, Guess
from cpce_core.completion.measuring import describe_route, known_error, measurement_summary
from cpce_core.completion.problem import Problem
from cpce_core.data.report import listing
from cpce_core.estimators.training import WINDOW
from cpce_core.estimators.tuning import Tuned
from cpce_core.notes import Note, info, warning
from cpce_core.settings import Settings

PRESET_NAMES = {"recommended": "Recommended", "published": "As published"}
AS_GOOD_AS_KEPT = 0.005
"""A correlation that is missed by less still rounds to about the same two decimals."""
_CLASSICAL = {
    "maximum determinant": "maximum determinant",
    "proxies": "regression on the assets that it is known against",
    "peers": "the same, held below its weakest known entry",
    "lookalikes": "known entries of assets that look alike",
    "tree": "means between clusters",
}
Summary = dict[str, str | int | float | bool | None]


def fit_summary(settings: Settings, fit: Fit | None, tuned: Tuned, guess: Guess, stopped: bool) -> Summary:
    summary: Summary = {
        "method": "Maximum determinant",
        **dict.fromkeys(
            ("ansatz", "rank", "ridge", "clusters", "lean", "regularization", "ceiling", "level")
        ),
        **dict.fromkeys(("qubits", "depth", "trained_on", "measured_on", "shots")),
        **measurement_summary(fit),
        "psd_guaranteed": True,
        "iterations": 0,
        "converged": True,
        "stopped": stopped,
        "held_out_error": float(tuned.errors.mean()) if len(tuned.errors) else None,
    }
    if fit is None:
        return summary
    design, circuit = fit.design, fit.model.circuit
    return summary | {
        "method": f"{design.estimator}-Estimator, {PRESET_NAMES[settings.preset]}",
        "ansatz": design.ansatz,
        "rank": "full" if design.structure == "full" else design.rank,
        "ridge": design.ridge,
        "clusters": CLUSTERS if guess.shares else 0.0,
        "lean": guess.shares.get("maximum determinant", 0.0),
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


def describe_fit(problem: Problem, fit: Fit, stopped: bool) -> list[Note]:
    design, circuit = fit.design, fit.model.circuit
    preset = PRESET_NAMES["published" if design.published else "recommended"]
    rank = "full rank" if design.structure == "full" else f"rank {design.rank}"
    ridge = f", ridge {design.ridge:g}" if design.structure == "factors" else ""
    method = (
        f"{design.estimator}-Estimator, {preset} preset: {design.ansatz} ansatz on {circuit.qubits} qubits"
    )
    notes = [
        info("method", f"{method}, {rank}{ridge}."),
        fit.scales.note,
        *describe_route(fit),
        _convergence(fit, stopped),
    ]
    incomplete = problem.target.incomplete
    if fit.tuned is not None:
        notes += _tuning(fit, fit.tuned)
    if not design.anchored:
        notes.append(_own_matrix(problem, fit))
    elif not incomplete:
        relation = "a smoothed version of" if design.structure == "factors" else "its fit to"
        notes.append(
            info("nothing_missing", f"Nothing is missing. The circuit's own matrix is {relation} the input.")
        )
    if incomplete and design.structure == "full":
        text = (
            "At full rank the loss says nothing about unknown entries, so expect a poor fill. "
            "The recommended preset's default ansatz and rank do far better."
        )
        notes.append(warning("full_rank_fill", text, "preset" if design.published else "rank"))
    return notes


def describe_groups(problem: Problem) -> list[Note]:
    sizes = np.bincount(problem.groups)
    if len(sizes) == 1:
        return []
    smallest = listing(list(problem.labels[problem.groups == sizes.argmin()]))
    text = (
        f"The assets fall into {len(sizes)} groups with no known entry between them (one is {smallest}). "
        "Entries between groups are an assumption, not an estimate, and get no interval: factor models take "
        "the groups to share one market, and maximum determinant takes them to be unrelated."
    )
    return [warning("unlinked_groups", text)]


def _own_matrix(problem: Problem, fit: Fit) -> Note:
    text = "The result is the circuit's own matrix, so known entries are fitted, not kept."
    fitted = fit.matrix
    miss = np.abs(fitted - problem.target.values) * problem.target.known
    if miss.max() <= AS_GOOD_AS_KEPT:
        return info("known_fitted", f"{text} None is missed by more than {miss.max():.1g}.")
    worst = np.unravel_index(np.triu(miss).argmax(), miss.shape)
    text += (
        f" The correlation of {' / '.join(problem.labels[list(worst)])} was given as "
        f"{problem.correlation[worst]:.3f} and comes out as {fitted[worst]:.3f}."
    )
    remedy = ("preset", ["recommended"]) if fit.design.published else ("specific_risk", [True])
    return warning("known_not_kept", text, *remedy)


def _convergence(fit: Fit, stopped: bool) -> Note:
    state, subject = fit.state, "circuit" if fit.measurement is None else "measured matrix"
    residual = (
        f"The {subject} misses the known correlations by {known_error(fit, fit.values):.2g} on average."
    )
    if state.converged:
        return info("converged", f"Converged in {state.iterations} iterations. {residual}")
    if stopped:
        text = f"Stopped at iteration {state.iterations}, unconverged, keeping the best so far."
        return warning("stopped", f"{text} {residual}")
    if fit.route.training != "exact":
        text = f"Ran {state.iterations} iterations; shot noise hides whether it had converged."
        return warning("not_converged", f"{text} {residual}", "training", ["exact"])
    gain = (
        "" if np.isnan(state.recent_gain) else f" (the last {WINDOW} cut the loss by {state.recent_gain:.2%})"
    )
    text = f"Not converged after {state.iterations} iterations{gain}; raise max_iterations."
    return warning("not_converged", f"{text} {residual}", "max_iterations", [max(2000, 3 * state.iterations)])


def _tuning(fit: Fit, tuned: Tuned) -> list[Note]:
    chosen = [
        name for name, auto in (("rank", fit.design.tune_rank), ("ridge", fit.design.tune_ridge)) if auto
    ]
    if not len(tuned.errors):
        return [
            info(
                "not_tuned",
                "No known entry can be held out without cutting a link, so nothing could be tuned.",
            )
        ]
    where = "the same model without a circuit" if fit.design.estimator == "C" else "the native simulator"
    text = f"Chose the {' and '.join(chosen)} by hiding known entries and predicting them, using {where}."
    return [info("tuned", text)] if chosen else []


def describe_mix(guess: Guess) -> list[Note]:
    if not guess.shares:
        return []
    circuit = sum(guess.shares[name] for name in OF_THE_CIRCUIT)
    classical = [
        f"{guess.shares[name]:.0%} {words}"
        for name, words in _CLASSICAL.items()
        if guess.shares[name] >= 0.005
    ]
    text = (
        f"On average {circuit:.0%} of a filled cell comes from the circuit's matrix, partly through a "
        f"classical reduction to clusters."
    )
    return [
        info("classical_mix", f"{text} The rest is classical: {', '.join(classical)}." if classical else text)
    ]
