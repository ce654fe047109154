"""What `compare` returns."""

from dataclasses import dataclass

import numpy as np
import pandas as pd


@dataclass(frozen=True, eq=False)
class Comparison:
    """All in correlation units."""

    table: pd.DataFrame
    """A row per method: hidden_error, known_error, smallest_eigenvalue, condition_number, seconds,
    saw_hidden and note. Best first, then those that saw the hidden data. NaN where a method could not run."""
    matrices: dict[str, pd.DataFrame]
    """The correlation matrix of each method that ran."""
    truth: pd.DataFrame
    mask: pd.DataFrame
    verdict: str
    notes: list[str]
    stopped: bool = False

    def spectra(self) -> pd.DataFrame:
        """Each method's eigenvalues, largest first."""
        spectra = {name: np.linalg.eigvalsh(matrix)[::-1] for name, matrix in self.matrices.items()}
        return pd.DataFrame(spectra, index=pd.RangeIndex(1, len(self.truth) + 1))
