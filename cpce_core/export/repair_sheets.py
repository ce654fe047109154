"""The sheets that put a matrix to use, and those that record the confidences and bounds behind it."""

import pandas as pd

from cpce_core.data.cell_values import read_cell_values
from cpce_core.export.cells import Book
from cpce_core.export.tables import cholesky_factor, pair_list
from cpce_core.result import Result

MOST_ASSETS_AS_PAIRS = 250
"""A longer list would add much to the size of the file. CSV has no limit."""
_CELL_SHEETS = {"confidence": "Confidence", "lower": "Lower bounds", "upper": "Upper bounds"}


def write_repair_sheets(book: Book, result: Result) -> None:
    labels = result.covariance.index
    if (factor := cholesky_factor(result)) is not None:
        book.matrix("Cholesky", factor, {}, printed=False)
    if len(labels) <= MOST_ASSETS_AS_PAIRS:
        pairs = pair_list(result).rename(columns={"row": "asset", "column": "other asset"})
        book.table("Pairs", pairs.rename(columns=str.capitalize), printed=False)
    for name in cell_settings(result):
        values = read_cell_values(getattr(result.settings, name), labels, name)
        book.matrix(_CELL_SHEETS[name], pd.DataFrame(values, labels, labels), {}, printed=False)


def cell_settings(result: Result) -> dict[str, str]:
    """The settings that hold a number for each pair, with what stands for them on the Settings sheet."""
    return {
        name: f"see the sheet {sheet}"
        for name, sheet in _CELL_SHEETS.items()
        if not pd.api.types.is_scalar(getattr(result.settings, name))
    }
