"""The account that the reader keeps of its guesses, and of what it changes or leaves out."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace

import pandas as pd

from cpce_core.data.dataset import FLAG_COLUMNS

MAX_FLAGS = 5000
"""Rows kept for each kind of problem. The note still counts them all."""


def listing(items: Iterable[object], most: int = 8) -> str:
    """ "A, B and 3 more"."""
    names = [str(item) for item in items]
    if len(names) <= most + 1:
        return ", ".join(names)
    return f"{', '.join(names[:most])} and {len(names) - most:,} more"


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def day(label: object) -> str:
    """A row of a history, as it is named in messages."""
    if isinstance(label, pd.Timestamp):
        return label.isoformat(" ").removesuffix(" 00:00:00")
    return f"row {label}"


@dataclass(frozen=True)
class Report:
    entries: dict[str, list[str]] = field(default_factory=dict)
    """Each note, and the sources that it is about where there are several."""
    resolved: dict[str, str | int | float] = field(default_factory=dict)
    flags: list[tuple[str, str, str, str]] = field(default_factory=list)
    source: str = ""

    def about(self, source: str) -> "Report":
        """The same account, with each new note naming one of several sources."""
        return replace(self, source=source)

    def note(self, text: str) -> None:
        sources = self.entries.setdefault(text, [])
        if self.source and self.source not in sources:
            sources.append(self.source)

    @property
    def notes(self) -> list[str]:
        return [
            f"{listing(sources, 3)}: {text}" if sources else text for text, sources in self.entries.items()
        ]

    def guess(self, option: str, value: str | int | float, text: str = "") -> None:
        """Record the value that an option took; "mixed" where sources differ."""
        self.resolved[option] = value if self.resolved.get(option, value) == value else "mixed"
        if text:
            self.note(text)

    def flag(self, problem: str, action: str, places: Sequence[tuple[str, object]], advice: str = "") -> None:
        """Record one problem at each (asset, row label) place. Either part may be empty or None."""
        if not places:
            return
        rows = [
            (asset, "" if when is None else day(when), problem, action) for asset, when in places[:MAX_FLAGS]
        ]
        self.flags.extend(rows)
        names = [" on ".join(filter(None, row[:2])) for row in rows]
        shown = 6 if rows[0][1] else 30
        more = f" and {len(places) - shown:,} more" if len(places) > shown else ""
        self.note(
            f"{problem[0].upper()}{problem[1:]}, {action}: {', '.join(names[:shown])}{more}. {advice}".strip()
        )

    def flag_cells(self, problem: str, action: str, cells: pd.DataFrame, advice: str = "") -> None:
        """Record one problem at each true cell of a dates-by-assets frame."""
        columns, rows = cells.to_numpy().T.nonzero()
        if len(rows):
            self.flag(
                problem, action, list(zip(cells.columns[columns], cells.index[rows], strict=True)), advice
            )

    def flag_table(self) -> pd.DataFrame:
        return pd.DataFrame(self.flags, columns=list(FLAG_COLUMNS), dtype=str)
