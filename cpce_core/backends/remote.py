"""IBM's hardware, its offline fakes, or any other Qiskit backend, through the PennyLane plugin."""

import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import cached_property
from typing import Any

import numpy as np

from cpce_core.backends import aer
from cpce_core.backends.base import MeasurementStopped, ShouldStop
from cpce_core.backends.libraries import load, operations, pennylane, pennylane_device
from cpce_core.backends.sampler import Sampler
from cpce_core.circuits import Circuit, Gate, HubCircuit
from cpce_core.errors import BackendError

FAKE_DEVICES = ("fake_guadalupe", "fake_nairobi", "fake_manila")
"""Offline models of IBM devices of 16, 7 and 5 qubits. Larger fakes work too, but take many seconds a job."""

FAKE_GROUP_QUBITS = 8
IDEAL_GROUP_QUBITS = 18
ROUTED_GATES_PER_GATE = 4
"""Roughly, after translation to a device's own gates and routing on its sparse couplings."""


class RemoteBackend(Sampler):
    name = "qiskit.remote"

    def __init__(self, device: Any, confirm: Callable[[int], bool] | None) -> None:
        if device is None or (isinstance(device, str) and not device.strip()):
            raise BackendError(
                "qiskit.remote needs a device: a Qiskit backend, the name of one in your saved IBM account, "
                f"or an offline fake ({', '.join(FAKE_DEVICES)}).",
                option="device",
                choices=FAKE_DEVICES,
            )
        if not isinstance(device, str | load("qiskit.providers", self.name).BackendV2):
            raise BackendError(
                f"device must be a Qiskit backend or the name of one, not {type(device).__name__}.",
                option="device",
            )
        self._chosen, self._confirm = device, confirm
        self._approved = 0

    @cached_property
    def _device(self) -> Any:
        if not isinstance(self._chosen, str):
            return self._chosen
        name = self._chosen.strip()
        return _fake_device(name) if name.startswith("fake_") else _account_device(name)

    @cached_property
    def simulated(self) -> bool:
        """Whatever is not known to be a local simulator counts as hardware."""
        local = (
            load("qiskit_ibm_runtime.fake_provider.fake_backend", self.name).FakeBackendV2,
            load("qiskit_aer.backends.aerbackend", self.name).AerBackend,
            load("qiskit.providers.fake_provider", self.name).GenericBackendV2,
            load("qiskit.providers.basic_provider", self.name).BasicSimulator,
        )
        return isinstance(self._device, local)

    @cached_property
    def _noisy(self) -> bool:
        is_aer = isinstance(self._device, load("qiskit_aer", self.name).AerSimulator)
        return not is_aer or self._device.options.noise_model is not None

    @cached_property
    def _qubits(self) -> int:
        with self._reporting("describe itself"):
            return int(self._device.num_qubits or aer.STATE_VECTOR_QUBITS)

    @property
    def where(self) -> str:
        return str(self._device.name)

    def most_qubits(self, circuit: Circuit) -> int:
        if not self.simulated:
            return self._qubits
        return min(self._qubits, aer.NOISY_QUBITS if self._noisy else aer.STATE_VECTOR_QUBITS)

    def group_qubits(self, circuit: HubCircuit) -> int:
        if not self.simulated:
            return self._qubits
        return FAKE_GROUP_QUBITS if self._noisy else IDEAL_GROUP_QUBITS

    def job_seconds(self, piece: Circuit, shots: int) -> float:
        gates = sum(piece.gate_counts.values())
        if not self.simulated:
            # A few seconds to load a job; then each shot takes its gates and a reset of 250 µs.
            return 5.0 + shots * (2.5e-4 + 3e-7 * ROUTED_GATES_PER_GATE * piece.depth)
        if not self._noisy:
            return 0.3 + gates * (2.5e-4 + 1e-9 * 2**piece.qubits)
        running = aer.noisy_seconds(piece.qubits, ROUTED_GATES_PER_GATE * gates, shots)
        return 0.1 + 1e-3 * self._qubits**2 + 1e-3 * gates + running

    def approve(self, jobs: int) -> None:
        if self.simulated:
            return
        self._approved = 0
        request = f"This would send {jobs:,} job{'' if jobs == 1 else 's'} to {self.where}"
        if self._confirm is None:
            raise BackendError(
                f"{request}, which is real hardware and may cost money. Nothing was sent. "
                "To go ahead, pass confirm=, a function that takes the number of jobs and returns True.",
                option="confirm",
            )
        # Only True itself approves, because a typed answer such as "no" is truthy too.
        answer = self._confirm(jobs)
        if not (isinstance(answer, bool | np.bool_) and answer):
            raise BackendError(f"{request}, and that was not approved. Nothing was sent.", option="confirm")
        self._approved = jobs

    def spend(self, jobs: int) -> None:
        if not self.simulated:
            if jobs > self._approved:
                self.approve(jobs)
            self._approved -= jobs

    def sample(
        self, piece: Circuit, gates: list[Gate], shots: int, seed: int, stop: ShouldStop
    ) -> np.ndarray:
        converter = load("pennylane_qiskit.converter", self.name)
        runtime = load("qiskit_ibm_runtime", self.name)
        with self._reporting("compile the circuit"), pennylane(self.name) as qml:
            device = pennylane_device(self.name, piece.qubits, backend=self._device, seed_transpiler=0)
            script = qml.tape.QuantumScript(operations(qml, gates))
            circuit = converter.circuit_to_qiskit(script, piece.qubits, diagonalize=False)
            compiled = device.compile_circuits([circuit])

        # The plugin's own `execute` would hold PennyLane's lock for hours in a queue, and cannot cancel.
        with self._reporting("run the circuit"):
            sampler = runtime.SamplerV2(mode=self._device)
            if self.simulated:
                sampler.options.simulator.seed_simulator = seed + 1  # It takes 0 to mean unseeded.
            job = sampler.run(compiled, shots=shots)
            _wait(job, stop)
            return job.result()[0].join_data().to_bool_array(order="little")

    @contextmanager
    def _reporting(self, action: str) -> Iterator[None]:
        try:
            yield
        except (BackendError, MeasurementStopped):
            raise
        except Exception as error:
            if self.simulated:
                raise BackendError(f"{self.where} could not {action}: {error}") from error
            # A provider's messages can quote the request, credentials and all.
            raise BackendError(
                f"{self.where} could not {action} ({type(error).__name__}). "
                "Your provider's console lists the jobs sent so far, and why any failed."
            ) from None


