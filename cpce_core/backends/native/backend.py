"""The built-in simulator, as a `Backend`."""

from typing import TYPE_CHECKING

import numpy as np

from cpce_core.arrays import Floats
from cpce_core.backends.base import (
    NATIVE_QUBITS,
    Evaluate,
    Measurement,
    ShouldStop,
    check_layered,
    check_shots,
)
from cpce_core.backends.libraries import loading
from cpce_core.backends.native.hub import HubState
from cpce_core.circuits import Circuit, HubCircuit, TrainedCircuit
from cpce_core.errors import BackendError

if TYPE_CHECKING:
    from cpce_core.backends.native.statevector import StateVector

MOST_SHOTS = 10**9
MOST_HUB_NUMBERS = 2**27
"""Angles and pairs together: 1 GB for each array of them."""


class NativeBackend:
    """The built-in simulator, which `get_backend("native")` returns: exact values, gradients and samples.

    Ring and brickwork circuits run on a compiled real state vector of up to 26 qubits. Hub circuits have a
    closed form, and so take any number of assets.

    Examples
    --------
    >>> from cpce_core.backends.native import NativeBackend
    >>> from cpce_core.circuits import HubCircuit
    >>> values, vjp = NativeBackend().bind(HubCircuit(2, 0))([np.pi / 2, np.pi / 6])
    >>> values.round(3), vjp([1.0]).round(3)
    (array([0.5]), array([0.   , 0.866]))
    """

    name = "native"
    exact = True

    def check(self, circuit: Circuit) -> None:
        if not isinstance(circuit, HubCircuit):
            check_layered(circuit, NATIVE_QUBITS, self.name)
        elif circuit.n_angles + len(circuit.observables) > MOST_HUB_NUMBERS:
            raise BackendError(
                f"A hub circuit of {circuit.assets:,} assets and rank {circuit.hub_states:,} is too large to "
                "hold in memory. Use a lower rank, or fewer assets.",
                option="rank",
            )

    def bind(self, circuit: Circuit) -> Evaluate:
        return self._simulator(circuit).evaluate

    def measure(
        self, circuit: Circuit, angles: Floats, shots: int, seed: int, should_stop: ShouldStop = None
    ) -> Measurement:
        check_shots(shots, MOST_SHOTS, self.name)
        simulator = self._simulator(circuit)
        angles = TrainedCircuit(circuit, angles).angles
        totals = simulator.sample(angles, shots, np.random.default_rng(seed), should_stop)
        return Measurement.from_totals(totals, shots, shots, self.jobs(circuit))

    def jobs(self, circuit: Circuit) -> int:
        self.check(circuit)
        return circuit.observables.settings

    def seconds(self, circuit: Circuit, shots: int) -> float:
        if isinstance(circuit, HubCircuit):
            return 1e-4 + shots * circuit.assets * (5e-9 + 1e-11 * circuit.assets)
        return 4e-4 + 2**circuit.qubits * (3e-11 * circuit.n_angles + 4e-8 * self.jobs(circuit))

    def approve(self, jobs: int) -> None:
        """A simulator costs nothing, so there is no permission to ask for."""

    def _simulator(self, circuit: Circuit) -> "HubState | StateVector":
        self.check(circuit)
        if isinstance(circuit, HubCircuit):
            return HubState(circuit)
        # Only state vectors need numba, which takes a while to import.
        with loading(self.name):
            from cpce_core.backends.native import statevector
        return statevector.StateVector(circuit)
