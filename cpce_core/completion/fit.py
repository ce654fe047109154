"""A trained circuit, with how it was chosen and what was measured."""

from dataclasses import dataclass, field

import numpy as np

from cpce_core.arrays import Floats
from cpce_core.backends import Measurement
from cpce_core.completion.planning import Route
from cpce_core.estimators.design import Design
from cpce_core.estimators.model import Model
from cpce_core.estimators.regularization import Scales
from cpce_core.estimators.training import State
from cpce_core.estimators.tuning import Tuned
from cpce_core.result import Step


@dataclass(frozen=True, eq=False)
class Fit:
    design: Design
    route: Route
    model: Model
    scales: Scales
    state: State
    steps: list[Step]
    tuned: Tuned | None = None
    exact: Floats = field(default_factory=lambda: np.empty(0))
    """The trained circuit's exact values; NaN where it is too large to simulate."""
    measurement: Measurement | None = None

    @property
    def values(self) -> Floats:
        return self.state.values if self.measurement is None else self.measurement.values

    @property
    def matrix(self) -> Floats:
        return self.model.matrix(self.state.point, self.values)
