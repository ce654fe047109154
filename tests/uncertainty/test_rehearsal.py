import numpy as np
import pytest
from scipy.sparse.csgraph import connected_components

from cpce_core.classical.survey import Survey
from cpce_core.data.patterns import PATTERNS, hidden_cells
from cpce_core.uncertainty.rehearsal import Shape, evidence, recognise, rehearsals
from tests.markets import asset_classes, with_gaps

TRUTH = asset_classes(48)


def with_pattern(pattern, seed=0):
    return np.where(hidden_cells(TRUTH, pattern, np.random.default_rng(seed)), np.nan, TRUTH)


@pytest.mark.parametrize(
    ("pattern", "unknown"),
    [("desks", 22 * 23), ("classes", 22 * 23), ("newcomer", 4 * 41 + 6), ("peers", 4 * 41 + 6)],
)
def test_a_pattern_hides_the_pairs_that_it_should(pattern, unknown):
    assert np.isnan(with_pattern(pattern)).sum() == 2 * unknown


@pytest.mark.parametrize("pattern", PATTERNS)
def test_each_real_pattern_is_recognised(pattern):
    found = [recognise(Survey.of(with_pattern(pattern, seed))).pattern for seed in range(5)]
    assert found.count(pattern) >= 4


def test_scattered_gaps_are_called_random():
    assert recognise(Survey.of(with_gaps(TRUTH, 0.3))) == Shape("random")


def test_peers_are_rehearsed_as_rows_cut_down_to_their_highest_correlations():
    entries = with_pattern("peers")
    for rehearsal in rehearsals(entries, Shape("peers", 3), np.random.default_rng(0)):
        part = entries[np.ix_(rehearsal.assets, rehearsal.assets)]
        new = (~rehearsal.hidden).sum(axis=1) == 4
        assert new.sum() == 4
        assert not np.isnan(part).any()
        for row, hidden in zip(part[new][:, ~new], rehearsal.hidden[new][:, ~new], strict=True):
            assert row[~hidden].min() >= row[hidden].max()


@pytest.mark.parametrize("share", [0.2, 0.9])
def test_random_rehearsals_hide_known_cells_and_cut_no_last_link(share):
    entries = with_gaps(TRUTH[:25, :25], share)
    drawn = rehearsals(entries, Shape("random"), np.random.default_rng(0))
    assert len(drawn) == 8
    for rehearsal in drawn:
        assert np.array_equal(rehearsal.hidden, rehearsal.hidden.T)
        assert not np.isnan(entries[rehearsal.hidden]).any()
        assert connected_components(~np.isnan(entries) & ~rehearsal.hidden)[0] == 1


def test_rehearsals_that_are_easier_than_the_gap_count_for_little():
    band = np.where(np.abs(np.subtract.outer(range(48), range(48))) > 4, np.nan, TRUTH)
    drawn = rehearsals(band, Shape("random"), np.random.default_rng(0))
    assert sum(rehearsal.hidden.sum() // 2 for rehearsal in drawn) > 100
    assert evidence(Survey.of(band), Shape("random"), drawn) < 5
