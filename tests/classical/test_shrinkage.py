import numpy as np
import pandas as pd
import pytest
from sklearn.covariance import OAS, LedoitWolf

from cpce_core.classical.shrinkage import ledoit_wolf, oas
from cpce_core.errors import InputError


@pytest.fixture
def returns():
    rng = np.random.default_rng(0)
    return pd.DataFrame(0.01 * (rng.normal(size=(200, 1)) + rng.normal(size=(200, 5))), columns=list("ABCDE"))


@pytest.mark.parametrize(("ours", "theirs"), [(ledoit_wolf, LedoitWolf), (oas, OAS)])
def test_equals_scikit_learn_with_or_without_an_empty_date(ours, theirs, returns):
    reference = theirs().fit(returns)
    for frame in (returns, returns.reindex(range(201))):
        result = ours(frame)
        np.testing.assert_allclose(result.covariance, reference.covariance_, rtol=1e-10)
        assert result.intensity == pytest.approx(reference.shrinkage_)


@pytest.mark.parametrize("estimate", [ledoit_wolf, oas])
def test_gaps_are_neither_zeros_nor_cut(estimate, returns):
    whole = estimate(returns)
    returns.iloc[:100, 0] = returns.iloc[100:, 1] = np.nan
    result = estimate(returns)
    np.testing.assert_allclose(np.diag(result.covariance), np.diag(whole.covariance), rtol=0.25)
    assert result.intensity > whole.intensity
    assert "200 of 1,000" in result.gaps


def test_empty_asset_is_named(returns):
    with pytest.raises(InputError, match="Check F"):
        ledoit_wolf(returns.assign(F=np.nan))
