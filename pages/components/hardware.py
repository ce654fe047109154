"""What a device would make of the circuit, and the runs on hardware that can be collected."""

from functools import partial

import pandas as pd
import streamlit as st

import cpce_core as cpce
from cpce_core.completion.planning import Plan
from cpce_core.data.report import counted
from cpce_core.evaluation import Reference, versus_ledoit_wolf
from cpce_core.export import Saved
from pages.components.controls import last
from pages.components.jobs import Abandoned, Job
from pages.components.sources import Source
from pages.components.text import plain
from pages.components.workspace import Workspace

MOST_RUNS = 10


def forecast_table(forecast: pd.DataFrame) -> None:
    number = partial(st.column_config.NumberColumn, format="localized")
    columns = {
        "rank": number("Rank"),
        "group_size": number("Group size", help="The assets that run at once."),
        "two_qubit_gates": number("Two-qubit gates", help="In each circuit, after routing."),
        "depth": number("Depth", help="Of each circuit, in the device's own gates."),
        "signal": st.column_config.NumberColumn(
            "Signal", format="%.0f%%", help="The share of a correlation expected to survive, uncorrected."
        ),
        "circuits": number("Circuits"),
        "device_seconds": st.column_config.NumberColumn("Device time", format="%.0f s"),
    }
    shown = forecast.assign(signal=100 * forecast["signal"])[list(columns)].dropna(axis=1, how="all")
    st.dataframe(shown, hide_index=True, column_config=columns, row_height=30)
    st.caption("The first row is the run as it is set. Lower ranks keep more signal but fit less well.")


def next_run(space: Workspace) -> None:
    """The forecast for the sidebar's settings, if they name a noisy device."""
    if isinstance(planned := space.plan(), Plan) and planned.forecast is not None:
        st.subheader(plain(f"The next run on {space.choices['device']}"), anchor=False)
        if planned.rank_may_shrink:
            st.caption("Tuning may still lower the rank. Hardware shows the final figures before it asks.")
        forecast_table(planned.forecast)


def saved_runs(space: Workspace) -> None:
    if (runs := cpce.hardware_runs()).empty:
        return
    with st.expander("Hardware runs", expanded=space.run is None, icon=":material/memory:"):
        for run in runs.head(MOST_RUNS).itertuples():
            with st.container(horizontal=True, vertical_alignment="center"):
                st.button(
                    "Collect",
                    key=f"collect {run.Index}",
                    on_click=last(_collect, space, run.Index, run.device),
                    disabled="fit" in space.jobs or "load" in space.jobs,
                    help="Open this run's data and settings, and finish it from the jobs already sent.",
                )
                kept = f"{counted(run.sent, 'job')} sent, {run.kept} fetched"
                latest = (run.job_ids or ["none"])[-1]
                st.markdown(plain(f"{run.Index} on {run.device}: {kept}. Last job: {latest}"))
        if len(runs) > MOST_RUNS:
            st.caption(f"The command cpce collect lists all {len(runs):,}.")


def _collect(space: Workspace, name: str, device: str) -> None:
    def work(job: Job) -> tuple[Saved, Reference]:
        result = cpce.collect(name, confirm=partial(job.confirm, device), on_step=job.on_step)
        if result.summary["stopped"]:
            raise Abandoned
        return Saved(result), versus_ledoit_wolf(result)

    space.start("fit", "Collecting", work, lambda done: space.reopen(Source("saved", name), *done))
