from itertools import islice

import numpy as np
import pytest
from scipy.optimize import rosen, rosen_der
from scipy.sparse.csgraph import connected_components

from cpce_core.estimators.design import DEFAULT_RIDGE, resolve
from cpce_core.estimators.holdout import comes_in_blocks, make_folds
from cpce_core.estimators.lbfgs import descend
from cpce_core.estimators.model import Target
from cpce_core.estimators.tuning import tune
from cpce_core.settings import Settings
from tests.markets import factor_correlation, factor_returns, with_gaps


def tuned(correlation):
    n = len(correlation)
    return tune(Target(correlation, np.ones(n)), resolve(Settings("C"), n, "auto"), 0, lambda *_: None)


def known_cells(correlation):
    return Target(correlation, np.ones(len(correlation))).known


def test_lbfgs_descends_to_the_end_of_rosenbrocks_valley():
    steps = list(islice(descend(lambda x: (rosen(x), rosen_der(x)), np.zeros(10)), 150))
    assert (np.diff([loss for _, loss in steps]) < 0).all()
    assert steps[-1][0] == pytest.approx(np.ones(10), abs=1e-6)


@pytest.mark.parametrize("share", [0.2, 0.9])
def test_folds_hold_known_cells_and_cut_no_last_link(share):
    known = known_cells(with_gaps(np.ones((25, 25)), share))
    folds = make_folds(known, np.random.default_rng(0))
    assert len(folds) == 10
    for fold in folds:
        assert np.array_equal(fold, fold.T)
        assert not (fold & ~known).any()
        assert connected_components(known & ~fold)[0] == 1


def test_folds_come_in_blocks_when_the_gaps_do():
    block = np.ones((45, 45))
    block[:15, 15:30] = block[15:30, :15] = np.nan
    for matrix, expected in ((block, True), (with_gaps(np.ones((45, 45)), 0.3), False)):
        folds = make_folds(known_cells(matrix), np.random.default_rng(0))
        assert (np.mean([comes_in_blocks(fold) for fold in folds]) > 0.5) == expected


def test_noise_calls_for_a_larger_ridge_than_an_exact_model():
    exact = tuned(with_gaps(factor_correlation(30), 0.3))
    noisy = tuned(with_gaps(factor_returns(30, 100).corr().to_numpy(), 0.3))
    assert exact.design.ridge < DEFAULT_RIDGE <= noisy.design.ridge
    assert exact.blend.clusters == 0


def test_a_markov_chain_leans_on_maximum_determinant():
    chain = 0.8 ** np.abs(np.subtract.outer(range(40), range(40)))
    assert tuned(with_gaps(chain, 0.1)).blend.lean > 0


def test_a_tree_cannot_be_tuned_and_splits_the_difference():
    outcome = tuned(with_gaps(factor_correlation(8), 1.0))
    assert (len(outcome.errors), outcome.blend.lean, outcome.design.ridge) == (0, 0.5, DEFAULT_RIDGE)
