"""However a table is saved, it gives the clean file's returns, or a question."""

import csv
import gzip
import io
import zipfile

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from cpce_core.data import load
from cpce_core.errors import InputError


def spelt(prices, number, **options):
    return prices.map(number).to_csv(**options)


def european(value):
    return f"{value:,.2f}".translate(str.maketrans(",.", ".,"))


def zipped(text):
    file = io.BytesIO()
    with zipfile.ZipFile(file, "w") as archive:
        archive.writestr("prices.csv", text)
    return file.getvalue()


SAVINGS = {
    "utf-8 with a mark": lambda p: p.to_csv().encode("utf-8-sig"),
    "utf-16 with tabs": lambda p: p.to_csv(sep="\t").encode("utf-16"),
    "utf-16 without a mark": lambda p: p.to_csv().encode("utf-16-be"),
    "cp1252": lambda p: p.to_csv().encode("cp1252"),
    "decomposed accents": lambda p: p.to_csv().replace("é", "e\u0301"),
    "windows line ends": lambda p: p.to_csv(lineterminator="\r\n"),
    "doubled carriage returns": lambda p: p.to_csv(lineterminator="\r\r\n"),
    "old mac line ends": lambda p: p.to_csv(lineterminator="\r"),
    "blank lines": lambda p: p.to_csv(lineterminator="\n\n"),
    "pipes": lambda p: p.to_csv(sep="|"),
    "aligned with spaces": lambda p: p.rename_axis(None).to_string(),
    "all quoted": lambda p: p.to_csv(quoting=csv.QUOTE_ALL),
    "trailing separator": lambda p: p.to_csv(lineterminator=",\n"),
    "separator line": lambda p: "sep=;\n" + p.to_csv(sep=";"),
    "no corner cell": lambda p: p.to_csv(index_label=False),
    "decimal commas": lambda p: p.to_csv(sep=";", decimal=","),
    "quoted decimal commas": lambda p: p.to_csv(decimal=","),
    "euros": lambda p: spelt(p, lambda v: european(v) + "\u00a0€", sep=";"),
    "dollars": lambda p: spelt(p, "${:,.2f}".format),
    "swiss": lambda p: spelt(p, lambda v: f"CHF {v:,.2f}".replace(",", "’"), sep=";"),
    "french": lambda p: spelt(p, lambda v: european(v).replace(".", "\u202f"), sep="\t"),
    "exponents": lambda p: spelt(p, "{:.8E}".format),
    "newest first": lambda p: p[::-1].to_csv(),
    "shuffled": lambda p: p.sample(frac=1, random_state=0).to_csv(),
    "excel serial dates": lambda p: p.set_axis((p.index - pd.Timestamp("1899-12-30")).days).to_csv(),
    "unix time": lambda p: p.set_axis(pd.Index(p.index.as_unit("s").asi8, name="timestamp")).to_csv(),
    "time zone": lambda p: p.tz_localize("Asia/Tokyo").to_csv(),
    "gzip": lambda p: gzip.compress(p.to_csv().encode()),
    "zip": lambda p: zipped(p.to_csv()),
}


@pytest.mark.parametrize("saving", SAVINGS)
def test_resaved_prices(saving, prices, returns, read, same):
    same(read(SAVINGS[saving](prices)).returns, returns)


@pytest.mark.parametrize(
    "form",
    [
        *["%d/%m/%Y", "%m/%d/%Y", "%d.%m.%Y", "%d.%m.%y", "%m/%d/%y", "%y-%m-%d", "%Y/%m/%d", "%Y%m%d"],
        *["%d-%b-%y", "%d%b%Y", "%b %d, %Y", "%A, %B %d, %Y", "%Y年%m月%d日", "%m/%d/%Y 4:00 PM"],
        "%Y-%m-%dT00:00:00.000Z",
    ],
)
def test_date_forms(form, prices, returns, read, same):
    same(read(prices.to_csv(date_format=form)).returns, returns)


@pytest.mark.parametrize("months", ["janv. févr. mars", "Jan Feb Mär", "ene feb mar"])
def test_months_in_other_languages(months, prices, returns, read, same):
    dates = [f"{day.day} {months.split()[day.month - 1]} {day.year}" for day in prices.index]
    same(read(prices.set_axis(dates).to_csv()).returns, returns)


@pytest.mark.parametrize(
    "form", ["%Y%m", "%Y-%m", "%b-%y", "%B %Y", "%m/%Y", "%m.%Y", "%YM%m", "%m/%d/%Y", "%d/%m/%Y"]
)
def test_monthly_dates(form, prices, read, same):
    prices.index = pd.date_range("2015-01-01", periods=60, freq="MS", name="Date")
    data = read(prices.to_csv(date_format=form))
    same(data.returns, prices.pct_change().iloc[1:])
    assert (data.frequency, data.periods_per_year) == ("monthly", 12)


def test_ambiguous_dates_get_a_question(prices, read):
    text = prices.iloc[:6].to_csv(date_format="%d/%m/%Y")
    with pytest.raises(InputError, match="A2 could be 04 January 2021 or 01 April 2021") as error:
        read(text)
    assert (error.value.option, error.value.choices) == ("date_order", ("day-first", "month-first"))
    assert read(text, date_order="day-first").returns.index.equals(prices.index[1:6])


