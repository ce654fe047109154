"""What `complete` and the command make of floors, rounding, confidence and bounds."""

import io

import numpy as np
import pandas as pd
import pytest

import cpce_core as cpce
from cpce_core.cli import main
from cpce_core.cli.tables import read_cell_numbers
from cpce_core.data.diagnosis import diagnose
from tests.markets import factor_correlation, with_gaps

NAN = np.nan


def labelled(values):
    names = [chr(ord("A") + k) for k in range(len(values))]
    return pd.DataFrame(values, names, names, dtype=float)


def complete(matrix, **options):
    return cpce.complete(matrix, "max-determinant", **options)


def codes(notes):
    return {note.code: note for note in notes}


def least(result):
    return np.linalg.eigvalsh(result.correlation)[0]


TRIPLE = labelled([[1, 0.9, 0.9, 0], [0.9, 1, -0.9, 0], [0.9, -0.9, 1, 0], [0, 0, 0, 1]])
SINGULAR = labelled(np.corrcoef(np.random.default_rng(0).standard_normal((16, 9))))
PRINTED = SINGULAR.round(2)
CHAIN = labelled([[1, 0.8, NAN, NAN], [0.8, 1, 0.5, NAN], [NAN, 0.5, 1, 0.5], [NAN, NAN, 0.5, 1]])


@pytest.mark.parametrize(("asked", "floor"), [("auto", 1e-4), (0, 0), (0.001, 0.001), (0.3, 0.3)])
def test_a_repair_stops_at_the_floor(asked, floor):
    result, size = complete(TRIPLE, min_eigenvalue=asked), (1 - floor) / 2
    assert result.moved["after"].tolist() == pytest.approx([size, size, -size], abs=1e-8)
    assert (result.precision is None) == (result.cholesky is None) == (floor == 0)
    assert codes(result.notes)["repaired"].level == "warning"


@pytest.mark.parametrize("matrix", [SINGULAR, labelled(with_gaps(SINGULAR.to_numpy(), 0.1))])
def test_a_singular_input_is_kept_and_offered_the_floor(matrix):
    kept = complete(matrix)
    assert kept.moved.empty
    note = codes(kept.warnings)["singular"]
    lifted = complete(matrix, **{note.option: note.choices[0]})
    assert least(lifted) >= 1e-4
    assert codes(lifted.notes)["repaired"].level == "info"


def test_a_valid_input_below_the_automatic_floor_is_kept():
    result = complete(labelled([[1, 0.99999], [0.99999, 1]]))
    assert result.moved.empty
    assert codes(result.notes)["nearly_singular"].level == "info"


@pytest.mark.parametrize("matrix", [PRINTED, labelled(with_gaps(PRINTED.to_numpy(), 0.05))])
def test_a_printed_matrix_is_repaired_within_its_rounding(matrix):
    result = complete(matrix)
    assert result.correlation.round(2).where(matrix.notna()).equals(matrix)
    assert least(result) >= 1e-4
    assert codes(result.notes)["repaired_within_rounding"].level == "info"


def test_the_rounding_is_preferred_to_a_nearer_matrix_that_prints_differently():
    matrix = labelled([[1, 0.9, 0.21], [0.9, 1, 0.63], [0.21, 0.63, 1]])
    assert (complete(matrix, min_eigenvalue=1e-4).correlation - matrix).abs().max(axis=None) > 0.005
    assert complete(matrix).correlation.round(2).equals(matrix)


def test_printed_covariances_are_repaired_within_their_rounding():
    volatility = np.linspace(0.1, 0.3, 16)
    matrix = (SINGULAR * np.outer(volatility, volatility)).round(4)
    result = complete(matrix)
    assert "repaired_within_rounding" in codes(result.notes)
    assert result.covariance.round(4).equals(matrix)


@pytest.mark.parametrize("matrix", [TRIPLE, SINGULAR, PRINTED, CHAIN])
@pytest.mark.parametrize(("decimals", "floor"), [(2, "auto"), (4, 0), (2, 0.05)])
def test_rounded_correlations_are_positive_definite(matrix, decimals, floor):
    pair = [("A", "B")]
    result = complete(matrix, decimals=decimals, min_eigenvalue=floor, locked=pair, upper={("B", "D"): 0.157})
    assert result.correlation.equals(result.correlation.round(decimals))
    assert least(result) > (1e-4 if floor == "auto" else max(floor, 1e-9))
    assert result.correlation.loc["A", "B"] == round(matrix.loc["A", "B"], decimals)
    assert result.correlation.loc["B", "D"] <= 0.157
    assert "repaired_within_rounding" not in codes(result.notes) or decimals > 2


