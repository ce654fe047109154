"""Check a covariance or correlation matrix, and bring it to one form."""

from collections import Counter

import numpy as np
import pandas as pd

from cpce_core.arrays import Bools, Floats, to_correlation
from cpce_core.data.dataset import Kind
from cpce_core.data.diagnosis import diagnose
from cpce_core.data.limits import HUGE, check_size
from cpce_core.data.options import LoadOptions
from cpce_core.data.per_file import with_own_options
from cpce_core.data.report import Report, counted, listing
from cpce_core.data.table import Table, Volatilities, choose_assets
from cpce_core.errors import InputError

ROUNDING = 1e-6
"""Differences below this, in correlation units, are put down to rounding."""


@with_own_options
def read_matrix(table: Table, options: LoadOptions, report: Report) -> tuple[Kind, pd.DataFrame]:
    """The kind of the matrix, and the matrix: symmetric, with a positive diagonal."""
    check_size(table.name, min(table.frame.shape), "assets")
    cells = _Cells(table, options, report)
    if (infinite := np.abs(cells.values) > HUGE**2).any():
        raise InputError(f"{table.name}: {cells.first(infinite)} is infinite. Correct or blank it.")
    _leave_out_riskless(cells, report)
    volatilities = _from_diagonal(cells, options, report) or table.volatilities
    kind = _kind(cells.values, cells, options, report)
    values = _symmetric(cells.values, cells, report)
    if volatilities and kind == "correlation":
        volatility = _as_fractions(volatilities, cells, options, report)
        kind, values = "covariance", values * np.outer(volatility, volatility)
    matrix = pd.DataFrame(values, cells.labels, cells.labels)
    _note_validity(matrix, report)
    return kind, matrix


class _Cells:
    """The entries of the chosen assets, with the columns in the order of the rows."""

    def __init__(self, table: Table, options: LoadOptions, report: Report) -> None:
        self.table = table
        rows, columns = table.frame.index, table.frame.columns
        if repeated := [label for axis in (rows, columns) for label, n in Counter(axis).items() if n > 1]:
            raise InputError(
                f"{table.name}: the label {listing(dict.fromkeys(repeated))} repeats. "
                "Give each asset its own."
            )
        if list(rows) != list(columns):
            report.note("The columns were put in the order of the rows.", code="columns_reordered")
        self.keep(
            list(rows) if options.assets is None else choose_assets(list(rows), options.assets, table.name)
        )

    def keep(self, labels: list[str]) -> None:
        frame = self.table.frame
        self.labels, self.rows, self.columns = (
            labels,
            frame.index.get_indexer(labels),
            frame.columns.get_indexer(labels),
        )
        self.values = frame.to_numpy(dtype=float)[np.ix_(self.rows, self.columns)]

    def name(self, i: int, j: int) -> str:
        pair = f"({self.labels[i]}, {self.labels[j]})"
        address = self.table.address and self.table.address(self.rows[i], self.columns[j])
        return f"{pair} in cell {address}" if address else pair

    def first(self, where: Bools) -> str:
        return self.name(*np.argwhere(where)[0])


def _leave_out_riskless(cells: _Cells, report: Report) -> None:
    """Cash is published with a volatility of 0 or none, or with nothing but zeros or blanks in its row."""
    values, given = cells.values, cells.table.volatilities
    diagonal, entries = np.diag(values), np.nan_to_num(values) != 0
    unrelated = ~(entries.any(axis=0) | entries.any(axis=1))
    among_ones = (diagonal[~unrelated] == 1).all() and cells.table.address is not None
    riskless = unrelated & ((diagonal == 0) | among_ones)
    if given:
        riskless |= ~(np.array([given.values[label] for label in cells.labels]) > 0)
    if riskless.any() and (~riskless).sum() >= max(2, riskless.sum()):
        labels = np.array(cells.labels)
        report.note(
            f"Left out, as they have no volatility: {listing(labels[riskless])}. A riskless asset adds "
            "nothing to a portfolio's variance. For any other, enter its volatility.",
            code="riskless_left_out",
            level="warning",
        )
        cells.keep(labels[~riskless].tolist())


