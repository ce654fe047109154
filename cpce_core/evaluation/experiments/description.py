"""What an experiment is, and what it gives back."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
import pandas as pd

from cpce_core.data import Dataset

Point = tuple[str, str, float, float]
"""One measured value: panel, series, x, y."""


class Parameter(NamedTuple):
    label: str
    default: int
    least: int
    most: int


RUNS = Parameter("Runs", 10, 1, 200)


@dataclass(frozen=True)
class Panel:
    """One pair of axes, which shows the table's rows whose `panel` is its title."""

    title: str
    x_label: str
    y_label: str
    log_x: bool = False
    log_y: bool = False
    references: tuple[str, ...] = ()
    """The series that are bounds or yardsticks, to be drawn dashed and without a band."""


@dataclass(frozen=True, eq=False)
class Setup:
    """One run's share of the choices."""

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


class Curves:
    """The mean curves of a table, by panel and series."""

    def __init__(self, table: pd.DataFrame) -> None:
        self._table = table

    def __call__(self, panel: str, series: str, column: str = "mean") -> pd.Series:
        rows = self._table[(self._table["panel"] == panel) & (self._table["series"] == series)]
        return rows.set_index("x")[column]

    def last(self, panel: str, series: str, column: str = "mean") -> float:
        return float(self(panel, series, column).iloc[-1])


@dataclass(frozen=True, eq=False)
class Experiment:
    title: str
    claim: str
    """What the paper reports, in our words."""
    setup: str
    size: Parameter
    runs: Parameter | None
    """None where nothing is random, so that neither runs nor the seed apply."""
    uses_data: bool
    """Whether loaded data can stand in for the paper's random matrices."""
    trials: Callable[[Setup], Iterable[Trial]] = field(repr=False)
    panels: Callable[[int], Iterable[Panel]] = field(repr=False)
    finding: Callable[[Curves, Setup], str] = field(repr=False)


@dataclass(frozen=True, eq=False)
class ExperimentResult:
    name: str
    title: str
    table: pd.DataFrame
    """A row per panel, series and x: mean, spread (the standard deviation over the runs), low and high
    (the least and greatest run, which make a band that suits a log scale too), and runs."""
    panels: tuple[Panel, ...]
    """Those that have rows in the table."""
    finding: str
    notes: list[str]
    size: int
    runs: int
    """How many were finished."""
    seed: int
    stopped: bool = False

    def series(self, panel: Panel) -> dict[str, pd.DataFrame]:
        """The rows of each curve of a panel, in drawing order."""
        rows = self.table[self.table["panel"] == panel.title]
        return {str(name): curve for name, curve in rows.groupby("series", sort=False)}
