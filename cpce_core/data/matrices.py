"""Check a covariance or correlation matrix, and bring it to one form."""

import re
from collections import Counter

import numpy as np
import pandas as pd

from cpce_core.arrays import Bools, Floats, to_correlation
from cpce_core.data.dataset import Kind
from cpce_core.data.limits import HUGE, check_size
from cpce_core.data.options import LoadOptions
from cpce_core.data.report import Report, counted, listing
from cpce_core.data.table import Table, choose_assets, loosely
from cpce_core.errors import InputError

VOLATILITY = re.compile(
    r"\bvols?\b|volatil|\bst(an)?d|\bst\.? ?dev|\bs\.?d\b|sigma|σ|^risk\b|écart.type|desviaci", re.IGNORECASE
)
ROUNDING = 1e-6
"""Differences below this, in correlation units, are put down to rounding."""


def read_matrix(table: Table, options: LoadOptions, report: Report) -> tuple[Kind, pd.DataFrame]:
    """The kind of the matrix, and the matrix: symmetric, with a positive diagonal."""
    check_size(table.name, min(table.frame.shape), "assets")
    cells = _Cells(table, options, report)
    values = cells.values
    if (infinite := np.abs(values) > HUGE**2).any():
        raise InputError(f"{table.name}: {cells.first(infinite)} is infinite. Correct or blank it.")
    kind = _kind(values, cells, options, report)
    values = _symmetric(values, cells, report)
    volatility = _volatility(cells, options, report) if kind == "correlation" else None
    if volatility is not None:
        kind, values = "covariance", values * np.outer(volatility, volatility)
    elif cells.extras:
        report.note(
            f"Left out, as they are not on both axes of the matrix: {listing(cells.extras)}.",
            code="not_in_matrix",
        )
    matrix = pd.DataFrame(values, cells.labels, cells.labels)
    _note_validity(matrix, report)
    return kind, matrix


class _Cells:
    """The square part of a table, with its columns in the order of its rows."""

    def __init__(self, table: Table, options: LoadOptions, report: Report) -> None:
        self.table = table
        rows, columns = list(table.frame.index), list(table.frame.columns)
        for axis in (rows, columns):
            if repeated := [label for label, count in Counter(axis).items() if count > 1]:
                raise InputError(
                    f"{table.name}: the label {listing(repeated)} repeats. Give each asset its own."
                )
        if set(rows) != set(columns):
            spelling = {loosely(label): label for label in rows}
            columns = [label if label in rows else spelling.get(loosely(label), label) for label in columns]
        row_at, column_at = ({label: i for i, label in enumerate(axis)} for axis in (rows, columns))
        lone_rows = [label for label in rows if label not in column_at]
        lone_columns = [label for label in columns if label not in row_at]
        self.labels = [label for label in rows if label in column_at]
        if self.labels != [label for label in columns if label in row_at]:
            report.note("The columns were put in the order of the rows.", code="columns_reordered")
        if options.assets is not None:
            self.labels = choose_assets(self.labels, options.assets, table.name)
        self.rows, self.columns = ([at[label] for label in self.labels] for at in (row_at, column_at))
        numbers = table.frame.to_numpy(dtype=float)
        self.values = numbers[np.ix_(self.rows, self.columns)]
        self.extras = {label: numbers[row_at[label], self.columns] for label in lone_rows}
        self.extras |= {label: numbers[self.rows, column_at[label]] for label in lone_columns}
        if options.assets is None and (not self.labels or not all(map(_is_statistic, self.extras))):
            sides = {"rows": lone_rows, "columns": lone_columns}
            lone = "; ".join(
                f"only the {side} have {listing(names)}" for side, names in sides.items() if names
            )
            raise InputError(
                f"{table.name}: a matrix needs the same assets on both axes, but {lone}. "
                "Correct the labels, or choose the assets to keep.",
                option="assets",
                choices=self.labels,
            )

    def name(self, i: int, j: int) -> str:
        pair = f"({self.labels[i]}, {self.labels[j]})"
        if self.table.address is None:
            return pair
        return f"{pair} in cell {self.table.address(self.rows[i], self.columns[j])}"

    def first(self, where: Bools) -> str:
        return self.name(*np.argwhere(where)[0])


