"""Which workspace a browser tab gets, and the thread that saves it and notices when the tab has gone.

A browser is known by a random token in a cookie. Each of its tabs has a workspace of its own. A new session
takes over one whose tab has just disconnected, running jobs and all, or else starts from the saved work.
"""

import atexit
import logging
import re
import secrets
import threading
import time
from contextlib import suppress
from copy import copy
from typing import Any

import streamlit as st
from streamlit import runtime
from streamlit.runtime.scriptrunner import get_script_run_ctx

from pages.components import choices
from pages.components.shelf import Shelf, number_from_environment
from pages.components.sources import Source
from pages.components.workspace import Workspace, opening_workspace

COOKIE = "cpce_browser"
GRACE_SECONDS = 60
WATCH_SECONDS, EXPIRY_SECONDS = 0.5, 3600
_SAVED = ("draft", "choices", "past", "run", "runs", "comparison", "walk_forward", "portfolio", "typed")
_TYPED = (
    "weights_rule",
    "weights_text",
    "benchmark_text",
    "weights_asked",
    "version Input",
    "version Smoothed",
)
"""The keys of the session state that are part of the work."""
_tabs: list["Tab"] = []
_lock = threading.RLock()


class Tab:
    def __init__(self, token: str, shelf: Shelf, space: Workspace) -> None:
        self.token, self.shelf, self.space = token, shelf, space
        self.session = _session()
        self.problem = ""
        """Why the last save failed."""
        self._server = runtime.get_instance()
        self._grace = number_from_environment("CPCE_GRACE_SECONDS", GRACE_SECONDS)
        self._left: float | None = None
        self._changed = 0.0
        self._saved: dict[str, Any] | None = _state(space)
        self._saving = threading.Lock()

    def seconds_away(self) -> float | None:
        """None while the tab is connected."""
        if self._server.is_active_session(self.session):
            self._left = None
            return None
        self._left = self._left or time.monotonic()
        return time.monotonic() - self._left

    def watch(self) -> None:
        """After the grace period, end the tab's jobs, save what they reached, and let go of it."""
        with _lock:
            if gone := (away := self.seconds_away()) is not None and away >= self._grace:
                self.space.gone.set()
                self.space.collect()
            else:
                self.space.gone.clear()
            # What a closed tab's fit reached must not replace work that another tab has done since.
            overtaken = gone and any(
                tab is not self and tab.token == self.token and tab._changed > (self._left or 0)
                for tab in _tabs
            )
        if not overtaken:
            self.save()
        with _lock:
            if gone and not self.space.jobs and self.seconds_away() is not None and self in _tabs:
                _tabs.remove(self)

    def save(self) -> None:
        with self._saving:
            if _same(state := _state(self.space), self._saved):
                return
            self._saved, self._changed = state, time.monotonic()
            try:
                self.shelf.save(state)
                self.problem = ""
            except Exception as error:
                self.problem = getattr(error, "strerror", None) or str(error)

    def keep(self, on: bool) -> None:
        self.shelf.turn(on)
        self._saved, self.problem = None, ""

    def start_afresh(self) -> None:
        """Erase the saved work, and what this tab and the browser's closed tabs hold."""
        with _lock:
            ended = [
                tab
                for tab in _tabs
                if tab is self or (tab.token == self.token and tab.seconds_away() is not None)
            ]
            _tabs[:] = [tab for tab in _tabs if tab not in ended]
        for tab in ended:
            with tab._saving:
                for job, _ in tab.space.jobs.values():
                    job.stop()
                tab.space = opening_workspace()
                tab._saved = _state(tab.space)
        self.shelf.erase()
        st.session_state.clear()
        st.session_state["tab"] = self


