"""Does the gap matter for my portfolio?"""

import streamlit as st

from pages.components import notices
from pages.components.controls import last
from pages.components.portfolio.report import risk_report
from pages.components.portfolio.weights import choose_weights
from pages.components.progress import outcome_of
from pages.components.shell import page

with page("Portfolio") as space:
    notices.data_warnings(space)
    st.header("Does the gap matter for my portfolio?", anchor=False)
    run = space.current_run
    with st.container():
        if (run is None or space.stale) and "fit" not in space.jobs:
            with st.container(horizontal=True, vertical_alignment="center"):
                if run is None:
                    st.info("A portfolio's risk needs the completed matrix.")
                else:
                    st.warning(f"Stale: the {space.stale} changed after the matrix was completed.")
                st.button(
                    "Complete",
                    type="primary",
                    icon=":material/play_arrow:",
                    on_click=last(space.complete),
                    disabled="load" in space.jobs,
                    help="Fill the matrix with the settings in the sidebar.",
                )
            notices.fit_problem(space, space.plan())
    if run is not None:
        left, right = st.columns([3, 8], gap="medium")
        with left:
            choose_weights(space, run)
        with right:
            outcome_of(space, "portfolio")
            if risk := space.portfolio_for(run):
                risk_report(space, run, risk)
