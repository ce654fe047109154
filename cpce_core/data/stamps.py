"""Daily bars that are stamped on the evening before their day.

A bar that opens at midnight UTC is written 17:00 in California, and one that opens at midnight in Tokyo is
written 15:00 in UTC. The clock alone cannot tell those from a closing time, so the data must bear it out.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from cpce_core.data.calendars import frequency_of
from cpce_core.data.report import Report
from cpce_core.data.table import Table

_EARLIEST = 10
"""The hour in UTC at which the first exchange, New Zealand's, has had its midnight."""
_MOST_WITNESSES = 30


def on_their_own_days(tables: Sequence[Table], report: Report) -> list[Table]:
    """The tables, with each series that is stamped a day early moved forward."""
    late = [_stamped_late(table.frame) for table in tables]
    if not any(late):
        return list(tables)
    witnesses = [
        _moves(table.frame.iloc[:, column])
        for table, own in zip(tables, late, strict=True)
        for column in [k for k in range(table.frame.shape[1]) if k not in own][:_MOST_WITNESSES]
    ]
    result, moved = [], []
    for table, own in zip(tables, late, strict=True):
        frame = table.frame
        columns = [frame.iloc[:, k].dropna() for k in range(frame.shape[1] * bool(own))]
        # The series on one clock move together, on the evidence of all of them.
        clocks: dict[int, list[int]] = {}
        for k in own:
            clocks.setdefault(hash(frozenset(columns[k].index.time)), []).append(k)
        early = [
            k
            for group in clocks.values()
            if _a_day_early([columns[k] for k in group], witnesses)
            for k in group
        ]
        if early:
            moved += [(frame.columns[k], None) for k in early]
            days = [_by_day(_forward(series) if k in early else series) for k, series in enumerate(columns)]
            table = replace(table, frame=pd.concat(days, axis=1, sort=True))
        result.append(table)
    advice = 'If the dates were right as written, use stamps="keep".'
    report.flag(
        "daily bars stamped on the evening before",
        "moved to the next day",
        moved,
        advice,
        code="stamps_moved",
        level="warning",
        option="stamps",
        choices=["keep"],
    )
    return result


def _stamped_late(frame: pd.DataFrame) -> list[int]:
    """The columns of daily bars that are stamped on a late whole or half hour, and not Monday to Friday."""
    if not isinstance(frame.index, pd.DatetimeIndex) or not (frame.index.hour >= _EARLIEST).any():
        return []
    columns = []
    for column, seen in enumerate(frame.notna().to_numpy().T):
        dates = frame.index[seen].tz_localize(None).sort_values()
        late = dates[dates.hour >= _EARLIEST]
        sundays = (late.day_of_week == 6).sum()
        if (
            sundays >= max(2, 0.1 * len(late))
            and not (late.minute % 30).any()
            and frequency_of(dates) == "daily"
        ):
            columns.append(column)
    return columns


def _forward(series: pd.Series) -> pd.Series:
    """London's midnight is 23:00 UTC in summer only, so each stamp is judged alone."""
    return series.set_axis(
        series.index + pd.to_timedelta(np.where(series.index.hour >= _EARLIEST, 1, 0), "D")
    )


def _by_day(series: pd.Series) -> pd.Series:
    return series.groupby(series.index.tz_localize(None).normalize()).last()


def _moves(series: pd.Series) -> pd.Series:
    """The ranks of the daily changes. It is not yet known whether the series holds prices or returns."""
    daily = _by_day(series.dropna())
    steps = daily.diff()
    return (steps if steps.std() < daily.std() else daily).rank()


def _a_day_early(group: list[pd.Series], witnesses: list[pd.Series]) -> bool:
    as_written, moved = (
        max(
            (
                _agreement(_moves(version(series)), other)
                for series in group[:_MOST_WITNESSES]
                for other in witnesses
            ),
            default=0,
        )
        for version in (pd.Series.copy, _forward)
    )
    late = group[0].index[group[0].index.hour >= _EARLIEST]
    # A week from Sunday to Thursday is most likely Monday to Friday, though some exchanges do keep it.
    if (late.day_of_week == 4).mean() < 0.02:
        return as_written < moved + 2
    return moved > max(3.5, as_written + 2)


def _agreement(first: pd.Series, second: pd.Series) -> float:
    """The size of the correlation, in standard errors."""
    both = pd.concat([first, second], axis=1, join="inner").dropna()
    return float(np.nan_to_num(abs(both.corr().iloc[0, 1])) * np.sqrt(len(both)))
