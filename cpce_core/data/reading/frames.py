"""Find the table in a data frame or an array, or in a file that stores one: Parquet, Feather or .npy."""

import io

import numpy as np
import pandas as pd
import pyarrow as pa
from pandas.api.types import infer_dtype, is_any_real_numeric_dtype

from cpce_core.data.limits import check_size
from cpce_core.data.options import LoadOptions
from cpce_core.data.reading.grid import Grid
from cpce_core.data.reading.layout import find_tables
from cpce_core.data.reading.pointed import POINTERS
from cpce_core.data.reading.text import text_grid
from cpce_core.data.reading.vocabulary import IDENTIFIERS, SIZE, field_of, fold
from cpce_core.data.report import Report, counted
from cpce_core.data.table import Table
from cpce_core.errors import InputError

SIGNATURES = (b"PAR1", b"ARROW1", b"FEA1", b"\x93NUMPY")


def stored_frame(content: bytes, name: str, options: LoadOptions) -> pd.DataFrame:
    """None of these formats can hold code, as a pickle can. An array of objects is one, and is refused."""
    from pyarrow import feather, parquet

    try:
        if content.startswith(b"\x93NUMPY"):
            return array_frame(np.load(io.BytesIO(content), allow_pickle=False), name, options)
        if content.startswith(b"PAR1"):
            file = parquet.ParquetFile(pa.BufferReader(content))
            check_size(name, file.metadata.num_rows * file.metadata.num_columns, "cells")
            return file.read().to_pandas()
        table = feather.read_table(pa.BufferReader(content))
        check_size(name, table.num_rows * table.num_columns, "cells")
        return table.to_pandas()
    except InputError:
        raise
    except (pa.ArrowException, OSError, ValueError, EOFError, MemoryError) as error:
        raise InputError(f"{name} is damaged, or is not a table of numbers ({error}).") from error


def array_frame(array: np.ndarray, name: str, options: LoadOptions) -> pd.DataFrame:
    if array.ndim != 2 or array.dtype.kind not in "iuf":
        raise InputError(
            f"{name} must be a table of real numbers, not an array of {array.dtype} with shape {array.shape}."
        )
    if array.shape[0] != array.shape[1] and options.kind not in ("prices", "returns"):
        kind = "returns" if (array < 0).mean() > 0.05 else "prices"
        raise InputError(
            f"{name}, an array of {array.shape[0]} by {array.shape[1]}, is not a square matrix. If its rows "
            f"are periods, oldest first, set kind to {kind}.",
            option="kind",
            choices=[kind],
        )
    return pd.DataFrame(np.asarray(np.ma.filled(array.astype(float), np.nan)))


def frame_tables(frame: pd.DataFrame, name: str, options: LoadOptions, report: Report) -> list[Table]:
    """Long tables, text and several header levels go through the file reader, so that both agree."""
    if frame.empty:
        raise InputError(f"{name} is empty." if name != "data" else "The data frame is empty.")
    pointed = any(getattr(options, option) for option in (*POINTERS, "cell_range", "volatility_cells"))
    if not pointed and (table := _plain_table(frame, name, options, report)):
        return [table]
    return find_tables(frame_grid(frame, name, options), options, report)


def frame_grid(frame: pd.DataFrame, name: str, options: LoadOptions) -> Grid:
    text = frame.to_csv(index=not isinstance(frame.index, pd.RangeIndex) or frame.columns.nlevels > 1)
    written = LoadOptions(separator="comma", decimal=options.decimal, cell_range=options.cell_range)
    return text_grid(text, name, written, Report())


def _describes_rows(label: str) -> bool:
    """Whether a header is a field, such as Close or PERMNO. One of four letters or fewer may be a ticker."""
    word = fold(label)
    field = (
        field_of(label) in ("close", "adjusted close", "volume") or word in IDENTIFIERS or SIZE.search(word)
    )
    return word == "date" or (len(label) > 4 and bool(field))


def _plain_table(frame: pd.DataFrame, name: str, options: LoadOptions, report: Report) -> Table | None:
    """The frame as it stands, if it holds only numbers and its axes say what it is."""
    index = frame.index
    numeric = all(map(is_any_real_numeric_dtype, set(frame.dtypes)))
    if not numeric or index.nlevels > 1 or frame.columns.nlevels > 1:
        return None
    labels = pd.Index([str(label) for label in frame.columns])
    values = frame.to_numpy(dtype=float, na_value=float("nan"), copy=True)
    history = options.kind in ("prices", "returns")
    if not history and len(index) == len(labels):
        rows = pd.Index([str(label) for label in index])
        if set(rows) == set(labels) or (isinstance(index, pd.RangeIndex) and not rows.isin(labels).any()):
            matrix = pd.DataFrame(values, rows if set(rows) == set(labels) else labels, labels)
            return Table(name, matrix, is_matrix=True)
    if isinstance(index, pd.PeriodIndex):
        index = index.to_timestamp()
    elif infer_dtype(index) == "date":
        index = pd.DatetimeIndex(index)
    dated = isinstance(index, pd.DatetimeIndex)
    described = any(map(_describes_rows, labels))
    if options.kind in ("covariance", "correlation") or described:
        return None
    if not dated and not (history and is_any_real_numeric_dtype(index) and index.max() < 180001):
        return None
    table = pd.DataFrame(values, index, labels, copy=False)
    if index.hasnans:
        report.note(f"Left out {counted(index.isna().sum(), 'row')} without a date.", code="undated_rows")
        table = table[index.notna()]
    return Table(name, table)
