"""A circuit with its angles, and the forms in which it leaves the program."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from cpce_core.arrays import Floats
from cpce_core.circuits.gates import Gate, flat_floats
from cpce_core.circuits.hub import HubCircuit
from cpce_core.circuits.layered import LayeredCircuit
from cpce_core.circuits.pauli import PauliStrings
from cpce_core.errors import InputError

Circuit = LayeredCircuit | HubCircuit

FORMAT = 1
"""Names the gate order of each ansatz and the rule of `PauliStrings`. A new rule needs a new number."""


@dataclass(frozen=True, eq=False)
class TrainedCircuit:
    """A circuit with its angles, as `Result.circuit` holds it.

    Parameters
    ----------
    circuit : HubCircuit or LayeredCircuit
        The description, which has no angles of its own.
    angles : array of float
        `circuit.n_angles` of them, in radians. A read-only copy is kept.

    Examples
    --------
    >>> from cpce_core.circuits import HubCircuit, TrainedCircuit
    >>> trained = TrainedCircuit(HubCircuit(assets=2, hub_qubits=0), [0.5, 1.0])
    >>> trained.to_qasm().splitlines()[2:4]
    ['qreg q[2];', 'ry(0.50000000000000000) q[0];']
    """

    circuit: Circuit
    angles: Floats

    def __post_init__(self) -> None:
        angles = flat_floats(self.angles, self.circuit.n_angles).copy()
        if not np.isfinite(angles).all():
            raise InputError("The circuit's angles must all be finite numbers.")
        angles.flags.writeable = False
        object.__setattr__(self, "angles", angles)

    @property
    def qubits(self) -> int:
        return self.circuit.qubits

    @property
    def depth(self) -> int:
        return self.circuit.depth

    @property
    def gate_counts(self) -> dict[str, int]:
        return self.circuit.gate_counts

    def gates(self) -> Iterator[Gate]:
        return self.circuit.gates(self.angles)

    def to_qasm(self, measure: str | None = None) -> str:
        """OpenQASM 2. With `measure` "X", "Y" or "Z", it ends by reading the observed qubits that way."""
        lines = ["OPENQASM 2.0;", 'include "qelib1.inc";', f"qreg q[{self.qubits}];"]
        lines += map(_statement, self.gates())
        if measure is not None:
            observed = self.circuit.observables.qubits
            lines += map(_statement, basis_change(measure, observed))
            lines += [f"creg c[{observed}];", *(f"measure q[{q}] -> c[{q}];" for q in range(observed))]
        return "\n".join(lines) + "\n"

    def to_dict(self) -> dict[str, str | int]:
        """Everything but the angles, as JSON-safe values."""
        circuit = self.circuit
        common: dict[str, str | int] = {"format": FORMAT, "ansatz": circuit.ansatz}
        if isinstance(circuit, HubCircuit):
            return common | {"assets": int(circuit.assets), "hub_qubits": int(circuit.hub_qubits)}
        strings = circuit.observables
        return common | {
            "layers": int(circuit.layers),
            "qubits": int(strings.qubits),
            "weight": int(strings.weight),
            "strings": int(strings.count),
            "letters": strings.letters,
        }

    @classmethod
    def from_dict(cls, description: Mapping[str, Any], angles: Floats) -> "TrainedCircuit":
        """The inverse of `to_dict`."""
        if not isinstance(description, Mapping) or description.get("format") != FORMAT:
            raise InputError("The saved circuit is damaged, or comes from a newer version of cPCE Studio.")

        def whole(key: str) -> int:
            value = description.get(key)
            if not isinstance(value, int) or isinstance(value, bool) or not 0 <= value < 2**31:
                raise InputError(f"The saved circuit is damaged: its {key!r} is {value!r}.")
            return value

        if description.get("ansatz") == "hub":
            return cls(HubCircuit(whole("assets"), whole("hub_qubits")), angles)
        # The angles bound the sizes, so a damaged size is caught before any work grows with it.
        flat_floats(angles, whole("layers") * whole("qubits"))
        letters = str(description.get("letters"))
        strings = PauliStrings(whole("qubits"), whole("weight"), whole("strings"), letters)
        return cls(LayeredCircuit(str(description.get("ansatz")), whole("layers"), strings), angles)


def basis_change(letter: str, qubits: int) -> list[Gate]:
    """Gates after which reading a qubit as 0 means +1 for that Pauli."""
    if letter not in ("X", "Y", "Z"):
        raise InputError(f'A measurement basis is "X", "Y" or "Z", not {letter!r}.')
    if letter == "Z":
        return []
    return [Gate("h", (q,)) if letter == "X" else Gate("rx", (q,), np.pi / 2) for q in range(qubits)]


def _statement(gate: Gate) -> str:
    # "#" keeps the decimal point that OpenQASM's grammar requires; 17 digits restore every double.
    argument = "" if gate.angle is None else f"({gate.angle:#.17g})"
    return f"{gate.name}{argument} {','.join(f'q[{qubit}]' for qubit in gate.qubits)};"
