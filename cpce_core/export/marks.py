"""The colours of the matrices: one for each thing that can happen to a cell, and the colour scale."""

from typing import NamedTuple

import numpy as np

from cpce_core.arrays import Bools
from cpce_core.export.tables import VISIBLE_MOVE, moved_cells, positions
from cpce_core.result import Result


class Mark(NamedTuple):
    name: str
    meaning: str
    fill: str
    border: str


FILLED = Mark("Filled", "Yellow cells were unknown or masked, and have been filled.", "#FFF2CC", "#E6B800")
MOVED = Mark(
    "Moved", "Pink cells were known, and had to move for the matrix to be valid.", "#F4B6DC", "#CC5FA7"
)
BARELY_MOVED = Mark(
    "Barely moved",
    f"Pale pink cells, on the sheet Covariance, moved by no more than {VISIBLE_MOVE} in correlation.",
    "#FCE9F4",
    "#EBBFDC",
)
EDITED = Mark("Edited", "Green cells were typed or stressed after the data was loaded.", "#C9EBD5", "#009E73")
SHORT_OVERLAP = Mark(
    "Short overlap", "Grey cells rest on a short overlap of two histories.", "#D9D9D9", "#808691"
)
MARKS = (FILLED, MOVED, BARELY_MOVED, EDITED, SHORT_OVERLAP)
NEGATIVE, POSITIVE = "#EE9F55", "#6DA5E2"
SCALE = "On the sheet Correlation, blue is positive and orange is negative."


def marked_cells(result: Result) -> dict[Mark, Bools]:
    """Where a cell has two marks, the later one shows."""
    filled = ~result.known.to_numpy()
    short = np.zeros_like(filled)
    short[positions(result, result.short_overlaps)] = True
    moved = moved_cells(result, VISIBLE_MOVE)
    return {
        SHORT_OVERLAP: short | short.T,
        EDITED: result.data.edited(),
        FILLED: filled,
        BARELY_MOVED: moved_cells(result) & ~moved,
        MOVED: moved,
    }
