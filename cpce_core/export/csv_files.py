"""CSV that keeps every digit, and that a spreadsheet will not run as formulas."""

import pandas as pd
from pandas.api.types import is_numeric_dtype

from cpce_core.errors import InputError
from cpce_core.export.tables import cholesky_factor, pair_list
from cpce_core.result import Result

MATRICES = ("covariance", "correlation", "precision", "circuit_covariance", "input", "cholesky", "pairs")
_DERIVED = {"cholesky": cholesky_factor, "pairs": pair_list}
_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")


def csv_text(frame: pd.DataFrame) -> str:
    """Write a table as CSV text, with every digit of its numbers.

    Text that starts like a formula gets a leading apostrophe, which `load` strips from labels.

    Parameters
    ----------
    frame : pandas.DataFrame
        Any table. Its index is written unless it only counts the rows.

    Returns
    -------
    str

    Examples
    --------
    >>> from cpce_core.export import csv_text
    >>> print(csv_text(pd.DataFrame({"weight": [0.25, 0.75]}, index=["Gold", "=Cash"])), end="")
    ,weight
    Gold,0.25
    '=Cash,0.75
    """
    labelled = not isinstance(frame.index, pd.RangeIndex) or frame.index.name is not None
    safe = frame.rename(index=_inert, columns=_inert)
    safe = safe.rename_axis(index=[_inert(name) for name in safe.index.names])
    for position, dtype in enumerate(safe.dtypes):
        if not is_numeric_dtype(dtype):
            safe.isetitem(position, safe.iloc[:, position].map(_inert))
    return safe.to_csv(index=labelled, lineterminator="\n")


def csv_bytes(frame: pd.DataFrame) -> bytes:
    text = csv_text(frame)
    # Excel reads UTF-8 only after a byte-order mark, which other tools would rather not see.
    return text.encode("ascii" if text.isascii() else "utf-8-sig")


def named_matrix(result: Result, name: str) -> pd.DataFrame:
    if name not in MATRICES:
        raise InputError(
            f"matrix must be one of {', '.join(MATRICES)}, not {name!r}.", option="matrix", choices=MATRICES
        )
    matrix = _DERIVED[name](result) if name in _DERIVED else getattr(result, name)
    if matrix is not None:
        return matrix
    if name == "circuit_covariance":
        raise InputError(f"No circuit ran, so there is no {name} matrix.", option="matrix")
    raise InputError(
        f"The result is singular, so there is no {name} matrix. Complete it with min_eigenvalue=0.0001.",
        option="min_eigenvalue",
    )


def _inert(value: object) -> object:
    return f"'{value}" if isinstance(value, str) and value.startswith(_FORMULA_STARTS) else value
