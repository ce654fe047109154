import numpy as np
import pytest
from qiskit_aer.noise import NoiseModel, ReadoutError, depolarizing_error
from scipy.optimize import minimize

from cpce_core.backends import MeasurementStopped, get_backend
from cpce_core.circuits import HubCircuit, LayeredCircuit, xx_pairs
from cpce_core.errors import BackendError

PAIR = LayeredCircuit("ring", 2, xx_pairs(2))


def test_a_trained_hub_of_64_assets_matches_within_shot_noise_in_one_job(assert_within_shot_noise):
    rng = np.random.default_rng(0)
    loadings = np.column_stack([rng.uniform(0.4, 0.7, 64), rng.normal(0, 0.15, (64, 3))])
    target = (loadings @ loadings.T)[np.triu_indices(64, 1)]
    circuit = HubCircuit(64, 3)
    evaluate = get_backend("native").bind(circuit)

    def loss(angles):
        values, vjp = evaluate(angles)
        return np.sum((values - target) ** 2), vjp(2 * (values - target))

    start = rng.normal(0.5, 0.3, circuit.n_angles)
    angles = minimize(loss, start, jac=True, method="L-BFGS-B", options={"maxiter": 60}).x
    measurement = get_backend("qiskit.aer").measure(circuit, angles, 4096, seed=0)
    assert measurement.jobs == 1
    assert_within_shot_noise(measurement, circuit, angles)
    assert np.abs(measurement.values - target).mean() < 0.02


def cx_noise(error):
    model = NoiseModel()
    model.add_all_qubit_quantum_error(depolarizing_error(error, 2), "cx")
    return model


def readout_noise(flip):
    model = NoiseModel()
    model.add_all_qubit_readout_error(ReadoutError([[1 - flip, flip], [flip, 1 - flip]]))
    return model


@pytest.mark.parametrize(
    ("noise", "shrinkage"), [(0, 1.0), (0.2, 0.8**2), (cx_noise(0.2), 0.8**2), (readout_noise(0.1), 0.8**2)]
)
def test_noise_shrinks_a_value_as_theory_says(noise, shrinkage, angles_for, exact_values):
    angles = max((angles_for(PAIR, seed) for seed in range(50)), key=lambda x: exact_values(PAIR, x)[0])
    (exact,) = exact_values(PAIR, angles)
    measurement = get_backend("qiskit.aer", noise=noise).measure(PAIR, angles, 10_000, seed=0)
    assert exact > 0.8
    assert measurement.values[0] == pytest.approx(shrinkage * exact, abs=0.03)


def test_a_noisy_hub_runs_in_groups(angles_for, assert_within_shot_noise):
    circuit = HubCircuit(11, 1)
    measurement = get_backend("qiskit.aer", noise=1e-6).measure(circuit, angles_for(circuit), 500, seed=0)
    assert measurement.jobs == 3
    assert_within_shot_noise(measurement, circuit, angles_for(circuit))


def test_shot_by_shot_batches_are_independent_and_can_be_stopped(angles_for, assert_within_shot_noise):
    circuit, backend = LayeredCircuit("brickwork", 2, xx_pairs(12)), get_backend("qiskit.aer", noise=1e-6)
    angles = angles_for(circuit)
    assert_within_shot_noise(backend.measure(circuit, angles, 500, seed=0), circuit, angles)
    answers = iter([False] * 4)
    with pytest.raises(MeasurementStopped):
        backend.measure(circuit, angles, 100_000, seed=0, should_stop=lambda: next(answers, True))


@pytest.mark.parametrize("noise", [-0.1, 1.5, float("nan"), "low", True])
def test_impossible_noise_is_refused(noise):
    with pytest.raises(BackendError, match="from 0 to 1"):
        get_backend("qiskit.aer", noise=noise)
