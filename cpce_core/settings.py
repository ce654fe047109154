"""The choices that define a fit."""

from collections.abc import Iterable
from dataclasses import dataclass, fields
from math import isfinite
from numbers import Integral, Real
from typing import Any, Literal, TypedDict, get_args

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
Rank = Literal["auto", "full"] | int

PRESETS: tuple[Preset, ...] = get_args(Preset)
ESTIMATORS: tuple[Estimator, ...] = get_args(Estimator)
ANSATZES: tuple[Ansatz, ...] = get_args(Ansatz)
REGULARIZATIONS: tuple[Regularization, ...] = get_args(Regularization)
BACKENDS: tuple[BackendName, ...] = get_args(BackendName)
TRAININGS: tuple[Training, ...] = get_args(Training)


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

    def __post_init__(self) -> None:
        for name, choices in (
            ("estimator", ESTIMATORS),
            ("ansatz", ANSATZES),
            ("backend", BACKENDS),
            ("preset", PRESETS),
            ("training", TRAININGS),
        ):
            self._require(name, choices)
        self._require("rank", ("auto", "full"), least=1)
        self._require("seed", (), least=0)
        self._require("ridge", ("auto",), least=0, kind=Real)
        for name in ("max_iterations", "layers", "shots"):
            self._require(name, (None,), least=1)
        for name in ("specific_risk", "annualize", "repair_out_of_range"):
            self._require(name, (True, False))
        if isinstance(self.regularization, str | bool | np.bool_):
            self._require("regularization", REGULARIZATIONS, least=0, kind=Real)

    @classmethod
    def check_names(cls, given: Iterable[str]) -> None:
        names = [field.name for field in fields(cls)]
        if unknown := [name for name in given if name not in names]:
            raise InputError(f"There is no setting {unknown[0]!r}. The settings are {', '.join(names)}.")

    def _require(
        self, name: str, choices: tuple[object, ...], least: int | None = None, kind: type = Integral
    ) -> None:
        """Accept one of the `choices` or, if `least` is given, a number of that `kind` from there up."""
        value = getattr(self, name)
        if (value is None or pd.api.types.is_scalar(value)) and value in choices:
            return
        number = isinstance(value, Real) and isinstance(value, kind) and not isinstance(value, bool)
        if least is not None and number and isfinite(value) and value >= least:
            return
        allowed = [repr(choice) for choice in choices]
        if least is not None:
            allowed.append(f"a {'whole ' if kind is Integral else ''}number from {least}")
        raise InputError(
            f"{name} must be {' or '.join(allowed)}, not {value!r}.", option=name, choices=choices
        )
