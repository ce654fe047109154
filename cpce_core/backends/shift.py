"""Gradients from measured values alone."""

from collections.abc import Callable

import numpy as np

from cpce_core.arrays import Floats
from cpce_core.circuits import Circuit, HubCircuit
from cpce_core.circuits.gates import flat_floats


def parameter_shift(
    measure_values: Callable[[Floats], Floats], circuit: Circuit, angles: Floats, weights: Floats
) -> Floats:
    """The gradient of Σ weight·value, where `measure_values(angles)` gives the circuit's values.

    For an RY gate, ∂f/∂θ = (f(θ + π/2) − f(θ − π/2)) / 2 exactly, so noisy values give an unbiased gradient.
    """
    angles = flat_floats(angles, circuit.n_angles)
    weights = flat_floats(weights, len(circuit.observables), "weights")
    slopes = np.empty(circuit.n_angles)
    for gate in range(circuit.n_angles):
        shift = np.zeros(circuit.n_angles)
        shift[gate] = np.pi / 2
        if isinstance(circuit, HubCircuit):
            shift = circuit.angles_from_gates(shift)
        slopes[gate] = weights @ (measure_values(angles + shift) - measure_values(angles - shift)) / 2
    return circuit.gradient_from_gates(slopes) if isinstance(circuit, HubCircuit) else slopes


def parameter_shift_measurements(circuit: Circuit) -> int:
    """How often one `parameter_shift` calls `measure_values`."""
    return 2 * circuit.n_angles
