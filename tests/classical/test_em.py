import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from cpce_core.arrays import to_correlation
from cpce_core.classical import em
from cpce_core.classical.em import em_covariance


def market(dates, assets, seed=0):
    rng = np.random.default_rng(seed)
    return 0.01 * (rng.normal(size=(dates, 1)) + rng.normal(size=(dates, assets)))


def textbook_em(returns):
    """One regression a date, with the same prior."""
    scores = (returns - np.nanmean(returns, axis=0)) / np.nanstd(returns, axis=0, ddof=1)
    dates, n = scores.shape
    seen = ~np.isnan(scores)
    model = em._Model(np.nan_to_num(scores), seen, np.full(dates, 1 / dates))
    mean, scatter = np.zeros(n), np.eye(n)
    for _ in range(80):
        sigma = (1 - model.prior_share) * scatter + model.prior_share * model.prior
        filled, spread = scores.copy(), np.zeros((n, n))
        for row, known in zip(filled, seen, strict=True):
            slope = np.linalg.solve(sigma[known][:, known], sigma[known][:, ~known]).T
            row[~known] = mean[~known] + slope @ (row - mean)[known]
            spread[np.ix_(~known, ~known)] += sigma[~known][:, ~known] - slope @ sigma[known][:, ~known]
        mean, scatter = filled.mean(axis=0), np.cov(filled.T, ddof=0) + spread / dates
    return to_correlation(scatter)


@pytest.mark.parametrize("eras", [2, 40])
def test_agrees_with_one_regression_a_date(eras, monkeypatch):
    monkeypatch.setattr(em, "TOLERANCE", 1e-11)
    monkeypatch.setattr(em, "_MAX_ERAS", eras)
    returns = market(50, 5)
    returns[:20, 0] = returns[35:, 1] = returns[:8, 2] = np.nan
    returns[:, :4][np.random.default_rng(1).random((50, 4)) < 0.1] = np.nan
    np.testing.assert_allclose(
        to_correlation(em_covariance(returns).covariance), textbook_em(returns), atol=1e-8
    )


def test_late_listing_keeps_its_variance_and_leaves_the_others_alone():
    returns = market(200, 4)
    returns[:150, 3] = np.nan
    covariance = em_covariance(returns).covariance
    np.testing.assert_allclose(covariance[:3, :3], np.cov(returns[:, :3].T))
    assert covariance[3, 3] == pytest.approx(returns[150:, 3].var(ddof=1))


@given(st.integers(4, 30), st.integers(2, 12), st.floats(0, 0.8), st.integers(0, 1000))
def test_any_gaps_give_a_valid_matrix_whatever_the_units(dates, assets, share, seed):
    returns = market(dates, assets, seed)
    returns[2:][np.random.default_rng(seed).random((dates - 2, assets)) < share] = np.nan
    correlation = to_correlation(em_covariance(returns).covariance)
    assert np.linalg.eigvalsh(correlation).min() > -1e-10
    rescaled = em_covariance(returns * np.logspace(-3, 3, assets)).covariance
    np.testing.assert_allclose(to_correlation(rescaled), correlation, atol=1e-6)


def test_running_out_of_steps_is_reported(monkeypatch):
    monkeypatch.setattr(em, "MAX_STEPS", 2)
    returns = market(200, 4)
    returns[:180, 3] = np.nan
    fit = em_covariance(returns)
    assert (fit.converged, fit.steps) == (False, 2)
