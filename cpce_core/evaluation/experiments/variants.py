"""The forms of the method that run side by side, and what the fitting experiments share."""

from typing import Any, Literal, NamedTuple

import numpy as np

from cpce_core.arrays import Floats, to_correlation
from cpce_core.completion import complete
from cpce_core.data import Dataset
from cpce_core.evaluation.experiments.trials import Point, Setup
from cpce_core.result import Result

PUBLISHED, RECOMMENDED = "As published", "Recommended"
UNBOUNDED, STRICT, BRICKWORK = "As published, c full range", "Strict row bound", "Full range, on brickwork"


class Variant(NamedTuple):
    estimators: str
    """Those that run in this form."""
    wording: str
    """How a finding names it, after a figure."""
    condition: str
    """How a verdict names it, if it is the first form in which the claim holds."""
    options: dict[str, Any]


_FULL_RANGE = {"preset": "published", "regularization": "full-range"}
VARIANTS = {
    PUBLISHED: Variant("CE", "as published", "as published", {"preset": "published"}),
    # The published E defaults to the dominance bound, and the paper allows this c too.
    UNBOUNDED: Variant("E", "with c at full range", "with the paper's full-range c", _FULL_RANGE),
    STRICT: Variant(
        "C",
        "within the strict row bound",
        "only within the strict row bound",
        {"preset": "published", "regularization": "dominance"},
    ),
    # This changes the ansatz alone, which shows how much of the error is due to the ring.
    BRICKWORK: Variant(
        "CE",
        "on brickwork",
        "only with brickwork in place of the ring",
        _FULL_RANGE | {"ansatz": "brickwork"},
    ),
    RECOMMENDED: Variant("CE", "as recommended", "only with our additions", {"preset": "recommended"}),
}
"""From the paper's own forms to ours."""
E_SCALINGS = "As published, E keeps c within the dominance bound. The paper allows the full range too."
NO_FIT = "All correlations zero"
ERROR = "Mean absolute error (correlation)"
ITERATIONS = 1000
LEARNED, PARTLY_LEARNED = 0.2, 0.5
LEARNING_RULE = (
    f"The claim holds if the fits leave at most {LEARNED:.0%} of the error of zero correlations, and in part "
    f"if they leave at most {PARTLY_LEARNED:.0%}."
)
Grade = Literal["held", "held in part", None]


def of(estimator: str) -> list[str]:
    """The forms in which this estimator runs."""
    return [name for name, variant in VARIANTS.items() if estimator in variant.estimators]


def fit(data: Dataset, setup: Setup, variant: str, estimator: str, **options: Any) -> Result:
    chosen: dict[str, Any] = {
        "estimator": estimator,
        "max_iterations": ITERATIONS,
        "repair_out_of_range": True,
        **VARIANTS[variant].options,
        **options,
    }
    return complete(data, seed=setup.fit_seed, **chosen)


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


def grade(fully: bool, partly: bool = False) -> Grade:
    return "held" if fully else "held in part" if partly else None


def learned(errors: dict[str, float], zeros: float) -> dict[str, Grade]:
    """Each form's grade by `LEARNING_RULE`."""
    return {
        name: grade(error <= LEARNED * zeros, error <= PARTLY_LEARNED * zeros)
        for name, error in errors.items()
    }


def verdict(**grades: dict[str, Grade]) -> str:
    """The opening of a finding. Each keyword is an estimator, with its grade in each of its forms."""
    outcomes = {
        estimator: next(
            (f"{held} {VARIANTS[name].condition}" for name, held in by_form.items() if held), "did not hold"
        )
        for estimator, by_form in grades.items()
    }
    (estimator, outcome), *others = outcomes.items()
    differing = [f"; for {other} it {its}" for other, its in others if its != outcome]
    return f"The claim {outcome}{f' for {estimator}' if differing else ''}{''.join(differing)}."


def by_variant(values: dict[str, float]) -> str:
    *first, last = (f"{value:.2g} {VARIANTS[name].wording}" for name, value in values.items())
    return f"{', '.join(first)} and {last}"


def own_error(result: Result) -> float:
    """The error of the circuit's own matrix on the known entries."""
    return float(result.summary["circuit_known_error"] or 0.0)
