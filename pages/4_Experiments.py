"""The paper's experiments, computed afresh on random matrices or on the loaded data."""

from pathlib import Path
from typing import Any

import streamlit as st

from cpce_core.evaluation.experiments import EXPERIMENTS, ExperimentResult, run_experiment
from cpce_core.evaluation.experiments.running import ExperimentName
from cpce_core.export.csv_files import csv_bytes
from pages.components.charts.experiment import experiment_panel
from pages.components.charts.style import show
from pages.components.controls import last, switch
from pages.components.progress import outcome_of
from pages.components.shell import page
from pages.components.text import bullets, plain
from pages.components.workspace import Workspace

WORKFLOW = Path(__file__).parents[1] / "assets" / "workflow.svg"


def controls(space: Workspace, name: ExperimentName) -> None:
    experiment = EXPERIMENTS[name]
    common: dict[str, Any] = {"persist_state": "session", "width": 140}
    with st.container(horizontal=True, vertical_alignment="bottom"):
        st.button(
            "Run the experiment",
            type="primary",
            icon=":material/play_arrow:",
            on_click=last(start, space, name),
            disabled="experiment" in space.jobs,
            help="Nothing is precomputed. Stop keeps the runs that have finished.",
        )
        for option, allowed, about in (
            ("size", experiment.size, "Larger takes longer."),
            ("runs", experiment.runs, "Independent repeats to average."),
        ):
            if allowed is not None:
                limits = (allowed.least, allowed.most, allowed.default)
                st.number_input(allowed.label, *limits, key=f"{option}_{name}", help=about, **common)
        if experiment.runs is not None:
            st.number_input(
                "Seed", 0, key=f"seed_{name}", help="The same seed gives the same figure.", **common
            )
        if experiment.uses_data:
            about = "The paper's random matrices, or random groups of the assets that are loaded."
            switch("Run on", "run_on", ["Random matrices", "Loaded data"], about, label_visibility="visible")


def start(space: Workspace, name: ExperimentName) -> None:
    state, experiment = st.session_state, EXPERIMENTS[name]
    options = {key: state[f"{key}_{name}"] for key in ("size", "runs", "seed") if f"{key}_{name}" in state}
    if experiment.uses_data and state["run_on"] == "Loaded data":
        options["data"] = space.draft.data
    space.start(
        "experiment",
        experiment.title,
        lambda job: run_experiment(name, on_progress=job.on_progress, **options),
        lambda result: space.experiments.update({name: result}),
    )


def report(result: ExperimentResult) -> None:
    st.markdown(f"**Finding.** {plain(result.finding)}")
    for first in range(0, len(result.panels), 2):
        for column, panel in zip(st.columns(2, gap="medium"), result.panels[first : first + 2], strict=False):
            with column:
                st.subheader(plain(panel.title), anchor=False)
                show(experiment_panel(result, panel), f"{result.name} {panel.title}", 340)
    ran = f"Size {result.size}, runs {result.runs}, seed {result.seed}. Lines are means; bands are ranges."
    st.caption(bullets([ran, *result.notes]))
    st.download_button(
        "Table as CSV",
        lambda: csv_bytes(result.table),
        f"{result.name}.csv",
        "text/csv",
        on_click="ignore",
        icon=":material/download:",
        help="The mean, standard deviation and range behind every point.",
    )


with page("Experiments") as space:
    st.header("The paper's experiments", anchor=False)
    names = {experiment.title: name for name, experiment in EXPERIMENTS.items()}
    name = names[switch("Experiment", "experiment", list(names), "Which experiment to run.")]
    st.markdown(f"**The claim.** {plain(EXPERIMENTS[name].claim)}")
    controls(space, name)
    outcome_of(space, "experiment")
    if name in space.experiments:
        report(space.experiments[name])
    else:
        st.info(f"{plain(EXPERIMENTS[name].setup)} The sidebar's mask and method play no part.")
    with st.expander("How the method works"):
        st.image(WORKFLOW, width=900)
