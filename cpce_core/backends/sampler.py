"""What the backends that run real gate lists share: splitting into jobs, and turning bits into values."""

from abc import ABC, abstractmethod

import numpy as np

from cpce_core.arrays import Floats
from cpce_core.backends import groups
from cpce_core.backends.base import (
    Evaluate,
    Measurement,
    ShouldStop,
    check_layered,
    check_shots,
    raise_if_stopped,
)
from cpce_core.circuits import Circuit, Gate, HubCircuit, TrainedCircuit
from cpce_core.circuits.trained import basis_change
from cpce_core.errors import BackendError

MOST_SHOTS = 1_000_000
MOST_GROUPS = 10_000


class Sampler(ABC):
    """A `Backend` built on one operation: run a list of gates, and read every qubit."""

    name: str
    exact = False

    @abstractmethod
    def most_qubits(self, circuit: Circuit) -> int:
        """The widest circuit of this kind that can run."""

    def group_qubits(self, circuit: HubCircuit) -> int:
        """The width to aim for in a hub circuit's pieces."""
        return self.most_qubits(circuit)

    @abstractmethod
    def sample(
        self, piece: Circuit, gates: list[Gate], shots: int, seed: int, stop: ShouldStop
    ) -> np.ndarray:
        """One job, of the piece's gates and a change of basis: a (shots, qubits) array of bits."""

    @abstractmethod
    def job_seconds(self, piece: Circuit, shots: int) -> float:
        """The rough duration of one job."""

    @property
    def simulated(self) -> bool:
        return True

    @property
    def where(self) -> str:
        """The backend, as messages name it."""
        return self.name

    def approve(self, jobs: int) -> None:  # noqa: B027 - only hardware has anything to do
        """A simulator costs nothing, so there is no permission to ask for."""

    def spend(self, jobs: int) -> None:  # noqa: B027
        """Count the jobs of one measurement against those that the user has approved."""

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

    def piece_qubits(self, circuit: Circuit) -> int:
        if isinstance(circuit, HubCircuit):
            return min(self.most_qubits(circuit), max(self.group_qubits(circuit), circuit.hub_qubits + 2))
        return circuit.qubits

    def jobs(self, circuit: Circuit) -> int:
        self.check(circuit)
        return groups.count_pieces(circuit, self.piece_qubits(circuit)) * circuit.observables.settings

    def seconds(self, circuit: Circuit, shots: int) -> float:
        jobs = self.jobs(circuit)
        return jobs * self.job_seconds(groups.largest_piece(circuit, self.piece_qubits(circuit)), shots)

    def measure(
        self, circuit: Circuit, angles: Floats, shots: int, seed: int, should_stop: ShouldStop = None
    ) -> Measurement:
        jobs = self.jobs(circuit)
        check_shots(shots, MOST_SHOTS, self.where)
        angles = TrainedCircuit(circuit, angles).angles
        raise_if_stopped(should_stop)
        self.spend(jobs)
        rng = np.random.default_rng(seed)
        totals, samples = np.zeros((2, len(circuit.observables)))
        for piece in groups.pieces(circuit, self.piece_qubits(circuit)):
            strings = piece.circuit.observables
            gates = list(piece.circuit.gates(angles[piece.angles]))
            found = np.empty(len(strings))
            for setting, letter in enumerate(strings.letters[: strings.settings]):
                raise_if_stopped(should_stop)
                job = gates + basis_change(letter, strings.qubits)
                bits = self.sample(piece.circuit, job, int(shots), int(rng.integers(2**31)), should_stop)
                chosen = strings.in_setting(setting)
                found[chosen] = parity_totals(bits, strings.supports[chosen])
            totals[piece.observables] += found
            samples[piece.observables] += shots
        return Measurement.from_totals(totals, samples, shots, jobs)


def parity_totals(bits: np.ndarray, supports: np.ndarray) -> Floats:
    """For each set of qubits, the shots in which an even number read 1, less the others."""
    by_qubit = np.packbits(bits.T.astype(bool), axis=1)
    odd = np.empty(len(supports))
    step = max(1, 2**22 // by_qubit.shape[1])
    for start in range(0, len(supports), step):
        parities = np.bitwise_xor.reduce(by_qubit[supports[start : start + step]], axis=1)
        odd[start : start + step] = np.bitwise_count(parities).sum(axis=1)
    return len(bits) - 2.0 * odd
