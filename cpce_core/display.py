"""The short views of a record: as text, and in a notebook."""

from collections.abc import Mapping, Sequence
from html import escape

import pandas as pd

MOST_SHOWN = 8
"""Rows and columns of a matrix in a notebook."""


def as_text(title: str, facts: Mapping[str, object], warnings: Sequence[str]) -> str:
    lines = [f"  {name}: {value}" for name, value in facts.items()]
    return "\n".join([title, *lines, *(f"  warning: {text}" for text in warnings)])


def as_html(title: str, facts: Mapping[str, object], warnings: Sequence[str], matrix: pd.DataFrame) -> str:
    items = [f"<li>{escape(name)}: {escape(str(value))}</li>" for name, value in facts.items()]
    items += [f"<li><b>warning:</b> {escape(text)}</li>" for text in warnings]
    table = matrix.to_html(max_rows=MOST_SHOWN, max_cols=MOST_SHOWN, float_format="{:.4g}".format, na_rep="")
    return f"<div><b>{escape(title)}</b><ul>{''.join(items)}</ul>{table}</div>"
