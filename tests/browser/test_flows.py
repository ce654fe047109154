"""The main jobs, from the first screen to a file on disk."""

import re

import numpy as np
import pandas as pd
import pytest
from playwright.sync_api import expect

import cpce_core as cpce
from cpce_core.export import reopen
from tests.browser.driver import serve


def sheet(path, name):
    return pd.read_excel(path, name, index_col=0, engine="calamine")


def test_two_clicks_give_a_valid_workbook_that_keeps_the_known_cells(visit, tmp_path):
    session = visit()
    for part in (session.button("Complete"), session.page.locator(".cells")):
        expect(part).to_be_in_viewport(ratio=1)
    session.complete()
    for part in (session.button("Download Excel"), session.part("result").locator(".hm image").first):
        expect(part).to_be_in_viewport(ratio=0.99)
    path = session.download(tmp_path / "out.xlsx")

    covariance, known = sheet(path, "Covariance"), sheet(path, "Input").notna().to_numpy()
    sample = cpce.load_sample().matrix
    assert list(covariance.index) == list(sample.index)
    assert (~known).sum() == 2 * 57
    assert np.linalg.eigvalsh(covariance)[0] > 0
    np.testing.assert_allclose(covariance.to_numpy()[known], sample.to_numpy()[known], rtol=1e-8)


def test_click_cells_fit_stop_and_download(visit, tmp_path):
    session = visit()
    session.button("Clear").click()
    expect(session.figure("Masked")).to_have_text("0")
    session.settle()
    for cell in [(0, 1), (5, 2), (7, 19), (3, 4), (4, 3), (6, 6)]:
        session.click_cell(*cell)
    session.drag((10, 0), (11, 1))
    session.gestures_received()
    expect(session.figure("Masked")).to_have_text("7")

    session.page.get_by_text("Advanced", exact=True).click()
    session.choose("ansatz", "Brickwork")
    session.sees("Simulating 20 qubits is slow")
    session.button("Complete").click()
    assert np.isfinite(session.curve("live")).all()
    session.go("Data")
    session.sees("Training the circuit")
    session.go("Workbench")
    session.button("Stop").click()
    session.sees("Stopped early")

    result = reopen(session.download(tmp_path / "out.xlsx")).result
    masked = np.argwhere(np.triu(result.mask)).tolist()
    assert masked == [[0, 1], [0, 10], [0, 11], [1, 10], [1, 11], [2, 5], [7, 19]]
    assert result.summary["stopped"]
    assert result.summary["ansatz"] == "brickwork"
    assert np.linalg.eigvalsh(result.covariance)[0] > 0


def test_tickers_to_comparison(visit, tmp_path):
    session = visit()
    session.switch("source", "Tickers")
    session.page.get_by_role("textbox", name="Tickers").fill("msft, aapl nope\njpm xom KO")
    session.button("Fetch prices").click()
    session.sees("Left out NOPE: Yahoo does not know this ticker")
    expect(session.figure("Assets")).to_have_text("5")
    expect(session.page).to_have_url(re.compile("tickers=MSFT%2CAAPL%2CNOPE"))

    session.go("Compare")
    session.button("Run the comparison").click()
    session.sees("hidden pairs in 5 draws")
    session.sees("Difference from Ledoit-Wolf")
    session.page.get_by_role("tab", name="Walk-forward test").click()
    session.button("Run the test").click()
    session.sees("gave the calmest minimum-variance portfolio")

    session.go("Workbench")
    session.complete()
    session.sees("Smoothed the correlations by")
    saved = reopen(session.download(tmp_path / "out.xlsx"))
    np.testing.assert_array_equal(sheet(tmp_path / "out.xlsx", "Covariance"), saved.result.circuit_covariance)
    session.main.get_by_role("radio", name="Input", exact=True).click()
    session.sees("Nothing had to be filled or moved")
    session.settle()
    given = sheet(session.download(tmp_path / "given.xlsx"), "Covariance")
    np.testing.assert_array_equal(given, saved.result.covariance)
    assert list(saved.result.covariance.index) == ["MSFT", "AAPL", "JPM", "XOM", "KO"]
    assert saved.comparison.table.loc[["Ledoit-Wolf", "E-Estimator"], "hidden_error"].notna().all()
    assert saved.walk_forward.table["realised_volatility"].notna().all()

    session.page.reload()
    session.sees("MSFT, AAPL, JPM")


