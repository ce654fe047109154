import numpy as np
import pytest

from cpce_core.backends import get_backend


@pytest.fixture
def angles_for():
    return lambda circuit, seed=0: np.random.default_rng(seed).uniform(-np.pi, np.pi, circuit.n_angles)


@pytest.fixture
def exact_values():
    return lambda circuit, angles: get_backend("native").bind(circuit)(angles)[0]


@pytest.fixture
def assert_within_shot_noise(exact_values):
    def check(measurement, circuit, angles):
        scores = (measurement.values - exact_values(circuit, angles)) / measurement.standard_errors
        assert np.abs(scores).max() < 5
        if len(scores) >= 40:
            assert 0.65 < np.sqrt(np.mean(scores**2)) < 1.35

    return check


@pytest.fixture(autouse=True)
def runs_folder(tmp_path, monkeypatch):
    monkeypatch.setenv("CPCE_RUNS", str(tmp_path / "runs"))
    return tmp_path / "runs"
