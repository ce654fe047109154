"""Evidence on the user's own data: how well each method fills, and how well it forecasts."""

import streamlit as st

from pages.components import notices
from pages.components.scoreboard import scoreboard
from pages.components.shell import page
from pages.components.text import plain
from pages.components.walk_forward import walk_forward_test

with page("Compare") as space:
    notices.data_warnings(space)
    st.header(f"Compare methods on {plain(space.draft.data.name)}", anchor=False)
    filling, forecasting = st.tabs(["Scoreboard", "Walk-forward test"])
    with filling:
        scoreboard(space)
    with forecasting:
        walk_forward_test(space)
