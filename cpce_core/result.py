"""What a fit reports while it runs, and what it returns."""

import os
from dataclasses import dataclass
from typing import IO

import pandas as pd

from cpce_core.circuits import TrainedCircuit
from cpce_core.data import Dataset
from cpce_core.notes import Note, as_notes, warnings_among
from cpce_core.records.comparison import Comparison
from cpce_core.records.walk_forward import WalkForward
from cpce_core.settings import Settings

Destination = str | os.PathLike[str] | IO[bytes]


@dataclass(frozen=True)
class Step:
    """One progress report. Errors are mean absolute errors in correlation units, NaN where undefined."""

    phase: str
    """"preview", "tuning", "training", "measuring" or "anchoring"."""
    iteration: int
    total: int
    """The most iterations this phase can take."""
    loss: float
    known_error: float
    masked_error: float


@dataclass(frozen=True, eq=False)
class Result:
    """A completed matrix. Every square frame is labelled by asset."""

    covariance: pd.DataFrame
    correlation: pd.DataFrame
    precision: pd.DataFrame | None
    """None when the matrix is singular."""
    circuit_covariance: pd.DataFrame | None
    """The circuit's own matrix, before anchoring. None for "max-determinant", as are the next three."""
    regularization: pd.DataFrame | None
    """c, in the covariance's units."""
    circuit: TrainedCircuit | None
    observables: pd.DataFrame | None
    """A row per Pauli string, in the circuit's order: row, column, c, exact, sampled, standard_error."""
    input: pd.DataFrame
    """The matrix that was completed: masked, in the result's units, NaN where unknown."""
    known: pd.DataFrame
    mask: pd.DataFrame
    """True where a value of the data was hidden from the fit."""
    locked: pd.DataFrame
    filled: pd.DataFrame
    """A row per filled pair, as correlations: row, column, correlation, low, high (the 90% interval),
    valid_low, valid_high, truth (NaN unless masked), standard_error (NaN unless sampled)."""
    moved: pd.DataFrame
    """A row per known pair that had to move, as correlations: row, column, before, after."""
    history: pd.DataFrame
    """A row per training step: iteration, loss, known_error, masked_error."""
    summary: dict[str, str | int | float | bool | None]
    """What ran and how it went: method, ansatz, rank, ridge, clusters, lean, regularization, ceiling, level,
    psd_guaranteed, qubits, depth, trained_on, measured_on, shots, iterations, converged, stopped,
    held_out_error, known_error, masked_error, circuit_known_error, circuit_masked_error,
    smallest_eigenvalue, scale, units and seconds."""
    notes: list[Note]
    settings: Settings
    data: Dataset

    def __post_init__(self) -> None:
        object.__setattr__(self, "notes", as_notes(self.notes))

    @property
    def warnings(self) -> list[Note]:
        """The notes that may change a decision, the data's included."""
        return warnings_among(self.notes)

    def to_excel(
        self,
        path_or_file: Destination,
        comparison: Comparison | None = None,
        walk_forward: WalkForward | None = None,
    ) -> None:
        """Write the workbook, which `reopen` restores. A file is replaced completely or not at all."""
        from cpce_core.export import files, workbook_bytes

        files.write_file(path_or_file, workbook_bytes(self, comparison, walk_forward))

    def to_csv(self, path: Destination, matrix: str = "covariance") -> None:
        """Write "covariance", "correlation", "precision", "circuit_covariance" or "input", labelled."""
        from cpce_core.export import csv_files, files

        files.write_file(path, csv_files.csv_bytes(csv_files.named_matrix(self, matrix)))
