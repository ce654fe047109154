"""Work that runs beside the page, so that the page stays live and a rerun never repeats it."""

import math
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
        """Set while the user is being asked whether to send this many circuits to this device."""
        self.value: Any = None
        self.problem: Failure | None = None
        self.began = time.monotonic()
        self._gone, self._heavy = gone, heavy
        self._has_slot = self._on_hardware = False
        self._stop, self._approved, self._news, self._done = (threading.Event() for _ in range(4))
        threading.Thread(target=self._run, args=(work,), name="cpce-job", daemon=True).start()

    @property
    def stopping(self) -> bool:
        """Whether the user pressed Stop, or the browser has gone from work that costs no money."""
        return self._stop.is_set() or (self._gone.is_set() and not self._on_hardware)

    def stop(self) -> None:
        self._stop.set()

    def wait(self, seconds: float = 0.0) -> bool:
        """Whether it has ended, after at most this long."""
        return self._done.wait(seconds)

    def wait_for_news(self, seconds: float) -> None:
        """Wait at most this long for a first step, or for the end."""
        self._news.wait(seconds)

    def on_step(self, step: Step) -> bool:
        # A wait reports itself several times a second, perhaps for hours.
        if self.steps and math.isnan(step.loss) and math.isnan(self.steps[-1].loss):
            self.steps[-1] = step
        else:
            self.steps.append(step)
        self._news.set()
        if step.phase == "queued":
            self._on_hardware = True
            self._release_slot()
        elif not self._on_hardware or step.phase == "anchoring":
            # What runs between two jobs on hardware is brief, and should not wait behind other people's fits.
            self._take_slot()
        return self.stopping

    def on_progress(self, done: int, total: int, label: str) -> bool:
        self.progress = (done, total, label)
        return self.stopping

    def confirm(self, device: str, jobs: int) -> bool:
        """Hold the work until the user approves. Stopping, leaving and silence all mean no."""
        self._approved.clear()
        self._release_slot()
        self.request, deadline = (jobs, device), time.monotonic() + ANSWER_SECONDS
        while not (self._approved.wait(0.05) or self._stop.is_set() or self._gone.is_set()):
            if time.monotonic() > deadline:
                break
        self.request = None
        approved = self._approved.is_set() and not self._stop.is_set()
        self._on_hardware |= approved
        return approved

    def approve(self) -> None:
        self._approved.set()

    def _run(self, work: Callable[["Job"], Any]) -> None:
        try:
            if self._take_slot():
                self.value = work(self)
        except Abandoned:
            pass
        except Exception as error:
            self.problem = Failure.of(error)
        finally:
            self._release_slot()
            self._done.set()
            self._news.set()

    def _take_slot(self) -> bool:
        """Wait for a turn to compute. Returns False if the job was stopped first."""
        while self._heavy and not self._has_slot:
            self._has_slot = _slots.acquire(timeout=0.05)
            self.queued = not self._has_slot and not self.stopping
            if not self._has_slot and self.stopping:
                return False
        return True

    def _release_slot(self) -> None:
        if self._has_slot:
            self._has_slot = False
            _slots.release()
