"""What every source of data is turned into."""

from dataclasses import dataclass, field, replace
from typing import Literal

import numpy as np
import pandas as pd

from cpce_core import display
from cpce_core.arrays import Bools, Floats, to_correlation
from cpce_core.notes import Note, as_notes, warnings_among

Kind = Literal["prices", "returns", "covariance", "correlation"]
FLAG_COLUMNS = ("asset", "date", "problem", "action")


@dataclass(frozen=True, eq=False, repr=False)
class Dataset:
    """A partial matrix, with the returns behind it where there are any. `load` makes one.

    Attributes
    ----------
    kind : {"prices", "returns", "covariance", "correlation"}
        What the source held.
    matrix : DataFrame
        Symmetric, per period, with the same text labels on both axes; NaN where unknown.
    returns : DataFrame or None
        Fractions, dates ascending, NaN in gaps; None when the source was a matrix.
    notes : list of Note
        Every guess made and everything dropped.
    name : str
        The source, for messages and titles.
    frequency : str or None
        The period of a return, such as "daily".
    periods_per_year : float or None
        What annualising multiplies the covariances by.
    overlap : DataFrame or None
        The number of returns that each pair shares; None when the source was a matrix.
    resolved : dict
        The value that each guessed option took, by its name in `LoadOptions`; "mixed" where files differ.
    flags : DataFrame
        One row of text for each oddity: asset, date (ISO, or empty), problem and action.
    failures : dict
        Why each ticker that is missing from the result could not be fetched.
    margins : DataFrame or None
        For the known pairs that rest on a short overlap, the half-width of the correlation's 90% interval,
        and NaN elsewhere. None when there is no such pair.
    edits : DataFrame or None
        A row per cell changed since loading: row, column, before, after, and how ("typed" or "stressed").
        The values are correlations, NaN if unknown, or on the diagonal volatilities per period.
    unstressed : DataFrame or None
        The matrix from before any `stress`.

    Examples
    --------
    >>> data = cpce.load("partial_correlation.csv")
    >>> data.kind, data.matrix.shape, data.warnings
    ('correlation', (6, 6), [])
    """

    kind: Kind
    matrix: pd.DataFrame
    returns: pd.DataFrame | None = None
    notes: list[Note] = field(default_factory=list)
    name: str = "data"
    frequency: str | None = None
    periods_per_year: float | None = None
    overlap: pd.DataFrame | None = None
    resolved: dict[str, str | int | float] = field(default_factory=dict)
    flags: pd.DataFrame = field(default_factory=lambda: pd.DataFrame(columns=list(FLAG_COLUMNS), dtype=str))
    failures: dict[str, str] = field(default_factory=dict)
    margins: pd.DataFrame | None = None
    edits: pd.DataFrame | None = None
    unstressed: pd.DataFrame | None = None

    def __post_init__(self) -> None:
        object.__setattr__(self, "notes", as_notes(self.notes))

    @property
    def warnings(self) -> list[Note]:
        """The notes that may change a decision."""
        return warnings_among(self.notes)

    def edited(self, how: str | None = None) -> Bools:
        """True at the cells that were changed since loading, or only at those changed in this way."""
        labels, cells = self.matrix.index, np.zeros(self.matrix.shape, dtype=bool)
        if self.edits is not None:
            chosen = self.edits if how is None else self.edits[self.edits["how"] == how]
            cells[labels.get_indexer(chosen["row"]), labels.get_indexer(chosen["column"])] = True
        return cells | cells.T

    def with_changes(self, matrix: pd.DataFrame, cells: Bools, how: str) -> "Dataset":
        """The data with another matrix, which may have other assets, and a record of the changed `cells`."""
        labels, at = matrix.index, np.nonzero(np.triu(cells))

        def aligned(table: pd.DataFrame) -> pd.DataFrame:
            return table.reindex(index=labels, columns=labels)

        def listed(table: pd.DataFrame) -> Floats:
            values = table.to_numpy(dtype=float)
            return np.where(at[0] == at[1], np.sqrt(values.diagonal())[at[0]], to_correlation(values)[at])

        names = {"row": labels[at[0]], "column": labels[at[1]]}
        new = pd.DataFrame(
            names | {"before": listed(aligned(self.matrix)), "after": listed(matrix), "how": how}
        )
        edits = pd.concat([self.edits, new], ignore_index=True)
        edits = edits[edits["row"].isin(labels) & edits["column"].isin(labels)].reset_index(drop=True)
        # A changed correlation no longer rests on the history.
        margins = None if self.margins is None else aligned(self.margins).mask(cells)
        unstressed = None
        if self.unstressed is not None:
            # Other changes belong on both sides of a stress.
            was = to_correlation(aligned(self.unstressed).to_numpy(dtype=float))
            units = np.sqrt(np.outer(np.diag(matrix), np.diag(matrix)))
            unstressed = matrix.mask(
                replace(self, matrix=matrix, edits=edits).edited("stressed"), was * units
            )
        return replace(
            self, matrix=matrix, edits=edits if len(edits) else None, margins=margins, unstressed=unstressed
        )

    def __repr__(self) -> str:
        return display.as_text(f"Dataset: {self.name}", self._facts(), self.warnings)

    def _repr_html_(self) -> str:
        return display.as_html(f"Dataset: {self.name}", self._facts(), self.warnings, self.matrix)

    def _facts(self) -> dict[str, object]:
        unknown = int(self.matrix.isna().to_numpy().sum()) // 2
        facts: dict[str, object] = {
            "read as": self.kind,
            "assets": len(self.matrix),
            "unknown pairs": unknown,
        }
        return (
            facts
            if self.returns is None
            else facts | {f"{self.frequency or 'undated'} returns": len(self.returns)}
        )
