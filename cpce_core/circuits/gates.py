"""The gates that every ansatz is made of."""

from typing import NamedTuple

import numpy as np

from cpce_core.arrays import Floats
from cpce_core.errors import InputError


class Gate(NamedTuple):
    """One gate, under its OpenQASM name. The ansatzes use "ry", "cz" and "h"."""

    name: str
    qubits: tuple[int, ...]
    angle: float | None = None


def flat_floats(numbers: Floats, count: int, what: str = "angles") -> Floats:
    """The numbers as one contiguous float64 vector, which must have the given length."""
    flat = np.asarray(numbers, dtype=np.float64).ravel()
    if flat.size != count:
        raise InputError(f"The circuit takes {count:,} {what}, not {flat.size:,}.")
    return flat
