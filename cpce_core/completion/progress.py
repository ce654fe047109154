"""Report a fit as it runs. Masked truth is read here for display, and never flows back."""

from collections.abc import Callable
from math import nan

import numpy as np

from cpce_core.completion.problem import Problem
from cpce_core.estimators.model import Model
from cpce_core.estimators.training import State, Watch
from cpce_core.result import Step

OnStep = Callable[[Step], object] | None
"""Return True, or raise StopIteration, to stop the fit and keep the best result so far."""


class Monitor:
    def __init__(self, problem: Problem, on_step: OnStep) -> None:
        self.on_step, self.stopped = on_step, False
        self.steps: list[Step] = []
        known, masked = (np.flatnonzero(np.triu(cells)) for cells in (problem.target.known, problem.mask))
        self._scored = [(cells, problem.truth.ravel()[cells]) for cells in (known, masked)]
        # Scoring a large matrix costs as much as training it.
        self._every = 1 + len(problem.labels) // 100

    def watch(self, phase: str, model: Model, total: int) -> Watch:
        """Begin a new history."""
        self.steps = []

        def seen(state: State) -> bool:
            if state.iterations % self._every == 0:
                self.record(phase, model, state, total)
            return self.stopped

        return seen

    def record(self, phase: str, model: Model, state: State, total: int) -> None:
        if self.steps and self.steps[-1].iteration >= state.iterations:
            return
        matrix = model.matrix(state.point, state.values).ravel()
        known, masked = (
            float(np.abs(matrix[cells] - truth).mean()) if len(cells) else nan
            for cells, truth in self._scored
        )
        self.steps.append(Step(phase, state.iterations, total, state.loss, known, masked))
        self._send(self.steps[-1])

    def announce(self, phase: str, iteration: int = 0, total: int = 1, detail: str = "") -> bool:
        """Report a phase that has no loss. Returns whether to stop."""
        self._send(Step(phase, iteration, total, nan, nan, nan, detail))
        return self.stopped

    def _send(self, step: Step) -> None:
        if self.on_step is not None and not self.stopped:
            try:
                self.stopped = bool(self.on_step(step))
            except StopIteration:
                self.stopped = True
