"""What holds for every estimator at any angles."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from cpce_core.backends import get_backend
from cpce_core.estimators.design import resolve
from cpce_core.estimators.model import Target
from cpce_core.settings import Settings
from tests.markets import factor_correlation, with_gaps

VARIANTS = [
    {},
    {"rank": 3},
    {"rank": 2, "specific_risk": False},
    {"ansatz": "brickwork"},
    {"preset": "published"},
    {"regularization": "dominance"},
    {"estimator": "C"},
    {"estimator": "C", "rank": "full"},
    {"estimator": "C", "rank": 2, "specific_risk": False},
    {"estimator": "C", "regularization": "dominance"},
    {"estimator": "C", "preset": "published"},
    {"estimator": "C", "preset": "published", "rank": 2},
    {"estimator": "C", "preset": "published", "regularization": "dominance"},
]
SIGNS_ONLY = [{"estimator": name, "rank": 1, "specific_risk": False} for name in "EC"]
SIGNS_ONLY.append({"estimator": "C", "preset": "published", "rank": 1})


def build(options, n, seed=0):
    settings = Settings(**options)
    volatility = np.random.default_rng(seed).uniform(0.5, 2, n)
    correlation = with_gaps(factor_correlation(n, seed=seed), 0.3, seed)
    target = Target(correlation, volatility, settings.preset == "published")
    model, _ = resolve(settings, n, settings.regularization).build(target)
    return model, get_backend("native").bind(model.circuit)


@pytest.mark.parametrize("options", VARIANTS + SIGNS_ONLY, ids=str)
@given(n=st.integers(2, 7), seed=st.integers(0, 99), spread=st.sampled_from([0, 0.01, 1, 100]))
def test_any_angles_give_a_valid_correlation_matrix(options, n, seed, spread):
    model, evaluate = build(options, n, seed)
    rng = np.random.default_rng(seed)
    point = spread * rng.standard_normal(len(model.start(rng)))
    matrix = model.matrix(point, evaluate(model.angles(point))[0])
    assert np.allclose(matrix, matrix.T, rtol=0, atol=1e-14)
    assert np.array_equal(np.diag(matrix), np.ones(n))
    assert np.linalg.eigvalsh(matrix)[0] > -1e-10


@pytest.mark.parametrize("options", VARIANTS + SIGNS_ONLY, ids=str)
def test_gradient_matches_finite_differences(options):
    model, evaluate = build(options, 6)
    rng = np.random.default_rng(1)
    point = model.start(rng)
    direction = rng.standard_normal(len(point))

    def loss(at):
        return model.loss(at, evaluate(model.angles(at))[0])[0]

    measured = (loss(point + 1e-6 * direction) - loss(point - 1e-6 * direction)) / 2e-6
    values, vjp = evaluate(model.angles(point))
    _, slope, direct = model.loss(point, values)
    assert (model.pull_back(vjp(slope)) + direct) @ direction == pytest.approx(measured, rel=1e-5)


@pytest.mark.parametrize("estimator", "EC")
@given(n=st.integers(2, 7), seed=st.integers(0, 99))
def test_dominance_satisfies_its_inequality(estimator, n, seed):
    model, _ = build({"estimator": estimator, "regularization": "dominance"}, n, seed)
    c = model.c(model.start(np.random.default_rng(0)))
    spent = (c if estimator == "E" else c**2).sum(axis=1) / model.target.volatility**2
    assert spent.max() == pytest.approx(1)


@pytest.mark.parametrize("estimator", "EC")
def test_published_loss_is_the_plain_sum_of_squares_in_covariance_units(estimator):
    model, evaluate = build({"estimator": estimator, "preset": "published"}, 6)
    point, target = model.start(np.random.default_rng(0)), model.target
    values = evaluate(point)[0] / 5  # Small enough to meet C's condition, so that no penalty applies.
    error = (model.matrix(point, values) - target.correlation) * np.outer(*[target.volatility] * 2)
    assert model.loss(point, values)[0] == pytest.approx(np.nansum(np.triu(error, 1) ** 2))


def test_published_c_builds_its_cholesky_factor_as_stated():
    model, evaluate = build({"estimator": "C", "preset": "published"}, 8)
    point, volatility = model.start(np.random.default_rng(0)), model.target.volatility
    values = evaluate(point)[0]
    lower = np.zeros((8, 8))
    lower[np.tril_indices(8, -1)] = values
    lower *= model.c(point)
    lower += np.diag(np.sqrt(volatility**2 - (lower**2).sum(axis=1)))
    assert (model.circuit.ansatz, model.circuit.qubits) == ("ring", 6)
    assert model.matrix(point, values) * np.outer(volatility, volatility) == pytest.approx(lower @ lower.T)
