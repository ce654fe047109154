import io
import shutil
import subprocess
import zipfile

import numpy as np
import openpyxl
import pandas as pd
import pytest

import cpce_core as cpce
from cpce_core.export import cells, marks, workbook_bytes
from tests.markets import factor_returns


def opened(content):
    return openpyxl.load_workbook(io.BytesIO(content))


def lines(content):
    return dict(opened(content)["Summary"].iter_rows(max_col=2, values_only=True))


def test_it_opens_on_the_summary_and_starts_with_the_covariance(content):
    book = opened(content)
    assert (book.active.title, book.sheetnames[0]) == ("Summary", "Covariance")
    assert [sheet.title for sheet in book if sheet.sheet_view.tabSelected] == ["Summary"]
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        assert {"xl/charts/chart1.xml", "xl/charts/chart2.xml"} <= set(archive.namelist())


def test_the_summary_gives_the_run(result, evidence):
    risk = cpce.portfolio_risk(result, "equal")
    said = lines(workbook_bytes(result, *evidence, portfolio=risk))
    assert said["Dates"] == "2024-01-01 to 2024-05-03, 90 daily returns"
    assert said["Filled"].startswith("2 pairs, of which 2 masked") and "Filled: 2" in said
    assert said["Expected error"].startswith(f"{result.summary['expected_error']:.3f}")
    assert said["Volatility"].startswith(risk.text(risk.volatility))
    assert (said["Effect of the gaps"], said["Comparison"]) == (risk.verdict, evidence[0].verdict)


def test_the_summary_of_a_repair_leads_with_its_warnings(contradictory):
    said = lines(workbook_bytes(contradictory))
    assert "3 known pairs had to move. The matrix is valid but singular" in list(said)[1]
    invalid, repaired, *_ = contradictory.warnings
    assert (said["Warning 1"], said["Repaired in the input"]) == (repaired, invalid)
    assert {"Moved: 3", "Barely moved: 0"} <= set(said)


def test_the_charts_count_every_pair_and_share_all_the_risk(content):
    rows = list(opened(content)["Chart data"].iter_rows(values_only=True))
    assert np.sum([row[1:] for row in rows[1:-8]], axis=0).tolist() == [13, 2]
    assert sum(row[1] for row in rows[-6:]) == pytest.approx(1)


@pytest.mark.parametrize("most_ranges", [2000, 1])
def test_the_colour_scale_leaves_the_marks_visible(result, monkeypatch, most_ranges):
    monkeypatch.setattr(cells, "MOST_SCALE_RANGES", most_ranges)
    sheet = opened(workbook_bytes(result))["Correlation"]
    (scale,) = sheet.conditional_formatting
    assert [colour.rgb[2:] for colour in scale.rules[0].colorScale.color[::2]] == [
        marks.NEGATIVE[1:],
        marks.POSITIVE[1:],
    ]
    grid = list(sheet.iter_rows(min_row=2, min_col=2))
    painted = np.array([[cell.coordinate in scale.sqref for cell in row] for row in grid])
    np.testing.assert_array_equal(painted, result.known | (most_ranges == 1))
    np.testing.assert_array_equal(
        [[bool(cell.border.left.style) for cell in row] for row in grid], ~result.known
    )


def test_settings_have_plain_labels(content):
    rows = {row[:2]: row[3] for row in opened(content)["Settings"].iter_rows(values_only=True)}
    assert rows["Settings", "rank"] == "Number of factors"
    assert all(label and "_" not in label for label in rows.values())


def test_names_with_markup_or_control_characters_come_back():
    names = ["a<b>&amp;", "bell\x07", "_x0041_", "tab\there", "日本 📈"]
    result = cpce.complete(pd.DataFrame(np.eye(5), names, names), "max-determinant")
    shown = pd.read_excel(io.BytesIO(workbook_bytes(result)), index_col=0, engine="calamine")
    assert list(shown.index) == list(shown.columns) == list(result.covariance.index)


def page_titles(content, tmp_path):
    if not (shutil.which("soffice") and shutil.which("pdftotext")):
        pytest.skip("LibreOffice or Poppler is not installed")
    (tmp_path / "book.xlsx").write_bytes(content)
    profile = f"-env:UserInstallation={(tmp_path / 'profile').as_uri()}"
    for words in (
        ["soffice", profile, "--headless", "--convert-to", "pdf", "book.xlsx"],
        ["pdftotext", "-layout", "book.pdf"],
    ):
        subprocess.run(words, cwd=tmp_path, check=True, capture_output=True, timeout=300)
    pages = (tmp_path / "book.txt").read_text(encoding="utf-8").split("\f")[:-1]
    return [page.strip().splitlines()[0].strip() for page in pages]


def test_a_repaired_matrix_of_published_size_keeps_its_colours_and_prints_on_two_pages(tmp_path):
    result = cpce.complete(factor_returns(59, 40).corr().round(2), "max-determinant")
    content = workbook_bytes(result)
    assert len(result.moved) > 1000
    (scale,) = opened(content)["Correlation"].conditional_formatting
    assert sum(area.size["rows"] * area.size["columns"] for area in scale.sqref.ranges) > 0.9 * 59**2
    assert page_titles(content, tmp_path)[:3] == ["Correlation", "Correlation", "Summary"]


def test_the_bars_of_risk_start_at_zero(content):
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        assert b'<c:min val="0' in archive.read("xl/charts/chart2.xml")


def test_the_print_has_one_page_of_summary_and_no_logs(content, tmp_path):
    titles = page_titles(content, tmp_path)
    assert titles.count("Summary") == 1
    assert not {"Convergence", "Walk-forward periods", "Pairs", "Chart data"} & set(titles)
