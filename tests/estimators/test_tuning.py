from itertools import islice

import numpy as np
import pytest
from scipy.optimize import rosen, rosen_der

from cpce_core.classical.mixing import GUESSES
from cpce_core.estimators.design import DEFAULT_RIDGE, resolve
from cpce_core.estimators.lbfgs import descend
from cpce_core.estimators.model import Target
from cpce_core.estimators.tuning import tune
from cpce_core.settings import Settings
from tests.markets import factor_correlation, factor_returns, with_gaps


def tuned(correlation):
    n = len(correlation)
    return tune(Target(correlation, np.ones(n)), resolve(Settings("C"), n, "auto"), 0, lambda *_: None)


def favourite(outcome):
    return GUESSES[outcome.offsets.argmax()]


def test_lbfgs_descends_to_the_end_of_rosenbrocks_valley():
    steps = list(islice(descend(lambda x: (rosen(x), rosen_der(x)), np.zeros(10)), 150))
    assert (np.diff([loss for _, loss in steps]) < 0).all()
    assert steps[-1][0] == pytest.approx(np.ones(10), abs=1e-6)


def test_noise_calls_for_a_larger_ridge_than_an_exact_model():
    exact = tuned(with_gaps(factor_correlation(30), 0.3))
    noisy = tuned(with_gaps(factor_returns(30, 100).corr().to_numpy(), 0.3))
    assert exact.design.ridge < DEFAULT_RIDGE <= noisy.design.ridge
    assert favourite(exact) == "circuit"


def test_a_markov_chain_favours_maximum_determinant():
    chain = 0.8 ** np.abs(np.subtract.outer(range(40), range(40)))
    assert favourite(tuned(with_gaps(chain, 0.1))) in ("maximum determinant", "proxies")


def test_a_tree_cannot_be_tuned_and_keeps_the_benchmarks_weights():
    outcome = tuned(with_gaps(factor_correlation(8), 1.0))
    assert (len(outcome.errors), outcome.surprise, outcome.design.ridge) == (0, 1.0, DEFAULT_RIDGE)
    assert not outcome.offsets.any()
