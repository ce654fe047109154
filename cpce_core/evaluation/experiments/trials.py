"""An experiment's run, cut into short and independent trials."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple, TypeVar

import numpy as np

from cpce_core.data import Dataset

Case = TypeVar("Case")
Point = tuple[str, str, float, float]
"""One measured value: panel, series, x, y."""


@dataclass(frozen=True, eq=False)
class Setup:
    """What one run is given: the user's choices, and which run it is."""

    size: int
    seed: int
    run: int
    data: Dataset | None

    def rng(self, *stream: int) -> np.random.Generator:
        return np.random.default_rng([self.seed, self.run, *stream])

    @property
    def fit_seed(self) -> int:
        return int(self.rng(0).integers(2**31))


class Trial(NamedTuple):
    """A short, independent and picklable piece of a run."""

    label: str
    work: Callable[[], list[Point]]


def sweep(
    measure: Callable[[Setup, Case], list[Point]], cases: Callable[[int], dict[str, Case]]
) -> Callable[[Setup], Iterable[Trial]]:
    """A trial of `measure` for each case. `cases` takes the size, and labels each case."""

    def trials(setup: Setup) -> list[Trial]:
        return [Trial(label, partial(measure, setup, case)) for label, case in cases(setup.size).items()]

    return trials
