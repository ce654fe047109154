import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import cpce_core as cpce
from tests.markets import factor_covariance, factor_returns, labelled

CONTRADICTORY = labelled([[1, 0.9, -0.9], [0.9, 1, 0.9], [-0.9, 0.9, 1]])


@pytest.fixture(scope="module")
def stocks():
    return cpce.load_sample()


def partial(n, share=0.3, seed=0):
    matrix = factor_covariance(n, seed=seed)
    return matrix.mask(cpce.random_mask(matrix, share, seed))


def said(result, words):
    return any(words in note for note in result.notes)


@pytest.mark.parametrize("estimator", ["E", "C", "max-determinant"])
@settings(max_examples=8)
@given(n=st.integers(2, 9), seed=st.integers(0, 99))
def test_result_is_positive_definite_and_keeps_known_entries(estimator, n, seed):
    matrix = partial(n, seed=seed)
    result = cpce.complete(matrix, estimator)
    assert result.covariance.where(matrix.notna()).equals(matrix)
    assert result.known.equals(matrix.notna())
    assert np.array_equal(result.covariance, result.covariance.T)
    assert np.linalg.eigvalsh(result.correlation)[0] > 0
    assert (result.precision @ result.covariance).to_numpy() == pytest.approx(np.eye(n), abs=1e-9)


@pytest.mark.parametrize("estimator", "EC")
@pytest.mark.parametrize("strength", [1.0, 0.03], ids=["market", "within the bound"])
@settings(max_examples=4)
@given(seed=st.integers(0, 99), factor=st.sampled_from([0.01, 7.0, 1e4]))
def test_quoting_an_asset_in_other_units_changes_no_correlation(estimator, strength, seed, factor):
    matrix = partial(8, seed=seed) * (strength + (1 - strength) * np.eye(8))
    scale = np.where(np.arange(8) == seed % 8, factor, 1.0)
    before, after = (cpce.complete(m, estimator) for m in (matrix, matrix * np.outer(scale, scale)))
    assert after.correlation.to_numpy() == pytest.approx(before.correlation.to_numpy(), abs=1e-9)


@pytest.mark.parametrize("estimator", "EC")
def test_the_seed_fixes_the_result(estimator):
    first, again, other = (cpce.complete(partial(8), estimator, seed=seed) for seed in (1, 1, 2))
    assert first.covariance.equals(again.covariance)
    assert not first.covariance.equals(other.covariance)


@pytest.mark.parametrize("estimator", "EC")
def test_masked_values_never_reach_the_fit_or_the_tuning(estimator):
    matrix = factor_covariance(12)
    mask = cpce.random_mask(matrix, 0.3)
    honest, altered = (cpce.complete(m, estimator, mask=mask) for m in (matrix, matrix.mask(mask, -matrix)))
    assert honest.covariance.equals(altered.covariance)
    assert honest.filled.drop(columns="truth").equals(altered.filled.drop(columns="truth"))
    assert honest.summary["masked_error"] < altered.summary["masked_error"]


@pytest.mark.parametrize("options", [{"ansatz": "brickwork"}, {"estimator": "C", "rank": "full"}], ids=str)
def test_brickwork_fits_ten_stocks_where_the_ring_stalls(stocks, options):
    ten = stocks.matrix.iloc[:10, :10]
    assert cpce.complete(ten, **options).summary["circuit_known_error"] < 1e-3
    assert cpce.complete(ten, **options | {"ansatz": "ring"}).summary["circuit_known_error"] > 1e-3


@pytest.mark.parametrize("estimator", "EC")
def test_sample_stocks_are_filled_closely_with_honest_intervals(stocks, estimator):
    masks = [cpce.random_mask(stocks.matrix, 0.3, seed) for seed in range(5)]
    cells = pd.concat([cpce.complete(stocks, estimator, mask=mask).filled for mask in masks])
    assert (cells["correlation"] - cells["truth"]).abs().mean() < 0.05
    assert 0.85 <= cells["truth"].between(cells["low"], cells["high"]).mean() <= 0.95
    assert cells["correlation"].between(cells["valid_low"], cells["valid_high"]).all()


@pytest.mark.parametrize(
    "options",
    [{}, {"rank": 3}, {"rank": 3, "specific_risk": False}, {"ansatz": "brickwork"}, {"preset": "published"}],
    ids=str,
)
def test_exported_e_circuit_gives_the_circuit_covariance_in_qiskit(options):
    from qiskit import qasm2
    from qiskit.quantum_info import Pauli, Statevector

    result = cpce.complete(partial(5), **options)
    state = Statevector(qasm2.loads(result.circuit.to_qasm()))
    for i, j in zip(*np.triu_indices(5, 1), strict=True):
        entry = result.regularization.iloc[i, j] * state.expectation_value(Pauli("XX"), [i, j]).real
        assert entry == pytest.approx(result.circuit_covariance.iloc[i, j], abs=1e-13)


