"""What clicks and typing in the matrix do to the draft."""

import math

from cpce_core import InputError
from cpce_core.data.editing import read_number
from pages.components.draft import Draft
from pages.components.grid import Gesture


def perform(draft: Draft, gesture: Gesture, covariances: bool, scale: float) -> Draft:
    """`covariances` and `scale` say how the cells were shown, and so what a typed number means."""
    if gesture.action in ("mask", "unmask"):
        return draft.with_mask(gesture.rows, gesture.columns, gesture.action == "mask")
    if gesture.action in ("lock", "unlock"):
        return draft.with_locks(gesture.rows, gesture.columns, gesture.action == "lock")

    value, matrix = read_number(gesture.text), draft.data.matrix
    pairs = [(row, column) for row in gesture.rows for column in gesture.columns if row != column]
    if not pairs:
        volatility = math.copysign(abs(value) ** 0.5, value) if covariances else value
        return draft.with_edits(draft.edits.with_volatility(gesture.rows[0], volatility / scale**0.5))
    if draft.locked[draft.labels.get_indexer(gesture.rows)][
        :, draft.labels.get_indexer(gesture.columns)
    ].any():
        raise InputError("A locked cell cannot be changed. Unlock it first, with the Lock tool.")
    if covariances:
        value /= scale * math.sqrt(matrix.at[pairs[0][0], pairs[0][0]] * matrix.at[pairs[0][1], pairs[0][1]])
    unmasked = draft.with_mask(gesture.rows, gesture.columns, False)
    return unmasked.with_edits(draft.edits.with_correlations(dict.fromkeys(pairs, value)))
