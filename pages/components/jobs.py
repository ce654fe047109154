"""Work that runs beside the page, so that the page stays live and a rerun never repeats it."""

import threading
import time
from collections.abc import Callable
from typing import Any

from cpce_core import Step
from pages.components.failures import Failure

MOST_AT_ONCE = 2
"""Computations across all browsers. Further ones wait their turn."""
ANSWER_SECONDS = 600
_slots = threading.BoundedSemaphore(MOST_AT_ONCE)


class Abandoned(Exception):
    """Ends work that has no partial result to keep."""


class Job:
    """A thread, and what it has reported so far. It holds plain objects only, never Streamlit's."""

    def __init__(self, title: str, work: Callable[["Job"], Any], gone: threading.Event, heavy: bool) -> None:
        self.title = title
        self.steps: list[Step] = []
        self.progress: tuple[int, int, str] = (0, 1, "")
        self.queued = False
        self.request: tuple[int, str] | None = None
        """Set while the user is being asked whether to send this many jobs to this device."""
        self.value: Any = None
        self.problem: Failure | None = None
        self.began = time.monotonic()
        self._gone = gone
        self._stop, self._approved, self._news, self._done = (threading.Event() for _ in range(4))
        threading.Thread(target=self._run, args=(work, heavy), name="cpce-job", daemon=True).start()

    @property
    def stopping(self) -> bool:
        """Whether the user pressed Stop, or the browser has gone."""
        return self._stop.is_set() or self._gone.is_set()

    def stop(self) -> None:
        self._stop.set()

    def wait(self, seconds: float = 0.0) -> bool:
        """Whether it has ended, after at most this long."""
        return self._done.wait(seconds)

    def wait_for_news(self, seconds: float) -> None:
        """Wait at most this long for a first step, or for the end."""
        self._news.wait(seconds)

    def on_step(self, step: Step) -> bool:
        self.steps.append(step)
        self._news.set()
        return self.stopping

    def on_progress(self, done: int, total: int, label: str) -> bool:
        self.progress = (done, total, label)
        return self.stopping

    def confirm(self, device: str, jobs: int) -> bool:
        """Hold the work until the user approves. Stopping, leaving and silence all mean no."""
        self._approved.clear()
        self.request, deadline = (jobs, device), time.monotonic() + ANSWER_SECONDS
        while not (self._approved.wait(0.05) or self.stopping or time.monotonic() > deadline):
            pass
        self.request = None
        return self._approved.is_set() and not self.stopping

    def approve(self) -> None:
        self._approved.set()

    def _run(self, work: Callable[["Job"], Any], heavy: bool) -> None:
        try:
            if heavy:
                self._queue()
            try:
                self.value = work(self)
            finally:
                if heavy:
                    _slots.release()
        except Abandoned:
            pass
        except Exception as error:
            self.problem = Failure.of(error)
        finally:
            self._done.set()
            self._news.set()

    def _queue(self) -> None:
        while not _slots.acquire(timeout=0.05):
            self.queued = True
            if self.stopping:
                raise Abandoned
        self.queued = False
