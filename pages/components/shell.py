"""What surrounds every page: the look, the menu, the sidebar, and the last guard against tracebacks."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import streamlit as st

from pages.components import notices, sidebar, tabs
from pages.components.controls import tracking_widgets
from pages.components.failures import Failure
from pages.components.progress import follow
from pages.components.saved_work import saved_work
from pages.components.text import plain
from pages.components.warmup import warm_up
from pages.components.workspace import Workspace

ROOT = Path(__file__).resolve().parents[2]
PAGES = {
    "Workbench": ("app.py", "grid_on", ("fit",)),
    "Data": ("pages/1_Data.py", "database", ()),
    "Compare": ("pages/2_Compare.py", "leaderboard", ("compare", "walk_forward")),
    "Portfolio": ("pages/5_Portfolio.py", "balance", ("portfolio",)),
    "Circuit": ("pages/3_Circuit.py", "schema", ()),
    "Experiments": ("pages/4_Experiments.py", "science", ("experiment",)),
}
"""Each page's script, its icon, and the kinds of job that it shows in a place of its own."""


@contextmanager
def page(name: str) -> Iterator[Workspace]:
    assets = ROOT / "assets"
    st.set_page_config(f"{name} · cPCE Studio", str(assets / "icon.svg"), "wide", "expanded")
    st.logo(str(assets / "logo.svg"), size="large", icon_image=str(assets / "icon.svg"))
    st.html(assets / "style.css")
    with tracking_widgets(name):
        try:
            space = _surroundings(name)
        except Exception as error:
            notices.show_problem(Failure.of(error))
            st.stop()
        try:
            yield space
        except Exception as error:
            notices.show_problem(Failure.of(error))
    tabs.note_typed(space)
    warm_up()


def _surroundings(name: str) -> Workspace:
    tab = tabs.attach()
    space = tab.space
    while space.deferred:
        space.deferred.pop(0)()
    space.collect()
    _menu(name, space)
    with st.sidebar:
        try:
            sidebar.show(space)
        finally:
            # Work that breaks the page comes back with each reload, so the way to erase it has to show.
            saved_work(tab)
    # One container, always there, so that a notice does not make the page below it start afresh.
    with st.container():
        while space.messages:
            st.toast(plain(space.messages.pop(0)), icon=":material/error:", duration="long")
        notices.load_problem(space)
        for kind in [kind for kind in space.jobs if kind not in PAGES[name][2]]:
            follow(space, kind)
    return space


def _menu(current: str, space: Workspace) -> None:
    """Streamlit's own menu would call the first page "app"."""
    query = space.source.query
    if st.query_params.to_dict() != query:
        st.query_params.from_dict(query)
    with st.container(horizontal=True, key="menu"):
        for name, (script, icon, _) in PAGES.items():
            label = f"**{name}**" if name == current else name
            st.page_link(ROOT / script, label=label, icon=f":material/{icon}:", query_params=query)
