"""What the Workbench says about a result, and which result it offers."""

import datetime as dt

import pytest

import cpce_core as cpce
from cpce_core.data.examples import EXAMPLES
from pages.components.text import short_names
from pages.components.workbench.downloads import file_name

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
        file_name(small.space.run.result, "completed", "xlsx") == f"matrix_completed_{dt.date.today()}.xlsx"
    )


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
