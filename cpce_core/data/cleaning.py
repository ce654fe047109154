"""Find the faults in a history: repeated dates and assets, bad prints, series that never move."""

from collections import defaultdict
from collections.abc import Sequence

import numpy as np
import pandas as pd

from cpce_core.data.limits import HUGE
from cpce_core.data.options import LoadOptions
from cpce_core.data.report import Report, counted, day
from cpce_core.errors import InputError

SENTINELS = (-99.99, -999.0, -999.99, -9999.0, -99999.0)


def tidy(frame: pd.DataFrame, name: str, options: LoadOptions, report: Report) -> pd.DataFrame:
    """One source's values in date order, one row a date, with codes for "missing" made gaps."""
    values = frame.to_numpy()
    if (infinite := (values > HUGE) | (values < -HUGE)).any():
        report.flag_cells(
            "infinite value",
            "left as a gap",
            pd.DataFrame(infinite, frame.index, frame.columns),
            code="infinite_value",
            level="warning",
        )
        frame = frame.mask(infinite)
    if (values <= max(SENTINELS)).any():
        for code in SENTINELS:
            if (coded := values == code).any():
                report.note(
                    f"{code:g} was read as missing, in {counted(coded.sum(), 'cell')}.",
                    code="missing_value_code",
                )
                frame = frame.mask(coded)
    if not isinstance(frame.index, pd.DatetimeIndex):
        return frame
    # Dropping the zone keeps each exchange's local date, on which markets are joined.
    dates = frame.index.tz_localize(None)
    days = dates.normalize()
    if days.nunique() > 0.8 * dates.nunique():
        dates = days
    frame = frame.set_axis(dates.rename("Date"))
    if not dates.is_monotonic_increasing:
        order = "newest first" if dates.is_monotonic_decreasing else "out of order"
        report.note(f"The dates were {order}, and have been sorted.", code="dates_sorted")
        frame = frame.sort_index(kind="stable")
    return _one_row_a_date(frame, name, options, report) if frame.index.has_duplicates else frame


def _one_row_a_date(frame: pd.DataFrame, name: str, options: LoadOptions, report: Report) -> pd.DataFrame:
    groups = frame[frame.index.duplicated(keep=False)].groupby(level=0)
    differs = groups.max() > groups.min()
    clashes = differs.any(axis=1)
    if options.duplicate_dates == "auto" and clashes.sum() > max(3, 0.2 * frame.index.nunique()):
        raise InputError(
            f"In {name}, {clashes.sum():,} dates repeat with other values, first {day(clashes.idxmax())}. "
            f"If the rows "
            "belong to different assets, add a column headed Symbol. "
            "Otherwise set duplicate_dates to last or first.",
            option="duplicate_dates",
            choices=["last", "first"],
        )
    keep = "first" if options.duplicate_dates == "first" else "last"
    report.guess("duplicate_dates", keep)
    report.flag(
        "duplicate date",
        "rows agree and were merged",
        [("", when) for when in clashes.index[~clashes]],
        code="duplicate_date",
    )
    report.flag_cells(
        "duplicate date with other values",
        f"{keep} row kept",
        differs,
        code="conflicting_date",
        level="warning" if options.duplicate_dates == "auto" else "info",
        option="duplicate_dates",
        choices=["first" if keep == "last" else "last"],
    )
    return frame.groupby(level=0).agg(keep)


def join(frames: Sequence[pd.DataFrame], report: Report) -> pd.DataFrame:
    """Join on date. Series of one name become one asset, unless they disagree."""
    frame = frames[0] if len(frames) == 1 else pd.concat(frames, axis=1, sort=True)
    if not frame.columns.has_duplicates:
        return frame
    columns: dict[str, pd.Series] = {}
    merged, renamed = [], []
    for label, series in frame.items():
        if label not in columns:
            columns[label] = series
        elif not ((columns[label] - series).abs() > 1e-9 * series.abs()).any():
            columns[label] = columns[label].fillna(series)
            merged.append((label, None))
        else:
            names = (f"{label} ({k})" for k in range(2, 2 * frame.shape[1] + 2))
            free = next(name for name in names if name not in columns and name not in frame.columns)
            columns[free] = series
            renamed.append((free, None))
    report.flag("duplicate asset", "merged, as the values agree", merged, code="duplicate_asset")
    report.flag(
        "duplicate asset name with other values", "renamed", renamed, code="asset_renamed", level="warning"
    )
    return pd.DataFrame(columns)


