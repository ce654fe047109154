"""What the backends that run real gate lists share: choosing the circuits, and turning bits into values."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from cpce_core.arrays import Floats
from cpce_core.backends import groups
from cpce_core.backends.base import (
    Evaluate,
    Forecast,
    Measurement,
    ShouldStop,
    check_layered,
    check_shots,
    raise_if_stopped,
)
from cpce_core.backends.mitigation import Calibration, Readout, reference
from cpce_core.circuits import Circuit, Gate, HubCircuit, PauliStrings, TrainedCircuit
from cpce_core.circuits.trained import basis_change
from cpce_core.errors import BackendError

MOST_SHOTS = 1_000_000
MOST_GROUPS = 10_000
NEARLY_AS_GOOD = 0.9
"""Larger groups need fewer circuits, so they are chosen while they keep this share of the best signal."""


class Task(NamedTuple):
    """One circuit to sample, in the basis "X", "Y" or "Z".

    Without angles it calibrates readout: the piece's observed qubits are set to `basis`, "0" or "1".
    """

    piece: Circuit
    angles: Floats | None
    basis: str

    def gates(self) -> list[Gate]:
        observed = self.piece.observables.qubits
        if self.angles is None:
            return [Gate("ry", (qubit,), np.pi * int(self.basis)) for qubit in range(observed)]
        return [*self.piece.gates(self.angles), *basis_change(self.basis, observed)]


class Sampler(ABC):
    """A `Backend` built on one operation: run a list of gates, and read every qubit."""

    name: str
    exact = False
    group_size: int | None = None
    """The most assets in a hub circuit's groups; None leaves that to the backend."""
    mitigation = False

    @abstractmethod
    def most_qubits(self, circuit: Circuit) -> int:
        """The widest circuit of this kind that can run."""

    def group_qubits(self, circuit: HubCircuit) -> int:
        """The width to aim for in a hub circuit's pieces."""
        return self.most_qubits(circuit)

    def sample(
        self, piece: Circuit, gates: list[Gate], shots: int, seed: int, stop: ShouldStop
    ) -> np.ndarray:
        """One circuit, of the piece's gates and a change of basis: a (shots, qubits) array of bits."""
        raise NotImplementedError("A Sampler defines either sample or sample_all.")

    def sample_all(
        self, tasks: Sequence[Task], shots: int, seed: int, stop: ShouldStop
    ) -> Iterator[np.ndarray]:
        """The bits of each circuit of one measurement, in order."""
        self.spend(len(tasks))
        rng = np.random.default_rng(seed)
        for task in tasks:
            raise_if_stopped(stop)
            yield self.sample(task.piece, task.gates(), shots, int(rng.integers(2**31)), stop)

    def signal(self, piece: Circuit) -> float:
        """The expected ratio of measured to exact values; NaN where the errors are not known."""
        return float("nan")

    def forecast(self, circuit: Circuit, shots: int, group_size: int | None = None) -> Forecast | None:
        """What a measurement would take on a device, in these groups or the usual ones; None on others."""
        return None

    @abstractmethod
    def job_seconds(self, piece: Circuit, shots: int) -> float:
        """The rough duration of one circuit."""

    @property
    def simulated(self) -> bool:
        return True

    @property
    def noisy(self) -> bool:
        return False

    @property
    def where(self) -> str:
        """The backend, as messages name it."""
        return self.name

    def approve(self, jobs: int) -> None:  # noqa: B027 - only hardware has anything to do
        """A simulator costs nothing, so there is no permission to ask for."""

    def spend(self, jobs: int) -> None:  # noqa: B027
        """Called before the circuits of one measurement run, for a subclass that counts what it sends."""

    def bind(self, circuit: Circuit) -> Evaluate:
        raise BackendError(
            f'{self.name} only samples, so it has no exact values. Train with backend="native", or on shots.'
        )

    def check(self, circuit: Circuit) -> None:
        most = self.most_qubits(circuit)
        if not isinstance(circuit, HubCircuit):
            check_layered(circuit, most, self.where, simulated=self.simulated)
        elif circuit.hub_qubits + 2 > most:
            lower = f"a rank of {1 << (most - 2)} or less, or " if most >= 2 else ""
            raise BackendError(
                f"A hub of {circuit.hub_qubits} qubits and one pair of assets need {circuit.hub_qubits + 2} "
                f'qubits, and {self.where} takes at most {most}. Use {lower}backend="native".',
                option="rank",
            )
        elif (count := groups.count_pieces(circuit, self.piece_qubits(circuit))) > MOST_GROUPS:
            raise BackendError(
                f"On {self.where}, {circuit.assets:,} assets would take {count:,} circuits for each "
                f'measurement, and the limit is {MOST_GROUPS:,}. Use backend="native", or fewer assets.',
                option="backend",
                choices=["native"],
            )

    def piece_qubits(self, circuit: Circuit, group_size: int | None = None) -> int:
        """The width of the circuits that run, given the most assets in a group."""
        if not isinstance(circuit, HubCircuit):
            return circuit.qubits
        hub, most = circuit.hub_qubits, self.most_qubits(circuit)
        if size := group_size or self.group_size:
            return min(most, hub + size)
        widest = min(most, circuit.qubits, max(self.group_qubits(circuit), hub + 2))
        if not self.noisy:
            return widest
        narrower = [hub + 2**k for k in range(1, (widest - hub - 1).bit_length())]
        chosen, best = widest, 0.0
        for width in [*narrower, widest]:
            if groups.count_pieces(circuit, width) <= MOST_GROUPS:
                signal = self.signal(groups.largest_piece(circuit, width))
                if signal < NEARLY_AS_GOOD * best:
                    break
                chosen, best = width, max(best, signal)
        return chosen

    def jobs(self, circuit: Circuit) -> int:
        self.check(circuit)
        return self.count_circuits(circuit, self.piece_qubits(circuit))

    def count_circuits(self, circuit: Circuit, width: int) -> int:
        calibrating = sum(len(self._calibration_tasks(shape)) for shape in groups.shapes(circuit, width))
        return groups.count_pieces(circuit, width) * circuit.observables.settings + calibrating

    def seconds(self, circuit: Circuit, shots: int) -> float:
        jobs = self.jobs(circuit)
        return jobs * self.job_seconds(groups.largest_piece(circuit, self.piece_qubits(circuit)), shots)

    def measure(
        self, circuit: Circuit, angles: Floats, shots: int, seed: int, should_stop: ShouldStop = None
    ) -> Measurement:
        self.check(circuit)
        check_shots(shots, MOST_SHOTS, self.where)
        angles, width = TrainedCircuit(circuit, angles).angles, self.piece_qubits(circuit)
        raise_if_stopped(should_stop)
        pieces, shapes = list(groups.pieces(circuit, width)), groups.shapes(circuit, width)
        tasks = [task for shape in shapes for task in self._calibration_tasks(shape)]
        calibrated = shapes if tasks else []
        tasks += [task for piece in pieces for task in _tasks(piece.circuit, angles[piece.angles])]
        samples = self.sample_all(tasks, int(shots), seed, should_stop)
        calibrations = {shape: _calibrate(shape, samples, shots) for shape in calibrated}
        correcting = bool(calibrations) and all(one.usable for one in calibrations.values())

        totals, repeats, corrected, signal, relative = np.zeros((5, len(circuit.observables)))
        for piece in pieces:
            strings, at = piece.circuit.observables, piece.observables
            bits = _next_piece(piece.circuit, samples)
            totals[at] += _by_setting(strings, bits, parity_totals)
            repeats[at] += 1
            if calibration := calibrations.get(piece.circuit):
                signal[at] += calibration.signal
                if correcting:
                    values = _by_setting(strings, bits, calibration.readout.values)
                    corrected[at] += values * calibration.contrast
                    relative[at] += calibration.survival_error / calibration.survival
        raw = Measurement.from_totals(totals, repeats * shots, shots, len(tasks))
        if calibrations:
            raw = replace(raw, signal=float((signal / repeats).mean()))
        if not correcting:
            return raw
        values = np.clip(corrected / signal, -1.0, 1.0)
        errors = np.hypot(raw.standard_errors * repeats / signal, values * relative / repeats)
        return replace(raw, values=values, standard_errors=errors, raw=raw.values)

    def _calibration_tasks(self, shape: Circuit) -> list[Task]:
        known = reference(shape) if self.mitigation and self.noisy else None
        return [Task(shape, None, "0"), Task(shape, None, "1"), *_tasks(shape, known[0])] if known else []


