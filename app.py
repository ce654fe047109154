"""The Workbench: prepare a partial matrix, complete it, and download the result."""

import streamlit as st

from pages.components import notices, workbench
from pages.components.failures import Failure
from pages.components.shell import page

with page("Workbench") as space:
    notices.data_warnings(space)
    left, right = workbench.panes()
    # Errors stand on the right, so that the matrix never moves under the pointer.
    with right, st.container(key="planning"), st.spinner("Preparing the backend…"):
        planned = space.plan()
    with left:
        workbench.input_pane(space, planned)
    with right:
        notices.fit_problem(space, planned)
        notices.plan_warnings(space, planned)
        workbench.result_pane(space, ready=not isinstance(planned, Failure))
    if (run := space.current_run) and "fit" not in space.jobs:
        workbench.details(space, run)
