"""The forms of the method that run side by side, and what the fitting experiments share."""

from typing import Any

import numpy as np

from cpce_core.arrays import Floats, to_correlation
from cpce_core.completion import complete
from cpce_core.data import Dataset
from cpce_core.evaluation.experiments.trials import Point, Setup
from cpce_core.result import Result

PUBLISHED, UNBOUNDED, RECOMMENDED = "As published", "As published, c full range", "Recommended"
VARIANTS: dict[str, dict[str, Any]] = {
    PUBLISHED: {"preset": "published"},
    # This differs from the first in c alone, which separates the effect of the bound from that of the ring.
    UNBOUNDED: {"preset": "published", "regularization": "full-range"},
    RECOMMENDED: {"preset": "recommended"},
}
NO_FIT = "All correlations zero"
ERROR = "Mean absolute error (correlation)"
ITERATIONS = 1000
LEARNED = 0.2
"""A fit has learned a matrix when it leaves at most this share of the error of `NO_FIT`."""


def fit(data: Dataset, setup: Setup, variant: str, estimator: str, **options: Any) -> Result:
    chosen = {"max_iterations": ITERATIONS, "repair_out_of_range": True, **VARIANTS[variant], **options}
    return complete(data, estimator, seed=setup.fit_seed, **chosen)


def pairs(square: Any) -> Floats:
    values = np.asarray(square)
    return values[np.triu_indices(len(values), 1)]


def correlations(data: Dataset) -> Floats:
    """The correlation of each pair of assets, or NaN where it is unknown."""
    return pairs(to_correlation(data.matrix.to_numpy()))


def error_of_zeros(data: Dataset) -> float:
    """The error of `NO_FIT`."""
    return float(np.nanmean(np.abs(correlations(data))))


def best_so_far(panel: str, series: str, result: Result) -> list[Point]:
    """The least error up to each of a fixed set of iterations. A fit that has ended keeps its last."""
    best = result.history.set_index("iteration")["known_error"].cummin()
    steps = np.unique(np.geomspace(1, ITERATIONS, 40).round().astype(int))
    return [(panel, series, int(step), float(best.asof(step))) for step in steps]


def flat(panel: str, series: str, xs: Any, y: float) -> list[Point]:
    return [(panel, series, x, y) for x in xs]


def verdict(held: dict[str, bool]) -> str:
    """The opening of a finding, from the variants for which the claim held."""
    if held[PUBLISHED]:
        return "The claim held as published."
    if held[UNBOUNDED]:
        return "The claim held only with our additions; lifting the bound on c was enough."
    return "The claim held only with our additions." if held[RECOMMENDED] else "The claim did not hold."


def by_variant(values: dict[str, float]) -> str:
    return (
        f"{values[PUBLISHED]:.2g} as published, {values[UNBOUNDED]:.2g} with c at full range and "
        f"{values[RECOMMENDED]:.2g} as recommended"
    )


def own_error(result: Result) -> float:
    """The error of the circuit's own matrix on the known entries."""
    return float(result.summary["circuit_known_error"] or 0.0)
