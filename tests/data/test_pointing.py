"""Pointing at cells, and options for one of several files."""

import numpy as np
import pytest

from cpce_core.cli import main
from cpce_core.data import LoadOptions, load
from cpce_core.data.preview import preview
from cpce_core.errors import InputError

SCATTERED = """\
Desk view,,,,,,
2.5,7.1,4,1,1.5,Oak,20
3.5,6.2,1,9,2,Ash,10
1.5,5.3,1.5,2,16,Elm,15
"""
CORRELATIONS = "Oak,Ash,Elm,\n,,,\n1,0.5,0.2,\n0.5,1,0.3,\n0.2,0.3,1,\n,,,\n20,10,15,\n"


def test_a_matrix_that_cannot_be_placed_is_read_by_pointing(read):
    with pytest.raises(InputError) as error:
        read(SCATTERED)
    assert error.value.option == "number_cells"
    matrix = read(SCATTERED, number_cells="C2:E4", name_cells="F2:F4").matrix
    assert list(matrix) == ["Oak", "Ash", "Elm"]
    np.testing.assert_array_equal(matrix, [[4, 1, 1.5], [1, 9, 2], [1.5, 2, 16]])


def test_volatilities_alone_can_be_pointed_at(read):
    assert read(CORRELATIONS, volatility_cells="A7:C7").matrix.loc["Oak", "Ash"] == pytest.approx(0.01)


def test_pointing_keeps_columns_with_their_names(read):
    text = ",Elm,Oak,Ash\nOak,0.2,1,0.5\nAsh,0.3,0.5,1\nElm,1,0.2,0.3\n"
    assert read(text, number_cells="B2:D4").matrix.equals(read(text).matrix)


def test_pairs_by_pointing(read):
    text = "Oak,Gold,3,0.4\nAsh,Oil,5,0.1\n"
    matrix = read(text, name_cells="A1:B2", number_cells="D1:D2").matrix
    assert (matrix.loc["Gold", "Oak"], matrix.loc["Ash", "Oil"]) == (0.4, 0.1)


@pytest.mark.parametrize(
    ("write", "cells"),
    [
        (lambda p: p.assign(x=1.5), {"number_cells": "B2:D61"}),
        (lambda p: p.assign(x=1.5), {"name_cells": "B1:D1"}),
        (lambda p: p.T, {"date_cells": "B1:BI1", "number_cells": "B2:BI4", "name_cells": "A2:A4"}),
        (lambda p: p.melt(ignore_index=False), {"name_cells": "B2:B", "number_cells": "C2:C"}),
    ],
)
def test_histories_by_pointing(write, cells, prices, returns, read, same):
    same(read(write(prices).to_csv(), **cells).returns, returns)


@pytest.mark.parametrize(
    ("cells", "cause"),
    [
        ({"number_cells": "K20:L30"}, "is empty"),
        ({"number_cells": "F2:F4"}, "holds no numbers"),
        ({"number_cells": "B2:E4"}, "3 rows and 4 columns"),
        ({"number_cells": "the middle"}, "not a range"),
        ({"number_cells": "C2:E4", "name_cells": "F2:F3"}, "holds 2 names"),
    ],
)
def test_bad_pointing_names_its_option(cells, cause, read):
    with pytest.raises(InputError, match=cause) as error:
        read(SCATTERED, **cells)
    assert error.value.option == list(cells)[-1]


def test_the_preview_shows_each_cells_role(upload):
    shown = preview(upload(CORRELATIONS), LoadOptions(volatility_cells="A7:C7"))
    assert list(shown.roles["B"]) == ["names", "unused", *["numbers"] * 3, "unused", "volatilities"]
    assert (shown.cells.loc[3, "B"], shown.range_of([(2, "A"), (4, "C")])) == ("0.5", "A3:C5")
    assert "not a square matrix" in preview(upload(SCATTERED), LoadOptions()).problem


def test_a_question_about_one_file_is_answered_for_that_file(returns, upload, same):
    files = [upload(returns[["NA"]].to_csv(), "a.csv"), upload((10 * returns[["0700"]]).to_csv(), "b.csv")]
    with pytest.raises(InputError) as error:
        load(files)
    assert error.value.choices == ("b.csv:units=fraction", "b.csv:units=percent")
    for per_file in (error.value.choices[1], {"b.csv": {"units": "percent"}}):
        same(load(files, per_file=per_file).returns, returns[["NA", "0700"]] * [1, 0.1])


def test_a_column_that_one_file_lacks_is_chosen_for_the_others(prices, returns, upload):
    ends = {"Open": prices["NA"] + 0.1, "High": prices["NA"] + 0.3, "Low": prices["NA"] - 0.2}
    bars = prices[[]].assign(**ends, Close=prices["NA"], Volume=900)
    files = [upload(bars.to_csv(header=False), "a.csv"), upload(bars.to_csv(), "b.csv")]
    with pytest.raises(InputError) as error:
        load(files)
    assert error.value.choices == ("Column B", "Column C", "Column D", "Column E")
    np.testing.assert_allclose(load(files, price_field="Column E").returns, returns[["NA", "NA"]])
    with pytest.raises(InputError, match="no column 'Mid'"):
        load(files, price_field="Mid")


@pytest.mark.parametrize(
    ("per_file", "cause"),
    [
        ("b.csv:units=percent", "names b.csv"),
        ("upload.csv:estimate=sample", "cannot be set"),
        ("x", "Write it"),
    ],
)
def test_bad_options_for_one_file(per_file, cause, prices, read):
    with pytest.raises(InputError, match=cause):
        read(prices.to_csv(), per_file=per_file)


def test_the_command_points_at_one_file(tmp_path):
    (path := tmp_path / "desk.csv").write_text(SCATTERED)
    flags = ["--per-file", "desk.csv:number-cells=C2:E4", "--per-file", "desk.csv:name_cells=F2:F4"]
    out = tmp_path / "out.csv"
    assert main(["complete", str(path), *flags, "--estimator", "max-determinant", "-o", str(out)]) == 0
    assert load(out).matrix.loc["Elm", "Elm"] == 16