def attach() -> Tab:
    """The tab of this session. Call it before anything asks for the workspace."""
    state = st.session_state
    tab: Tab | None = state.get("tab")
    if arrived := tab is None:
        tab = _arrive()
    elif tab.session != _session():
        # Another tab took the workspace over while this one's connection was down.
        tab = Tab(tab.token, Shelf(tab.token), _workspace_of(_state(tab.space)))
    assert tab is not None
    state["tab"], state["workspace"] = tab, tab.space
    with _lock:
        if tab not in _tabs:
            _tabs.append(tab)
        tab.space.gone.clear()
    _start_watching()
    if arrived:
        _put_back_typed(tab.space)
        linked = Source.from_query(st.query_params.to_dict())
        if linked and linked.query != tab.space.source.query:
            tab.space.load(linked)
    return tab


def note_typed(space: Workspace) -> None:
    space.typed = space.typed | {key: st.session_state[key] for key in _TYPED if key in st.session_state}


def _put_back_typed(space: Workspace) -> None:
    state = st.session_state
    state.update(space.typed)
    if space.source.kind in ("files", "pasted", "saved"):
        state["source"] = "File"
    if "weights_asked" in state and space.run:
        # The user's weights stand, in place of any that came with a reopened workbook.
        state["weights_restored"] = space.run.result.portfolio
    if space.portfolio is None:
        state.pop("weights_asked", None)


def _arrive() -> Tab:
    token = st.context.cookies.get(COOKIE)
    if not isinstance(token, str) or not re.fullmatch("[0-9a-f]{64}", token):
        token = secrets.token_hex(32)
    with _lock:
        away = {tab: gap for tab in _tabs if tab.token == token and (gap := tab.seconds_away()) is not None}
        if away:
            tab = min(away, key=away.__getitem__)
            tab.session = _session()
            return tab
    shelf, space = Shelf(token), None
    if saved := shelf.load():
        with suppress(Exception):
            space = _workspace_of(saved)
    if space is None:
        space = opening_workspace()
        if saved or shelf.damaged:
            space.messages.append("Your saved work could not be read, so the dashboard starts afresh.")
    elif shelf.damaged:
        space.messages.append("Part of your saved work could not be read. The rest is restored.")
    return Tab(token, shelf, space)


def _state(space: Workspace) -> dict[str, Any]:
    """What is saved, in containers that the page cannot change meanwhile."""
    held = {name: getattr(space, name) for name in _SAVED}
    return {name: copy(value) if isinstance(value, list | dict) else value for name, value in held.items()}


def _workspace_of(state: dict[str, Any]) -> Workspace:
    space = Workspace(source=state["draft"].source, **state)
    # The work may come from a release with other settings.
    space.choices = {name: space.choices.get(name, value) for name, value in choices.DEFAULTS.items()}
    return space


def _same(one: Any, other: Any) -> bool:
    """Whether two states hold the very same objects, which is quick however large they are."""
    if isinstance(one, dict) and isinstance(other, dict):
        return one.keys() == other.keys() and all(_same(one[key], other[key]) for key in one)
    if isinstance(one, list) and isinstance(other, list):
        return len(one) == len(other) and all(map(_same, one, other))
    return one is other or (isinstance(one, str) and isinstance(other, str) and one == other)


def _session() -> str:
    context = get_script_run_ctx()
    assert context is not None
    return context.session_id


@st.cache_resource(show_spinner=False)
def _start_watching() -> None:
    threading.Thread(target=_watch, args=(Shelf(""),), name="cpce-tabs", daemon=True).start()
    atexit.register(_save_all)


def _save_all() -> None:
    for tab in list(_tabs):
        tab.save()


def _watch(shelf: Shelf) -> None:
    swept = time.monotonic()
    while True:
        time.sleep(WATCH_SECONDS)
        for tab in list(_tabs):
            try:
                tab.watch()
            except Exception:
                logging.getLogger("cpce").exception("Unexpected failure")
        if time.monotonic() - swept > EXPIRY_SECONDS:
            swept = time.monotonic()
            shelf.erase_expired()
