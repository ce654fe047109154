"""What a fit will run, worked out before anything is trained."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Any, Unpack

import numpy as np
import pandas as pd

from cpce_core.arrays import Floats
from cpce_core.backends import Backend, Request, get_backend
from cpce_core.backends.sampler import Sampler
from cpce_core.circuits import Circuit, HubCircuit
from cpce_core.completion.forecasting import forecast_notes, forecast_table
from cpce_core.completion.problem import CellChoice, MaskChoice, Problem, make_problem, read_regularization
from cpce_core.completion.reach import reach_warnings
from cpce_core.data import Dataset
from cpce_core.errors import InputError
from cpce_core.estimators.c_estimator import CEstimator
from cpce_core.estimators.design import Design, resolve
from cpce_core.estimators.model import Model
from cpce_core.estimators.regularization import Scales
from cpce_core.estimators.shot_training import DEFAULT_ITERATIONS, measurements_needed
from cpce_core.notes import Note, warnings_among
from cpce_core.settings import Ansatz, BackendName, Estimator, Rank, Regularization, SettingKeywords, Settings

DEFAULT_SHOTS = 4096
FORECAST_RIDGE = 0.75
"""Times √(n/T), the scale of the noise in a sample correlation matrix's eigenvalues."""
MOST_MEASUREMENTS = 200_000


@dataclass(frozen=True, eq=False)
class Plan:
    """The circuit that a fit would train, and what sampling it would cost. `plan` makes one.

    Attributes
    ----------
    circuit : HubCircuit or LayeredCircuit
        Has `qubits`, `depth`, `n_angles`, `gate_counts` and `observables`.
    rank : int
        The rank of the model.
    rank_may_shrink : bool
        Whether tuning may choose a lower rank, and so a smaller circuit.
    regularization : DataFrame
        c, in the covariance's units.
    setting : {"dominance", "full-range", "custom"}
        The rule that gave c.
    ceiling : float
        The mean absolute correlation that the dominance bound can reach.
    level : float
        The same mean over the known entries.
    psd_guaranteed : bool
        Whether every state of the circuit gives a valid matrix.
    note : str
        A sentence on how c was chosen.
    jobs : int
        The most circuits that will be sampled, calibration circuits included; 0 when all values are exact.
    sampling_seconds : float
        A rough time for those, without any queue.
    notes : list of Note
        What to know before the run starts.
    forecast : DataFrame or None
        On a noisy device: `rank`, `group_size`, and each circuit's `qubits`, routed `two_qubit_gates` and
        `depth`; the share of the `signal` expected to survive; and the run's `circuits`, `jobs` and
        `device_seconds`. The first row is the run as it is set, and the others are alternatives.

    Examples
    --------
    >>> planned = cpce.plan(cpce.load("partial_correlation.csv"), rank=4)
    >>> planned.circuit.ansatz, planned.circuit.qubits, planned.jobs, planned.warnings
    ('hub', 8, 0, [])
    """

    circuit: Circuit
    rank: int
    rank_may_shrink: bool
    regularization: pd.DataFrame
    setting: str
    ceiling: float
    level: float
    psd_guaranteed: bool
    note: str
    jobs: int
    sampling_seconds: float
    notes: list[Note] = field(default_factory=list)
    forecast: pd.DataFrame | None = None

    @property
    def warnings(self) -> list[Note]:
        """The notes that may change the decision to run."""
        return warnings_among(self.notes)


@dataclass(frozen=True, eq=False)
class Route:
    """Where a circuit trains, and where it is then measured."""

    backend: Backend
    trainer: Backend
    shots: int | None
    training: str
    iterations: int

    @property
    def where(self) -> str:
        """The device, or else the backend, as messages name it."""
        return self.backend.where if isinstance(self.backend, Sampler) else self.backend.name

    def measurements(self, circuit: Circuit) -> int:
        if self.training == "exact":
            return int(self.shots is not None)
        return 1 + measurements_needed(circuit, self.training, self.iterations)

    def check(self, circuit: Circuit) -> None:
        self.backend.check(circuit)
        self.trainer.check(circuit)
        if (needed := self.measurements(circuit)) > MOST_MEASUREMENTS:
            raise InputError(
                f"Training by {self.training} would take {needed:,} measurements. It suits small problems: "
                'use training="exact", a lower rank or a lower max_iterations.',
                option="training",
                choices=["exact"],
            )


