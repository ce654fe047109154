"""What `compare` returns."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from cpce_core.notes import Note, as_notes


@dataclass(frozen=True, eq=False)
class Comparison:
    """Every method's score on the same hidden cells, in correlation units. `compare` makes one.

    Attributes
    ----------
    table : DataFrame
        A row per method: hidden_error, known_error, smallest_eigenvalue, condition_number, seconds,
        saw_hidden, note and mean_error (the hidden error over all draws). Best first, then those that saw
        the hidden data. NaN where one could not run, or did not run on every draw.
    matrices : dict of DataFrame
        The correlation matrix of each method that ran.
    truth : DataFrame
        The correlations before any was hidden.
    mask : DataFrame
        True at the hidden cells.
    verdict : str
        The outcome in one sentence.
    notes : list of Note
        How the comparison was made.
    stopped : bool
        Whether it was stopped before every method had run.
    draws : int
        How many times cells were hidden. All but mean_error and the verdict describe the first draw.

    Examples
    --------
    >>> comparison = cpce.compare(cpce.load("partial_correlation.csv"), draws=1)
    >>> "Maximum determinant" in comparison.table.index
    True
    """

    table: pd.DataFrame
    matrices: dict[str, pd.DataFrame]
    truth: pd.DataFrame
    mask: pd.DataFrame
    verdict: str
    notes: list[Note]
    stopped: bool = False
    draws: int = 1

    def __post_init__(self) -> None:
        object.__setattr__(self, "notes", as_notes(self.notes))

    def spectra(self) -> pd.DataFrame:
        """Each method's eigenvalues, largest first."""
        spectra = {name: np.linalg.eigvalsh(matrix)[::-1] for name, matrix in self.matrices.items()}
        return pd.DataFrame(spectra, index=pd.RangeIndex(1, len(self.truth) + 1))
