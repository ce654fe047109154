import numpy as np
import pytest
from sklearn.covariance import LedoitWolf

import cpce_core as cpce
from cpce_core.classical.soft_impute import soft_impute
from cpce_core.data.patterns import hidden_cells
from cpce_core.evaluation import versus_ledoit_wolf
from cpce_core.evaluation.verdict import verdict
from tests.markets import (
    asset_classes,
    factor_correlation,
    factor_covariance,
    factor_returns,
    labelled,
    with_gaps,
)


@pytest.fixture(scope="module")
def result():
    returns = factor_returns(8, 300)
    return cpce.complete(returns, mask=cpce.random_mask(returns.cov(), 0.3), annualize=True)


def test_every_method_is_scored_on_the_results_mask(result):
    comparison = cpce.compare(result.data, result=result)
    table = comparison.table
    assert len(table) == 13
    bounded, full_range = table.loc[["E, as published", "E, as published, c full range"], "known_error"]
    assert full_range < bounded / 3
    assert table["hidden_error"].notna().all()
    assert set(table.index[table["saw_hidden"]]) == {"Ledoit-Wolf", "OAS", "Denoising (skfolio)"}
    assert table.loc["Your result", "hidden_error"] == pytest.approx(result.summary["masked_error"])
    assert comparison.verdict.startswith("A draw: 8 hidden pairs")
    assert comparison.spectra().sum().to_numpy() == pytest.approx(8)


def test_the_verdict_names_a_rival_that_wins():
    chain = labelled(0.8 ** np.abs(np.subtract.outer(range(7), range(7))))
    assert cpce.compare(chain, mask=[("A0", "A4"), ("A2", "A6")]).verdict.startswith(
        "“Maximum determinant” won"
    )


def test_a_bare_matrix_gets_a_mask_and_a_reason_for_no_ledoit_wolf():
    comparison = cpce.compare(factor_covariance(5), draws=1)
    assert "computed from returns" in comparison.table.loc["Ledoit-Wolf", "note"]
    assert "3 known pairs were hidden" in comparison.notes[0]


def test_a_result_on_another_mask_is_left_out(result):
    comparison = cpce.compare(
        result.data, mask=[("A0", "A1")], result=result, on_progress=lambda done, *_: done == 2
    )
    assert comparison.stopped
    assert set(comparison.table.index) == {"Mean fill", "Maximum determinant"}


def test_reference_is_scikit_learns_in_the_results_units(result):
    reference = versus_ledoit_wolf(result)
    assert reference.covariance.to_numpy() == pytest.approx(
        252 * LedoitWolf().fit(result.data.returns).covariance_
    )
    assert "saw the returns behind the masked cells" in reference.note


def quick(data, **options):
    """Stops before the circuits, which come last."""
    return cpce.compare(data, on_progress=lambda done, total, label: label == "E-Estimator", **options)


def test_cells_are_hidden_in_the_shape_of_the_users_own_gaps():
    truth = asset_classes(30)
    comparison = quick(labelled(truth).mask(hidden_cells(truth, "newcomer", np.random.default_rng(0))))
    hidden = np.sort(comparison.mask.sum().to_numpy())
    assert comparison.draws == 5
    assert list(hidden[-3:]) == [2, 23, 23]
    assert comparison.table["mean_error"].dropna().is_monotonic_increasing


def test_a_chosen_pattern_is_drawn_several_times_and_a_clear_winner_is_named():
    comparison = quick(labelled(asset_classes(24)), pattern="peers", draws=4)
    table = comparison.table
    assert table.loc["Soft-impute", "mean_error"] != table.loc["Soft-impute", "hidden_error"]
    assert table.loc["Mean fill", "mean_error"] > 2 * table.loc["Maximum determinant", "mean_error"]
    assert "in 4 draws" in comparison.verdict


@pytest.mark.parametrize(
    ("rival", "pairs", "start"),
    [(0.2, 40, "“Ours” won"), (0.2, 8, "A draw"), (0.101, 40, "A draw")],
    ids=["clear", "too few cells", "too close"],
)
def test_a_draw_is_called_a_draw(rival, pairs, start):
    noise = np.random.default_rng(0).uniform(0.9, 1.1, (2, pairs))
    errors = {"Ours": [0.1 * noise[0]], "Maximum determinant": [rival * noise[1]]}
    assert verdict(errors, pairs).startswith(start)


def test_soft_impute_recovers_a_matrix_of_low_rank():
    truth = factor_correlation(30)
    assert np.abs(soft_impute(with_gaps(truth, 0.3))[-1] - truth).max() < 0.02


@pytest.mark.parametrize("options", [{"pattern": "stripes"}, {"draws": 0}, {"pattern": "desks"}], ids=str)
def test_a_pattern_that_cannot_be_drawn_is_refused(options):
    with pytest.raises(cpce.InputError) as caught:
        cpce.compare(factor_covariance(4), **options)
    assert caught.value.option in options
