"""A sheet that the reader cannot place, rescued by pointing at its cells."""

import numpy as np
from playwright.sync_api import expect

from cpce_core.export import reopen

SHEET = """\
Desk view,,,,,,
2.5,7.1,0.04,0.012,,Oak,20
3.5,6.2,0.012,0.01,0.006,Ash,10
1.5,5.3,,0.006,0.0225,Elm,15
"""
HEADER_HEIGHT, ROW_HEIGHT, COLUMN_WIDTH = 35, 26, 90


def drag(session, first, last):
    """Between two cells, each given by its row and column from 0. The sheet is drawn on a canvas."""
    box = session.page.get_by_role("dialog").get_by_test_id("data-grid-canvas").bounding_box()
    left = box["x"] + box["width"] - 7 * COLUMN_WIDTH

    def move(row, column):
        x, y = left + (column + 0.5) * COLUMN_WIDTH, box["y"] + HEADER_HEIGHT + (row + 0.5) * ROW_HEIGHT
        session.page.mouse.move(x, y, steps=4)

    move(*first)
    session.page.mouse.down()
    move(*last)
    session.page.mouse.up()


def point(session, role, first, last, cells):
    dialog = session.page.get_by_role("dialog")
    drag(session, first, last)
    expect(dialog.get_by_text(f"Selected: {cells}")).to_be_visible()
    session.button(f"These are the {role}").click()
    expect(dialog.get_by_role("textbox", name=role)).to_have_value(cells)
    session.settle()


def test_a_sheet_is_rescued_by_pointing(visit, tmp_path):
    (path := tmp_path / "desk.csv").write_text(SHEET)
    session = visit()
    session.switch("source", "File")
    session.page.locator("[class*=st-key-upload_] input").set_input_files(path)
    session.sees("not a square matrix")
    session.button("Point at the cells").click()
    dialog = session.page.get_by_role("dialog")
    expect(dialog.get_by_text("not a square matrix")).to_be_visible()
    session.settle()

    point(session, "numbers", (1, 2), (3, 4), "C2:E4")
    point(session, "names", (1, 5), (3, 5), "F2:F4")
    expect(dialog.get_by_text("A covariance matrix of 3 assets (Oak, Ash, Elm)")).to_be_visible()
    session.button("Read these cells").click()
    expect(session.figure("Assets")).to_have_text("3")
    session.settle()

    session.complete()
    covariance = reopen(session.download(tmp_path / "result.xlsx")).result.covariance
    assert list(covariance) == ["Oak", "Ash", "Elm"]
    np.testing.assert_allclose(covariance["Ash"], [0.012, 0.01, 0.006])
