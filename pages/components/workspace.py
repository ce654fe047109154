"""All that one browser tab works on. It outlives reruns, page changes and reloads; widgets only mirror it."""

import threading
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from typing import Any, Generic, TypeVar

import pandas as pd
import streamlit as st

import cpce_core as cpce
from cpce_core import Dataset, PortfolioRisk, Result
from cpce_core.completion.planning import Plan
from cpce_core.evaluation import Comparison, Reference, WalkForward, versus_ledoit_wolf
from cpce_core.export import Saved
from pages.components import choices
from pages.components.draft import Draft
from pages.components.failures import Failure
from pages.components.jobs import Abandoned, Job
from pages.components.sources import Source

T = TypeVar("T")
OPENING_MASK_PERCENT = 30
UNDO_STEPS, MOST_RUNS = 20, 12
MOST_RUN_CELLS = 4_000_000
"""Fewer runs are kept of large matrices, but always the last two."""
QUICK_SECONDS = 0.25
"""Waiting this long lets the next screen show a quick job's outcome, or a fit's first point."""


@dataclass(frozen=True, eq=False)
class Run:
    result: Result
    reference: Reference
    draft: Draft
    choices: dict[str, Any]
    number: int
    ranges: dict[tuple[str, str], tuple[float, float]] = field(default_factory=dict)
    """The possible ranges that were searched for, by pair."""

    @cached_property
    def choices_key(self) -> str:
        return choices.key(self.choices)

    @property
    def name(self) -> str:
        return f"Run {self.number}: {self.result.summary['method']}"


@dataclass(frozen=True, eq=False)
class Evidence(Generic[T]):
    """A finished evaluation, and what it was made from."""

    value: T
    draft: Draft
    run: Run | None = None


