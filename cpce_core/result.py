"""What a fit reports while it runs, and what it returns."""

import os
from dataclasses import dataclass, field
from typing import IO, Literal

import pandas as pd

from cpce_core import display
from cpce_core.circuits import TrainedCircuit
from cpce_core.data import Dataset
from cpce_core.notes import Note, as_notes, warnings_among
from cpce_core.records.comparison import Comparison
from cpce_core.records.portfolio import PortfolioRisk
from cpce_core.records.walk_forward import WalkForward
from cpce_core.settings import Settings

Destination = str | os.PathLike[str] | IO[bytes]
MatrixName = Literal[
    "covariance", "correlation", "precision", "circuit_covariance", "input", "cholesky", "pairs"
]


@dataclass(frozen=True)
class Step:
    """One progress report, as `on_step` receives it. Loss and errors are NaN where they are undefined.

    Attributes
    ----------
    phase : {"preview", "tuning", "training", "measuring", "queued", "anchoring"}
        The preview is a short fit that gives something to show, and to keep, during tuning.
        "queued" is the wait for real hardware.
    iteration : int
        How far the phase has come.
    total : int
        The most iterations this phase can take.
    loss : float
        What training minimises.
    known_error, masked_error : float
        The circuit's mean absolute error on those cells, in correlation units.
    detail : str
        While queued, the jobs that are awaited.

    Examples
    --------
    >>> steps = []
    >>> result = cpce.complete(cpce.load("partial_correlation.csv"), on_step=steps.append)
    >>> steps[0].phase, steps[-1].phase
    ('preview', 'anchoring')
    """

    phase: str
    iteration: int
    total: int
    loss: float
    known_error: float
    masked_error: float
    detail: str = ""


