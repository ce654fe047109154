import io

import pandas as pd
import pytest

from cpce_core import InputError
from cpce_core.data.weights import read_weights

ASSETS = pd.Index(["S&P 500", "Real estate", "Gold", "0700"])


def read(text):
    return read_weights(io.StringIO(text), ASSETS)


@pytest.mark.parametrize(
    "text",
    [
        "S&P 500,0.6\nReal estate,-0.25",
        "Asset,Weight\nreal estate,-25%\nS&P 500,60%\n",
        "S&P 500\t60%\r\nReal estate\t(25%)",
        "Name;Gewicht\nS&P 500;0,6\nReal estate;-0,25",
        "S&P 500 60%\nReal estate -25%",
        "S&P 500 0,6\nReal estate -0,25",
        "Asset Weight\nS&P 500: 0.6\nReal estate = -0.25",
        "S&P 500, 0.6\nReal estate, -0.25",
        "My fund\n\nTicker,Sector,Price,Weight (%)\nS&P 500,Equity,5000,60\nReal estate,Other,12,-25",
        "S&P 500,Real estate,Gold\n0.6,-0.25,0",
    ],
)
def test_spellings(text):
    assert read(text).weights.tolist() == [0.6, -0.25, 0, 0]


@pytest.mark.parametrize(
    "text", ["Gold $1,500,000\n0700 -2,000", 'Gold,"1,500,000"\n0700,-2000', "0700\t(2 000)\nGold\t1 500 000"]
)
def test_amounts(text):
    assert read(text).weights.tolist() == [0, 0, 1_500_000, -2000]


def test_a_doubtful_comma_marks_thousands_and_is_warned_of():
    held = read("Gold 300\n0700 1,400")
    assert (held.weights["0700"], held.notes[0].code, held.notes[0].level) == (
        1400,
        "weights_decimal_mark",
        "warning",
    )


def test_one_line():
    assert [read(text).weights["Gold"] for text in ("Gold 2", "Gold,2", "Gold\t2")] == [2, 2, 2]


def test_a_benchmark_column_may_hold_other_assets():
    held = read("Asset,Benchmark,Fund\nGold,,1\n0700,1,")
    assert (held.weights.tolist(), held.benchmark.tolist()) == ([0, 0, 1, 0], [0, 0, 0, 1])


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("Silver,1\nGold,1", "no asset 'Silver'"),
        ("Gold 1\nReal estat 2", "Did you mean 'Real estate'"),
        ("Gold,1\ngold,2", "more than once.*Gold"),
        ("Gold,1\n0700,lots", "no weight at B2"),
        ("Gold,1\n0700,", "no weight at B2"),
        ("Gold,1,000\n0700,2,000", "2 columns of numbers"),
        ("Gold,60%\n0700,40", "mixes percentages"),
        ("Gold,$60\n0700,€40", "one currency"),
        ("0.5\n0.5", "name"),
    ],
)
def test_faults_are_named(text, message):
    with pytest.raises(InputError, match=message):
        read(text)