@dataclass(eq=False)
class Workspace:
    draft: Draft
    source: Source
    """The last source asked for. It differs from the draft's while it loads, or if it failed to."""
    choices: dict[str, Any] = field(default_factory=lambda: dict(choices.DEFAULTS))
    past: list[Draft] = field(default_factory=list)
    run: Run | None = None
    runs: list[Run] = field(default_factory=list)
    """The recent runs, oldest first. `run` is the one on screen."""
    comparison: Evidence[Comparison] | None = None
    walk_forward: Evidence[WalkForward] | None = None
    portfolio: Evidence[PortfolioRisk] | None = None
    experiments: dict[str, Any] = field(default_factory=dict)
    jobs: dict[str, tuple[Job, Callable[[Any], object]]] = field(default_factory=dict)
    problems: dict[str, Failure] = field(default_factory=dict)
    """Why the last job of each kind failed."""
    messages: list[str] = field(default_factory=list)
    """Waiting to be shown once."""
    deferred: list[Callable[[], None]] = field(default_factory=list)
    """Actions for the start of the next run."""
    typed: dict[str, Any] = field(default_factory=dict)
    """What the widgets that keep their own values hold, such as the weights, to put back after a reload."""
    gone: threading.Event = field(default_factory=threading.Event)
    """Set once the tab has been away for longer than the grace period, which stops its unpaid jobs."""
    _planned: tuple[tuple[str, str], Plan | Failure | None] | None = None

    @property
    def scale(self) -> float:
        """What variances are multiplied by on screen, as they will be in the result."""
        return (self.choices["annualize"] and self.draft.data.periods_per_year) or 1.0

    @property
    def period(self) -> str:
        return "annualised" if self.scale != 1 else self.draft.data.frequency or "as given"

    @property
    def curves(self) -> dict[str, pd.DataFrame]:
        """The history of each recent run that trained a circuit, by its name."""
        return {run.name: run.result.history for run in self.runs if len(run.result.history)}

    @property
    def current_run(self) -> Run | None:
        """`run`, unless other data was loaded since: its downloads would be taken for the new data's."""
        if self.run is None:
            return None
        same = replace(self.run.draft.source, options={}) == replace(self.draft.source, options={})
        return self.run if same else None

    def change(self, draft: Draft) -> None:
        self.past = [*self.past, self.draft][-UNDO_STEPS:]
        self.draft = draft

    def undo(self) -> None:
        if self.past:
            self.draft = self.past.pop()
            self.keep_data()

    def keep_data(self) -> None:
        """Give up on a source that failed to load."""
        self.source = self.draft.source
        self.problems.pop("load", None)

    def job(self, kind: str) -> Job | None:
        entry = self.jobs.get(kind)
        return entry[0] if entry else None

    def start(self, kind: str, title: str, work: Callable[[Job], T], keep: Callable[[T], object]) -> None:
        """Run `work` in the background, in place of any job of this kind. `keep` receives its value."""
        if earlier := self.job(kind):
            earlier.stop()
        self.problems.pop(kind, None)
        job = Job(title, work, self.gone, heavy=kind != "load")
        self.jobs[kind] = (job, keep)
        job.wait_for_news(QUICK_SECONDS)

    def collect(self) -> None:
        """Take in the jobs that have ended. One that failed changes nothing but `problems`."""
        for kind, (job, keep) in list(self.jobs.items()):
            if job.wait() and self.jobs.pop(kind, None) is not None:
                if job.problem:
                    self.problems[kind] = job.problem
                elif job.value is not None:
                    keep(job.value)
                elif kind == "load":
                    self.keep_data()

    def load(self, source: Source, *, again: bool = False) -> None:
        """Read a source. With `again`, the mask, locks and edits stay."""

        def keep(loaded: Dataset | tuple[Saved, Reference]) -> None:
            if not isinstance(loaded, Dataset):
                self.reopen(source, *loaded)
                return
            self.change(self.draft.reread(source, loaded) if again else _first_draft(source, loaded))
            if loaded.periods_per_year is None:
                self.choices["annualize"] = False

        def read(job: Job) -> Dataset | tuple[Saved, Reference]:
            found = source.read(job)
            if job.stopping:
                raise Abandoned
            return found if isinstance(found, Dataset) else (found, versus_ledoit_wolf(found.result))

        self.source = source
        self.start("load", "Fetching prices" if source.kind == "tickers" else "Reading the data", read, keep)

    def read_again(self, **options: Any) -> None:
        """Read the source with these options changed. None hands one back to the reader."""
        source, current = self.source, self.draft.source
        merged = {name: value for name, value in {**source.options, **options}.items() if value is not None}
        same = (source.kind, source.text, source.files) == (current.kind, current.text, current.files)
        self.load(replace(source, options=merged), again=same and self.draft.source.kind != "saved")

    def plan(self) -> Plan | Failure | None:
        """The circuit that Complete would train, or why it cannot; None where it needs no circuit."""
        draft, key = self.draft, (self.draft.key, choices.key(self.choices))
        if self._planned is None or self._planned[0] != key or key[1] == "incomplete":
            try:
                chosen = choices.keywords(self.choices)
                self._planned = (key, cpce.plan(draft.data, **draft.arguments, **chosen))
            except Exception as error:
                self._planned = (key, Failure.of(error))
            self.problems.pop("fit", None)
        return self._planned[1]

    def complete(self) -> None:
        if isinstance(self.plan(), Failure):
            return
        draft, chosen, controls = self.draft, choices.keywords(self.choices), dict(self.choices)

        def fit(job: Job) -> tuple[Result, Reference]:
            confirm = partial(job.confirm, chosen.get("device", ""))
            result = cpce.complete(
                draft.data,
                on_step=job.on_step,
                confirm=confirm,
                **draft.arguments,
                **chosen,
            )
            return result, versus_ledoit_wolf(result)

        self.start("fit", "Completing", fit, lambda done: self._keep_run(*done, draft, controls))

    @property
    def stale(self) -> str:
        """What has changed since the result was made; empty if nothing has."""
        if self.run is None:
            return ""
        if self.run.draft.data_key != self.draft.data_key:
            return "data"
        if self.run.draft.key != self.draft.key:
            if (self.run.draft.mask != self.draft.mask).any():
                return "mask"
            return "locks" if (self.run.draft.locked != self.draft.locked).any() else "limits"
        return "settings" if self.run.choices_key != choices.key(self.choices) else ""

    def portfolio_for(self, run: Run) -> PortfolioRisk | None:
        return self.portfolio.value if self.portfolio and self.portfolio.run is run else None

    def evidence_for(self, run: Run) -> tuple[Comparison | None, WalkForward | None, PortfolioRisk | None]:
        """The evaluations that belong in this run's workbook."""
        scores, forward = self.comparison, self.walk_forward
        return (
            scores.value
            if scores and scores.draft.key == run.draft.key and scores.run in (None, run)
            else None,
            forward.value if forward and forward.draft.data_key == run.draft.data_key else None,
            self.portfolio_for(run),
        )

    def _keep_run(self, result: Result, reference: Reference, draft: Draft, controls: dict[str, Any]) -> Run:
        self.run = Run(result, reference, draft, controls, self.runs[-1].number + 1 if self.runs else 1)
        runs = [*self.runs, self.run][-MOST_RUNS:]
        while len(runs) > 2 and sum(run.result.covariance.size for run in runs) > MOST_RUN_CELLS:
            del runs[0]
        self.runs = runs
        return self.run

    def restore(self, run: Run) -> None:
        """Go back to a run, with its data, mask and settings. Undo brings the present matrix back."""
        if run.draft is not self.draft:
            self.change(run.draft)
        self.keep_data()
        self.run, self.choices = run, choices.DEFAULTS | run.choices

    def reopen(self, source: Source, saved: Saved, reference: Reference) -> None:
        result, self.source = saved.result, replace(source, kind="saved")
        self.change(Draft.of_result(self.source, result))
        self.choices = choices.from_settings(result.settings)
        self.choices["device"] = result.summary.get("device") or self.choices["device"]
        run = self._keep_run(result, reference, self.draft, dict(self.choices))
        self.comparison = Evidence(saved.comparison, self.draft, run) if saved.comparison else None
        self.walk_forward = Evidence(saved.walk_forward, self.draft) if saved.walk_forward else None
        self.portfolio = Evidence(saved.portfolio, self.draft, run) if saved.portfolio else None


def workspace() -> Workspace:
    """This session's, which `tabs.attach` has chosen."""
    return st.session_state["workspace"]


def opening_workspace() -> Workspace:
    sample = Source("sample", "stocks")
    return Workspace(_first_draft(sample, _opening_sample()), sample)


def _first_draft(source: Source, loaded: Dataset) -> Draft:
    """The stock sample has no gaps, so it opens with some made. A user's own data is left as it is."""
    draft = Draft(source, loaded)
    demonstration = source.kind == "sample" and not draft.counts["unknown"]
    return draft.with_random_mask(OPENING_MASK_PERCENT, 0) if demonstration else draft


@st.cache_resource(show_spinner=False)
def _opening_sample() -> Dataset:
    return cpce.load_sample()
