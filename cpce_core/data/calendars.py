"""Put assets on one calendar, so that the returns on a date all cover the same span."""

import numpy as np
import pandas as pd

from cpce_core.arrays import Bools
from cpce_core.data.options import LoadOptions
from cpce_core.data.report import Report, counted, day, listing
from cpce_core.errors import InputError

# Name: the fewest and the most days between rows, periods a year, and pandas' period.
# Weeks end on Friday, so that a Sunday, Monday or Friday stamp names the same trading week.
FREQUENCIES = {
    "intraday": (0.0, 0.7, None, ""),
    "daily": (0.7, 4.5, 252.0, "D"),
    "weekly": (4.5, 9.0, 52.0, "W-FRI"),
    "monthly": (25.0, 35.0, 12.0, "M"),
    "quarterly": (84.0, 97.0, 4.0, "Q"),
    "yearly": (355.0, 375.0, 1.0, "Y"),
}
LONGEST_CLOSURE = 14
"""Days. The longest regular holidays, in Japan and China, last about eleven."""


def _days(dates: pd.Index) -> np.ndarray:
    return dates.to_numpy().astype("datetime64[s]").astype(float) / 86400


def _spacing(days: np.ndarray) -> float:
    """The lower quartile of the steps, which weekends and gaps do not move."""
    steps = np.diff(days)
    steps = steps[steps > 0]
    return float(np.partition(steps, len(steps) // 4)[len(steps) // 4]) if len(steps) else 1.0


def _name(spacing: float) -> str:
    return next((name for name, (low, high, *_) in FREQUENCIES.items() if low <= spacing < high), "irregular")


def frequency_of(dates: pd.Index) -> str | None:
    return _name(_spacing(_days(dates))) if isinstance(dates, pd.DatetimeIndex) else None


def periods_per_year(dates: pd.Index, frequency: str | None = None) -> float | None:
    frequency = frequency or frequency_of(dates)
    if frequency is None:
        return None
    dated = isinstance(dates, pd.DatetimeIndex) and len(dates) > 1
    if frequency == "daily" and dated and len(np.unique(dates.day_of_week)) == 7:
        # A few special sessions do not make a market that trades at weekends.
        every_day = pd.date_range(dates.min(), dates.max())
        trades = np.bincount(dates.day_of_week) / np.maximum(
            np.bincount(every_day.day_of_week, minlength=7), 1
        )
        week = trades.sum() / trades.max()
        return 365.0 if week > 6.5 else 252.0 if week < 5.5 else float(round(week * 365 / 7))
    if frequency in FREQUENCIES and FREQUENCIES[frequency][2]:
        return FREQUENCIES[frequency][2]
    return float(f"{(len(dates) - 1) * 365.25 / np.ptp(_days(dates)):.3g}") if dated else None


def frequency_levels(frame: pd.DataFrame, options: LoadOptions) -> dict[str, pd.Index]:
    """Where monthly or slower series stand beside faster ones: the assets of each frequency, finest first.

    Otherwise there is one level, which holds every asset under the frequency that the options ask for.
    """
    if options.frequency == "auto" and isinstance(frame.index, pd.DatetimeIndex):
        levels = _by_frequency(frame)
        # A week may be stamped on any of its days, so weekly beside daily is left as a question.
        if len(levels) > 1 and "intraday" not in levels and "weekly" not in list(levels)[1:]:
            return levels
    return {options.frequency: frame.columns}


def to_returns(
    frame: pd.DataFrame, kind: str, options: LoadOptions, report: Report
) -> tuple[pd.DataFrame, str | None]:
    """Returns at the chosen frequency, and that frequency, from prices or returns in date order."""
    empty = frame.isna().to_numpy().all(axis=1)
    if empty.any():
        report.flag(
            "no values at all",
            "date left out",
            [("", when) for when in frame.index[empty]],
            code="empty_date",
        )
        frame = frame[~empty]
    if not isinstance(frame.index, pd.DatetimeIndex):
        frequency = None if options.frequency == "auto" else options.frequency
        return (_changes(frame, options) if kind == "prices" else frame), frequency
    native, frequency = _frequencies(frame, options, report)
    regroup = frequency not in ("intraday", "irregular") and _needs_grouping(frame.index, native, frequency)
    if kind == "returns":
        if regroup:
            return _compound(frame, frequency, options, report), frequency
        return (_fold_closed_days(frame, options, report) if native == "daily" else frame), frequency
    if regroup:
        frame = _period_ends(frame, frequency)
    if frequency == "daily":
        frame = _trading_days(frame, report)
    return _without_long_spans(_changes(frame, options), frame.index, frequency, report), frequency


def _own_spacings(frame: pd.DataFrame) -> pd.Series:
    """Each asset's spacing; NaN where it has too few values to tell."""
    days, seen = _days(frame.index), frame.notna().to_numpy()
    common = _spacing(days)
    spacings = [common if x.all() else _spacing(days[x]) if x.sum() > 5 else np.nan for x in seen.T]
    return pd.Series(spacings, frame.columns)


def _by_frequency(frame: pd.DataFrame) -> dict[str, pd.Index]:
    """The assets of each frequency, finest first. Those whose dates show none join the finest."""
    names = _own_spacings(frame).map(_name)
    present = [name for name in FREQUENCIES if name in set(names)] or ["irregular"]
    names = names.where(names.isin(present), present[0])
    return {name: frame.columns[names == name] for name in present}


def _frequencies(frame: pd.DataFrame, options: LoadOptions, report: Report) -> tuple[str, str]:
    """The finest frequency in the data, and the one to use."""
    spacings = _own_spacings(frame).dropna().sort_values(kind="stable")
    names = spacings.map(_name)
    native = names.iloc[0] if len(names) else str(frequency_of(frame.index))
    wanted = options.frequency
    if wanted == "auto":
        regular = list(dict.fromkeys(name for name in names if name != "irregular"))
        if len(regular) > 1:
            groups = "; ".join(f"{name} for {listing(names.index[names == name], 3)}" for name in regular)
            raise InputError(
                f"The series have different frequencies: {groups}. "
                f"Set frequency to {regular[-1]} to keep them all.",
                option="frequency",
                choices=[name for name in reversed(regular) if name != "intraday"],
            )
        report.guess("frequency", native, f"The dates are {native}.")
        return native, native
    if len(spacings) and spacings.iloc[0] >= FREQUENCIES[wanted][1]:
        raise InputError(
            f"The dates are {native}, too far apart for {wanted} returns. "
            f"Set frequency to auto or a longer period.",
            option="frequency",
            choices=["auto"],
        )
    if len(slow := spacings.index[(spacings >= FREQUENCIES[wanted][1]) & (names != "irregular")]):
        text = f"The dates of {listing(slow)} are too far apart for {wanted} returns."
        report.note(text, code="frequency_too_fine", level="warning", option="frequency", choices=["auto"])
    if wanted != native:
        report.note(
            f"The {native} values were turned into {wanted} returns.",
            code="frequency_changed",
            option="frequency",
        )
    return native, wanted


def period_numbers(dates: pd.Index, frequency: str) -> np.ndarray:
    return dates.to_period(FREQUENCIES[frequency][3]).asi8


def _needs_grouping(dates: pd.Index, native: str, frequency: str) -> bool:
    """Also true where sources of one frequency stamp their periods on different days."""
    return native != frequency or len(dates) > 1.05 * len(np.unique(period_numbers(dates, frequency))) + 1


def _last_dates(dates: pd.Index, groups: np.ndarray, frequency: str) -> pd.Index:
    ends = dates[np.append(np.diff(groups) != 0, True)]
    return ends if frequency == "intraday" else ends.normalize()


def _period_ends(prices: pd.DataFrame, frequency: str) -> pd.DataFrame:
    """Each period's last price, unless it is too old to be paired with the others'."""
    groups, days = period_numbers(prices.index, frequency), _days(prices.index)
    age = pd.Series(days).groupby(groups).transform("max").to_numpy() - days
    allowed = np.maximum(
        3.0 if frequency == "weekly" else 6.0, 1.2 * _own_spacings(prices).fillna(0).to_numpy()
    )
    ends = prices.where(age[:, None] <= allowed).groupby(groups).last()
    return ends.set_axis(_last_dates(prices.index, groups, frequency))


def _compound(returns: pd.DataFrame, frequency: str, options: LoadOptions, report: Report) -> pd.DataFrame:
    """Each period's return, for the assets that have as many of its parts as any of their own frequency."""
    parts = []
    for name, assets in _by_frequency(returns).items():
        own = returns[assets].dropna(how="all")
        own = _fold_closed_days(own, options, report) if name == "daily" else own
        groups = period_numbers(own.index, frequency)
        counts = own.notna().groupby(groups).sum()
        needed = 1 if name == frequency else np.maximum(counts.max(axis=1).to_numpy(), 1)[:, None]
        parts.append(_accumulate(own, groups, options).where(counts >= needed))
    groups = period_numbers(returns.index, frequency)
    whole = pd.concat(parts, axis=1).reindex(np.unique(groups))[returns.columns]
    return whole.set_axis(_last_dates(returns.index, groups, frequency)).dropna(how="all")


def _accumulate(returns: pd.DataFrame, groups: np.ndarray, options: LoadOptions) -> pd.DataFrame:
    if options.return_type == "simple":
        return (1 + returns).groupby(groups).prod() - 1
    return returns.groupby(groups).sum()


def _closed_weekdays(frame: pd.DataFrame) -> tuple[Bools, Bools]:
    """The weekend rows, Friday to Sunday, when some market never opens; and the assets that trade then."""
    seen, weekday = frame.notna().to_numpy(), frame.index.day_of_week.to_numpy()
    listed = _trading(seen, frame.index)
    closed, open_then = np.zeros(len(seen), dtype=bool), np.zeros(seen.shape[1], dtype=bool)
    usual = seen.sum(axis=0) / np.maximum(listed.sum(axis=0), 1)
    for which, evidence in ((4, 8), (5, 1), (6, 1)):
        rows = weekday == which
        chances, trades = listed[rows].sum(axis=0), seen[rows].sum(axis=0)
        never = (chances >= evidence) & (trades <= 0.05 * chances) & (usual > 0.5)
        # One miss proves little where most of the other assets do trade on that day.
        if (never & ((chances >= 4) | (never.mean() >= 0.5))).any():
            closed |= rows
            open_then |= trades > 0.5 * np.maximum(chances, 1)
    return closed, open_then


def _listed(seen: Bools) -> Bools:
    """True from each asset's first value to its last."""
    return np.logical_or.accumulate(seen) & np.logical_or.accumulate(seen[::-1])[::-1]


def _trading(seen: Bools, dates: pd.Index) -> Bools:
    """True while an asset is listed, except in a halt that is longer than any holiday."""
    days = np.where(seen, _days(dates)[:, None], np.nan)
    return np.fmin.accumulate(days[::-1])[::-1] - np.fmax.accumulate(days) <= LONGEST_CLOSURE


def _holidays(seen: Bools, dates: pd.Index) -> Bools:
    """The dates on which most of the trading assets have no price."""
    trading = _trading(seen, dates).sum(axis=1)
    holiday = 2 * seen.sum(axis=1) < trading
    # One asset's absence for a week or more may as well be a halt, which must not cost the others.
    runs = np.cumsum(~holiday)
    return holiday & ((trading > 1) | (np.bincount(runs, holiday)[runs] < 5))


def _note_closed(frame: pd.DataFrame, closed: Bools, report: Report) -> None:
    names = " and ".join(f"{name}s" for name in dict.fromkeys(frame.index[closed].day_name()))
    traders = frame.columns[frame[closed].notna().any().to_numpy()]
    report.note(
        f"Only some assets ({listing(traders)}) trade on {names}. Their moves on those "
        f"{counted(closed.sum(), 'date')} count toward the next shared day, "
        f"so that all returns cover the same span.",
        code="weekend_folded",
    )


def _trading_days(prices: pd.DataFrame, report: Report) -> pd.DataFrame:
    """Leave out weekends and holidays, which would otherwise cost the closed markets their next return."""
    if prices.notna().to_numpy().all():
        return prices
    closed, always_open = _closed_weekdays(prices)
    if closed.any():
        _note_closed(prices, closed, report)
        prices = prices[~closed]
    holiday = _holidays(prices.notna().to_numpy()[:, ~always_open], prices.index)
    if holiday.mean() <= 0.15:
        places = [("", when) for when in prices.index[holiday]]
        report.flag(
            "most markets closed", "next return spans the date for every asset", places, code="holiday"
        )
        prices = prices[~holiday]
    seen = prices.notna().to_numpy()
    stops = pd.DataFrame(_listed(seen)[1:] & ~seen[1:] & seen[:-1], prices.index[1:], prices.columns)
    report.flag_cells(
        "no price", "left as a gap until there are two prices in a row", stops, code="missing_price"
    )
    return prices


def _fold_closed_days(returns: pd.DataFrame, options: LoadOptions, report: Report) -> pd.DataFrame:
    if returns.notna().to_numpy().all():
        return returns
    closed, _ = _closed_weekdays(returns)
    if not closed.any():
        return returns
    _note_closed(returns, closed, report)
    next_open: np.ndarray = np.cumsum(~closed) - ~closed
    kept = returns[~closed]
    return _accumulate(returns, next_open, options).iloc[: len(kept)].set_axis(kept.index).where(kept.notna())


def _changes(prices: pd.DataFrame, options: LoadOptions) -> pd.DataFrame:
    values = prices.to_numpy()
    if options.return_type == "difference":
        changes = np.diff(values, axis=0)
    else:
        changes = values[1:] / values[:-1]
        changes = (
            np.log(changes, out=changes)
            if options.return_type == "log"
            else np.subtract(changes, 1, out=changes)
        )
    return pd.DataFrame(changes, prices.index[1:], prices.columns, copy=False)


def _without_long_spans(
    returns: pd.DataFrame, dates: pd.Index, frequency: str, report: Report
) -> pd.DataFrame:
    if frequency in ("intraday", "irregular"):
        return returns
    longest = LONGEST_CLOSURE if frequency == "daily" else 1.45 * FREQUENCIES[frequency][1]
    long = np.diff(_days(dates)) > longest
    if not long.any():
        return returns
    spans = [
        f"{day(start)} to {day(end)}" for start, end in zip(dates[:-1][long], dates[1:][long], strict=True)
    ]
    report.note(
        f"Too long to count as one {frequency} return, so left out: {listing(spans, 4)}.", code="long_span"
    )
    return returns[~long]
