"""Does the error stop falling at the true rank?"""

import pandas as pd

from cpce_core.evaluation.experiments import variants
from cpce_core.evaluation.experiments.description import Curves, Experiment, Panel, Parameter, runs
from cpce_core.evaluation.experiments.targets import gram
from cpce_core.evaluation.experiments.trials import Point, Setup, sweep
from cpce_core.evaluation.experiments.variants import PUBLISHED

TRUE_RANK = 2
LEVEL = 0.15
"""An error is near its curve's lowest if it exceeds that by at most this share of the error at rank 1."""
_PANEL = Panel("C-Estimator", "Assumed rank", variants.ERROR)


def _learn(setup: Setup, rank: int) -> list[Point]:
    data = gram(setup, TRUE_RANK)
    fits = {
        name: variants.fit(data, setup, name, "C", rank=rank, specific_risk=False)
        for name in variants.of("C")
    }
    return [(_PANEL.title, name, rank, variants.own_error(fit)) for name, fit in fits.items()]


def _grade(errors: pd.Series) -> variants.Grade:
    near_lowest = errors <= errors.min() + LEVEL * errors.iloc[0]
    falls = bool(near_lowest[TRUE_RANK] and not near_lowest[TRUE_RANK - 1])
    return variants.grade(falls and bool(near_lowest.loc[TRUE_RANK:].all()), falls)


def _finding(curves: Curves, setup: Setup) -> str:
    errors = {name: curves(_PANEL.title, name) for name in variants.of("C")}
    opening = variants.verdict(C={name: _grade(curve) for name, curve in errors.items()})
    if setup.data is not None:
        opening = "This data has no known rank to find."
    at = [
        f"At rank {rank} it is {variants.by_variant({name: curve[rank] for name, curve in errors.items()})}."
        for rank in (TRUE_RANK, setup.size)
    ]
    return " ".join([opening, f"At rank 1 the published error is {errors[PUBLISHED][1]:.2g}.", *at])


EXPERIMENT = Experiment(
    title="Low rank",
    claim="On a matrix of rank 2, the error falls until the assumed rank is 2, and then levels off.",
    setup="C learns S = BBᵀ, where B is standard normal with two columns, at each exact rank and without "
    "specific risk. The claim holds in part if the error first comes near its lowest at rank 2, and fully if "
    f"it then stays near. Near is within {LEVEL:.0%} of the error at rank 1.",
    size=Parameter("Assets", 10, 3, 14),
    runs=runs(5),
    uses_data=True,
    trials=sweep(_learn, lambda size: {f"rank {rank}": rank for rank in range(1, size + 1)}),
    panels=lambda size: [_PANEL],
    finding=_finding,
)
