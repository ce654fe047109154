"""Real hardware from the dashboard, played by a stand-in for IBM."""

import threading
import time

import pytest

import cpce_core as cpce
from pages.components.jobs import MOST_AT_ONCE, Job
from tests.fake_ibm import NAME, FakeIBM
from tests.markets import factor_covariance

PATIENCE_SECONDS = 120


@pytest.fixture
def ibm(monkeypatch, tmp_path):
    return FakeIBM(monkeypatch, tmp_path)


def until(job, condition):
    deadline = time.monotonic() + PATIENCE_SECONDS
    while not condition():
        assert not job.wait(0.02), job.problem
        assert time.monotonic() < deadline


@pytest.mark.parametrize("send", [True, False])
def test_hardware_gets_no_job_until_the_user_agrees(small, ibm, send):
    small.space.choices.update(backend="qiskit.remote", device=NAME, rank="number", rank_number=2, shots=200)
    small.run().press("Complete", wait=False)
    job = small.space.job("fit")
    until(job, lambda: job.request)
    request, device = job.request
    assert (request.jobs, device) == (1, NAME)
    assert "of the signal should survive" in small.run(wait=False).text
    assert not ibm.sent
    small.press("Send 1 job" if send else "Do not send")
    assert ibm.circuits == [request] * send
    assert (small.space.run is not None) == send
    assert ("Nothing was sent" in small.text) != send


def test_a_closed_browser_cancels_nothing_holds_no_slot_and_loses_nothing(ibm, open_app):
    def work(job):
        options = {"rank": 2, "ridge": 0.1, "shots": 200, "backend": "qiskit.remote", "device": NAME}
        return cpce.complete(
            factor_covariance(3), confirm=lambda n: job.confirm(NAME, n), on_step=job.on_step, **options
        )

    gone, ibm.outcomes = threading.Event(), ["Queued"]
    job = Job("Completing", work, gone, heavy=True)
    until(job, lambda: job.request)
    job.approve()
    until(job, lambda: job.steps[-1].phase == "queued")
    gone.set()

    together = threading.Barrier(MOST_AT_ONCE, timeout=PATIENCE_SECONDS)
    others = [Job("Other", lambda _: together.wait(), threading.Event(), True) for _ in range(MOST_AT_ONCE)]
    assert all(other.wait(PATIENCE_SECONDS) and not other.problem for other in others)
    assert not job.wait(0.3)
    ibm.finish()
    assert job.wait(PATIENCE_SECONDS)
    assert not job.value.summary["stopped"]

    app = open_app().go("Circuit").press("Collect")
    assert app.space.run.result.covariance.equals(job.value.covariance)
    assert (len(ibm.sent), ibm.cancelled, app.space.stale) == (1, [], "")