def _wait(job: Any, should_stop: ShouldStop) -> None:
    """Wait for a job, asking after it less often as time passes, and withdraw it if the user gives up."""
    started = next_look = time.monotonic()
    try:
        while True:
            if (now := time.monotonic()) >= next_look:
                if job.in_final_state():
                    return
                next_look = now + min(5.0, (now - started) / 5)
            if should_stop is not None and should_stop():
                raise MeasurementStopped
            time.sleep(0.02)
    except (MeasurementStopped, KeyboardInterrupt):
        # A job that has just finished refuses to be cancelled.
        with suppress(Exception):
            job.cancel()
        raise


def _fake_device(name: str) -> Any:
    for kind in vars(load("qiskit_ibm_runtime.fake_provider", RemoteBackend.name)).values():
        if getattr(kind, "backend_name", None) == name:
            return kind()
    raise BackendError(
        f"There is no fake device of that name. Try {', '.join(FAKE_DEVICES)}.",
        option="device",
        choices=FAKE_DEVICES,
    )


def _account_device(name: str) -> Any:
    """Neither IBM's messages nor the name are repeated: either may hold a token."""
    runtime = load("qiskit_ibm_runtime", RemoteBackend.name)
    try:
        return runtime.QiskitRuntimeService().backend(name)
    except runtime.accounts.AccountNotFoundError:
        problem = (
            "No IBM Quantum account is saved on this machine. Save one with QiskitRuntimeService.save_account"
        )
    except load("qiskit.providers", RemoteBackend.name).QiskitBackendNotFoundError:
        problem = "Your IBM Quantum account has no device of that name. Check the spelling"
    except Exception as error:
        problem = (
            f"IBM Quantum could not be reached with your saved account ({type(error).__name__}). Check both"
        )
    raise BackendError(
        f"{problem}, or use an offline fake ({', '.join(FAKE_DEVICES)}).",
        option="device",
        choices=FAKE_DEVICES,
    )
