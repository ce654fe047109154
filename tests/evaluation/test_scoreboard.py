import numpy as np
import pytest
from sklearn.covariance import LedoitWolf

import cpce_core as cpce
from cpce_core.evaluation import versus_ledoit_wolf
from tests.markets import factor_covariance, factor_returns, labelled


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
