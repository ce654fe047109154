"""The sheet where typed weights give a volatility, by formulas over the Covariance sheet."""

import numpy as np
import pandas as pd

from cpce_core.arrays import Floats
from cpce_core.data.weights import in_fractions
from cpce_core.errors import InputError
from cpce_core.export.cells import HEADER, MOST_PRINTED_ROWS, Book, label_width, number_format
from cpce_core.export.views import can_smooth
from cpce_core.notes import Note, warning
from cpce_core.records.portfolio import PortfolioRisk
from cpce_core.result import Result

FIRST_ROW = 9
"""Of the assets, counted from 1 as formulas do."""
PERCENT = "0.00%"
_TYPED = {"font_color": "#0000FF", "bg_color": "#EAF3FF", "border": 1, "border_color": "#BFBFBF"}
MOST_DRIVERS = 1000
_DRIVERS = {
    "row": "Asset",
    "column": "Other asset",
    "correlation": "Filled correlation",
    "low": "90% interval, low",
    "high": "90% interval, high",
    "narrowing": "Share of width removed",
}


def first_weights(result: Result) -> Floats:
    """Those of the exported portfolio, or else equal ones."""
    n = len(result.covariance)
    return np.full(n, 1 / n) if result.portfolio is None else result.portfolio.weights.to_numpy()


def write_portfolio(book: Book, result: Result) -> None:
    """Each formula carries its value for the first weights, for readers that do not calculate."""
    from xlsxwriter.utility import xl_col_to_name

    labels, covariance = result.covariance.index, result.covariance.to_numpy()
    n, portfolio = len(labels), result.portfolio
    weights = first_weights(result)
    exposures = covariance @ weights
    variance = float(weights @ exposures)
    volatility = max(variance, 0.0) ** 0.5
    typed, exposed = (f"${column}${FIRST_ROW}:${column}${FIRST_ROW + n - 1}" for column in "BD")
    small = number_format(exposures)
    in_percent = in_fractions(result.data) if portfolio is None else portfolio.in_percent
    risk = PERCENT if in_percent else number_format(np.array([volatility]))
    own_risk = PERCENT if in_fractions(result.data) else number_format(np.sqrt(np.diag(covariance)))
    amount = PERCENT if np.abs(weights).max() < 3 else "#,##0.00"
    sheet = book.sheet(
        "Portfolio", [max(label_width(labels), 30), 18, 14, 24, 14, 3, 40, 22], printed=n <= MOST_PRINTED_ROWS
    )

    def put(row: int, column: int, value: object, **look: object) -> None:
        book.put(sheet, row - 1, column, value, **look)

    def formula(row: int, column: int, text: str, value: float, form: str, **look: object) -> None:
        book.formula(sheet, row - 1, column, text, float(value), num_format=form, **look)

    unit_variances = bool((np.diag(covariance) == 1).all())
    caveat = " The data are correlations, so every asset counts as having volatility 1." * unit_variances
    if portfolio is not None and portfolio.benchmark is not None:
        caveat += " The weights are active: the portfolio's less the benchmark's."
    book.paragraph(sheet, 0, f"Type weights in the blue cells, and the figures follow.{caveat}", 5, 90)
    put(2, 0, f"Volatility, {result.summary['units']}", bold=True)
    formula(2, 1, "=SQRT(MAX(B3,0))", volatility, risk, bold=True)
    put(3, 0, "Variance")
    formula(3, 1, f"=SUMPRODUCT({typed},{exposed})", variance, number_format(np.array([variance])))
    put(4, 0, "Sum of weights")
    formula(4, 1, f"=SUM({typed})", weights.sum(), amount)
    if (periods := result.data.periods_per_year) and not result.settings.annualize:
        put(5, 0, "Periods a year")
        put(5, 1, periods, **_TYPED)
        put(6, 0, "Volatility, annualised", bold=True)
        formula(6, 1, "=B2*SQRT(B5)", volatility * periods**0.5, risk, bold=True)

    titles = ("Asset", "Weight", "Volatility", "Covariance with portfolio", "Share of risk")
    for column, title in enumerate(titles):
        put(FIRST_ROW - 1, column, title, align="right" if column else "left", **HEADER)
    for i, label in enumerate(labels):
        row, letter = FIRST_ROW + i, xl_col_to_name(i + 1)
        put(row, 0, str(label), **HEADER)
        put(row, 1, weights[i], num_format=amount, **_TYPED)
        formula(row, 2, f"=SQRT(Covariance!{letter}{i + 2})", covariance[i, i] ** 0.5, own_risk)
        formula(row, 3, f"=SUMPRODUCT(Covariance!{letter}2:{letter}{n + 1},{typed})", exposures[i], small)
        share = weights[i] * exposures[i] / variance if variance > 0 else 0.0
        formula(row, 4, f"=IF($B$3>0,B{row}*D{row}/$B$3,0)", share, PERCENT)

    if portfolio is not None:
        put(2, 6, "The figures below are fixed: they do not follow a change of weights.", bold=True)
        same, changed = (
            "They are for the weights now typed.",
            "The weights have changed: they no longer apply.",
        )
        check = f'=IF(ABS(B2-{volatility:.15E})<=1E-9*B2,"{same}","{changed}")'
        book.formula(sheet, 2, 6, check, same, italic=True)
        put(FIRST_ROW - 1, 6, "For the exported weights", **HEADER)
        put(FIRST_ROW - 1, 7, portfolio.units, align="right", **HEADER)
        for row, (name, value) in enumerate(portfolio.figures.items(), FIRST_ROW):
            put(row, 6, name)
            put(row, 7, value, num_format=risk)
        row = FIRST_ROW + len(portfolio.figures) + 1
        for text in [portfolio.verdict, *portfolio.notes]:
            lines = 2 + len(text) // 50
            sheet.merge_range(row - 1, 6, row + lines - 2, 7, "", book.style())
            put(row, 6, text, text_wrap=True, valign="top")
            row += lines
    numbers_only = {"validate": "decimal", "criteria": "between", "minimum": -1e15, "maximum": 1e15}
    sheet.data_validation(typed.replace("$", ""), numbers_only | {"error_message": "A weight is a number."})
    sheet.freeze_panes(FIRST_ROW - 1, 0)
    if portfolio is not None and len(portfolio.drivers):
        book.table("Risk drivers", portfolio.drivers.head(MOST_DRIVERS).rename(columns=_DRIVERS))


def portfolio_caveat(result: Result, smoothed: bool) -> Note | None:
    """Refuses another result's portfolio, and says so if it is not of the matrix on the main sheets."""
    if (portfolio := result.portfolio) is None:
        return None
    if measured_on(portfolio, result.circuit_covariance if smoothed else result.covariance):
        return None
    if can_smooth(result) and measured_on(
        portfolio, result.covariance if smoothed else result.circuit_covariance
    ):
        sheet = "Input" if smoothed else "Circuit covariance"
        text = f"The portfolio's fixed figures are for the sheet {sheet}, and the formulas for Covariance."
        return warning("portfolio_of_other_matrix", text)
    raise InputError("That portfolio was measured on another result. Call portfolio_risk on this one.")


def measured_on(portfolio: PortfolioRisk, covariance: pd.DataFrame | None) -> bool:
    weights = portfolio.weights
    if covariance is None or not weights.index.equals(covariance.index):
        return False
    size = weights.abs() @ covariance.abs() @ weights.abs()
    return bool(abs(weights @ covariance @ weights - portfolio.volatility**2) <= 1e-9 * size)
