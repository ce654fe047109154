"""Clicks and typing, as they change a draft."""

from dataclasses import replace

import numpy as np
import pytest

import cpce_core as cpce
from pages.components.draft import Draft
from pages.components.grid import Gesture
from pages.components.sources import Source
from pages.components.workbench.gestures import perform


@pytest.fixture
def draft():
    return Draft(Source("sample", "stocks"), cpce.load_sample(assets="AAPL,MSFT,JPM,KO"))


def do(draft, action, row, column, text="", covariances=False, scale=1.0):
    return perform(draft, Gesture(action, [row], [column], text), covariances, scale)


def test_masking_is_symmetric_and_unmasking_restores_the_key(draft):
    masked = do(draft, "mask", "AAPL", "KO")
    assert np.argwhere(masked.mask).tolist() == [[0, 3], [3, 0]]
    assert masked.key != draft.key == do(masked, "unmask", "KO", "AAPL").key


def test_a_locked_cell_is_neither_masked_nor_overwritten(draft):
    locked = do(draft, "lock", "AAPL", "KO")
    assert not do(locked, "mask", "AAPL", "KO").mask.any()
    assert all(locked.with_random_mask(90, seed).locked[0, 3] for seed in range(10))
    with pytest.raises(cpce.InputError, match="Unlock it first"):
        do(locked, "type", "KO", "AAPL", "0.1")


def test_typing_into_a_masked_cell_makes_it_known(draft):
    typed = do(do(draft, "mask", "AAPL", "KO"), "type", "AAPL", "KO", "0.1")
    assert typed.counts == {"known": 6, "masked": 0, "unknown": 0}


def test_typed_numbers_are_in_the_units_on_screen(draft):
    typed = do(draft, "type", "KO", "KO", "0.04", covariances=True, scale=252)
    typed = do(typed, "type", "KO", "JPM", "0.01", covariances=True, scale=252)
    typed = do(typed, "type", "AAPL", "AAPL", "30%", scale=252)
    annual = typed.data.matrix * 252
    assert pytest.approx([0.04, 0.01, 0.09]) == [annual.KO.KO, annual.KO.JPM, annual.AAPL.AAPL]


@pytest.mark.parametrize("text", ["", "0", "-0.04"])
def test_a_variance_cannot_be_cleared_or_made_negative(draft, text):
    with pytest.raises(cpce.InputError, match="volatility of KO must be a positive number"):
        do(draft, "type", "KO", "KO", text, covariances=True)


def test_a_subset_does_not_forget_the_other_assets_marks(draft):
    masked = do(draft, "mask", "AAPL", "KO")
    subset = do(masked.with_edits(replace(draft.edits, kept=("MSFT", "JPM", "KO"))), "mask", "JPM", "KO")
    assert subset.counts["masked"] == 1
    assert subset.with_edits(draft.edits).counts["masked"] == 2


def test_a_typed_volatility_follows_a_change_of_frequency(draft):
    typed = do(draft, "type", "KO", "KO", "20%", scale=252)
    monthly = typed.reread(draft.source, cpce.load_sample(frequency="monthly"))
    assert pytest.approx(0.04) == monthly.data.matrix.KO.KO * 12
