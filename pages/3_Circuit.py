"""The circuit behind the last result, or the one that Complete would train."""

import numpy as np
import pandas as pd
import streamlit as st

from cpce_core.completion.planning import Plan
from pages.components import circuit_parts, hardware, notices
from pages.components.controls import last
from pages.components.shell import page
from pages.components.text import plain

with page("Circuit") as space:
    hardware.saved_runs(space)
    result = space.current_run.result if space.current_run else None
    if result and result.circuit and result.regularization is not None:
        trained, summary = result.circuit, result.summary
        with st.container(horizontal=True, vertical_alignment="center"):
            st.header(
                plain(f"{summary['method']}: {summary['ansatz']} circuit"), anchor=False, width="content"
            )
            if space.stale:
                st.badge(
                    f"Stale: {space.stale} changed", color="orange", help="Complete again on the Workbench."
                )
            st.space("stretch")
            circuit_parts.qasm(trained, result.data)
        circuit_parts.size(trained.circuit)
        hardware.next_run(space)
        circuit_parts.diagram(trained.circuit, trained.angles, result.covariance.index)
        circuit_parts.readout(result, trained.circuit)
        circuit_parts.regularization(
            result.regularization,
            pd.Series(np.diag(result.covariance), result.covariance.index),
            trained.circuit,
            str(summary["regularization"]),
            bool(summary["psd_guaranteed"]),
        )
    elif isinstance(planned := space.plan(), Plan):
        draft = space.draft
        with st.container(horizontal=True, vertical_alignment="center"):
            st.header(f"The {planned.circuit.ansatz} circuit, not yet trained", anchor=False)
            st.button(
                "Complete",
                type="primary",
                icon=":material/play_arrow:",
                on_click=last(space.complete),
                disabled="fit" in space.jobs or "load" in space.jobs,
                help="Train it, to see its angles and what is read from it, and to download it.",
            )
        notices.fit_problem(space, planned)
        circuit_parts.size(planned.circuit)
        hardware.next_run(space)
        circuit_parts.diagram(planned.circuit, None, draft.labels)
        variances = pd.Series(np.diag(draft.data.matrix) * space.scale, draft.labels)
        circuit_parts.regularization(
            planned.regularization, variances, planned.circuit, planned.setting, planned.psd_guaranteed
        )
    elif planned is None:
        st.header("No circuit", anchor=False)
        st.info("Maximum determinant is a classical method. Choose the E- or C-Estimator in the sidebar.")
    else:
        st.header("No circuit yet", anchor=False)
        notices.fit_problem(space, planned)
    st.caption(
        "No quantum advantage is claimed: the same factor model fitted without a circuit is as accurate."
    )
