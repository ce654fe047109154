"""Intervals for filled entries, calibrated on the errors made on held-out ones."""

from math import ceil

import numpy as np

from cpce_core.arrays import Bools, Floats

COVERAGE = 0.9
FEWEST = 19
"""Held-out errors needed: with fewer, the interval would be set by the single largest."""


def difficulty(completed: Floats, known: Bools) -> Floats:
    """The relative size of each entry's error.

    It grows with the risk in the two assets that the others do not explain, and where few assets are
    known against both.
    """
    unexplained = 1 / np.diag(np.linalg.inv(completed + 0.02 * np.eye(len(completed))))
    links = known.astype(float)
    return np.sqrt(np.outer(unexplained, unexplained) * (1 + 3 / (1 + links @ links)))


def half_widths(scores: Floats, completed: Floats, known: Bools) -> Floats | None:
    """Split-conformal half-widths from held-out errors over their difficulty; None if they are too few."""
    if len(scores) < FEWEST:
        return None
    return np.sort(scores)[ceil((len(scores) + 1) * COVERAGE) - 1] * difficulty(completed, known)
