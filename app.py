"""The Workbench: prepare a partial matrix, complete it, and download the result."""

import streamlit as st

from pages.components import notices, workbench
from pages.components.problems import Problem
from pages.components.shell import page

with page("Workbench") as space:
    with st.container(key="page_notices"):
        notices.data_warnings(space)
        with st.spinner("Preparing the backend…"):
            planned = space.plan()
        if isinstance(planned, Problem):
            notices.settings_problem(space, planned, "Not ready to complete")
        elif failure := space.problems.get("fit"):
            notices.settings_problem(space, failure, "The run failed")

    left, right = st.columns(2, gap="medium")
    with left:
        workbench.input_pane(space, planned)
    with right:
        workbench.result_pane(space)
    if space.run and "fit" not in space.jobs:
        workbench.details(space, space.run)
