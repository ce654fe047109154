from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from cpce_core.data import as_dataset, load
from cpce_core.errors import InputError

LABELS = ["Nestlé", "NA", "0700", "D"]
LOWER = np.tril(np.ones((4, 4), dtype=bool))
VOLATILITY = np.array([0.2, 0.05, 0.3, 0.1])


@pytest.fixture
def matrix():
    rows = [[1, 0.5, np.nan, -0.2], [0.5, 1, 0.35, np.nan], [np.nan, 0.35, 1, 0.1], [-0.2, np.nan, 0.1, 1]]
    return pd.DataFrame(rows, LABELS, LABELS)


SAVINGS = {
    "full": lambda m: m.to_csv(),
    "lower triangle": lambda m: m.where(LOWER).to_csv(),
    "upper triangle": lambda m: m.where(LOWER.T).to_csv(),
    "ragged triangle": lambda m: "\n".join(line.rstrip(",") for line in m.where(LOWER).to_csv().splitlines()),
    "columns reordered": lambda m: m.iloc[:, [2, 0, 3, 1]].to_csv(),
    "labels above only": lambda m: m.to_csv(index=False),
    "labels beside only": lambda m: m.to_csv(header=False),
    "no corner cell": lambda m: m.to_csv(index_label=False, na_rep="NA"),
    "numbered columns": lambda m: m.set_axis([1, 2, 3, 4], axis=1).to_csv(),
    "percent signs": lambda m: m.map("{:.0%}".format, na_action="ignore").to_csv(),
    "percent without signs": lambda m: (100 * m).to_csv(),
    "decimal commas": lambda m: m.to_csv(sep=";", decimal=",").encode("cp1252"),
    "titles and blank rows": lambda m: (
        "Correlations\nAs of,2021-03-31\n\n" + m.to_csv(lineterminator="\n\n") + "Source: desk"
    ),
    "second matrix": lambda m: m.to_csv() + "\nCovariance\n" + (2 * m).to_csv(),
    "question marks": lambda m: m.to_csv(na_rep="?"),
}


@pytest.mark.parametrize("saving", SAVINGS)
def test_resaved_matrix(saving, matrix, read, same):
    data = read(SAVINGS[saving](matrix))
    assert (data.kind, data.returns) == ("correlation", None)
    same(data.matrix, matrix)


@pytest.mark.parametrize("part", [np.ones((4, 4), dtype=bool), LOWER, LOWER.T])
def test_matrix_without_labels(part, matrix, read):
    data = read(matrix.where(part).to_csv(index=False, header=False))
    np.testing.assert_array_equal(data.matrix, matrix)
    assert list(data.matrix) == ["Asset 1", "Asset 2", "Asset 3", "Asset 4"]


@pytest.mark.parametrize(
    "labels", [["2025-03-21", "2025-06-20", "2025-09-19", "2025-12-19"], ["2021", "2022", "2023", "2024"]]
)
def test_dates_as_labels(labels, matrix, read, same):
    matrix.index = matrix.columns = labels
    same(read(matrix.to_csv()).matrix, matrix)


@pytest.mark.parametrize(
    "written",
    [
        lambda m: m.assign(Volatility=VOLATILITY),
        lambda m: m.assign(**{"Expected return": 0.04, "Std dev": 100 * VOLATILITY}),
        lambda m: m.assign(Vol=[f"{v:.0%}" for v in VOLATILITY]).iloc[:, ::-1],
        lambda m: m.assign(Volatility=VOLATILITY).T,
    ],
)
def test_correlations_with_volatilities(written, matrix, read, same):
    data = read(written(matrix).to_csv())
    assert data.kind == "covariance"
    same(data.matrix, matrix * np.outer(VOLATILITY, VOLATILITY))


def test_clean_matrix_comes_back_bit_for_bit(matrix, read):
    covariance = matrix * np.outer(VOLATILITY, VOLATILITY) / 252
    assert as_dataset(covariance).matrix.equals(covariance)
    assert read(covariance.to_csv()).matrix.equals(covariance)


def test_asymmetry_names_both_cells(matrix, read):
    matrix.iloc[0, 1] = 0.6
    with pytest.raises(
        InputError, match=r"\(Nestlé, NA\) in cell C2 is 0.6 but \(NA, Nestlé\) in cell B3 is 0.5"
    ):
        read(matrix.to_csv())


@pytest.mark.parametrize("variance", [np.nan, 0, -1])
def test_bad_variance_names_the_cell(variance, matrix, read):
    matrix.iloc[2, 2] = variance
    with pytest.raises(InputError, match=r"variance of 0700.*D4"):
        read(matrix.to_csv())


def test_blank_diagonal_needs_a_kind(matrix, read, same):
    text = matrix.where(np.tril(LOWER, -1)).to_csv()
    with pytest.raises(InputError, match="diagonal is blank"):
        read(text)
    same(read(text, kind="correlation").matrix, matrix)


def test_misspelt_label_is_named(matrix, read):
    with pytest.raises(InputError, match="only the rows have D; only the columns have E"):
        read(matrix.rename(columns={"D": "E"}).to_csv())


def test_repeated_label_is_named(matrix, read):
    with pytest.raises(InputError, match="label NA repeats"):
        read(matrix.rename(index={"D": "NA"}, columns={"D": "NA"}).to_csv())


def test_invalid_correlations_load_with_a_note(matrix, said):
    matrix.iloc[0, 1] = matrix.iloc[1, 0] = 1.2
    data = as_dataset(matrix.fillna(0))
    assert data.matrix.iloc[0, 1] == 1.2
    assert "(Nestlé, NA) = 1.2" in said(data)
    assert "not positive semidefinite" in said(data)


def test_asset_with_no_known_entry_loads_with_a_note(matrix):
    matrix.iloc[3, :3] = matrix.iloc[:3, 3] = np.nan
    assert as_dataset(matrix).flags[["asset", "problem"]].to_numpy().tolist() == [
        ["D", "no known entry with any other asset"]
    ]


def test_one_sided_blank_is_copied_and_said(matrix, said):
    matrix.iloc[0, 1] = np.nan
    data = as_dataset(matrix)
    assert data.matrix.iloc[0, 1] == 0.5
    assert "(Nestlé, NA)" in said(data)


def test_triangle_of_zeros_is_a_triangle(matrix, same):
    full = matrix.fillna(0.2)
    same(as_dataset(full.where(LOWER, 0)).matrix, full)


def test_asset_subset(matrix, same):
    same(as_dataset(matrix, assets="d, Nestlé").matrix, matrix.loc[["D", "Nestlé"], ["D", "Nestlé"]])


@pytest.mark.parametrize(
    ("name", "kind", "unknown"),
    [
        ("prices_with_gaps", "prices", 1),
        ("partial_correlation", "correlation", 5),
        ("correlation_with_volatilities", "covariance", 1),
    ],
)
def test_example_files(name, kind, unknown):
    data = load(Path(__file__).parents[2] / "assets" / "examples" / f"{name}.csv")
    assert (data.kind, data.matrix.isna().sum().sum()) == (kind, 2 * unknown)


def test_a_numpy_matrix_is_read_with_numbered_assets():
    array = np.array([[4, 1, np.nan], [1, 9, 2], [np.nan, 2, 1]])
    data = as_dataset(array)
    assert (data.kind, list(data.matrix.index)) == ("covariance", ["0", "1", "2"])
    np.testing.assert_array_equal(data.matrix, array)
    with pytest.raises(InputError, match="3 by 2, is not a square"):
        as_dataset(array[:, :2])
    with pytest.raises(InputError, match="real numbers"):
        as_dataset(array[0])
