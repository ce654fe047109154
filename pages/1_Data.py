"""The data as it was read: its coverage, the reader's notes, and overrides for every guess."""

import numpy as np
import pandas as pd
import streamlit as st

from cpce_core.data.estimating import own_volatilities
from pages.components.charts import history
from pages.components.charts.heatmap import heatmap
from pages.components.charts.style import show
from pages.components.reading import reading_options
from pages.components.shell import page
from pages.components.text import bullets, plain

with page("Data") as space:
    data = space.draft.data
    st.header(plain(data.name), anchor=False)
    charts, reader = st.columns([11, 9], gap="medium")

    with charts:
        with st.container(horizontal=True, horizontal_alignment="distribute"):
            st.metric("Read as", data.kind.capitalize(), width="content")
            st.metric("Assets", f"{len(data.matrix):,}", width="content")
            if data.returns is not None:
                st.metric(
                    f"{data.frequency or ''} returns".strip().capitalize(),
                    f"{len(data.returns):,}",
                    width="content",
                )
                gaps = data.returns.isna().to_numpy().sum()
                st.metric(
                    "Missing returns",
                    f"{gaps:,}",
                    width="content",
                    help="None is filled with a zero.",
                )
            st.metric("Unknown pairs", f"{space.draft.counts['unknown']:,}", width="content")
        if data.returns is not None:
            st.subheader("Coverage", anchor=False, help="Blue where the asset has returns.")
            show(history.coverage(data.returns), "coverage", min(560, 90 + 18 * len(data.matrix)))
        if data.kind != "correlation":
            st.subheader("Volatilities", anchor=False)
            volatility = pd.Series(np.sqrt(np.diag(data.matrix) * space.scale), data.matrix.index)
            own = own_volatilities(data) * np.sqrt(space.scale)
            show(history.volatilities(volatility, own, space.period), "volatilities", 280)
            if len(own):
                st.caption(
                    "Bars are the volatilities in use. Diamonds are those of each asset's own dates, "
                    "for the assets with gaps."
                )
        if data.overlap is not None:
            st.subheader("Overlap", anchor=False, help="Pairs that share too few returns count as unknown.")
            show(heatmap(data.overlap, "Shared returns", number=",.0f", signed=False), "overlap", 500)
        else:
            st.subheader("Entries as read", anchor=False, help="Blank cells are unknown.")
            unitless = data.kind == "correlation"
            show(
                heatmap(data.matrix, data.kind.capitalize(), number=".3f" if unitless else ".4g"),
                "entries",
                480,
            )

    with reader:
        st.subheader("How it was read", anchor=False)
        st.markdown(bullets(data.notes))
        st.subheader("Change how it is read", anchor=False)
        reading_options(space)
        if len(data.flags):
            st.subheader("Flagged", anchor=False)
            st.dataframe(data.flags.rename(columns=str.capitalize), hide_index=True, row_height=30)
