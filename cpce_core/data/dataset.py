"""What every source of data is turned into."""

from dataclasses import dataclass, field
from typing import Literal

import pandas as pd

from cpce_core.notes import Note, as_notes, warnings_among

Kind = Literal["prices", "returns", "covariance", "correlation"]
FLAG_COLUMNS = ("asset", "date", "problem", "action")


@dataclass(frozen=True, eq=False)
class Dataset:
    """A partial matrix, with the returns behind it where there are any."""

    kind: Kind
    """What the source held."""
    matrix: pd.DataFrame
    """Symmetric, per period, with the same text labels on both axes; NaN where unknown."""
    returns: pd.DataFrame | None = None
    """Fractions, dates ascending, NaN in gaps; None when the source was a matrix."""
    notes: list[Note] = field(default_factory=list)
    """Every guess made and everything dropped."""
    name: str = "data"
    """The source, for messages and titles."""
    frequency: str | None = None
    periods_per_year: float | None = None
    overlap: pd.DataFrame | None = None
    """The number of returns that each pair shares; None when the source was a matrix."""
    resolved: dict[str, str | int | float] = field(default_factory=dict)
    """The value that each guessed option took, by its name in `LoadOptions`; "mixed" where files differ."""
    flags: pd.DataFrame = field(default_factory=lambda: pd.DataFrame(columns=list(FLAG_COLUMNS), dtype=str))
    """One row of text for each oddity: asset, date (ISO, or empty), problem and action."""
    failures: dict[str, str] = field(default_factory=dict)
    """Why each ticker that is missing from the result could not be fetched."""

    def __post_init__(self) -> None:
        object.__setattr__(self, "notes", as_notes(self.notes))

    @property
    def warnings(self) -> list[Note]:
        """The notes that may change a decision."""
        return warnings_among(self.notes)