def _from_diagonal(cells: _Cells, options: LoadOptions, report: Report) -> Volatilities | None:
    """Volatilities that stand on the diagonal of a correlation matrix. Ones take their place."""
    values, name = cells.values, cells.table.name
    diagonal = np.diag(values).copy()
    off = np.abs(values[~np.eye(len(values), dtype=bool) & ~np.isnan(values)])
    if options.diagonal == "absent" and cells.table.kind != "correlation" and not np.isnan(diagonal).all():
        raise InputError(
            f"{name} is not a triangle without its diagonal. Set diagonal to auto.",
            option="diagonal",
            choices=["auto"],
        )
    if options.diagonal == "volatilities":
        np.fill_diagonal(values, 100 if (off > 2).any() else 1)
        report.guess("diagonal", "volatilities")
        return Volatilities("the diagonal", dict(zip(cells.labels, diagonal.tolist(), strict=True)))
    unsure = options.diagonal == "auto" and options.kind != "covariance" and cells.table.kind != "covariance"
    if not (
        unsure and len(off) and (diagonal > 0).all() and np.mean((diagonal == 1) | (diagonal == 100)) <= 0.5
    ):
        return None
    implied = (
        off / np.sqrt(np.outer(diagonal, diagonal))[~np.eye(len(values), dtype=bool) & ~np.isnan(values)]
    )
    # As covariances, correlations beside volatilities are either impossible or all but zero.
    impossible = (implied > 1).mean() > 0.25 and (0.2 <= off.max() <= 1 or 20 <= off.max() <= 100)
    faint = 0.2 <= off.max() < 1 and np.median(diagonal) > 3 and len(values) > 2
    told = options.kind == "correlation" and off.max() <= 1
    # A frame was computed and not typeset, so its diagonal is taken as it is.
    if cells.table.address is not None and (impossible or faint or told):
        raise InputError(
            f"{name}: the entries look like correlations, but {cells.name(0, 0)} is {diagonal[0]:g}. Set "
            "diagonal to volatilities or to variances, whichever it holds.",
            option="diagonal",
            choices=["volatilities"] + ["variances"] * bool(options.kind == "auto" and implied.max() <= 1),
        )
    return None


def _kind(values: Floats, cells: _Cells, options: LoadOptions, report: Report) -> Kind:
    """Tell a correlation from a covariance by its diagonal, and scale `values` to fractions."""
    name, diagonal = cells.table.name, np.diag(values).copy()
    signed = bool(cells.table.percent & set(cells.labels))
    if np.isnan(diagonal).all() or (diagonal == 0).all():
        state = "blank" if np.isnan(diagonal).all() else "zero"
        if "correlation" not in (options.kind, cells.table.kind):
            fits = cells.table.kind != "covariance" and not (np.abs(values) > 100).any()
            raise InputError(
                f"{name}: the diagonal is {state}, from {cells.name(0, 0)} on. Fill in the variances"
                f"{', or set kind to correlation' * fits}.",
                option="kind" if fits else None,
                choices=["correlation"] * fits,
            )
        in_percent = (np.abs(values) > 2).any() and options.units != "fraction"
        in_percent |= options.units == "percent" and not cells.table.volatilities
        diagonal[:] = 100.0 if in_percent and not signed else 1.0
        np.fill_diagonal(values, diagonal)
        report.note(f"The {state} diagonal was read as correlations of 1.", code="blank_diagonal")
    for i in np.flatnonzero(~(diagonal > 0))[:1]:
        state = "missing" if np.isnan(diagonal[i]) else f"{diagonal[i]:g}"
        raise InputError(
            f"{name}: the variance of {cells.labels[i]}, {cells.name(i, i)}, is {state}. Only entries off "
            "the diagonal can be completed: enter a positive variance, or leave the asset out."
        )
    ones, hundreds = (np.abs(diagonal / level - 1) <= ROUNDING for level in (1, 100))
    percent = bool(hundreds.all()) and options.units != "fraction"
    if options.kind != "covariance" and (ones.all() or percent):
        if percent:
            values /= 100
            report.note(
                "The diagonal is 100, so the correlations were read as percentages.",
                code="percent_correlations",
            )
        np.fill_diagonal(values, 1.0)
        report.guess("kind", "correlation", "Read as a correlation matrix." if options.kind == "auto" else "")
        report.guess("units", "percent" if percent or signed else "fraction")
        return "correlation"
    odd = int(np.argmin(ones | hundreds))
    if options.kind == "correlation":
        raise InputError(
            f"{name}: a correlation matrix has 1 on its diagonal, "
            f"but {cells.name(odd, odd)} is {diagonal[odd]:g}.",
            option="kind",
            choices=["covariance"],
        )
    if options.kind == "auto":
        mostly_ones = ones.mean() > 0.5
        reason = f", because {cells.name(odd, odd)} is {diagonal[odd]:g} and not 1" * bool(mostly_ones)
        # A diagonal entry just under 1 among ones is more likely a slip than a variance.
        slip = mostly_ones and diagonal[odd] < 1.1
        report.note(
            f"Read as a covariance matrix{reason}.",
            code="guessed_kind",
            option="kind",
            level="warning" if slip else "info",
        )
    if options.units == "percent" and not signed:
        values /= 1e4
        report.note(
            "The covariances were divided by 10,000, from percent squared to fractions.",
            code="percent_covariances",
        )
    report.guess("kind", "covariance")
    return "covariance"


