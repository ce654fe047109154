"""The fill and its uncertainty on the patterns that analysts have."""

import re

import numpy as np
import pandas as pd
import pytest

import cpce_core as cpce
from cpce_core.data.patterns import PATTERNS, hidden_cells
from tests.markets import asset_classes, factor_correlation, labelled


def hide(truth, pattern, seed=0):
    if pattern == "random":
        return cpce.random_mask(labelled(truth), 0.3, seed).to_numpy()
    return hidden_cells(truth, pattern, np.random.default_rng(seed))


@pytest.fixture(scope="module")
def trials():
    found = {pattern: [] for pattern in PATTERNS}
    for seed in range(3):
        truth = asset_classes(24, seed)
        for pattern, results in found.items():
            results.append(cpce.complete(labelled(truth), mask=hide(truth, pattern, seed)))
    return found


def over_the_standard(results):
    cells = pd.concat([result.filled for result in results])
    ours, standard = (
        (cells[name] - cells["truth"]).abs().mean() for name in ("correlation", "max_determinant")
    )
    return ours / standard


def test_real_gaps_are_filled_better_than_by_maximum_determinant(trials):
    ratios = [over_the_standard(results) for results in trials.values()]
    assert np.exp(np.log(ratios).mean()) < 0.8
    assert max(ratios) < 1.15


def test_the_stated_uncertainty_holds(trials):
    results = [result for results in trials.values() for result in results]
    coverage = np.mean([r.filled["truth"].between(r.filled["low"], r.filled["high"]).mean() for r in results])
    true, expected = (
        np.mean([r.summary[name] for r in results]) for name in ("masked_error", "expected_error")
    )
    assert 0.85 < coverage < 0.99
    assert 0.6 < true / expected < 1.3


def test_the_interval_and_the_truth_lie_in_the_possible_range(trials):
    cells = pd.concat([results[0].filled for results in trials.values()]).dropna(subset="possible_low")
    for name in ("low", "high", "truth"):
        assert cells[name].between(cells["possible_low"] - 1e-9, cells["possible_high"] + 1e-9).all()
    assert len(cells) > 400


def test_the_standards_value_stands_beside_each_fill(trials):
    result = trials["groups"][0]
    standard = cpce.complete(result.data, "max-determinant", mask=result.mask)
    assert result.filled["max_determinant"].to_numpy() == pytest.approx(
        standard.filled["correlation"], abs=1e-8
    )


def test_the_notes_say_how_much_of_the_fill_is_classical(trials):
    result = trials["groups"][0]
    (note,) = [note for note in result.notes if note.code == "classical_mix"]
    assert sum(map(int, re.findall(r"(\d+)%", note))) == pytest.approx(100, abs=3)


@pytest.mark.parametrize("estimator", "EC")
@pytest.mark.parametrize("pattern", ["random", "classes", "peers"])
def test_quoting_assets_the_other_way_only_flips_their_signs(estimator, pattern):
    truth, signs = asset_classes(14), np.random.default_rng(3).choice([-1.0, 1.0], 14)
    flips, mask = np.outer(signs, signs), hide(truth, pattern)
    before, after = (cpce.complete(labelled(m), estimator, mask=mask) for m in (truth, truth * flips))
    assert after.correlation.to_numpy() == pytest.approx(before.correlation.to_numpy() * flips, abs=1e-8)
    assert after.summary["expected_error"] == pytest.approx(before.summary["expected_error"])


def test_an_asset_known_only_through_zeros_is_filled_with_zeros():
    matrix = factor_correlation(9)
    matrix[0, 1:] = matrix[1:, 0] = [0, 0, *[np.nan] * 6]
    assert cpce.complete(labelled(matrix)).filled["correlation"].to_numpy() == pytest.approx(0, abs=1e-9)


def test_a_rounded_and_slightly_invalid_matrix_is_tuned_like_the_exact_one():
    loadings = np.random.default_rng(0).standard_normal((30, 12)) * 0.7 ** np.arange(12) + 1.5 * np.eye(1, 12)
    covariance = loadings @ loadings.T + 0.005 * np.eye(30)
    truth = covariance / np.sqrt(np.outer(np.diag(covariance), np.diag(covariance)))
    assert np.linalg.eigvalsh(truth.round(2))[0] < 0
    exact, rounded = (
        cpce.complete(labelled(m), mask=hide(truth, "newcomer")).summary for m in (truth, truth.round(2))
    )
    assert rounded["rank"] >= 8
    assert rounded["masked_error"] < 1.15 * exact["masked_error"]
    assert rounded["expected_error"] == pytest.approx(exact["expected_error"], rel=0.25)


def test_stopping_late_keeps_the_tuned_fit_and_its_intervals():
    truth = np.corrcoef(
        np.random.default_rng(0).multivariate_normal(np.zeros(20), factor_correlation(20), 40).T
    )
    options = {"mask": hide(truth, "random"), "rank": 32}
    result = cpce.complete(
        labelled(truth), on_step=lambda s: s.phase == "training" and s.iteration >= 30, **options
    )
    assert (result.summary["stopped"], result.summary["iterations"]) == (True, 30)
    assert result.summary["held_out_error"] is not None
    assert result.filled["low"].notna().all()


def test_the_anchored_fill_mixes_only_the_circuit_and_the_standard():
    truth = asset_classes(16)
    result = cpce.complete(labelled(truth), mask=hide(truth, "desks"), fill="anchored")
    (note,) = [note for note in result.notes if note.code == "classical_mix"]
    assert note.endswith(f"The rest is classical: {result.summary['lean']:.0%} maximum determinant.")


def test_a_disputed_fill_is_warned_of(real_data):
    result = cpce.complete(cpce.load(real_data / "matrices/partial/georgescu2018_10x10_partial.csv"))
    cells = result.filled
    inside = cells["max_determinant"].between(cells["low"], cells["high"]).all()
    assert inside or "methods_disagree" in {note.code for note in result.warnings}