def test_exported_c_circuit_gives_the_circuit_covariance_in_qiskit():
    from qiskit import qasm2
    from qiskit.quantum_info import Pauli, Statevector

    result = cpce.complete(partial(6), "C", rank=2)
    state, strings = Statevector(qasm2.loads(result.circuit.to_qasm())), result.circuit.circuit.observables
    values = [
        state.expectation_value(Pauli(label[0] * strings.weight), support.tolist()).real
        for label, support in zip(strings.labels(), strings.supports, strict=True)
    ]
    volatility = np.sqrt(np.diag(result.input))[:, None]
    raw = result.regularization.to_numpy() / volatility * np.reshape(values, (6, 2))
    loadings = volatility * raw * np.sinc(np.linalg.norm(raw, axis=1, keepdims=True) / np.pi)
    assert np.triu(loadings @ loadings.T, 1) == pytest.approx(
        np.triu(result.circuit_covariance, 1), abs=1e-13
    )


@pytest.mark.parametrize("estimator", "EC")
@pytest.mark.parametrize("rank", [1, 2, 3])
def test_without_specific_risk_the_rank_is_exact(estimator, rank):
    matrix = partial(7)
    result = cpce.complete(matrix, estimator, rank=rank, specific_risk=False)
    assert np.linalg.matrix_rank(result.correlation, tol=1e-9) == rank
    assert np.array_equal(np.diag(result.covariance), np.diag(matrix))
    assert result.precision is None


@pytest.mark.parametrize("estimator", "EC")
@pytest.mark.parametrize("seed", range(4))
def test_a_matrix_of_rank_two_is_found_at_rank_two(estimator, seed):
    loadings = np.random.default_rng(seed).standard_normal((12, 2))
    result = cpce.complete(labelled(loadings @ loadings.T), estimator, rank=2, specific_risk=False)
    assert result.summary["known_error"] < 1e-6


def test_published_result_is_the_circuits_own_and_says_so():
    result = cpce.complete(partial(5), "C", preset="published")
    assert result.covariance.to_numpy() == pytest.approx(result.circuit_covariance.to_numpy(), rel=1e-12)
    assert result.precision.to_numpy() == pytest.approx(np.linalg.inv(result.covariance), rel=1e-8)
    assert result.summary["method"] == "C-Estimator, As published"
    assert said(result, "fitted, not kept")


def test_auto_keeps_the_bound_only_where_it_reaches():
    weak = labelled(np.eye(5) + 0.04 * (1 - np.eye(5)))
    assert cpce.complete(weak).summary["regularization"] == "dominance"
    assert cpce.complete(weak).summary["circuit_known_error"] < 1e-3
    strong = cpce.complete(labelled(np.eye(5) + 0.5 * (1 - np.eye(5))))
    assert strong.summary["regularization"] == "full-range"
    assert said(strong, "of 0.25; the known entries average 0.5")


@pytest.mark.parametrize(("c", "guaranteed"), [(0.2, True), (0.9, True), (3.0, False)])
def test_own_c_says_whether_validity_is_guaranteed(c, guaranteed):
    result = cpce.complete(labelled(np.eye(4) + 0.3 * (1 - np.eye(4))), regularization=c)
    assert result.summary["psd_guaranteed"] is guaranteed
    assert result.regularization.iloc[0, 1] == c


def test_an_invalid_circuit_matrix_is_caught():
    result = cpce.complete(CONTRADICTORY, preset="published", regularization=5.0)
    assert said(result, "not positive semidefinite")
    assert np.linalg.eigvalsh(result.covariance)[0] > -1e-10


def test_own_c_is_matched_by_name():
    matrix = partial(5)
    c = cpce.complete(matrix, regularization="dominance").regularization
    again = cpce.complete(matrix, regularization=c.iloc[::-1, ::-1])
    assert again.regularization.to_numpy() == pytest.approx(c.to_numpy())


@pytest.mark.parametrize("phase", ["preview", "tuning", "training"])
def test_stop_keeps_the_best_so_far(phase):
    matrix = partial(10)
    result = cpce.complete(matrix, on_step=lambda step: step.phase == phase and step.iteration >= 3)
    assert result.summary["stopped"]
    assert not result.summary["converged"]
    assert result.history["loss"].iloc[-1] == result.history["loss"].min() < result.history["loss"].iloc[0]
    assert result.covariance.where(matrix.notna()).equals(matrix)


def test_stop_is_heard_during_the_warm_up_of_an_exact_rank():
    steps = []
    result = cpce.complete(
        partial(8), "C", rank=2, specific_risk=False, on_step=lambda step: steps.append(step) or True
    )
    assert np.isnan(steps[0].loss)
    assert (result.summary["stopped"], result.summary["iterations"]) == (True, 0)


