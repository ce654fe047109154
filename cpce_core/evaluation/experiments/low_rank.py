"""Does the error stop falling at the true rank?"""

import pandas as pd

from cpce_core.evaluation.experiments import variants
from cpce_core.evaluation.experiments.description import Curves, Experiment, Panel, Parameter, runs
from cpce_core.evaluation.experiments.targets import gram
from cpce_core.evaluation.experiments.trials import Point, Setup, sweep
from cpce_core.evaluation.experiments.variants import VARIANTS

TRUE_RANK = 2
LEVEL = 0.15
"""A curve has levelled off once it stays within this share of its rank-1 error of its lowest point."""
_PANEL = Panel("C-Estimator", "Assumed rank", variants.ERROR)


def _learn(setup: Setup, rank: int) -> list[Point]:
    data = gram(setup, TRUE_RANK)
    fits = {name: variants.fit(data, setup, name, "C", rank=rank, specific_risk=False) for name in VARIANTS}
    return [(_PANEL.title, name, rank, variants.own_error(fit)) for name, fit in fits.items()]


def _levels_off_at(errors: pd.Series) -> int | None:
    settled = errors[::-1].cummax() <= errors.min() + LEVEL * errors.iloc[0]
    return int(errors[::-1][settled].index[-1]) if settled.any() else None


def _finding(curves: Curves, setup: Setup) -> str:
    errors = {name: curves(_PANEL.title, name) for name in VARIANTS}
    ranks = {name: _levels_off_at(curve) for name, curve in errors.items()}
    opening = variants.verdict({name: rank == TRUE_RANK for name, rank in ranks.items()})
    if setup.data is not None:
        opening = "This data has no known rank to find."
    at = [
        f"At rank {rank} the error is {variants.by_variant({name: errors[name][rank] for name in VARIANTS})}."
        for rank in (1, TRUE_RANK, setup.size)
    ]
    return " ".join([opening, *at])


EXPERIMENT = Experiment(
    title="Low rank",
    claim="On a matrix of rank 2, the error falls until the assumed rank is 2, and then levels off.",
    setup="C learns S = BBᵀ, where B is standard normal with two columns, at each exact rank and without "
    "specific risk.",
    size=Parameter("Assets", 6, 3, 14),
    runs=runs(5),
    uses_data=True,
    trials=sweep(_learn, lambda size: {f"rank {rank}": rank for rank in range(1, size + 1)}),
    panels=lambda size: [_PANEL],
    finding=_finding,
)
