"""Merge several matrices by asset name. Correlations and volatilities are settled separately."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import combinations

import numpy as np
import pandas as pd

from cpce_core.arrays import Floats, to_correlation
from cpce_core.classical.rounding import printed_reach
from cpce_core.data.dataset import Dataset
from cpce_core.data.options import LoadOptions
from cpce_core.data.report import Report, counted, listing
from cpce_core.errors import InputError

COARSEST_ROUNDING = 0.005
"""Correlations such as 0.3 and 0.25 are taken to have two decimals, and so to differ."""
SAME_VOLATILITY = 0.003
"""The relative difference that printing a volatility can explain."""
OTHER_UNITS = 1.7
"""Shared assets whose volatilities differ by this factor suggest another period or unit, not another view."""
OTHER_UNITS_UNSHARED = 8.0
"""The same with no asset in common, where one source may hold bonds and the other equities."""
_ACTIONS = {"first": "first source kept", "last": "last source kept", "mean": "averaged"}


@dataclass(frozen=True, eq=False)
class Merged:
    correlation: pd.DataFrame
    volatility: pd.Series
    """NaN for the assets that no source gives one."""
    margins: pd.DataFrame | None


def merge(sources: Sequence[Dataset], options: LoadOptions, report: Report) -> Merged:
    """Pairs that no source has stay unknown."""
    labels = pd.Index(dict.fromkeys(label for source in sources for label in source.matrix.index))
    spread = [source.matrix.reindex(index=labels, columns=labels).to_numpy(dtype=float) for source in sources]
    given = [
        np.full(len(labels), np.nan) if s.kind == "correlation" else np.sqrt(m.diagonal())
        for s, m in zip(sources, spread, strict=True)
    ]
    _check_units(sources, given, report)
    # With each volatility on the diagonal, one rule settles both.
    values = np.array(
        [
            np.where(np.eye(len(labels)), own, to_correlation(matrix))
            for matrix, own in zip(spread, given, strict=True)
        ]
    )
    reach = np.array([_rounding(table) for table in values])
    with np.errstate(invalid="ignore"):
        clash = np.fmax.reduce(values - reach) > np.fmin.reduce(values + reach)
    _report_conflicts(sources, labels, values, np.triu(clash), options, report)

    present = ~np.isnan(values)
    winner = np.where(present, reach, np.inf).argmin(axis=0)
    winner[clash] = (
        len(values) - 1 - present[::-1].argmax(axis=0)
        if options.conflicts == "last"
        else present.argmax(axis=0)
    )[clash]
    merged = np.take_along_axis(values, winner[None], axis=0)[0]
    if options.conflicts == "mean":
        merged[clash] = np.nanmean(values[:, clash], axis=0)
    volatility = pd.Series(merged.diagonal().copy(), labels)
    np.fill_diagonal(merged, 1.0)

    shared, unknown = (
        int((np.sum([labels.isin(s.matrix.index) for s in sources], axis=0) > 1).sum()),
        int(np.isnan(merged).sum()) // 2,
    )
    report.note(
        f"Merged {len(sources)} sources by name: {counted(len(labels), 'asset')}, {shared:,} of them shared. "
        f"No source has {counted(unknown, 'pair')}.",
        code="merged",
    )
    margins = None
    for number, source in enumerate(sources):
        if source.margins is not None:
            margins = source.margins.reindex(index=labels, columns=labels).where(winner == number)
    return Merged(pd.DataFrame(merged, labels, labels), volatility, margins)


def _rounding(table: Floats) -> Floats:
    """How far each of a source's figures may lie from the value that it was rounded from."""
    printed = printed_reach(table, ~np.isnan(table) & ~np.eye(len(table), dtype=bool))
    reach = np.clip(np.zeros_like(table) if printed is None else printed, 1e-6, 0.999 * COARSEST_ROUNDING)
    np.fill_diagonal(reach, SAME_VOLATILITY / 2 * table.diagonal())
    return reach


def _check_units(sources: Sequence[Dataset], volatilities: list[Floats], report: Report) -> None:
    scaled = [
        (source.name, own)
        for source, own in zip(sources, volatilities, strict=True)
        if not np.isnan(own).all()
    ]
    for (first, earlier), (second, later) in combinations(scaled, 2):
        shared = not np.isnan(later / earlier).all()
        ratio = np.nanmedian(later / earlier) if shared else np.nanmedian(later) / np.nanmedian(earlier)
        if max(ratio, 1 / ratio) > (OTHER_UNITS if shared else OTHER_UNITS_UNSHARED):
            report.note(
                f"The volatilities in {second} are about {ratio:.3g} times those in {first}. Check that "
                f"both are for the same period and in the same units: neither is rescaled.",
                code="sources_differ_in_scale",
                level="warning",
            )


def _report_conflicts(
    sources: Sequence[Dataset],
    labels: pd.Index,
    values: Floats,
    clash: np.ndarray,
    options: LoadOptions,
    report: Report,
) -> None:
    if not clash.any():
        return
    rows, columns = np.nonzero(clash)
    figures = values[:, rows, columns]
    size = (np.nanmax(figures, axis=0) - np.nanmin(figures, axis=0)) / np.where(
        rows == columns, np.nanmax(figures, axis=0), 1.0
    )
    places = []
    for k in np.argsort(-size, kind="stable"):
        cell = (
            f"the volatility of {labels[rows[k]]}"
            if rows[k] == columns[k]
            else f"{labels[rows[k]]} / {labels[columns[k]]}"
        )
        views = [
            f"{value:.4g} in {source.name}"
            for source, value in zip(sources, figures[:, k], strict=True)
            if not np.isnan(value)
        ]
        places.append(f"{cell} ({' but '.join(views)})")
    if options.conflicts == "ask":
        raise InputError(
            f"The sources disagree on {counted(len(places), 'figure')}. Largest first: "
            f"{listing(places, 5)}. Set "
            f"conflicts to first ({sources[0].name} wins), last ({sources[-1].name} wins) or mean.",
            option="conflicts",
            choices=list(_ACTIONS),
        )
    report.flag(
        "sources disagree",
        _ACTIONS[options.conflicts],
        [(place, None) for place in places],
        code="conflicts_settled",
        option="conflicts",
    )
