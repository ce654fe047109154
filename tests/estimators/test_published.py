"""The published preset is the paper's method, and says before a run when its c cannot reach the data."""

import numpy as np
import pytest

import cpce_core as cpce
from cpce_core.completion.planning import choose_design
from cpce_core.completion.problem import make_problem
from cpce_core.settings import Settings
from tests.markets import factor_covariance, labelled


def gram(n, seed, rank=None):
    factor = np.random.default_rng(seed).standard_normal((n, rank or n))
    return labelled(factor @ factor.T)


def published(matrix, estimator="C", **options):
    return cpce.complete(matrix, estimator, preset="published", **options)


def rows_of_the_factor(result):
    """c_ij x_ij, as the result reports them."""
    n = len(result.covariance)
    lower = np.zeros((n, n))
    lower[np.tril_indices(n, -1)] = result.observables["c"] * result.observables["exact"]
    return lower


@pytest.mark.parametrize("seed", range(5))
def test_c_learns_a_random_matrix_of_six_assets_by_the_papers_formula(seed):
    matrix = gram(6, seed)
    result, variances = published(matrix, seed=seed), np.diag(matrix)
    assert result.summary["circuit_known_error"] < 0.01
    assert (result.summary["ansatz"], result.circuit.circuit.observables.weight) == ("ring", 2)
    assert result.regularization.iloc[1:, 0].to_numpy() == pytest.approx(2 * np.sqrt(variances[1:]))
    lower = rows_of_the_factor(result)
    assert ((lower**2).sum(axis=1) <= variances).all()
    lower += np.diag(np.sqrt(variances - (lower**2).sum(axis=1)))
    assert result.circuit_covariance.to_numpy() == pytest.approx(lower @ lower.T)


def test_the_penalty_holds_the_condition_where_the_fit_presses_on_it():
    matrix = gram(8, 0, rank=2)
    spent = (rows_of_the_factor(published(matrix, max_iterations=600)) ** 2).sum(axis=1) / np.diag(matrix)
    assert spent.max() == pytest.approx(1, abs=0.01)


def test_c_fits_ten_stocks():
    stocks = cpce.load_sample().matrix.iloc[:10, :10]
    assert published(stocks, max_iterations=500).summary["circuit_known_error"] < 0.03


def test_the_strict_bound_stays_as_an_option():
    matrix = gram(6, 0)
    result = published(matrix, regularization="dominance")
    assert (result.regularization.to_numpy() ** 2).sum(axis=1)[1:] == pytest.approx(np.diag(matrix)[1:])
    assert result.summary["circuit_known_error"] > 0.05


def test_the_reported_c_can_be_given_back():
    matrix = gram(5, 1)
    result = published(matrix)
    again = published(matrix, regularization=result.regularization)
    assert rows_of_the_factor(again) == pytest.approx(rows_of_the_factor(result), abs=1e-5)


@pytest.mark.parametrize("rank", ["full", 1, 3])
@pytest.mark.parametrize("size", [0.1, 1.0])
def test_slopes_are_right_inside_and_outside_the_condition(rank, size):
    settings = Settings("C", preset="published", rank=rank)
    problem = make_problem(gram(6, 0), settings, None, None)
    model, _ = choose_design(problem, settings).build(problem.target)
    rng = np.random.default_rng(0)
    values, step = (scale * rng.uniform(-1, 1, len(model.cells[0])) for scale in (size, 1e-6))
    for loss in (model.loss, model.warm_up(rng)[0]):
        measured = (loss(None, values + step)[0] - loss(None, values - step)[0]) / 2
        assert loss(None, values)[1] @ step == pytest.approx(measured, rel=1e-5)


def equicorrelated(n, correlation):
    return labelled(np.eye(n) + correlation * (1 - np.eye(n)))


def test_plan_says_when_the_bound_cannot_reach_and_its_remedy_works():
    matrix = equicorrelated(5, 0.81)
    planned = cpce.plan(matrix, preset="published")
    [warning] = planned.warnings
    assert (planned.setting, warning.code) == ("dominance", "c_cannot_reach")
    assert "10 of the 10" in warning
    assert "is 0.81, and its size can come out at 0.25 at most" in warning
    assert published(matrix, "E").correlation.iloc[0, 1] == pytest.approx(0.25, abs=1e-3)

    remedy = {warning.option: warning.choices[0]}
    assert not cpce.plan(matrix, preset="published", **remedy).warnings
    assert published(matrix, "E", **remedy).summary["known_error"] < 0.02


@pytest.mark.parametrize(
    ("matrix", "options", "warned"),
    [
        (equicorrelated(5, 0.1), {"preset": "published"}, False),
        (equicorrelated(5, 0.6), {"regularization": 0.5}, True),
        (equicorrelated(5, 0.6), {"regularization": 0.7}, False),
        (equicorrelated(5, 0.8), {"estimator": "C", "preset": "published"}, False),
        (equicorrelated(5, 0.8), {"estimator": "C", "rank": "full", "regularization": "dominance"}, True),
        (factor_covariance(8), {}, False),
        (factor_covariance(8), {"estimator": "C"}, False),
    ],
)
def test_only_a_c_that_cannot_reach_is_warned_of(matrix, options, warned):
    assert [note.code for note in cpce.plan(matrix, **options).warnings] == ["c_cannot_reach"] * warned
