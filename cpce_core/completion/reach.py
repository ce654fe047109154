"""Warn, before a run, when c is too small for any circuit to give the known entries."""

import numpy as np

from cpce_core.completion.problem import Problem
from cpce_core.estimators.regularization import Scales
from cpce_core.notes import Note, warning

NEGLIGIBLE = 0.01
"""A correlation that falls short by less than this would change no decision."""


def reach_warnings(problem: Problem, scales: Scales) -> list[Note]:
    target = problem.target
    # Correlations beyond ±1 are the repair's business, as no c could reach them.
    shortfall = np.triu(np.minimum(np.abs(target.values), 1) - scales.reach, 1)
    short = int((shortfall > NEGLIGIBLE).sum())
    if not short:
        return []
    i, j = np.unravel_index(shortfall.argmax(), shortfall.shape)
    subject = "Your own c" if scales.setting == "custom" else "The dominance bound"
    text = (
        f"{subject} cannot reach {short:,} of the {target.known.sum() // 2:,} known correlations. "
        f"{problem.labels[i]} / {problem.labels[j]} is {target.values[i, j]:.2f}, and its size can come "
        f'out at {scales.reach[i, j]:.2g} at most. Use regularization="full-range", which the paper '
        "allows too."
    )
    return [warning("c_cannot_reach", text, "regularization", ["full-range"])]
