"""What the Workbench says about a result, and which result it offers."""

import datetime as dt

import pytest

import cpce_core as cpce
from cpce_core.data.examples import EXAMPLES
from pages.components.text import file_name, short_names
from tests.markets import factor_returns

MATRIX = ",A,B,C\nA,1,.5,.4\nB,.5,1,.3\nC,.4,.3,1\n"


def test_the_result_leads_with_a_sentence_and_sets_like_beside_like(small):
    result = small.press("Complete").space.run.result
    expected = (
        f"Filled {len(result.filled)} pairs, with an expected error of {result.summary['expected_error']:.3f}"
    )
    assert f"{expected}; the matrix is positive definite." in small.text
    standard = cpce.complete(result.data, "max-determinant", mask=result.mask).summary["masked_error"]
    assert small.figures()["Standard's error"] == f"{standard:.3f}"
    assert small.figures()["Qubits"] == str(result.summary["qubits"])


def test_new_data_takes_the_old_result_away_and_a_whole_matrix_is_shown_as_given(small):
    small.press("Complete").upload("matrix.csv", MATRIX)
    assert not small.at.get("download_button")
    assert "Nothing had to be filled or moved" in small.press("Complete").text
    assert "Smoothed the correlations by" in small.set(**{"version Input": "Smoothed"}).text
    assert (
        file_name(small.space.run.result.data, "completed", "xlsx")
        == f"matrix_completed_{dt.date.today()}.xlsx"
    )


def test_a_typed_correlation_is_not_smoothed_away(small):
    space = small.press("Clear").space
    space.change(space.draft.with_correlations({("AAPL", "KO"): 0.45}))
    assert "Nothing had to be filled or moved" in small.run().press("Complete").text


def test_a_repaired_input_is_no_longer_warned_of(app):
    app.upload("rounded.csv", ",A,B,C\nA,1,.81,.81\nB,.81,1,.31\nC,.81,.31,1\n")
    assert "not positive semidefinite" in app.at.warning[0].value
    assert "the matrix is positive definite." in app.press("Complete").text
    assert not app.at.warning and "The input is not positive semidefinite" in app.text


def test_the_sentence_says_how_far_a_young_asset_is_in_doubt(app):
    returns = factor_returns(4, 400)
    returns.iloc[:-60, 0] = float("nan")
    pairs = app.upload("returns.csv", returns.to_csv()).press("Complete").space.run.result.short_overlaps
    margin = (pairs["high"] - pairs["low"]).max() / 2
    assert f"3 pairs rest on a short overlap, to within ±{margin:.2f}." in app.text


@pytest.mark.parametrize(
    ("title", "said"),
    list(
        zip(
            EXAMPLES,
            ["Filled 31 pairs", "Filled 72 pairs", "known pairs by up to", "Filled 6 pairs"],
            strict=True,
        )
    ),
)
def test_each_example_completes(app, title, said):
    assert said in app.set(sample=title).press("Complete").text


def test_long_names_stay_apart():
    names = [
        f"Emerging markets {kind} debt {ending}"
        for kind in ("local", "hard")
        for ending in ("hedged", "open")
    ]
    short = short_names([*names, "Gold"], 16)
    assert len(set(short)) == 5
    assert max(map(len, short)) <= 16
    assert short[-1] == "Gold"
