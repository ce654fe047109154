import numpy as np
import pytest

import cpce_core as cpce
from tests.markets import factor_covariance, factor_returns


def test_sample_row_matches_a_plain_loop():
    returns, earned = factor_returns(5, 130), []
    for at in range(60, 130, 20):
        weights = np.linalg.inv(returns.iloc[at - 60 : at].cov()).sum(axis=1)
        earned += list(returns.iloc[at : at + 20] @ weights / weights.sum())
    table = cpce.walk_forward(returns, window=60, horizon=20).table
    assert table.loc["Sample", "realised_volatility"] == pytest.approx(
        np.sqrt(252 * np.mean(np.square(earned)))
    )


def test_no_prediction_sees_the_future():
    returns = factor_returns(5, 120)
    returns.iloc[:10, 0] = np.nan
    crash = returns.copy()
    crash.iloc[80:] *= 3
    calm, wild = (cpce.walk_forward(r, window=60, horizon=20).periods for r in (returns, crash))
    before = calm["date"] <= returns.index[80]
    assert calm["predicted"][before].equals(wild["predicted"][before])
    assert (calm["predicted"][~before] < wild["predicted"][~before]).all()


def test_smoothing_beats_the_sample_when_days_are_few():
    table = cpce.walk_forward(factor_returns(30, 200), window=40, horizon=40).table
    assert table.loc["E-Estimator", "realised_volatility"] < table.loc["Sample", "realised_volatility"]
    assert table.loc["E-Estimator", "log_likelihood"] > table.loc["Sample", "log_likelihood"]


def test_a_delisting_costs_named_dates_and_then_leaves_the_portfolio():
    returns = factor_returns(4, 120)
    returns.iloc[70:, 0] = np.nan
    test = cpce.walk_forward(returns, window=60, horizon=20)
    assert test.periods.drop_duplicates("date")["assets"].tolist() == [4, 3, 3]
    assert any("10 of 60 test dates" in note for note in test.notes)


def test_stop_keeps_the_finished_windows():
    test = cpce.walk_forward(
        factor_returns(4, 200), window=60, horizon=10, on_progress=lambda done, *_: done == 2
    )
    assert test.stopped
    assert test.periods["date"].nunique() == 2


@pytest.mark.parametrize(
    ("data", "message"),
    [(factor_covariance(3), "computed from returns"), (factor_returns(3, 50), "there are 50")],
)
def test_says_why_it_cannot_run(data, message):
    with pytest.raises(cpce.InputError, match=message):
        cpce.walk_forward(data)


@pytest.mark.parametrize("later", [1, 3])
def test_the_verdict_says_when_risk_was_badly_under_predicted(later):
    returns = factor_returns(4, 260)
    returns.iloc[200:] *= later
    verdict = cpce.walk_forward(returns, window=200, horizon=60).verdict
    assert ("badly under-predicted" in verdict) == (later == 3)
