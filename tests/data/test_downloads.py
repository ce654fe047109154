"""Histories as vendors write them, with columns that are not assets."""

import io
import pickle

import numpy as np
import pandas as pd
import pytest

from cpce_core.data import load
from cpce_core.errors import InputError


def codes(data):
    return [note.code for note in data.warnings]


@pytest.fixture
def monthly():
    rng = np.random.default_rng(1)
    values = rng.normal(0.005, 0.02, (48, 1)) + rng.normal(0, 0.02, (48, 3))
    return pd.DataFrame(
        values.round(4), pd.date_range("2019-01", periods=48, freq="ME"), ["Oak", "Ash", "Elm"]
    )


@pytest.mark.parametrize(
    "extra",
    [
        {"Time": "16:00:00"},
        {"Observation": range(1, 61)},
        {"PERMNO": 10107},
        {"ID": range(7000, 7120, 2)},
        {"Market Cap": np.linspace(5e9, 6e9, 60)},
        {"NA_mcap": np.linspace(5e9, 6e9, 60)},
        {"unix": pd.bdate_range("2021-01-04", periods=60).as_unit("s").astype("int64")},
        {"Month": [1] * 20 + [2] * 20 + [3] * 20},
    ],
    ids=lambda extra: next(iter(extra)),
)
def test_columns_that_are_not_assets(extra, prices, returns, read, same):
    data = read(prices.assign(**extra).to_csv())
    same(data.returns, returns)
    assert any(note.code == "columns_left_out" for note in data.notes)


@pytest.mark.parametrize(
    "names",
    [["High Volume Fund", "Market Cap Index", "Time"], ["Size Low", "Size High", "Size Value"]],
)
def test_no_asset_is_dropped_for_a_word_in_its_name(names, prices, read):
    assert list(read(prices.set_axis(names, axis=1).to_csv()).matrix) == names


def test_a_possible_asset_beside_a_field_is_warned_of(returns, read):
    text = returns.iloc[:, :2].set_axis(["Total Return", "High Yield"], axis=1).to_csv()
    assert codes(read(text)) == ["columns_left_out"]
    assert list(read(text, number_cells="B:C").matrix) == ["Total Return", "High Yield"]


def test_market_capitalisation_beside_a_price(prices, returns, upload, same):
    files = [
        upload(pd.DataFrame({"price": p, "market_cap": 1e6 * p, "total_volume": 9.5}).to_csv(), f"{name}.csv")
        for name, p in prices.items()
    ]
    same(load(files).returns, returns)


@pytest.mark.parametrize(
    ("day", "clock"), [("%Y%m%d", "%H%M%S"), ("%d%m%y", "%H%M"), ("%Y.%m.%d", "%I:%M %p")]
)
def test_date_and_time_in_two_columns(day, clock, prices, read):
    moments = pd.DatetimeIndex([d + pd.Timedelta(hours=h) for d in prices.index[5:17] for h in range(9, 14)])
    columns = {
        "<DATE>": moments.strftime(day),
        "<TIME>": moments.strftime(clock),
        "<CLOSE>": prices["NA"].array,
    }
    data = read(pd.DataFrame(columns).to_csv(index=False), date_order="day-first")
    assert data.returns.index[0] == moments[1]
    assert data.returns.iloc[0, 0] == pytest.approx(prices["NA"].pct_change().iloc[1])


@pytest.mark.parametrize("form", ["%d%m%y", "%y%m%d", "%m%d%y", "%d%m%Y"])
def test_dates_without_separators(form, prices, returns, read, same):
    same(read(prices.to_csv(date_format=form)).returns, returns)


@pytest.mark.parametrize("title", ["Date", ""])
def test_october_written_as_point_one(title, monthly, read):
    stamps = [float(f"{day.year - 148}.{day.month:02}") for day in monthly.index]
    data = read(monthly.set_axis(stamps).to_csv(index_label=title))
    assert list(data.returns.index.month) == list(monthly.index.month)
    np.testing.assert_allclose(data.returns, monthly)


def test_crsp(monthly, read, same):
    table = monthly.set_axis([101, 102, 103], axis=1).rename_axis("date").melt(ignore_index=False)
    table.columns = ["PERMNO", "RET"]
    price = 40 + np.arange(len(table)) % 48 / 4
    table = table.assign(PRC=price * np.resize([1, 1, -1], len(table)), SHROUT=900).astype({"RET": object})
    table.iloc[[0, 50], 1] = ["C", -99.0]
    monthly.iloc[0, 0] = monthly.iloc[2, 1] = np.nan
    same(read(table.to_csv()).returns, monthly.set_axis(["101", "102", "103"], axis=1))
    unsigned = read(table.drop(columns="RET").to_csv()).returns["101"]
    np.testing.assert_allclose(unsigned, pd.Series(price[:48]).pct_change()[1:])


