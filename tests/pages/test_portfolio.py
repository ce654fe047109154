"""The Portfolio page."""

import pytest

from cpce_core.export import workbook_bytes

MATRIX = ",A,B,C\nA,1,0.6,\nB,0.6,1,0.8\nC,,0.8,1\n"


@pytest.fixture
def page(app):
    app.upload("matrix.csv", MATRIX).go("Portfolio")
    assert "needs the completed matrix" in app.text
    return app.press("Complete")


def test_an_uploaded_benchmark_gives_a_tracking_error(page):
    assert page.space.portfolio.value.weights.tolist() == pytest.approx([1 / 3] * 3)
    page.at.get_by_key("weights_file").upload("w.csv", b"Asset;Weight;Benchmark\nA;1,234;0\nC;0,5;1,734")
    risk = page.run().space.portfolio.value
    assert risk.weights.tolist() == pytest.approx([1.234, 0, -1.234])
    assert "the tracking error of" in page.text
    assert page.traces("risk_range")[2]["x"] == [risk.minimum, risk.maximum]


def test_bad_weights_leave_no_old_figure_on_screen_or_in_the_workbook(page):
    page.set(weights_text="A 1\nZ 2")
    assert "no asset 'Z'" in page.text
    assert "90% interval" not in page.text
    assert page.space.evidence_for(page.space.run)[2] is None


def test_the_weights_reopen(page, open_app):
    risk = page.set(weights_text="A 300\nC 1,400").space.portfolio.value
    content = workbook_bytes(page.space.run.result, *page.space.evidence_for(page.space.run))
    later = open_app().upload("saved.xlsx", content).go("Portfolio")
    assert later.at.get_by_key("weights_text").value == "A\t300\nC\t1400"
    assert risk.verdict in later.text


def test_new_data_takes_the_old_portfolio_and_circuit_away(page):
    assert page.at.get("download_button")
    page.go("Workbench").upload("other.csv", MATRIX.replace("A", "Z")).go("Portfolio")
    assert "needs the completed matrix" in page.text and not page.at.get("download_button")
    assert "not yet trained" in page.go("Circuit").text


def test_the_risk_is_that_of_the_version_chosen_on_the_workbench(small):
    result = small.press("Clear").press("Complete").go("Portfolio").space.run.result
    assert "for the circuit's smoothed matrix" in small.text
    smoothed = result.circuit_covariance.to_numpy().mean() ** 0.5
    assert small.space.portfolio.value.volatility == pytest.approx(smoothed, rel=1e-9)
    small.go("Workbench").set(**{"version Smoothed": "Input"}).go("Portfolio")
    assert "for your input" in small.text
    given = result.covariance.to_numpy().mean() ** 0.5
    assert small.space.portfolio.value.volatility == pytest.approx(given, rel=1e-9) != smoothed
