"""Does the gap matter for a portfolio?"""

import os
from collections.abc import Callable, Mapping
from dataclasses import replace
from math import isclose, isnan, sqrt
from typing import IO, Any, Literal, TypeAlias, get_args

import numpy as np
import pandas as pd
from scipy.optimize import nnls

from cpce_core.arrays import Floats
from cpce_core.classical.filling import max_determinant
from cpce_core.completion import complete
from cpce_core.data.cell_values import read_bounds
from cpce_core.data.weights import Holdings, by_asset, in_fractions, read_weights
from cpce_core.errors import InputError
from cpce_core.notes import Note, info, warning
from cpce_core.records.portfolio import BEFORE_STRESS, PortfolioRisk
from cpce_core.reference import versus_ledoit_wolf
from cpce_core.result import Result, Step
from cpce_core.uncertainty.extremes import extremes
from cpce_core.uncertainty.portfolio import Doubt, pair_positions, variance_doubt

Rule = Literal["equal", "minimum-variance", "long-minimum-variance"]
RULES: tuple[Rule, ...] = get_args(Rule)
Weights: TypeAlias = Mapping[Any, float] | pd.Series | Holdings | Rule | str | os.PathLike[str] | IO[Any]
MOST_LEVERAGE = 10
"""Weights whose sizes sum to more than this are amounts of money, and not shares of the portfolio."""


def portfolio_risk(
    result: Result,
    weights: Weights,
    *,
    benchmark: Weights | None = None,
    on_progress: Callable[[int, int, str], object] | None = None,
) -> PortfolioRisk:
    """A portfolio's volatility, with its 90% interval, its hard bounds and the pairs most worth knowing.

    Parameters
    ----------
    result : Result
        What `complete` returned.
    weights : Series, mapping, file, or {"equal", "minimum-variance", "long-minimum-variance"}
        By asset: shares or amounts, negative for a short. They are never rescaled. With a correlation
        matrix, give each asset's stand-alone risk or capital. Assets that are left out count as zero.
    benchmark : the same, optional
        Weights to subtract, which makes every figure a tracking error.
    on_progress : callable, optional
        Receives (done, total, label), and returns True to stop. The hard bounds then still hold, but may
        be wider than they need be.

    Returns
    -------
    PortfolioRisk

    References
    ----------
    M. S. Lobo and S. Boyd, "The worst-case risk of a portfolio", 2000.

    Examples
    --------
    >>> result = cpce.complete(cpce.load("partial_correlation.csv"))
    >>> risk = cpce.portfolio_risk(result, {"Property": 30, "Private equity": 40})
    >>> round(risk.minimum), round(risk.maximum)
    (49, 70)
    >>> risk.drivers.loc[0, ["row", "column"]].tolist()
    ['Property', 'Private equity']
    """
    if not isinstance(result, Result):
        raise InputError(f"portfolio_risk needs what complete returns, not a {type(result).__name__}.")
    held = _active(result, weights, benchmark)
    covariance, correlation = result.covariance, result.correlation.to_numpy()
    volatilities = np.sqrt(np.diag(covariance))
    exposures = held.weights.to_numpy() * volatilities
    variance = max(float(exposures @ correlation @ exposures), 0.0)
    report = on_progress or (lambda done, total, label: False)
    doubt = variance_doubt(result, exposures)
    others = _others(result, exposures, lambda step: report(step.iteration, step.total, BEFORE_STRESS))

    box = read_bounds(result.settings, covariance.index)
    least, greatest = extremes(
        np.outer(exposures, exposures),
        correlation,
        result.known.to_numpy(),
        box.lower,
        box.upper,
        lambda share: report(round(100 * share), 100, "Hard bounds"),
    )
    # Rounding error aside, the completed matrix lies within its own range.
    floor, ceiling = min(max(least.bound, 0.0), variance), max(greatest.bound, variance)
    if ceiling - floor <= 1e-12 * np.abs(exposures).sum() ** 2:
        floor = ceiling = variance
    low, high = doubt.interval(variance, floor, ceiling)

    def as_covariance(matrix: Floats) -> pd.DataFrame:
        return covariance.where(result.known, matrix * np.outer(volatilities, volatilities))

    attained = least.tight and greatest.tight
    return PortfolioRisk(
        volatility=sqrt(variance),
        low=sqrt(low),
        high=sqrt(high),
        minimum=sqrt(floor),
        maximum=sqrt(ceiling),
        contributions=pd.Series(
            exposures * (correlation @ exposures) / (sqrt(variance) or np.inf),
            covariance.index,
            name="contribution",
        ),
        drivers=doubt.drivers,
        weights=held.weights.rename("weight"),
        others=others,
        minimum_matrix=as_covariance(least.matrix),
        maximum_matrix=as_covariance(greatest.matrix),
        attained=attained,
        units=str(result.summary["units"]),
        in_percent=_in_percent(result, held),
        notes=[*held.notes, *_caveats(result, held, doubt, others, attained)],
        benchmark=held.benchmark,
    )


