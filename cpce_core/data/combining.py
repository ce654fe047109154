"""One `Dataset` from several matrices, from a matrix and a history, or from correlations and volatilities."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from cpce_core.data.aliases import with_aliases
from cpce_core.data.building import build, not_excluded
from cpce_core.data.calendars import periods_per_year
from cpce_core.data.dataset import Dataset
from cpce_core.data.diagnosis import diagnose
from cpce_core.data.limits import check_size
from cpce_core.data.matrices import read_matrix
from cpce_core.data.merging import merge
from cpce_core.data.options import LoadOptions
from cpce_core.data.report import Report, listing
from cpce_core.data.table import Table, choose_assets
from cpce_core.data.volatilities import read_volatilities
from cpce_core.errors import InputError

NO_VOLATILITIES = "none"


def needs_combining(tables: Sequence[Table], options: LoadOptions) -> bool:
    return options.volatilities is not None or (len(tables) > 1 and any(table.is_matrix for table in tables))


def combine(tables: Sequence[Table], options: LoadOptions, report: Report) -> Dataset:
    name = listing(dict.fromkeys(table.name for table in tables), 3)
    sources = _sources(tables, replace(options, assets=None, exclude=None), report)
    history = next((source for source in sources if source.returns is not None), None)
    if history is not None and len(sources) == 1:
        raise InputError(f"{name} is a history, which has volatilities of its own.", option="volatilities")
    unitless = isinstance(options.volatilities, str) and options.volatilities == NO_VOLATILITIES
    sources = with_aliases(sources, options, report)
    if unitless:
        sources = [replace(source, kind="correlation") for source in sources]
    annual = history is not None and not unitless and _matrices_are_annual(sources, history, options)
    if history is not None and annual:
        sources = [
            s if s.returns is None else replace(s, matrix=s.matrix * history.periods_per_year)
            for s in sources
        ]
    check_size(name, len({label for source in sources for label in source.matrix.index}), "assets")

    merged = merge(sources, options, report if len(sources) > 1 else Report())
    labels = list(merged.correlation.index)
    chosen = labels if options.assets is None else choose_assets(labels, options.assets, name)
    chosen = not_excluded(chosen, labels, name, options, report) if options.exclude else chosen
    volatility = merged.volatility
    if options.volatilities is not None and not unitless:
        volatility = read_volatilities(options.volatilities, pd.Index(chosen), report).combine_first(
            volatility
        )
    matrix, volatility = merged.correlation.loc[chosen, chosen], volatility[chosen]
    if volatility.isna().any() and volatility.notna().any():
        raise InputError(
            f"No source gives a volatility for {listing(volatility.index[volatility.isna()])}. Set "
            f"volatilities to "
            'a file or a pasted column that has them, or use volatilities="none" for correlations alone.',
            option="volatilities",
            choices=[NO_VOLATILITIES],
        )
    scaled = bool(volatility.notna().all())
    if not any(note.code == "not_positive_semidefinite" for note in report.entries) and (
        note := diagnose(matrix)
    ):
        report.add(note)

    frequency = None if options.frequency == "auto" else options.frequency
    periods = options.periods_per_year or periods_per_year(matrix.index, frequency)
    if history is not None:
        frequency, periods = ("yearly", 1.0) if annual else (history.frequency, history.periods_per_year)
        unit = f"Figures are {frequency or 'per period'}" if scaled else "Only correlations are kept"
        report.note(f"{unit}. Methods that need every asset's returns cannot run.", code="history_merged")
    return Dataset(
        "covariance" if scaled else "correlation",
        matrix * np.outer(volatility, volatility) if scaled else matrix,
        notes=report.notes,
        name=name,
        frequency=frequency if scaled else None,
        periods_per_year=periods if scaled else None,
        resolved=report.resolved,
        flags=report.flag_table(),
        margins=None if merged.margins is None else merged.margins.loc[chosen, chosen],
    )


def _sources(tables: Sequence[Table], options: LoadOptions, report: Report) -> list[Dataset]:
    """Each matrix, in the order given. The histories are joined, and stand where the first of them does."""
    histories, sources = [table for table in tables if not table.is_matrix], []
    for table in tables:
        if table.is_matrix:
            own = report.about(table.name) if len(tables) > 1 else report
            sources.append(Dataset(*read_matrix(table, options, own), name=table.name))
        elif table is histories[0]:
            sources.append(build(histories, options, report))
    return sources


def _matrices_are_annual(sources: Sequence[Dataset], history: Dataset, options: LoadOptions) -> bool:
    """A matrix does not say what period its volatilities are for, so beside a history that must be asked."""
    scaled = [source.name for source in sources if source.kind == "covariance"]
    if options.volatilities is not None:
        scaled.append("the volatilities given")
    if not scaled or history.periods_per_year == 1 or options.matrix_period == "same":
        return False
    if options.matrix_period == "ask":
        raise InputError(
            f"{history.name} gives {history.frequency or 'per-period'} volatilities. Are those in "
            f"{listing(scaled)} annual, "
            "or for the same period? Set matrix_period to annual or same.",
            option="matrix_period",
            choices=["annual", "same"],
        )
    if history.periods_per_year is None:
        raise InputError(
            f"{history.name} cannot be annualised until you set periods_per_year.", option="periods_per_year"
        )
    return True
