"""The choices that define a fit."""

from collections.abc import Iterable, Mapping
from copy import deepcopy
from dataclasses import dataclass, fields
from math import inf
from numbers import Integral, Real
from typing import Any, Literal, TypeAlias, TypedDict, get_args

import numpy as np
import pandas as pd

from cpce_core.arrays import Floats
from cpce_core.errors import InputError

Preset = Literal["recommended", "published"]
Estimator = Literal["E", "C", "max-determinant"]
Ansatz = Literal["auto", "ring", "brickwork", "hub"]
Regularization = Literal["auto", "dominance", "full-range"]
BackendName = Literal["native", "lightning.qubit", "default.qubit", "qiskit.aer", "qiskit.remote"]
Training = Literal["exact", "spsa", "parameter-shift"]
Recipe = Literal["mixed", "anchored"]
Rank = Literal["auto", "full"] | int
CellValues: TypeAlias = pd.DataFrame | Floats | Mapping[tuple[str, str], float] | float | None
"""A number for each pair: a labelled table of any of the assets, an array, a mapping, or one for all."""

CELL_SETTINGS = ("confidence", "lower", "upper")
MOST_DECIMALS = 12

PRESETS: tuple[Preset, ...] = get_args(Preset)
ESTIMATORS: tuple[Estimator, ...] = get_args(Estimator)
ANSATZES: tuple[Ansatz, ...] = get_args(Ansatz)
REGULARIZATIONS: tuple[Regularization, ...] = get_args(Regularization)
BACKENDS: tuple[BackendName, ...] = get_args(BackendName)
TRAININGS: tuple[Training, ...] = get_args(Training)
RECIPES: tuple[Recipe, ...] = get_args(Recipe)


class SettingKeywords(TypedDict, total=False):
    """The fields of `Settings` that `complete` takes only by keyword."""

    preset: Preset
    ridge: Literal["auto"] | float
    layers: int | None
    shots: int | None
    training: Training
    noise: Any
    annualize: bool
    repair_out_of_range: bool
    min_eigenvalue: Literal["auto"] | float
    decimals: int | None
    confidence: CellValues
    lower: CellValues
    upper: CellValues
    fill: Recipe
    group_size: Literal["auto"] | int
    mitigation: bool


