import pickle
import warnings

import numpy as np
import pytest
from scipy.stats import multivariate_normal
from sklearn import config_context
from sklearn.base import clone
from sklearn.covariance import log_likelihood
from sklearn.exceptions import ConvergenceWarning
from sklearn.model_selection import GridSearchCV
from sklearn.utils.estimator_checks import check_estimator

import cpce_core as cpce
from cpce_core.sklearn_estimator import CPCEWarning
from tests.markets import factor_returns


@pytest.fixture
def late_listing():
    returns = factor_returns(6, 200)
    returns.iloc[:120, 0] = np.nan
    returns.iloc[110:, 1] = np.nan
    return returns


def test_late_listing_keeps_its_variance(late_listing):
    fitted = cpce.CPCECovariance(volatility="own").fit(late_listing)
    assert np.diag(fitted.covariance_) == pytest.approx(late_listing.var().to_numpy())
    assert fitted.precision_ @ fitted.covariance_ == pytest.approx(np.eye(6), abs=1e-9)
    assert np.isfinite(fitted.score(late_listing))


def test_unsmoothed_is_what_complete_gives(late_listing):
    fitted = clone(cpce.CPCECovariance(smooth=False)).fit(late_listing.to_numpy())
    assert fitted.covariance_ == pytest.approx(cpce.complete(late_listing).covariance.to_numpy())


def test_variances_are_those_that_load_estimates(late_listing):
    fitted = cpce.CPCECovariance().fit(late_listing)
    assert np.diag(fitted.covariance_) == pytest.approx(np.diag(cpce.data.as_dataset(late_listing).matrix))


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


@pytest.mark.filterwarnings("ignore::cpce_core.sklearn_estimator.CPCEWarning")
def test_scikit_learns_estimator_checks_pass():
    outcomes = check_estimator(cpce.CPCECovariance(), on_skip=None, on_fail=None)
    assert [outcome["check_name"] for outcome in outcomes if outcome["status"] == "failed"] == []
    assert sum(outcome["status"] == "passed" for outcome in outcomes) > 30


def test_distance_and_score_use_the_assets_that_a_row_has(late_listing):
    fitted = cpce.CPCECovariance().fit(late_listing)
    rows = late_listing.iloc[[0, 115, 199]]
    distances, likelihoods = [], []
    for row in rows.to_numpy() - fitted.location_:
        seen = ~np.isnan(row)
        covariance = fitted.covariance_[np.ix_(seen, seen)]
        distances.append(row[seen] @ np.linalg.solve(covariance, row[seen]))
        likelihoods.append(multivariate_normal(cov=covariance).logpdf(row[seen]))
    assert fitted.mahalanobis(rows) == pytest.approx(distances)
    assert fitted.score(rows) == pytest.approx(np.mean(likelihoods))


def test_a_singular_covariance_gives_no_distances():
    returns = factor_returns(4, 60).to_numpy()
    fitted = cpce.CPCECovariance().fit(returns)
    fitted.precision_ = None
    assert fitted.score(returns) == -np.inf
    with pytest.raises(cpce.InputError, match="singular"):
        fitted.mahalanobis(returns)


def test_every_inherited_method_works():
    returns = factor_returns(4, 60).to_numpy()
    fitted = cpce.CPCECovariance().fit(returns)
    centred = returns - fitted.location_
    distances = np.sum(centred @ fitted.precision_ * centred, axis=1)
    with config_context(enable_metadata_routing=True):
        works = {
            "fit": clone(fitted).fit(returns).covariance_ == pytest.approx(fitted.covariance_),
            "score": np.isfinite(fitted.score(returns)),
            "mahalanobis": fitted.mahalanobis(returns) == pytest.approx(distances),
            "get_params": fitted.get_params()["estimator"] == "E",
            "set_params": fitted.set_params(seed=3).seed == 3,
            "set_score_request": fitted.set_score_request(X_test=True) is fitted,
            "get_metadata_routing": fitted.get_metadata_routing().score.requests == {"X_test": True},
        }
    methods = {name for name in dir(fitted) if not name.startswith("_") and callable(getattr(fitted, name))}
    assert {name for name, passed in works.items() if passed} == methods
    assert "CPCECovariance" in fitted._repr_html_()


def test_warnings_are_raised_by_class_and_keep_their_note(late_listing):
    with pytest.warns(CPCEWarning) as caught:
        fitted = cpce.CPCECovariance(max_iterations=1).fit(late_listing)
    assert [warning.message.note for warning in caught] == fitted.result_.warnings
    (unconverged,) = [w.message for w in caught if issubclass(w.category, ConvergenceWarning)]
    assert pickle.loads(pickle.dumps(unconverged)).note.code == "not_converged"


def test_clean_returns_raise_no_warning():
    with warnings.catch_warnings(action="error"):
        assert cpce.CPCECovariance().fit(factor_returns(6, 200)).result_.warnings == []


@pytest.mark.filterwarnings("ignore:More than 5% of the return scenarios")
def test_skfolio_takes_returns_with_gaps(late_listing):
    from skfolio.moments import EWMu
    from skfolio.optimization import MeanRisk
    from skfolio.prior import EmpiricalPrior

    prior = EmpiricalPrior(EWMu(half_life=252, min_observations=1), cpce.CPCECovariance())
    weights = MeanRisk(prior_estimator=prior, min_weights=None, max_weights=None).fit(late_listing).weights_
    expected = cpce.CPCECovariance().fit(late_listing).precision_.sum(axis=1)
    assert weights == pytest.approx(expected / expected.sum(), abs=1e-3)
