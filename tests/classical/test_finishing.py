import numpy as np
import pytest
from statsmodels.stats.correlation_tools import corr_nearest

from cpce_core.classical.clusters import cluster_filter
from cpce_core.classical.filling import max_determinant
from cpce_core.classical.finishing import finish
from cpce_core.uncertainty.ranges import valid_ranges
from tests.markets import factor_correlation, with_gaps


def invalid(n, seed):
    noise = np.triu(np.random.default_rng(seed).uniform(-0.9, 0.9, (n, n)), 1)
    return noise + noise.T + np.eye(n)


def unlocked(n):
    return np.zeros((n, n), dtype=bool)


@pytest.mark.filterwarnings("ignore::statsmodels.tools.sm_exceptions.IterationLimitWarning")
@pytest.mark.parametrize("seed", range(3))
def test_repair_agrees_with_statsmodels(seed):
    target = invalid(7, seed)
    ours = finish(target, max_determinant, unlocked(7)).matrix
    assert ours == pytest.approx(corr_nearest(target, threshold=0, n_fact=300), abs=1e-6)


def test_locked_cells_stay_and_the_rest_move_further():
    target, locked = invalid(8, 0), unlocked(8)
    locked[0, 1:] = locked[1:, 0] = True
    free, held = (finish(target, max_determinant, locks).matrix for locks in (unlocked(8), locked))
    assert np.array_equal(held[locked], target[locked])
    assert np.linalg.eigvalsh(held)[0] > -1e-10
    assert np.linalg.norm(held - target) > np.linalg.norm(free - target)


def test_one_bad_triple_moves_alone_when_unknown_cells_give_way():
    target = np.full((5, 5), np.nan)
    target[:3, :3] = [[1, 0.9, -0.9], [0.9, 1, 0.9], [-0.9, 0.9, 1]]
    target[2:, 2:] = [[1, 0.5, np.nan], [0.5, 1, 0.4], [np.nan, 0.4, 1]]
    matrix = finish(target, max_determinant, unlocked(5)).matrix
    assert matrix[0, :3] == pytest.approx([1, 0.5, -0.5], abs=1e-7)
    assert (matrix[2, 3], matrix[3, 4]) == (0.5, 0.4)
    assert matrix[2, 4] == pytest.approx(0.2, abs=1e-4)


def test_few_days_leave_one_completion_and_it_is_found():
    truth = np.corrcoef(np.random.default_rng(0).standard_normal((40, 6)))
    matrix = finish(with_gaps(truth, 0.2), max_determinant, unlocked(40)).matrix
    assert matrix == pytest.approx(truth, abs=1e-7)


def test_valid_range_ends_where_the_matrix_turns_singular():
    matrix = factor_correlation(6)
    for end in valid_ranges(matrix):
        edge = matrix.copy()
        edge[1, 4] = edge[4, 1] = end[1, 4]
        assert np.linalg.eigvalsh(edge)[0] == pytest.approx(0, abs=1e-12)
    low, high = valid_ranges(matrix)
    assert low[1, 4] < matrix[1, 4] < high[1, 4]


def test_clusters_remove_noise_from_sectors():
    sector = np.arange(30) % 3
    truth = 0.3 + 0.3 * (sector[:, None] == sector) + 0.4 * np.eye(30)
    noisy = truth + 0.08 * (invalid(30, 0) - np.eye(30))
    assert np.abs(cluster_filter(noisy) - truth).mean() < 0.5 * np.abs(noisy - truth).mean()
