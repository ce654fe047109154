"""The account that the reader keeps of its guesses, and of what it changes or leaves out."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import pandas as pd

from cpce_core.data.dataset import FLAG_COLUMNS
from cpce_core.notes import Level, Note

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
    entries: dict[Note, list[str]] = field(default_factory=dict)
    """Each note, and the sources that it is about where there are several."""
    resolved: dict[str, str | int | float] = field(default_factory=dict)
    flags: list[tuple[str, str, str, str]] = field(default_factory=list)
    source: str = ""

    def about(self, source: str) -> "Report":
        """The same account, with each new note naming one of several sources."""
        return replace(self, source=source)

    def note(
        self,
        text: str,
        *,
        code: str,
        level: Level = "info",
        option: str | None = None,
        choices: Sequence[object] = (),
    ) -> None:
        self.add(Note(text, code, level, option, choices))

    def add(self, note: Note) -> None:
        sources = self.entries.setdefault(note, [])
        if self.source and self.source not in sources:
            sources.append(self.source)

    @property
    def notes(self) -> list[Note]:
        return [
            note.with_text(f"{listing(sources, 3)}: {note}") if sources else note
            for note, sources in self.entries.items()
        ]

    def guess(self, option: str, value: str | int | float, text: str = "") -> None:
        """Record the value that an option took; "mixed" where sources differ."""
        self.resolved[option] = value if self.resolved.get(option, value) == value else "mixed"
        if text:
            self.note(text, code=f"guessed_{option}", option=option)

    def flag(
        self, problem: str, action: str, places: Sequence[tuple[str, object]], advice: str = "", **kind: Any
    ) -> None:
        """Record one problem at each (asset, row label) place. Either part may be empty or None.

        `kind` holds the note's code, level, option and choices.
        """
        if not places:
            return
        rows = [
            (asset, "" if when is None else day(when), problem, action) for asset, when in places[:MAX_FLAGS]
        ]
        self.flags.extend(rows)
        names = [" on ".join(filter(None, row[:2])) for row in rows]
        shown = 6 if rows[0][1] else 30
        more = f" and {len(places) - shown:,} more" if len(places) > shown else ""
        text = f"{problem[0].upper()}{problem[1:]}, {action}: {', '.join(names[:shown])}{more}. {advice}"
        self.note(text.strip(), **kind)

    def flag_cells(
        self, problem: str, action: str, cells: pd.DataFrame, advice: str = "", **kind: Any
    ) -> None:
        """Record one problem at each true cell of a dates-by-assets frame."""
        columns, rows = cells.to_numpy().T.nonzero()
        places = list(zip(cells.columns[columns], cells.index[rows], strict=True))
        self.flag(problem, action, places, advice, **kind)

    def flag_table(self) -> pd.DataFrame:
        return pd.DataFrame(self.flags, columns=list(FLAG_COLUMNS), dtype=str)
