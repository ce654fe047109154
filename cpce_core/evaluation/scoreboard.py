"""Every method on the same mask."""

import time
from collections.abc import Callable
from functools import partial
from importlib import import_module

import numpy as np
import pandas as pd

from cpce_core.arrays import Floats, mean_abs_error, to_correlation
from cpce_core.classical.baselines import denoise, mean_fill
from cpce_core.classical.filling import fill_near, max_determinant
from cpce_core.classical.finishing import finish
from cpce_core.classical.shrinkage import Shrinkage, ledoit_wolf, oas
from cpce_core.completion import complete
from cpce_core.completion.planning import choose_design, plan
from cpce_core.completion.problem import CellChoice, Problem, make_problem
from cpce_core.data import Dataset, random_mask
from cpce_core.errors import InputError
from cpce_core.estimators.training import train
from cpce_core.estimators.tuning import Stopped, tune
from cpce_core.notes import info
from cpce_core.parallel import single_blas_thread
from cpce_core.records.comparison import Comparison
from cpce_core.reference import NEEDS_RETURNS, SAW_HIDDEN, describe_shrinkage
from cpce_core.result import Result
from cpce_core.settings import Settings

OnProgress = Callable[[int, int, str], object] | None
"""Receives (done, total, label), and returns True to stop and keep what is finished."""
Outcome = tuple[Floats, str]
ShouldStop = Callable[[], bool]

YOURS = "Your result"
NO_CIRCUIT = "Factor model, no circuit"
DEFAULT_SHARE = 0.3
PUBLISHED_ITERATIONS = {16: 300, 20: 40}
"""By qubits, at most. The published circuits double in cost with each, and wider ones are not run."""
COLUMNS = ["hidden_error", "known_error", "smallest_eigenvalue", "condition_number", "seconds"]


def compare(
    data: Dataset | pd.DataFrame,
    *,
    mask: CellChoice = None,
    result: Result | None = None,
    seed: int = 0,
    repair_out_of_range: bool = False,
    on_progress: OnProgress = None,
) -> Comparison:
    """Hide the masked cells from every completion method, and score them there.

    Parameters
    ----------
    data : Dataset or DataFrame
        As for `complete`.
    mask : table, pairs of names or float, optional
        The cells to hide. By default the result's, or else a random 30% of the known pairs.
    result : Result, optional
        Joins the table if it was fitted on this mask.
    seed : int
        The same seed gives the same comparison.
    repair_out_of_range : bool
        Accept known correlations beyond ±1.
    on_progress : callable, optional
        Receives (done, total, label), and returns True to stop and keep what is finished.

    Returns
    -------
    Comparison

    Examples
    --------
    >>> comparison = cpce.compare(cpce.load("partial_correlation.csv"))
    >>> bool(comparison.table.loc["E-Estimator", "hidden_error"] < 0.5)
    True
    """
    settings = Settings(
        seed=seed,
        repair_out_of_range=repair_out_of_range or bool(result and result.settings.repair_out_of_range),
    )
    problem, notes = make_problem(data, settings, result.mask if mask is None and result else mask, None), []
    if not problem.mask.any():
        problem = make_problem(
            problem.data, settings, random_mask(problem.data.matrix, DEFAULT_SHARE, seed), None
        )
        if not problem.mask.any():
            raise InputError(
                "No known entry can be hidden without leaving an asset with none, so none can be scored."
            )
        hidden_pairs = problem.mask.sum() // 2
        notes.append(
            info("mask_drawn", f"Nothing was masked, so {hidden_pairs:,} known pairs were hidden at random.")
        )

    rows: dict[str, dict[str, object]] = {}
    matrices: dict[str, pd.DataFrame] = {}

    def enter(name: str, matrix: Floats | None, note: str, seconds: object, saw_hidden: bool) -> None:
        rows[name] = {"saw_hidden": saw_hidden, "note": note}
        if matrix is not None:
            rows[name] |= _score(problem, matrix) | {"seconds": seconds}
            matrices[name] = problem.frame(matrix)

    if result is not None and _fitted_on(result, problem):
        enter(
            YOURS,
            result.correlation.to_numpy(),
            f"{result.summary['method']}.",
            result.summary["seconds"],
            False,
        )
    elif result is not None:
        notes.append(
            info(
                "result_not_compared",
                "Your own result is not in the table, because it was not fitted with these cells hidden.",
            )
        )

    if problem.data.returns is not None:
        # Loaded now, so that no method's time includes it.
        import_module("skfolio.moments")
    methods, stopped = _methods(problem, settings), False
    for done, (name, method, saw_hidden) in enumerate(methods):

        def should_stop(done: int = done, name: str = name) -> bool:
            return on_progress is not None and bool(on_progress(done, len(methods), name))

        began = time.perf_counter()
        try:
            _raise_if(should_stop())
            with single_blas_thread():
                matrix, note = method(should_stop)
            enter(name, matrix, note, time.perf_counter() - began, saw_hidden)
        except InputError as error:
            enter(name, None, str(error), None, saw_hidden)
        except Stopped:
            notes.append(info("stopped", f"Stopped before {name} had finished."))
            stopped = True
            break

    table = pd.DataFrame(list(rows.values()), list(rows), [*COLUMNS, "saw_hidden", "note"])
    table = table.astype(dict.fromkeys(COLUMNS, float) | {"saw_hidden": bool}).rename_axis("method")
    table = table.sort_values(["saw_hidden", "hidden_error"], kind="stable")
    truth, hidden = problem.frame(problem.truth), problem.frame(problem.mask)
    return Comparison(table, matrices, truth, hidden, _verdict(table), notes, stopped)