def _symmetric(values: Floats, cells: _Cells, report: Report) -> Floats:
    above = np.triu(np.ones(values.shape, dtype=bool), 1)
    for half, side in ((above, "upper"), (above.T, "lower")):
        if len(values) > 2 and (values[half] == 0).all() and (np.abs(values[half.T]) > 0).mean() > 0.5:
            values[half] = np.nan
            report.note(
                f"The {side} triangle holds only zeros, which were read as blanks.", code="zero_triangle"
            )
    scaled = to_correlation(values)
    clash = (np.abs(scaled - scaled.T) > ROUNDING) & above
    if clash.any():
        i, j = np.argwhere(clash)[0]
        others = f" {counted(clash.sum(), 'pair')} differ in all." if clash.sum() > 1 else ""
        raise InputError(
            f"{cells.table.name} is not symmetric: {cells.name(i, j)} is {values[i, j]:.8g} but "
            f"{cells.name(j, i)} is {values[j, i]:.8g}.{others} Make them equal, or blank the wrong one."
        )
    blank = np.isnan(values)
    mirrored = blank & ~blank.T
    if mirrored.any():
        if blank[above].all() or blank[above.T].all():
            report.note(
                f"The {'lower' if blank[above].all() else 'upper'} triangle was mirrored.",
                code="triangle_mirrored",
            )
        else:
            report.note(
                f"Blank on one side of the diagonal only, so copied from the other: "
                f"{counted(mirrored.sum(), 'cell')}"
                f", first {cells.first(mirrored)}. Blank both sides to make a pair unknown.",
                code="cells_mirrored",
            )
    values = np.where(blank, values.T, values)
    return (values + values.T) / 2


def _as_fractions(given: Volatilities, cells: _Cells, options: LoadOptions, report: Report) -> Floats:
    name, title = cells.table.name, given.title
    volatility = np.array([given.values[label] for label in cells.labels])
    for i in np.flatnonzero(~(np.isfinite(volatility) & (volatility > 0)))[:1]:
        raise InputError(
            f"{name}: {title} must be a positive number for every asset, but is not for {cells.labels[i]}. "
            'Enter it, or set volatility_cells="none" to read the correlations alone.',
            option="volatility_cells",
            choices=["none"],
        )
    large = np.median(volatility) > 1 or volatility.max() > 3 or ("%" in title and volatility.max() > 1)
    if options.units == "auto" and "%" in title and not (large or given.signed):
        # A sheet stores a cell that it shows as 15% as 0.15.
        raise InputError(
            f"{name}: {title!r} is {volatility[0]:g} for {cells.labels[0]}, which could be "
            f"{100 * volatility[0]:g}% or {volatility[0]:g}%. Set units to fraction or percent.",
            option="units",
            choices=["fraction", "percent"],
        )
    percent = not given.signed and (options.units == "percent" or (options.units != "fraction" and large))
    report.note(
        f"The correlations were scaled to covariances by {title!r}{', read as percentages' * bool(percent)}.",
        code="scaled_by_volatilities",
        option="units",
    )
    report.resolved["units"] = "percent" if percent or given.signed else "fraction"
    return volatility / 100 if percent else volatility


def _note_validity(matrix: pd.DataFrame, report: Report) -> None:
    correlation, labels = to_correlation(matrix.to_numpy()), matrix.index
    beyond = np.argwhere(np.triu(np.abs(correlation) > 1 + ROUNDING, 1))
    report.flag(
        "correlation beyond ±1",
        "kept for now",
        [(f"({labels[i]}, {labels[j]}) = {correlation[i, j]:.6g}", None) for i, j in beyond],
        "No valid matrix has such an entry: correct it, blank it, or let the completion repair it.",
        code="correlation_out_of_range",
        level="warning",
    )
    if note := diagnose(matrix):
        report.add(note)
