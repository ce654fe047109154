"""IBM's hardware, its offline fakes, or any other Qiskit backend."""

import hashlib
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import replace
from functools import cached_property
from itertools import groupby
from math import ceil
from typing import Any

import numpy as np

from cpce_core.arrays import Floats
from cpce_core.backends import aer, groups
from cpce_core.backends.base import Forecast, Measurement, Request, ShouldStop, raise_if_stopped
from cpce_core.backends.devices import BACKEND, FAKE_DEVICES, find_device
from cpce_core.backends.hardware_jobs import Batch, HardwareJobs, packed_samples
from cpce_core.backends.libraries import load
from cpce_core.backends.routing import Routed, route
from cpce_core.backends.sampler import Sampler, Task
from cpce_core.backends.saved_runs import SavedRun
from cpce_core.circuits import Circuit, HubCircuit
from cpce_core.errors import BackendError
from cpce_core.notes import info

FAKE_GROUP_QUBITS = 8
IDEAL_GROUP_QUBITS = 18
ROUTED_GATES_PER_GATE = 4
"""Roughly, after translation to a device's own gates and routing on its sparse couplings."""
SECONDS_BETWEEN_STOPS = 3.0
"""A simulation cannot be interrupted, so it runs about this much at a time."""

# From IBM's guides "Job limits" and "Workload usage".
MOST_EXECUTIONS = 10_000_000
MOST_GATES = 5_000_000
"""Of any kind in one job, which keeps it within the limits on two-qubit gates and on instructions."""
MOST_JOB_SECONDS = 7200.0
"""IBM cancels a job after three hours; the rest is a margin for the estimate."""
LOADING_SECONDS, RESET_SECONDS = 2.0, 250e-6


