import cvxpy
import numpy as np
import pytest

from cpce_core.data.patterns import PATTERNS, hidden_cells
from cpce_core.uncertainty.extremes import extremes
from cpce_core.uncertainty.splitting import split_by_cells
from tests.markets import factor_correlation, with_gaps

N = 12
START = factor_correlation(N)
WEIGHTS = np.random.default_rng(0).normal(0.5, 1, N)
OBJECTIVE = np.outer(WEIGHTS, WEIGHTS)
KNOWN = {pattern: ~hidden_cells(START, pattern, np.random.default_rng(0)) for pattern in PATTERNS}
KNOWN["random"] = ~np.isnan(with_gaps(START, 0.4))


def by_cvxpy(known, lower=-1.0, upper=1.0):
    matrix = cvxpy.Variable((N, N), PSD=True)
    kept = [matrix[known] == START[known], matrix >= lower, matrix <= upper]
    value = WEIGHTS @ matrix @ WEIGHTS
    return [cvxpy.Problem(aim(value), kept).solve("CLARABEL") for aim in (cvxpy.Minimize, cvxpy.Maximize)]


def check_valid(extreme, start, known):
    assert (extreme.matrix[known] == start[known]).all()
    assert np.linalg.eigvalsh(extreme.matrix)[0] > -1e-10


@pytest.mark.parametrize("room", [np.inf, 0.1])
@pytest.mark.parametrize("pattern", KNOWN)
def test_agrees_with_cvxpy(pattern, room):
    known, lower, upper = KNOWN[pattern], np.maximum(START - room, -1), np.minimum(START + room / 2, 1)
    found = extremes(OBJECTIVE, START, known, START - room, START + room / 2)
    for extreme, expected in zip(found, by_cvxpy(known, lower, upper), strict=True):
        assert extreme.tight
        assert [extreme.bound, extreme.attained] == pytest.approx([expected] * 2, rel=5e-4, abs=1e-5)
        assert ((lower - 1e-12 <= extreme.matrix) & (extreme.matrix <= upper + 1e-12)).all()
        check_valid(extreme, START, known)


@pytest.mark.parametrize("pattern", ["groups", "random"])
@pytest.mark.parametrize("rounds", [0, 1, 3])
def test_an_early_stop_is_never_too_narrow(pattern, rounds):
    answers = iter([False] * rounds + [True])
    least, greatest = extremes(OBJECTIVE, START, KNOWN[pattern], on_progress=lambda share: next(answers))
    low, high = by_cvxpy(KNOWN[pattern])
    assert least.bound - 1e-6 <= low <= least.attained + 1e-6
    assert greatest.attained - 1e-6 <= high <= greatest.bound + 1e-6
    check_valid(least, START, KNOWN[pattern])


def test_the_method_for_large_patterns_rises_to_the_minimum():
    known = KNOWN["random"]
    lower, upper = np.where(known, START, START - 0.2), np.where(known, START, np.inf)
    bounds = [bound for bound, _ in split_by_cells(OBJECTIVE, START, lower, upper, 500)]
    expected = by_cvxpy(known, lower)[0]
    assert expected * (1 - 1e-3) <= max(bounds) <= expected + 1e-6


@pytest.mark.parametrize("pattern", ["desks", "groups", "random"])
def test_a_duplicated_asset_changes_nothing(pattern):
    twice = np.ix_(*[[0, *range(N)]] * 2)
    weights = np.array([1.0, WEIGHTS[0] - 1, *WEIGHTS[1:]])
    found = extremes(np.outer(weights, weights), START[twice], KNOWN[pattern][twice])
    for extreme, expected in zip(found, by_cvxpy(KNOWN[pattern]), strict=True):
        assert [extreme.bound, extreme.attained] == pytest.approx([expected] * 2, rel=1e-3, abs=1e-5)
        check_valid(extreme, START[twice], KNOWN[pattern][twice])
