"""Changing blocks of the matrix: typing, pasting, stressing and bounding."""

import numpy as np
import pytest
from playwright.sync_api import expect

import cpce_core as cpce
from tests.markets import asset_classes, labelled


def apply_to_block(session, first, last, action, value):
    session.drag(first, last)
    session.switch("block_action", action)
    session.page.get_by_role("textbox", name=action).fill(value)
    session.button("Apply").click()
    expect(session.page.get_by_role("dialog")).to_have_count(0)
    session.settle()


def test_typing_over_a_block_fills_it_and_a_paste_lands_at_the_selection(visit, partial_matrix, tmp_path):
    session = visit()
    session.context.grant_permissions(["clipboard-read", "clipboard-write"])
    session.upload(partial_matrix, 5)
    session.switch("tool", "Type")
    session.drag((0, 0), (2, 2))
    session.page.keyboard.type("0.4")
    session.page.keyboard.press("Enter")
    session.gestures_received()
    session.page.evaluate("text => navigator.clipboard.writeText(text)", "0.3\t0.2\n0.1\t\n")
    session.click_cell(3, 1)
    session.page.keyboard.press("Control+V")
    expect(session.figure("Unknown")).to_have_text("2")
    session.complete()
    result = cpce.reopen(session.download(tmp_path / "typed.xlsx")).result
    assert result.correlation.to_numpy()[[0, 0, 1, 3, 3, 4], [1, 2, 2, 1, 2, 1]] == pytest.approx(
        [0.4, 0.4, 0.4, 0.3, 0.2, 0.1]
    )
    assert np.diag(result.covariance) == pytest.approx([0.04, 0.0025, 0.01, 0.0225, 0.0256])
    assert len(result.data.edits) == 6


def test_a_published_matrix_is_stressed_bounded_and_usable(visit, tmp_path):
    labelled(asset_classes(12).round(2)).to_csv(tmp_path / "published.csv")
    session = visit()
    session.upload(tmp_path / "published.csv", 12)
    session.switch("tool", "Stress")
    apply_to_block(session, (0, 0), (5, 5), "Set to", "0.9")
    session.sees("Most to blame")
    apply_to_block(session, (10, 11), (10, 11), "At least", "0.5")
    session.complete()
    correlation = cpce.reopen(session.download(tmp_path / "stressed.xlsx")).result.correlation.to_numpy()
    assert correlation[:6, :6] == pytest.approx(0.9 + 0.1 * np.eye(6))
    assert correlation[10, 11] >= 0.5
    assert np.linalg.eigvalsh(correlation)[0] >= 1e-4
