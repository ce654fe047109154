import threading

from pages.components.jobs import MOST_AT_ONCE, Job

PATIENCE_SECONDS = 60


def test_a_job_stopped_in_the_queue_never_runs_and_failures_free_their_places():
    gone, release, started = threading.Event(), threading.Event(), threading.Semaphore(0)

    def hold(job):
        started.release()
        release.wait(PATIENCE_SECONDS)
        raise MemoryError

    holders = [Job("Holding", hold, gone, heavy=True) for _ in range(MOST_AT_ONCE)]
    assert all(started.acquire(timeout=PATIENCE_SECONDS) for _ in holders)
    dropped, patient = (Job("Queueing", lambda job: "ran", gone, heavy=True) for _ in range(2))
    load = Job("Loading", lambda job: "ran", gone, heavy=False)
    dropped.stop()
    assert dropped.wait(PATIENCE_SECONDS) and load.wait(PATIENCE_SECONDS)
    assert (dropped.value, patient.value, load.value) == (None, None, "ran")

    release.set()
    assert all(job.wait(PATIENCE_SECONDS) for job in (*holders, patient))
    assert patient.value == "ran"
    assert "out of memory" in holders[0].problem.message


def test_leaving_refuses_hardware_even_after_an_earlier_approval():
    gone = threading.Event()
    job = Job("Asking", lambda job: [job.confirm("device", jobs) for jobs in (1, 2)], gone, heavy=False)
    for jobs, answer in ((1, job.approve), (2, gone.set)):
        while job.request != (jobs, "device"):
            assert not job.wait(0.01)
        answer()
    assert job.wait(PATIENCE_SECONDS)
    assert job.value == [True, False]
