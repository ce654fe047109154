import io
import zipfile

import numpy as np
import pandas as pd
import pytest

import cpce_core as cpce
from cpce_core.data.limits import LIMITS
from cpce_core.export import is_saved_workbook, workbook_bytes


def sheets(content):
    return pd.read_excel(io.BytesIO(content), None, header=None, engine="calamine")


def holds(content, values):
    cells = np.concatenate([sheet.to_numpy().ravel() for sheet in sheets(content).values()])
    numbers = np.array([cell for cell in cells if isinstance(cell, float)])
    return [bool(np.isclose(numbers, value, rtol=1e-10, atol=0).any()) for value in values]


def test_a_copy_for_sharing_gives_no_masked_value_away(result, evidence, content):
    shared = workbook_bytes(result, *evidence, shareable=True)
    telling = [*result.filled["truth"], result.summary["masked_error"]]
    assert all(holds(content, telling)) and not any(holds(shared, telling))
    assert set(sheets(content)) - set(sheets(shared)) == {"cPCE saved state", "Ledoit-Wolf", "Comparison"}
    assert not is_saved_workbook(io.BytesIO(shared))
    pd.testing.assert_frame_equal(cpce.load(io.BytesIO(shared)).matrix, result.covariance, check_exact=True)
    with pytest.raises(cpce.InputError, match="copy for sharing"):
        cpce.reopen(io.BytesIO(shared))


def test_a_brief_copy_keeps_the_two_main_matrices_and_the_lists(result, evidence, content):
    brief = workbook_bytes(result, *evidence, brief=True)
    whole, kept = sheets(content), sheets(brief)
    matrices = {"Precision", "Circuit covariance", "Ledoit-Wolf", "Input", "Cholesky", "Pairs"}
    assert set(whole) - set(kept) == matrices | {"cPCE saved state"}
    for name in ("Covariance", "Correlation", "Filled cells", "Portfolio"):
        pd.testing.assert_frame_equal(kept[name], whole[name], check_exact=True)
    assert kept["Summary"][0].str.contains("brief copy").any()
    with pytest.raises(cpce.InputError, match="it is brief"):
        cpce.reopen(io.BytesIO(brief))


def test_a_workbook_loads_as_data_if_each_sheet_is_within_the_limit(result, content, monkeypatch):
    largest = max(part.file_size for part in zipfile.ZipFile(io.BytesIO(content)).infolist())
    monkeypatch.setitem(LIMITS, "unpacked bytes", largest)
    assert cpce.load(io.BytesIO(content)).matrix.equals(result.covariance)
    monkeypatch.setitem(LIMITS, "unpacked bytes", largest - 1)
    with pytest.raises(cpce.InputError, match="too large"):
        cpce.load(io.BytesIO(content))


def test_the_smoothed_matrix_goes_in_front_and_the_run_reopens_unchanged(data):
    result = cpce.complete(data, rank=1, max_iterations=20)
    content = workbook_bytes(result, portfolio=cpce.portfolio_risk(result, "equal"), smoothed=True)
    book = sheets(content)
    assert not np.allclose(result.circuit_covariance, result.covariance, atol=0)
    np.testing.assert_array_equal(book["Covariance"].iloc[1:, 1:].astype(float), result.circuit_covariance)
    np.testing.assert_array_equal(book["Input"].iloc[1:, 1:].astype(float), result.input)
    assert book["Notes"][0].str.contains("smoothed matrix").any()
    assert book["Portfolio"][6].str.contains("for the sheet Input").any()
    saved = cpce.reopen(io.BytesIO(content)).result
    assert saved.covariance.equals(result.covariance) and saved.notes == result.notes


def test_a_result_with_filled_cells_has_no_smoothed_copy(result):
    with pytest.raises(cpce.InputError, match="nothing was filled or moved"):
        workbook_bytes(result, smoothed=True)
