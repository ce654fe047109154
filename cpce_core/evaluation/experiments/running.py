"""Run an experiment's trials, and average them."""

from dataclasses import replace
from numbers import Integral
from typing import Literal

import pandas as pd

from cpce_core.data import Dataset, as_dataset
from cpce_core.errors import InputError
from cpce_core.evaluation.experiments import (
    completion,
    convergence,
    depth,
    dimension,
    gradient_variance,
    low_rank,
    near_singular,
    qubit_count,
)
from cpce_core.evaluation.experiments.description import Curves, Experiment, ExperimentResult, Parameter
from cpce_core.evaluation.experiments.targets import linked_assets
from cpce_core.evaluation.experiments.trials import Point, Setup
from cpce_core.evaluation.scoreboard import OnProgress
from cpce_core.notes import Note, info, warning
from cpce_core.parallel import run_all, single_blas_thread

ExperimentName = Literal[
    "convergence",
    "low-rank",
    "completion",
    "near-singular",
    "depth",
    "qubit-count",
    "gradient-variance",
    "dimension",
]
EXPERIMENTS: dict[ExperimentName, Experiment] = {
    "convergence": convergence.EXPERIMENT,
    "low-rank": low_rank.EXPERIMENT,
    "completion": completion.EXPERIMENT,
    "near-singular": near_singular.EXPERIMENT,
    "depth": depth.EXPERIMENT,
    "qubit-count": qubit_count.EXPERIMENT,
    "gradient-variance": gradient_variance.EXPERIMENT,
    "dimension": dimension.EXPERIMENT,
}
_SEED = Parameter("Seed", 0, 0, 2**63 - 1)


def run_experiment(
    name: ExperimentName,
    *,
    size: int | None = None,
    runs: int | None = None,
    seed: int = 0,
    data: Dataset | pd.DataFrame | None = None,
    on_progress: OnProgress = None,
) -> ExperimentResult:
    """Run one of `EXPERIMENTS`, on the paper's random matrices or on random groups of `data`'s assets.

    Parameters
    ----------
    name : str
        "convergence", "low-rank", "completion", "near-singular", "depth", "qubit-count",
        "gradient-variance" or "dimension".
    size : int, optional
        The number of assets or qubits, or the most of them. Each experiment has its own default and limits.
    runs : int, optional
        How many independent runs to average.
    seed : int
        The same seed gives the same result.
    data : Dataset or DataFrame, optional
        Each run draws a group of these assets, in place of a random matrix.
    on_progress : callable, optional
        Called as `on_progress(done, total, label)`. It returns True to stop and keep the finished runs.

    Returns
    -------
    ExperimentResult

    References
    ----------
    V. P. Soloviev and B. Adhikari, "Quantum Learning of Classical Correlations with continuous-domain Pauli
    Correlation Encoding", arXiv:2604.05637.

    Examples
    --------
    >>> from cpce_core.evaluation.experiments import run_experiment
    >>> run_experiment("qubit-count", size=20).finding.split(".")[0]
    'The claim held as published'
    """
    if name not in EXPERIMENTS:
        raise InputError(
            f"There is no experiment {name!r}. Choose from {', '.join(EXPERIMENTS)}.",
            choices=list(EXPERIMENTS),
        )
    experiment, notes = EXPERIMENTS[name], [info("experiment_setup", EXPERIMENTS[name].setup)]
    setup = Setup(_checked("size", size, experiment.size), _checked("seed", seed, _SEED), 0, None)
    if data is not None:
        setup = _on_data(experiment, setup, as_dataset(data), notes)
    if experiment.runs is None and runs not in (None, 1):
        notes.append(info("ran_once", "Nothing here is random, so it ran once.", "runs"))
    runs = 1 if experiment.runs is None else _checked("runs", runs, experiment.runs)

    # Run by run, so that an early stop still leaves whole curves.
    trials = [(run, trial) for run in range(runs) for trial in experiment.trials(replace(setup, run=run))]
    labels = [f"Run {run + 1} of {runs}: {trial.label}" for run, trial in trials] + ["Finished"]
    found: list[list[Point]] = []

    def should_stop() -> bool:
        return on_progress is not None and bool(on_progress(len(found), len(trials), labels[len(found)]))

    if not should_stop():
        with single_blas_thread():
            for points in run_all(trial.work for _, trial in trials):
                found.append(points)
                if should_stop():
                    break

    stopped = len(found) < len(trials)
    finished = trials[len(found)][0] if stopped else runs
    if finished:
        # Part of a run would average some points over other matrices than their neighbours.
        found = [points for (run, _), points in zip(trials, found, strict=False) if run < finished]
    table = _averaged([point for points in found for point in points])
    if stopped:
        notes.append(warning("stopped_early", f"Stopped early, with {finished} of {runs} runs finished."))
    return ExperimentResult(
        name=name,
        title=experiment.title,
        table=table,
        panels=tuple(
            panel for panel in experiment.panels(setup.size) if (table["panel"] == panel.title).any()
        ),
        finding=experiment.finding(Curves(table), setup) if finished else "Too little was finished to judge.",
        notes=notes,
        size=setup.size,
        runs=finished,
        seed=setup.seed,
        stopped=stopped,
    )


def _checked(option: str, value: int | None, allowed: Parameter) -> int:
    if value is None:
        return allowed.default
    if (
        isinstance(value, bool)
        or not isinstance(value, Integral)
        or not allowed.least <= value <= allowed.most
    ):
        raise InputError(
            f"{option} must be a whole number from {allowed.least} to {allowed.most:,}, not {value!r}.",
            option=option,
        )
    return int(value)


def _on_data(experiment: Experiment, setup: Setup, data: Dataset, notes: list[Note]) -> Setup:
    if not experiment.uses_data:
        able = [name for name, other in EXPERIMENTS.items() if other.uses_data]
        raise InputError(f"“{experiment.title}” does not use data. These do: {', '.join(able)}.")
    available = len(linked_assets(data))
    if available < experiment.size.least:
        raise InputError(
            f"“{experiment.title}” needs {experiment.size.least} or more assets linked by known entries, "
            f"and {data.name} has {available}."
        )
    if available < setup.size:
        text = f"The size is {available}, as the data has no more assets linked by known entries."
        notes.append(info("size_reduced", text, "size"))
    size = min(setup.size, available)
    text = f"In place of a random matrix, each run takes up to {size} assets of {data.name} at random."
    notes.append(info("assets_drawn", text))
    return replace(setup, size=size, data=data)


def _averaged(points: list[Point]) -> pd.DataFrame:
    values = pd.DataFrame(points, columns=["panel", "series", "x", "y"]).astype({"x": float, "y": float})
    table = values.groupby(["panel", "series", "x"], sort=False)["y"].agg(
        mean="mean", spread="std", low="min", high="max", runs="count"
    )
    table = table.fillna({"spread": 0.0}).reset_index()
    curve = table.groupby(["panel", "series"], sort=False).ngroup()
    return table.assign(curve=curve).sort_values(["curve", "x"], ignore_index=True).drop(columns="curve")
