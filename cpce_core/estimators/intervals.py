"""Intervals for filled entries, calibrated on the errors made on held-out ones."""

from math import ceil

import numpy as np

from cpce_core.arrays import Floats

COVERAGE = 0.9
FEWEST = 19
"""Held-out errors needed: with fewer, the interval would be set by the single largest."""


def difficulty(completed: Floats) -> Floats:
    """The relative size of each entry's error.

    It grows with the risk in the two assets that the others do not explain.
    """
    n = len(completed)
    unexplained = 1 / np.diag(np.linalg.inv(completed + 0.02 * np.eye(n)))
    return np.sqrt(np.outer(unexplained, unexplained))


def half_widths(scores: Floats, completed: Floats) -> Floats | None:
    """Split-conformal half-widths from held-out errors over their difficulty; None if they are too few."""
    if len(scores) < FEWEST:
        return None
    return np.sort(scores)[ceil((len(scores) + 1) * COVERAGE) - 1] * difficulty(completed)
