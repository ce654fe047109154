"""What clicks, typing and pasting in the matrix do to the draft."""

import math

from cpce_core import InputError
from cpce_core.data.editing import Pair, read_number
from cpce_core.data.pasting import read_block
from pages.components.draft import Draft
from pages.components.grid import Gesture


def perform(draft: Draft, gesture: Gesture, covariances: bool, scale: float) -> Draft:
    """`covariances` and `scale` say how the cells were shown, and so what a typed number means."""
    rows, columns = gesture.rows, gesture.columns
    if gesture.action in ("mask", "unmask"):
        return draft.with_mask(rows, columns, gesture.action == "mask")
    if gesture.action in ("lock", "unlock"):
        return draft.with_locks(rows, columns, gesture.action == "lock")
    if gesture.action == "paste":
        block = read_block(gesture.text, rows, columns, list(draft.labels))
        _check_diagonal(draft, block, covariances, scale)
        return _with_values(draft, block, covariances, scale)
    value = read_number(gesture.text)
    if len(rows) == 1 and rows == columns:
        volatility = math.copysign(abs(value) ** 0.5, value) if covariances else value
        return draft.with_edits(draft.edits.with_volatility(rows[0], volatility / scale**0.5))
    return _with_values(
        draft, {(row, column): value for row in rows for column in columns}, covariances, scale
    )


def _with_values(draft: Draft, block: dict[Pair, float], covariances: bool, scale: float) -> Draft:
    """A block never changes the diagonal."""
    variance = dict(zip(draft.labels, draft.data.matrix.to_numpy().diagonal() * scale, strict=True))
    return draft.with_correlations(
        {
            (row, column): value / math.sqrt(variance[row] * variance[column]) if covariances else value
            for (row, column), value in block.items()
            if row != column
        }
    )


def _check_diagonal(draft: Draft, block: dict[Pair, float], covariances: bool, scale: float) -> None:
    """Another number on the diagonal is the sign of a block that was pasted in the wrong place."""
    for (row, column), value in block.items():
        expected = draft.data.matrix.at[row, row] * scale if covariances else 1.0
        if row == column and not math.isclose(value, expected, rel_tol=0.01):
            raise InputError(
                f"The pasted block puts {value:g} on the diagonal at {row}, which is {expected:.4g}. "
                f"Nothing was "
                "changed. Check where the block starts; to change a volatility, type it into that one cell."
            )
