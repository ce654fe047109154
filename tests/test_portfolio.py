import io

import numpy as np
import openpyxl
import pandas as pd
import pytest

import cpce_core as cpce
from cpce_core.cli import main
from tests.markets import factor_covariance, factor_returns, labelled

NAN = np.nan
LONG_SHORT = {"A0": 0.7, "A1": -0.3, "A2": 0.2, "A5": 0.5, "A6": -0.1, "A7": 0.4}


@pytest.fixture(scope="module")
def desks():
    covariance = factor_covariance(8)
    return cpce.complete(covariance, mask=cpce.block_mask(covariance, ["A0", "A1", "A2"], ["A5", "A6", "A7"]))


@pytest.fixture(scope="module")
def risk(desks):
    return cpce.portfolio_risk(desks, LONG_SHORT)


def volatility(covariance, weights):
    return np.sqrt(weights @ covariance @ weights)


def codes(risk):
    return [note.code for note in risk.notes]


def test_the_figures_are_those_of_their_matrices(desks, risk):
    assert risk.volatility == pytest.approx(volatility(desks.covariance, risk.weights))
    assert risk.minimum <= risk.low < risk.volatility < risk.high <= risk.maximum
    assert risk.contributions.sum() == pytest.approx(risk.volatility)
    for bound, matrix in ((risk.minimum, risk.minimum_matrix), (risk.maximum, risk.maximum_matrix)):
        assert volatility(matrix, risk.weights) == pytest.approx(bound, rel=1e-3)
        assert matrix.where(desks.known).equals(desks.input)
        assert np.linalg.eigvalsh(matrix)[0] > -1e-12
    standard = cpce.complete(desks.input, "max-determinant").covariance
    assert risk.others == {"Maximum determinant": pytest.approx(volatility(standard, risk.weights))}
    assert (risk.warnings, codes(risk)) == ([], ["weights_left_out"])


def test_capital_with_one_unknown_correlation_has_the_textbook_range():
    matrix = labelled([[1, 0.6, NAN], [0.6, 1, 0.8], [NAN, 0.8, 1]])
    capital = {"A0": 300, "A2": 400}
    risk = cpce.portfolio_risk(cpce.complete(matrix), capital)
    # The correlation lies within 0.6 × 0.8 ± 0.8 × 0.6.
    assert (risk.minimum, risk.maximum) == pytest.approx((500, (250_000 + 240_000 * 0.96) ** 0.5), rel=2e-4)
    assert "weights_are_risks" in codes(risk)
    bounded = cpce.complete(matrix, upper=labelled([[NAN, NAN, 0.5], [NAN] * 3, [0.5, NAN, NAN]]))
    assert cpce.portfolio_risk(bounded, capital).maximum == pytest.approx(370_000**0.5, rel=2e-4)


def test_without_a_gap_every_figure_is_the_volatility(desks):
    full = cpce.complete(factor_covariance(5), "max-determinant")
    for risk in (cpce.portfolio_risk(full, "equal"), cpce.portfolio_risk(desks, {"A0": 1, "A1": -2})):
        assert risk.minimum == risk.low == risk.volatility == risk.high == risk.maximum
        assert risk.verdict.startswith("No gap affects")


def test_the_verdict_tells_a_small_doubt_from_a_large_one(desks):
    assert cpce.portfolio_risk(desks, {"A0": 1, "A7": 0.001}).verdict.startswith("The gap matters little:")
    equal_risks = {name: 1 / desks.covariance.loc[name, name] ** 0.5 for name in ("A0", "A7")}
    spread = {"A0": equal_risks["A0"], "A7": -equal_risks["A7"]}
    assert cpce.portfolio_risk(desks, spread).verdict.startswith("The gap matters:")


def test_one_filled_pair_passes_on_its_own_interval(desks):
    risk = cpce.portfolio_risk(desks, {"A1": 1, "A6": 1})
    top = risk.drivers.iloc[0]
    assert (top["row"], top["column"], top["narrowing"]) == ("A1", "A6", pytest.approx(1, abs=1e-6))
    per_correlation = 2 * np.sqrt(desks.covariance.loc["A1", "A1"] * desks.covariance.loc["A6", "A6"])
    assert risk.high**2 - risk.low**2 == pytest.approx(per_correlation * (top["high"] - top["low"]), rel=0.15)


def test_amounts_scale_and_a_benchmark_is_subtracted(desks, risk):
    amounts = cpce.portfolio_risk(desks, pd.Series(LONG_SHORT) * 1e9)
    assert list(amounts.figures.values()) == pytest.approx([1e9 * x for x in risk.figures.values()], rel=1e-3)
    active = cpce.portfolio_risk(
        desks, pd.Series(LONG_SHORT).reindex(desks.input.index).fillna(0) + 1 / 8, benchmark="equal"
    )
    assert active.figures["Tracking error"] == pytest.approx(risk.volatility)
    assert [note.code for note in active.warnings] == ["benchmark_total_differs"]
    assert cpce.portfolio_risk(desks, "equal", benchmark="equal").maximum == 0


