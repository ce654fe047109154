"""Do the C- and E-Estimators learn a random covariance matrix?"""

from collections.abc import Iterator

import numpy as np

from cpce_core.evaluation.experiments import variants
from cpce_core.evaluation.experiments.description import Curves, Experiment, Panel, Parameter, runs
from cpce_core.evaluation.experiments.targets import gram
from cpce_core.evaluation.experiments.trials import Point, Setup, sweep
from cpce_core.evaluation.experiments.variants import NO_FIT, PUBLISHED

FLOOR = "Least that the bound allows"
_PANELS = {"C": "C-Estimator", "E": "E-Estimator"}


def _learn(setup: Setup, estimator: str) -> list[Point]:
    data, panel, ends = gram(setup), _PANELS[estimator], (1, variants.ITERATIONS)
    fits = {
        variant: variants.fit(data, setup, variant, estimator, rank="full")
        for variant in variants.of(estimator)
    }
    points = [point for name, fit in fits.items() for point in variants.best_so_far(panel, name, fit)]
    points += variants.flat(panel, NO_FIT, ends, variants.error_of_zeros(data))
    if estimator == "E":
        # |⟨X_i X_j⟩| ≤ 1, so no entry can exceed its c.
        volatility = np.sqrt(np.diag(data.matrix))
        reach = variants.pairs(fits[PUBLISHED].regularization) / variants.pairs(
            np.outer(volatility, volatility)
        )
        shortfall = np.maximum(np.abs(variants.correlations(data)) - reach, 0)
        points += variants.flat(panel, FLOOR, ends, float(np.nanmean(shortfall)))
    return points


def _panels(size: int) -> Iterator[Panel]:
    for title in _PANELS.values():
        yield Panel(
            title, "Iteration", f"Best so far: {variants.ERROR.lower()}", True, False, (NO_FIT, FLOOR)
        )


def _finding(curves: Curves, setup: Setup) -> str:
    errors = {
        estimator: {name: curves.last(panel, name) for name in variants.of(estimator)}
        for estimator, panel in _PANELS.items()
    }
    zeros = curves.last(_PANELS["C"], NO_FIT)
    held = {estimator: variants.learned(by_form, zeros) for estimator, by_form in errors.items()}
    return (
        f"{variants.verdict(**held)} Zero correlations would miss by {zeros:.2g}. C ends at "
        f"{variants.by_variant(errors['C'])}. E ends at {variants.by_variant(errors['E'])}. Within the "
        f"dominance bound no circuit could take E below {curves.last(_PANELS['E'], FLOOR):.2g}."
    )


EXPERIMENT = Experiment(
    title="Convergence",
    claim="Both estimators converge on a random covariance matrix.",
    setup="C and E learn S = AAᵀ at full rank, where A is square and standard normal. "
    f"{variants.LEARNING_RULE} {variants.E_SCALINGS}",
    size=Parameter("Assets", 10, 2, 14),
    runs=runs(10),
    uses_data=True,
    trials=sweep(_learn, lambda size: {panel: estimator for estimator, panel in _PANELS.items()}),
    panels=_panels,
    finding=_finding,
)
