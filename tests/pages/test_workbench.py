import numpy as np
import pandas as pd
import pytest

import cpce_core as cpce
from cpce_core.export import workbook_bytes
from cpce_core.settings import BACKENDS


def test_the_figures_shown_are_the_engines(app):
    data = cpce.load_sample()
    mask = cpce.random_mask(data.matrix, 0.3)
    assert app.figures()["Qubits"] == str(cpce.plan(data, mask=mask).circuit.qubits)
    expected = cpce.complete(data, mask=mask)
    app.press("Complete")
    assert app.figures()["Masked error"] == f"{expected.summary['masked_error']:.3f}"
    assert "Ledoit-Wolf saw the returns behind the masked cells" in app.text
    hover = " ".join(trace.get("hovertemplate", "") for trace in app.traces("result"))
    assert "90% interval" in hover
    assert "Maximum determinant" in hover
    assert len(app.at.dataframe[0].value) == 57


@pytest.mark.parametrize("backend", BACKENDS)
def test_every_backend_completes_eight_assets(small, backend):
    small.set(rank="number", rank_number=2, max_iterations=15, backend=backend)
    sampled = backend.startswith("qiskit")
    if sampled:
        small.set(shots=256)
    assert ("Sampling takes up to" in small.text) == sampled
    result = small.press("Complete").space.run.result
    assert result.summary["measured_on" if sampled else "trained_on"] == backend
    assert len(result.filled) > 0
    assert np.linalg.eigvalsh(result.covariance)[0] > 0
    assert ("shots a circuit" in small.go("Circuit").text) == sampled


def test_no_rerun_repeats_a_fit_and_a_change_makes_it_stale(small, monkeypatch):
    run = small.press("Complete").space.run
    monkeypatch.setattr(cpce, "complete", None)
    for view in ("Covariance", "Precision", "Error"):
        assert "Stale" not in small.set(result_view=view, clustered=True).text
    assert "Stale: settings changed" in small.set(seed=1).text
    assert "Stale" not in small.set(seed=0).text
    assert "Stale: mask changed" in small.set(mask_percent=50).text
    assert "Stale" not in small.press("Undo").text
    assert small.space.run is run


def test_an_unexpected_failure_keeps_everything_and_shows_no_detail(small, monkeypatch, caplog):
    run, draft = small.press("Complete").space.run, small.space.draft

    def fail(*args, **kwargs):
        raise RuntimeError("token=secret")

    monkeypatch.setattr(cpce, "complete", fail)
    assert "failed unexpectedly (RuntimeError)" in small.press("Complete").text
    monkeypatch.setattr("pages.components.workbench.details", fail)
    assert len(small.run().at.error) == 2
    assert "secret" not in small.text
    assert (small.space.run, small.space.draft) == (run, draft)
    assert "RuntimeError" in caplog.text


def test_a_setting_changed_in_the_same_instant_as_complete_counts(small):
    small.at.number_input("max_iterations").set_value(3)
    assert small.press("Complete").space.run.result.summary["iterations"] == 3


def test_a_refused_setting_offers_the_one_that_works(app):
    app.set(estimator="C", ansatz="hub")
    assert app.button("Complete").disabled
    app.press("Set ansatz to Brickwork")
    assert app.at.selectbox("ansatz").value == "brickwork"
    assert not app.button("Complete").disabled


def test_with_nothing_missing_the_smoothed_matrix_is_shown(small):
    result = small.press("Clear").press("Complete").space.run.result
    assert "smoothed matrix" in small.text
    volatility = np.sqrt(np.diag(result.covariance))
    smoothed = result.circuit_covariance.to_numpy() / np.outer(volatility, volatility)
    (numbers,) = [trace["text"] for trace in small.traces("result") if "text" in trace]
    assert numbers == [f"{value:.2f}" for value in smoothed.ravel()]
    assert numbers != [f"{value:.2f}" for value in result.correlation.to_numpy().ravel()]