def _tasks(piece: Circuit, angles: Floats) -> list[Task]:
    strings = piece.observables
    return [Task(piece, angles, letter) for letter in strings.letters[: strings.settings]]


def _next_piece(piece: Circuit, samples: Iterator[np.ndarray]) -> list[np.ndarray]:
    """The observed qubits' bits in each of the piece's settings."""
    strings = piece.observables
    return [next(samples)[:, : strings.qubits] for _ in range(strings.settings)]


def _by_setting(
    strings: PauliStrings, bits: list[np.ndarray], read: Callable[[np.ndarray, np.ndarray], Floats]
) -> Floats:
    found = np.empty(len(strings))
    for setting, sample in enumerate(bits):
        chosen = strings.in_setting(setting)
        found[chosen] = read(sample, strings.supports[chosen])
    return found


def _calibrate(shape: Circuit, samples: Iterator[np.ndarray], shots: int) -> Calibration:
    strings, known = shape.observables, reference(shape)
    assert known is not None
    readout = Readout.from_samples(*(next(samples)[:, : strings.qubits] for _ in "01"))
    measured = _by_setting(strings, _next_piece(shape, samples), readout.values)
    return Calibration.from_reference(shape, readout, known[1], measured, shots)


def parity_totals(bits: np.ndarray, supports: np.ndarray) -> Floats:
    """For each set of qubits, the shots in which an even number read 1, less the others."""
    by_qubit = np.packbits(bits.T.astype(bool), axis=1)
    odd = np.empty(len(supports))
    step = max(1, 2**22 // by_qubit.shape[1])
    for start in range(0, len(supports), step):
        parities = np.bitwise_xor.reduce(by_qubit[supports[start : start + step]], axis=1)
        odd[start : start + step] = np.bitwise_count(parities).sum(axis=1)
    return len(bits) - 2.0 * odd
