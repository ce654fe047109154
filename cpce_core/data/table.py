"""The numbers found in one source, before they are checked."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import pandas as pd

from cpce_core.data.options import LoadOptions
from cpce_core.data.report import listing
from cpce_core.errors import InputError


@dataclass(frozen=True)
class Volatilities:
    """What stands beside a correlation matrix, in the units that it was written in."""

    title: str
    values: dict[str, float]
    signed: bool = False
    """Whether they were written with percent signs, and so are already fractions."""


@dataclass(frozen=True, eq=False)
class Table:
    name: str
    frame: pd.DataFrame
    """Floats under text labels: dates by assets, or assets by assets."""
    is_matrix: bool = False
    percent: frozenset[str] = frozenset()
    """Columns written with percent signs, which are already divided by 100."""
    kind: str | None = None
    """What the headers say the numbers are."""
    address: Callable[[int, int], str] | None = None
    """The cell of the file behind a position in a matrix; empty if it has none."""
    volatilities: Volatilities | None = None
    options: LoadOptions | None = None
    """The file's own options, where it is one of several."""


def loosely(label: str) -> str:
    """A label without the differences of case and spacing that creep in between two typings."""
    return " ".join(label.split()).casefold()


def choose_assets(labels: Sequence[str], wanted: str | Sequence[str], name: str) -> list[str]:
    """The labels that the `assets` option asks for, in its order and whatever its letter case."""
    if isinstance(wanted, str):
        wanted = [wanted] if wanted in labels else wanted.split(",")
    spelling = {loosely(label): label for label in labels} | {label: label for label in labels}
    asked = [text for item in wanted if (text := str(item).strip())]
    found = {item: spelling.get(item, spelling.get(loosely(item), "")) for item in asked}
    absent = [item for item, label in found.items() if not label]
    if absent or not found:
        problem = f"{name} has no asset called {listing(absent)}" if absent else "No asset was chosen"
        raise InputError(f"{problem}. It holds {listing(labels, 20)}.", option="assets", choices=labels)
    return list(dict.fromkeys(found.values()))
