"""The sheet where typed weights give a volatility, by formulas over the Covariance sheet."""

import numpy as np

from cpce_core.export.cells import HEADER, Book, label_width, number_format
from cpce_core.result import Result

FIRST_ROW = 9
"""Of the assets, counted from 1 as formulas do."""
PERCENT = "0.00%"
_TYPED = {"font_color": "#0000FF", "bg_color": "#EAF3FF", "border": 1, "border_color": "#BFBFBF"}


def write_portfolio(book: Book, result: Result) -> None:
    """Each formula carries its value for equal weights, for readers that do not calculate."""
    from xlsxwriter.utility import xl_col_to_name

    labels, covariance = result.covariance.index, result.covariance.to_numpy()
    n = len(labels)
    weights = np.full(n, 1 / n)
    exposures = covariance @ weights
    variance = float(weights @ exposures)
    volatility = max(variance, 0.0) ** 0.5
    typed, exposed = (f"${column}${FIRST_ROW}:${column}${FIRST_ROW + n - 1}" for column in "BD")
    small = number_format(exposures)
    # Only returns are known to be fractions. A matrix keeps the units that it came in.
    fractions = result.data.returns is not None and result.data.resolved.get("return_type") != "difference"
    risk = PERCENT if fractions else number_format(np.array([volatility]))
    sheet = book.sheet("Portfolio", [max(label_width(labels), 30), 14, 14, 24, 14])

    def formula(row: int, column: int, text: str, value: float, form: str, **look: object) -> None:
        sheet.write_formula(row - 1, column, text, book.style(num_format=form, **look), float(value))

    unit_variances = bool((np.diag(covariance) == 1).all())
    caveat = " The data are correlations, so every asset counts as having volatility 1." * unit_variances
    book.paragraph(sheet, 0, f"Type weights in the blue cells, and the figures follow.{caveat}", 5, 90)
    book.put(sheet, 1, 0, f"Volatility, {result.summary['units']}", bold=True)
    formula(2, 1, "=SQRT(MAX(B3,0))", volatility, risk, bold=True)
    book.put(sheet, 2, 0, "Variance")
    formula(3, 1, f"=SUMPRODUCT({typed},{exposed})", variance, small)
    book.put(sheet, 3, 0, "Sum of weights")
    formula(4, 1, f"=SUM({typed})", weights.sum(), PERCENT)
    if (periods := result.data.periods_per_year) and not result.settings.annualize:
        book.put(sheet, 4, 0, "Periods a year")
        book.put(sheet, 4, 1, periods, **_TYPED)
        book.put(sheet, 5, 0, "Volatility, annualised", bold=True)
        formula(6, 1, "=B2*SQRT(B5)", volatility * periods**0.5, risk, bold=True)

    titles = ("Asset", "Weight", "Volatility", "Covariance with portfolio", "Share of risk")
    for column, title in enumerate(titles):
        book.put(sheet, FIRST_ROW - 2, column, title, align="right" if column else "left", **HEADER)
    for i, label in enumerate(labels):
        row, letter = FIRST_ROW + i, xl_col_to_name(i + 1)
        book.put(sheet, row - 1, 0, str(label), **HEADER)
        book.put(sheet, row - 1, 1, weights[i], num_format=PERCENT, **_TYPED)
        formula(row, 2, f"=SQRT(Covariance!{letter}{i + 2})", covariance[i, i] ** 0.5, risk)
        formula(row, 3, f"=SUMPRODUCT(Covariance!{letter}2:{letter}{n + 1},{typed})", exposures[i], small)
        share = weights[i] * exposures[i] / variance if variance > 0 else 0.0
        formula(row, 4, f"=IF($B$3>0,B{row}*D{row}/$B$3,0)", share, PERCENT)
    numbers_only = {"validate": "decimal", "criteria": "between", "minimum": -1e15, "maximum": 1e15}
    sheet.data_validation(typed.replace("$", ""), numbers_only | {"error_message": "A weight is a number."})
    sheet.freeze_panes(FIRST_ROW - 1, 0)
