"""Step 2: hide known entries, so that their completion can be scored."""

import streamlit as st

from cpce_core import InputError
from pages.components.controls import mirror, safely
from pages.components.workspace import Workspace


def mask_step(space: Workspace) -> None:
    st.subheader(
        "2 · Mask",
        anchor=False,
        help="Optional. Masked cells are hidden from the fit and then filled, so you can see how close the "
        "fill comes to the truth. Cells that your data lacks are filled in any case.",
    )
    mirror(
        st.slider,
        "Random share of the known pairs",
        "mask_percent",
        space.draft.percent,
        lambda percent: space.change(space.draft.with_random_mask(percent, space.draft.seed)),
        min_value=0,
        max_value=90,
        step=5,
        format="%d%%",
        help="Draws a new mask in place of the present one. Every asset keeps at least one known pair.",
    )
    with st.container(horizontal=True, wrap=False, gap="xsmall"):
        with st.popover("Seed", width="stretch"):
            mirror(
                st.number_input,
                "Seed of the random mask",
                "mask_seed",
                space.draft.seed,
                lambda seed: space.change(space.draft.with_random_mask(space.draft.percent, seed)),
                min_value=0,
                help="The same seed hides the same pairs. Change it to draw others.",
            )
        with st.popover("Block", width="stretch"):
            _block(space)
        st.button(
            "Clear",
            key="clear_mask",
            on_click=safely(lambda: space.change(space.draft.with_random_mask(0, space.draft.seed))),
            disabled=not space.draft.counts["masked"],
            help="Unmask every cell.",
        )


def _block(space: Workspace) -> None:
    def mask() -> None:
        rows, columns = st.session_state["block_rows"], st.session_state["block_columns"]
        if not (rows and columns):
            raise InputError("Choose assets for both sides of the block.")
        space.change(space.draft.with_mask(rows, columns, True))

    labels = list(space.draft.labels)
    with st.form("block_form", border=False, width=340):
        st.multiselect("Mask these assets", labels, key="block_rows", help="One side of the block.")
        st.multiselect(
            "Against these",
            labels,
            key="block_columns",
            help="Every pair between the two groups is added to the mask.",
        )
        st.form_submit_button(
            "Mask the block", on_click=safely(mask), type="primary", help="Add it to the mask."
        )
