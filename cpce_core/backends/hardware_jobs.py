"""Send jobs to a provider, and see them through without losing any that has finished."""

import io
import time
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import numpy as np

from cpce_core.backends.base import MeasurementStopped, ShouldStop, raise_if_stopped
from cpce_core.backends.devices import BACKEND
from cpce_core.backends.libraries import load
from cpce_core.backends.saved_runs import INPUTS, SavedRun
from cpce_core.errors import BackendError

LONGEST_PAUSE = 10.0
PATIENCE_SECONDS = 1800.0
"""How long the provider may fail to answer before the wait is left to a later collection."""


@dataclass(eq=False)
class Batch:
    """The circuits of one job, as Qiskit's (circuit, parameter values) pairs, and what became of it."""

    pubs: list[tuple[Any, Any]]
    circuits: int
    number: int = 0
    job: Any = None
    job_id: str = ""
    sent_here: bool = False
    failure: str = ""
    samples: list[np.ndarray] | None = None
    """Packed bits: a (circuits, shots, bytes) array for each pub."""

    @property
    def pending(self) -> bool:
        return bool(self.job_id) and self.samples is None and not self.failure


def packed_samples(result: Any) -> list[np.ndarray]:
    arrays = (pub.join_data().array for pub in result)
    return [array.reshape(-1, *array.shape[-2:]) for array in arrays]


