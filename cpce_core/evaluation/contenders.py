"""The methods on the scoreboard."""

from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from cpce_core.arrays import Floats, mean_abs_error, to_correlation
from cpce_core.classical.baselines import denoise, mean_fill
from cpce_core.classical.filling import Fill, fill_with, max_determinant
from cpce_core.classical.mixing import Candidates
from cpce_core.classical.shrinkage import Shrinkage, ledoit_wolf, oas
from cpce_core.classical.soft_impute import PENALTIES, soft_impute
from cpce_core.completion import complete
from cpce_core.completion.finishing import make_usable
from cpce_core.completion.planning import choose_design, plan
from cpce_core.completion.problem import Problem
from cpce_core.errors import InputError
from cpce_core.estimators.training import train
from cpce_core.estimators.tuning import Stopped, tune
from cpce_core.reference import NEEDS_RETURNS, SAW_HIDDEN, describe_shrinkage
from cpce_core.settings import Settings

Outcome = tuple[Floats, str]
"""A correlation matrix, and a sentence about it."""
ShouldStop = Callable[[], bool]

STANDARD = "Maximum determinant"
NO_CIRCUIT = "Factor model, no circuit"
PUBLISHED_ITERATIONS = {16: 300, 20: 40}
"""By qubits, at most. The published circuits double in cost with each, and wider ones are not run."""


class Contender(NamedTuple):
    name: str
    run: Callable[[Problem, Settings, ShouldStop], Outcome]
    saw_hidden: bool = False
    every_draw: bool = True
    """False for the slow published circuits, and for methods whose matrix does not depend on the draw."""


def contenders() -> list[Contender]:
    """Quick ones come first, for an early stop."""
    estimates: dict[str, Callable[[pd.DataFrame], Outcome]] = {
        "Ledoit-Wolf": lambda returns: _shrunk(ledoit_wolf(returns)),
        "OAS": lambda returns: _shrunk(oas(returns)),
        "Denoising (skfolio)": denoise,
    }
    published: dict[str, dict[str, Any]] = {
        "C, as published": {"estimator": "C"},
        "E, as published": {"estimator": "E"},
        "E, as published, c full range": {"estimator": "E", "regularization": "full-range"},
    }
    return [
        Contender(
            "Mean fill", lambda problem, *_: (mean_fill(problem.correlation), "Need not give a valid matrix.")
        ),
        Contender(STANDARD, lambda problem, *_: (_usable(problem, max_determinant), "The field's standard.")),
        *(
            Contender(name, partial(_from_returns, estimate), saw_hidden=True, every_draw=False)
            for name, estimate in estimates.items()
        ),
        Contender("Soft-impute", _soft_impute),
        Contender("E-Estimator", partial(_completed, estimator="E")),
        Contender("C-Estimator", partial(_completed, estimator="C")),
        Contender(NO_CIRCUIT, without_circuit),
        *(
            Contender(name, partial(_completed, preset="published", **options), every_draw=False)
            for name, options in published.items()
        ),
    ]


def without_circuit(problem: Problem, settings: Settings, should_stop: ShouldStop) -> Outcome:
    """The C-Estimator's factor model, tuning and mix, with the loadings as free numbers."""
    design = choose_design(problem, Settings(estimator="C"))
    tuned = tune(problem.target, design, settings.seed, lambda *_: raise_if(should_stop()))
    assert tuned.design is not None
    model, survey = tuned.design.build_without_circuit(problem.target), problem.target.survey
    state = train(model, None, settings.seed, 2000, lambda _: raise_if(should_stop()))
    mix = Candidates.of(survey, model.matrix(state.point, state.values)).mix(tuned.offsets)
    matrix = _usable(problem, fill_with(survey.square(mix) * survey.flips))
    return matrix, "The C-Estimator's model, fitted directly: the accuracy comes from the model."


def raise_if(stop: bool) -> bool:
    if stop:
        raise Stopped
    return False


def _usable(problem: Problem, fill: Fill) -> Floats:
    return make_usable(problem, None, fill).correlation


def _shrunk(fitted: Shrinkage) -> Outcome:
    return fitted.covariance.to_numpy(), describe_shrinkage(fitted)


def _from_returns(estimate: Callable[[pd.DataFrame], Outcome], problem: Problem, *_: object) -> Outcome:
    if (returns := problem.data.returns) is None:
        raise InputError(f"It {NEEDS_RETURNS}")
    covariance, note = estimate(returns)
    return to_correlation(covariance), f"{note} {SAW_HIDDEN}"


def _soft_impute(problem: Problem, *_: object) -> Outcome:
    completions = soft_impute(problem.correlation)
    best = int(np.argmin([mean_abs_error(matrix, problem.truth, problem.mask) for matrix in completions]))
    note = (
        f"At its best: the hidden cells chose its penalty, {PENALTIES[best]:g}, from three. It need not "
        f"be valid."
    )
    return completions[best], note


def _completed(problem: Problem, settings: Settings, should_stop: ShouldStop, **options: Any) -> Outcome:
    options |= {
        "mask": problem.mask,
        "seed": settings.seed,
        "repair_out_of_range": settings.repair_out_of_range,
    }
    if options.get("preset") == "published":
        planned = plan(problem.data, **options)
        assert planned is not None
        qubits, widest = planned.circuit.qubits, max(PUBLISHED_ITERATIONS)
        if qubits > widest:
            raise InputError(f"Not run: it needs {qubits} qubits, and the scoreboard stops at {widest}.")
        options["max_iterations"] = max(
            most for width, most in PUBLISHED_ITERATIONS.items() if qubits <= width
        )
    result = complete(problem.data, on_step=lambda _: should_stop(), **options)
    summary = result.summary
    raise_if(bool(summary["stopped"]))
    note = (
        f"{str(summary['ansatz']).capitalize()} ansatz, {summary['qubits']} qubits, rank {summary['rank']}."
    )
    if summary["regularization"] == "dominance":
        note += " c is within the dominance bound."
    if not summary["converged"]:
        note += f" Not converged after {summary['iterations']} iterations."
    return result.correlation.to_numpy(), note
