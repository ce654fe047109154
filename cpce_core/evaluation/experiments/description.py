"""What an experiment is, and what it gives back."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from typing import NamedTuple

import pandas as pd

from cpce_core.evaluation.experiments.trials import Setup, Trial
from cpce_core.notes import Note


class Parameter(NamedTuple):
    """A whole number that the user of an experiment may choose.

    Parameters
    ----------
    label : str
        What the number counts.
    default : int
        Its value when none is given.
    least, most : int
        The lowest and the highest value allowed.

    Examples
    --------
    >>> from cpce_core.evaluation.experiments import EXPERIMENTS
    >>> EXPERIMENTS["dimension"].size
    Parameter(label='Qubits', default=8, least=2, most=10)
    """

    label: str
    default: int
    least: int
    most: int


def runs(default: int) -> Parameter:
    return Parameter("Runs", default, 1, 200)


@dataclass(frozen=True)
class Panel:
    """One pair of axes, which shows the table's rows whose `panel` is its title.

    Parameters
    ----------
    title : str
        The panel's heading.
    x_label, y_label : str
        The labels of the axes.
    log_x, log_y : bool
        Whether each axis is logarithmic.
    references : tuple of str
        The series that are bounds or yardsticks, to be drawn dashed and without a band.

    Examples
    --------
    >>> from cpce_core.evaluation.experiments import run_experiment
    >>> [panel.title for panel in run_experiment("qubit-count", size=10).panels]
    ['Observables available', 'Qubits']
    """

    title: str
    x_label: str
    y_label: str
    log_x: bool = False
    log_y: bool = False
    references: tuple[str, ...] = ()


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
    """The description of an experiment, as `EXPERIMENTS` holds it.

    Parameters
    ----------
    title : str
        Its name, for people.
    claim : str
        What the paper reports, in our words.
    setup : str
        What is run, and how it is judged.
    size : Parameter
        The number of assets or qubits, or the most of them.
    runs : Parameter or None
        How many runs are averaged. None where nothing is random, so that neither runs nor the seed apply.
    uses_data : bool
        Whether loaded data can stand in for the paper's random matrices.
    trials : callable
        Gives the independent pieces of one run.
    panels : callable
        Gives the panels for a size.
    finding : callable
        Gives the verdict, from the averaged curves.

    Examples
    --------
    >>> from cpce_core.evaluation.experiments import EXPERIMENTS
    >>> EXPERIMENTS["convergence"].claim
    'Both estimators converge on a random covariance matrix.'
    """

    title: str
    claim: str
    setup: str
    size: Parameter
    runs: Parameter | None
    uses_data: bool
    trials: Callable[[Setup], Iterable[Trial]] = field(repr=False)
    panels: Callable[[int], Iterable[Panel]] = field(repr=False)
    finding: Callable[[Curves, Setup], str] = field(repr=False)


@dataclass(frozen=True, eq=False)
class ExperimentResult:
    """What `run_experiment` measured.

    Parameters
    ----------
    name : str
        The experiment's key in `EXPERIMENTS`.
    title : str
        Its name, for people.
    table : DataFrame
        A row for each `panel`, `series` and `x`, with `mean`, `spread` (the standard deviation over the
        runs), `low` and `high` (the least and the greatest run), and `runs`.
    panels : tuple of Panel
        The panels that have rows in the table.
    finding : str
        The verdict, computed from the table.
    notes : list of Note
        The set-up, and anything that was changed in it.
    size : int
        The size that was run.
    runs : int
        How many runs were finished.
    seed : int
        The seed that was used.
    stopped : bool
        Whether `on_progress` ended it early.

    Examples
    --------
    >>> from cpce_core.evaluation.experiments import run_experiment
    >>> result = run_experiment("qubit-count", size=10)
    >>> list(result.table.columns)
    ['panel', 'series', 'x', 'mean', 'spread', 'low', 'high', 'runs']
    """

    name: str
    title: str
    table: pd.DataFrame
    panels: tuple[Panel, ...]
    finding: str
    notes: list[Note]
    size: int
    runs: int
    seed: int
    stopped: bool = False

    def series(self, panel: Panel) -> dict[str, pd.DataFrame]:
        """The rows of each curve of a panel, in drawing order."""
        rows = self.table[self.table["panel"] == panel.title]
        return {str(name): curve for name, curve in rows.groupby("series", sort=False)}
