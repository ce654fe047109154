import numpy as np
import pytest
from scipy.optimize import minimize

from cpce_core.classical.anchoring import anchor
from tests.markets import factor_correlation, with_gaps


@pytest.mark.parametrize("share", [0.1, 0.5, 0.95])
def test_inverse_matches_the_priors_on_unknown_cells(share):
    target, prior = with_gaps(factor_correlation(30), share), factor_correlation(30, seed=5)
    found, unknown = anchor(target, prior), np.isnan(target)
    assert found.converged
    assert np.array_equal(found.matrix[~unknown], target[~unknown])
    assert np.abs(np.linalg.inv(found.matrix) - np.linalg.inv(prior))[unknown].max() < 1e-9


def test_agrees_with_a_direct_search_for_the_largest_determinant():
    truth = factor_correlation(6)
    target = with_gaps(truth, 0.4)
    cells = np.nonzero(np.triu(np.isnan(target)))

    def volume(entries):
        trial = target.copy()
        trial[cells] = trial[cells[::-1]] = entries
        return -np.linalg.slogdet(trial)[1]

    searched = minimize(volume, truth[cells], method="Nelder-Mead", options={"xatol": 1e-9, "fatol": 1e-14})
    assert anchor(target, np.eye(6)).matrix[cells] == pytest.approx(searched.x, abs=1e-6)


@pytest.mark.parametrize("step", [0.6, -0.9, 0.9999])
def test_a_chain_completes_to_products_along_it(step):
    distance = np.abs(np.subtract.outer(range(12), range(12)))
    truth = step**distance
    assert anchor(np.where(distance > 1, np.nan, truth), np.eye(12)).matrix == pytest.approx(truth, abs=1e-8)


def test_rough_gives_three_digits():
    target, prior = with_gaps(factor_correlation(40), 0.5), np.eye(40)
    assert anchor(target, prior, rough=True).matrix == pytest.approx(anchor(target, prior).matrix, abs=2e-3)


def test_contradiction_is_reported_with_a_positive_definite_matrix():
    target = with_gaps(factor_correlation(8), 0.3)
    target[:3, :3] = [[1, 0.9, -0.9], [0.9, 1, 0.9], [-0.9, 0.9, 1]]
    found = anchor(target, np.eye(8))
    assert not found.converged
    assert np.linalg.eigvalsh(found.matrix)[0] > 0