def test_minimum_variance_rules(desks):
    free, long = (cpce.portfolio_risk(desks, rule) for rule in ("minimum-variance", "long-minimum-variance"))
    assert (desks.covariance @ free.weights).to_numpy() == pytest.approx(free.volatility**2)
    marginal = desks.covariance @ long.weights / long.volatility**2
    assert (long.weights.min(), long.weights.sum(), marginal.min()) == pytest.approx((0, 1, 1))
    assert "weights_optimised" in codes(free)


def test_a_stress_is_shown_beside_the_figure_from_before_it(desks, risk):
    stressed = cpce.complete(cpce.stress(desks.data, ["A0"], ["A2"], to=0.8), mask=desks.mask)
    after = cpce.portfolio_risk(stressed, LONG_SHORT)
    assert after.others["Before the stress"] == pytest.approx(risk.volatility)
    assert after.volatility > risk.volatility
    change = f"from {after.text(risk.volatility)} to {after.text(after.volatility)}"
    assert after.verdict.startswith(f"The stress raises the {after.measure.lower()} {change}")
    assert "90% interval" in after.verdict


def test_the_verdict_on_a_whole_stressed_matrix_is_about_the_stress():
    stressed = cpce.stress(cpce.data.as_dataset(np.array([[1, 0.5], [0.5, 1]])), ["*"], to=-0.5)
    risk = cpce.portfolio_risk(cpce.complete(stressed, "max-determinant"), "equal")
    assert risk.verdict == "The stress lowers the combined risk from 0.8660 to 0.5000, by 42.3% of itself."


def test_stopping_leaves_wider_bounds_and_says_so(desks, risk):
    stopped = cpce.portfolio_risk(desks, LONG_SHORT, on_progress=lambda done, total, label: True)
    assert stopped.minimum < risk.minimum < risk.maximum < stopped.maximum
    assert [note.code for note in stopped.warnings] == ["bounds_not_attained"]


def test_a_short_history_widens_the_interval_though_nothing_is_filled():
    returns = factor_returns(5, 1000)
    returns.iloc[:-40, 0] = NAN
    result = cpce.complete(returns, "max-determinant")
    risk = cpce.portfolio_risk(result, "equal")
    assert result.filled.empty
    assert risk.low < risk.minimum == risk.volatility == risk.maximum < risk.high
    assert risk.in_percent
    assert risk.others["Ledoit-Wolf"] == pytest.approx(risk.volatility, rel=0.1)


@pytest.mark.parametrize(
    ("weights", "message"),
    [
        ({"A0": 1, "A77": 1}, "no asset 'A77'.*Did you mean 'A7'"),
        (pd.Series([1, 2], ["A0", "a0"]), "more than once.*A0"),
        ({"A0": NAN}, "A0 has nan"),
        ({"A0": "much"}, "A0 has 'much'"),
        ({"A0": 0}, "Every weight is zero"),
        ([0.5, 0.5], "by asset"),
    ],
)
def test_bad_weights_are_named(desks, weights, message):
    with pytest.raises(cpce.InputError, match=message):
        cpce.portfolio_risk(desks, weights)


def test_the_workbook_holds_the_portfolio_and_gives_it_back(desks, risk):
    desks.to_excel(file := io.BytesIO(), portfolio=risk)
    values, formulas = (openpyxl.load_workbook(file, data_only=only)["Portfolio"] for only in (True, False))
    assert [values.cell(9 + k, 2).value for k in range(8)] == risk.weights.tolist()
    assert values["B2"].value == pytest.approx(risk.volatility)
    assert formulas["B2"].value.startswith("=")
    assert {values.cell(9 + k, 7).value: values.cell(9 + k, 8).value for k in range(6)} == risk.figures
    assert "do not follow" in values["G2"].value
    saved = cpce.reopen(file)
    assert (len(saved), saved.portfolio.figures, codes(saved.portfolio)) == (3, risk.figures, codes(risk))
    assert saved.portfolio.weights.equals(risk.weights)
    assert cpce.portfolio_risk(desks, file).volatility == risk.volatility
    with pytest.raises(cpce.InputError, match="another result"):
        cpce.complete(desks.input, "max-determinant").to_excel(io.BytesIO(), portfolio=risk)


def test_the_command_reports_and_writes_the_worst_case(desks, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    desks.to_csv("in.csv", "input")
    pd.Series(LONG_SHORT, name="Weight").to_csv("w.csv")
    assert (
        main(["complete", "in.csv", "--weights", "w.csv", "--maximum-matrix", "worst.csv", "-o", "out.xlsx"])
        == 0
    )
    risk = cpce.reopen("out.xlsx").portfolio
    assert risk.verdict in capsys.readouterr().err
    assert volatility(pd.read_csv("worst.csv", index_col=0), risk.weights) == pytest.approx(
        risk.maximum, rel=1e-3
    )
    assert main(["complete", "in.csv", "--weights", "w.csv", "-o", "w.csv"]) == 2
