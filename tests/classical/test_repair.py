"""The solver against a general convex solver, on seeded random problems."""

import cvxpy as cp
import numpy as np
import pytest

from cpce_core.classical.conflicts import smallest_conflict
from cpce_core.classical.filling import max_determinant
from cpce_core.classical.finishing import Demands, finish
from cpce_core.classical.repair import GUIDE_FLOOR, Box, consistent_entries, nearest
from cpce_core.classical.rounding import round_above
from tests.markets import factor_correlation, with_gaps


def mirrored(square):
    return np.triu(square, 1) + np.triu(square, 1).T


def optimum(target, weights, box, floor):
    """The least weighted distance, or None if the constraints cannot be met."""
    x = cp.Variable(target.shape, symmetric=True)
    limits = [x >> floor * np.eye(len(target)), x >= np.maximum(box.lower, -1), x <= np.minimum(box.upper, 1)]
    problem = cp.Problem(
        cp.Minimize(cp.norm(cp.multiply(weights**0.5, x - np.nan_to_num(target)), "fro")), limits
    )
    problem.solve(cp.CLARABEL)
    return problem.value if problem.status.startswith("optimal") else None


def random_problem(seed, most_assets=10):
    """Any mixture of gaps, a floor, weights over up to six orders of magnitude, locks and bounds."""
    rng = np.random.default_rng(seed)
    n = rng.integers(3, most_assets + 1)

    def cells(*shares):
        return mirrored(rng.random((n, n)) < rng.choice(shares))

    noise = rng.choice([0.1, 0.3, 0.8]) * mirrored(rng.standard_normal((n, n)))
    target = np.clip(mirrored(factor_correlation(n, seed=seed)) + noise, -0.98, 0.98) + np.eye(n)
    target[cells(0, 0.25)] = np.nan
    locked, centre = cells(0, 0.2, 0.4) & ~np.isnan(target), mirrored(rng.uniform(-0.4, 0.8, (n, n)))
    bounds = Box.free(n).narrowed(cells(0, 0.3) & ~locked, centre, 0.1)
    bounds = Box(np.where(cells(0, 0.3) & ~locked & ~bounds.constrained, 0.0, bounds.lower), bounds.upper)
    confidence = 10 ** (rng.choice([0, 1, 3]) * mirrored(rng.uniform(-1, 1, (n, n))))
    return target, locked, Demands(rng.choice([0, 1e-4, 0.01, 0.1]), confidence, bounds)


@pytest.mark.filterwarnings("ignore:Solution may be inaccurate")
@pytest.mark.parametrize("seed", range(60))
def test_floors_weights_locks_and_bounds_reach_the_convex_optimum(seed):
    target, locked, demands = random_problem(seed)
    weights, box = demands.weights(target), demands.box(target, locked)
    finished = finish(target, max_determinant, locked, demands)
    best = optimum(target, weights, box, demands.floor)
    assert (finished.repair is None or finished.repair.found) == (best is not None)
    if best is not None:
        assert box.holds(finished.matrix)
        assert np.linalg.eigvalsh(finished.matrix)[0] >= demands.floor - 1e-10
        distance = np.nansum(weights * (finished.matrix - target) ** 2) ** 0.5
        assert distance == pytest.approx(best, rel=1e-3, abs=1e-5)


@pytest.mark.parametrize("seed", range(4))
def test_a_conflict_is_narrowed_to_cells_that_are_all_needed(seed):
    rng = np.random.default_rng(seed)
    target = mirrored(factor_correlation(14, seed=seed)) + np.eye(14)
    ring = rng.permutation(14)[:4]
    target[ring, np.roll(ring, 1)] = target[np.roll(ring, 1), ring] = [0.9, 0.9, 0.9, -0.8]
    box = Box.free(14).narrowed(target < 1, target)
    failed = nearest(target, np.ones((14, 14)), box, 0.0)
    cells = smallest_conflict(failed.matrix, box, 0.0, failed.pressure)

    def possible(chosen):
        return optimum(target, np.ones((14, 14)), Box.free(14).narrowed(chosen, target), 0.0) is not None

    assert cells.sum() // 2 <= 6
    assert not possible(cells)
    for i, j in np.argwhere(np.triu(cells)):
        fewer = cells.copy()
        fewer[i, j] = fewer[j, i] = False
        assert possible(fewer)


def test_consistent_entries_are_the_same_where_they_can_be_and_else_near():
    easy = with_gaps(factor_correlation(20), 0.4)
    assert consistent_entries(easy) is easy
    hard = with_gaps(np.corrcoef(np.random.default_rng(0).standard_normal((30, 10))).round(2), 0.2)
    near = consistent_entries(hard)
    assert np.array_equal(np.isnan(near), np.isnan(hard))
    assert np.nanmax(np.abs(near - hard)) < 0.02
    matrix, converged = max_determinant(near)
    assert converged
    assert np.linalg.eigvalsh(matrix)[0] > GUIDE_FLOOR / 5


@pytest.mark.parametrize("decimals", [1, 2, 4, 6])
def test_rounding_a_singular_matrix_moves_it_by_few_units(decimals):
    matrix = mirrored(np.corrcoef(np.random.default_rng(0).standard_normal((25, 12)))) + np.eye(25)
    rounded = round_above(matrix, decimals, np.ones((25, 25)), Box.free(25), 1e-8)
    assert np.array_equal(rounded, rounded.round(decimals))
    assert np.linalg.eigvalsh(rounded)[0] > 1e-8
    assert np.abs(rounded - matrix).mean() < 1.2 * 10.0**-decimals


def test_a_large_singular_matrix_can_be_rounded():
    rng = np.random.default_rng(0)
    returns = rng.standard_normal((260, 100)) + rng.standard_normal(100)
    matrix = mirrored(np.corrcoef(returns)) + np.eye(260)
    rounded = round_above(matrix, 2, np.ones((260, 260)), Box.free(260), 1e-4)
    assert np.linalg.eigvalsh(rounded)[0] > 1e-4
    assert np.abs(rounded - matrix).mean() < 0.01


@pytest.mark.parametrize("rank", [1, 3])
def test_a_singular_locked_block_is_kept(rank):
    target, locked = mirrored(factor_correlation(30)) + np.eye(30), np.zeros((30, 30), dtype=bool)
    loadings = np.random.default_rng(0).standard_normal((12, rank))
    loadings /= np.linalg.norm(loadings, axis=1, keepdims=True)
    target[:12, :12], locked[:12, :12] = mirrored(loadings @ loadings.T) + np.eye(12), True
    finished = finish(target, max_determinant, locked, Demands(floor=None))
    assert finished.repair.found
    assert finished.repair.gap < 1e-9
    assert np.array_equal(finished.matrix[locked], target[locked])
