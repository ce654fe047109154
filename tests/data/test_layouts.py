"""Where the table is on the page, and how its assets are arranged."""

import io

import numpy as np
import pandas as pd
import pytest

from cpce_core.data import as_dataset, load
from cpce_core.data.limits import LIMITS
from cpce_core.errors import InputError


def bars(close):
    """Only the adjusted close has the right returns."""
    drift = np.linspace(2, 1, len(close))
    raw = {"Open": close + 1, "High": close + 9, "Low": close - 2, "Close": close * drift}
    return pd.DataFrame({**raw, "Adj Close": close, "Volume": 1000 * drift})


def panel(prices):
    return pd.concat({asset: bars(prices[asset]) for asset in prices}, axis=1, names=["Ticker", "Price"])


def long(prices):
    return panel(prices).stack("Ticker").reset_index()


def insert(text, line, extra):
    lines = text.splitlines()
    return "\n".join([*lines[:line], extra, *lines[line:]])


def flat(prices, pattern):
    wide = panel(prices)
    return wide.set_axis([pattern.format(*pair) for pair in wide.columns], axis=1).to_csv()


LAYOUTS = {
    "titles": lambda p: "Closing prices, in euros\nExported:,2021-04-01\nRows:,60\n\n" + p.to_csv(),
    "title touching the header": lambda p: "Prices,,,\nSource,Desk,,\n" + p.to_csv(),
    "units row": lambda p: insert(p.to_csv(), 1, ",CHF,CAD,HKD"),
    "group row": lambda p: ",Food,Banks,Media\n" + p.to_csv(),
    "field row under the names": lambda p: insert(
        p.rename_axis(None).to_csv(), 1, "Dates,PX_LAST,PX_LAST,PX_LAST"
    ),
    "footer": lambda p: p.to_csv() + "Average,1000.5,50.5,400.5\n\nSource: the desk, 2021",
    "subtotal": lambda p: insert(p.to_csv(), 20, "Total,1.5,2.5,3.5"),
    "remark": lambda p: insert(p.to_csv(), 20, "\nFebruary"),
    "header repeated": lambda p: p[:30].to_csv() + p[30:].to_csv(),
    "header repeated after a blank": lambda p: p[:30].to_csv() + "\n" + p[30:].to_csv(),
    "second table": lambda p: p.to_csv() + "\nVolumes\n" + (p + 7).to_csv(),
    "second table, untitled": lambda p: p.to_csv() + "\n" + (p + 7).to_csv(),
    "matrix below": lambda p: p.to_csv() + "\n" + p.corr().to_csv(),
    "row numbers": lambda p: p.reset_index().to_csv(),
    "text column": lambda p: p.assign(Comment="checked").to_csv(),
    "volume column": lambda p: p.assign(Volume=range(100, 160)).to_csv(),
    "dates last": lambda p: p.assign(When=p.index).to_csv(index=False),
    "year, month and day": lambda p: p.set_axis([p.index.year, p.index.month, p.index.day]).to_csv(
        index_label=["Year", "Month", "Day"]
    ),
    "dates across": lambda p: p.T.to_csv(),
    "ticker over field": lambda p: panel(p).to_csv(),
    "field over ticker": lambda p: panel(p).swaplevel(axis=1).to_csv(),
    "asset.field": lambda p: flat(p, "{}.{}"),
    "field_asset": lambda p: flat(p, "{1}_{0}"),
    "long": lambda p: long(p).to_csv(index=False),
    "long by asset": lambda p: p.melt(ignore_index=False, var_name="Papier", value_name="Stand").to_csv(),
    "long without a header": lambda p: p.stack().to_csv(header=False),
}


@pytest.mark.parametrize("layout", LAYOUTS)
def test_layouts(layout, prices, returns, read, same):
    same(read(LAYOUTS[layout](prices)).returns, returns)


def test_everything_left_out_is_named(prices, read, said):
    notes = said(read("My title\n\n" + prices.assign(Comment="ok").to_csv() + "Average,1,2,3\n"))
    assert all(word in notes for word in ("My title", "Comment", "A64 'Average'"))


def test_second_table_can_be_chosen_by_the_range_in_the_note(prices, read, said, same):
    text = LAYOUTS["second table"](prices)
    assert "A63:D124" in said(read(text))
    same(read(text, cell_range="A63:D124").returns, (prices + 7).pct_change().iloc[1:])


def test_series_side_by_side_keep_their_own_dates(prices, read, same):
    prices.iloc[:10, 1] = np.nan
    parts = [prices[asset].dropna().rename("PX_LAST").reset_index() for asset in prices]
    text = "Nestlé,,NA,,0700,\n" + pd.concat(parts, axis=1).to_csv(index=False)
    same(read(text).returns, prices.pct_change().iloc[1:])


def test_one_file_an_asset_is_named_after_the_file(prices, returns, upload, same):
    files = [upload(bars(prices[asset]).to_csv(), f"{asset}.csv") for asset in prices]
    same(load(files).returns, returns)
    same(load(*files, price_field="open").returns, (prices + 1).pct_change().iloc[1:])


def test_two_periods_of_the_same_assets_are_joined(prices, returns, upload, same):
    same(
        load(upload(prices[30:].to_csv(), "new.csv"), upload(prices[:35].to_csv(), "old.csv")).returns,
        returns,
    )


