"""Does the C-Estimator stay stable on a badly conditioned matrix?"""

import numpy as np
import pandas as pd

from cpce_core.evaluation.experiments import variants
from cpce_core.evaluation.experiments.description import Curves, Experiment, Panel, Parameter, runs
from cpce_core.evaluation.experiments.targets import SMALLEST_EIGENVALUE, near_singular
from cpce_core.evaluation.experiments.trials import Point, Setup, sweep
from cpce_core.evaluation.experiments.variants import NO_FIT, PUBLISHED

TRUTH = "True matrix"
ZERO = 1e-12
"""Eigenvalues below this are drawn at it, as a log scale has no zero."""
_ERROR = Panel("Convergence", "Iteration", f"Best so far: {variants.ERROR.lower()}", True, True, (NO_FIT,))
_SPECTRUM = Panel("Eigenvalues", "Largest to smallest", "Eigenvalue", log_y=True, references=(TRUTH,))


def _learn(setup: Setup, estimator: str) -> list[Point]:
    data, points = near_singular(setup), []
    for name in variants.of(estimator):
        result = variants.fit(data, setup, name, estimator, rank="full")
        points += variants.best_so_far(_ERROR.title, name, result)
        points += _spectrum(name, result.circuit_covariance)
    points += variants.flat(_ERROR.title, NO_FIT, (1, variants.ITERATIONS), variants.error_of_zeros(data))
    return points + _spectrum(TRUTH, data.matrix)


def _spectrum(series: str, matrix: pd.DataFrame | None) -> list[Point]:
    values = np.maximum(np.linalg.eigvalsh(np.asarray(matrix))[::-1], ZERO)
    return [(_SPECTRUM.title, series, place, value) for place, value in enumerate(values.tolist(), 1)]


def _finding(curves: Curves, setup: Setup) -> str:
    errors, smallest = (
        {name: curves.last(panel.title, name) for name in variants.of("C")} for panel in (_ERROR, _SPECTRUM)
    )
    zeros = curves.last(_ERROR.title, NO_FIT)
    return (
        f"{variants.verdict(C=variants.learned(errors, zeros))} Zero correlations would miss by {zeros:.2g}; "
        f"the fits end at {variants.by_variant(errors)}. The worst run as published ends at "
        f"{curves.last(_ERROR.title, PUBLISHED, 'high'):.2g}. The smallest eigenvalue, truly "
        f"{SMALLEST_EIGENVALUE:g}, comes out at {variants.by_variant(smallest)}."
    )


EXPERIMENT = Experiment(
    title="Near-singular",
    claim="The C-Estimator converges stably on a nearly singular matrix.",
    setup=f"C learns, at full rank, a matrix with random eigenvectors and eigenvalues from 1 to "
    f"{SMALLEST_EIGENVALUE:g}. The eigenvalues shown are those of the circuit's own matrix. "
    f"{variants.LEARNING_RULE}",
    size=Parameter("Assets", 10, 2, 16),
    runs=runs(10),
    uses_data=False,
    trials=sweep(_learn, lambda size: {"C-Estimator": "C"}),
    panels=lambda size: [_ERROR, _SPECTRUM],
    finding=_finding,
)
