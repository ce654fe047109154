"""How does the error grow with the share of entries that are hidden?"""

from collections.abc import Iterator

import numpy as np

from cpce_core.data import random_mask
from cpce_core.evaluation.experiments import variants
from cpce_core.evaluation.experiments.description import Curves, Experiment, Panel, Parameter, runs
from cpce_core.evaluation.experiments.targets import gram
from cpce_core.evaluation.experiments.trials import Point, Setup, sweep
from cpce_core.evaluation.experiments.variants import NO_FIT, PUBLISHED, VARIANTS

PERCENTS = (10, 30, 50, 70)
_ALL, _HIDDEN = "{}-Estimator, all pairs", "{}-Estimator, hidden pairs"


def _fill(setup: Setup, case: tuple[str, int]) -> list[Point]:
    estimator, percent = case
    data = gram(setup)
    mask, truth = random_mask(data.matrix, percent / 100, setup.fit_seed), variants.correlations(data)
    estimates = {
        name: variants.pairs(variants.fit(data, setup, name, estimator, mask=mask).correlation)
        for name in VARIANTS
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


def _finding(curves: Curves, setup: Setup) -> str:
    if curves(_HIDDEN.format("C"), NO_FIT).empty:
        return "Too few entries are known for any to be hidden."

    def both(panel: str, name: str) -> np.ndarray:
        return np.mean([curves(panel.format(estimator), name) for estimator in "CE"], axis=0)

    first, last = ({name: both(_ALL, name)[end] for name in VARIANTS} for end in (0, -1))
    hidden = {name: both(_HIDDEN, name).mean() for name in [*VARIANTS, NO_FIT]}
    opening = variants.verdict({name: first[name] < last[name] for name in VARIANTS})
    if variants.LEARNED * both(_ALL, NO_FIT)[0] < first[PUBLISHED] < last[PUBLISHED]:
        opening = "The claim held as published in shape only, as the error starts high."
    return (
        f"{opening} Averaged over C and E, the error on all pairs with {PERCENTS[0]}% hidden is "
        f"{variants.by_variant(first)}. With {PERCENTS[-1]}% hidden it is {variants.by_variant(last)}. "
        f"On the hidden pairs alone it averages {variants.by_variant(hidden)}, against "
        f"{hidden[NO_FIT]:.2g} for filling in zeros."
    )


EXPERIMENT = Experiment(
    title="Completion",
    claim="The error rises gently with the share of entries that are hidden.",
    setup="C and E complete S = AAᵀ with a random share of its pairs hidden. The recommended preset keeps "
    "the known entries, so only the panels of hidden pairs compare predictions.",
    size=Parameter("Assets", 8, 4, 14),
    runs=runs(3),
    uses_data=True,
    trials=sweep(
        _fill,
        lambda size: {f"{name}, {percent}% hidden": (name, percent) for percent in PERCENTS for name in "CE"},
    ),
    panels=_panels,
    finding=_finding,
)
