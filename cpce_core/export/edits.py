"""What was changed in a workbook after its export. Reopening applies none of it, and names all of it."""

from collections.abc import Callable, Iterator, Sequence
from typing import Any

import numpy as np
import pandas as pd

from cpce_core.export.checksums import edited_place, plain_letters
from cpce_core.export.portfolio import FIRST_ROW, first_weights
from cpce_core.notes import Note, info, warning
from cpce_core.result import Result

Cells = list[list[Any]]
_TYPED_WEIGHTS = (
    "The weights typed into the sheet Portfolio were not applied. To use them, give this workbook as the "
    "file of weights when you measure the portfolio's risk."
)


def name_edits(
    sheets: Sequence[str], read: Callable[[str], Cells], shown: Result, checksums: dict[str, Any]
) -> Iterator[Note]:
    """`shown` is the result on the main sheets. The first workbooks have no checksums of the other sheets."""
    matrices = {"Input": shown.input, "Covariance": shown.covariance, "Correlation": shown.correlation}
    matrices |= {"Precision": shown.precision, "Circuit covariance": shown.circuit_covariance}
    matrices = {sheet: frame for sheet, frame in matrices.items() if frame is not None}
    for sheet in dict.fromkeys([*matrices, "Portfolio", *checksums]):
        change = advice = ""
        if sheet not in sheets:
            change = "removed or renamed"
        elif sheet in matrices:
            change = _change(read(sheet), matrices[sheet])
            advice = f' To use the edits, load the file as data with sheet="{sheet}".'
        else:
            cells = read(sheet)
            if sheet == "Portfolio" and _undo_typed_weights(cells, shown):
                yield warning("weights_typed_after_export", _TYPED_WEIGHTS)
            if sheet in checksums and (place := edited_place(cells, checksums[sheet])):
                change = f"edited {place}"
        if change:
            text = f"The sheet {sheet} was {change} after the export. This is the result as it was exported."
            yield warning("edited_after_export", text + advice)
    for sheet in sheets:
        if checksums and sheet not in checksums:
            yield info(
                "sheet_added_after_export", f"The sheet {sheet} was added after the export, and was not read."
            )


def _undo_typed_weights(cells: Cells, result: Result) -> bool:
    """Put the exported weights back in `cells`, and tell whether any differed."""
    typed = False
    for row, weight in zip(cells[FIRST_ROW - 1 :], first_weights(result).tolist(), strict=False):
        if len(row) > 1:
            value, row[1] = row[1] or 0.0, weight
            typed |= not (
                isinstance(value, int | float) and np.isclose(value, weight, rtol=1e-13, atol=1e-19)
            )
    return typed


def _change(rows: Cells, frame: pd.DataFrame) -> str:
    """How the cells differ from the matrix, beyond a spreadsheet's rounding; empty if they do not."""
    n, labels = len(frame), [plain_letters(label) for label in frame.index]
    across = [plain_letters(cell) for cell in rows[0][1 : n + 1]] if rows else []
    if across != labels or [plain_letters(row[0]) for row in rows[1 : n + 1]] != labels:
        return "relabelled or rearranged"
    numbers = [
        [
            cell if isinstance(cell, int | float) else np.nan if cell == "" else np.inf
            for cell in row[1 : n + 1]
        ]
        for row in rows[1 : n + 1]
    ]
    # LibreOffice keeps 15 digits, and at most 20 decimal places.
    differs = np.argwhere(~np.isclose(numbers, frame.to_numpy(), rtol=1e-13, atol=1e-19, equal_nan=True))
    if not len(differs):
        return "extended" if len(rows) > n + 1 and len(rows[0]) > n + 1 and rows[n + 1][n + 1] != "" else ""
    first = " / ".join(frame.index[differs[0]])
    return f"edited at {first}" + (f" and {len(differs) - 1:,} more" if len(differs) > 1 else "")
