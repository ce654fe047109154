"""The ways in: files and data frames."""

from typing import Any

import pandas as pd

from cpce_core.data.building import build
from cpce_core.data.dataset import Dataset
from cpce_core.data.options import LoadOptions
from cpce_core.data.report import Report
from cpce_core.data.table import Table
from cpce_core.errors import InputError


def load(*sources: Any, **options: Any) -> Dataset:
    """Read one matrix, or one or more histories joined on date."""
    chosen, tables = LoadOptions.from_keywords(options), []
    for source in [one for item in sources for one in (item if isinstance(item, list | tuple) else [item])]:
        name = str(source if hasattr(source, "parts") else getattr(source, "name", source)).rsplit("/")[-1]
        try:
            read = pd.read_excel if name.endswith(".xlsx") else pd.read_csv
            tables.append(_table(read(source, index_col=0), name, chosen))
        except (OSError, ValueError) as error:
            raise InputError(f"{name} cannot be read: {error}") from error
    return build(tables, chosen, Report())


def as_dataset(data: Dataset | pd.DataFrame, **options: Any) -> Dataset:
    """Check a data frame as if it were a file. A `Dataset` passes through."""
    if isinstance(data, Dataset):
        return data
    chosen = LoadOptions.from_keywords(options)
    return build([_table(data, "data", chosen)], chosen, Report())


def _table(frame: pd.DataFrame, name: str, options: LoadOptions) -> Table:
    frame = frame.astype(float).rename(columns=str)
    if options.kind not in ("prices", "returns") and set(map(str, frame.index)) == set(frame.columns):
        return Table(name, frame.rename(index=str), is_matrix=True)
    if frame.index.dtype == "str":
        frame.index = pd.to_datetime(frame.index)
    return Table(name, frame)