def test_the_doubtful_cell_takes_the_move():
    result = complete(TRIPLE, confidence=pd.DataFrame({"C": {"B": 1e-6}}))
    assert result.correlation.loc["A", ["B", "C"]].tolist() == pytest.approx([0.9, 0.9], abs=1e-4)
    assert result.correlation.loc["B", "C"] == pytest.approx(2 * 0.9**2 - 1, abs=1e-3)


def test_a_bound_on_a_gap_counts_as_knowledge_for_the_other_gaps():
    result = complete(CHAIN, lower={("C", "A"): 0.6})
    assert result.moved.empty
    assert result.correlation.loc["A", ["C", "D"]].tolist() == pytest.approx([0.6, 0.6 * 0.5], abs=1e-6)


@pytest.mark.parametrize("preset", ["recommended", "published"])
def test_a_circuits_result_meets_the_demands(preset):
    matrix = labelled(with_gaps(factor_correlation(6), 0.3))
    asked = {"lower": 0.2, "upper": 0.5, "min_eigenvalue": 0.45, "decimals": 3}
    result = cpce.complete(matrix, preset=preset, max_iterations=20, **asked)
    assert result.pairs.query("row != column")["correlation"].between(0.2, 0.5).all()
    assert least(result) >= 0.45


def test_a_locked_perfect_correlation_leaves_a_singular_matrix_and_no_empty_offer():
    matrix = labelled(factor_correlation(8))
    matrix.iloc[:3, :3] = 1.0
    result = complete(matrix, locked=matrix == 1)
    assert (result.correlation.iloc[:3, :3] == 1).all(axis=None)
    assert codes(result.warnings)["singular"].choices == ()


def test_a_floor_that_a_lock_only_just_allows():
    result = complete(TRIPLE, locked=[("A", "B")], min_eigenvalue=0.1)
    assert least(result) == pytest.approx(0.1, abs=1e-9)


@pytest.mark.parametrize(
    ("options", "option", "message"),
    [
        ({"locked": TRIPLE.notna()}, "locked", r"of A / B \(0.9\), A / C \(0.9\), B / C \(-0.9\)\.$"),
        (
            {"locked": [("A", "B"), ("A", "C")], "upper": {("B", "C"): 0.5}},
            "locked",
            r"B / C \(at most 0.5\)",
        ),
        ({"upper": -0.6}, "upper", r"keeps the bounds. Loosen some of [^,]+, [^,]+, [^,]+$"),
        (
            {"locked": [("A", "B"), ("C", "D")], "min_eigenvalue": 0.2},
            "min_eigenvalue",
            r"of A / B \(0.9\)\.$",
        ),
        ({"locked": [("B", "C")], "lower": 0}, "locked", "outside its bounds at B / C"),
        ({"lower": 0.5, "upper": {("A", "D"): 0.4}}, "lower", "above the upper bound at A / D"),
        ({"upper": {("A", "D"): 40}}, "upper", "from -1 to 1"),
        ({"lower": {("A", "Z"): 0}}, "lower", "names Z"),
        ({"lower": {("A", "B"): 0, ("B", "A"): 0.1}}, "lower", "Make them equal"),
        ({"lower": np.zeros(4)}, "lower", "4 × 4"),
        ({"lower": "bounds.csv"}, "lower", "must be a table"),
        ({"confidence": {("A", "B"): 0}}, "confidence", "not at A / B"),
        ({"confidence": {("A", "B"): "high"}}, "confidence", "only numbers"),
        ({"lower": 0.301, "upper": 0.304, "decimals": 2}, "decimals", "no figure"),
        ({"decimals": 0}, "decimals", "from 1 to 12"),
        ({"min_eigenvalue": 1}, "min_eigenvalue", "below 1"),
    ],
)
def test_impossible_demands_are_named(options, option, message):
    with pytest.raises(cpce.InputError, match=message) as caught:
        complete(TRIPLE, **options)
    assert caught.value.option == option


