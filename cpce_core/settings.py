"""The choices that define a fit."""

from dataclasses import dataclass

import pandas as pd

from cpce_core.arrays import Floats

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
    noise: float | None = None
    """Depolarising error per two-qubit gate, on `qiskit.aer`."""
    annualize: bool = False
    repair_out_of_range: bool = False
    """Accept known correlations beyond ±1, and move them."""