def holdings(result: Result, weights: Weights, what: str = "weights") -> Holdings:
    """Weights in any of their forms, for every asset of the result."""
    assets = result.covariance.index
    if isinstance(weights, Holdings):
        return weights
    if isinstance(weights, Mapping | pd.Series):
        return by_asset(weights, assets, what)
    if isinstance(weights, str) and weights in RULES:
        return _by_rule(result, weights)
    if isinstance(weights, str | os.PathLike) or hasattr(weights, "read"):
        return read_weights(weights, assets)
    raise InputError(
        f"Give the {what} by asset, as a Series, a dict or a file, and not as a {type(weights).__name__}. "
        f"The rules are {', '.join(map(repr, RULES))}."
    )


def _by_rule(result: Result, rule: str) -> Holdings:
    covariance, notes = result.covariance.to_numpy(), []
    if rule == "equal":
        weights = np.ones(len(covariance))
    elif rule == "long-minimum-variance":
        # Minimising wᵀΣw + (Σw − 1)² over w ≥ 0 gives the same proportions.
        values, vectors = np.linalg.eigh(covariance / np.diag(covariance).min())
        system = np.vstack([(vectors * np.sqrt(np.maximum(values, 0.0))).T, np.ones(len(values))])
        weights = nnls(system, np.eye(len(system))[-1])[0]
    elif result.precision is None:
        raise InputError("The matrix is singular, so it has no minimum-variance portfolio with shorts.")
    else:
        weights = result.precision.sum(axis="columns").to_numpy()
    if rule != "equal" and len(result.filled):
        text = (
            "These weights were optimised on the filled matrix, so they lean on its errors. The true "
            "volatility may lie above the interval more often than it says. The hard bounds still hold."
        )
        notes.append(warning("weights_optimised", text))
    return Holdings(pd.Series(weights / weights.sum(), result.covariance.index), None, notes)


def _active(result: Result, weights: Weights, benchmark: Weights | None) -> Holdings:
    held = holdings(result, weights)
    against, notes = held.benchmark, held.notes
    if benchmark is not None:
        if against is not None:
            raise InputError("The weights already have a column for the benchmark. Give it only once.")
        found = holdings(result, benchmark, "benchmark")
        against, notes = found.weights, [*notes, *found.notes]
    if not held.weights.any():
        raise InputError("Every weight is zero. Give at least one asset a weight.")
    if against is None:
        return held
    sums = held.weights.sum(), against.sum()
    if not isclose(*sums, rel_tol=0.05):
        text = (
            f"The weights sum to {sums[0]:,.6g} and the benchmark's to {sums[1]:,.6g}. The difference "
            "counts as an active position, so check that both are in the same units."
        )
        notes = [*notes, warning("benchmark_total_differs", text)]
    return Holdings(held.weights - against, against, notes)


