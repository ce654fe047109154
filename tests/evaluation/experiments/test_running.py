import pickle

import joblib
import numpy as np
import pandas as pd
import pytest

import cpce_core as cpce
from cpce_core.evaluation.experiments import EXPERIMENTS, run_experiment
from cpce_core.evaluation.experiments.description import Curves
from cpce_core.evaluation.experiments.figures import figure_bytes
from cpce_core.evaluation.experiments.trials import Setup


def chain(n):
    """Only neighbours' correlations are known, all 0.6."""
    apart = np.abs(np.subtract.outer(range(n), range(n)))
    labels = [f"S{i}" for i in range(n)]
    return pd.DataFrame(np.where(apart > 1, np.nan, 0.6**apart), labels, labels)


@pytest.mark.parametrize("name", EXPERIMENTS)
def test_the_smallest_size_runs_draws_and_can_be_sent_to_a_cluster(name):
    experiment = EXPERIMENTS[name]
    result = run_experiment(name, size=experiment.size.least, runs=1)
    assert np.isfinite(result.table.select_dtypes("number")).all(axis=None)
    assert "nan" not in result.finding.split()
    assert figure_bytes(result).startswith(b"\x89PNG")
    trial = next(iter(experiment.trials(Setup(experiment.size.least, 0, 0, None))))
    assert pickle.loads(pickle.dumps(trial.work))() == trial.work()


def test_the_seed_decides_the_result_wherever_it_runs():
    first = run_experiment("gradient-variance", size=4, runs=2, seed=1).table
    with joblib.parallel_config("threading", n_jobs=2):
        pd.testing.assert_frame_equal(
            run_experiment("gradient-variance", size=4, runs=2, seed=1).table, first
        )
    assert not run_experiment("gradient-variance", size=4, runs=2, seed=2).table.equals(first)
    np.testing.assert_allclose(first["mean"], (first["low"] + first["high"]) / 2)
    np.testing.assert_allclose(first["spread"], (first["high"] - first["low"]) / 2**0.5, atol=1e-12)


def test_a_stop_keeps_the_finished_runs():
    seen = []

    def stop_in_the_second_run(done, total, label):
        seen.append((done, total))
        return done == 4

    result = run_experiment("gradient-variance", size=4, runs=3, on_progress=stop_in_the_second_run)
    assert seen == [(done, 9) for done in range(5)]
    assert (result.stopped, result.runs) == (True, 1)
    pd.testing.assert_frame_equal(result.table, run_experiment("gradient-variance", size=4, runs=1).table)


@pytest.mark.parametrize("trials", [0, 1])
def test_a_stop_within_the_first_run_judges_nothing(trials):
    result = run_experiment("convergence", size=3, on_progress=lambda done, *_: done == trials)
    assert (result.stopped, result.runs, len(result.panels)) == (True, 0, trials)
    assert "Too little" in result.finding


def test_loaded_data_replaces_the_random_matrix():
    result = run_experiment("convergence", runs=2, data=chain(4))
    assert result.size == 4
    assert any(note.code == "size_reduced" and "The size is 4" in note for note in result.notes)
    assert Curves(result.table).last("E-Estimator", "All correlations zero") == pytest.approx(0.6)


@pytest.mark.parametrize("name", [name for name, about in EXPERIMENTS.items() if about.uses_data])
def test_sparse_data_gives_groups_that_can_be_fitted(name):
    result = run_experiment(name, size=4, runs=1, data=chain(12))
    assert len(result.table)
    assert np.isfinite(result.table["mean"]).all()


@pytest.mark.parametrize(
    ("name", "options", "message"),
    [
        ("speed", {}, "no experiment 'speed'"),
        ("depth", {"size": 99}, "size must be .* 2 to 14"),
        ("depth", {"runs": 0}, "runs must be"),
        ("depth", {"seed": -1}, "seed must be"),
        ("dimension", {"data": chain(4)}, "does not use data"),
        ("completion", {"data": chain(3)}, "needs 4 or more assets"),
    ],
)
def test_bad_choices_are_refused(name, options, message):
    with pytest.raises(cpce.InputError, match=message):
        run_experiment(name, **options)
