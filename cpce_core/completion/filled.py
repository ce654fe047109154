"""The table of filled cells, each with its interval, its possible range and the standard's value."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from cpce_core.arrays import Bools, Floats
from cpce_core.completion.fit import Fit
from cpce_core.completion.guessing import Guess
from cpce_core.completion.measuring import shot_noise
from cpce_core.completion.problem import Problem
from cpce_core.data.report import counted
from cpce_core.estimators.tuning import Tuned
from cpce_core.notes import Note, info, warning
from cpce_core.uncertainty.cell_range import search_range
from cpce_core.uncertainty.intervals import BENCHMARK_EVIDENCE
from cpce_core.uncertainty.portfolio import NORMAL_HALF_WIDTH
from cpce_core.uncertainty.ranges import possible_ranges, valid_ranges
from cpce_core.uncertainty.sampling import inherited_margins

NORMAL_MEAN_ERROR = 0.798
"""Of a normal error with a standard deviation of 1."""
FAR_APART, WIDE = 0.2, 0.25
"""A cell is disputed if it is this far from the standard's value, and its interval has this half-width."""
DISPUTED_SHARE = 0.15
SEARCH_AT_ONCE = 64
"""Ranges with no closed form are searched for unasked while their number, times the assets', is within this.
"""
_REHEARSED = {
    "random": "known entries hidden at random",
    "desks": "a known block split into two desks",
    "classes": "a known block split into two unlike classes",
    "groups": "a known block split into groups",
    "newcomer": "known assets cut down to a few links at random",
    "peers": "known assets cut down to their closest peers",
}


@dataclass(frozen=True, eq=False)
class Filled:
    table: pd.DataFrame
    expected_error: float | None
    notes: list[Note]


def describe_filled(
    problem: Problem, correlation: Floats, guess: Guess, fit: Fit | None, tuned: Tuned
) -> Filled:
    unknown, blank = np.isnan(problem.given), np.full_like(correlation, np.nan)
    noise = blank if fit is None or fit.measurement is None else shot_noise(fit)
    standard, valid, possible = blank, (blank, blank), (blank, blank)
    if unknown.any():
        standard = problem.target.survey.standard * problem.target.survey.flips
        valid = valid_ranges(correlation)
        possible = _possible(correlation, unknown)
    # Known cells that rest on a short overlap are not exact, so they allow that much more.
    inherited = inherited_margins(problem.data)
    possible = np.maximum(possible[0] - inherited, -1.0), np.minimum(possible[1] + inherited, 1.0)
    floor, ceiling = np.fmax(possible[0], -1.0), np.fmin(possible[1], 1.0)
    if bounds := problem.demands.bounds:
        floor, ceiling = bounds.clip(floor), bounds.clip(ceiling)
        valid, possible = ((bounds.clip(low), bounds.clip(high)) for low, high in (valid, possible))
    error, half_width = (blank if stated is None else stated for stated in (guess.error, guess.half_width))
    other_error = np.hypot(np.nan_to_num(noise), inherited / NORMAL_HALF_WIDTH)
    half_width = np.hypot(half_width, NORMAL_HALF_WIDTH * other_error)
    error = np.hypot(error, NORMAL_MEAN_ERROR * other_error)
    error = np.minimum(error, np.maximum(correlation - floor, ceiling - correlation) / 2)
    table = by_pair(
        problem,
        unknown,
        correlation=correlation,
        low=np.maximum(correlation - half_width, floor),
        high=np.minimum(correlation + half_width, ceiling),
        valid_low=valid[0],
        valid_high=valid[1],
        truth=problem.truth,
        standard_error=noise,
        possible_low=possible[0],
        possible_high=possible[1],
        max_determinant=standard,
        expected_error=error,
    )
    if table.empty:
        return Filled(table, None, [])
    if guess.error is None:
        return Filled(
            table,
            None,
            [info("no_intervals", "No 90% intervals: they need a factor model or maximum determinant.")],
        )
    # An average over the linked pairs alone would flatter a result that also has unlinked ones.
    expected = None if table["expected_error"].isna().any() else float(table["expected_error"].mean())
    return Filled(table, expected, [*_calibration(table, tuned), *_disputes(table)])


def by_pair(problem: Problem, cells: Bools, **columns: Floats) -> pd.DataFrame:
    at = np.nonzero(np.triu(cells, 1))
    names = {"row": problem.labels[at[0]], "column": problem.labels[at[1]]}
    return pd.DataFrame(names | {name: square[at] for name, square in columns.items()})


def _possible(correlation: Floats, unknown: Bools) -> tuple[Floats, Floats]:
    lowest, highest = possible_ranges(np.where(unknown, np.nan, correlation))
    still_open = np.argwhere(np.triu(np.isnan(lowest)))
    if len(still_open) * len(correlation) <= SEARCH_AT_ONCE:
        for i, j in still_open:
            lowest[i, j], highest[i, j] = lowest[j, i], highest[j, i] = search_range(
                correlation, ~unknown, (i, j)
            )
    # Rounding error must not put a fill outside its own range.
    return np.minimum(lowest, correlation), np.maximum(highest, correlation)


def _calibration(table: pd.DataFrame, tuned: Tuned) -> list[Note]:
    if table["low"].isna().all():
        return []
    source = (
        "The 90% intervals and the expected error come from constants measured on real gaps in public "
        "matrices"
    )
    if not len(tuned.errors):
        return [info("intervals_from_benchmark", f"{source}. They were not checked on this matrix.")]
    text = (
        f"{source}, multiplied by {tuned.surprise:.2f} after rehearsing on this matrix: "
        f"{_REHEARSED[tuned.shape.pattern]} were missed by {tuned.errors.mean():.3f} on average."
    )
    if tuned.evidence < BENCHMARK_EVIDENCE:
        return [
            info("intervals_from_benchmark", f"{text} Too few entries are known for that to count for much.")
        ]
    return [info("intervals_rehearsed", text)]


def _disputes(table: pd.DataFrame) -> list[Note]:
    apart = (table["correlation"] - table["max_determinant"]).abs()
    disputed = (apart > FAR_APART) & (table["high"] - table["low"] > 2 * WIDE)
    if disputed.mean() < DISPUTED_SHARE:
        return []
    worst = table.loc[apart[disputed].idxmax()]
    text = (
        f"The known entries say little about {counted(int(disputed.sum()), 'filled pair')}, and the methods "
        f"disagree. {worst['row']} / {worst['column']} is filled with {worst['correlation']:.2f} "
        f"({worst['low']:.2f} to {worst['high']:.2f}), where maximum determinant, which assumes no link "
        f"beyond "
        f"the known ones, gives {worst['max_determinant']:.2f}. One more known entry there would help most."
    )
    return [warning("methods_disagree", text, "estimator", ["max-determinant"])]
