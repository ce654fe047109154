"""The gates that every ansatz is made of."""

from typing import NamedTuple

import numpy as np

from cpce_core.arrays import Floats
from cpce_core.errors import InputError


class Gate(NamedTuple):
    """One gate, under its OpenQASM name.

    Parameters
    ----------
    name : {"ry", "cz", "h", "rx"}
        The ansatzes use the first three; "rx" turns the Y basis into the computational one.
    qubits : tuple of int
        The qubits that it acts on.
    angle : float, optional
        In radians, for a rotation.

    Examples
    --------
    >>> from cpce_core.circuits import HubCircuit
    >>> next(HubCircuit(assets=2, hub_qubits=0).gates([0.5, 1.0]))
    Gate(name='ry', qubits=(0,), angle=0.5)
    """

    name: str
    qubits: tuple[int, ...]
    angle: float | None = None


def flat_floats(numbers: Floats, count: int, what: str = "angles") -> Floats:
    """The numbers as one contiguous float64 vector, which must have the given length."""
    try:
        flat = np.asarray(numbers, dtype=np.float64).ravel()
    except (TypeError, ValueError) as error:
        raise InputError(f"The circuit's {what} must all be numbers.") from error
    if flat.size != count:
        raise InputError(f"The circuit takes {count:,} {what}, not {flat.size:,}.")
    return flat
