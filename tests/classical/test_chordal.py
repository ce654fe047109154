import numpy as np
import pytest

from cpce_core.classical.anchoring import anchor
from cpce_core.classical.chordal import find_cliques, join_cliques
from cpce_core.data.patterns import PATTERNS, hidden_cells
from tests.markets import asset_classes, factor_correlation


def masked(truth, pattern):
    return np.where(hidden_cells(truth, pattern, np.random.default_rng(1)), np.nan, truth)


def joined(entries, prior=None):
    return join_cliques(entries, find_cliques(~np.isnan(entries)), prior)


@pytest.mark.parametrize("pattern", PATTERNS)
def test_the_closed_form_is_newtons_maximum_determinant(pattern):
    entries = masked(asset_classes(20), pattern)
    assert joined(entries)[0] == pytest.approx(anchor(entries, np.eye(20)).matrix, abs=1e-9)


def test_two_blocks_are_anchored_exactly_as_by_newton():
    entries, prior = masked(asset_classes(20), "desks"), factor_correlation(20)
    assert joined(entries, prior)[0] == pytest.approx(anchor(entries, prior).matrix, abs=1e-9)


@pytest.mark.parametrize("pattern", PATTERNS)
def test_a_prior_that_holds_the_known_entries_comes_back(pattern):
    truth = asset_classes(20)
    assert joined(masked(truth, pattern), truth)[0] == pytest.approx(truth, abs=1e-10)


@pytest.mark.parametrize("pattern", PATTERNS)
def test_singular_blocks_give_a_valid_matrix(pattern):
    truth = np.corrcoef(np.random.default_rng(0).standard_normal((20, 6)))
    truth = (truth + truth.T) / 2
    entries = masked(truth, pattern)
    matrix, valid = joined(entries, factor_correlation(20))
    assert valid
    assert np.linalg.eigvalsh(matrix)[0] > -1e-10
    assert np.array_equal(matrix[~np.isnan(entries)], truth[~np.isnan(entries)])


def test_a_contradictory_block_is_reported():
    entries = np.array(
        [[1, 0.9, -0.9, np.nan], [0.9, 1, 0.9, np.nan], [-0.9, 0.9, 1, 0.2], [np.nan, np.nan, 0.2, 1]]
    )
    assert not joined(entries)[1]


def test_a_ring_of_four_is_not_chordal():
    assert find_cliques(np.abs(np.subtract.outer(range(4), range(4))) != 2) is None
