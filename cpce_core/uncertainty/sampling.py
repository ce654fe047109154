"""What short histories add to the uncertainty of a result."""

import numpy as np
import pandas as pd

from cpce_core.arrays import Bools, Floats
from cpce_core.data import Dataset

_INHERITED = 0.85
"""The share of its two assets' combined margins that gave a filled pair 90% coverage on real histories."""


def short_overlaps(data: Dataset, correlation: Floats, known: Bools) -> pd.DataFrame:
    """The table of `Result.short_overlaps`. A masked pair is not `known`, and counts as filled instead."""
    margins, labels = _margins(data), data.matrix.index
    at = np.nonzero(np.triu(known & ~np.isnan(margins), 1))
    return pd.DataFrame(
        {
            "row": labels[at[0]],
            "column": labels[at[1]],
            "overlap": np.nan if data.overlap is None else data.overlap.to_numpy()[at],
            "correlation": correlation[at],
            "low": np.maximum(correlation[at] - margins[at], -1),
            "high": np.minimum(correlation[at] + margins[at], 1),
        }
    )


def inherited_margins(data: Dataset) -> Floats:
    """The 90% half-width that a filled pair inherits from the known pairs of its two assets.

    A fill can be no surer than the entries that it is made from. Zero where no history is short.
    """
    known = data.matrix.notna().to_numpy() & ~np.eye(len(data.matrix), dtype=bool)
    squares = np.nan_to_num(_margins(data)) ** 2
    typical = squares.sum(axis=1) / np.maximum(known.sum(axis=1), 1)
    return _INHERITED * np.sqrt(np.add.outer(typical, typical))


def _margins(data: Dataset) -> Floats:
    return np.full(data.matrix.shape, np.nan) if data.margins is None else data.margins.to_numpy()
