"""Follow the background jobs: progress, Stop, and the question before hardware is used."""

import math
import time
from collections.abc import Callable

import streamlit as st

from cpce_core.backends import Request
from cpce_core.data.report import counted
from pages.components.hardware import forecast_table
from pages.components.jobs import MOST_AT_ONCE, Job
from pages.components.notices import show_problem
from pages.components.text import duration, message, plain
from pages.components.workspace import Workspace

POLL_SECONDS = 0.4
_PHASES = {
    "preview": "Quick first pass",
    "tuning": "Choosing rank and ridge on held-out entries",
    "training": "Training the circuit",
    "measuring": "Measuring the circuit",
    "queued": "Waiting for the device",
    "anchoring": "Restoring the known entries",
}


def follow(space: Workspace, kind: str, detail: Callable[[Job], None] | None = None) -> None:
    """Show a running job, and redraw the page when it ends. Only this part of the page is polled."""
    if (job := space.job(kind)) is None:
        return

    @st.fragment(run_every=POLL_SECONDS)
    def live() -> None:
        if job.wait():
            st.rerun()
        _status(job, kind)
        if request := job.request:
            _ask(job, *request)
        elif job.steps and (waiting := job.steps[-1].detail):
            st.info(
                f"{plain(waiting)} You can close the browser: the jobs go on, and **Hardware runs** on the "
                "Circuit page collects them. Stop cancels the jobs that were just sent."
            )
        elif detail:
            detail(job)

    with st.container(key=f"job_{kind}"):
        live()


def outcome_of(space: Workspace, kind: str) -> None:
    """The job's progress while it runs, and its error if it fails."""
    with st.container():
        follow(space, kind)
        if problem := space.problems.get(kind):
            show_problem(problem)


def _status(job: Job, kind: str) -> None:
    done, total, label = job.progress
    if job.steps:
        step = job.steps[-1]
        done, total, label = step.iteration, step.total, _PHASES[step.phase]
        if not math.isnan(step.loss):
            label += f", iteration {done:,} of at most {total:,}"
    if job.queued:
        label = f"Waiting its turn: this server runs {MOST_AT_ONCE} computations at once"
    title = "Stopping" if job.stopping else job.title
    text = " · ".join(filter(None, (title, label, duration(time.monotonic() - job.began))))
    with st.container(horizontal=True, vertical_alignment="center", wrap=False):
        st.progress(min(1.0, done / max(total, 1)), plain(text))
        st.button(
            "Stop",
            key=f"stop_{kind}",
            icon=":material/stop:",
            on_click=job.stop,
            disabled=job.stopping,
            help="Keep the data as it was."
            if kind == "load"
            else "End now, and keep the best result so far.",
        )


def _ask(job: Job, request: int, device: str) -> None:
    assert isinstance(request, Request)
    jobs = counted(request.jobs, "job")
    st.warning(
        "It is real hardware, so the jobs may cost money and wait in a queue. None of these has been sent.",
        title=plain(f"Send {counted(request, 'circuit')} to {device}?"),
    )
    for note in request.notes:
        (st.warning if note.level == "warning" else st.markdown)(message(note))
    with st.container(horizontal=True):
        st.button(f"Send {jobs}", type="primary", on_click=job.approve, help="Submit with your IBM account.")
        st.button("Do not send", on_click=job.stop, help="End the run. Your last result is kept.")
    if request.forecast is not None:
        forecast_table(request.forecast)
