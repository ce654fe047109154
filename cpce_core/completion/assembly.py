"""From a fit to a `Result`."""

import time
from dataclasses import asdict

import numpy as np
import pandas as pd
from scipy.linalg import solve_triangular

from cpce_core.arrays import Bools, Floats, cholesky, mean_abs_error
from cpce_core.circuits import TrainedCircuit
from cpce_core.classical.filling import Blend, fill_near, max_determinant
from cpce_core.completion.finishing import make_usable
from cpce_core.completion.fit import Fit
from cpce_core.completion.measuring import shot_noise
from cpce_core.completion.narration import describe_fit, describe_groups, fit_summary
from cpce_core.completion.planning import c_frame
from cpce_core.completion.problem import Problem
from cpce_core.estimators.c_estimator import CEstimator
from cpce_core.estimators.tuning import Tuned
from cpce_core.notes import Note, info
from cpce_core.result import Result
from cpce_core.settings import Settings
from cpce_core.uncertainty.intervals import FEWEST, half_widths
from cpce_core.uncertainty.ranges import valid_ranges

HISTORY = ["iteration", "loss", "known_error", "masked_error"]


def assemble(
    problem: Problem,
    settings: Settings,
    fit: Fit | None,
    tuned: Tuned | None,
    stopped: bool,
    began: float,
) -> Result:
    frame = problem.frame
    own = None if fit is None else fit.matrix
    anchored = fit is None or fit.design.anchored
    notes = [*problem.data.notes, *describe_groups(problem)]
    if fit is None:
        notes.append(info("method", "Maximum-determinant completion: no circuit ran."))
    else:
        notes += describe_fit(problem, fit, stopped)

    fill = max_determinant if own is None else fill_near(own, tuned.blend if tuned else Blend())
    usable = make_usable(problem, own, fill if anchored else None)
    correlation = usable.correlation
    notes += usable.notes
    covariance = correlation * problem.units
    kept = np.abs(correlation - problem.correlation) <= 1e-15
    covariance[kept] = problem.given[kept]
    precision = None
    if usable.invertible:
        precision = frame(_inverse(correlation, None if anchored else fit) / problem.units)

    filled = _filled(problem, correlation, fit, tuned, notes)
    summary = {
        **fit_summary(settings, fit, tuned, stopped),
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
        filled=filled,
        moved=_by_pair(problem, usable.moved, before=problem.correlation, after=correlation),
        history=pd.DataFrame([asdict(step) for step in fit.steps] if fit else [], columns=HISTORY),
        summary=summary,
        notes=notes,
        settings=settings,
        data=problem.data,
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


def _by_pair(problem: Problem, cells: Bools, **columns: Floats) -> pd.DataFrame:
    at = np.nonzero(np.triu(cells, 1))
    names = {"row": problem.labels[at[0]], "column": problem.labels[at[1]]}
    return pd.DataFrame(names | {name: square[at] for name, square in columns.items()})


def _filled(
    problem: Problem, correlation: Floats, fit: Fit | None, tuned: Tuned | None, notes: list[Note]
) -> pd.DataFrame:
    unknown, blank = np.isnan(problem.given), np.full_like(correlation, np.nan)
    noise = blank if fit is None or fit.measurement is None else shot_noise(fit)
    half = blank
    if unknown.any():
        half, note = _calibrate(problem, correlation, fit, tuned)
        half = np.hypot(half, 1.645 * np.nan_to_num(noise))
        notes.append(info("intervals", note))
    valid_low, valid_high = valid_ranges(correlation) if unknown.any() else (blank, blank)
    return _by_pair(
        problem,
        unknown,
        correlation=correlation,
        low=np.maximum(correlation - half, -1),
        high=np.minimum(correlation + half, 1),
        valid_low=valid_low,
        valid_high=valid_high,
        truth=problem.truth,
        standard_error=noise,
    )


def _calibrate(
    problem: Problem, correlation: Floats, fit: Fit | None, tuned: Tuned | None
) -> tuple[Floats, str]:
    blank = np.full_like(correlation, np.nan)
    if tuned is None:
        return blank, "No 90% intervals: they need a factor model or maximum determinant, run to the end."
    half = half_widths(tuned.scores, correlation, problem.target.known)
    if half is None:
        return blank, (
            f"No 90% intervals: too few entries are known to calibrate them ({len(tuned.scores)} could be "
            f"held out, and {FEWEST} are needed)."
        )
    if fit is not None and fit.steps[-1].known_error > 1.5 * tuned.known_error + 0.005:
        return blank, "No 90% intervals: the circuit fits the known entries less well than the tuning did."
    # Held-out entries say nothing of the error between groups that no known entry links.
    return np.where(problem.groups[:, None] == problem.groups, half, np.nan), (
        f"The 90% intervals are calibrated on {len(tuned.errors):,} held-out entries, which were missed by "
        f"{tuned.errors.mean():.3f} on average. They assume that unknown entries behave like known ones."
    )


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
        }
    )
