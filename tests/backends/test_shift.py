import numpy as np
import pytest

from cpce_core.backends import get_backend, parameter_shift, parameter_shift_measurements
from cpce_core.circuits import HubCircuit, LayeredCircuit, compact_encoding

CIRCUITS = [LayeredCircuit("brickwork", 3, compact_encoding(10)), HubCircuit(4, 2), HubCircuit(3, 0)]


@pytest.mark.parametrize("circuit", CIRCUITS)
def test_exact_values_give_the_adjoint_gradient_in_the_measurements_announced(circuit, angles_for):
    evaluate, angles = get_backend("native").bind(circuit), angles_for(circuit)
    weights, calls = np.cos(np.arange(len(circuit.observables))), []
    gradient = parameter_shift(lambda x: calls.append(x) or evaluate(x)[0], circuit, angles, weights)
    np.testing.assert_allclose(gradient, evaluate(angles)[1](weights), atol=1e-13)
    assert len(calls) == parameter_shift_measurements(circuit)


@pytest.mark.parametrize("circuit", CIRCUITS)
def test_samples_give_it_within_shot_noise(circuit, angles_for):
    backend, angles, seeds = get_backend("native"), angles_for(circuit), iter(range(1000))
    weights = np.cos(np.arange(len(circuit.observables)))
    gradient = parameter_shift(
        lambda x: backend.measure(circuit, x, 50_000, next(seeds)).values, circuit, angles, weights
    )
    np.testing.assert_allclose(gradient, backend.bind(circuit)(angles)[1](weights), atol=0.03)
