"""How does the error grow with the share of entries that are hidden?"""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from cpce_core.data import random_mask
from cpce_core.evaluation.experiments import variants
from cpce_core.evaluation.experiments.description import Curves, Experiment, Panel, Parameter, runs
from cpce_core.evaluation.experiments.targets import gram
from cpce_core.evaluation.experiments.trials import Point, Setup, sweep
from cpce_core.evaluation.experiments.variants import NO_FIT

PERCENTS = (10, 30, 50, 70)
GENTLE = 0.5
"""A gentle rise starts below this share of the error of zero correlations, and no step adds more than it."""
_ALL, _HIDDEN = "{}-Estimator, all pairs", "{}-Estimator, hidden pairs"


def _fill(setup: Setup, case: tuple[str, int]) -> list[Point]:
    estimator, percent = case
    data = gram(setup)
    mask, truth = random_mask(data.matrix, percent / 100, setup.fit_seed), variants.correlations(data)
    estimates = {
        name: variants.pairs(variants.fit(data, setup, name, estimator, mask=mask).correlation)
        for name in variants.of(estimator)
    }
    scored = {_ALL: ~np.isnan(truth), _HIDDEN: variants.pairs(mask)}
    return [
        (panel.format(estimator), name, percent, float(np.abs(estimate - truth)[cells].mean()))
        for panel, cells in scored.items()
        if cells.any()
        for name, estimate in (estimates | {NO_FIT: np.zeros_like(truth)}).items()
    ]


def _panels(size: int) -> Iterator[Panel]:
    for panel in (_ALL, _HIDDEN):
        for estimator in "CE":
            yield Panel(panel.format(estimator), "Pairs hidden (%)", variants.ERROR, references=(NO_FIT,))


def _rises_gently(errors: pd.Series, zeros: float) -> variants.Grade:
    first, last = errors.iloc[[0, -1]]
    return variants.grade(first < last and max(first, errors.diff().max()) <= GENTLE * zeros)


def _finding(curves: Curves, setup: Setup) -> str:
    if curves(_HIDDEN.format("C"), NO_FIT).empty:
        return "Too few entries are known for any to be hidden."
    zeros, held, figures = curves.last(_ALL.format("C"), NO_FIT), {}, []
    for estimator in "CE":
        errors = {name: curves(_ALL.format(estimator), name) for name in variants.of(estimator)}
        held[estimator] = {name: _rises_gently(curve, zeros) for name, curve in errors.items()}
        rises = ", ".join(
            f"from {curve.iloc[0]:.2g} to {curve.iloc[-1]:.2g} {variants.VARIANTS[name].wording}"
            for name, curve in errors.items()
        )
        hidden = {name: curves(_HIDDEN.format(estimator), name).mean() for name in errors}
        figures.append(
            f"{estimator}'s error on all pairs goes {rises}. On the hidden pairs alone it averages "
            f"{variants.by_variant(hidden)}."
        )
    by_zeros = curves(_HIDDEN.format("C"), NO_FIT).mean()
    return f"{variants.verdict(**held)} {' '.join(figures)} Filling in zeros misses them by {by_zeros:.2g}."


EXPERIMENT = Experiment(
    title="Completion",
    claim="The error rises gently with the share of entries that are hidden.",
    setup="C and E complete S = AAᵀ with a random share of its pairs hidden. The recommended preset keeps "
    "the known entries, so only the panels of hidden pairs compare predictions. The claim holds if the "
    f"error on all pairs starts below {GENTLE:.0%} of that of zero correlations, ends higher, and never "
    f"rises by more than that in one step. {variants.E_SCALINGS}",
    size=Parameter("Assets", 10, 4, 14),
    runs=runs(5),
    uses_data=True,
    trials=sweep(
        _fill,
        lambda size: {f"{name}, {percent}% hidden": (name, percent) for percent in PERCENTS for name in "CE"},
    ),
    panels=_panels,
    finding=_finding,
)
