"""The one way in: from data to a completed matrix."""

import time
from collections.abc import Callable
from typing import Any, Unpack

import pandas as pd

from cpce_core.arrays import Floats
from cpce_core.backends import Request
from cpce_core.completion.assembly import assemble
from cpce_core.completion.fitting import fit_circuit, tune_unless_stopped
from cpce_core.completion.planning import choose_design, choose_route
from cpce_core.completion.problem import CellChoice, MaskChoice, make_problem
from cpce_core.completion.progress import Monitor, OnStep
from cpce_core.data import Dataset
from cpce_core.errors import InputError
from cpce_core.estimators.tuning import Tuned
from cpce_core.parallel import single_blas_thread
from cpce_core.result import Result
from cpce_core.settings import Ansatz, BackendName, Estimator, Rank, Regularization, SettingKeywords, Settings


def complete(
    data: Dataset | pd.DataFrame | Floats,
    estimator: Estimator = "E",
    ansatz: Ansatz = "auto",
    regularization: Regularization | float | pd.DataFrame | Floats = "auto",
    rank: Rank = "auto",
    specific_risk: bool = True,
    backend: BackendName = "native",
    max_iterations: int | None = None,
    seed: int = 0,
    on_step: OnStep = None,
    *,
    mask: MaskChoice = None,
    locked: CellChoice = None,
    device: Any = None,
    confirm: Callable[[Request], bool] | None = None,
    **options: Unpack[SettingKeywords],
) -> Result:
    """Fill the unknown entries of a covariance matrix.

    Parameters
    ----------
    data : Dataset, DataFrame or ndarray
        What `load` returns, a square matrix with NaN where unknown, or dated prices or returns.
    estimator : {"E", "C", "max-determinant"}
        A circuit's estimator, or the classical standard, which ignores the circuit's settings.
    ansatz : {"auto", "ring", "brickwork", "hub"}
        The circuit's layout. Auto is hub for E, brickwork for C, and ring as published.
    regularization : {"auto", "dominance", "full-range"}, float or matrix
        The scales c that turn expectations into covariances. Your own are in the covariance's units.
    rank : {"auto", "full"} or int
        The number of factors. Auto chooses it on held-out known entries. E has a rank on the hub only.
    specific_risk : bool
        False gives exactly that rank, so known entries cannot be kept.
    backend : {"native", "lightning.qubit", "default.qubit", "qiskit.aer", "qiskit.remote"}
        Where the circuit runs.
    max_iterations : int, optional
        By default 2,000 with a ridge, and 4,000 without.
    seed : int
        The same seed gives the same result on one machine.
    on_step : callable, optional
        Receives each `Step`, and returns True to stop and keep the best result so far.
    mask : table, pairs of names or float, optional
        Known cells to hide, so that the fill can be scored. A number hides that share at random.
    locked : table or pairs of names, optional
        Known cells that a repair must not move.
    device : str or Qiskit backend, optional
        For "qiskit.remote".
    confirm : callable, optional
        Receives the number of circuits, and must return True before any goes to real hardware. The number
        is a `cpce_core.backends.Request`, whose `notes` give the expected signal and the device time.
    preset : {"recommended", "published"}
        With our additions, or the paper's method as it stands.
    ridge : "auto" or float
        How strongly the factors are shrunk. Auto chooses it on held-out known entries.
    layers : int, optional
        The depth of a ring or brickwork circuit. The default gives about two angles per unknown.
    shots : int, optional
        Measure the trained circuit with this many shots. Sampling backends default to 4,096.
    training : {"exact", "spsa", "parameter-shift"}
        Train on exact values, or on shots.
    noise : float or Aer noise model, optional
        The depolarising error of a two-qubit gate, on "qiskit.aer".
    group_size : "auto" or int
        The most assets that a hub circuit runs at once. "auto" takes small groups where noise calls for them.
    mitigation : bool
        Under noise, correct readout error and the loss of signal.
    annualize : bool
        Multiply by the data's `periods_per_year`.
    repair_out_of_range : bool
        Accept known correlations beyond ±1, and move them.
    min_eigenvalue : "auto" or float
        The least eigenvalue of the correlation matrix, from 0 to below 1. A number is always enforced, with
        the nearest such matrix. "auto" keeps a valid matrix as it is, and leaves a repair at least 1e-4,
        within the input's printed rounding if that is possible.
    decimals : int, optional
        Round the correlations to this many decimals, so that they are still positive definite.
    confidence : DataFrame, array or mapping, optional
        A weight h > 0 for any of the pairs, by asset name; 1 where there is none. A repair minimises
        Σ h (result − given)², so doubtful cells move first, and the circuit's loss is weighted likewise.
    lower, upper : DataFrame, array, mapping or float, optional
        Bounds on known or unknown correlations, in the same forms, or one number for every pair.
        NaN where there is none.
    fill : {"mixed", "anchored"}
        Mix the circuit with classical guesses cell by cell, or only anchor on it and lean toward maximum
        determinant by one share throughout, as version 0.1 did.

    Returns
    -------
    Result

    Raises
    ------
    InputError
        If the data or a setting cannot be used.

    References
    ----------
    V. P. Soloviev and B. Adhikari, "Quantum Learning of Classical Correlations with continuous-domain
    Pauli Correlation Encoding", arXiv:2604.05637.

    Examples
    --------
    >>> nan = float("nan")
    >>> result = cpce.complete(np.array([[1, 0.6, nan], [0.6, 1, 0.5], [nan, 0.5, 1]]))
    >>> float(result.correlation.iloc[0, 1]), len(result.filled)
    (0.6, 1)
    """
    began = time.perf_counter()
    Settings.check_names(options)
    if on_step is not None and not callable(on_step):
        raise InputError(f"on_step must be a function that takes a Step, not {on_step!r}.", option="on_step")
    settings = Settings(
        estimator, ansatz, regularization, rank, specific_risk, backend, max_iterations, seed, **options
    )
    problem = make_problem(data, settings, mask, locked)
    monitor = Monitor(problem, on_step)
    with single_blas_thread():
        fit = None
        if estimator == "max-determinant":
            tuned = (
                tune_unless_stopped(problem, None, settings, monitor) if problem.target.incomplete else None
            )
        else:
            design = choose_design(problem, settings)
            route = choose_route(settings, design.build(problem.target)[0], device, confirm)
            fit = fit_circuit(problem, design, route, settings, monitor)
            tuned = fit.tuned
        stopped = monitor.stopped
        monitor.announce("anchoring")
        return assemble(problem, settings, fit, tuned or Tuned(), stopped, began)
