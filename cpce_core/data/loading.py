"""The ways in: files and data frames."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any, Unpack

import numpy as np
import pandas as pd

from cpce_core.data import per_file
from cpce_core.data.building import build
from cpce_core.data.content import of_one_kind
from cpce_core.data.dataset import Dataset
from cpce_core.data.options import LoadKeywords, LoadOptions, document_options
from cpce_core.data.reading.frames import array_frame, frame_tables
from cpce_core.data.reading.sources import FileSource, read_source, source_name
from cpce_core.data.report import Report, listing
from cpce_core.data.table import Table
from cpce_core.errors import InputError
from cpce_core.notes import Note

_FRAME = "data"
_READING_OPTIONS = [option for option in per_file.FILE_OPTIONS if option not in ("kind", "units")]
"""Each is recorded in the report when it is used."""


@document_options
def load(*sources: FileSource | Sequence[FileSource], **options: Unpack[LoadKeywords]) -> Dataset:
    """Read a matrix, or one or more histories of prices or returns, joined on date.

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
    tables = _read_one(files[0], chosen, report) if len(files) == 1 else _read_several(files, chosen, report)
    per_file.check_names([*map(source_name, files), *(table.name for table in tables)], chosen)
    return _dataset(tables, chosen, report)


def _read_one(file: FileSource, options: LoadOptions, report: Report) -> list[Table]:
    own = per_file.options_for(source_name(file), options)
    tables = read_source(file, own, report)
    return tables if own is options else [replace(table, options=table.options or own) for table in tables]


def _read_several(files: list[FileSource], options: LoadOptions, report: Report) -> list[Table]:
    """A question that every file raises is put once, and any other is put to its own file."""
    tables: list[Table] = []
    errors: list[tuple[str, InputError]] = []
    lacking = []
    for file in files:
        name = source_name(file)
        own, account = per_file.options_for(name, options), Report()
        try:
            try:
                found = read_source(file, own, account)
            except InputError as error:
                # One vendor's column or sheet need not be in another's file.
                if error.option not in ("price_field", "sheet") or not getattr(options, error.option):
                    raise
                lacking.append((name, error))
                own, account = replace(own, **{error.option: None}), Report()
                found = read_source(file, own, account)
        except InputError as error:
            errors.append((name, error))
            continue
        tables += [replace(table, options=table.options or own) for table in found]
        _take_over(account, name, options, report)
    if len(lacking) == len(files):
        raise lacking[0][1]
    if errors:
        name, error = errors[0]
        everywhere = [other.option for _, other in errors].count(error.option) == len(files)
        if error.option in ("price_field", "sheet") and getattr(options, error.option):
            choices = [
                per_file.with_entries(options.per_file, name, **{error.option: c}) for c in error.choices
            ]
            raise InputError(
                f"{error} To answer for this file alone, set per_file.", option="per_file", choices=choices
            )
        shared = everywhere and error.option in ("decimal", "date_order", "encoding", "kind", "separator")
        raise error if shared else per_file.asked_of(name, error, options)
    for name, error in lacking:
        report.about(name).note(
            f"It has no {getattr(options, str(error.option))!r}, so the reader chose for itself.",
            code="options_not_applied",
            level="warning",
        )
    return tables


def _take_over(account: Report, name: str, options: LoadOptions, report: Report) -> None:
    """Add one file's account to that of them all."""
    for option, value in account.resolved.items():
        report.guess(option, value)
    for note, sheets in account.entries.items():
        remedy = (
            per_file.remedy_for(name, note.option, note.choices, options)
            if note.choices
            else (note.option, ())
        )
        for source in sheets or [name]:
            report.about(source).add(Note(note, note.code, note.level, *remedy))


def _dataset(tables: list[Table], options: LoadOptions, report: Report) -> Dataset:
    asked = {
        option
        for own in (options, *(table.options for table in tables if table.options))
        for option in _READING_OPTIONS
        if getattr(own, option) != getattr(LoadOptions, option)
    }
    if any(table.is_matrix for table in tables):
        asked -= {"diagonal"}
    if idle := sorted(asked - report.resolved.keys()):
        report.note(
            f"Not applied, as nothing in the data calls for it: {listing(idle)}.",
            code="options_not_applied",
            level="warning"
            if {*idle} - {"bad_cells", "date_order", "encoding", "separator", "decimal"}
            else "info",
            option=idle[0],
        )
    return build([of_one_kind(table, options, report) for table in tables], options, report)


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
    >>> data = cpce.as_dataset(np.array([[1, 0.6, np.nan], [0.6, 1, 0.4], [np.nan, 0.4, 1]]))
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
