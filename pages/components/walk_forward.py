"""The smoothed matrix as a forecast, tested without look-ahead."""

from typing import Any

import streamlit as st

from cpce_core.evaluation import WalkForward, walk_forward
from pages.components.charts import evidence
from pages.components.charts.style import show
from pages.components.controls import last
from pages.components.progress import outcome_of
from pages.components.text import bullets, plain
from pages.components.workspace import Evidence, Workspace

_NUMBER = st.column_config.NumberColumn


def walk_forward_test(space: Workspace) -> None:
    if space.draft.data.returns is None:
        st.info("The walk-forward test needs a history of prices or returns, and this data is a matrix.")
        return
    with st.container(horizontal=True, vertical_alignment="bottom"):
        st.button(
            "Run the test",
            type="primary",
            icon=":material/play_arrow:",
            on_click=last(_start, space),
            disabled="walk_forward" in space.jobs or "load" in space.jobs,
            help="Stop keeps the windows that have finished.",
        )
        common: dict[str, Any] = {"persist_state": "session", "width": 190}
        about = "Whose smoothed matrix to test. E is much the faster."
        st.selectbox(
            "Circuit", ["E", "C"], format_func="{}-Estimator".format, key="tested", help=about, **common
        )
        for key, label, least, automatic, about in (
            ("window", "Window, periods", 10, "A year", "How many returns each estimate sees."),
            ("horizon", "Holding, periods", 1, "A twelfth of it", "How long each portfolio is then held."),
        ):
            st.number_input(label, least, value=None, key=key, placeholder=automatic, help=about, **common)
    outcome_of(space, "walk_forward")
    if (found := space.walk_forward) is None:
        st.info(
            "Estimate on a window of the past, hold the minimum-variance portfolio for the period after it, "
            "and roll on. The better the matrix, the calmer the portfolio. The mask plays no part."
        )
        return
    if found.draft.data_key != space.draft.data_key:
        st.warning("Stale: the data changed after this test. Run it again.")
    _report(found.value)


def _start(space: Workspace) -> None:
    draft, state = space.draft, st.session_state
    options = {"window": state["window"], "horizon": state["horizon"], "estimator": state["tested"]}
    options["seed"] = space.choices["seed"]

    def keep(test: WalkForward) -> None:
        space.walk_forward = Evidence(test, draft)

    space.start(
        "walk_forward",
        "Testing",
        lambda job: walk_forward(draft.data, on_progress=job.on_progress, **options),
        keep,
    )


def _report(test: WalkForward) -> None:
    st.markdown(f"**{plain(test.verdict)}**")
    columns: dict[str, Any] = {
        "method": "Method",
        "realised_volatility": _NUMBER(
            f"Realised volatility, {test.units}", format="%.2f%%", help="Lower is better."
        ),
        "predicted_volatility": _NUMBER(f"Predicted, {test.units}", format="%.2f%%"),
        "risk_ratio": _NUMBER(
            "Realised ÷ predicted", format="%.2f", help="Above 1, the risk was understated."
        ),
        "log_likelihood": _NUMBER(
            "Held-out log-likelihood", format="%.4f", help="Per asset and date. Higher is better."
        ),
    }
    table = test.table.reset_index()
    table[["realised_volatility", "predicted_volatility"]] *= 100
    st.dataframe(table, hide_index=True, column_config=columns, row_height=30, placeholder="–")
    if len(test.periods):
        left, right = st.columns(2, gap="medium")
        with left:
            show(evidence.realised_risk(test.periods, test.units), "realised", 340)
        with right:
            show(evidence.predicted_risk(test.periods, test.units), "predicted", 340)
    st.caption(bullets(test.notes))
