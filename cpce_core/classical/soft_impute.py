"""Soft-impute: the usual completion of a low-rank matrix, here with the variances left free.

R. Mazumder, T. Hastie and R. Tibshirani, "Spectral regularization algorithms for learning large incomplete
matrices", 2010, with Nesterov's acceleration.
"""

import numpy as np

from cpce_core.arrays import Floats

PENALTIES = (0.5, 0.15, 0.04)
"""On the sum of the eigenvalues' sizes, largest first."""
MOST_STEPS, TOLERANCE = 400, 2e-4


def soft_impute(correlation: Floats) -> list[Floats]:
    """A completion for each of `PENALTIES`, with the known entries pasted back. They need not be valid."""
    unknown = np.isnan(correlation)
    known = ~unknown & ~np.eye(len(correlation), dtype=bool)
    model, completions = np.full_like(correlation, correlation[known].mean()), []
    for penalty in PENALTIES:
        before = model
        for step in range(MOST_STEPS):
            ahead = model + step / (step + 3) * (model - before)
            values, vectors = np.linalg.eigh(np.where(known, correlation, ahead))
            shrunk = np.sign(values) * np.maximum(np.abs(values) - penalty, 0.0)
            before, model = model, vectors * shrunk @ vectors.T
            if step > 10 and np.abs(model - before).max() < TOLERANCE:
                break
        completions.append(np.where(unknown, (model + model.T) / 2, correlation))
    return completions
