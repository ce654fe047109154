import math

import numpy as np
import pandas as pd
import pytest

import cpce_core as cpce
from cpce_core.arrays import to_correlation
from cpce_core.data.editing import Edits, empty_matrix, read_number
from cpce_core.data.ordering import cluster_order


@pytest.fixture(scope="module")
def stocks():
    return cpce.load_sample(assets="AAPL,XOM,JPM,MSFT,CVX,BAC")


def correlation(data):
    return pd.DataFrame(to_correlation(data.matrix.to_numpy()), data.matrix.index, data.matrix.columns)


def test_typed_and_cleared_pairs_are_symmetric_and_noted(stocks):
    edits = Edits().with_correlations({("XOM", "AAPL"): 0.9, ("JPM", "CVX"): math.nan})
    edited = edits.with_correlations({("AAPL", "XOM"): -0.2}).apply(stocks)
    assert correlation(edited).AAPL.XOM == correlation(edited).XOM.AAPL == pytest.approx(-0.2)
    assert (edited.matrix != stocks.matrix).to_numpy().sum() == 4
    assert edited.notes[-2:] == ["Typed by hand, 1 pair: AAPL / XOM.", "Cleared by hand, 1 pair: CVX / JPM."]


def test_a_new_volatility_keeps_the_correlations(stocks):
    edited = Edits().with_volatility("JPM", 0.5).apply(stocks)
    assert edited.matrix.JPM.JPM == 0.25
    pd.testing.assert_frame_equal(correlation(edited), correlation(stocks))


def test_an_added_asset_joins_a_subset_and_can_be_completed(stocks):
    edits = Edits(kept=("MSFT", "AAPL")).with_asset(stocks, " Fund ", 0.01, {"AAPL": 0.7})
    edited = edits.apply(stocks)
    assert list(edited.matrix.index) == ["AAPL", "MSFT", "Fund"]
    assert edited.returns is None
    assert pytest.approx(0.7) == cpce.complete(edited).correlation.Fund.AAPL


def test_a_subset_keeps_its_returns_and_ignores_edits_to_the_rest(stocks):
    edited = Edits(kept=("AAPL", "JPM")).with_correlations({("AAPL", "XOM"): 0.0}).apply(stocks)
    assert list(edited.returns) == list(edited.overlap) == ["AAPL", "JPM"]
    pd.testing.assert_frame_equal(edited.matrix, stocks.matrix.loc[["AAPL", "JPM"], ["AAPL", "JPM"]])


def test_a_volatility_turns_correlations_into_covariances_and_names_the_assets_without_one():
    edited = Edits().with_volatility("A", 0.2).apply(empty_matrix(["A", " B", ""]))
    assert edited.kind == "covariance"
    assert "No volatility was given for B" in edited.notes[-1]


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda data: Edits().with_correlations({("AAPL", "XOM"): 1.01}), "AAPL / XOM cannot be 1.01"),
        (lambda data: Edits().with_correlations({("XOM", "XOM"): 0.5}), "always 1"),
        (lambda data: Edits().with_volatility("XOM", 1e200), "volatility of XOM"),
        (lambda data: Edits().with_asset(data, "XOM", 0.1, {}), "already an asset called XOM"),
        (lambda data: Edits().with_asset(data, " ", 0.1, {}), "a name"),
        (lambda data: Edits().with_asset(data, "New", 0.1, {"TSLA": 0.1}), "no asset called TSLA"),
        (lambda data: empty_matrix(["A"]), "two or more"),
        (lambda data: empty_matrix(["A", "B", "A"]), "A repeats"),
        (lambda data: read_number("inf"), "not a number"),
        (lambda data: read_number("0.3.5"), "not a number"),
    ],
)
def test_bad_edits_are_named(stocks, change, message):
    with pytest.raises(cpce.InputError, match=message):
        change(stocks)


@pytest.mark.parametrize("text", ["-0.35", " -.35 ", "−0,35", "-35%", "-35 %", "-3.5e-1"])
def test_spellings_of_a_typed_number(text):
    assert read_number(text) == pytest.approx(-0.35)


def test_cluster_order_puts_each_sector_together_despite_gaps(stocks):
    order = cluster_order(Edits().with_correlations({("AAPL", "BAC"): math.nan}).apply(stocks).matrix)
    for first, second in (("AAPL", "MSFT"), ("XOM", "CVX"), ("JPM", "BAC")):
        assert np.abs(order.index(first) - order.index(second)) == 1
    assert cluster_order(empty_matrix(["C", "A", "B"]).matrix) == ["C", "A", "B"]
