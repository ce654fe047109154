import io

import numpy as np
import pandas as pd
import pytest

import cpce_core as cpce
from cpce_core.cli import main
from tests.markets import factor_correlation, factor_covariance, factor_returns, labelled

CORRELATION, COVARIANCE = labelled(factor_correlation(6).round(2)), factor_covariance(6)
FIRST, SECOND = ["A0", "A1", "A2", "A3"], ["A5", "A2", "A3", "A4"]


def file(frame, name="desk.csv"):
    content = io.BytesIO((frame if isinstance(frame, str) else frame.to_csv()).encode())
    content.name = name
    return content


def desks(matrix, change=lambda second: second):
    return file(matrix.loc[FIRST, FIRST], "a.csv"), file(change(matrix.loc[SECOND, SECOND].copy()), "b.csv")


def with_value(value):
    def change(second):
        second.loc["A2", "A3"] = second.loc["A3", "A2"] = value
        return second

    return change


def asked(*files, **options):
    with pytest.raises(cpce.InputError) as caught:
        cpce.load(*files, **options)
    return caught.value


@pytest.mark.parametrize("matrix", [CORRELATION, COVARIANCE], ids=["correlation", "covariance"])
def test_desks_merge_by_name_and_the_rest_is_unknown(matrix):
    data = cpce.load(*desks(matrix))
    expected = matrix.mask(cpce.block_mask(matrix, ["A0", "A1"], ["A4", "A5"]))
    pd.testing.assert_frame_equal(data.matrix, expected.loc[data.matrix.index, data.matrix.index], rtol=1e-12)
    assert list(data.matrix.index) == [*FIRST, "A5", "A4"]
    assert not data.warnings


def test_sheets_of_one_workbook_merge(tmp_path):
    with pd.ExcelWriter(tmp_path / "desks.xlsx") as book:
        CORRELATION.loc[FIRST, FIRST].to_excel(book, sheet_name="One")
        CORRELATION.loc[SECOND, SECOND].to_excel(book, sheet_name="Two")
    assert cpce.load(tmp_path / "desks.xlsx", sheet="One,Two").matrix.isna().sum().sum() == 8


def test_a_conflict_is_shown_and_each_answer_works():
    first = CORRELATION.loc["A2", "A3"]
    error = asked(*desks(CORRELATION, with_value(0.05)))
    assert f"A2 / A3 ({first:g} in a.csv but 0.05 in b.csv)" in str(error)
    settled = [cpce.load(*desks(CORRELATION, with_value(0.05)), conflicts=choice) for choice in error.choices]
    assert [data.matrix.loc["A3", "A2"] for data in settled] == pytest.approx(
        [first, 0.05, (first + 0.05) / 2]
    )
    assert "A2 / A3" in settled[0].flags["asset"].iloc[0]


def test_a_figure_that_only_has_more_digits_is_no_conflict_and_wins():
    exact = labelled(factor_correlation(6))
    data = cpce.load(*desks(CORRELATION, lambda _: exact.loc[SECOND, SECOND]))
    assert data.matrix.loc["A2", "A3"] == pytest.approx(exact.loc["A2", "A3"], abs=1e-12)


def test_volatilities_conflict_apart_from_correlations_and_another_period_is_warned_of():
    assert "2 figures. Largest first: the volatility of" in str(
        asked(*desks(COVARIANCE, lambda second: 252 * second))
    )
    data = cpce.load(*desks(COVARIANCE, lambda second: 252 * second), conflicts="first")
    assert [note.code for note in data.warnings] == ["sources_differ_in_scale"]


def test_names_that_nearly_match_are_offered_and_never_joined_silently():
    names = dict(
        zip(
            CORRELATION.index,
            ["Fund A", "Gilts 2Y", "U.S. Equity", "Gold", "Gilts 5Y", "Fund B"],
            strict=True,
        )
    )

    def sources():
        return (
            file(CORRELATION.loc[side, side].rename(index=names | own, columns=names | own), f"{side[0]}.csv")
            for side, own in ((FIRST, {}), (SECOND, {"A2": "US equity"}))
        )

    data = cpce.load(*sources())
    (note,) = data.warnings
    assert (len(data.matrix), note.choices) == (7, ("US equity=U.S. Equity",))
    joined = cpce.load(*sources(), **{note.option: note.choices[0]})
    assert (len(joined.matrix), joined.warnings) == (6, [])


@pytest.mark.parametrize(
    "given",
    [
        lambda: "10%\n20%\n5%\n15%",
        lambda: "10\t20\t5\t15",
        lambda: "a3\t15\nA1\t20\nA0\t10\nA2\t5\nOther\t7",
        lambda: file(
            "Asset,Return,Volatility\nA0,0.05,0.1\nA1,0.06,0.2\nA2,0.01,0.05\nA3,0.02,0.15\n", "vols.csv"
        ),
        lambda: {"A0": 0.1, "A1": 0.2, "A2": 0.05, "A3": 0.15},
    ],
    ids=["column", "row", "named", "file", "mapping"],
)
def test_correlations_take_their_volatilities_from_elsewhere(given):
    data = cpce.load(file(CORRELATION.loc[FIRST, FIRST]), volatilities=given())
    volatility = np.array([0.1, 0.2, 0.05, 0.15])
    assert data.matrix.to_numpy() == pytest.approx(
        CORRELATION.to_numpy()[:4, :4] * np.outer(volatility, volatility)
    )


def test_a_volatility_that_nobody_gave_is_asked_for():
    def sources():
        return desks(COVARIANCE, lambda _: labelled(factor_correlation(6)).loc[SECOND, SECOND])

    assert "No source gives a volatility for A5, A4" in str(asked(*sources()))
    assert cpce.load(*sources(), volatilities="none").kind == "correlation"
    assert cpce.load(*sources(), volatilities={"A4": 0.02, "A5": 0.03}).matrix.loc[
        "A5", "A5"
    ] == pytest.approx(9e-4)
    assert "one column of 4 numbers" in str(
        asked(file(CORRELATION.loc[FIRST, FIRST]), volatilities="0.1\n0.2")
    )


def test_a_history_joins_a_matrix_once_the_periods_are_known():
    returns = factor_returns(3, 300)
    annual = pd.DataFrame(
        [[0.04, 0.01], [0.01, 252 * returns["A0"].var()]], ["Forests", "A0"], ["Forests", "A0"]
    )

    def sources():
        return file(returns, "returns.csv"), file(annual, "view.csv")

    assert asked(*sources()).option == "matrix_period"
    data = cpce.load(*sources(), matrix_period="annual")
    assert data.matrix.iloc[:3, :3].to_numpy() == pytest.approx(252 * returns.cov().to_numpy())
    assert cpce.complete(data, "max-determinant", annualize=True).covariance.loc[
        "Forests", "A0"
    ] == pytest.approx(0.01)


def test_the_command_merges(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for source in (
        *desks(CORRELATION, with_value(0.3)),
        file("".join(f"A{k},{k + 10}%\n" for k in range(6)), "v.csv"),
    ):
        (tmp_path / source.name).write_bytes(source.getvalue())
    words = [
        "complete",
        "a.csv",
        "b.csv",
        "--volatilities",
        "v.csv",
        "--estimator",
        "max-determinant",
        "-o",
        "out.csv",
    ]
    assert (main(words), main([*words, "--conflicts", "last"])) == (2, 0)
    assert pd.read_csv("out.csv", index_col=0).loc["A2", "A3"] == pytest.approx(0.3 * 0.12 * 0.13)
