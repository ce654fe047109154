"""Matrices as asset managers publish them and as statistics packages print them."""

import io

import numpy as np
import pandas as pd
import pytest

from cpce_core.data import as_dataset, load
from cpce_core.errors import InputError
from tests.data.published import (
    GROUPS,
    LAYOUTS,
    NAMES,
    QUESTIONS,
    RETURN,
    STRICT,
    VOLATILITY,
    C,
    S,
    named,
    pairs,
    without,
)


@pytest.mark.parametrize("layout", LAYOUTS)
def test_published_layouts(layout, read, same):
    expected, text = LAYOUTS[layout]
    data = read(text)
    same(data.matrix, expected)
    assert data.warnings == []


@pytest.mark.parametrize("case", QUESTIONS)
def test_one_question_whose_every_answer_works(case, read, same):
    text, option, expected = QUESTIONS[case]
    with pytest.raises(InputError) as error:
        read(text)
    assert error.value.option == option
    first, *others = [read(text, **{option: choice}) for choice in error.value.choices]
    same(first.matrix, expected)
    assert all(len(data.matrix) >= 4 and not data.warnings for data in others)


def codes(data):
    return [note.code for note in data.warnings]


@pytest.mark.parametrize("nothing", [0, "-", ""])
def test_cash_without_volatility_is_left_out_with_a_warning(nothing, read, same):
    data = read(C.assign(Vol=[*VOLATILITY[:4], nothing]).to_csv())
    same(data.matrix, S.iloc[:4, :4])
    assert codes(data) == ["riskless_left_out"]


def test_untitled_statistics_are_named_and_can_be_pointed_at(read, same):
    text = C.to_csv() + "".join("," + ",".join(map(str, row)) + "\n" for row in (RETURN, VOLATILITY))
    data = read(text)
    same(data.matrix, C)
    assert codes(data) == ["volatilities_not_placed"] and "B8:F8" in data.warnings[0]
    same(read(text, volatility_cells="B8:F8").matrix, S)


def test_an_asset_dropped_from_covariances_is_warned_of(read):
    assert codes(read(S.drop(columns="High Yield").to_csv())) == ["unmatched_left_out"]


def test_a_fund_named_like_a_statistic_is_not_dropped(read):
    text = named(C, ["Total Return", *NAMES[1:]]).drop(columns="Total Return").to_csv()
    with pytest.raises(InputError, match="only the rows have Total Return"):
        read(text)


@pytest.mark.parametrize(
    "write",
    [
        lambda v: v.to_csv(header=False),
        lambda v: v.to_frame().T.to_csv(),
        lambda v: v.to_frame().assign(Return=RETURN, Class=GROUPS).to_csv(),
    ],
)
def test_volatilities_in_a_file_of_their_own(write, upload, same):
    listed = upload(write(pd.Series(VOLATILITY, NAMES, name="Std dev")), "risk.csv")
    same(load(upload(C.to_csv()), listed).matrix, S)
    with pytest.raises(InputError, match="together with their correlations"):
        load(listed)


def test_a_small_table_above_a_large_one_is_warned_of(read, same):
    text = C.iloc[:2, :2].to_csv() + "\n" + S.to_csv()
    (warning,) = read(text).warnings
    same(read(text, **{warning.option: warning.choices[0]}).matrix, S)


def test_groups_alone_are_never_the_matrix(read):
    text = ",,A,,B,\n,,w,x,y,z\nA,p,4,1,2,1\n,q,1,5,1,1\nB,r,2,1,6,1\n,s,1,1,1,7\n"
    with pytest.raises(InputError, match="only part of the numbers"):
        read(text)
    assert list(read(text, number_cells="C3:F6").matrix) == list("pqrs")


@pytest.mark.parametrize(
    "write",
    [lambda m: m.to_string(na_rep=""), lambda m: pairs(m, STRICT).to_csv(), lambda m: m.stack().to_csv()],
)
def test_gaps_stay_unknown(write, read):
    partial = without(C, (0, 4), (1, 2))
    np.testing.assert_array_equal(read(write(partial)).matrix.loc[NAMES, NAMES], partial)


def test_a_pair_given_twice_names_both_cells(read):
    with pytest.raises(InputError, match=r"twice: 0\.62 in cell C3 and 0\.7 in cell C17"):
        read(pairs(C).to_csv() + "US Equity,High Yield,0.7\n")


def test_pairs_on_several_dates(read, same):
    text = pd.concat({"2024-05-31": pairs(2 * S), "2024-06-28": pairs(S)}, names=["Date"]).to_csv()
    assert codes(read(text)) == ["matrix_of_one_date"]
    same(read(text).matrix, S)
    same(read(text, end="2024-05").matrix, 2 * S)


def test_sectors_and_weights_are_not_pairs(read):
    with pytest.raises(InputError, match="not a square matrix") as error:
        read("Sector,Stock,Weight\nFood,A,0.2\nFood,B,0.3\nOil,C,0.4\nOil,D,0.1\n")
    assert error.value.choices == ()


def test_a_truncated_print_is_refused():
    with pytest.raises(InputError, match="Print it in full"):
        load(io.StringIO(C.to_string(max_rows=4, max_cols=4)))


def test_a_frame_of_pairs_is_read_like_a_file(same):
    same(as_dataset(pairs(S).reset_index()).matrix, S)


def test_an_option_that_names_nothing_or_does_nothing_is_reported(read):
    with pytest.raises(InputError, match="no row or column 'Sigma'"):
        read(C.assign(Vol=VOLATILITY).to_csv(), price_field="Sigma")
    for option in ({"sheet": "One"}, {"volatility_cells": "B2:B6"}, {"price_field": "Vol"}):
        assert codes(read(S.to_csv(), **option)) == ["options_not_applied"]
