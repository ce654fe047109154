"""Step 1: a sample, tickers, files, pasted cells or an empty matrix."""

import datetime as dt
from contextlib import suppress

import streamlit as st

from cpce_core.data import SAMPLES, parse_tickers
from cpce_core.data.examples import EXAMPLES, example_files
from cpce_core.data.report import listing
from cpce_core.data.tickers import DEFAULT_YEARS
from pages.components.controls import mirror, named, remembered, safely, switch
from pages.components.sources import Source
from pages.components.text import plain, shorten
from pages.components.workspace import Workspace

_EARLIEST = dt.date(1950, 1, 1)


def data_step(space: Workspace) -> None:
    st.subheader("1 · Data", anchor=False)
    if space.source.kind == "tickers" and "tickers" not in st.session_state:
        st.session_state["source"] = "Tickers"
    panels = {"Sample": _sample, "Tickers": _tickers, "File": _files, "Empty": _empty}
    chosen = switch("Source", "source", list(panels), "Where the data comes from.", width="stretch")
    with st.container():
        panels[chosen](space)


def _sample(space: Workspace) -> None:
    def load(name: str | None) -> None:
        if name:
            space.load(
                Source("files", name, example_files(name)) if name in EXAMPLES else Source("sample", name)
            )

    titles = SAMPLES | {title: title for title in EXAMPLES}
    mirror(
        st.selectbox,
        "Sample data",
        "sample",
        space.source.text
        if space.source.kind in ("sample", "files") and space.source.text in titles
        else None,
        load,
        **named(titles),
        placeholder="Choose a sample",
        help="Real prices that work offline. The examples are the usual jobs, made from the 20 stocks.",
    )


def _tickers(space: Workspace) -> None:
    state, today = st.session_state, dt.date.today()
    linked = space.source.query
    days = {"start": today - dt.timedelta(days=round(365.25 * DEFAULT_YEARS)), "end": today}
    for name in days:
        with suppress(ValueError):
            days[name] = min(max(dt.date.fromisoformat(linked.get(name, "")), _EARLIEST), today)

    def fetch() -> None:
        dates = {name: str(state[name]) for name in ("start", "end") if state[name]}
        space.load(Source("tickers", ",".join(parse_tickers(state["tickers"])), options=dates))

    with st.form("ticker_form", border=False):
        st.text_area(
            "Tickers",
            **remembered("tickers", linked.get("tickers", "").replace(",", ", ")),
            height=72,
            placeholder="AAPL, MSFT, BP.L",
            help="Yahoo Finance symbols, separated by commas, spaces or new lines. Adjusted closes are used.",
        )
        for column, name, label in zip(st.columns(2), ("start", "end"), ("From", "To"), strict=True):
            column.date_input(
                label,
                **remembered(name, days[name]),
                min_value=_EARLIEST,
                max_value=today,
                format="YYYY-MM-DD",
                help="This date is included.",
            )
        st.form_submit_button(
            "Fetch prices", on_click=safely(fetch), width="stretch", help="Download from Yahoo Finance."
        )


def _files(space: Workspace) -> None:
    state, loaded = st.session_state, space.draft.source.files
    joinable = space.draft.source.kind == "files"
    # A new key empties the uploader, so that the next upload replaces this one and is not added to it.
    key = f"upload_{state.setdefault('uploads', 0)}"

    def upload() -> None:
        if files := {file.name: file.getvalue() for file in state[key]}:
            state["uploads"] += 1
            kept = dict(loaded) if joinable and state.get("join") else {}
            space.load(Source("files", files=tuple((kept | files).items())))

    st.file_uploader(
        "Prices, returns or a matrix",
        key=key,
        accept_multiple_files=True,
        on_change=safely(upload),
        help="CSV, TSV or Excel. Price files are joined on date, and matrices merged by name. Blank cells "
        "are unknown. A workbook downloaded from here reopens with its mask, settings and result.",
    )
    if joinable:
        st.checkbox(
            f"Add to {plain(shorten(listing([name for name, _ in loaded], 1), 24))}",
            **remembered("join", False),
            help="Join or merge the next upload with the loaded files. Otherwise it replaces them.",
        )
    paste = st.popover("Paste from Excel", icon=":material/content_paste:", width="stretch")
    with paste.form("paste_form", border=False, width=460):
        st.text_area(
            "Cells, with their headings",
            **remembered("pasted", ""),
            height=200,
            help="Copy a block of cells in a spreadsheet, and paste it here.",
        )
        read = safely(lambda: space.load(Source("pasted", st.session_state["pasted"])))
        st.form_submit_button(
            "Read the cells", on_click=read, type="primary", help="They replace the present data."
        )
    failed = space.problems.get("load")
    wanted = space.draft.loaded.kind == "correlation" or (
        failed is not None and failed.option == "volatilities"
    )
    if space.source.kind in ("files", "pasted") and (wanted or "volatilities" in space.source.options):
        _volatilities(space)


def _volatilities(space: Workspace) -> None:
    def use() -> None:
        state = st.session_state
        space.read_again(volatilities=state["volatility_file"] or state["volatility_text"] or None)

    with st.popover("Volatilities", icon=":material/add:", width="stretch").form(
        "volatility_form", border=False, width=400
    ):
        st.text_area(
            "Names and volatilities",
            **remembered("volatility_text", ""),
            height=150,
            placeholder="Equities  16%\nBonds  5%",
            help=(
                "They turn the correlations into covariances. A column without names follows the "
                "matrix's order."
            ),
        )
        st.file_uploader(
            "Or a file of them", key="volatility_file", help="Names, and a column headed Volatility."
        )
        st.form_submit_button(
            "Use these volatilities",
            on_click=safely(use),
            type="primary",
            help="Leave both empty to remove them.",
        )


def _empty(space: Workspace) -> None:
    def start() -> None:
        space.load(Source("empty", st.session_state["names"]))
        st.session_state["tool"] = "Type"

    with st.form("empty_form", border=False):
        st.text_area(
            "Assets",
            **remembered("names", "Equities, Bonds, Credit, Property, Gold"),
            height=72,
            help="Names, separated by commas or new lines. Then type the correlations that you know into the "
            "matrix, and volatilities on its diagonal.",
        )
        st.form_submit_button(
            "Start an empty matrix",
            on_click=safely(start),
            width="stretch",
            help="Undo brings the present data back.",
        )