def test_upload_edit_complete_export_and_reopen(visit, partial_matrix, tmp_path):
    session = visit()
    session.upload(partial_matrix, 5)
    expect(session.figure("Unknown")).to_have_text("4")
    session.switch("tool", "Type")
    session.type(0, 4, "-0.15")
    session.type(2, 1, "")
    session.type(3, 3, "30%")
    session.type(1, 3, "1.5")
    expect(session.page.get_by_text("Bonds / Property cannot be 1.5")).to_be_visible()
    session.switch("tool", "Lock")
    session.click_cell(0, 1)
    session.switch("tool", "Mask")
    session.click_cell(4, 3)
    session.gestures_received()
    session.choose("estimator", "C-Estimator")
    expect(session.figure("Qubits")).not_to_have_text("9")
    session.complete()
    path = session.download(tmp_path / "first.xlsx")

    result = reopen(path).result
    assert result.correlation.loc["Equities", "Gold"] == pytest.approx(-0.15)
    assert result.covariance.loc["Property", "Property"] == pytest.approx(0.09)
    assert result.correlation.loc["Property", "Equities"] == pytest.approx(0.5)
    assert not result.known.loc["Bonds", "Credit"]
    assert not result.known.loc["Bonds", "Property"]
    assert result.locked.loc["Bonds", "Equities"]
    assert result.mask.loc["Gold", "Property"]

    later = visit()
    later.upload(path, 5)
    later.finished()
    expect(later.figure("Masked")).to_have_text("1")
    expect(later.part("estimator").get_by_role("combobox")).to_have_value("C-Estimator")
    again = reopen(later.download(tmp_path / "second.xlsx")).result
    pd.testing.assert_frame_equal(again.covariance, result.covariance, check_exact=True)


def test_a_matrix_can_be_typed_from_the_keyboard_alone(visit, tmp_path):
    session = visit()
    session.switch("source", "Empty")
    session.page.get_by_role("textbox", name="Assets").fill("A, B, C")
    session.button("Start an empty matrix").click()
    session.sees("Type in the correlations")
    expect(session.page.locator(".cells[data-tool=type]")).to_have_attribute("data-assets", "3")
    session.page.locator(".cells").focus()
    session.page.keyboard.press("ArrowRight")
    for key in ("0", ".", "6", "Tab", "5", "0", "%", "Enter"):
        session.page.keyboard.press(key)
    expect(session.figure("Unknown")).to_have_text("1")
    session.complete()
    session.button("CSV").click()
    session.page.get_by_test_id("stPopoverBody").wait_for()
    with session.page.expect_download() as started:
        session.page.get_by_test_id("stPopoverBody").get_by_text("Correlation", exact=True).click()
    correlation = pd.read_csv(started.value.path(), index_col=0)
    assert correlation.loc["A"].tolist() == pytest.approx([1, 0.6, 0.5])
    assert 0 < correlation.loc["B", "C"] < 1


def test_work_survives_page_changes(visit):
    session = visit()
    session.click_cell(0, 2)
    session.gestures_received()
    session.choose("regularization", "Full range")
    session.switch("tool", "Lock")
    session.complete()
    before = [session.figure(label).inner_text() for label in ("Masked", "Masked error")]
    for name in ("Data", "Compare", "Circuit", "Experiments", "Workbench"):
        session.go(name)
    # Any interaction sends every widget's value, so one that had been reset would now show.
    session.switch("result_view", "Error")
    session.sees("Result minus data")
    assert [session.figure(label).inner_text() for label in ("Masked", "Masked error")] == before
    expect(session.part("stale")).to_have_count(0)
    expect(session.part("regularization").get_by_role("combobox")).to_have_value("Full range")
    expect(session.page.locator(".cells")).to_have_attribute("data-tool", "lock")
    session.switch("tool", "Mask")
    session.click_cell(0, 3)
    session.sees("Stale: mask changed")


@pytest.mark.parametrize(
    ("path", "name", "text"),
    [
        ("", "Workbench", "to fill the 57 missing pairs"),
        ("Data", "Data", "Overlap"),
        ("Compare", "Compare", "Run the comparison"),
        ("Circuit", "Circuit", "The c matrix against its bound"),
        ("Experiments", "Experiments", "Run the experiment"),
    ],
)
def test_deep_link_on_a_fresh_server(browser, visit, tmp_path, path, name, text):
    with serve(tmp_path / "log") as url:
        session = visit(path, url)
        session.sees(text)
        expect(session.page).to_have_title(f"{name} · cPCE Studio")
        expect(session.page.get_by_test_id("stSidebarNav")).to_have_count(0)
        session.go("Workbench")
        expect(session.button("Complete")).to_be_enabled()
        session.page.close()
    assert "Traceback" not in (tmp_path / "log").read_text()
