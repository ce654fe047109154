"""The matrix that takes clicks, drags and typing.

Plotly's heatmap reports no clicks to Streamlit, and cannot be typed into, so this one is drawn on a canvas.
"""

import base64
import threading
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import streamlit as st

from cpce_core.arrays import to_correlation
from pages.components.charts.heatmap import COLOUR_BAR, axis_names, label_margin
from pages.components.charts.style import DIVERGING, GREEN, GREY, YELLOW, translucent
from pages.components.draft import Draft

KEY = "grid"
KNOWN, UNKNOWN, MASKED, LOCKED = range(4)
EDITED, SHORT_OVERLAP = 1, 2
"""Marks, which add up."""
_HERE = Path(__file__).parent
_mount = st.components.v2.component(
    "cpce_grid",
    html=(_HERE / "grid.html").read_text("utf-8"),
    css=(_HERE / "grid.css").read_text("utf-8"),
    js="\n".join((_HERE / name).read_text("utf-8") for name in ("painting.js", "grid.js")),
)


@dataclass(frozen=True)
class Gesture:
    """Something done to the block of cells between some rows and some columns."""

    action: str
    """"mask", "unmask", "lock", "unlock", "type", "paste" or "stress"."""
    rows: list[str]
    columns: list[str]
    text: str = ""
    """What was typed or pasted; empty to clear."""


class Inbox:
    """Passes each gesture on once, and in order.

    Streamlit merges quick changes into one rerun, so the browser repeats a gesture until it is seen. It also
    starts a rerun while the last one's callback still runs, and two edits at once would lose one of them.
    """

    def __init__(self) -> None:
        self.seen = 0
        self._lock = threading.Lock()

    def take(self, sent: list[dict[str, Any]], act: Callable[[Gesture], None]) -> None:
        with self._lock:
            for gesture in sent:
                if gesture["id"] > self.seen:
                    act(Gesture(gesture["action"], gesture["rows"], gesture["columns"], gesture["text"]))
                    self.seen = gesture["id"]


def point_at(row: str, column: str) -> None:
    """Open this cell for typing, the next time that the matrix is drawn."""
    st.session_state.update(tool="Type", grid_pointed=[row, column])


def grid(
    draft: Draft, order: list[str], tool: str, covariances: bool, scale: float, act: Callable[[Gesture], None]
) -> None:
    """Show these assets of the draft. `scale` multiplies variances, and `act` receives each gesture once."""
    inbox = st.session_state.setdefault("grid_inbox", Inbox())
    at = draft.labels.get_indexer(order)
    cells = np.ix_(at, at)
    matrix = draft.data.matrix.to_numpy()[cells]
    states = np.select(
        [np.isnan(matrix), draft.mask[cells], draft.locked[cells]], [UNKNOWN, MASKED, LOCKED], KNOWN
    )

    shown = {
        "labels": order,
        "correlations": _packed(to_correlation(matrix).astype("<f4")),
        "states": _packed(states.astype(np.uint8)),
        "marks": _packed(_marks(draft)[cells].astype(np.uint8)),
        "limits": {
            name: _packed(table.to_numpy()[cells].astype("<f4"))
            for name, table in draft.present_limits.items()
        },
        "volatilities": np.sqrt(np.diag(matrix) * scale).tolist(),
        "unitless": draft.data.kind == "correlation",
        "covariances": covariances,
        "tool": tool,
        "seen": inbox.seen,
        "pointed": st.session_state.pop("grid_pointed", None),
        "margin": label_margin(order),
        "gutter": COLOUR_BAR,
        "shortLabels": axis_names(order),
        "colours": {"edited": GREEN, "short": GREY, "gap": translucent(YELLOW, 0.28)},
        "scale": DIVERGING,
    }
    st.html(f"<style>:root {{ --assets: {len(order)}; }}</style>")
    _mount(
        key=KEY,
        data=shown,
        on_gestures_change=lambda: inbox.take(st.session_state[KEY].get("gestures") or [], act),
    )


def _marks(draft: Draft) -> np.ndarray:
    margins = draft.data.margins
    return EDITED * draft.data.edited() + (
        0 if margins is None else SHORT_OVERLAP * margins.notna().to_numpy()
    )


def _packed(values: np.ndarray) -> str:
    return base64.b64encode(values.tobytes()).decode()
