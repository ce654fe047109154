import io

import numpy as np
import pandas as pd
import pytest

import cpce_core as cpce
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
