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
    estimator, preset, ansatz, layers, regularization, rank, ridge, specific_risk, fill : optional
        The model and the fill, as `complete` describes them.
    backend, shots, training, noise, group_size, mitigation, max_iterations, seed : optional
        Where and how the circuit runs, likewise.
    annualize, repair_out_of_range, min_eigenvalue, decimals, confidence, lower, upper : optional
        What is asked of the result, likewise.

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
