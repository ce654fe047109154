"""Which Pauli string stands for which unknown."""

from dataclasses import dataclass
from functools import cached_property
from itertools import chain, combinations
from math import comb, isqrt

import numpy as np
from numpy.typing import NDArray

from cpce_core.errors import InputError

BASES = "XYZ"
AMPLITUDES_PER_UNKNOWN = 1.5
"""A real state has 2^qubits − 1 degrees of freedom, and needs some to spare to reach given values."""


@dataclass(frozen=True)
class PauliStrings:
    """A circuit's observables: `count` strings, each the same Pauli on `weight` of the qubits.

    String j takes the letter `letters[j mod len(letters)]`, and subset number ⌊j·C/count⌋ of the
    C = comb(qubits, weight) subsets in lexicographic order. That spreads the strings evenly over bases and
    qubits. Saved workbooks rely on this rule: it must never change.

    Parameters
    ----------
    qubits : int
        The qubits that are read.
    weight : int
        The qubits in each string: an even number, from 2.
    count : int
        The number of strings.
    letters : {"XYZ", "X"}
        The Paulis in use. Each needs a measurement setting of its own.

    Examples
    --------
    >>> from cpce_core.circuits import PauliStrings
    >>> PauliStrings(qubits=3, weight=2, count=3).labels()
    ['X0 X1', 'Y0 Y2', 'Z1 Z2']
    """

    qubits: int
    weight: int
    count: int
    letters: str = BASES

    def __post_init__(self) -> None:
        if self.letters not in ("X", BASES):
            raise InputError(f'The letters of an encoding are "X" or "{BASES}", not {self.letters!r}.')
        # An odd number of Ys has expectation zero in every real state.
        if self.weight < 2 or self.weight % 2:
            raise InputError(f"Pauli strings act on an even number of qubits, not {self.weight}.")
        if self.qubits < 1:
            raise InputError(f"A circuit needs at least one qubit, not {self.qubits}.")
        available = len(self.letters) * comb(self.qubits, self.weight)
        if not 0 <= self.count <= available:
            raise InputError(
                f"{self.qubits} qubits carry {available:,} strings of weight {self.weight}, "
                f"not {self.count:,}."
            )

    def __len__(self) -> int:
        return self.count

    @property
    def settings(self) -> int:
        """The number of measurement settings: one for each letter in use."""
        return min(len(self.letters), self.count)

    def in_setting(self, setting: int) -> slice:
        """The strings read by measuring every qubit in the basis `letters[setting]`."""
        return slice(setting, None, len(self.letters))

    @cached_property
    def supports(self) -> NDArray[np.int32]:
        """The qubits of each string, ascending, as a (count, weight) array."""
        if self.weight == 2:
            subsets = np.column_stack(np.triu_indices(self.qubits, 1)).astype(np.int32)
        else:
            members = chain.from_iterable(combinations(range(self.qubits), self.weight))
            subsets = np.fromiter(members, np.int32).reshape(-1, self.weight)
        chosen = subsets[np.arange(self.count, dtype=np.int64) * len(subsets) // max(self.count, 1)]
        chosen.flags.writeable = False
        return chosen

    def labels(self, limit: int | None = None) -> list[str]:
        """Names such as "X0 X3", of all the strings or the first `limit`."""
        names = [[f"{letter}{qubit}" for qubit in range(self.qubits)] for letter in self.letters]
        return [
            " ".join([names[j % len(names)][qubit] for qubit in support])
            for j, support in enumerate(self.supports[:limit].tolist())
        ]


def xx_pairs(n: int) -> PauliStrings:
    """The E-Estimator's strings: X_i X_j for every i < j, in the order of `np.triu_indices(n, 1)`.

    Parameters
    ----------
    n : int
        The number of qubits, one for each asset.

    Returns
    -------
    PauliStrings

    Examples
    --------
    >>> from cpce_core.circuits import xx_pairs
    >>> xx_pairs(3).labels()
    ['X0 X1', 'X0 X2', 'X1 X2']
    """
    return PauliStrings(n, 2, n * (n - 1) // 2, "X")


def pair_encoding(count: int) -> PauliStrings:
    """The published encoding: XX, YY and ZZ on pairs of ⌈√count⌉ qubits, or more for a tiny count.

    Parameters
    ----------
    count : int
        The number of unknowns, each of which gets one string.

    Returns
    -------
    PauliStrings

    References
    ----------
    V. P. Soloviev and B. Adhikari, "Quantum Learning of Classical Correlations with continuous-domain Pauli
    Correlation Encoding", arXiv:2604.05637.

    Examples
    --------
    >>> from cpce_core.circuits import pair_encoding
    >>> pair_encoding(190).qubits  # the pairs of 20 assets
    14
    """
    _require_unknowns(count)
    qubits = isqrt(count - 1) + 1
    while not _suffices(qubits, 2, count):
        qubits += 1
    return PauliStrings(qubits, 2, count)


def compact_encoding(count: int) -> PauliStrings:
    """The fewest qubits that can carry `count` independent values, with strings on about half of them.

    Parameters
    ----------
    count : int
        The number of unknowns, each of which gets one string.

    Returns
    -------
    PauliStrings

    Examples
    --------
    >>> from cpce_core.circuits import compact_encoding
    >>> strings = compact_encoding(190)  # the pairs of 20 assets
    >>> strings.qubits, strings.weight
    (9, 4)
    """
    _require_unknowns(count)
    qubits = 2
    while not _suffices(qubits, _even_half(qubits), count):
        qubits += 1
    return PauliStrings(qubits, _even_half(qubits), count)


def _even_half(qubits: int) -> int:
    return max(2, 2 * ((qubits + 1) // 4))


def _suffices(qubits: int, weight: int, count: int) -> bool:
    return len(BASES) * comb(qubits, weight) >= count and 2**qubits >= AMPLITUDES_PER_UNKNOWN * count


def _require_unknowns(count: int) -> None:
    if count < 1:
        raise InputError(f"An encoding needs at least one unknown, not {count}.")
