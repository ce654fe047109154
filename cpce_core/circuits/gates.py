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
    try:
        flat = np.asarray(numbers, dtype=np.float64).ravel()
    except (TypeError, ValueError) as error:
        raise InputError(f"The circuit's {what} must all be numbers.") from error
    if flat.size != count:
        raise InputError(f"The circuit takes {count:,} {what}, not {flat.size:,}.")
    return flat
