"""The choices that define a fit."""

from collections.abc import Iterable
from dataclasses import dataclass, fields
from math import isfinite
from numbers import Integral, Real
from typing import Any

import pandas as pd

from cpce_core.arrays import Floats
from cpce_core.errors import InputError

PRESETS = ("recommended", "published")
ESTIMATORS = ("E", "C", "max-determinant")
ANSATZES = ("auto", "ring", "brickwork", "hub")
REGULARIZATIONS = ("auto", "dominance", "full-range")
BACKENDS = ("native", "lightning.qubit", "default.qubit", "qiskit.aer", "qiskit.remote")
TRAININGS = ("exact", "spsa", "parameter-shift")


@dataclass(frozen=True, eq=False)
class Settings:
    """Each field is a keyword of `complete`."""

    estimator: str = "E"
    ansatz: str = "auto"
    regularization: str | float | pd.DataFrame | Floats = "auto"
    rank: str | int = "auto"
    specific_risk: bool = True
    backend: str = "native"
    max_iterations: int | None = None
    seed: int = 0
    preset: str = "recommended"
    ridge: str | float = "auto"
    layers: int | None = None
    """Depth of a ring or brickwork circuit; None gives about two angles per unknown."""
    shots: int | None = None
    """Measure the trained circuit with this many shots. Sampling backends default to 4096."""
    training: str = "exact"
    """"exact" trains on exact values; the others train on shots."""
    noise: Any = None
    """Depolarising error per two-qubit gate, or an Aer noise model, on `qiskit.aer`."""
    annualize: bool = False
    repair_out_of_range: bool = False
    """Accept known correlations beyond ±1, and move them."""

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
        if isinstance(self.regularization, str):
            self._require("regularization", REGULARIZATIONS, least=0, kind=Real)

    @classmethod
    def check_names(cls, given: Iterable[str]) -> None:
        names = [field.name for field in fields(cls)]
        if unknown := [name for name in given if name not in names]:
            raise InputError(f"There is no setting {unknown[0]!r}. The settings are {', '.join(names)}.")

    def _require(
        self, name: str, choices: tuple[object, ...], least: int | None = None, kind: type = Integral
    ) -> None:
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
