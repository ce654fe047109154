"""The ways in: files and data frames."""

import io
from collections.abc import Sequence
from dataclasses import replace
from typing import Any, Unpack

import numpy as np
import pandas as pd
from pandas.api.types import infer_dtype, is_any_real_numeric_dtype

from cpce_core.data.building import build
from cpce_core.data.dataset import Dataset
from cpce_core.data.options import LoadKeywords, LoadOptions, document_options
from cpce_core.data.reading.sources import FileSource, read_source, source_name
from cpce_core.data.report import Report, counted
from cpce_core.data.table import Table
from cpce_core.errors import InputError

_FRAME = "data"


@document_options
def load(*sources: FileSource | Sequence[FileSource], **options: Unpack[LoadKeywords]) -> Dataset:
    """Read a matrix, or one or more histories of prices or returns, joined on date.

    Parameters
    ----------
    *sources : path or open file, or a list of them
        CSV, TSV or other text, a workbook, or a `StringIO` of pasted cells.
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
    tables = []
    for file in files:
        tables += read_source(file, chosen, report.about(source_name(file)) if len(files) > 1 else report)
    return build(tables, chosen, report)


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
    if isinstance(data, np.ndarray):
        data = _array_frame(data, options.get("kind"))
    if not isinstance(data, pd.DataFrame):
        raise InputError(
            f"Expected a DataFrame, an array or a Dataset, not {type(data).__name__}. For a file, use load."
        )
    if data.empty:
        raise InputError("The data frame is empty.")
    chosen, report = LoadOptions.from_keywords(options), Report()
    table = _plain_table(data, chosen, report)
    return build([table] if table else _as_file(data, chosen, report), chosen, report)


def _array_frame(array: np.ndarray, kind: str | None) -> pd.DataFrame:
    if array.ndim != 2 or array.dtype.kind not in "iuf":
        raise InputError(
            f"Expected a table of real numbers, not an array of {array.dtype} with shape {array.shape}."
        )
    if array.shape[0] != array.shape[1] and kind not in ("prices", "returns"):
        raise InputError(
            f"An array of {array.shape[0]} by {array.shape[1]} is not a square matrix. If its rows are "
            "periods, oldest first, set kind to prices or returns.",
            option="kind",
            choices=["prices", "returns"],
        )
    return pd.DataFrame(np.asarray(np.ma.filled(array.astype(float), np.nan)))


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
        report.note(f"Left out {counted(index.isna().sum(), 'row')} without a date.", code="undated_rows")
        table = table[index.notna()]
    return Table(_FRAME, table)


def _as_file(frame: pd.DataFrame, options: LoadOptions, report: Report) -> list[Table]:
    """Long tables, text and several header levels go through the file reader, so that both agree."""
    text = io.StringIO(
        frame.to_csv(index=not isinstance(frame.index, pd.RangeIndex) or frame.columns.nlevels > 1)
    )
    text.name = _FRAME
    return read_source(text, replace(options, separator="comma"), report)