def test_a_singular_result_has_no_precision(small):
    small.set(estimator="C", rank="number", rank_number=2, specific_risk=False).press("Complete")
    assert "has no precision matrix" in small.set(result_view="Precision").at.info[0].value


def test_maximum_determinant_ignores_the_circuits_settings(small):
    small.set(regularization="number").set(estimator="max-determinant").press("Complete")
    assert small.space.run.result.circuit is None
    assert "No circuit" in small.go("Circuit").text


def test_earlier_runs_can_be_overlaid(small):
    small.press("Complete").set(estimator="C").press("Complete")
    small.set(overlay=["Run 1: E-Estimator, Recommended"])
    assert [trace["name"] for trace in small.traces("convergence")][::3] == ["Loss", "Loss (Run 1)"]


def test_block_mask(app):
    app.press("Clear")
    app.at.multiselect("block_rows").set_value(["AAPL", "AMD"])
    app.at.multiselect("block_columns").set_value(["KO", "PEP", "PG"])
    assert app.press("Mask the block").figures()["Masked"] == "6"


def test_an_added_asset_is_completed_from_a_few_correlations(small):
    small.set(annualize=True)
    small.at.session_state["assets_menu"] = True
    small.run()
    typed = {"new_name": "Fund", "new_volatility": "12%", "new_partner_0": "KO", "new_correlation_0": "0.5"}
    for key, value in typed.items():
        small.at.get_by_key(key).set_value(value)
    small.at.session_state["assets_menu"] = True
    result = small.press("Add the asset").press("Complete").space.run.result
    assert result.covariance.loc["Fund", "Fund"] == pytest.approx(0.12**2)
    assert result.correlation.loc["Fund", "KO"] == pytest.approx(0.5)
    assert result.known.loc["Fund"].sum() == 2


def test_own_c_matrix(small):
    volatility = np.sqrt(np.diag(small.space.draft.data.matrix))
    labels = small.space.draft.labels
    c = pd.DataFrame(0.9 * np.outer(volatility, volatility), labels, labels)
    assert "Give your matrix for c" in small.set(regularization="matrix").text
    small.at.file_uploader("c_upload").upload("c.csv", c.to_csv().encode())
    result = small.run().press("Complete").space.run.result
    assert result.regularization.loc["AAPL", "KO"] == pytest.approx(c.loc["AAPL", "KO"])


@pytest.mark.parametrize(
    "settings",
    [
        {"estimator": "C", "rank": 2, "ridge": 0.3, "seed": 4, "annualize": True},
        {"regularization": 0.0005, "shots": 100, "max_iterations": 20},
        {"preset": "published", "layers": 3},
    ],
)
def test_a_reopened_workbook_restores_settings_that_repeat_its_result(app, settings):
    data = cpce.load_sample(assets="AAPL,MSFT,JPM,BAC,XOM")
    result = cpce.complete(data, mask=[("AAPL", "JPM")], locked=[("BAC", "XOM")], **settings)
    app.upload("saved.xlsx", workbook_bytes(result))
    assert not app.space.stale
    again = app.press("Complete").space.run
    assert again.number == 2
    pd.testing.assert_frame_equal(again.result.locked, result.locked)
    pd.testing.assert_frame_equal(again.result.covariance, result.covariance)
    assert app.go("Data").press("Read Input").space.draft.counts["unknown"] == 1


@pytest.mark.parametrize("name", ["Workbench", "Data", "Compare", "Circuit", "Experiments"])
def test_every_control_has_help(small, name):
    small.set(backend="qiskit.aer", rank="number", regularization="number").go(name)
    kinds = ("selectbox", "multiselect", "number_input", "text_input", "slider", "toggle", "button")
    controls = [control for kind in kinds for control in getattr(small.at, kind)]
    assert len(controls) > 15
    assert [control.label for control in controls if not control.help] == []
