"""The ways in: files and data frames."""

import io
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import pandas as pd
from pandas.api.types import infer_dtype, is_any_real_numeric_dtype

from cpce_core.data.building import build
from cpce_core.data.dataset import Dataset
from cpce_core.data.options import LoadOptions
from cpce_core.data.reading.sources import FileSource, read_source, source_name
from cpce_core.data.report import Report, counted
from cpce_core.data.table import Table
from cpce_core.errors import InputError

_FRAME = "data"


def load(*sources: FileSource | Sequence[FileSource], **options: Any) -> Dataset:
    """Read one matrix, or one or more histories of prices or returns, joined on date.

    A source is a path or an open file: CSV, TSV, a workbook, or a `StringIO` of pasted cells.
    The keywords are the fields of `LoadOptions`.
    """
    chosen, report = LoadOptions.from_keywords(options), Report()
    files: list[Any] = [
        one for item in sources for one in (item if isinstance(item, list | tuple) else [item])
    ]
    if not files:
        raise InputError("Name at least one file to load.")
    tables = []
    for file in files:
        tables += read_source(file, chosen, report.about(source_name(file)) if len(files) > 1 else report)
    return build(tables, chosen, report)


def as_dataset(data: Dataset | pd.DataFrame, **options: Any) -> Dataset:
    """Check a labelled square matrix, or a frame of prices or returns, as if it were a file.

    A frame without dates needs `kind`. A `Dataset` is already checked, and passes through.
    """
    if isinstance(data, Dataset):
        if options:
            raise InputError(
                f"This data is already loaded. Pass {', '.join(options)} to the function that loads it."
            )
        return data
    if not isinstance(data, pd.DataFrame):
        raise InputError(
            f"Expected a DataFrame or a Dataset, not {type(data).__name__}. For a file, use load."
        )
    if data.empty:
        raise InputError("The data frame is empty.")
    chosen, report = LoadOptions.from_keywords(options), Report()
    table = _plain_table(data, chosen, report)
    return build([table] if table else _as_file(data, chosen, report), chosen, report)


def _plain_table(frame: pd.DataFrame, options: LoadOptions, report: Report) -> Table | None:
    """The frame as it stands, if it holds only numbers and its axes say what it is."""
    index = frame.index
    numeric = all(map(is_any_real_numeric_dtype, set(frame.dtypes)))
    if not numeric or index.nlevels > 1 or frame.columns.nlevels > 1:
        return None
    labels = pd.Index([str(label) for label in frame.columns])
    values = frame.to_numpy(dtype=float, na_value=float("nan"), copy=True)
    history = options.kind in ("prices", "returns")
    if not history and len(index) <= 2 * len(labels):
        rows = pd.Index([str(label) for label in index])
        unlabelled = isinstance(index, pd.RangeIndex) and len(rows) == len(labels)
        if rows.isin(labels).sum() > len(rows) / 2 or unlabelled:
            return Table(
                _FRAME,
                pd.DataFrame(values, rows if rows.isin(labels).any() else labels, labels),
                is_matrix=True,
            )
    if isinstance(index, pd.PeriodIndex):
        index = index.to_timestamp()
    elif infer_dtype(index) == "date":
        index = pd.DatetimeIndex(index)
    dated = isinstance(index, pd.DatetimeIndex)
    if options.kind in ("covariance", "correlation") or {"Close", "Adj Close", "close", "Date", "date"} & set(
        labels
    ):
        return None
    if not dated and not (history and is_any_real_numeric_dtype(index) and index.max() < 180001):
        return None
    table = pd.DataFrame(values, index, labels, copy=False)
    if index.hasnans:
        report.note(f"Left out {counted(index.isna().sum(), 'row')} without a date.")
        table = table[index.notna()]
    return Table(_FRAME, table)


def _as_file(frame: pd.DataFrame, options: LoadOptions, report: Report) -> list[Table]:
    """Long tables, text and several header levels go through the file reader, so that both agree."""
    text = io.StringIO(
        frame.to_csv(index=not isinstance(frame.index, pd.RangeIndex) or frame.columns.nlevels > 1)
    )
    text.name = _FRAME
    return read_source(text, replace(options, separator="comma"), report)
