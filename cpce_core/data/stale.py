"""Values that are not data: flat tails, zeros before a launch, suspensions, and prices filled forward.

A peg, cash or a thinly traded asset stands still too. What tells them apart is how the series behaves
nearby: a stretch is stale only if the asset moves freely and often around it.
"""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from cpce_core.arrays import Bools, Floats
from cpce_core.data.calendars import frequency_of, period_numbers, periods_per_year
from cpce_core.data.options import LoadOptions
from cpce_core.data.report import Report, day, listing

_NEARBY = 40
"""Periods on each side of a flat stretch that show how the asset usually moves."""
_CHANCE = 1e-4
"""A stretch is stale if the asset's usual pauses would make one so long less often than this."""
_CALM = 0.02
"""A yearly volatility below which a series is taken for cash or a peg."""
_BRIEF = 0.025
"""A pause in mid-history is kept below this share of the dates, if all together are below twice that."""
_PROBLEMS = {
    "stale_values": "Stale, as after a delisting, before a launch or in a suspension",
    "filled_forward": "Repeats between the dates of a slower series",
    "brief_pause": "Stale for a small part of the history",
}
_SLOWER = {
    "daily": ("weekly", "monthly", "quarterly"),
    "weekly": ("monthly", "quarterly"),
    "monthly": ("quarterly", "yearly"),
}


def without_stale(frame: pd.DataFrame, kind: str, options: LoadOptions, report: Report) -> pd.DataFrame:
    """Prices or returns in date order, with the stale values made gaps, unless the options keep them."""
    values, gaps = frame.to_numpy(), {}
    found: dict[str, list[tuple[str, str, str]]] = {code: [] for code in _PROBLEMS}
    for column, label in enumerate(frame.columns):
        rows = np.flatnonzero(~np.isnan(values[:, column]))
        moves = _moves(values[rows, column], kind, options)
        if (moves == 0).sum() < 4 or not moves.any():
            continue
        dates, stale = frame.index[rows], np.zeros(len(rows), dtype=bool)
        # The first price has no move, so moves and values line up from the end.
        moved_on = dates[-len(moves) :]
        if filled := _filled_forward(moves, moved_on):
            frequency, real = filled
            stale[-len(moves) :] = ~real
            if kind == "prices":
                # The first price stands for the period before the first move, unless both are in one.
                stale[0] = np.ptp(period_numbers(dates[[0, 1 + real.argmax()]], frequency)) == 0
            found["filled_forward"].append((label, "", f"{frequency} values filled forward"))
        else:
            stretches = list(
                flat_stretches(moves, periods_per_year(dates), options.return_type == "difference")
            )
            shares = [(stop - start) / len(moves) for start, stop in stretches]
            for (start, stop), share in zip(stretches, shares, strict=True):
                matters = start == 0 or stop == len(moves) or share >= _BRIEF or sum(shares) >= 2 * _BRIEF
                stale[_stale_values(start, stop, kind)] |= matters
                place = (label, day(moved_on[start]), f"no move until {day(moved_on[stop - 1])}")
                found["stale_values" if matters else "brief_pause"].append(place)
        if stale.any():
            gaps[column] = rows[stale]
    for code, places in found.items():
        _report(code, places, options, report)
    if not gaps or options.stale == "keep":
        return frame
    values = values.copy()
    for column, rows in gaps.items():
        values[rows, column] = np.nan
    return pd.DataFrame(values, frame.index, frame.columns)


def flat_stretches(moves: Floats, periods: float | None, unitless: bool = False) -> Iterator[tuple[int, int]]:
    """The start and stop of each run of zero moves that is too long to be the asset's habit."""
    periods = periods or 252
    flat = moves == 0
    runs = np.flatnonzero(np.diff(flat, prepend=False, append=False)).reshape(-1, 2)
    # Two weeks of daily prices outlast any public holiday; intraday bars must stand still for as long.
    long = runs[
        runs[:, 1] - runs[:, 0] >= (4 if periods < 20 else 6 if periods < 100 else max(10, periods / 37))
    ]
    # Another long stretch nearby is no evidence of a habit.
    ordinary = np.ones(len(moves), dtype=bool)
    for start, stop in long:
        ordinary[start:stop] = False
    for start, stop in long:
        nearby = np.append(
            moves[:start][ordinary[:start]][-_NEARBY:], moves[stop:][ordinary[stop:]][:_NEARBY]
        )
        # A rate that is reset now and then has nothing but flat stretches.
        if np.count_nonzero(nearby) < max(5, 4 * len(long) * len(nearby) / max(ordinary.sum(), 1)):
            continue
        pause = ((nearby == 0).sum() + 0.5) / (len(nearby) + 1)
        typical = 1.48 * np.median(np.abs(nearby - np.median(nearby))) * np.sqrt(periods)
        if len(moves) * pause ** (stop - start) < _CHANCE and typical > (0 if unitless else _CALM):
            yield int(start), int(stop)


def _moves(values: Floats, kind: str, options: LoadOptions) -> Floats:
    if kind == "returns":
        return values
    steps = np.diff(values)
    if options.return_type == "difference":
        return steps
    # Vendors store prices in single precision, so a flat price can wobble in its seventh digit.
    return np.where(np.abs(steps) < 3e-7 * values[1:], 0, steps / values[:-1])


def _stale_values(start: int, stop: int, kind: str) -> slice:
    if kind == "prices":
        # A price filled backward is real on its last date, and one filled forward on its first.
        return slice(0, stop) if start == 0 else slice(start + 1, stop + 1)
    # The return that ends a suspension covers all of it.
    return slice(start, stop + (start > 0))


def _filled_forward(moves: Floats, dates: pd.Index) -> tuple[str, Bools] | None:
    """The slower frequency at which the series moves just once a period, and which moves are real."""
    moved = moves != 0
    if moved.mean() > 0.45 or moved.sum() < 5:
        return None
    for frequency in _SLOWER.get(frequency_of(dates) or "", ()):
        periods = period_numbers(dates, frequency)
        busy = np.unique(periods[moved])
        if moved.sum() <= 1.1 * len(busy) and len(busy) >= 0.85 * (np.ptp(busy) + 1):
            # A whole period without a move, between two that have one, is a real zero.
            quiet = ~np.isin(periods, busy) & (periods > busy[0]) & (periods < busy[-1])
            return frequency, moved | (quiet & np.append(np.diff(periods) != 0, True))
    return None


def _report(code: str, places: list[tuple[str, str, str]], options: LoadOptions, report: Report) -> None:
    """Each place is an asset, the first date if there is one, and what was found."""
    if not places:
        return
    dropped = options.stale == "gap" and code != "brief_pause"
    action = "left as a gap" if dropped else "kept"
    report.flags.extend((*place, action) for place in places)
    names = [f"{asset}{date and f' from {date}'} ({finding})" for asset, date, finding in places]
    advice = 'If the values are real, use stale="keep".' if dropped else "They count as returns of zero."
    report.note(
        f"{_PROBLEMS[code]}, {action}: {listing(names, 4)}. {advice}",
        code=code,
        level="warning" if dropped else "info",
        option="stale",
        choices=["keep"] if dropped else [],
    )
