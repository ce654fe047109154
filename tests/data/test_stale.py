"""Values that are not data, and the honest series that resemble them."""

import numpy as np
import pytest

import cpce_core as cpce
from cpce_core.data import as_dataset
from tests.markets import factor_returns


@pytest.fixture
def prices():
    return 100 * (1 + factor_returns(3, 520)).cumprod()


@pytest.mark.parametrize("kind", ["prices", "returns"])
@pytest.mark.parametrize(
    "blank",
    [slice(300, None), slice(None, 200), slice(200, 260)],
    ids=["delisted", "not launched", "suspended"],
)
def test_flat_stretch_reads_as_if_it_were_blank(blank, kind, prices, same):
    prices.iloc[blank, 1] = np.nan
    flat = prices.ffill().bfill()
    source = flat if kind == "prices" else flat.pct_change().iloc[1:]
    data = as_dataset(source)
    same(data.returns, prices.pct_change().iloc[1:])
    assert [(note.code, note.choices) for note in data.warnings] == [("stale_values", ("keep",))]
    assert "A1" in set(data.flags["asset"])
    kept = as_dataset(source, stale="keep")
    same(kept.matrix, flat.pct_change().cov())
    assert not kept.warnings


@pytest.mark.parametrize("kind", ["prices", "returns"])
def test_monthly_prices_filled_forward_are_monthly(kind, prices):
    prices = prices.loc[:"2021-11"]
    ends = prices.groupby(prices.index.to_period("M")).tail(1)
    filled = prices.assign(A2=ends["A2"]).ffill()
    data = as_dataset(filled if kind == "prices" else filled.pct_change().iloc[1:])
    assert [note.code for note in data.warnings] == ["filled_forward"]
    np.testing.assert_allclose(data.returns["A2"].dropna(), ends["A2"].pct_change().iloc[1:])
    assert data.matrix.loc["A0", "A0"] * 12 == pytest.approx(prices["A0"].pct_change().var() * 252)


@pytest.mark.parametrize("seed", range(5))
def test_pegs_cash_and_thin_trading_are_data(seed, prices, same):
    rng, days = np.random.default_rng(seed), len(prices)
    prices["Thin"] = prices["A0"].where(rng.random(days) < 0.25).ffill().bfill()
    prices["Penny"] = (prices["A1"] / 600).round(2)
    prices["Peg"] = 3.75 + np.where(np.arange(days) < 200, rng.normal(0, 2e-4, days).round(4), 0)
    prices["Cash"] = 100 * np.cumprod(1 + np.maximum(np.linspace(2e-4, -1e-4, days), 0))
    prices["Set price"] = np.repeat(rng.uniform(50, 60, 8), [30, 100, 15, 75, 100, 60, 40, 100])
    data = as_dataset(prices)
    same(data.returns, prices.pct_change().iloc[1:])
    assert not data.warnings


def test_walk_forward_names_what_is_stale_in_a_window(prices):
    prices.iloc[200:260, 1] = prices.iloc[199, 1]
    test = cpce.walk_forward(as_dataset(prices, stale="keep"), window=130, horizon=130)
    (note,) = [note for note in test.notes if note.level == "warning"]
    assert note.code == "stale_in_window"
    assert "A1 (1 window, the first ending 2020-12-30)" in note
