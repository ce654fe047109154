"""Whole runs against a stand-in for IBM that fails in every way it can. No finished job may be lost."""

import traceback

import numpy as np
import pytest

import cpce_core as cpce
from cpce_core.backends import hardware_jobs, remote
from cpce_core.cli import main
from cpce_core.errors import BackendError
from tests.fake_ibm import NAME, SECRET, FakeIBM
from tests.markets import factor_covariance

MATRIX, SHOTS = factor_covariance(4), 400
OPTIONS = {
    "rank": 2,
    "ridge": 0.1,
    "shots": SHOTS,
    "backend": "qiskit.remote",
    "device": NAME,
    "group_size": 2,
}
CIRCUITS = 6 + 3


@pytest.fixture
def ibm(monkeypatch, tmp_path):
    return FakeIBM(monkeypatch, tmp_path)


@pytest.fixture
def three_jobs(monkeypatch):
    monkeypatch.setattr(remote, "MOST_EXECUTIONS", 3 * SHOTS)


def run(**options):
    return cpce.complete(MATRIX, **{"confirm": lambda request: True} | OPTIONS | options)


def collect(**options):
    (name,) = cpce.hardware_runs().index
    return cpce.collect(name, **options)


def assert_measured(result):
    table = result.observables
    assert ((table["sampled"] - table["exact"]).abs() < 4.5 * table["standard_error"]).all()


@pytest.mark.parametrize(
    ("options", "circuits"), [({}, CIRCUITS), ({"estimator": "C", "group_size": "auto"}, 8)]
)
def test_a_measurement_is_one_job_whose_cost_is_shown_first(ibm, options, circuits):
    asked = []
    result = run(confirm=lambda request: asked.append((request, len(ibm.sent))) or True, **options)
    ((request, sent_before),) = asked
    assert (request, request.jobs, sent_before, ibm.circuits) == (circuits, 1, 0, [circuits])
    assert cpce.plan(MATRIX, **OPTIONS | options).jobs == circuits
    routed = ibm.sent["job0"]["params"]["pubs"][-1].circuit
    assert f"{routed.num_nonlocal_gates()} two-qubit gates and depth {routed.depth()}" in request.notes[0]
    assert "job0" in next(note for note in result.notes if note.code == "hardware_jobs")
    assert_measured(result)


def test_a_refusal_gives_the_forecast_and_saves_nothing(ibm, runs_folder):
    with pytest.raises(BackendError, match=r"of the signal should survive.*Nothing was sent"):
        run(confirm=None)
    assert not ibm.sent
    assert not runs_folder.exists()


def test_nothing_is_sent_that_could_not_be_saved(ibm, runs_folder):
    runs_folder.write_text("a file in the way")
    with pytest.raises(BackendError, match="CPCE_RUNS"):
        run()
    assert not ibm.sent


def test_jobs_keep_to_the_limits_and_queue_together(ibm, three_jobs):
    ibm.outcomes, queued = ["Queued"] * 3, []

    def on_step(step):
        if step.phase == "queued":
            queued.append(step.detail)
            ibm.finish()

    assert_measured(run(on_step=on_step))
    assert ibm.circuits == [3, 3, 3]
    assert "job0, job1, job2" in queued[0]


def test_failed_polls_and_downloads_are_tried_again(ibm):
    ibm.faults = {"status": 3, "download": 2}
    assert_measured(run())
    assert (len(ibm.sent), ibm.faults) == (1, {"status": 0, "download": 0})


def test_after_an_outage_the_run_is_collected_with_no_new_job(ibm, monkeypatch):
    monkeypatch.setattr(hardware_jobs, "PATIENCE_SECONDS", 0.05)
    ibm.faults = {"status": 10**6}
    with pytest.raises(BackendError, match=r"job0.*cpce\.collect") as caught:
        run(mask=[("A0", "A3")])
    assert SECRET not in "".join(traceback.format_exception(caught.value))
    ibm.faults = {}
    result = collect()
    assert_measured(result)
    assert (len(ibm.sent), ibm.cancelled, len(result.filled)) == (1, [], 1)
    # The samples are on the disk now, so no request is needed.
    ibm.faults = {"status": 10**6, "download": 10**6}
    assert collect().covariance.equals(result.covariance)


def test_only_a_failed_job_is_sent_again_and_only_with_a_yes(ibm, three_jobs):
    ibm.outcomes, asked = ["Completed", "Failed", "Completed"], []
    with pytest.raises(BackendError, match=r"job1 failed.*samples of 2") as caught:
        run()
    assert SECRET not in "".join(traceback.format_exception(caught.value))
    with pytest.raises(BackendError, match="3 circuits"):
        collect()
    assert_measured(collect(confirm=lambda request: asked.append(request) or True))
    assert (asked, ibm.circuits) == ([3], [3, 3, 3, 3])


@pytest.mark.parametrize("fault", ["send", "acknowledge"])
def test_a_job_whose_sending_broke_off_runs_exactly_once(ibm, fault):
    ibm.faults = {fault: 1}
    with pytest.raises(BackendError, match="could not be sent"):
        run()
    assert_measured(collect(confirm=lambda request: True))
    assert ibm.circuits == [CIRCUITS]


def test_stop_cancels_what_waits_and_keeps_what_has_finished(ibm, three_jobs):
    ibm.outcomes = ["Completed", "Queued", "Queued"]
    result = run(on_step=lambda step: step.phase == "queued")
    assert ibm.cancelled == ["job1", "job2"]
    assert "job0" in next(note for note in result.warnings if note.code == "not_measured")
    assert cpce.hardware_runs()[["sent", "kept"]].to_numpy().tolist() == [[3, 1]]


def test_a_crash_and_a_stopped_collection_leave_the_job_in_the_queue(ibm, tmp_path, capsys):
    def crash(step):
        if step.phase == "queued":
            raise SystemExit

    ibm.outcomes = ["Queued"]
    with pytest.raises(SystemExit):
        run(on_step=crash)
    assert collect(on_step=lambda step: step.phase == "queued").summary["stopped"]
    assert not ibm.cancelled
    ibm.finish()
    assert main(["collect"]) == 0
    name = capsys.readouterr().out.splitlines()[1].split()[0]
    assert main(["collect", name, "-o", str(tmp_path / "out.xlsx")]) == 0
    assert_measured(cpce.reopen(tmp_path / "out.xlsx").result)
    assert len(ibm.sent) == 1


def test_training_on_shots_goes_on_from_the_job_that_failed(ibm):
    options, asked = {"training": "spsa", "max_iterations": 1, "group_size": 4, "mitigation": False}, []
    ibm.outcomes = ["Completed", "Completed", "Failed"]
    with pytest.raises(BackendError, match="job2 failed"):
        run(confirm=lambda request: asked.append(request) or True, **options)
    result = collect(confirm=lambda request: asked.append(request) or True)
    assert (asked, len(ibm.sent)) == ([5, 3], 6)
    assert np.isfinite(result.observables["sampled"]).all()


def test_a_collection_uses_the_angles_that_ran_though_training_ends_elsewhere(ibm, monkeypatch):
    first = run()
    monkeypatch.setattr("cpce_core.completion.planning._iteration_budget", lambda model: 2)
    assert collect().observables.equals(first.observables)


@pytest.mark.parametrize("name", ["20260101-000000-abcd", "..", None])
def test_an_unknown_run_is_named(name):
    with pytest.raises(cpce.InputError, match="no saved run"):
        cpce.collect(name)