class HardwareJobs:
    """The jobs of one run, numbered in the order that the run needs them.

    Errors are named by their type alone, because a provider's messages can quote the request and its token.
    """

    def __init__(self, device: Any, run: SavedRun) -> None:
        self._device, self._run = device, run
        self._runtime = load("qiskit_ibm_runtime", BACKEND)
        self._is_ibm = isinstance(device, self._runtime.IBMBackend)
        self.done = 0
        """The jobs of the measurements that are complete."""
        self.waiting = ""
        """While it waits, a sentence that names the jobs."""

    def finish(
        self,
        batches: Sequence[Batch],
        shots: int,
        permit: Callable[[Sequence[Batch]], None],
        stop: ShouldStop,
    ) -> None:
        """Give every batch its samples: from the disk, from a job sent earlier, or from a new job."""
        for batch, number in zip(batches, range(self.done, self.done + len(batches)), strict=True):
            batch.number = number
            self._recall(batch)
        try:
            self._wait(batches, stop)
            if unsent := [batch for batch in batches if batch.samples is None]:
                permit(unsent)
                for batch in unsent:
                    raise_if_stopped(stop)
                    if not self._send(batch, shots):
                        break
                self._wait(batches, stop)
        except (MeasurementStopped, KeyboardInterrupt):
            self._withdraw(batches)
            raise
        finally:
            self.waiting = ""
        if failures := [batch.failure for batch in batches if batch.failure]:
            raise self._error("; ".join(failures))
        self.done += len(batches)

    def _recall(self, batch: Batch) -> None:
        sent = self._run.read(f"{batch.number}.job")
        batch.job_id = (sent or b"").decode()
        if saved := self._run.read(f"{batch.number}.npz"):
            batch.samples = list(np.load(io.BytesIO(saved)).values())
        elif not self._is_ibm:
            batch.job_id = ""  # Qiskit has no general way to find another provider's job again.
        elif sent == b"":
            # The connection broke as the job was being sent, so it may have arrived all the same.
            try:
                found = self._device.service.jobs(limit=1, job_tags=[self._tag(batch)])
            except Exception as error:
                raise self._error(f"it could not be asked for its jobs ({type(error).__name__})") from None
            if found:
                self._accept(batch, found[0])

    def _send(self, batch: Batch, shots: int) -> bool:
        self._run.write(f"{batch.number}.job", b"")
        batch.failure = batch.job_id = ""
        try:
            sampler = self._runtime.SamplerV2(mode=self._device)
            if self._is_ibm:
                sampler.options.environment.job_tags = ["cpce", self._tag(batch)]
                # Qubits wait long for the hub, and the expected signal assumes that echoes protect them.
                sampler.options.dynamical_decoupling.enable = True
            job = sampler.run(batch.pubs, shots=shots)
        except Exception as error:
            batch.failure = f"a job could not be sent ({type(error).__name__})"
            return False
        batch.sent_here = True
        self._accept(batch, job)
        return True

    def _accept(self, batch: Batch, job: Any) -> None:
        batch.job, batch.job_id = job, job.job_id()
        self._keep(f"{batch.number}.job", batch.job_id.encode())

    def _wait(self, batches: Sequence[Batch], stop: ShouldStop) -> None:
        """Ask after the jobs less often as time passes, and carry on when an answer fails."""
        started = answered = next_look = time.monotonic()
        while pending := [batch for batch in batches if batch.pending]:
            if (now := time.monotonic()) >= next_look:
                trouble = [problem for batch in pending if (problem := self._look(batch))]
                if not trouble:
                    answered = now
                elif now - answered > PATIENCE_SECONDS:
                    raise self._error(f"it has stopped answering ({trouble[0]}), and no job was cancelled")
                next_look = now + min(LONGEST_PAUSE, (now - started) / 5)
                names = ", ".join(batch.job_id for batch in pending)
                self.waiting = f"Run {self._run.name} waits for {self._device.name}: job {names}."
                self.waiting += " The last question went unanswered; still trying." * bool(trouble)
            if any(batch.pending for batch in pending):
                raise_if_stopped(stop)
                time.sleep(min(0.2, 0.01 + (now - started) / 10))
        self.waiting = ""

    def _look(self, batch: Batch) -> str:
        """Take the job's samples if it has finished. Returns the kind of error, if asking failed."""
        ended = False
        try:
            batch.job = batch.job or self._device.service.job(batch.job_id)
            if ended := batch.job.in_final_state():
                batch.samples = packed_samples(batch.job.result())
        except Exception as error:
            # IBM's job remembers a final status, so `done` asks nothing. If true, only the download failed.
            failed = ended and not (self._is_ibm and batch.job.done())
            if not (failed or isinstance(error, self._runtime.exceptions.RuntimeJobNotFound)):
                return type(error).__name__
            batch.failure = f"job {batch.job_id} failed or was cancelled ({type(error).__name__})"
        if batch.samples is not None:
            np.savez_compressed(buffer := io.BytesIO(), *batch.samples)
            self._keep(f"{batch.number}.npz", buffer.getvalue())
        return ""

    def _withdraw(self, batches: Sequence[Batch]) -> None:
        """Cancel the jobs that this process sent. Stopping a collection leaves earlier ones in the queue."""
        for batch in batches:
            if batch.pending and batch.sent_here:
                # A job that has finished refuses to be cancelled, and is fetched instead.
                with suppress(Exception):
                    batch.job.cancel()
                self._look(batch)

    def _keep(self, name: str, content: bytes) -> None:
        # A disk that has filled up since is no reason to abandon a job that is already paid for.
        with suppress(BackendError):
            self._run.write(name, content)

    def _tag(self, batch: Batch) -> str:
        return f"cpce-{self._run.name}-{batch.number}"

    def _error(self, problem: str) -> BackendError:
        return BackendError(
            f"The run on {self._device.name} is unfinished: {problem}. {how_to_collect(self._run)}"
        )


def how_to_collect(run: SavedRun) -> str:
    """Name the run's latest jobs, and say how to go on with it."""
    ids, (finished, _) = run.job_ids(), run.progress()
    latest = f"{'…, ' * (len(ids) > 5)}{', '.join(ids[-5:])}"
    jobs = f"Jobs sent: {latest or 'none'}. The samples of {finished} are kept in {run.folder}."
    if not (run.folder / INPUTS).exists():
        return f"{jobs} Measure again with this backend to go on."
    return (
        f'{jobs} To go on without paying twice, use cpce.collect("{run.name}"), the command '
        f'"cpce collect {run.name}", or Hardware runs on the dashboard\'s Circuit page.'
    )
