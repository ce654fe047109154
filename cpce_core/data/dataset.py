"""What every source of data is turned into."""

from dataclasses import dataclass, field
from typing import Literal

import pandas as pd

Kind = Literal["prices", "returns", "covariance", "correlation"]


@dataclass(frozen=True, eq=False)
class Dataset:
    """A partial matrix, with the returns behind it where there are any."""

    kind: Kind
    """What the source held."""
    matrix: pd.DataFrame
    """Symmetric, per period, with the same text labels on both axes; NaN where unknown."""
    returns: pd.DataFrame | None = None
    """Fractions, dates ascending, NaN in gaps; None when the source was a matrix."""
    notes: list[str] = field(default_factory=list)
    """Every guess made and everything dropped."""
    name: str = "data"
    """The source, for messages and titles."""
    frequency: str | None = None
    periods_per_year: float | None = None
