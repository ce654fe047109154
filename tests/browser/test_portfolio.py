"""From a partial matrix and pasted weights to the picture, the workbook and the cell to find out."""

import numpy as np
import pandas as pd
import pytest
from playwright.sync_api import expect

import cpce_core as cpce


def test_pasted_weights_to_picture_and_workbook(visit, partial_matrix, tmp_path):
    session = visit()
    session.upload(partial_matrix, 5)
    session.go("Portfolio")
    session.button("Complete").click()
    session.sees("has a 90% interval of")

    box = session.page.get_by_role("textbox", name="Type or paste your own")
    box.fill("Equities\t60%\nBonds\t30%\nGolf\t10%")
    box.blur()
    session.sees("Did you mean 'Gold'?")
    box.fill("Equities\t60%\nBonds\t30%\nGold\t40%\nProperty\t-30%")
    box.blur()
    session.sees("so counted as zero")
    session.settle()
    picture = session.part("risk_range")
    for row in ("This result", "90% interval", "Hard bounds", "Maximum determinant"):
        expect(picture.get_by_text(row, exact=True)).to_be_in_viewport()
    session.page.screenshot(path=tmp_path / "portfolio.png")

    saved = cpce.reopen(session.download(tmp_path / "out.xlsx"))
    risk, weights = saved.portfolio, np.array([0.6, 0.3, 0, -0.3, 0.4])
    assert risk.weights.tolist() == pytest.approx(weights)
    assert risk.volatility == pytest.approx(np.sqrt(weights @ saved.result.covariance @ weights))
    for figure in risk.figures.values():
        expect(picture).to_contain_text(risk.text(figure))
    worst = pd.read_csv(session.download(tmp_path / "worst.csv", "Worst-case matrix"), index_col=0)
    assert np.sqrt(weights @ worst @ weights) == pytest.approx(risk.maximum, rel=1e-3)

    session.part("driver_0").locator("button:visible").click()
    expect(session.part("menu").locator("strong")).to_have_text("Workbench")
    cell = session.page.get_by_label("Value of the cell")
    expect(cell).to_be_focused()
    cell.fill("0.25")
    cell.press("Enter")
    session.gestures_received()
    session.complete()
    typed = cpce.reopen(session.download(tmp_path / "typed.xlsx")).result
    assert typed.correlation.loc[tuple(risk.drivers.loc[0, ["row", "column"]])] == pytest.approx(0.25)
