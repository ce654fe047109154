import io

import numpy as np
import openpyxl
import pandas as pd
import pytest

import cpce_core as cpce
from cpce_core.evaluation import versus_ledoit_wolf
from cpce_core.export import cells, marks, workbook_bytes


def opened(content, **options):
    return openpyxl.load_workbook(io.BytesIO(content), **options)


def numbers(sheet):
    return np.array([row[1:] for row in sheet.iter_rows(min_row=2, values_only=True)], dtype=float)


def coloured(sheet, colour):
    rows = sheet.iter_rows(min_row=2, min_col=2)
    return np.array([[cell.fill.fgColor.rgb.endswith(colour[1:]) for cell in row] for row in rows])


def table(sheet):
    header, *rows = sheet.iter_rows(values_only=True)
    return pd.DataFrame(rows, columns=header)


def text(sheet):
    return "\n".join(str(value) for row in sheet.iter_rows(values_only=True) for value in row)


def test_every_matrix_keeps_all_its_digits(result, content):
    book = opened(content)
    matrices = {
        "Covariance": result.covariance,
        "Correlation": result.correlation,
        "Precision": result.precision,
        "Circuit covariance": result.circuit_covariance,
        "Ledoit-Wolf": versus_ledoit_wolf(result).covariance,
        "Input": result.input,
    }
    assert any(float(f"{value:.16g}") != value for value in result.covariance.to_numpy().flat)
    assert book.sheetnames[: len(matrices)] == list(matrices)
    for name, matrix in matrices.items():
        np.testing.assert_array_equal(numbers(book[name]), matrix)
        assert book[name].freeze_panes == "B2"


def test_labels_stay_text(result, content):
    book = opened(content)
    sheet = book["Covariance"]
    assert sheet["A1"].value is None
    for labels in (sheet[1][1:], sheet["A"][1:]):
        assert [cell.value for cell in labels] == list(result.covariance.index)
        assert all(cell.data_type == "s" and cell.hyperlink is None for cell in labels)
    formulas = [cell for sheet in book for row in sheet for cell in row if cell.data_type == "f"]
    assert {cell.parent.title for cell in formulas} == {"Portfolio"}
    assert "=1+1" not in {cell.value for cell in formulas}


def test_the_reader_takes_the_workbook_as_a_matrix(result, content):
    pd.testing.assert_frame_equal(cpce.load(io.BytesIO(content)).matrix, result.covariance, check_exact=True)
    pd.testing.assert_frame_equal(cpce.load(io.BytesIO(content), sheet="Input").matrix, result.input)


def test_filled_cells_are_highlighted_and_listed(result, content):
    book = opened(content)
    for name in ("Covariance", "Correlation", "Input"):
        np.testing.assert_array_equal(coloured(book[name], marks.FILLED.fill), ~result.known)
    listed = table(book["Filled cells"])
    assert listed["Covariance"][0] == result.covariance.loc["=1+1", "0700"]
    for title, column in (("Valid range, low", "valid_low"), ("90% interval, high", "high")):
        np.testing.assert_array_equal(listed[title].astype(float), result.filled[column])


def test_a_singular_repair_lists_its_moves_and_invents_nothing(contradictory):
    book = opened(workbook_bytes(contradictory))
    assert not {"Precision", "Circuit covariance", "Ledoit-Wolf", "Convergence"} & set(book.sheetnames)
    assert "no precision matrix" in text(book["Notes"])
    assert "Ledoit-Wolf cannot run" in text(book["Notes"])
    assert table(book["Moved cells"])["Change"].tolist() == pytest.approx([-0.4, 0.4, -0.4], abs=1e-3)
    np.testing.assert_array_equal(coloured(book["Covariance"], marks.MOVED.fill), ~np.eye(3, dtype=bool))


def test_evidence_settings_and_notes_are_shown(result, evidence, content):
    book = opened(content)
    for name, found in zip(("Comparison", "Walk-forward"), evidence, strict=True):
        assert book[name]["A1"].value == found.verdict
        assert [cell.value for cell in book[name][4][:2]] == [found.table.index[0], found.table.iloc[0, 0]]
    assert table(book["Convergence"])["Loss"].tolist() == result.history["loss"].tolist()
    settings = table(book["Settings"]).set_index(["Section", "Name"])["Value"]
    assert (settings["Settings", "preset"], settings["Settings", "max_iterations"]) == ("recommended", 40)
    assert settings["Workbook", "format_version"] == 1
    assert all(note in text(book["Notes"]) for note in result.notes)


def test_a_table_beyond_the_last_row_goes_on_to_another_sheet(data, monkeypatch):
    monkeypatch.setattr(cells, "MOST_ROWS", 4)
    result = cpce.complete(data, "max-determinant", mask=cpce.random_mask(data.matrix, 7 / 15))
    book = opened(workbook_bytes(result))
    parts = [table(book[name]) for name in ("Filled cells", "Filled cells 2", "Filled cells 3")]
    assert [len(part) for part in parts] == [3, 3, 1]
    assert pd.concat(parts)["Correlation"].tolist() == result.filled["correlation"].tolist()


def check_portfolio(sheet, covariance, weights):
    variance = weights @ covariance @ weights
    top = [sheet[cell].value for cell in ("B2", "B3", "B4", "B6")]
    assert top == pytest.approx([variance**0.5, variance, weights.sum(), (252 * variance) ** 0.5], rel=1e-12)
    rows = np.array(list(sheet.iter_rows(min_row=9, max_row=14, min_col=3, max_col=5, values_only=True)))
    expected = [np.diag(covariance) ** 0.5, covariance @ weights, weights * (covariance @ weights) / variance]
    np.testing.assert_allclose(rows.T, expected, rtol=1e-12)


def test_formulas_carry_their_values(result, content):
    sheet = opened(content, data_only=True)["Portfolio"]
    check_portfolio(sheet, result.covariance.to_numpy(), np.full(6, 1 / 6))


def test_libreoffice_recalculates_typed_weights(result, edited, through_libreoffice):
    weights = np.array([0.5, -0.2, 0.0, 0.3, 0.25, 0.4])

    def type_weights(book):
        for row, weight in enumerate(weights, 9):
            book["Portfolio"].cell(row, 2).value = weight or None

    book = openpyxl.load_workbook(through_libreoffice(edited(type_weights).getvalue()), data_only=True)
    check_portfolio(book["Portfolio"], result.covariance.to_numpy(), weights)
    assert book["Covariance"]["A2"].value == "=1+1"
