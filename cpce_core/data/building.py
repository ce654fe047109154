"""From the tables that sources hold to a `Dataset`."""

from collections.abc import Sequence
from dataclasses import fields, replace

import pandas as pd

from cpce_core.data.calendars import frequency_levels, periods_per_year, to_returns
from cpce_core.data.cleaning import clean_prices, join, tidy, usable_returns
from cpce_core.data.content import as_fractions, history_kind
from cpce_core.data.dataset import Dataset
from cpce_core.data.estimating import History, estimate_history, without_unlinked
from cpce_core.data.lags import check_closing_times, check_smoothing
from cpce_core.data.limits import check_size
from cpce_core.data.matrices import read_matrix
from cpce_core.data.mixing import add_slower
from cpce_core.data.options import LoadOptions
from cpce_core.data.report import Report, counted, day, listing
from cpce_core.data.stale import without_stale
from cpce_core.data.stamps import on_their_own_days
from cpce_core.data.table import Table, choose_assets
from cpce_core.errors import InputError

_FOR_HISTORIES = [
    option.name
    for option in fields(LoadOptions)
    if option.metadata["group"] in ("returns", "estimate")
    and option.name not in ("frequency", "periods_per_year")
]


def build(tables: Sequence[Table], options: LoadOptions, report: Report) -> Dataset:
    name = listing(dict.fromkeys(table.name for table in tables), 3)
    if len(tables) > 1:
        for table in tables:
            if not isinstance(table.frame.index, pd.DatetimeIndex):
                raise InputError(
                    f"Several histories are joined on date, but {table.name} holds no dates. Load it alone."
                )
    if options.currency:
        raise InputError(
            f"Only tickers can be converted to {options.currency}, as {name} does not say what currency its "
            "prices are in.",
            option="currency",
        )
    if tables[0].is_matrix:
        data = _from_matrix(tables[0], options, report)
    else:
        data = _from_histories(tables, name, options, report)
    _note_unknowns(data.matrix, report)
    return replace(data, name=name, notes=report.notes, resolved=report.resolved, flags=report.flag_table())


def _from_matrix(table: Table, options: LoadOptions, report: Report) -> Dataset:
    kind, matrix = read_matrix(table, options, report)
    if options.exclude:
        kept = not_excluded(
            list(matrix.index), [*table.frame.columns, *matrix.index], table.name, options, report
        )
        matrix = matrix.loc[kept, kept]
    idle = [
        name
        for name in ("start", "end", *_FOR_HISTORIES)
        if getattr(options, name) != getattr(LoadOptions, name) and name not in report.resolved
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
    frame = without_stale(frame, kind, options, report)
    if frame.isna().to_numpy().all():
        raise InputError(f"{name} has no usable {kind} for the chosen assets and dates.")
    history = _estimate(frame, kind, name, options, report)
    order = frame.columns.intersection(history.returns.columns, sort=False)
    returns, margins = history.returns[order], history.margins.loc[order, order]
    _describe(history, options, report)
    report.resolved.update(
        kind=kind,
        return_type=options.return_type,
        estimate=options.estimate,
        volatility=options.volatility,
        stale=options.stale,
    )
    if history.periods_per_year:
        report.resolved["periods_per_year"] = history.periods_per_year
    return Dataset(
        "prices" if kind == "prices" else "returns",
        history.estimate.covariance.loc[order, order],
        returns,
        frequency=history.frequency,
        periods_per_year=history.periods_per_year,
        overlap=history.estimate.overlap.loc[order, order],
        margins=margins if margins.notna().to_numpy().any() else None,
    )


def _estimate(frame: pd.DataFrame, kind: str, name: str, options: LoadOptions, report: Report) -> History:
    """Estimate at the finest frequency, and then add the assets of each slower one."""
    (_, fastest), *slower = frequency_levels(frame, options).items()
    own = frame[fastest].dropna(how="all") if slower else frame
    returns, frequency = to_returns(own, kind, options, report)
    returns = usable_returns(returns, kind, name, options, report)
    periods = periods_per_year(returns.index, frequency)
    returns = without_unlinked(check_smoothing(returns, periods, options, report), options, report)
    if frequency == "daily":
        check_closing_times(returns, report)
    history = estimate_history(returns, frequency, periods, options, report)
    for level, assets in slower:
        fast = history.returns.columns
        returns, _ = to_returns(
            frame[fast.append(assets)].dropna(how="all"), kind, replace(options, frequency=level), Report()
        )
        history = add_slower(history, returns, frame[assets], kind, level, options, report)
    return replace(history, periods_per_year=options.periods_per_year or history.periods_per_year)


def _describe(history: History, options: LoadOptions, report: Report) -> None:
    returns, periods = history.returns, history.periods_per_year
    dates, assets = returns.shape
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
    if short := int(history.margins.notna().to_numpy().sum()) // 2:
        report.note(
            f"Known from a short overlap only, and so given a 90% interval: {counted(short, 'pair')}.",
            code="short_overlaps",
        )
    if assets >= (most := max(dates, history.estimate.overlap.to_numpy().max())):
        shrunk = options.estimate in ("ledoit-wolf", "linear-shrinkage")
        report.note(
            f"There are {'more assets than' if assets > most else 'as many assets as'} observations "
            f"({assets:,} and {most:,}), so the sample matrix is singular."
            + ("" if shrunk else ' Use a longer history, or estimate="ledoit-wolf".'),
            code="few_observations",
            level="info" if shrunk else "warning",
            option="estimate",
            choices=[] if shrunk else ["ledoit-wolf"],
        )


def _joined(
    tables: Sequence[Table], name: str, options: LoadOptions, report: Report
) -> tuple[str, pd.DataFrame]:
    """The kind of the tables, and their chosen assets and dates side by side."""
    labels = [label for table in tables for label in table.frame.columns]
    chosen = None if options.assets is None else choose_assets(labels, options.assets, name)
    if options.exclude:
        chosen = not_excluded(chosen or list(dict.fromkeys(labels)), labels, name, options, report)
    check_size(name, len(chosen or labels), "assets")
    kinds, frames = {}, []
    for table in on_their_own_days(tables, report) if options.stamps == "auto" else tables:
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
            "Load files of one kind together. If one was misread, give its kind with per_file.",
            option="per_file",
        )
    frame = join(frames, report)
    if chosen is not None:
        frame = frame[chosen + [label for label in frame.columns if label not in chosen]]
    return next(iter(kinds)), _within_period(frame, name, options)


def not_excluded(
    chosen: list[str], labels: list[str], name: str, options: LoadOptions, report: Report
) -> list[str]:
    try:
        unwanted = choose_assets(list(dict.fromkeys(labels)), options.exclude or (), name)
    except InputError as error:
        raise InputError(str(error), option="exclude") from error
    if not (kept := [label for label in chosen if label not in unwanted]):
        raise InputError(f"Every asset of {name} is excluded.", option="exclude")
    report.note(f"Left out, as asked: {listing(unwanted, 30)}.", code="assets_excluded", option="exclude")
    return kept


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