def test_running_out_of_iterations_is_reported():
    result = cpce.complete(partial(10), max_iterations=3)
    assert list(result.history["iteration"]) == [0, 1, 2, 3]
    assert said(result, "Not converged after 3 iterations")


def test_contradictory_entries_are_moved_and_listed():
    result = cpce.complete(CONTRADICTORY, locked=[("A0", "A1")])
    assert result.covariance.loc["A0", "A1"] == 0.9
    assert result.moved[["row", "column"]].to_numpy().tolist() == [["A0", "A2"], ["A1", "A2"]]
    assert result.summary["smallest_eigenvalue"] >= 1e-4
    assert cpce.complete(CONTRADICTORY, locked=[("A0", "A1")], min_eigenvalue=0).precision is None


def test_contradictory_locks_are_named():
    with pytest.raises(cpce.InputError, match="Unlock some of A0 / A1"):
        cpce.complete(CONTRADICTORY, locked=CONTRADICTORY.notna())


def test_a_correlation_beyond_one_needs_confirmation():
    matrix = labelled([[1, 1.2], [1.2, 1]])
    with pytest.raises(cpce.InputError, match="A0 / A1") as caught:
        cpce.complete(matrix)
    assert cpce.complete(matrix, min_eigenvalue=0, **{caught.value.option: True}).correlation.iloc[
        0, 1
    ] == pytest.approx(1)


def test_more_assets_than_days_has_no_precision_but_a_usable_smoothed_matrix():
    result = cpce.complete(factor_returns(30, 20))
    assert result.precision is None
    assert result.moved.empty
    assert np.linalg.eigvalsh(result.circuit_covariance)[0] > 0


def test_a_small_matrix_gets_intervals_from_the_benchmark_and_says_so():
    result = cpce.complete(partial(5))
    assert (result.filled["low"] < result.filled["correlation"]).all()
    assert (result.filled["correlation"] < result.filled["high"]).all()
    assert "intervals_from_benchmark" in {note.code for note in result.notes}


def test_groups_with_no_link_are_called_an_assumption():
    matrix = factor_covariance(16)
    result = cpce.complete(matrix, mask=cpce.block_mask(matrix, matrix.index[:8], matrix.index[8:]))
    assert said(result, "an assumption, not an estimate")
    assert result.filled["low"].isna().all()


def test_annualising_scales_the_covariance_alone():
    returns = factor_returns(5, 100)
    daily, yearly = cpce.complete(returns), cpce.complete(returns, annualize=True)
    assert yearly.covariance.to_numpy() == pytest.approx(252 * returns.cov().to_numpy())
    assert yearly.correlation.to_numpy() == pytest.approx(daily.correlation.to_numpy())


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"estimator": "X"}, "estimator must be 'E' or 'C'"),
        ({"rank": 0}, "whole number from 1"),
        ({"rank": 2.5}, "whole number from 1"),
        ({"estimator": "C", "rank": 9}, "at most 5"),
        ({"estimator": "C", "ansatz": "hub"}, "for the E-Estimator"),
        ({"ansatz": "ring", "rank": 2}, "no rank on the ring"),
        ({"specific_risk": False}, "set rank to a number"),
        ({"rank": "full", "ridge": 0.1}, "factor models only"),
        ({"regularization": -1.0}, "above 0"),
        ({"regularization": np.ones((2, 2))}, "each of the 5 assets"),
        ({"annualize": True}, "periods_per_year"),
        ({"mask": [("A0", "B")]}, "not a pair of the assets"),
        ({"mask": [("A0", f"A{i}") for i in range(1, 5)]}, "Nothing links A0"),
        ({"mask": [("A0", "A1")], "locked": [("A1", "A0")]}, "Only known cells"),
        ({"ranks": 2}, "no setting 'ranks'"),
    ],
    ids=str,
)
def test_bad_settings_name_their_cause(options, message):
    for call in (cpce.plan, cpce.complete):
        with pytest.raises(cpce.InputError, match=message):
            call(factor_covariance(5), **options)


@pytest.mark.parametrize(
    ("options", "remedy"),
    [({"ansatz": "brickwork"}, 'ansatz="hub"'), ({"estimator": "C", "preset": "published"}, "recommended")],
)
def test_an_oversized_circuit_is_refused_with_a_remedy(options, remedy):
    for call in (cpce.plan, cpce.complete):
        with pytest.raises(cpce.InputError, match=remedy):
            call(factor_covariance(60), **options)


def test_on_step_must_be_a_function():
    with pytest.raises(cpce.InputError, match="on_step must be a function"):
        cpce.complete(partial(5), on_step=3)


def test_the_plan_is_what_runs():
    planned, result = cpce.plan(partial(8), rank=4), cpce.complete(partial(8), rank=4)
    assert planned.circuit == result.circuit.circuit
    assert planned.regularization.equals(result.regularization)
