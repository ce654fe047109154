"""From the tables that sources hold to a `Dataset`."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from cpce_core.classical.estimates import estimate_covariance
from cpce_core.data.calendars import periods_per_year, to_returns
from cpce_core.data.cleaning import clean_prices, join, tidy, usable_returns
from cpce_core.data.content import as_fractions, history_kind
from cpce_core.data.dataset import Dataset
from cpce_core.data.limits import check_size
from cpce_core.data.matrices import read_matrix
from cpce_core.data.options import LoadOptions
from cpce_core.data.report import Report, counted, day, listing
from cpce_core.data.table import Table, choose_assets
from cpce_core.errors import InputError

MIN_OVERLAP = 20


def build(tables: Sequence[Table], options: LoadOptions, report: Report) -> Dataset:
    name = listing(dict.fromkeys(table.name for table in tables), 3)
    if len(tables) > 1:
        for table in tables:
            if not isinstance(table.frame.index, pd.DatetimeIndex):
                holds = "a matrix" if table.is_matrix else "no dates"
                raise InputError(
                    f"Several files are joined on date, but {table.name} holds {holds}. Load it alone."
                )
    if tables[0].is_matrix:
        data = _from_matrix(tables[0], options, report)
    else:
        data = _from_histories(tables, name, options, report)
    _note_unknowns(data.matrix, report)
    return replace(data, name=name, notes=report.notes, resolved=report.resolved, flags=report.flag_table())


def _from_matrix(table: Table, options: LoadOptions, report: Report) -> Dataset:
    kind, matrix = read_matrix(table, options, report)
    idle = [
        name
        for name in ("start", "end", "estimate", "min_overlap")
        if getattr(options, name) != getattr(LoadOptions, name)
    ]
    if idle:
        report.note(
            f"Not applied, as the data is already a matrix: {', '.join(idle)}.", code="options_not_applied"
        )
    frequency = None if options.frequency == "auto" else options.frequency
    periods = options.periods_per_year or periods_per_year(matrix.index, frequency)
    return Dataset(kind, matrix, frequency=frequency, periods_per_year=periods)


def _from_histories(tables: Sequence[Table], name: str, options: LoadOptions, report: Report) -> Dataset:
    kind, frame = _joined(tables, name, options, report)
    if kind == "prices":
        frame = clean_prices(frame, options, report)
    if frame.isna().to_numpy().all():
        raise InputError(f"{name} has no usable {kind} for the chosen assets and dates.")
    returns, frequency = to_returns(frame, kind, options, report)
    returns = usable_returns(returns, kind, name, options, report)
    dates, assets = returns.shape
    periods = options.periods_per_year or periods_per_year(returns.index, frequency)
    span = (
        f", {day(returns.index[0])} to {day(returns.index[-1])}"
        if isinstance(returns.index, pd.DatetimeIndex)
        else ""
    )
    year = f" Figures are per period; annualising multiplies variances by {periods:g}." if periods else ""
    report.note(
        f"{counted(assets, 'asset')} with up to {dates:,} {options.return_type} returns each{span}.{year}",
        code="history",
    )
    if assets >= dates:
        shrunk = options.estimate in ("ledoit-wolf", "linear-shrinkage")
        report.note(
            f"There are {'more assets than' if assets > dates else 'as many assets as'} observations "
            f"({assets:,} and {dates:,}), so the sample matrix is singular."
            + ("" if shrunk else ' Use a longer history, or estimate="ledoit-wolf".'),
            code="few_observations",
            level="info" if shrunk else "warning",
            option="estimate",
            choices=[] if shrunk else ["ledoit-wolf"],
        )
    least = int(options.min_overlap or min(MIN_OVERLAP, max(2, dates // 2)))
    estimate = estimate_covariance(
        returns, options.estimate, min_overlap=least, shrinkage=options.shrinkage, half_life=options.half_life
    )
    for note in estimate.notes:
        report.add(note)
    if short := int(np.triu(estimate.overlap.to_numpy() < least, 1).sum()):
        report.note(
            f"Unknown, for sharing fewer than {least} returns: {counted(short, 'pair')}.",
            code="pairs_unknown",
            option="min_overlap",
        )
    report.resolved.update(
        kind=kind, return_type=options.return_type, estimate=options.estimate, min_overlap=least
    )
    if periods:
        report.resolved["periods_per_year"] = periods
    return Dataset(
        "prices" if kind == "prices" else "returns",
        estimate.covariance,
        returns,
        frequency=frequency,
        periods_per_year=periods,
        overlap=estimate.overlap,
    )


def _joined(
    tables: Sequence[Table], name: str, options: LoadOptions, report: Report
) -> tuple[str, pd.DataFrame]:
    """The kind of the tables, and their chosen assets and dates side by side."""
    labels = [label for table in tables for label in table.frame.columns]
    chosen = None if options.assets is None else choose_assets(labels, options.assets, name)
    check_size(name, len(chosen or labels), "assets")
    kinds, frames = {}, []
    for table in tables:
        own = report.about(table.name) if table.name != name else report
        frame = table.frame if chosen is None else table.frame.loc[:, table.frame.columns.isin(chosen)]
        if frame.shape[1]:
            table = replace(table, frame=tidy(frame, table.name, options, own))
            kind = history_kind(table, options, own)
            kinds[kind] = table.name
            frames.append(as_fractions(table, options, own) if kind == "returns" else table.frame)
    if len(kinds) > 1:
        raise InputError(
            f"{kinds['prices']} looks like prices but {kinds['returns']} like returns. "
            f"Load files of one kind "
            "together, or set kind if they are.",
            option="kind",
            choices=["prices", "returns"],
        )
    frame = join(frames, report)
    if chosen is not None:
        frame = frame[chosen + [label for label in frame.columns if label not in chosen]]
    return next(iter(kinds)), _within_period(frame, name, options)


def _within_period(frame: pd.DataFrame, name: str, options: LoadOptions) -> pd.DataFrame:
    first, last = options.period
    if first is None and last is None:
        return frame
    option = "end" if first is None else "start"
    if not isinstance(frame.index, pd.DatetimeIndex):
        raise InputError(f"{name} has no dates, so {option} cannot be applied.", option=option)
    chosen = frame.loc[first : None if last is None else last + pd.Timedelta(seconds=86399)]
    if len(chosen) < 2:
        raise InputError(
            f"{name} runs from {day(frame.index[0])} to {day(frame.index[-1])}, and has "
            f"{counted(len(chosen), 'date')} between the chosen start and end.",
            option=option,
        )
    return chosen


def _note_unknowns(matrix: pd.DataFrame, report: Report) -> None:
    if len(matrix) == 1:
        report.note(
            f"{matrix.index[0]} is the only asset. Load others with it to get covariances.",
            code="single_asset",
        )
        return
    alone = matrix.index[matrix.notna().sum().to_numpy() == 1]
    report.flag(
        "no known entry with any other asset",
        "kept",
        [(label, None) for label in alone],
        "Nothing can be learnt about its correlations: supply one, lower min_overlap, "
        "or leave the asset out.",
        code="unlinked_asset",
        level="warning",
    )
