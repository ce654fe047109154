"""Qiskit's Aer simulator, with or without noise, through the PennyLane plugin."""

from functools import lru_cache
from numbers import Real
from typing import Any

import numpy as np

from cpce_core.backends.base import ShouldStop, raise_if_stopped
from cpce_core.backends.libraries import load, operations, pennylane, pennylane_device
from cpce_core.backends.sampler import Sampler
from cpce_core.backends.signal import Errors, expected_signal, unrouted
from cpce_core.circuits import Circuit, Gate, HubCircuit
from cpce_core.errors import BackendError

STATE_VECTOR_QUBITS = 24
MATRIX_PRODUCT_QUBITS = range(19, 129)
"""Hub circuits of these widths run as a matrix product state. That is exact, because the assets are
entangled only through the hub's few states."""
DENSITY_MATRIX_QUBITS = 11
"""Noisy circuits up to this width run once, as a density matrix. Wider ones run again for every shot."""
NOISY_QUBITS = 16
NOISY_GROUP_QUBITS = 9
NOISY_BATCH = 64
"""Aer cannot be interrupted, so shot-by-shot runs go in batches, with a chance to stop between."""


class AerBackend(Sampler):
    name = "qiskit.aer"

    def __init__(self, noise: Any = None) -> None:
        self._noise = _noise_model(noise)
        self._depolarising = float(noise) if isinstance(noise, Real) else None

    @property
    def noisy(self) -> bool:
        return self._noise is not None

    def signal(self, piece: Circuit) -> float:
        return float("nan") if self._depolarising is None else _signal(piece, self._depolarising)

    @property
    def where(self) -> str:
        return self.name if self._noise is None else f"{self.name} with noise"

    def most_qubits(self, circuit: Circuit) -> int:
        if self._noise is not None:
            return NOISY_QUBITS
        return MATRIX_PRODUCT_QUBITS[-1] if isinstance(circuit, HubCircuit) else STATE_VECTOR_QUBITS

    def group_qubits(self, circuit: HubCircuit) -> int:
        if self._noise is None:
            return self.most_qubits(circuit)
        return DENSITY_MATRIX_QUBITS if circuit.qubits <= DENSITY_MATRIX_QUBITS else NOISY_GROUP_QUBITS

    def job_seconds(self, piece: Circuit, shots: int) -> float:
        gates = sum(piece.gate_counts.values())
        handling = 0.01 + 2.5e-4 * gates + 3e-7 * shots * piece.qubits
        if self._noise is not None:
            return handling + noisy_seconds(piece.qubits, gates, shots)
        if isinstance(piece, HubCircuit) and piece.qubits in MATRIX_PRODUCT_QUBITS:
            bond = piece.hub_states
            return handling + 5e-9 * gates * bond**3 + shots * piece.qubits * (2e-6 + 1.5e-8 * bond**2)
        return handling + 1e-9 * gates * 2**piece.qubits

    def sample(
        self, piece: Circuit, gates: list[Gate], shots: int, seed: int, stop: ShouldStop
    ) -> np.ndarray:
        qubits = piece.qubits
        simulator = self._simulator(piece)
        # Optimising would merge away the very gates that the noise model acts on.
        device = pennylane_device(self.name, qubits, backend=simulator, optimization_level=0)
        with pennylane(self.name) as qml:
            (compiled,) = device.compile_circuits([qml.tape.QuantumScript(operations(qml, gates))])

        # The run itself needs nothing of PennyLane, so other threads need not wait for it.
        batch = NOISY_BATCH if self._noise is not None and qubits > DENSITY_MATRIX_QUBITS else shots
        rng = np.random.default_rng(seed)
        outcomes: list[str] = []
        while left := shots - len(outcomes):
            raise_if_stopped(stop)
            options = {"shots": min(batch, left), "seed_simulator": int(rng.integers(2**31)), "memory": True}
            result = simulator.run(compiled, **options).result()
            if not result.success:
                raise BackendError(f"{self.where} could not run the circuit: {result.status}")
            outcomes += result.get_memory()
        characters = np.frombuffer("".join(outcomes).encode(), dtype=np.uint8).reshape(shots, qubits)
        return characters[:, ::-1] == ord("1")

    def _simulator(self, piece: Circuit) -> Any:
        qiskit, aer = load("qiskit", self.name), load("qiskit_aer", self.name)
        method, basis = "automatic", {"ry", "rx", "h", "cz"}
        if self._noise is not None:
            standard = qiskit.circuit.library.get_standard_gate_name_mapping()
            basis = {gate for gate in self._noise.basis_gates if gate in standard}
            if piece.qubits <= DENSITY_MATRIX_QUBITS:
                method = "density_matrix"
        elif isinstance(piece, HubCircuit) and piece.qubits in MATRIX_PRODUCT_QUBITS:
            method = "matrix_product_state"
        # Aer's own target stops at 63 qubits, and is rebuilt on every access, which costs 0.3 s a circuit.
        target = qiskit.transpiler.Target.from_configuration(sorted(basis | {"measure"}), piece.qubits)
        return aer.AerSimulator(method=method, target=target, noise_model=self._noise)


@lru_cache(maxsize=64)
def _signal(piece: Circuit, depolarising: float) -> float:
    return expected_signal(piece, unrouted(piece), range(piece.observables.qubits), Errors(depolarising))


def noisy_seconds(qubits: int, gates: int, shots: int) -> float:
    """Aer's rough time for a noisy circuit: one density matrix, or one state vector a shot."""
    if qubits <= DENSITY_MATRIX_QUBITS:
        return 3e-9 * gates * 4**qubits
    return 2e-9 * gates * shots * 2**qubits


def _noise_model(noise: Any) -> Any:
    if noise is None:
        return None
    is_number = isinstance(noise, Real) and not isinstance(noise, bool)
    if is_number and noise == 0:
        return None
    library = load("qiskit_aer.noise", AerBackend.name)
    if isinstance(noise, library.NoiseModel):
        return None if noise.is_ideal() else noise
    if not (is_number and 0 < noise <= 1):
        raise BackendError(
            f"noise must be an error per two-qubit gate from 0 to 1, or an Aer NoiseModel, not {noise!r}.",
            option="noise",
        )
    model = library.NoiseModel(basis_gates=["ry", "rx", "h", "cz"])
    model.add_all_qubit_quantum_error(library.depolarizing_error(float(noise), 2), "cz")
    return model
