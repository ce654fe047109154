"""The ways in: files and data frames."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any, Unpack

import numpy as np
import pandas as pd

from cpce_core.data.building import build
from cpce_core.data.combining import combine, needs_combining
from cpce_core.data.content import of_one_kind
from cpce_core.data.dataset import Dataset
from cpce_core.data.options import LoadKeywords, LoadOptions, document_options
from cpce_core.data.per_file import FILE_OPTIONS
from cpce_core.data.reading.frames import array_frame, frame_tables
from cpce_core.data.reading.several import read_files
from cpce_core.data.reading.sources import FileSource
from cpce_core.data.report import Report, listing
from cpce_core.data.table import Table
from cpce_core.errors import InputError

_FRAME = "data"
_PRECAUTIONS = {"bad_cells", "date_order", "decimal", "encoding", "separator", "unmatched"}
"""Options that a script may pass in case a file needs them."""


@document_options
def load(*sources: FileSource | Sequence[FileSource], **options: Unpack[LoadKeywords]) -> Dataset:
    """Read matrices, which are merged by name, or histories of prices or returns, which are joined on date.

    Parameters
    ----------
    *sources : path or open file, or a list of them
        CSV, TSV or other text, a workbook, Parquet, Feather, .npy, or a `StringIO` of pasted cells.
    **options
        Any of the keywords below. Each overrides a guess, which the notes report.
    {options}

    Returns
    -------
    Dataset

    Raises
    ------
    InputError
        If the file can be read in several ways, or in none. Its `option` and `choices` settle the matter.

    Examples
    --------
    >>> data = cpce.load("partial_correlation.csv")
    >>> data.kind, data.matrix.shape
    ('correlation', (6, 6))
    """
    chosen, report = LoadOptions.from_keywords(options), Report()
    files: list[Any] = [
        one for item in sources for one in (item if isinstance(item, list | tuple) else [item])
    ]
    if not files:
        raise InputError("Name at least one file to load.")
    return _dataset(read_files(files, chosen, report), chosen, report)


def _dataset(tables: list[Table], options: LoadOptions, report: Report) -> Dataset:
    _note_idle_options(tables, options, report)
    tables, options = _take_volatilities(tables, options)
    tables = [of_one_kind(table, options, report) for table in tables]
    return (combine if needs_combining(tables, options) else build)(tables, options, report)


def _take_volatilities(tables: list[Table], options: LoadOptions) -> tuple[list[Table], LoadOptions]:
    """A file that only lists volatilities stands for the option of that name."""
    lists = [table for table in tables if table.kind == "volatilities"]
    if not lists:
        return tables, options
    if len(lists) == len(tables):
        raise InputError(
            f"{lists[0].name} has one number for each name, and is not a square matrix. If they are "
            "volatilities, load it together with their correlations."
        )
    if len(lists) > 1 or options.volatilities is not None:
        raise InputError(f"The volatilities are given twice, once in {lists[-1].name}. Keep one set.")
    given = lists[0].frame.iloc[:, 0]
    return [table for table in tables if table is not lists[0]], replace(options, volatilities=given)


def _note_idle_options(tables: list[Table], options: LoadOptions, report: Report) -> None:
    """The reader records each option as it uses it. Those below are used later, on the tables."""
    later = {"kind", "units", *["diagonal"] * any(table.is_matrix for table in tables)}
    asked = {
        option
        for own in (options, *(table.options for table in tables if table.options))
        for option in FILE_OPTIONS
        if getattr(own, option) != getattr(LoadOptions, option)
    }
    if idle := sorted(asked - later - report.resolved.keys()):
        report.note(
            f"Not applied, as nothing in the data calls for it: {listing(idle)}.",
            code="options_not_applied",
            level="info" if set(idle) <= _PRECAUTIONS else "warning",
            option=idle[0],
        )


@document_options
def as_dataset(data: Dataset | pd.DataFrame | np.ndarray, **options: Unpack[LoadKeywords]) -> Dataset:
    """Check a square matrix, or a frame of prices or returns, as if it were a file.

    Parameters
    ----------
    data : DataFrame, ndarray or Dataset
        NaN is unknown. The assets of an array are numbered from 0. Prices or returns without dates
        need `kind`. A `Dataset` is already checked, and passes through.
    **options
        Any of the keywords below, as in `load`.
    {options}

    Returns
    -------
    Dataset

    Examples
    --------
    >>> data = cpce.data.as_dataset(np.array([[1, 0.6, np.nan], [0.6, 1, 0.4], [np.nan, 0.4, 1]]))
    >>> data.kind, list(data.matrix.index)
    ('correlation', ['0', '1', '2'])
    """
    if isinstance(data, Dataset):
        if options:
            raise InputError(
                f"This data is already loaded. Pass {', '.join(options)} to the function that loads it."
            )
        return data
    chosen, report = LoadOptions.from_keywords(options), Report()
    if isinstance(data, np.ndarray):
        data = array_frame(data, "The data", chosen)
    if not isinstance(data, pd.DataFrame):
        raise InputError(
            f"Expected a DataFrame, an array or a Dataset, not {type(data).__name__}. For a file, use load."
        )
    return _dataset(frame_tables(data, _FRAME, chosen, report), chosen, report)
