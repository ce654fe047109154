import numpy as np
import pytest
from sklearn.base import clone
from sklearn.covariance import log_likelihood
from sklearn.model_selection import GridSearchCV

import cpce_core as cpce
from tests.markets import factor_returns


@pytest.fixture
def late_listing():
    returns = factor_returns(6, 200)
    returns.iloc[:120, 0] = np.nan
    returns.iloc[110:, 1] = np.nan
    return returns


def test_late_listing_keeps_its_variance(late_listing):
    fitted = cpce.CPCECovariance().fit(late_listing)
    assert np.diag(fitted.covariance_) == pytest.approx(late_listing.var().to_numpy())
    assert fitted.precision_ @ fitted.covariance_ == pytest.approx(np.eye(6), abs=1e-9)
    assert np.isfinite(fitted.score(late_listing))


def test_unsmoothed_is_what_complete_gives(late_listing):
    fitted = clone(cpce.CPCECovariance(smooth=False)).fit(late_listing.to_numpy())
    assert fitted.covariance_ == pytest.approx(cpce.complete(late_listing).covariance.to_numpy())


def test_score_is_scikit_learns_log_likelihood():
    returns = factor_returns(5, 200).to_numpy()
    fitted = cpce.CPCECovariance().fit(returns[:100])
    centred = returns[100:] - fitted.location_
    assert fitted.score(returns[100:]) == pytest.approx(
        log_likelihood(centred.T @ centred / 100, fitted.precision_)
    )


def test_grid_search_prefers_some_smoothing():
    search = GridSearchCV(cpce.CPCECovariance(), {"ridge": [0.0, 0.4]}, cv=2).fit(factor_returns(20, 80))
    assert search.best_params_ == {"ridge": 0.4}


def test_skfolio_finds_its_minimum_variance_portfolio():
    from skfolio.optimization import MeanRisk
    from skfolio.prior import EmpiricalPrior

    returns = factor_returns(6, 200)
    prior = EmpiricalPrior(covariance_estimator=cpce.CPCECovariance())
    weights = MeanRisk(prior_estimator=prior, min_weights=None, max_weights=None).fit(returns).weights_
    expected = cpce.CPCECovariance().fit(returns).precision_.sum(axis=1)
    assert weights == pytest.approx(expected / expected.sum(), abs=1e-3)


def test_a_constant_asset_is_named_not_dropped():
    with pytest.raises(cpce.InputError, match="cash"):
        cpce.CPCECovariance().fit(factor_returns(4, 50).assign(cash=0.0))
