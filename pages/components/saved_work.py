"""The folded control for saved work, and the cookie by which the browser is known."""

import streamlit as st

from pages.components.controls import mirror, safely
from pages.components.tabs import COOKIE, Tab
from pages.components.text import plain

_COOKIE_SECONDS = 365 * 86400
"""Longer than the work lasts, since the choice to save nothing has to outlast it."""


def saved_work(tab: Tab) -> None:
    shelf = tab.shelf
    if tab.problem:
        st.warning(
            plain(f"Your work could not be saved: {tab.problem}. Download the workbook to keep the result.")
        )
    with st.expander("Saved work" if shelf.on else "Saved work: off"):
        if shelf.days:
            mirror(
                st.toggle,
                "Keep my work",
                "keep_work",
                shelf.on,
                tab.keep,
                help="Turning it off erases what is saved, and leaves what is on screen.",
            )
            st.caption(
                f"Data, edits, settings and runs stay on this machine for {shelf.days:g} "
                f"day{'s' * (shelf.days != 1)} after their last use. Only this browser can open them."
                if shelf.on
                else "Your work ends soon after you close this tab."
            )
        else:
            st.caption("This server saves nothing: `CPCE_KEEP_DAYS` is 0.")
        with st.popover("Erase and start afresh", icon=":material/delete:", width="stretch"):
            st.button(
                "Erase my data and runs",
                type="primary",
                on_click=safely(tab.start_afresh),
                help="From the screen and from the disk. This cannot be undone.",
            )
    cookie = f"{COOKIE}={tab.token}; path=/; max-age={_COOKIE_SECONDS}; samesite=strict"
    st.html(f'<script>document.cookie = "{cookie}"</script>', unsafe_allow_javascript=True)
    _redraw_on_reconnecting()


@st.fragment(run_every=86400)
def _redraw_on_reconnecting() -> None:
    """Streamlit redraws a page that reconnects only if the page has a timer, and this is one.

    Otherwise, after a restart, the buttons on screen would belong to a session that no longer exists.
    """
