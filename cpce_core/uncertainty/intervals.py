"""The error to expect on each filled entry: what the benchmark predicts, corrected by the rehearsals."""

from dataclasses import replace

import numpy as np

from cpce_core.arrays import Floats
from cpce_core.classical.mixing import Candidates, predict

BENCHMARK_EVIDENCE = 15.0
"""The benchmark's prediction counts for as much as this many independent rehearsed entries."""


def predicted_errors(candidates: Candidates, offsets: Floats) -> Floats:
    """Two rows, with a column for each unknown pair: the mean absolute error, and its 90th percentile.

    They are the maximum-determinant completion's where no circuit ran.
    """
    if candidates.recipe is None:
        return np.exp(predict(["standard error", "standard half-width"], candidates.clues))
    measured = candidates if candidates.recipe == "mixed" else replace(candidates, recipe="mixed")
    errors = np.exp(
        predict(["mixed error", "mixed half-width"], measured.error_clues(measured.weights(offsets)))
    )
    if measured is candidates:
        return errors
    # The errors were measured for the mixed fill. Another recipe adds its distance from that.
    apart = np.abs(candidates.mix(offsets) - measured.mix(np.zeros_like(offsets)))
    return np.hypot(errors, np.outer([1.0, 1.5], apart))


def surprise(errors: Floats, predicted: Floats, evidence: float) -> float:
    """The rehearsals' errors over those predicted for them, drawn toward 1 as far as the evidence is thin."""
    ratio = (errors.mean() + 1e-3) / (predicted.mean() + 1e-3)
    return float(ratio ** (evidence / (evidence + BENCHMARK_EVIDENCE)))
