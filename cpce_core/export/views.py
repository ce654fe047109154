"""A result as the screen and the workbook present it: smoothed if so chosen, and with its open warnings."""

from dataclasses import replace
from functools import lru_cache

import numpy as np
import pandas as pd

from cpce_core.arrays import cholesky, invert, to_correlation
from cpce_core.notes import Note
from cpce_core.result import Result

SINGULAR = 1e-9


def is_repaired(note: Note) -> bool:
    """Whether this warning is about a fault in the input that no result has. The repair has its own note."""
    return note.code == "not_positive_semidefinite"


def open_warnings(result: Result) -> list[Note]:
    return [note for note in result.warnings if not is_repaired(note)]


def can_smooth(result: Result) -> bool:
    """With nothing filled or moved the result is the input, and the circuit's matrix is an alternative."""
    kept = float(result.summary["known_error"] or 0) < 1e-9
    return kept and result.circuit_covariance is not None and result.filled.empty and result.moved.empty


@lru_cache(maxsize=2)
def as_smoothed(result: Result) -> Result:
    """Its matrices and least eigenvalue are the circuit's. All else still describes the run."""
    covariance = result.circuit_covariance
    assert covariance is not None
    labels, correlation = covariance.index, to_correlation(covariance.to_numpy())
    smallest, precision = float(np.linalg.eigvalsh(correlation)[0]), None
    if smallest > SINGULAR:
        units = np.sqrt(np.outer(np.diag(covariance), np.diag(covariance)))
        precision = pd.DataFrame(invert(cholesky(correlation)) / units, labels, labels)
    return replace(
        result,
        covariance=covariance,
        correlation=pd.DataFrame(correlation, labels, labels),
        precision=precision,
        summary=result.summary | {"smallest_eigenvalue": smallest},
    )
