"""Whole fits on each backend, and on shots."""

import sys
import types

import joblib
import numpy as np
import pytest

import cpce_core as cpce
from tests.markets import factor_covariance

MATRIX = factor_covariance(4)
MASK = [("A0", "A3")]


@pytest.mark.parametrize("backend", ["lightning.qubit", "default.qubit"])
@pytest.mark.parametrize("estimator", "EC")
def test_exact_backends_follow_the_native_path(backend, estimator):
    options = {"estimator": estimator, "rank": 2, "max_iterations": 5, "mask": MASK}
    native, other = cpce.complete(MATRIX, **options), cpce.complete(MATRIX, backend=backend, **options)
    assert other.summary["trained_on"] == backend
    assert other.correlation.to_numpy() == pytest.approx(native.correlation.to_numpy(), abs=1e-7)


@pytest.mark.parametrize("estimator", "EC")
def test_a_sampled_result_comes_from_its_samples(estimator):
    exact = cpce.complete(MATRIX, estimator, rank=2, mask=MASK)
    sampled = cpce.complete(MATRIX, estimator, rank=2, mask=MASK, backend="qiskit.aer")
    table = sampled.observables
    assert (sampled.summary["trained_on"], sampled.summary["measured_on"]) == ("native", "qiskit.aer")
    assert ((table["sampled"] - table["exact"]).abs() < 4.5 * table["standard_error"]).all()
    assert 1e-4 < abs(sampled.filled["correlation"] - exact.filled["correlation"]).max() < 0.15
    assert 0 < sampled.filled["standard_error"].iloc[0] < 0.1


@pytest.mark.parametrize("training", ["spsa", "parameter-shift"])
@pytest.mark.parametrize("estimator", "EC")
def test_training_on_shots_learns(estimator, training):
    options = {"estimator": estimator, "rank": 2, "training": training, "shots": 8192}
    result = cpce.complete(MATRIX, **options)
    assert result.history["loss"].iloc[-1] < 0.3 * result.history["loss"].iloc[0]
    assert result.summary["circuit_known_error"] < 0.08
    assert any(f"Trained on shots by {training}" in note for note in result.notes)
    assert cpce.plan(MATRIX, **options).sampling_seconds > 0


def test_training_on_shots_can_be_stopped():
    result = cpce.complete(
        MATRIX, rank=2, training="spsa", on_step=lambda s: s.phase == "training" and s.iteration > 4
    )
    assert result.summary["stopped"]
    assert len(result.history) <= 6


def test_folds_and_restarts_give_the_same_on_a_dask_cluster(monkeypatch):
    from distributed import Client, LocalCluster

    # A page test leaves its script as __main__, which a spawned worker would run.
    monkeypatch.setitem(sys.modules, "__main__", types.ModuleType("__main__"))
    matrix = factor_covariance(8)
    options = [{"mask": cpce.random_mask(matrix, 0.3)}, {"ansatz": "ring", "layers": 2}]
    here = [cpce.complete(matrix, **one) for one in options]
    cluster = LocalCluster(n_workers=1, threads_per_worker=2, host="127.0.0.1", dashboard_address=None)
    executed = [0]
    with cluster, Client(cluster) as client, joblib.parallel_config("dask"):
        for one, expected in zip(options, here, strict=True):
            spread = cpce.complete(matrix, **one)
            executed += client.run(lambda dask_worker: dask_worker.state.executed_count).values()
            assert executed[-1] > executed[-2]
            assert np.array_equal(spread.circuit_covariance, expected.circuit_covariance)