class RemoteBackend(Sampler):
    """`device` may also be a `SavedRun`, whose jobs are then collected rather than sent again."""

    name = BACKEND

    def __init__(self, device: Any, confirm: Callable[[Request], bool] | None) -> None:
        self.run = device if isinstance(device, SavedRun) else SavedRun(device=device)
        device = self.run.device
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
        self._confirm = confirm
        self._approved = self._planned = self._measured = 0
        self._routes: dict[Circuit, tuple[Routed, float]] = {}
        self._job_ids: tuple[str, ...] = ()

    @cached_property
    def _device(self) -> Any:
        chosen = self.run.device
        return find_device(chosen.strip()) if isinstance(chosen, str) else chosen

    @cached_property
    def _target(self) -> Any:
        with self._reporting("describe itself"):
            return self._device.target

    @cached_property
    def _jobs(self) -> HardwareJobs:
        return HardwareJobs(self._device, self.run)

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
    def noisy(self) -> bool:
        is_aer = isinstance(self._device, load("qiskit_aer", self.name).AerSimulator)
        return not is_aer or self._device.options.noise_model is not None

    @property
    def where(self) -> str:
        return str(self._device.name)

    @property
    def waiting(self) -> str:
        """While hardware is awaited, a sentence that names the jobs."""
        return self._jobs.waiting

    def most_qubits(self, circuit: Circuit) -> int:
        qubits = int(self._target.num_qubits or aer.STATE_VECTOR_QUBITS)
        if not self.simulated:
            return qubits
        return min(qubits, aer.NOISY_QUBITS if self.noisy else aer.STATE_VECTOR_QUBITS)

    def group_qubits(self, circuit: HubCircuit) -> int:
        if not self.simulated:
            return self.most_qubits(circuit)
        return FAKE_GROUP_QUBITS if self.noisy else IDEAL_GROUP_QUBITS

    def signal(self, piece: Circuit) -> float:
        return self._route(piece)[1]

    def forecast(self, circuit: Circuit, shots: int, group_size: int | None = None) -> Forecast | None:
        if not self.noisy:
            return None
        width = self.piece_qubits(circuit, group_size)
        piece, circuits = groups.largest_piece(circuit, width), self.count_circuits(circuit, width)
        routed, signal = self._route(piece)
        jobs = ceil(circuits / self._circuits_per_job([routed], shots))
        return Forecast(
            group_size=piece.assets if isinstance(piece, HubCircuit) else None,
            qubits=piece.qubits,
            two_qubit_gates=routed.two_qubit_gates,
            depth=routed.compiled.depth(),
            signal=signal,
            circuits=circuits,
            jobs=jobs,
            device_seconds=jobs * LOADING_SECONDS + circuits * shots * self._shot_seconds(routed),
        )

    def job_seconds(self, piece: Circuit, shots: int) -> float:
        gates = sum(piece.gate_counts.values())
        if not self.simulated:
            return shots * self._shot_seconds(self._route(piece)[0])
        if not self.noisy:
            return 0.02 + gates * (2.5e-4 + 1e-9 * 2**piece.qubits)
        running = aer.noisy_seconds(piece.qubits, ROUTED_GATES_PER_GATE * gates, shots)
        return 0.02 + 5e-6 * shots + 5e-4 * gates + running

    def seconds(self, circuit: Circuit, shots: int) -> float:
        return super().seconds(circuit, shots) + (0.0 if self.simulated else LOADING_SECONDS)

    def approve(self, jobs: int) -> None:
        """A collection asks only when it finds that something must still be sent."""
        self._planned = self._measured + jobs
        if not (self.simulated or self.run.reopened):
            self._ask(jobs if isinstance(jobs, Request) else Request(jobs, self.where))

    def measure(
        self, circuit: Circuit, angles: Floats, shots: int, seed: int, should_stop: ShouldStop = None
    ) -> Measurement:
        return replace(super().measure(circuit, angles, shots, seed, should_stop), job_ids=self._job_ids)

    def sample_all(
        self, tasks: Sequence[Task], shots: int, seed: int, stop: ShouldStop
    ) -> Iterator[np.ndarray]:
        run = self._simulate if self.simulated else self._run_on_hardware
        packed = (one for pub in run(tasks, shots, seed, stop) for one in pub)
        for task, sample in zip(tasks, packed, strict=True):
            # Qiskit packs the first bit last.
            yield np.unpackbits(sample, axis=1)[:, ::-1][:, : task.piece.observables.qubits]

    def _simulate(
        self, tasks: Sequence[Task], shots: int, seed: int, stop: ShouldStop
    ) -> Iterator[np.ndarray]:
        routes = {piece: self._route(piece)[0] for piece in {task.piece for task in tasks}}
        # Aer reads the whole device's noise model anew for each run, which takes long on a large one.
        seconds = SECONDS_BETWEEN_STOPS + 0.1 * (self._target.num_qubits or 0) * self.noisy
        size = ceil(seconds / self.job_seconds(tasks[-1].piece, shots))
        rng, primitives = np.random.default_rng(seed), load("qiskit.primitives", self.name)
        for batch in self._batches(tasks, routes, size):
            raise_if_stopped(stop)
            with self._reporting("run the circuit"):
                options = {"seed_simulator": int(rng.integers(2**31))}
                sampler = primitives.BackendSamplerV2(backend=self._device, options=options)
                result = sampler.run(batch.pubs, shots=shots).result()
            raise_if_stopped(stop)
            yield from packed_samples(result)

    def _run_on_hardware(
        self, tasks: Sequence[Task], shots: int, seed: int, stop: ShouldStop
    ) -> Iterator[np.ndarray]:
        # Ask before the first thing is saved, so that a refusal leaves nothing behind.
        if not (self._approved or self.run.folder.exists()):
            per_job = self._circuits_per_job([self._route(tasks[0].piece)[0]], shots)
            self.approve(Request(len(tasks), self.where, ceil(len(tasks) / per_job)))
        # A job that is sent again must use the same qubits as the calibration that went with the first.
        routes = {piece: self._saved_route(piece) for piece in {task.piece for task in tasks}}
        batches = self._batches(tasks, routes, self._saved_job_size(tasks, routes, shots))

        def permit(unsent: Sequence[Batch]) -> None:
            circuits = sum(batch.circuits for batch in unsent)
            later = max(0, self._planned - self._measured - len(tasks))
            if circuits > self._approved:
                jobs = len(unsent) + later // len(tasks) * len(batches)
                seconds = jobs * LOADING_SECONDS + (circuits + later) * self.job_seconds(
                    tasks[-1].piece, shots
                )
                text = f"These circuits have no samples yet, and need about {seconds:,.0f} s of device time."
                self._ask(Request(circuits + later, self.where, jobs, [info("still_to_send", text)]))
            self._approved -= circuits

        self._jobs.finish(batches, shots, permit, stop)
        self._measured += len(tasks)
        self._job_ids = tuple(batch.job_id for batch in batches)
        return (pub for batch in batches for pub in batch.samples or ())

    def _saved_route(self, piece: Circuit) -> Routed:
        name = f"{hashlib.sha256(repr(piece).encode()).hexdigest()[:16]}.qpy"
        return Routed.from_bytes(piece, self.run.remember(name, lambda: self._route(piece)[0].to_bytes()))

    def _saved_job_size(self, tasks: Sequence[Task], routes: dict[Circuit, Routed], shots: int) -> int:
        """The circuits in each job of this measurement, once it is known to be the one that was saved."""
        angles = np.concatenate([[shots], *(task.angles for task in tasks if task.angles is not None)])
        size = self._circuits_per_job(list(routes.values()), shots)
        saved = np.frombuffer(self.run.remember(f"{self._jobs.done}.angles", np.append(angles, size).tobytes))
        if len(saved) != len(angles) + 1 or not np.allclose(saved[:-1], angles, rtol=0, atol=1e-6):
            if not self.run.reopened:
                # The caller has given up an unfinished measurement, whose jobs keep their numbers.
                self._jobs.done = max(self._jobs.done + 1, self.run.last_job() + 1)
                return self._saved_job_size(tasks, routes, shots)
            raise BackendError(
                f"The jobs of run {self.run.name} ran other circuits than the ones now asked for. Collect it "
                f"with the release that sent it. Its samples stay in {self.run.folder}."
            )
        return int(saved[-1])

    def _ask(self, request: Request) -> None:
        self._approved = 0
        sending = f"This would send {request:,} circuit{'' if request == 1 else 's'} to {self.where}"
        if self._confirm is None:
            raise BackendError(
                " ".join([f"{sending}, which is real hardware and may cost money.", *request.notes])
                + " Nothing was sent. To go ahead, pass confirm=, a function that takes the number of "
                "circuits and returns True.",
                option="confirm",
            )
        # Only True itself approves, because a typed answer such as "no" is truthy too.
        answer = self._confirm(request)
        if not (isinstance(answer, bool | np.bool_) and answer):
            raise BackendError(f"{sending}, and that was not approved. Nothing was sent.", option="confirm")
        self._approved = int(request)

    def _route(self, piece: Circuit) -> tuple[Routed, float]:
        if piece not in self._routes:
            with self._reporting("compile the circuit"):
                self._routes[piece] = route(piece, self._target, decays=not self.simulated)
        return self._routes[piece]

    def _batches(self, tasks: Sequence[Task], routes: dict[Circuit, Routed], size: int) -> list[Batch]:
        """Neighbouring circuits of one shape travel as one compiled circuit and a table of angles."""
        batches = []
        for start in range(0, len(tasks), size):
            some = tasks[start : start + size]
            pubs: list[tuple[Any, Any]] = []
            for (piece, bit), alike in groupby(
                some, lambda task: (task.piece, task.basis * (task.angles is None))
            ):
                routed = routes[piece]
                if bit:
                    with self._reporting("compile the circuit"):
                        pubs.append((routed.readout_circuit(bit, self._target), None))
                else:
                    values = [
                        routed.values(task.angles, task.basis) for task in alike if task.angles is not None
                    ]
                    pubs.append((routed.compiled, np.array(values)))
            batches.append(Batch(pubs, len(some)))
        return batches

    def _shot_seconds(self, routed: Routed) -> float:
        length = 1e-7 * routed.compiled.depth()
        # Not every device publishes how long its gates take.
        with suppress(load("qiskit", self.name).QiskitError):
            length = routed.compiled.estimate_duration(self._target)
        return RESET_SECONDS + length

    def _circuits_per_job(self, routes: Sequence[Routed], shots: int) -> int:
        largest = max(routes, key=lambda routed: routed.compiled.size())
        limits = (
            MOST_EXECUTIONS / shots,
            MOST_GATES / largest.compiled.size(),
            MOST_JOB_SECONDS / (shots * self._shot_seconds(largest)),
            self._device.max_circuits or MOST_EXECUTIONS,
        )
        return max(1, int(min(limits)))

    @contextmanager
    def _reporting(self, action: str) -> Iterator[None]:
        try:
            yield
        except BackendError:
            raise
        except Exception as error:
            if self.simulated:
                raise BackendError(f"{self.where} could not {action}: {error}") from error
            # A provider's messages can quote the request, credentials and all.
            raise BackendError(f"{self.where} could not {action} ({type(error).__name__}).") from None