@dataclass(frozen=True, eq=False)
class Settings:
    """The choices that define a fit. Each is a keyword of `complete`, and `Result.settings` holds them.

    Parameters
    ----------
    estimator : {"E", "C", "max-determinant"}
        One of the two circuit estimators, or the classical standard, which runs no circuit.
    ansatz : {"auto", "ring", "brickwork", "hub"}
        The circuit's layout. "auto" is the hub for E and brickwork for C, or the published ring.
    regularization : {"auto", "dominance", "full-range"}, float or matrix
        The scales c that turn expectations into entries. Your own are in the covariance's units.
    rank : {"auto", "full"} or int
        The number of factors. "auto" chooses it on held-out known entries.
    specific_risk : bool
        Give each asset a variance of its own beside the factors. Without it the result has exactly
        that rank, and the known entries are fitted rather than kept.
    backend : {"native", "lightning.qubit", "default.qubit", "qiskit.aer", "qiskit.remote"}
        Where the circuit runs.
    max_iterations : int, optional
        The most training steps.
    seed : int
        The same seed gives the same result.
    preset : {"recommended", "published"}
        The method with our additions, or as the paper has it.
    ridge : "auto" or float
        How strongly the factors are shrunk. "auto" chooses it on held-out known entries.
    layers : int, optional
        The depth of a ring or brickwork circuit. The default gives about two angles per unknown.
    shots : int, optional
        Measure the trained circuit with this many shots. Sampling backends default to 4096.
    training : {"exact", "spsa", "parameter-shift"}
        "exact" trains on exact values; the others train on shots.
    noise : float or qiskit_aer.noise.NoiseModel, optional
        The depolarising error of a two-qubit gate, or a whole noise model, on "qiskit.aer".
    annualize : bool
        Scale the result to a year.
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
    group_size : "auto" or int
        The most assets that a hub circuit runs at once, off the native backend. Under noise, "auto" takes
        smaller groups where they keep more of the signal.
    mitigation : bool
        Under noise, correct readout error and the loss of signal, from a few calibration circuits.

    Examples
    --------
    >>> from cpce_core.settings import Settings
    >>> Settings(estimator="C", rank=3).preset
    'recommended'
    """

    estimator: Estimator = "E"
    ansatz: Ansatz = "auto"
    regularization: Regularization | float | pd.DataFrame | Floats = "auto"
    rank: Rank = "auto"
    specific_risk: bool = True
    backend: BackendName = "native"
    max_iterations: int | None = None
    seed: int = 0
    preset: Preset = "recommended"
    ridge: Literal["auto"] | float = "auto"
    layers: int | None = None
    shots: int | None = None
    training: Training = "exact"
    noise: Any = None
    annualize: bool = False
    repair_out_of_range: bool = False
    min_eigenvalue: Literal["auto"] | float = "auto"
    decimals: int | None = None
    confidence: CellValues = None
    lower: CellValues = None
    upper: CellValues = None
    fill: Recipe = "mixed"
    group_size: Literal["auto"] | int = "auto"
    mitigation: bool = True

    def __post_init__(self) -> None:
        for name, choices in (
            ("estimator", ESTIMATORS),
            ("ansatz", ANSATZES),
            ("backend", BACKENDS),
            ("preset", PRESETS),
            ("training", TRAININGS),
            ("fill", RECIPES),
        ):
            self._require(name, choices)
        self._require("rank", ("auto", "full"), least=1)
        self._require("seed", (), least=0)
        self._require("group_size", ("auto",), least=2)
        self._require("ridge", ("auto",), least=0, kind=Real)
        for name in ("max_iterations", "layers", "shots"):
            self._require(name, (None,), least=1)
        self._require("min_eigenvalue", ("auto",), least=0, below=1, kind=Real)
        self._require("decimals", (None,), least=1, below=MOST_DECIMALS + 1)
        for name in CELL_SETTINGS:
            self._keep_cell_values(name)
        for name in ("specific_risk", "annualize", "repair_out_of_range", "mitigation"):
            self._require(name, (True, False))
        if isinstance(self.regularization, str | bool | np.bool_):
            self._require("regularization", REGULARIZATIONS, least=0, kind=Real)

    @classmethod
    def check_names(cls, given: Iterable[str]) -> None:
        names = [field.name for field in fields(cls)]
        if unknown := [name for name in given if name not in names]:
            raise InputError(f"There is no setting {unknown[0]!r}. The settings are {', '.join(names)}.")

    def _keep_cell_values(self, name: str) -> None:
        """Hold a copy, so that a result's settings still describe it when the caller edits the table."""
        value = getattr(self, name)
        if isinstance(value, bool) or not isinstance(
            value, pd.DataFrame | np.ndarray | Mapping | Real | None
        ):
            raise InputError(
                f"{name} must be a table labelled by asset, a mapping from pairs of assets, or a number, "
                f"not {type(value).__name__}.",
                option=name,
            )
        object.__setattr__(self, name, dict(value) if isinstance(value, Mapping) else deepcopy(value))

    def _require(
        self,
        name: str,
        choices: tuple[object, ...],
        least: int | None = None,
        below: float = inf,
        kind: type = Integral,
    ) -> None:
        """Accept one of the `choices` or, if `least` is given, a number of that `kind` in the range."""
        value = getattr(self, name)
        if (value is None or pd.api.types.is_scalar(value)) and value in choices:
            return
        number = isinstance(value, Real) and isinstance(value, kind) and not isinstance(value, bool)
        if least is not None and number and least <= float(value) < below:
            return
        allowed = [repr(choice) for choice in choices]
        if least is not None:
            end = "" if below == inf else f" to {below - 1}" if kind is Integral else f" to below {below}"
            allowed.append(f"a {'whole ' if kind is Integral else ''}number from {least}{end}")
        raise InputError(
            f"{name} must be {' or '.join(allowed)}, not {value!r}.", option=name, choices=choices
        )
