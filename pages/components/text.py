"""Words and numbers for the screen. Names come from users' files, so they must never be read as markup."""

import datetime as dt
import html
import math
import re
from collections import Counter
from collections.abc import Iterable

from cpce_core import Dataset
from pages.components.control_names import name_controls

_JOINER = "\u2060"
# Streamlit looks for icons, links and arrows after it has removed Markdown's escapes, so an invisible
# joiner has to break those up.
_LATE_MARKUP = re.compile(r"(:(?=\S)|@|www(?=\.)|[-<>~](?=[->=]))", re.IGNORECASE)


def plain(text: object) -> str:
    """Markdown that shows the text as it is, on one line."""
    broken = _LATE_MARKUP.sub(rf"\1{_JOINER}", " ".join(str(text).split()))
    return re.sub(r"([!-/:-@\[-`{-~])", r"\\\1", broken)


def message(text: str) -> str:
    """Markdown for a note or an error, which names the dashboard's controls."""
    return plain(name_controls(text))


def bullets(notes: Iterable[str]) -> str:
    return "\n".join(f"- {message(note)}" for note in notes)


def chart_text(text: object) -> str:
    """Plotly reads a subset of HTML in every label."""
    return html.escape(str(text), quote=False)


def shorten(text: str, most: int) -> str:
    return text if len(text) <= most else f"{text[: most - 1]}…"


def short_names(names: Iterable[str], most: int) -> list[str]:
    """Names cut to `most` characters in the middle, or wherever else it takes to keep them apart."""
    names = [str(name) for name in names]
    short = {name: name for name in names if len(name) <= most}
    for head in (most // 2, most - 5, 4, 1, most - 1):
        cut = {
            name: f"{name[:head]}…{name[len(name) - (most - 1 - head) :]}"
            for name in names
            if name not in short
        }
        counts = Counter([*cut.values(), *short.values()])
        short |= {name: text for name, text in cut.items() if counts[text] == 1}
    return [short.get(name) or f"{shorten(name, most - 4)} #{k}" for k, name in enumerate(names, 1)]


def file_name(data: Dataset, content: str, extension: str) -> str:
    """Such as desk_a_correlation_2026-03-31.csv."""
    source = re.sub(r"\.\w{2,7}(?=,|$)", "", data.name)[:40]
    stem = re.sub(r"[^\w-]+", "_", f"{source} {content}").strip("_")
    return f"{stem}_{dt.date.today()}.{extension}"


def figure(value: object) -> str:
    """An error or an eigenvalue in correlation units; a dash where there is none."""
    if not isinstance(value, int | float) or math.isnan(value):
        return "–"
    if abs(value) < 1e-12:
        return "0"
    return f"{value:.3f}" if abs(value) >= 0.001 else f"{value:.0e}"


def duration(seconds: float) -> str:
    if seconds < 0.1:
        return "under 0.1 s"
    if seconds < 90:
        return f"{seconds:.1f} s" if seconds < 10 else f"{seconds:.0f} s"
    return f"{seconds / 60:.0f} min" if seconds < 5400 else f"{seconds / 3600:,.1f} h"
