"""What every backend must do. A new backend is one more parameter here."""

from concurrent.futures import ThreadPoolExecutor
from functools import cache, reduce
from operator import matmul

import numpy as np
import pennylane as qml
import pytest
from qiskit_aer import AerSimulator

from cpce_core.backends import MeasurementStopped, get_backend
from cpce_core.circuits import HubCircuit, LayeredCircuit, compact_encoding, pair_encoding, xx_pairs
from cpce_core.errors import BackendError, InputError
from cpce_core.settings import BACKENDS

EXACT = ["native", "lightning.qubit", "default.qubit"]
CIRCUITS = {
    "ring E": LayeredCircuit("ring", 3, xx_pairs(5)),
    "ring C": LayeredCircuit("ring", 3, pair_encoding(10)),
    "two qubits": LayeredCircuit("ring", 2, pair_encoding(1)),
    "brickwork E": LayeredCircuit("brickwork", 4, xx_pairs(8)),
    "brickwork C": LayeredCircuit("brickwork", 5, compact_encoding(50)),
    "hub": HubCircuit(4, 3),
    "no hub qubits": HubCircuit(3, 0),
}
each_circuit = pytest.mark.parametrize("circuit", CIRCUITS.values(), ids=CIRCUITS)


@pytest.fixture(params=BACKENDS)
def backend(request):
    return get_backend(request.param, device=AerSimulator() if request.param == "qiskit.remote" else None)


@cache
def by_definition(circuit):
    """Angles, weights, values and gradient, from PennyLane's own controlled gates and backpropagation."""
    rng = np.random.default_rng(3)
    angles, weights = rng.uniform(-4, 4, circuit.n_angles), rng.normal(size=len(circuit.observables))
    strings = [
        reduce(matmul, [getattr(qml, factor[0])(int(factor[1:])) for factor in label.split()])
        for label in circuit.observables.labels()
    ]

    @qml.qnode(qml.device("default.qubit", wires=circuit.qubits), diff_method="backprop")
    def run(x, observables):
        if isinstance(circuit, HubCircuit):
            hub = range(circuit.assets, circuit.qubits)
            for qubit in hub:
                qml.Hadamard(qubit)
            for index in range(circuit.n_angles):
                asset, z = divmod(index, circuit.hub_states)
                bits = [z >> bit & 1 for bit in range(len(hub))]
                (qml.ctrl(qml.RY, hub, bits) if hub else qml.RY)(x[index], asset)
        else:
            for layer in range(circuit.layers):
                for qubit in range(circuit.qubits):
                    qml.RY(x[layer * circuit.qubits + qubit], qubit)
                for pair in circuit.entangled_pairs(layer):
                    qml.CZ(pair)
        return [qml.expval(observable) for observable in observables]

    gradient = qml.grad(lambda x: qml.math.stack(run(x, strings)) @ weights)(qml.numpy.array(angles))
    return angles, weights, np.array(run(angles, strings)), np.array(gradient)


@pytest.mark.parametrize("name", EXACT)
@each_circuit
def test_values_and_gradient_agree_with_pennylane(name, circuit):
    angles, weights, expected_values, expected_gradient = by_definition(circuit)
    values, vjp = get_backend(name).bind(circuit)(angles)
    gradient = vjp(weights)
    assert (values.dtype, gradient.dtype, gradient.shape) == (np.float64, np.float64, angles.shape)
    np.testing.assert_allclose(values, expected_values, rtol=0, atol=1e-11)
    np.testing.assert_allclose(gradient, expected_gradient, rtol=0, atol=1e-11)


@pytest.mark.parametrize("name", EXACT)
@pytest.mark.parametrize("circuit", [CIRCUITS["ring C"], CIRCUITS["hub"]])
def test_results_outlive_later_calls_and_vjp_can_be_repeated(name, circuit):
    angles, weights, expected_values, expected_gradient = by_definition(circuit)
    evaluate, scratch = get_backend(name).bind(circuit), angles.copy()
    values, vjp = evaluate(scratch)
    scratch += 1
    assert not vjp(0 * weights).any()
    gradient = vjp(weights)
    evaluate(scratch)[1](weights)
    np.testing.assert_allclose(values, expected_values, atol=1e-11)
    np.testing.assert_allclose(gradient, expected_gradient, atol=1e-11)


@pytest.mark.parametrize("name", EXACT)
@pytest.mark.parametrize("circuit", [CIRCUITS["ring C"], CIRCUITS["hub"]])
def test_wrong_lengths_are_refused(name, circuit):
    evaluate = get_backend(name).bind(circuit)
    with pytest.raises(InputError, match="angles"):
        evaluate(np.zeros(circuit.n_angles - 1))
    with pytest.raises(InputError, match="weights"):
        evaluate(np.zeros(circuit.n_angles))[1](np.zeros(1))


