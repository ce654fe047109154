"""Correct samples for readout error and for the loss of signal, from circuits whose outcome is known.

Readout is inverted qubit by qubit, as in S. Bravyi, S. Sheldon, A. Kandala, D. C. McKay and J. M. Gambetta,
"Mitigating measurement errors in multiqubit experiments", Physical Review A 103, 042605 (2021). The loss is
measured on the same gates at other angles, after M. Urbanek et al., "Mitigating depolarizing noise on quantum
computers with noise-estimation circuits", Physical Review Letters 127, 270502 (2021).
"""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from cpce_core.arrays import Floats
from cpce_core.backends.native import NativeBackend
from cpce_core.circuits import Circuit, HubCircuit
from cpce_core.errors import BackendError

LEAST_SIGNAL = 0.05
LEAST_STANDARD_ERRORS = 4
"""A signal that is weaker, or that is fewer standard errors from zero, is too uncertain to divide by."""
REFERENCE_DRAWS = 8


@lru_cache(maxsize=4)
def reference(piece: Circuit) -> tuple[Floats, Floats] | None:
    """Angles that owe nothing to the data, and their exact values; None if those cannot be computed."""
    if isinstance(piece, HubCircuit):
        return np.full(piece.n_angles, np.pi / 2), np.ones(len(piece.observables))
    try:
        evaluate = NativeBackend().bind(piece)
    except BackendError:
        return None
    draws = np.random.default_rng(2**31).uniform(-np.pi, np.pi, (REFERENCE_DRAWS, piece.n_angles))
    # The larger the values, the more precisely their loss is measured.
    return max(((angles, evaluate(angles)[0].copy()) for angles in draws), key=lambda pair: pair[1] @ pair[1])


@dataclass(frozen=True, eq=False)
class Readout:
    """Each qubit reads `contrast`·s + `bias` on average, where s = ±1 is its true state."""

    contrast: Floats
    bias: Floats

    @classmethod
    def from_samples(cls, zeros: np.ndarray, ones: np.ndarray) -> "Readout":
        """From the bits read after setting every qubit to 0, and to 1."""
        plus, minus = 1 - 2 * zeros.mean(axis=0), 1 - 2 * ones.mean(axis=0)
        contrast = (plus - minus) / 2
        # A qubit whose reading says next to nothing cannot be corrected, and is left as it is.
        usable = contrast > max(LEAST_SIGNAL, LEAST_STANDARD_ERRORS / np.sqrt(2 * len(zeros)))
        return cls(np.where(usable, contrast, 1.0), np.where(usable, (plus + minus) / 2, 0.0))

    def values(self, bits: np.ndarray, supports: np.ndarray) -> Floats:
        """The corrected mean of each set of qubits' product."""
        outcomes = (1 - 2.0 * bits.T - self.bias[:, None]) / self.contrast[:, None]
        step = max(1, 2**22 // (len(bits) * supports.shape[1]))
        parts = (supports[start : start + step] for start in range(0, len(supports), step))
        return np.concatenate([outcomes[part].prod(axis=1).mean(axis=1) for part in parts])


@dataclass(frozen=True, eq=False)
class Calibration:
    """What one shape of circuit loses on the device. Each array has an entry for each observable."""

    readout: Readout
    contrast: Floats
    """The share of the signal that readout leaves."""
    survival: Floats
    """The share that the gates leave."""
    survival_error: Floats

    @classmethod
    def from_reference(
        cls, piece: Circuit, readout: Readout, exact: Floats, measured: Floats, shots: int
    ) -> "Calibration":
        """`measured` holds the reference's values, corrected for readout."""
        contrast = readout.contrast[piece.observables.supports].prod(axis=1)
        errors = np.sqrt(np.maximum(contrast**-2 - measured**2, 1 / shots) / shots)
        if isinstance(piece, HubCircuit):
            return cls(readout, contrast, measured, errors)
        # A layered circuit's values are each too small to show their own loss, so they share one.
        weights, everywhere = exact / (exact @ exact), np.ones(len(exact))
        error = np.linalg.norm(weights * errors)
        return cls(readout, contrast, weights @ measured * everywhere, error * everywhere)

    @property
    def signal(self) -> Floats:
        return self.contrast * self.survival

    @property
    def usable(self) -> bool:
        clear = self.survival > LEAST_STANDARD_ERRORS * self.survival_error
        return bool((clear & (self.signal > LEAST_SIGNAL)).all())