def _others(result: Result, exposures: Floats, stop: Callable[[Step], object]) -> dict[str, float]:
    weights, variances = exposures / np.sqrt(np.diag(result.covariance)), {}
    if len(result.filled):
        standard = _standard(result)
        variances["Maximum determinant"] = exposures @ standard @ exposures
    if (shrunk := versus_ledoit_wolf(result).covariance) is not None:
        variances["Ledoit-Wolf"] = weights @ shrunk.to_numpy() @ weights
    if result.data.unstressed is not None and (calm := _before_stress(result, stop)) is not None:
        variances[BEFORE_STRESS] = weights @ calm.to_numpy() @ weights
    return {name: sqrt(max(float(variance), 0.0)) for name, variance in variances.items()}


def _before_stress(result: Result, stop: Callable[[Step], object]) -> pd.DataFrame | None:
    """The same completion without the stress; None if it was stopped, or cannot run. It takes no shots."""
    data, stressed = result.data, result.data.edited("stressed")
    assert data.unstressed is not None
    exact: dict[str, Any] = {"backend": "native", "shots": None, "training": "exact", "noise": None}
    calm = replace(data, matrix=data.unstressed, unstressed=None, edits=None)
    mask, locked = result.mask & calm.matrix.notna(), result.locked & ~stressed
    try:
        before = complete(calm, mask=mask, locked=locked, on_step=stop, **vars(result.settings) | exact)
    except InputError:
        return None
    if before.summary["stopped"]:
        return None
    # Like is set beside like: a smoothed matrix beside the smoothed one from before.
    smoothed = result.covariance is result.circuit_covariance
    return before.circuit_covariance if smoothed else before.covariance


def _standard(result: Result) -> Floats:
    """The maximum-determinant completion of the result's known cells."""
    entries = result.correlation.where(result.known).to_numpy(copy=True)
    if "max_determinant" not in result.filled or float(result.summary["known_error"] or 0) > 1e-9:
        return max_determinant(entries)[0]
    rows, columns = pair_positions(result, result.filled)
    entries[rows, columns] = entries[columns, rows] = result.filled["max_determinant"]
    return entries


def _in_percent(result: Result, held: Holdings) -> bool:
    gross = held.weights.abs().sum() + (0.0 if held.benchmark is None else held.benchmark.abs().sum())
    return in_fractions(result.data) and bool(gross <= MOST_LEVERAGE)


def _caveats(
    result: Result, held: Holdings, doubt: Doubt, others: dict[str, float], attained: bool
) -> list[Note]:
    notes = []
    if (np.diag(result.covariance) == 1).all():
        text = (
            "The data are correlations, so each weight stands for that asset's own risk or capital. With no "
            f"diversification they would add up to {held.weights.abs().sum():,.6g}."
        )
        notes.append(info("weights_are_risks", text))
    elif isclose(
        held.weights.sum() + (0 if held.benchmark is None else held.benchmark.sum()), 100, abs_tol=1
    ):
        text = (
            "The weights sum to about 100, and were taken as amounts. The figures then read as percentages."
        )
        notes.append(info("weights_sum_to_100", text))
    if isnan(doubt.filled):
        text = "There is no 90% interval, because some filled pairs that the portfolio holds have none."
        notes.append(info("no_risk_interval", text))
    if doubt.sampled:
        text = (
            "The interval includes the sampling error of pairs with a short overlap. The hard bounds take "
            "those pairs as known, so the interval can reach beyond them."
        )
        notes.append(info("short_overlaps_counted", text))
    if result.data.unstressed is not None and BEFORE_STRESS not in others:
        text = "There is no figure from before the stress: that completion was stopped, or could not run."
        notes.append(info("no_figure_before_stress", text))
    if not attained:
        text = (
            "The search for the hard bounds ended early. They hold, but may be wider than they need be, and "
            "the two stress matrices fall short of them."
        )
        notes.append(warning("bounds_not_attained", text))
    return notes