def _is_statistic(label: str) -> bool:
    """Whether a row or column beside a matrix describes its assets, and is not one of them."""
    words = r"return|mean|average|total|\bsum\b|weight|yield|sharpe|\bmu\b|^column \w+$"
    return bool(VOLATILITY.search(label) or re.search(words, label, re.IGNORECASE))


def _kind(values: Floats, cells: _Cells, options: LoadOptions, report: Report) -> Kind:
    """Tell a correlation from a covariance by its diagonal, and scale `values` to fractions."""
    name, diagonal = cells.table.name, np.diag(values).copy()
    signed = bool(cells.table.percent & set(cells.labels))
    if np.isnan(diagonal).all():
        if options.kind != "correlation":
            raise InputError(
                f"{name}: the diagonal is blank, from {cells.name(0, 0)} on. Fill in the variances, or set "
                "kind to correlation.",
                option="kind",
                choices=["correlation"],
            )
        in_percent = options.units == "percent" or (options.units == "auto" and (np.abs(values) > 2).any())
        diagonal[:] = 100.0 if in_percent and not signed else 1.0
        np.fill_diagonal(values, diagonal)
        report.note("The blank diagonal was read as correlations of 1.", code="blank_diagonal")
    for i in np.flatnonzero(~(diagonal > 0))[:1]:
        state = "missing" if np.isnan(diagonal[i]) else f"{diagonal[i]:g}"
        raise InputError(
            f"{name}: the variance of {cells.labels[i]}, {cells.name(i, i)}, is {state}. "
            f"Only entries off the "
            "diagonal can be completed: enter a positive variance, or leave the asset out."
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
        doubt = (
            f", because {cells.name(odd, odd)} is {diagonal[odd]:g} and not 1" if ones.mean() > 0.5 else ""
        )
        report.note(
            f"Read as a covariance matrix{doubt}.",
            code="guessed_kind",
            option="kind",
            level="warning" if doubt else "info",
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


def _volatility(cells: _Cells, options: LoadOptions, report: Report) -> Floats | None:
    """The volatilities that stand beside a correlation matrix, as fractions."""
    found = [label for label in cells.extras if VOLATILITY.search(label)]
    if options.price_field in cells.extras:
        found = [str(options.price_field)]
    if not found:
        return None
    name, label = cells.table.name, found[0]
    if len(found) > 1:
        raise InputError(
            f"{name} has several sets of volatilities: {listing(found)}. Set price_field to the one to use.",
            option="price_field",
            choices=found,
        )
    volatility = cells.extras.pop(label)
    for i in np.flatnonzero(~(np.isfinite(volatility) & (volatility > 0)))[:1]:
        raise InputError(
            f"{name}: {label} must be a positive number for every asset, but is not for {cells.labels[i]}."
        )
    large = options.units == "auto" and (np.median(volatility) > 1 or "%" in label)
    percent = label not in cells.table.percent and (options.units == "percent" or large)
    report.note(
        f"The correlations were scaled to covariances by {label!r}{', read as percentages' * bool(percent)}.",
        code="scaled_by_volatilities",
        option="units",
    )
    report.resolved["units"] = "percent" if percent or label in cells.table.percent else "fraction"
    if cells.extras:
        report.note(
            f"Left out, as they are not on both axes of the matrix: {listing(cells.extras)}.",
            code="not_in_matrix",
        )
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
    if not np.isnan(correlation).any():
        spectrum, axes = np.linalg.eigh(correlation)
        if spectrum[0] < -1e-8:
            # ∂λ/∂ρ_ij = 2 v_i v_j, so this entry does most to push the eigenvalue below zero.
            blame = np.triu(-np.outer(axes[:, 0], axes[:, 0]) * correlation, 1)
            i, j = np.unravel_index(blame.argmax(), blame.shape)
            report.note(
                f"The matrix is not positive semidefinite: the smallest eigenvalue of its correlations is "
                f"{spectrum[0]:.3g}, and ({labels[i]}, {labels[j]}) contributes most. "
                f"Completing it moves the "
                "entries to the nearest valid matrix.",
                code="not_positive_semidefinite",
                level="warning",
            )
