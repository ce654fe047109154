"""The Compare, Circuit and Experiments pages."""

import numpy as np
import pytest

from cpce_core.evaluation.experiments import EXPERIMENTS

MATRIX = ",A,B,C,D\nA,1,.5,.4,.3\nB,.5,1,.3,.2\nC,.4,.3,1,.6\nD,.3,.2,.6,1\n"


def test_methods_that_saw_the_hidden_data_are_set_apart(small):
    small.press("Complete").go("Compare").set(draws=2).press("Run the comparison")
    contest, others = (table.value.set_index("method") for table in small.at.dataframe)
    assert contest.at["Your result", "hidden_error"] == pytest.approx(
        small.space.run.result.summary["masked_error"]
    )
    assert "Ledoit-Wolf" in others.index
    assert "Ledoit-Wolf" not in contest.index


def test_only_a_comparison_of_this_run_goes_into_its_workbook(small):
    space = small.press("Complete").go("Compare").set(draws=1).press("Run the comparison").space
    assert space.evidence_for(space.run)[0] is space.comparison.value
    assert "Stale" in small.set(mask_percent=50).text
    assert space.evidence_for(space.run)[0] is space.comparison.value
    small.go("Workbench").press("Complete")
    assert space.evidence_for(space.run)[0] is None


def test_a_matrix_explains_what_cannot_run(app):
    app.upload("matrix.csv", MATRIX).go("Compare").set(draws=1).press("Run the comparison")
    assert "Ledoit-Wolf: It cannot run: it is computed from returns" in app.text
    assert "needs a history of prices or returns" in app.text


def test_walk_forward_names_a_window_that_is_too_long_and_then_runs(small):
    assert "shorten the window" in small.go("Compare").set(window=5000).press("Run the test").text
    small.set(window=500, horizon=100).press("Run the test")
    assert not small.at.error
    shown = small.at.dataframe[0].value.set_index("method")["realised_volatility"]
    np.testing.assert_allclose(shown, 100 * small.space.walk_forward.value.table["realised_volatility"])


@pytest.mark.parametrize(
    "settings", [{}, {"estimator": "C"}, {"preset": "published"}, {"preset": "published", "estimator": "C"}]
)
def test_the_circuit_page_describes_the_trained_circuit(small, settings):
    small.set(max_iterations=5, **settings).go("Circuit")
    assert "not yet trained" in small.text
    result = small.press("Complete").space.run.result
    assert small.figures()["Depth"] == f"{result.circuit.depth:,}"
    assert list(small.at.dataframe[0].value["string"]) == result.circuit.circuit.observables.labels()
    first = next(gate for gate in result.circuit.gates() if gate.name == "ry")
    rotations = next(trace for trace in small.traces("circuit") if trace.get("text") == "RY")
    assert rotations["hovertext"][0] == f"Rotation by {first.angle:.4f} rad"


@pytest.mark.parametrize("name", EXPERIMENTS)
def test_each_experiment_draws_every_series(app, name):
    experiment = EXPERIMENTS[name]
    app.go("Experiments").set(experiment=experiment.title, **{f"size_{name}": experiment.size.least})
    if experiment.runs:
        app.set(**{f"runs_{name}": 1})
    result = app.press("Run the experiment").space.experiments[name]
    assert result.finding in app.text
    for panel in result.panels:
        drawn = [trace["name"] for trace in app.traces(f"{name} {panel.title}") if "name" in trace]
        assert drawn == list(result.series(panel))


def test_an_experiment_runs_on_the_loaded_data(app):
    app.go("Experiments").set(run_on="Loaded data", runs_convergence=1, size_convergence=3)
    assert "assets of 20 US stocks" in app.press("Run the experiment").text
