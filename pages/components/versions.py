"""With nothing missing a result has two versions: the input, and the circuit's smoothed matrix.

Every page shows and downloads the one that was chosen on the Workbench.
"""

import streamlit as st

from cpce_core import Result
from cpce_core.export.views import as_smoothed, can_smooth
from pages.components.controls import switch


def shown_version(result: Result) -> Result:
    """The result itself, or its smoothed view."""
    names = _names(result)
    chosen = st.session_state.get(f"version {names[0]}") or names[0]
    return as_smoothed(result) if chosen == "Smoothed" and can_smooth(result) else result


def version_switch(result: Result) -> None:
    names = _names(result)
    about = "Nothing is missing. The downloads and the Portfolio page use the version that is shown."
    switch("Version", f"version {names[0]}", names, about)


def _names(result: Result) -> list[str]:
    """The default comes first. A sample of returns is noisy, but given or edited entries are meant."""
    sampled = result.data.returns is not None and result.data.edits is None
    return ["Smoothed", "Input"] if sampled else ["Input", "Smoothed"]
