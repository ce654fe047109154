"""What a workbook holds beyond its values: formulas, hidden parts and formats."""

import io

import numpy as np
import openpyxl
import pytest
import xlsxwriter
import xlwt
from openpyxl.styles import PatternFill

from cpce_core.errors import InputError

ROWS = [["", "Oak", "Ash", "Elm"], ["Oak", 1, 0.5, 0.2], ["Ash", 0.5, 1, 0.3], ["Elm", 0.2, 0.3, 1]]
MATRIX = [row[1:] for row in ROWS[1:]]


@pytest.fixture
def book():
    book = openpyxl.Workbook()
    for row in ROWS:
        book.active.append(row)
    return book


def saved(book):
    book.save(file := io.BytesIO())
    return file.getvalue()


def with_formula(*value):
    with xlsxwriter.Workbook(file := io.BytesIO()) as book:
        sheet = book.add_worksheet()
        for k, row in enumerate(ROWS):
            sheet.write_row(k, 0, row)
        for cell in ("C2", "B3"):
            sheet.write_formula(cell, "=1/2", None, *value)
    return file.getvalue()


def test_formulas_without_a_stored_value_are_refused(book, read):
    book.active["C2"] = book.active["B3"] = "=1/2"
    for content in (saved(book), with_formula()):
        with pytest.raises(
            InputError, match=r"2 formulas with no stored value, from cell C2 on.*recalculate"
        ):
            read(content)


def test_formulas_with_values_or_outside_the_table_do_no_harm(book, read):
    book.active["A9"] = "=SUM(B2:D4)"
    for content in (saved(book), with_formula(0.5)):
        np.testing.assert_array_equal(read(content).matrix, MATRIX)


def test_a_visible_sheet_is_preferred_to_a_hidden_one(book, read):
    old = book.copy_worksheet(book.active)
    old.title, old.sheet_state, old["B2"] = "Covariance", "hidden", 4
    np.testing.assert_array_equal(read(saved(book)).matrix, MATRIX)
    assert read(saved(book), sheet="Covariance").matrix.iloc[0, 0] == 4


def test_only_sheets_that_can_be_read_are_offered(book, read):
    book.copy_worksheet(book.active).title = "Stressed"
    weights = book.create_sheet("Weights")
    for row in (("Oak", 0.5), ("Ash", 0.3), ("Elm", 0.2)):
        weights.append(row)
    with pytest.raises(InputError, match="Weights") as error:
        read(saved(book))
    assert error.value.choices == ("Sheet", "Stressed")


def test_hidden_rows_and_columns_are_warned_of(book, read):
    book.active.row_dimensions[3].hidden = book.active.column_dimensions["C"].hidden = True
    book.active.row_dimensions[20].hidden = True
    (warning,) = read(saved(book)).warnings
    assert warning.code == "hidden_cells" and "Row 3, Column C." in warning


def test_a_coloured_empty_cell_far_away_is_harmless(book, read):
    book.active["XFD1048576"].fill = PatternFill("solid", fgColor="FFFF00")
    np.testing.assert_array_equal(read(saved(book)).matrix, MATRIX)


def test_a_duration_out_of_range_is_an_input_error(book, read):
    book.active["F9"], book.active["F9"].number_format = -1e300, "[h]:mm:ss"
    with pytest.raises(InputError, match="formatted as a date or a duration"):
        read(saved(book))


def test_xls(prices, returns, read, same):
    book = xlwt.Workbook()
    sheet, day = book.add_sheet("Prices"), xlwt.easyxf(num_format_str="dd/mm/yyyy")
    for column, name in enumerate(prices, 1):
        sheet.write(0, column, name)
    for row, (date, *values) in enumerate(prices.itertuples(), 1):
        sheet.write(row, 0, date.to_pydatetime(), day)
        for column, value in enumerate(values, 1):
            sheet.write(row, column, value)
    same(read(saved(book)).returns, returns)


def test_several_sheets_are_read_together(prices, returns, read, same):
    book = openpyxl.Workbook()
    for name in prices:
        sheet = book.create_sheet(f"Of {name}")
        for row in [("Date", name), *prices[name].items()]:
            sheet.append(row)
    same(read(saved(book), sheet="Of Nestlé, Of NA, Of 0700").returns, returns)