@pytest.mark.parametrize("share", [0, 0.3])
def test_the_diagnosis_blames_the_asset_whose_sign_was_half_flipped(share):
    matrix = 0.7 + 0.3 * np.eye(12)
    assert diagnose(labelled(with_gaps(matrix, share))) is None
    matrix[4, :4] = matrix[:4, 4] = -0.7
    note = diagnose(labelled(with_gaps(matrix, share)))
    assert (note.code, note.level) == ("not_positive_semidefinite", "warning")
    assert "Most to blame: E (" in note


def test_the_factor_and_the_pairs_give_the_matrix_back(tmp_path):
    result = complete(CHAIN * np.outer([1, 2, 3, 4], [1, 2, 3, 4]), upper={("A", "B"): 0.7})
    result.to_csv(tmp_path / "factor.csv", "cholesky")
    factor = pd.read_csv(tmp_path / "factor.csv", index_col=0).to_numpy()
    assert not np.triu(factor, 1).any()
    assert factor @ factor.T == pytest.approx(result.covariance.to_numpy())
    result.to_csv(tmp_path / "pairs.csv", "pairs")
    pairs = pd.read_csv(tmp_path / "pairs.csv").set_index(["row", "column"])
    assert pairs.loc["A", "status"].tolist() == ["known", "moved", "filled", "filled"]
    assert pairs.loc[("A", "B"), ["correlation", "covariance"]].tolist() == pytest.approx([0.7, 1.4])


def test_a_workbook_shows_and_restores_the_demands():
    confidence = pd.DataFrame({"C": {"B": 0.1}})
    result = complete(TRIPLE, confidence=confidence, lower={("A", "D"): 0.1}, upper=0.95, decimals=3)
    result.to_excel(file := io.BytesIO())
    sheets = pd.read_excel(file, None, index_col=0, engine="calamine")
    assert sheets["Confidence"].loc["C", "B"] == sheets["Lower bounds"].loc["D", "A"] == 0.1
    assert sheets["Cholesky"].to_numpy() == pytest.approx(np.linalg.cholesky(sheets["Covariance"]))
    assert len(sheets["Pairs"]) == 10
    settings = cpce.reopen(io.BytesIO(file.getvalue())).result.settings
    again = complete(
        TRIPLE, **{name: getattr(settings, name) for name in ("confidence", "lower", "upper", "decimals")}
    )
    assert again.correlation.equals(result.correlation)


@pytest.mark.parametrize(
    "text", ["A,B,0.5\n", "one,other,bound\nA,B,0.5\nC,D,\n", ",B,C\nA,0.5,\n", ";A;B;C\nA;;0,5;\nB;;;\n"]
)
def test_the_command_reads_numbers_by_pair_as_a_list_or_a_table(tmp_path, text):
    (tmp_path / "bounds.csv").write_text(text)
    assert read_cell_numbers(str(tmp_path / "bounds.csv"), TRIPLE.index, "lower") == {("A", "B"): 0.5}


def test_the_command_takes_every_demand(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    TRIPLE.to_csv("in.csv")
    (tmp_path / "doubt.csv").write_text("B,C,0.001\n")
    (tmp_path / "least.csv").write_text("A,D,0.1\n")
    flags = "--confidence doubt.csv --lower least.csv --upper 0.85 --min-eigenvalue 0.01 --decimals 2"
    assert main(f"complete in.csv --estimator max-determinant {flags} --matrix pairs -o out.csv".split()) == 0
    written = cpce.load("out.csv").matrix
    assert written.loc["A"].tolist() == [1, 0.85, 0.85, 0.1]
    assert np.linalg.eigvalsh(written)[0] >= 0.01
    assert main(["complete", "in.csv", "--lower", "least.csv", "-o", "least.csv"]) == 2


def test_the_circuit_fits_a_trusted_cell_more_closely():
    plain, trusting = (
        cpce.complete(TRIPLE, rank=1, ridge=0.01, confidence=confidence).circuit_covariance.loc["B", "C"]
        for confidence in (None, {("B", "C"): 100})
    )
    assert abs(trusting + 0.9) < 0.05 < abs(plain + 0.9)


def test_intervals_and_ranges_stay_within_the_bounds():
    filled = complete(CHAIN, lower=0.3, upper=0.8).filled[["low", "high", "valid_low", "valid_high"]]
    assert filled.min(axis=None) == 0.3
    assert filled.max(axis=None) <= 0.8
