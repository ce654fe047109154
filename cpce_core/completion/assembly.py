"""From a fit to a `Result`."""

import time
from dataclasses import asdict

import numpy as np
import pandas as pd
from scipy.linalg import solve_triangular

from cpce_core.arrays import Floats, cholesky, mean_abs_error
from cpce_core.circuits import TrainedCircuit
from cpce_core.completion.filled import by_pair, describe_filled
from cpce_core.completion.finishing import make_usable
from cpce_core.completion.fit import Fit
from cpce_core.completion.guessing import guess_unknowns
from cpce_core.completion.narration import describe_fit, describe_groups, describe_mix, fit_summary
from cpce_core.completion.planning import c_frame
from cpce_core.completion.problem import Problem
from cpce_core.estimators.c_estimator import CEstimator
from cpce_core.estimators.tuning import Tuned
from cpce_core.notes import info
from cpce_core.result import Result
from cpce_core.settings import Settings
from cpce_core.uncertainty.sampling import short_overlaps

HISTORY = ["iteration", "loss", "known_error", "masked_error"]


def assemble(
    problem: Problem,
    settings: Settings,
    fit: Fit | None,
    tuned: Tuned,
    stopped: bool,
    began: float,
) -> Result:
    frame = problem.frame
    own = None if fit is None else fit.matrix
    guess = guess_unknowns(problem.target, fit, tuned, settings.fill)
    notes = [*problem.data.notes, *describe_groups(problem)]
    if fit is None:
        notes.append(info("method", "Maximum-determinant completion: no circuit ran."))
    else:
        notes += describe_fit(problem, fit, stopped) + describe_mix(guess)

    usable = make_usable(problem, own, guess.fill)
    correlation = usable.correlation
    notes += usable.notes
    covariance = correlation * problem.units
    kept = np.abs(correlation - problem.correlation) <= 1e-15
    covariance[kept] = problem.given[kept]
    precision = None
    if usable.invertible:
        precision = frame(_inverse(correlation, None if guess.fill else fit) / problem.units)

    filled = describe_filled(problem, correlation, guess, fit, tuned)
    notes += filled.notes
    summary = {
        **fit_summary(settings, fit, tuned, guess, stopped),
        "expected_error": filled.expected_error,
        **_errors(problem, correlation, ""),
        **_errors(problem, own, "circuit_"),
        "smallest_eigenvalue": usable.smallest_eigenvalue,
        "scale": problem.scale,
        "units": _units(problem, settings),
        "seconds": time.perf_counter() - began,
    }
    c = c_frame(problem, fit.model, fit.model.c(fit.state.point)) if fit else None
    return Result(
        covariance=frame(covariance),
        correlation=frame(correlation),
        precision=precision,
        circuit_covariance=None if own is None else frame(own * problem.units),
        regularization=c,
        circuit=TrainedCircuit(fit.model.circuit, fit.model.angles(fit.state.point)) if fit else None,
        observables=_observables(fit, c) if fit else None,
        input=frame(problem.given),
        known=frame(~np.isnan(problem.given)),
        mask=frame(problem.mask),
        locked=frame(problem.locked),
        filled=filled.table,
        moved=by_pair(problem, usable.moved, before=problem.correlation, after=correlation),
        history=pd.DataFrame([asdict(step) for step in fit.steps] if fit else [], columns=HISTORY),
        summary=summary,
        notes=notes,
        settings=settings,
        data=problem.data,
        short_overlaps=short_overlaps(problem.data, correlation, ~np.isnan(problem.given)),
    )


def _inverse(correlation: Floats, unanchored: Fit | None) -> Floats:
    """Two triangular solves, with the C-Estimator's own factor where the result is its matrix."""
    if unanchored and isinstance(unanchored.model, CEstimator) and unanchored.design.structure == "full":
        lower = unanchored.model.factor(unanchored.values)
        if np.abs(lower @ lower.T - correlation).max() > 1e-12:
            lower = cholesky(correlation)
    else:
        lower = cholesky(correlation)
    half = solve_triangular(lower, np.eye(len(lower)), lower=True)
    inverse = solve_triangular(lower, half, lower=True, trans="T")
    return (inverse + inverse.T) / 2


def _errors(problem: Problem, matrix: Floats | None, prefix: str) -> dict[str, float | None]:
    return {
        f"{prefix}{name}_error": (
            mean_abs_error(matrix, problem.truth, cells) if matrix is not None and cells.any() else None
        )
        for name, cells in (("known", problem.target.known), ("masked", problem.mask))
    }


def _units(problem: Problem, settings: Settings) -> str:
    if settings.annualize:
        return f"annualised (× {problem.scale:g})"
    return problem.data.frequency or ("correlation" if problem.data.kind == "correlation" else "as given")


def _observables(fit: Fit, c: pd.DataFrame) -> pd.DataFrame:
    rows, columns = fit.model.cells
    return pd.DataFrame(
        {
            "row": c.index[rows],
            "column": c.columns[columns],
            "c": c.to_numpy()[rows, columns],
            "exact": fit.exact,
            "sampled": fit.measurement.values if fit.measurement else np.nan,
            "standard_error": fit.measurement.standard_errors if fit.measurement else np.nan,
            "raw": np.nan if fit.measurement is None or fit.measurement.raw is None else fit.measurement.raw,
        }
    )