def plan(
    data: Dataset | pd.DataFrame | Floats,
    estimator: Estimator = "E",
    ansatz: Ansatz = "auto",
    regularization: Regularization | float | pd.DataFrame | Floats = "auto",
    rank: Rank = "auto",
    specific_risk: bool = True,
    backend: BackendName = "native",
    max_iterations: int | None = None,
    seed: int = 0,
    *,
    mask: MaskChoice = None,
    locked: CellChoice = None,
    device: Any = None,
    **options: Unpack[SettingKeywords],
) -> Plan | None:
    """Describe the circuit that `complete` would train with these arguments, without training it.

    Parameters
    ----------
    data : Dataset, DataFrame or ndarray
        What `complete` would be given.
    estimator, ansatz, regularization, rank, specific_risk, backend, max_iterations, seed : optional
        As in `complete`, and in the same order.
    mask, locked, device : optional
        As in `complete`.
    **options
        As in `complete`.

    Returns
    -------
    Plan or None
        None for "max-determinant", which has no circuit.

    Raises
    ------
    InputError
        The error that `complete` would raise before it starts.

    Examples
    --------
    >>> planned = cpce.plan(cpce.load("partial_correlation.csv"), "C", rank=2, shots=1000)
    >>> planned.circuit.ansatz, planned.jobs
    ('brickwork', 3)
    """
    Settings.check_names(options)
    settings = Settings(
        estimator, ansatz, regularization, rank, specific_risk, backend, max_iterations, seed, **options
    )
    problem = make_problem(data, settings, mask, locked)
    if settings.estimator == "max-determinant":
        return None
    design = choose_design(problem, settings)
    model, scales = design.build(problem.target)
    route = choose_route(settings, model, device, None)
    return _describe(problem, design, model, scales, route)


def choose_design(problem: Problem, settings: Settings) -> Design:
    n, returns = len(problem.labels), problem.data.returns
    design = resolve(settings, n, read_regularization(problem, settings))
    if returns is None or problem.target.incomplete or design.structure != "factors":
        return design
    # With nothing to fill, the circuit's job is to smooth away sampling noise.
    ridge = forecast_ridge(returns) if design.tune_ridge else design.ridge
    return replace(design, ridge=ridge, tune_ridge=False, tune_rank=False)


def forecast_ridge(returns: pd.DataFrame) -> float:
    return round(FORECAST_RIDGE * (returns.shape[1] / float(returns.notna().sum().median())) ** 0.5, 4)


def choose_route(
    settings: Settings, model: Model, device: Any, confirm: Callable[[Request], bool] | None
) -> Route:
    backend = get_backend(
        settings.backend,
        device=device,
        noise=settings.noise,
        confirm=confirm,
        group_size=None if settings.group_size == "auto" else settings.group_size,
        mitigation=settings.mitigation,
    )
    if settings.group_size != "auto" and not isinstance(model.circuit, HubCircuit):
        text = "Only the hub ansatz runs in groups, so group_size does not apply to this circuit."
        raise InputError(text, option="group_size", choices=["auto"])
    exact = settings.training == "exact"
    sampled = settings.shots is not None or not backend.exact or not exact
    default = _iteration_budget(model) if exact else DEFAULT_ITERATIONS[settings.training]
    route = Route(
        backend,
        get_backend("native") if exact and not backend.exact else backend,
        (settings.shots or DEFAULT_SHOTS) if sampled else None,
        settings.training,
        settings.max_iterations or default,
    )
    route.check(model.circuit)
    return route


def c_frame(problem: Problem, model: Model, c: Floats) -> pd.DataFrame:
    if isinstance(model, CEstimator) and not model.triangular:
        return pd.DataFrame(c, problem.labels, [f"Factor {k + 1}" for k in range(model.rank)])
    return pd.DataFrame(c, problem.labels, problem.labels[: c.shape[1]])


def _iteration_budget(model: Model) -> int:
    return 2000 if model.ridge else 4000


def _describe(problem: Problem, design: Design, model: Model, scales: Scales, route: Route) -> Plan:
    circuit, measurements = model.circuit, route.measurements(model.circuit)
    forecast = forecast_table(design, model, route.backend, route.shots, measurements)
    return Plan(
        circuit=circuit,
        rank=design.rank,
        rank_may_shrink=design.tune_rank,
        regularization=c_frame(problem, model, model.c(model.start(np.random.default_rng(0)))),
        setting=scales.setting,
        ceiling=scales.ceiling,
        level=scales.level,
        psd_guaranteed=scales.psd_guaranteed,
        note=scales.note,
        jobs=measurements * route.backend.jobs(circuit) if measurements else 0,
        sampling_seconds=measurements * route.backend.seconds(circuit, route.shots) if route.shots else 0.0,
        notes=[*reach_warnings(problem, scales), *forecast_notes(forecast, design, model, route.where)],
        forecast=forecast,
    )
