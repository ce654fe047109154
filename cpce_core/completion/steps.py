"""The one way in: from data to a completed matrix."""

import time
from collections.abc import Callable
from typing import Any

import pandas as pd

from cpce_core.arrays import Floats
from cpce_core.completion.assembly import assemble
from cpce_core.completion.fitting import fit_circuit, tune_unless_stopped
from cpce_core.completion.planning import choose_design, choose_route
from cpce_core.completion.problem import CellChoice, make_problem
from cpce_core.completion.progress import Monitor, OnStep
from cpce_core.data import Dataset
from cpce_core.parallel import single_blas_thread
from cpce_core.result import Result
from cpce_core.settings import Settings


def complete(
    data: Dataset | pd.DataFrame,
    estimator: str = "E",
    ansatz: str = "auto",
    regularization: str | float | pd.DataFrame | Floats = "auto",
    rank: str | int = "auto",
    specific_risk: bool = True,
    backend: str = "native",
    max_iterations: int | None = None,
    seed: int = 0,
    on_step: OnStep = None,
    *,
    mask: CellChoice = None,
    locked: CellChoice = None,
    device: Any = None,
    confirm: Callable[[int], bool] | None = None,
    **options: Any,
) -> Result:
    """Fill the unknown entries of a covariance matrix.

    `data` is what `load` returns, a labelled square matrix with NaN, or dated prices or returns.
    `mask` hides known cells, so that the fill can be scored; `locked` cells never move in a repair.
    `on_step` receives each `Step`, and returns True to stop and keep the best result so far.
    `device` and `confirm` are for "qiskit.remote". `options` are the other fields of `Settings`.
    """
    began = time.perf_counter()
    Settings.check_names(options)
    settings = Settings(
        estimator, ansatz, regularization, rank, specific_risk, backend, max_iterations, seed, **options
    )
    problem = make_problem(data, settings, mask, locked)
    monitor = Monitor(problem, on_step)
    with single_blas_thread():
        fit = None
        if estimator == "max-determinant":
            tuned = tune_unless_stopped(problem, None, seed, monitor) if problem.target.incomplete else None
        else:
            design = choose_design(problem, settings)
            route = choose_route(settings, design.build(problem.target)[0], device, confirm)
            fit = fit_circuit(problem, design, route, seed, monitor)
            tuned = fit.tuned
        stopped = monitor.stopped
        monitor.announce("anchoring")
        return assemble(problem, settings, fit, tuned, stopped, began)
