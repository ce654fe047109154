import numpy as np
import pandas as pd
import pytest
from sklearn.covariance import ledoit_wolf, shrunk_covariance

from cpce_core.arrays import to_correlation
from cpce_core.classical.estimates import ESTIMATES, estimate_covariance

RETURNS = pd.DataFrame(np.random.default_rng(0).normal(0, 0.01, (120, 4)), columns=list("ABCD"))
REFERENCES = {
    "sample": RETURNS.cov(),
    "pairwise": RETURNS.cov(),
    "ledoit-wolf": ledoit_wolf(RETURNS)[0],
    "linear-shrinkage": shrunk_covariance(RETURNS.cov(), 0.3),
    "exponential": RETURNS.ewm(halflife=25).cov().loc[119],
}


@pytest.fixture
def staggered():
    returns = RETURNS.copy()
    returns.iloc[65:, 0] = returns.iloc[:55, 1] = np.nan
    return returns


@pytest.mark.parametrize("method", ESTIMATES)
def test_agrees_with_pandas_or_scikit_learn(method):
    estimate = estimate_covariance(RETURNS, method, shrinkage=0.3, half_life=25)
    np.testing.assert_allclose(estimate.covariance, REFERENCES[method], rtol=1e-9)


@pytest.mark.parametrize("method", ESTIMATES)
def test_short_overlap_is_unknown(method, staggered):
    estimate = estimate_covariance(staggered, method, min_overlap=11)
    assert estimate.overlap.loc["A", "B"] == 10
    assert np.argwhere(estimate.covariance.isna()).tolist() == [[0, 1], [1, 0]]


def test_pairwise_uses_shared_dates(staggered):
    covariance = estimate_covariance(staggered, "pairwise").covariance.to_numpy()
    np.testing.assert_allclose(to_correlation(covariance), staggered.corr())


def test_long_delisted_asset_has_a_variance_but_no_recent_correlations(staggered):
    covariance = estimate_covariance(staggered, "exponential", half_life=2).covariance
    assert covariance.loc["A", "A"] == pytest.approx(staggered["A"].dropna().ewm(halflife=2).var().iloc[-1])
    assert covariance["A"].count() == 1