@pytest.mark.parametrize(
    ("good", "bad", "cell"),
    [
        ("2021-01-06", "2021-02-30", "A4"),
        ("2021-01-06", "soon", "A4"),
        ("2021-01-06", "", "A4"),
        ("2021-01-04", "2021-1-O4", "A2"),
    ],
)
def test_bad_date_names_its_cell(good, bad, cell, prices, read):
    with pytest.raises(InputError, match=f"in cell {cell} is not a valid date"):
        read(prices.to_csv().replace(good, bad))


@pytest.mark.parametrize(
    "word", ["", "null", "N/A", "NA", ".", "-", "#N/A N/A", "#DIV/0!", "NaN", "-99.99", "n.a."]
)
def test_spellings_of_missing(word, prices, read, same):
    prices.iloc[10, 1] = np.nan
    same(read(prices.to_csv(na_rep=word)).returns, prices.pct_change().iloc[1:])


@pytest.mark.parametrize(
    "number",
    [
        lambda v: f"{100 * v:.12f}%",
        lambda v: f"{100 * v:+.12f} %".replace(".", ",").replace("-", "−"),
        lambda v: f"({-100 * v:.12f}%)" if v < 0 else f"{100 * v:.12f}%",
        lambda v: repr(100 * v),
        repr,
    ],
)
def test_spellings_of_returns(number, returns, read, same):
    data = read(spelt(returns, number))
    assert data.kind == "returns"
    same(data.returns, returns)


def test_percent_signs_are_not_divided_twice(returns, read, same):
    same(read(spelt(returns, "{:.12%}".format), units="percent").returns, returns)


def test_comma_that_could_mean_thousands_gets_a_question(prices, read, same):
    whole = prices.round()
    text = spelt(whole, "{:,.0f}".format, sep="\t")
    with pytest.raises(InputError, match="decimal mark or stand for thousands") as error:
        read(text)
    assert error.value.option == "decimal"
    same(read(text, decimal=".").returns, whole.pct_change().iloc[1:])


def test_unquoted_thousands_are_not_read_as_two_columns(prices, read):
    with pytest.raises(InputError, match="beyond the last header"):
        read(spelt(prices, "{:,.2f}".format).replace('"', ""))


def test_text_among_numbers_names_its_cell(prices, read):
    cells = prices.astype(object)
    cells.iloc[5, 1] = "about 50"
    with pytest.raises(InputError, match=r"upload\.csv .* C7 'about 50'"):
        read(cells.to_csv())
    assert read(cells.to_csv(), bad_cells="gap").returns["NA"].isna().sum() == 2


@pytest.mark.parametrize(
    ("encoding", "names"),
    [("cp1251", "Газпром Сбербанк Лукойл"), ("cp932", "トヨタ自動車 ソニーグループ 任天堂")],
)
def test_code_pages(encoding, names, prices, read):
    content = prices.set_axis(names.split(), axis=1).to_csv().encode(encoding)
    assert list(read(content).matrix) == list(read(content, encoding=encoding).matrix) == names.split()


def test_stray_byte_in_utf8_spoils_no_other_name(prices, read):
    content = prices.set_axis(["Société Générale", "Hermès", "Nestlé"], axis=1).to_csv().encode()
    assert list(read(content.replace("è".encode(), b"\xe8")).matrix) == [
        "Société Générale",
        "Hermès",
        "Nestlé",
    ]


def test_export_guards_are_stripped(prices, read):
    text = prices.set_axis(["'=1+1", "'-x", "'tis"], axis=1).to_csv()
    assert list(read(text).matrix) == ["=1+1", "-x", "'tis"]


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"", "is empty"),
        (b"Date,A,B\n", "no numbers"),
        (b"<!DOCTYPE html><p>1</p>", "web page"),
        (b'{"chart": 1}', "JSON"),
        (b"%PDF-1.7", "PDF"),
        (b"PK\x03\x04broken", "damaged"),
        (b"\xd0\xcf\x11\xe0broken", "cannot be opened as a workbook"),
        (bytes(range(256)), "neither text nor a workbook"),
        (b'Date,"A,B\n' + b"2021-01-04,1,2\n" * 9, "quote"),
    ],
)
def test_other_files_are_refused_by_name(content, cause, read):
    with pytest.raises(InputError, match=rf"upload\.csv.*{cause}"):
        read(content)


CELLS = [
    "",
    "1",
    "0.5",
    "-2",
    "1,5",
    "3%",
    "A",
    "B",
    "NA",
    "Date",
    "Close",
    "Symbol",
    "Vol",
    "2021-01-04",
    "2021-01-05",
    "1/2/21",
]


@given(st.lists(st.lists(st.sampled_from(CELLS), max_size=5), max_size=7), st.sampled_from(",;\t"))
def test_any_table_loads_or_is_refused_clearly(rows, separator):
    try:
        matrix = load(io.StringIO("\n".join(map(separator.join, rows)))).matrix
    except InputError as error:
        assert "pasted data" in str(error)
    else:
        assert matrix.equals(matrix.T)
        assert (np.diag(matrix) > 0).all()