def clean_prices(prices: pd.DataFrame, options: LoadOptions, report: Report) -> pd.DataFrame:
    """Blank the prices that cannot be, and deal with 100-fold jumps."""
    if options.return_type == "difference":
        return prices
    if (impossible := prices < 1 / HUGE).to_numpy().any():
        advice = "For yields or spreads, set return_type to difference." if impossible.sum().max() > 3 else ""
        report.flag_cells(
            "zero or negative price",
            "left as a gap",
            impossible,
            advice,
            code="impossible_price",
            level="warning",
            option="return_type" if advice else None,
            choices=["difference"] if advice else [],
        )
        prices = prices.mask(impossible)
    jumps, mended = [], {}
    for label, column in zip(prices.columns, prices.to_numpy().T, strict=True):
        rows = np.flatnonzero(~np.isnan(column))
        steps = np.diff(np.log10(column[rows]))
        # Within a quarter of 100-fold, to leave room for the day's own move.
        hundredfold = np.sign(steps) * (np.abs(np.abs(steps) - 2) < 0.125)
        # In a series that routinely swings by a quarter, such a step is no sign of a change of unit.
        if not hundredfold.any() or np.median(np.abs(steps) * (hundredfold == 0)) > 0.1:
            continue
        jumps += [(label, when) for when in prices.index[rows[1:][hundredfold != 0]]]
        mended[label] = column.copy()
        level = np.append(0, np.cumsum(hundredfold))
        mended[label][rows] /= 100.0 ** (level - level[-1])
        if options.jumps == "gap":
            mended[label][rows[1:][hundredfold != 0]] = np.nan
    action = {"rescale": "rescaled to the latest unit", "gap": "left as a gap", "keep": "kept"}[options.jumps]
    report.flag(
        "100× jump, as between pence and pounds",
        action,
        jumps,
        code="hundredfold_jump",
        level="warning",
        option="jumps",
    )
    if mended and options.jumps != "keep":
        prices = prices.copy()
        prices[list(mended)] = np.column_stack(list(mended.values()))
    return prices


def usable_returns(
    returns: pd.DataFrame, kind: str, name: str, options: LoadOptions, report: Report
) -> pd.DataFrame:
    """Leave out the series that have no variance, and flag what looks wrong in the rest."""
    values = returns.to_numpy()
    counts = (~np.isnan(values)).sum(axis=0)
    high, low = np.fmax.reduce(values, initial=-np.inf), np.fmin.reduce(values, initial=np.inf)
    # Vendors store prices in single precision, so a flat price can wobble in its seventh digit.
    wobble = 5e-7 if kind == "prices" and options.return_type != "difference" else 0.0
    flat = (counts >= 2) & (high - low <= wobble + 1e-12 * np.abs(high))
    faults = {
        "empty_series": ("empty series", counts == 0),
        "single_return": ("only one return", counts == 1),
        "constant_series": ("constant series", flat),
    }
    for code, (problem, which) in faults.items():
        report.flag(problem, "excluded", [(label, None) for label in returns.columns[which]], code=code)
    usable = (counts >= 2) & ~flat
    if not usable.any():
        causes = [note for note in report.notes if note.code in (*faults, "hundredfold_jump")]
        jumped = any(note.code == "hundredfold_jump" for note in causes)
        raise InputError(
            f"{name} has no series that moves over three or more dates. {' '.join(causes)}"
            + " If the jumps are real, set jumps to keep." * jumped,
            option="jumps" if jumped else None,
            choices=["keep"] if jumped else [],
        )
    if not usable.all():
        returns = returns.loc[:, usable]
    _flag_extremes(returns, kind, options, report)
    _flag_twins(returns, report)
    return returns


def _flag_extremes(returns: pd.DataFrame, kind: str, options: LoadOptions, report: Report) -> None:
    if options.return_type == "difference":
        return
    if kind == "returns":
        if options.return_type == "simple":
            report.flag_cells(
                "loss of more than 100%",
                "kept",
                returns < -1,
                "Check the units.",
                code="impossible_loss",
                level="warning",
                option="units",
            )
        return
    fall, rise = (-0.45, 0.9) if options.return_type == "simple" else np.log([0.55, 1.9])
    wild = (returns < fall) | (returns > rise)
    if (suspects := wild.any().to_numpy()).any():
        moves = returns.loc[:, suspects].abs()
        wild = wild.loc[:, suspects] & (moves > 15 * moves.median())
        growth = returns[wild.columns] if options.return_type == "log" else np.log1p(returns[wild.columns])
        doubtful = wild & _like_a_fault(growth)
        advice = "It looks like an unadjusted split or a bad print. Check the price."
        report.flag_cells("very large move", "kept", doubtful, advice, code="suspect_move", level="warning")
        advice = "Crashes and rallies look like this, but check that it is no split or bad print."
        report.flag_cells("very large move", "kept", wild & ~doubtful, advice, code="large_move")


def _like_a_fault(growth: pd.DataFrame) -> pd.DataFrame:
    """Where a log return is undone at once, is beyond belief, or is a split's ratio amid calm trading."""
    size = growth.abs()
    usual = size.where(size > 0).median()
    undone = ((growth + growth.shift(1)).abs() < 0.1 * size) | (
        (growth + growth.shift(-1)).abs() < 0.1 * size
    )
    near_whole = (size - np.log(np.exp(size).round())).abs() < np.minimum(4 * usual, 0.06)
    calm = size.rolling(7, center=True, min_periods=1).median() < 2.5 * usual
    return undone | (size > np.log(8)) | (near_whole & calm)


def _flag_twins(returns: pd.DataFrame, report: Report) -> None:
    twins = defaultdict(list)
    for label, column in zip(returns.columns, returns.to_numpy().T, strict=True):
        size = np.nanmax(np.abs(column))
        twins[f"{size:.6g}", hash(np.nan_to_num(column / size, nan=2).round(7).tobytes())].append(label)
    places = [(" = ".join(labels), None) for labels in twins.values() if len(labels) > 1]
    report.flag(
        "duplicate assets with identical returns",
        "kept",
        places,
        "The matrix is singular until one goes.",
        code="identical_assets",
        level="warning",
    )