@pytest.mark.parametrize(
    "names", [["LOW", "OPEN"], ["LOW", "OPEN", "AAPL"], ["Value", "Growth"], ["Small Value", "Large Value"]]
)
def test_names_that_spell_a_field_stay_assets(names, prices, read):
    assert list(read(prices.iloc[:, : len(names)].set_axis(names, axis=1).to_csv()).matrix) == names


def test_numbered_fields(prices, returns, read):
    names = ["1. open", "2. high", "3. low", "4. close", "5. adjusted close", "6. volume"]
    np.testing.assert_allclose(
        read(bars(prices["NA"]).set_axis(names, axis=1).to_csv()).returns, returns[["NA"]]
    )


def test_numeric_tickers_in_a_long_table(prices, read):
    text = (
        prices.set_axis(["7203", "0005", "0700"], axis=1).melt(ignore_index=False, var_name="Code").to_csv()
    )
    assert list(read(text).matrix) == ["7203", "0005", "0700"]


@pytest.mark.parametrize(
    ("header", "close"), [(["Avaus", "Ylin", "Alin", "Päätös"], "Päätös"), (False, "Column E")]
)
def test_bars_without_a_clear_close_get_a_question(header, close, prices, returns, read):
    ends = pd.concat([prices["NA"].shift(fill_value=50), prices["NA"]], axis=1)
    frame = pd.concat([ends.iloc[:, 0], ends.max(axis=1) + 0.1, ends.min(axis=1) - 0.1, prices["NA"]], axis=1)
    with pytest.raises(InputError, match="clearly the price") as error:
        read(frame.to_csv(header=header))
    assert (error.value.option, error.value.choices[-1]) == ("price_field", close)
    np.testing.assert_allclose(read(frame.to_csv(header=header), price_field=close).returns, returns[["NA"]])


def test_volume_is_never_the_price(prices, read):
    with pytest.raises(InputError, match="clearly the price"):
        read(bars(prices["NA"])[["Volume"]].to_csv())


def test_undated_rows_need_a_kind(returns, read):
    text = returns.set_axis(["A", "B", "C"], axis=1).to_csv(index=False)
    with pytest.raises(InputError, match="no column of dates") as error:
        read(text)
    assert error.value.option == "kind"
    np.testing.assert_array_equal(read(text, kind="returns").returns, returns)


def test_pasted_block(prices, returns, same):
    same(load(io.StringIO(prices.to_csv(sep="\t"))).returns, returns)


def workbook(**sheets):
    file = io.BytesIO()
    with pd.ExcelWriter(file, engine="xlsxwriter") as writer:
        for name, frame in sheets.items():
            frame.to_excel(writer, sheet_name=name, startrow=2, startcol=1)
    return file.getvalue()


def test_workbook_with_one_sheet_of_data(prices, returns, read, same):
    same(read(workbook(About=pd.DataFrame({"Note": ["Prices"]}), Data=prices)).returns, returns)


def test_workbook_with_merged_headers(prices, returns, read, same):
    same(read(workbook(Data=panel(prices))).returns, returns)


def test_numbers_stored_as_text_beside_true_numbers(prices, returns, read, same):
    prices["NA"] = prices["NA"].map(lambda value: f"{value:.2f}".replace(".", ","))
    same(read(workbook(Data=prices)).returns, returns)


def test_workbook_with_several_sheets_gets_a_question(prices, read, same):
    content = workbook(Old=prices + 5, New=prices)
    with pytest.raises(InputError, match="several sheets") as error:
        read(content)
    assert (error.value.option, error.value.choices) == ("sheet", ("Old", "New"))
    same(read(content, sheet="new", cell_range="B3:D33").returns, prices.iloc[:30, :2].pct_change().iloc[1:])


def test_covariance_sheet_is_the_default(returns, read, same):
    content = workbook(Correlation=returns.corr(), Covariance=returns.cov())
    same(read(content).matrix, returns.cov())
    same(read(content, kind="correlation").matrix, returns.corr())


@pytest.mark.parametrize(
    "shape", [lambda p: p, lambda p: p.reset_index(), lambda p: p.astype(str), panel, long]
)
def test_frames_are_read_like_files(shape, prices, returns, same):
    same(as_dataset(shape(prices)).returns, returns)


def test_missing_file_is_named(tmp_path):
    with pytest.raises(InputError, match=r"no file .*absent\.csv"):
        load(tmp_path / "absent.csv")


@pytest.mark.parametrize("limit", ["bytes", "rows", "cells", "assets"])
def test_limits(limit, prices, read, monkeypatch):
    monkeypatch.setitem(LIMITS, limit, 2)
    with pytest.raises(InputError, match=f"too large: .* {limit}, where the limit is 2"):
        read(prices.to_csv())


def test_workbook_is_refused_before_it_is_unpacked(prices, read, monkeypatch):
    monkeypatch.setitem(LIMITS, "unpacked bytes", 1000)
    with pytest.raises(InputError, match="unpacked bytes"):
        read(workbook(Data=prices))


def test_stray_far_cell_is_refused(read):
    file = io.BytesIO()
    with pd.ExcelWriter(file, engine="xlsxwriter") as writer:
        sheet = writer.book.add_worksheet()
        sheet.write("A1", 1)
        sheet.write("ZZ200000", 1)
    with pytest.raises(InputError, match="A1:ZZ200000"):
        read(file.getvalue())