@pytest.mark.parametrize("name", EXACT[1:])
def test_a_hub_too_wide_to_hold_trains_in_groups(name, angles_for):
    circuit = HubCircuit(29, 1)
    angles, weights = angles_for(circuit), np.random.default_rng(1).normal(size=len(circuit.observables))
    (values, vjp), (expected, native_vjp) = (get_backend(n).bind(circuit)(angles) for n in (name, "native"))
    np.testing.assert_allclose(values, expected, atol=1e-11)
    np.testing.assert_allclose(vjp(weights), native_vjp(weights), atol=1e-11)


def test_backends_in_simultaneous_threads_do_not_disturb_each_other():
    circuit = CIRCUITS["ring C"]
    angles, weights, _, expected = by_definition(circuit)
    with ThreadPoolExecutor(6) as pool:
        gradients = list(
            pool.map(lambda name: get_backend(name).bind(circuit)(angles)[1](weights), EXACT * 8)
        )
    np.testing.assert_allclose(gradients, [expected] * 24, atol=1e-11)


@each_circuit
def test_samples_match_exact_values(backend, circuit, angles_for, assert_within_shot_noise):
    angles = angles_for(circuit)
    measurement = backend.measure(circuit, angles, 2001, seed=1)
    assert_within_shot_noise(measurement, circuit, angles)
    assert measurement.shots == 2001
    assert measurement.jobs == backend.jobs(circuit) == (3 if "Z" in str(circuit.observables.labels()) else 1)


def test_a_hub_of_30_assets_samples_everywhere(backend, angles_for, assert_within_shot_noise):
    circuit = HubCircuit(30, 1)
    angles = angles_for(circuit)
    measurement = backend.measure(circuit, angles, 500, seed=2)
    assert_within_shot_noise(measurement, circuit, angles)
    assert measurement.jobs == backend.jobs(circuit)


def test_the_seed_decides_the_draw(backend, angles_for):
    circuit = CIRCUITS["ring E"]
    first, again, other = (
        backend.measure(circuit, angles_for(circuit), 200, seed).values for seed in (0, 0, 1)
    )
    np.testing.assert_array_equal(first, again)
    assert np.abs(first - other).max() > 0.03


def test_one_shot_gives_signs_with_an_error(backend, angles_for):
    circuit = CIRCUITS["hub"]
    measurement = backend.measure(circuit, angles_for(circuit), 1, seed=0)
    np.testing.assert_array_equal(np.abs(measurement.values), 1.0)
    assert measurement.standard_errors.min() > 0.5


@pytest.mark.parametrize("shots", [0, -5, 2.5, None, 10**12])
def test_impossible_shots_are_refused(backend, shots):
    with pytest.raises(BackendError, match="shots"):
        backend.measure(CIRCUITS["hub"], np.zeros(32), shots, seed=0)


def test_a_measurement_can_be_stopped_part_way(backend):
    answers = iter([False, False])
    with pytest.raises(MeasurementStopped):
        backend.measure(CIRCUITS["ring C"], np.zeros(12), 100, 0, should_stop=lambda: next(answers, True))


def test_more_work_is_estimated_to_take_longer(backend):
    assert 0 < backend.seconds(HubCircuit(4, 1), 100) < backend.seconds(HubCircuit(40, 3), 10_000)


def test_only_exact_backends_bind(backend):
    assert backend.exact == (backend.name in EXACT)
    if not backend.exact:
        with pytest.raises(BackendError, match="only samples"):
            backend.bind(CIRCUITS["hub"])


@pytest.mark.parametrize(
    ("circuit", "remedy"),
    [
        (LayeredCircuit("brickwork", 2000, xx_pairs(2000)), 'ansatz="hub"'),
        (LayeredCircuit("ring", 40, pair_encoding(1225)), 'preset="recommended", whose compact .* 11 qubits'),
        (LayeredCircuit("brickwork", 180_000, compact_encoding(1_999_000)), "a lower rank"),
        (HubCircuit(20_000, 6), "fewer assets"),
    ],
)
def test_too_large_a_circuit_is_refused_with_a_way_out(backend, circuit, remedy):
    with pytest.raises(BackendError, match=remedy):
        backend.check(circuit)
    with pytest.raises(BackendError, match=remedy):
        backend.measure(circuit, np.zeros(1), 100, seed=0)
