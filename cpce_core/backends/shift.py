"""Gradients from measured values alone."""

from collections.abc import Callable

import numpy as np

from cpce_core.arrays import Floats
from cpce_core.circuits import Circuit, HubCircuit
from cpce_core.circuits.gates import flat_floats


def parameter_shift(
    measure_values: Callable[[Floats], Floats], circuit: Circuit, angles: Floats, weights: Floats
) -> Floats:
    """The gradient of Σ weight·value with respect to the angles, from measured values alone.

    For an RY gate, ∂f/∂θ = (f(θ + π/2) − f(θ − π/2)) / 2 exactly, so noisy values give an unbiased gradient.

    Parameters
    ----------
    measure_values : callable
        Takes angles, and returns the value of each of the circuit's observables.
    circuit : HubCircuit or LayeredCircuit
        The circuit that `measure_values` runs.
    angles : array of float
        Where to take the gradient.
    weights : array of float
        One for each observable.

    Returns
    -------
    ndarray
        One slope for each angle.

    References
    ----------
    K. Mitarai, M. Negoro, M. Kitagawa and K. Fujii, "Quantum circuit learning", Physical Review A 98, 032309
    (2018). M. Schuld, V. Bergholm, C. Gogolin, J. Izaac and N. Killoran, "Evaluating analytic gradients on
    quantum hardware", Physical Review A 99, 032331 (2019).

    Examples
    --------
    >>> from cpce_core.backends import get_backend, parameter_shift
    >>> from cpce_core.circuits import HubCircuit
    >>> circuit = HubCircuit(assets=2, hub_qubits=0)
    >>> evaluate = get_backend("native").bind(circuit)
    >>> parameter_shift(lambda angles: evaluate(angles)[0], circuit, [1.0, 0.5], [1.0]).round(3)
    array([0.259, 0.738])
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
    """How often one `parameter_shift` calls `measure_values`.

    Parameters
    ----------
    circuit : HubCircuit or LayeredCircuit
        The circuit to differentiate.

    Returns
    -------
    int

    Examples
    --------
    >>> from cpce_core.backends import parameter_shift_measurements
    >>> from cpce_core.circuits import HubCircuit
    >>> parameter_shift_measurements(HubCircuit(assets=6, hub_qubits=2))
    48
    """
    return 2 * circuit.n_angles
