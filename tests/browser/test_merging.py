import numpy as np
import pytest
from playwright.sync_api import expect

import cpce_core as cpce
from tests.markets import asset_classes, labelled


def test_two_desks_are_merged_completed_and_downloaded(visit, tmp_path):
    truth = labelled(asset_classes(10).round(2))
    second = truth.iloc[3:, 3:].copy()
    second.iloc[0, 1] = second.iloc[1, 0] = truth.iloc[3, 4] + 0.05
    truth.iloc[:6, :6].to_csv(tmp_path / "a.csv")
    second.to_csv(tmp_path / "b.csv")
    session = visit()
    session.switch("source", "File")
    session.page.locator("[class*=st-key-upload_] input").set_input_files(
        [tmp_path / "a.csv", tmp_path / "b.csv"]
    )
    session.sees("The sources disagree on 1 figure")
    session.button("Conflicts: first").click()
    expect(session.figure("Unknown")).to_have_text("12")
    session.button("Volatilities").click()
    session.page.get_by_role("textbox", name="Names and volatilities").fill("\n".join(["20%"] * 10))
    session.button("Use these volatilities").click()
    session.sees("with volatility on the diagonal")
    session.page.keyboard.press("Escape")
    session.complete()
    covariance = cpce.reopen(session.download(tmp_path / "merged.xlsx")).result.covariance.to_numpy()
    assert covariance[:6, :6] == pytest.approx(0.04 * truth.to_numpy()[:6, :6])
    assert np.linalg.eigvalsh(covariance)[0] > 0