def test_a_level_beside_returns_gets_a_question_whose_answers_work(monthly, read, same):
    text = monthly.assign(Level=(1 + monthly["Oak"]).cumprod()).to_csv()
    with pytest.raises(InputError, match="Level look like prices") as error:
        read(text)
    levels, returns = (read(text, kind=choice) for choice in error.value.choices)
    np.testing.assert_allclose(levels.returns, monthly[["Oak"]][1:])
    same(returns.returns, monthly)
    assert codes(levels) == codes(returns) == ["other_kind_left_out"]


@pytest.mark.parametrize("scales", [[1, 1, 100], [100, 1, 100]])
def test_percent_beside_fractions(scales, monthly, read, same):
    text = (monthly * scales).to_csv()
    with pytest.raises(InputError, match="like percentages but") as error:
        read(text)
    (choice,) = error.value.choices
    same(read(text, units=choice).returns, monthly)


def test_cash_and_coins_are_not_taken_for_two_units(monthly, read, same):
    spread = monthly * [0.02, 1, 10]
    same(read(spread.to_csv()).returns, spread)


def test_gross_returns(monthly, read, same):
    same(read((1 + monthly).to_csv(), kind="returns").returns, monthly)


@pytest.mark.parametrize("names", [["3 Mo", "2 Yr", "10 Yr"], ["DGS2", "DGS5", "DGS10"]])
def test_yields_read_as_prices_are_warned_of(names, prices, read, same):
    yields = (3 * prices / prices.iloc[0]).set_axis(names, axis=1)
    (warning,) = read(yields.to_csv()).warnings
    data = read(yields.to_csv(), **{warning.option: warning.choices[0]})
    same(data.returns, yields.diff()[1:])
    assert data.warnings == read(prices.set_axis(names, axis=1).to_csv()).warnings == []


def by_year(series):
    grid = series.groupby([series.index.year, series.index.month]).sum().unstack().rename_axis("Year")
    return grid.set_axis(series.index[:12].strftime("%b"), axis=1).assign(YTD=0.5)


@pytest.mark.parametrize("arrange", [lambda g: g, lambda g: g[::-1], lambda g: g.T])
def test_year_by_month_grid(arrange, monthly, upload, same):
    files = [upload(arrange(by_year(series)).to_csv(), f"{name}.csv") for name, series in monthly.items()]
    same(load(files).returns, monthly)


def test_year_by_month_grid_of_several_funds(monthly, read, same):
    grids = pd.concat({name: by_year(series) for name, series in monthly.items()}, names=["Fund"])
    same(read(grids.to_csv()).returns, monthly)


@pytest.mark.parametrize("title", ["%Y-%m-%d", "Return %Y-%m-01 to %Y-%m-%d USD"])
def test_funds_in_rows_beside_an_inception_date(title, monthly, read, same):
    about = pd.DataFrame(
        {"Launch date": ["2001-03-15", "2004-07-01", "2009-11-20"], "Fee": 0.7}, list(monthly)
    )
    same(
        read(about.join(monthly.T.rename(columns=lambda day: day.strftime(title))).to_csv()).returns, monthly
    )


@pytest.mark.parametrize(
    "names", [["日期", "贵州茅台", "招商银行", "中国平安"], ["", "黄金", "原油", "国债"]]
)
def test_gbk(names, prices, read):
    content = prices.to_csv(header=names[1:], index_label=names[0]).encode("gbk")
    assert list(read(content).matrix) == names[1:]


def test_a_printed_frame_keeps_its_headers_over_their_columns(prices, returns, read):
    close = prices["NA"]
    frame = pd.DataFrame({"open": close + 1, "close": close, "end": close.index + pd.Timedelta(hours=18)})
    np.testing.assert_allclose(read(frame.to_string()).returns, returns[["NA"]])


@pytest.mark.parametrize("bad_cells", ["stop", "gap"])
def test_lost_decimal_points_are_refused(bad_cells, prices, read):
    mangled = [f"{int(1e8 * p):,}".replace(",", ".") if k % 9 else "50.5" for k, p in enumerate(prices["NA"])]
    with pytest.raises(InputError, match="NA has lost its decimal point"):
        read(prices.assign(NA=mangled).to_csv(), bad_cells=bad_cells)


@pytest.mark.parametrize(
    "write",
    [
        lambda p, file: p.to_parquet(file),
        lambda p, file: p.melt(ignore_index=False, var_name="ticker").reset_index().to_parquet(file),
        lambda p, file: p.reset_index().to_feather(file),
    ],
)
def test_parquet_and_feather(write, prices, returns, read, same):
    write(prices, file := io.BytesIO())
    same(read(file.getvalue()).returns, returns)
    with pytest.raises(InputError, match="damaged"):
        read(file.getvalue()[:-20])


def test_npy_but_never_pickle(returns, read):
    np.save(file := io.BytesIO(), returns.cov().to_numpy())
    np.testing.assert_array_equal(read(file.getvalue()).matrix, returns.cov())
    np.save(file := io.BytesIO(), np.array([[1, "a"], [2, None]], dtype=object))
    with pytest.raises(InputError, match="not a table of numbers"):
        read(file.getvalue())
    with pytest.raises(InputError, match="is a pickle"):
        read(pickle.dumps(returns))
