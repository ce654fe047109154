"""Volatilities that are given apart from their correlations: in a file, pasted, or by name."""

import io
import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from cpce_core.data.options import LoadOptions
from cpce_core.data.reading.grid import Grid
from cpce_core.data.reading.names import statistic
from cpce_core.data.reading.numbers import NUMBER, PERCENT
from cpce_core.data.report import Report, counted, listing
from cpce_core.data.table import loosely
from cpce_core.data.weights import named_grid
from cpce_core.errors import InputError

_OPTION = "volatilities"


def read_volatilities(given: Any, assets: pd.Index, report: Report) -> pd.Series:
    """Fractions for those of the `assets` that are given one. Text that names no file is taken as pasted
    cells.
    """
    signed = np.zeros(1, dtype=bool)
    if isinstance(given, Mapping | pd.Series):
        values = pd.to_numeric(pd.Series(given), errors="coerce").rename(str)
    else:
        pasted = isinstance(given, str) and ("\n" in given or not Path(given).suffix[1:].isalpha())
        if not isinstance(given, str | os.PathLike):
            given.seek(0)
        values, signed = _from_grid(
            named_grid(io.StringIO(given) if pasted else given, assets, LoadOptions(), Report()), assets
        )
    spelling = {loosely(name): name for name in assets}
    values = values.rename(lambda name: name if name in assets else spelling.get(loosely(name), name))
    if len(repeated := values.index[values.index.duplicated()]):
        raise InputError(f"The volatilities name {listing(repeated)} more than once.", option=_OPTION)
    ours = values.index.isin(assets)
    if len(bad := values.index[ours & ~(np.isfinite(values) & (values > 0))]) or not ours.any():
        problem = (
            f"The volatility of {listing(bad)} is not a positive number"
            if len(bad)
            else "The volatilities name none of the assets"
        )
        raise InputError(f"{problem}.", option=_OPTION)
    if not ours.all():
        report.note(
            f"Volatilities not used, as no asset has the name: {listing(values.index[~ours])}.",
            code="volatilities_unused",
        )
    bare = ours & ~signed
    percent = bool(bare.any() and (values[bare].median() > 1 or values[bare].max() > 3))
    report.note(
        f"Took the volatilities of {counted(int(ours.sum()), 'asset')} as given{', in percent' * percent}.",
        code="volatilities_given",
        option=_OPTION,
    )
    return values.mask(bare & percent, values / 100)[ours].astype(float)


def _from_grid(grid: Grid, assets: pd.Index) -> tuple[pd.Series, np.ndarray]:
    """The numbers by name, and which of them had a percent sign. A bare column follows the assets' order."""
    known = {loosely(name) for name in assets}
    named = np.array(
        [[loosely(text) in known for text in grid.labels(row, slice(None))] for row in range(len(grid.types))]
    )
    across = named.sum(axis=1).max() > named.sum(axis=0).max() if named.any() else len(named) == 1
    if across:
        grid, named = grid.transpose(), named.T
    names_at = int(named.sum(axis=0).argmax()) if named.any() else None
    columns = [int(at) for at in np.flatnonzero((grid.types >= NUMBER).any(axis=0)) if at != names_at]
    if len(columns) > 1:
        columns = [
            at
            for at in columns
            if any(statistic(text) == "volatility" for text in grid.labels(slice(None), at))
        ]
    if len(columns) != 1:
        raise InputError(
            f"{grid.name} must have one column of numbers, or one that is headed Volatility.", option=_OPTION
        )
    numeric = grid.types[:, columns[0]] >= NUMBER
    rows = np.flatnonzero(numeric if names_at is None else numeric | named[:, names_at])
    if names_at is None and (len(rows) != len(assets) or grid.types.shape[1] > 1):
        raise InputError(
            f"{grid.name} names none of the assets. Write a name and a volatility on each line, or give one "
            f"column of {len(assets)} numbers in the order {listing(assets)}.",
            option=_OPTION,
        )
    names = assets if names_at is None else grid.labels(rows, names_at)
    return pd.Series(grid.values[rows, columns[0]], names), grid.types[rows, columns[0]] == PERCENT
