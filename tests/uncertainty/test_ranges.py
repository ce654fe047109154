import cvxpy as cp
import numpy as np
import pytest

import cpce_core as cpce
from cpce_core.data.patterns import PATTERNS, hidden_cells
from cpce_core.uncertainty.ranges import possible_ranges
from tests.markets import asset_classes, labelled, with_gaps

TRUTH = asset_classes(12)


def by_convex_solver(entries, i, j):
    matrix, known = cp.Variable(entries.shape, PSD=True), np.nonzero(np.triu(~np.isnan(entries)))
    kept = [matrix[known] == entries[known]]
    return [cp.Problem(goal(matrix[i, j]), kept).solve("CLARABEL") for goal in (cp.Minimize, cp.Maximize)]


@pytest.mark.parametrize("pattern", [*PATTERNS, "chain"])
def test_closed_forms_are_the_convex_solvers_ranges(pattern):
    rng = np.random.default_rng(0)
    if pattern == "chain":
        truth = 0.97 ** np.abs(np.subtract.outer(range(8), range(8)))
        entries = np.where(truth < 0.96, np.nan, truth)
    else:
        entries = np.where(hidden_cells(TRUTH, pattern, rng), np.nan, TRUTH)
    low, high = possible_ranges(entries)
    found = np.argwhere(np.triu(np.isnan(entries) & ~np.isnan(low)))
    # Only the pair of two newcomers has no closed form.
    assert len(found) >= np.isnan(entries).sum() // 2 - (pattern in ("newcomer", "peers"))
    for i, j in rng.permutation(found)[:4]:
        assert [low[i, j], high[i, j]] == pytest.approx(by_convex_solver(entries, i, j), abs=1e-5)


def test_other_patterns_are_searched_on_demand():
    entries = with_gaps(TRUTH, 0.4)
    result = cpce.complete(labelled(entries), "max-determinant")
    cell = result.filled.iloc[3]
    assert np.isnan(cell["possible_low"])
    expected = by_convex_solver(entries, int(cell["row"][1:]), int(cell["column"][1:]))
    assert cpce.possible_range(result, cell["row"], cell["column"]) == pytest.approx(expected, abs=1e-3)
    with pytest.raises(cpce.InputError, match="no asset called B"):
        cpce.possible_range(result, "A0", "B")


def test_a_small_ring_is_searched_at_once_and_holds_its_interval():
    ring = np.where(np.abs(np.subtract.outer(range(4), range(4))) == 2, np.nan, 0.97 + 0.03 * np.eye(4))
    cell = cpce.complete(labelled(ring)).filled.iloc[0]
    assert [cell["possible_low"], cell["possible_high"]] == pytest.approx(
        by_convex_solver(ring, 0, 2), abs=1e-3
    )
    assert cell["possible_low"] <= cell["low"] < cell["high"] <= cell["possible_high"]