def _methods(problem: Problem, settings: Settings) -> list[tuple[str, Callable[[ShouldStop], Outcome], bool]]:
    """Name, function and whether it sees the hidden data. Quick ones come first, for an early stop."""
    fit, returns = partial(_completed, problem, settings), problem.data.returns

    def from_returns(name: str, estimate: Callable[[pd.DataFrame], Outcome], _: ShouldStop) -> Outcome:
        if returns is None:
            raise InputError(f"{name} {NEEDS_RETURNS}")
        covariance, note = estimate(returns)
        return to_correlation(covariance), f"{note} {SAW_HIDDEN}"

    def shrunk(fitted: Shrinkage) -> Outcome:
        return fitted.covariance.to_numpy(), describe_shrinkage(fitted)

    estimates: dict[str, Callable[[pd.DataFrame], Outcome]] = {
        "Ledoit-Wolf": lambda frame: shrunk(ledoit_wolf(frame)),
        "OAS": lambda frame: shrunk(oas(frame)),
        "Denoising (skfolio)": denoise,
    }
    return [
        (
            "Mean fill",
            lambda _: (mean_fill(problem.correlation), "Need not give a valid matrix."),
            False,
        ),
        ("Maximum determinant", partial(_max_determinant, problem), False),
        *((name, partial(from_returns, name, estimate), True) for name, estimate in estimates.items()),
        ("E-Estimator", partial(fit, "E", "recommended"), False),
        ("C-Estimator", partial(fit, "C", "recommended"), False),
        (NO_CIRCUIT, partial(without_circuit, problem, settings), False),
        ("C, as published", partial(fit, "C", "published"), False),
        ("E, as published", partial(fit, "E", "published"), False),
        ("E, as published, c full range", partial(fit, "E", "published", regularization="full-range"), False),
    ]


def without_circuit(problem: Problem, settings: Settings, should_stop: ShouldStop) -> Outcome:
    """The C-Estimator's factor model, tuning and anchoring, with the loadings as free numbers."""
    design = choose_design(problem, Settings(estimator="C"))
    tuned = tune(problem.target, design, settings.seed, lambda *_: _raise_if(should_stop()))
    assert tuned.design is not None
    model = tuned.design.build_without_circuit(problem.target)
    state = train(model, None, settings.seed, 2000, lambda _: _raise_if(should_stop()))
    matrix = model.matrix(state.point, state.values)
    finished = finish(problem.correlation, fill_near(matrix, tuned.blend), problem.locked)
    return finished.matrix, "The C-Estimator's model, fitted directly: the accuracy comes from the model."


def _max_determinant(problem: Problem, _: ShouldStop) -> Outcome:
    return finish(problem.correlation, max_determinant, problem.locked).matrix, "The field's standard."


def _completed(
    problem: Problem,
    settings: Settings,
    estimator: str,
    preset: str,
    stop: ShouldStop,
    regularization: str = "auto",
) -> Outcome:
    options: dict = {
        "estimator": estimator,
        "preset": preset,
        "regularization": regularization,
        "mask": problem.mask,
        "seed": settings.seed,
        "repair_out_of_range": settings.repair_out_of_range,
    }
    if preset == "published":
        planned = plan(problem.data, **options)
        assert planned is not None
        qubits, widest = planned.circuit.qubits, max(PUBLISHED_ITERATIONS)
        if qubits > widest:
            raise InputError(f"Not run: it needs {qubits} qubits, and the scoreboard stops at {widest}.")
        options["max_iterations"] = max(
            most for width, most in PUBLISHED_ITERATIONS.items() if qubits <= width
        )
    result = complete(problem.data, on_step=lambda _: stop(), **options)
    summary = result.summary
    _raise_if(bool(summary["stopped"]))
    note = (
        f"{str(summary['ansatz']).capitalize()} ansatz, {summary['qubits']} qubits, rank {summary['rank']}."
    )
    if summary["regularization"] == "dominance":
        note += " c is within the dominance bound."
    if not summary["converged"]:
        note += f" Not converged after {summary['iterations']} iterations."
    return result.correlation.to_numpy(), note


def _raise_if(stop: bool) -> bool:
    if stop:
        raise Stopped
    return False


def _fitted_on(result: Result, problem: Problem) -> bool:
    return result.input.index.equals(problem.labels) and np.allclose(
        to_correlation(result.input.to_numpy()),
        problem.correlation,
        rtol=0,
        atol=1e-11,
        equal_nan=True,
    )


def _score(problem: Problem, matrix: Floats) -> dict[str, float]:
    values = np.linalg.eigvalsh(matrix)
    return {
        "hidden_error": mean_abs_error(matrix, problem.truth, problem.mask),
        "known_error": mean_abs_error(matrix, problem.truth, problem.target.known),
        "smallest_eigenvalue": values[0],
        "condition_number": values[-1] / values[0] if values[0] > 1e-12 else np.inf,
    }


def _verdict(table: pd.DataFrame) -> str:
    errors = table.loc[~table["saw_hidden"], "hidden_error"].dropna()
    if len(errors) < 2:
        return "Too few methods finished to name a winner."
    winner, best = errors.index[0], errors.iloc[0]
    rival = "Maximum determinant" if winner != "Maximum determinant" else errors.index[1]
    rival = rival if rival in errors else errors.index[1]
    return (
        f"“{winner}” won among the methods that did not see the hidden entries, missing them by {best:.4f} "
        f"on average against {errors[rival]:.4f} for “{rival}”."
    )
