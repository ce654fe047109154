"""What training needs from an estimator. Estimators work in correlation units and know no backend."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from cpce_core.arrays import Floats
from cpce_core.circuits import Circuit, LayeredCircuit, PauliStrings
from cpce_core.classical.chordal import find_cliques, join_cliques
from cpce_core.classical.finishing import LARGE
from cpce_core.classical.repair import GUIDE_FLOOR, consistent_entries, is_above
from cpce_core.classical.signs import common_signs
from cpce_core.classical.survey import Survey

ANGLES_PER_UNKNOWN = 2
MOST_TRUST = 100.0
"""Over the median confidence. Larger weights would make training slow, and gain nothing."""
Positions = tuple[NDArray[np.intp], NDArray[np.intp]]
Loss = Callable[[Floats, Floats], tuple[float, Floats, Floats | float]]


@dataclass(frozen=True, eq=False)
class Target:
    """All that a fit may see."""

    correlation: Floats
    """NaN where unknown."""
    volatility: Floats
    covariance_loss: bool = False
    """The published loss, in the covariance's units."""
    confidence: Floats | float = 1.0
    """How far each known entry is trusted, as in a repair."""

    def __len__(self) -> int:
        return len(self.volatility)

    @cached_property
    def known(self) -> NDArray[np.bool_]:
        """Off the diagonal."""
        return ~np.isnan(self.correlation) & ~np.eye(len(self), dtype=bool)

    @cached_property
    def incomplete(self) -> bool:
        return bool(np.isnan(self.correlation).any())

    @cached_property
    def values(self) -> Floats:
        return np.where(self.known, self.correlation, 0.0)

    @cached_property
    def weights(self) -> Floats:
        """Of each squared error in the loss; zero where unknown."""
        variance = self.volatility**2 if self.covariance_loss else np.ones(len(self))
        trust = self.known * self.confidence
        return np.minimum(trust / np.median(trust[self.known]), MOST_TRUST) * np.outer(variance, variance)

    @cached_property
    def consistent(self) -> Floats:
        """Entries near the known ones that are easy to complete; `correlation` itself if it is so."""
        if (cliques := find_cliques(~np.isnan(self.correlation))) and is_above(
            join_cliques(self.correlation, cliques)[0], GUIDE_FLOOR / 2
        ):
            return self.correlation
        return consistent_entries(self.correlation)

    @cached_property
    def survey(self) -> Survey:
        return Survey.of(self.consistent, rough=len(self) > LARGE)

    @cached_property
    def signs(self) -> Floats:
        """±1 for each asset. Factor models work in these signs, in which most assets move together."""
        return common_signs(self.values)

    @cached_property
    def market(self) -> float:
        """The loading that gives every pair the mean known correlation: where factor models start."""
        mean = (self.values * np.outer(self.signs, self.signs))[self.known].mean()
        return float(np.sqrt(np.clip(mean, 0.01, 0.8)))


class Model(ABC):
    """Maps a circuit's expectations (`values`) to a correlation matrix. `point` is what is trained."""

    circuit: Circuit
    target: Target
    ridge: float = 0.0

    def start(self, rng: np.random.Generator) -> Floats:
        return rng.uniform(-np.pi, np.pi, self.circuit.n_angles)

    def warm_up(self, rng: np.random.Generator) -> tuple[Loss, int] | None:
        """An easier loss, and the iterations to spend on it, that lead from `start` to a better start."""
        return None

    def angles(self, point: Floats) -> Floats:
        return point

    def pull_back(self, slopes: Floats) -> Floats:
        """From slopes in the angles to slopes in the point."""
        return slopes

    @abstractmethod
    def loss(self, point: Floats, values: Floats) -> tuple[float, Floats, Floats | float]:
        """The loss, its slope in the values, and its direct slope in the point."""

    @abstractmethod
    def matrix(self, point: Floats, values: Floats) -> Floats:
        """The estimate, with a unit diagonal."""

    @abstractmethod
    def c(self, point: Floats) -> Floats:
        """The scale of every expectation in the covariance's units, with a row per asset."""

    @property
    @abstractmethod
    def cells(self) -> Positions:
        """Where each observable stands in `c`."""


def layered(ansatz: str, layers: int | None, strings: PauliStrings) -> LayeredCircuit:
    # The floor is for tiny circuits, where a few layers cannot yet reach every state.
    enough = max(4, -(-ANGLES_PER_UNKNOWN * len(strings) // strings.qubits))
    return LayeredCircuit(ansatz, layers or enough, strings)
