import io

import numpy as np
import openpyxl
import pandas as pd
import pytest

import cpce_core as cpce
from cpce_core.cli import main
from cpce_core.data.editing import Edits
from cpce_core.data.pasting import read_block
from tests.markets import factor_correlation, factor_covariance, labelled

GROUP = ["A0", "A1", "A2"]


def test_stressed_cells_are_kept_and_the_rest_is_the_nearest_repair():
    matrix = labelled(factor_correlation(8))
    result = cpce.complete(cpce.stress(matrix, GROUP, ["A3", "A4"], to=-0.6), "max-determinant")
    assert (result.correlation.loc[GROUP, ["A3", "A4"]] == -0.6).all(axis=None)
    by_hand = matrix.copy()
    by_hand.loc[GROUP, ["A3", "A4"]] = -0.6
    by_hand.loc[["A3", "A4"], GROUP] = -0.6
    locked = cpce.block_mask(matrix, GROUP, ["A3", "A4"])
    assert result.correlation.equals(cpce.complete(by_hand, "max-determinant", locked=locked).correlation)
    assert len(result.moved) and result.precision is not None


def test_stresses_stack_and_keep_the_variances_and_the_matrix_from_before():
    matrix = factor_covariance(5)
    before = factor_correlation(5)[0, 1]
    data = cpce.stress(cpce.stress(matrix, GROUP, shift=0.1), "A0", "A*", scale=0.5)
    assert np.array_equal(np.diag(data.matrix), np.diag(matrix))
    assert data.edits.query("row == 'A0' and column == 'A1'")["after"].tolist() == pytest.approx(
        [before + 0.1, (before + 0.1) / 2]
    )
    assert data.unstressed.to_numpy() == pytest.approx(matrix.to_numpy())


def test_a_shift_says_what_it_could_not_do():
    data = cpce.stress(labelled([[1, 0.9, np.nan], [0.9, 1, 0.2], [np.nan, 0.2, 1]]), GROUP, shift=0.3)
    assert [note.code for note in data.warnings] == ["stress_skipped", "stress_capped"]
    assert data.matrix.to_numpy()[[0, 1], [1, 2]] == pytest.approx([0.99, 0.5])


@pytest.mark.parametrize(
    ("group", "how", "message"),
    [
        (GROUP, {}, "exactly one"),
        (GROUP, {"to": 1.5}, "between −1 and 1"),
        (["B"], {"to": 0}, "called B"),
        ("A0", {"to": 0}, "a pair"),
    ],
)
def test_a_bad_stress_names_its_cause(group, how, message):
    with pytest.raises(cpce.InputError, match=message):
        cpce.stress(factor_covariance(4), group, **how)


def test_edits_are_listed_in_the_workbook_and_reopen():
    edits = Edits().with_correlations({("A3", "A0"): 0.1}).with_volatility("A1", 0.5)
    data = cpce.stress(edits.apply(cpce.data.as_dataset(factor_covariance(4))), "A1", "A2", to=0.7)
    cpce.complete(data, "max-determinant").to_excel(file := io.BytesIO())
    rows = list(openpyxl.load_workbook(file)["Edited cells"].values)[1:]
    assert [(*row[:2], round(row[3], 9), row[4]) for row in rows] == [
        ("A0", "A3", 0.1, "typed"),
        ("A1", "A1", 0.5, "typed"),
        ("A1", "A2", 0.7, "stressed"),
    ]
    assert cpce.reopen(file).result.data.edits.equals(data.edits)


def test_the_command_stresses(tmp_path):
    labelled(factor_correlation(5)).to_csv(tmp_path / "in.csv")
    words = [
        "complete",
        str(tmp_path / "in.csv"),
        "--estimator",
        "max-determinant",
        "-o",
        str(tmp_path / "out.csv"),
    ]
    assert main([*words, "--stress", "A0,A1", "A*", "to=0.8"]) == 0
    assert pd.read_csv(tmp_path / "out.csv", index_col=0).loc["A1", "A4"] == 0.8
    assert main([*words, "--stress", "A0", "A1", "0.8"]) == 2


def test_a_pasted_block_goes_by_position_or_by_its_names():
    assert read_block("0,5\t\r\n30%\t0.2\r\n", ["B", "C"], ["A", "D"], "ABCD") == {
        ("B", "A"): 0.5,
        ("C", "A"): 0.3,
        ("C", "D"): 0.2,
    }
    assert read_block("\tD\nA\t0.4\n", ["B"], ["B"], list("ABCD")) == {("A", "D"): 0.4}


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("1\t2\t3", "room for 2 × 2"),
        ("1\t0.2\n0.3\t1", "both 0.2 and 0.3"),
        ("\tA\nZ\t0.1", "“Z”"),
        ("0.1\tx", "not a number"),
    ],
)
def test_a_block_that_does_not_fit_is_refused(text, message):
    with pytest.raises(cpce.InputError, match=message):
        read_block(text, ["A", "B"], ["A", "B"], ["A", "B"])