@dataclass(frozen=True, eq=False, repr=False)
class Result:
    """A completed matrix. Every square frame is labelled by asset, and errors are in correlation units.

    Attributes
    ----------
    covariance, correlation : DataFrame
        The completed matrix.
    precision : DataFrame or None
        The inverse of the covariance; None when that is singular.
    circuit_covariance : DataFrame or None
        The circuit's own matrix, before anchoring. None for "max-determinant", as are the next three.
    regularization : DataFrame or None
        c, in the covariance's units.
    circuit : TrainedCircuit or None
        The circuit with its trained angles.
    observables : DataFrame or None
        A row per Pauli string, in the circuit's order: row, column, c, exact, sampled, standard_error,
        and raw (the sample before its correction for noise; NaN if there was none).
    input : DataFrame
        The matrix that was completed: masked, in the result's units, NaN where unknown.
    known, mask, locked : DataFrame
        True where the input has a value, where a value was hidden from the fit, and where one may not move.
    filled : DataFrame
        A row per filled pair, as correlations: row, column, correlation, low, high (the 90% interval),
        valid_low, valid_high (with all other cells held), truth (NaN unless masked), standard_error (NaN
        unless sampled), possible_low, possible_high (given only the known cells; NaN where `possible_range`
        has to search), max_determinant (the standard's value) and expected_error.
    moved : DataFrame
        A row per known pair that had to move, as correlations: row, column, before, after.
    history : DataFrame
        A row per training step: iteration, loss, known_error, masked_error.
    summary : dict
        What ran and how it went: method, ansatz, rank, ridge, clusters, lean, regularization, ceiling,
        level, psd_guaranteed, qubits, depth, trained_on, measured_on, shots, iterations, converged, stopped,
        expected_error (on the filled cells), held_out_error (in the rehearsals), known_error, masked_error,
        circuit_known_error, circuit_masked_error, smallest_eigenvalue, scale, units and seconds. After a
        measurement also device, signal (as calibrated), raw_known_error and run (for `collect`).
    notes : list of Note
        The same in sentences, after the data's own notes.
    settings : Settings
        The choices that it was made with.
    data : Dataset
        The data that it was made from.
    short_overlaps : DataFrame
        A row per known pair that rests on under half of the history: row, column, overlap (the returns
        that it shares), correlation, low, high (the 90% interval).
    portfolio : PortfolioRisk or None
        In a reopened result, the portfolio that was exported with it.

    Examples
    --------
    >>> result = cpce.complete(cpce.load("partial_correlation.csv"))
    >>> result.covariance.shape, len(result.filled), result.summary["converged"]
    ((6, 6), 5, True)
    """

    covariance: pd.DataFrame
    correlation: pd.DataFrame
    precision: pd.DataFrame | None
    circuit_covariance: pd.DataFrame | None
    regularization: pd.DataFrame | None
    circuit: TrainedCircuit | None
    observables: pd.DataFrame | None
    input: pd.DataFrame
    known: pd.DataFrame
    mask: pd.DataFrame
    locked: pd.DataFrame
    filled: pd.DataFrame
    moved: pd.DataFrame
    history: pd.DataFrame
    summary: dict[str, str | int | float | bool | None]
    notes: list[Note]
    settings: Settings
    data: Dataset
    short_overlaps: pd.DataFrame = field(
        default_factory=lambda: pd.DataFrame(
            columns=["row", "column", "overlap", "correlation", "low", "high"]
        )
    )
    portfolio: PortfolioRisk | None = None

    def __post_init__(self) -> None:
        object.__setattr__(self, "notes", as_notes(self.notes))

    @property
    def warnings(self) -> list[Note]:
        """The notes that may change a decision, the data's included."""
        return warnings_among(self.notes)

    @property
    def cholesky(self) -> pd.DataFrame | None:
        """The lower triangular L for which L Lᵀ is the covariance; None if that is singular."""
        from cpce_core.export import tables

        return tables.cholesky_factor(self)

    @property
    def pairs(self) -> pd.DataFrame:
        """The matrix as a list, its diagonal included: row, column, correlation, covariance and status."""
        from cpce_core.export import tables

        return tables.pair_list(self)

    def to_excel(
        self,
        path_or_file: Destination,
        comparison: Comparison | None = None,
        walk_forward: WalkForward | None = None,
        portfolio: PortfolioRisk | None = None,
        *,
        shareable: bool = False,
        smoothed: bool = False,
        brief: bool = False,
    ) -> None:
        """Write the workbook, which `reopen` restores. A file is replaced completely or not at all.

        Parameters
        ----------
        path_or_file : path or binary file
            Where to write.
        comparison : Comparison, optional
            A scoreboard to include.
        walk_forward : WalkForward, optional
            A walk-forward test to include.
        portfolio : PortfolioRisk, optional
            The weights and figures for the Portfolio sheet.
        shareable : bool
            Write a copy for sharing, without the returns or any masked value. It cannot be reopened.
        smoothed : bool
            With nothing missing, put the circuit's smoothed matrix on the main sheets in place of the input.
        brief : bool
            For very many assets: of the matrices write only Covariance and Correlation. It cannot reopen.

        Examples
        --------
        >>> cpce.complete(cpce.load("partial_correlation.csv")).to_excel("completed.xlsx")
        """
        from cpce_core.export import files, workbook_bytes

        content = workbook_bytes(
            self, comparison, walk_forward, portfolio, shareable=shareable, smoothed=smoothed, brief=brief
        )
        files.write_file(path_or_file, content)

    def to_csv(self, path: Destination, matrix: MatrixName = "covariance") -> None:
        """Write one matrix, labelled, with every digit.

        Parameters
        ----------
        path : path or binary file
            Where to write.
        matrix : str
            "covariance", "correlation", "precision", "circuit_covariance", "input", "cholesky" or "pairs".

        Examples
        --------
        >>> cpce.complete(cpce.load("partial_correlation.csv")).to_csv("completed.csv", "correlation")
        """
        from cpce_core.export import csv_files, files

        files.write_file(path, csv_files.csv_bytes(csv_files.named_matrix(self, matrix)))

    def __repr__(self) -> str:
        return display.as_text(f"Result: {self.summary['method']}", self._facts(), self.warnings)

    def _repr_html_(self) -> str:
        title = f"Result: {self.summary['method']}"
        return display.as_html(title, self._facts(), self.warnings, self.correlation)

    def _facts(self) -> dict[str, object]:
        figures = {
            name.replace("_", " "): f"{value:.3g}"
            for name in ("expected_error", "masked_error", "smallest_eigenvalue")
            if (value := self.summary.get(name)) is not None
        }
        counts = {
            "assets": len(self.covariance),
            "filled pairs": len(self.filled),
            "moved pairs": len(self.moved),
        }
        return {"data": self.data.name, **counts, **figures, "units": self.summary["units"]}
