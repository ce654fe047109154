"""Young assets: their volatilities, their twins, their intervals, and those too young to keep."""

import numpy as np
import pandas as pd
import pytest

import cpce_core as cpce
from cpce_core.arrays import to_correlation
from cpce_core.data import as_dataset
from tests.markets import factor_correlation, factor_returns


def codes(data):
    return [note.code for note in data.warnings]


def correlation(data):
    return pd.DataFrame(to_correlation(data.matrix.to_numpy()), data.matrix.index, data.matrix.columns)


@pytest.mark.parametrize("lifetime", [slice(0, 80), slice(420, 500)], ids=["crisis", "calm"])
@pytest.mark.parametrize("beta", [1, -2])
def test_clone_gets_its_beta_whenever_it_lived(lifetime, beta):
    returns = factor_returns(4, 500)
    returns.iloc[:150] *= 3
    returns["Clone"] = (beta * returns["A0"] + np.random.default_rng(1).normal(0, 2e-4, 500)).iloc[lifetime]
    matrix, own = as_dataset(returns).matrix, as_dataset(returns, volatility="own").matrix
    assert matrix.loc["Clone", "A0"] / matrix.loc["A0", "A0"] == pytest.approx(beta, rel=0.01)
    np.testing.assert_allclose(matrix.iloc[:4, :4], returns.iloc[:, :4].cov(), rtol=1e-10)
    np.testing.assert_allclose(np.diag(own), returns.var())


def test_share_classes_stay_twins_among_many_funds():
    returns = factor_returns(150, 100)
    noise = np.random.default_rng(1).normal(0, 2e-5, (100, 2))
    returns["Class B"] = (returns["A0"] + noise[:, 0]).iloc[-23:]
    returns["A1"] = returns["A1"].iloc[-40:]
    returns["Class of a young fund"] = (returns["A1"] + noise[:, 1]).iloc[-23:]
    found = correlation(as_dataset(returns))
    assert min(found.loc["A0", "Class B"], found.loc["A1", "Class of a young fund"]) > 0.999
    assert "far_from_shared_dates" in codes(as_dataset(returns, volatility="own"))


def test_pairs_that_contradict_each_other_are_named():
    returns = factor_returns(3, 120)
    common = np.random.default_rng(5).normal(0, 0.08, 120)
    returns = returns.add(common, axis=0) / 4
    returns.iloc[80:, 2] *= -1
    returns.iloc[:40, 2] = returns.iloc[40:80, 0] = returns.iloc[80:, 1] = np.nan
    data = as_dataset(returns)
    assert np.linalg.eigvalsh(data.matrix)[0] > 0
    assert codes(data) == ["far_from_shared_dates"]


def test_too_young_an_asset_is_left_out_and_can_be_kept():
    returns = factor_returns(4, 60)
    returns.iloc[:-12, 3] = np.nan
    data = as_dataset(returns)
    (note,) = data.warnings
    assert (note.code, note.option, note.choices) == ("asset_left_out", "min_overlap", (12,))
    np.testing.assert_allclose(cpce.complete(data).covariance, returns.iloc[:, :3].cov())
    assert as_dataset(returns, min_overlap=12).matrix.notna().to_numpy().sum() == 16


@pytest.mark.parametrize(
    "source", [factor_returns(4, 60), factor_returns(4, 60).cov()], ids=["returns", "matrix"]
)
def test_assets_can_be_excluded(source):
    assert list(as_dataset(source, exclude="a1, A3").matrix) == ["A0", "A2"]
    assert list(as_dataset(source, assets="A2, A1, A0", exclude=["A1"]).matrix) == ["A2", "A0"]
    for wrong, message in (("B", "no asset called B"), ("A0, A1, A2, A3", "Every asset")):
        with pytest.raises(cpce.InputError, match=message):
            as_dataset(source, exclude=wrong)


def test_margins_cover_the_complete_correlations():
    covered = []
    for seed in range(6):
        returns = factor_returns(16, 400, seed)
        truth = returns.corr()
        returns.iloc[:-60, :4] = np.nan
        data = as_dataset(returns)
        assert data.margins.notna().sum().tolist() == [15] * 4 + [4] * 12
        covered.append(((correlation(data) - truth).abs() <= data.margins).sum().sum() / 108)
    assert 0.83 < np.mean(covered) < 0.97
    assert as_dataset(factor_returns(4, 100)).margins is None


def test_result_lists_short_overlaps_unless_masked():
    returns = factor_returns(4, 200)
    returns.iloc[:-40, 3] = np.nan
    pairs = cpce.complete(returns, "max-determinant", mask=[("A0", "A3")]).short_overlaps
    assert pairs[["row", "column", "overlap"]].to_numpy().tolist() == [["A1", "A3", 40], ["A2", "A3", 40]]
    truth = factor_correlation(4)[1:3, 3]
    assert ((pairs["low"] < truth) & (truth < pairs["high"])).all()


def test_shrinkage_near_one_is_a_warning():
    returns = factor_returns(3, 200)
    assert not as_dataset(returns, estimate="ledoit-wolf").warnings
    returns.iloc[50, 2] = 3.0
    assert codes(as_dataset(returns, estimate="ledoit-wolf", units="fraction")) == ["heavy_shrinkage"]


def test_workbook_lists_short_overlaps_and_reopens_with_them(tmp_path):
    returns = factor_returns(3, 200)
    returns.iloc[:-40, 2] = np.nan
    result = cpce.complete(returns, "max-determinant")
    result.to_excel(path := tmp_path / "young.xlsx")
    assert pd.read_excel(path, "Short overlaps", engine="openpyxl")["Shared returns"].tolist() == [40, 40]
    pd.testing.assert_frame_equal(cpce.reopen(path).result.short_overlaps, result.short_overlaps)


def test_pair_with_no_overlap_inherits_the_error_of_the_known_ones():
    returns = factor_returns(6, 300)
    returns.iloc[:-30, 0] = returns.iloc[30:, 1] = np.nan
    data = as_dataset(returns)
    ours, exact = (cpce.complete(x, "max-determinant").filled.iloc[0] for x in (data, data.matrix))
    assert ours["high"] - ours["low"] > 1.5 * (exact["high"] - exact["low"])
