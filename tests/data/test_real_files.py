"""Public files, each against pandas with that file's quirks spelt out."""

import numpy as np
import pandas as pd
import pytest

from cpce_core.arrays import mean_abs_error, to_correlation
from cpce_core.data import as_dataset, load
from cpce_core.errors import InputError


def dated(path, **options):
    return pd.read_csv(path, index_col=0, parse_dates=True, **options).sort_index()


def sheet(path, **options):
    frame = pd.read_excel(path, index_col=0, engine="calamine", **options)
    return frame[frame.index.notna()].sort_index()


PRICES = {
    "prices/pob_sp500_471.csv": dated,
    "prices/pypfopt_stock_prices_20.csv": dated,
    "prices/skfolio_ftse100_64.csv": dated,
    "downloads/bloomberg_PLTR_na.xlsx": lambda path: sheet(path)["PX_LAST"],
    "downloads/bloomberg_rates_two_headers.xlsx": lambda path: sheet(path, header=1).where(lambda p: p > 0),
    "downloads/ecb_eurofxref_hist.csv": lambda path: (
        dated(path).dropna(axis=1, how="all").drop(columns="BGN")
    ),
    "downloads/fred_VIXCLS.csv": lambda path: dated(path, na_values=".").dropna(),
    "downloads/investing_gold.csv": lambda path: dated(path, thousands=",")["Price"],
    "downloads/investing_omxs30_monthly.csv": lambda path: dated(path, thousands=",")["Price"],
    "downloads/long_vega_stocks.csv": lambda path: (
        pd.read_csv(path, parse_dates=["date"], date_format="%b %d %Y")
        .pivot(index="date", columns="symbol", values="price")
        .loc[:, ["MSFT", "AMZN", "IBM", "GOOG", "AAPL"]]
    ),
    "downloads/nasdaq_AAPL.csv": lambda path: dated(path)[" Close/Last"].str.strip(" $").astype(float),
    "downloads/stooq_wig20_pl.csv": lambda path: dated(path)["Zamkniecie"],
    "downloads/yahoo_FCHI.csv": lambda path: dated(path)["Adj Close"].dropna(),
    "downloads/yahoo_N225_null_rows.csv": lambda path: dated(path)["Adj Close"].dropna(),
    "downloads/yfinance_multi_price_ticker.csv": lambda path: dated(path, header=[0, 1])["Close"],
}


@pytest.mark.parametrize("file", PRICES)
def test_prices(file, real_data, same):
    path = real_data / file
    prices = PRICES[file](path)
    prices = prices.to_frame(path.stem) if isinstance(prices, pd.Series) else prices
    same(load(path).returns, prices.pct_change().iloc[1:])


def test_french_industries(real_data):
    path = real_data / "downloads" / "french_49_industries.csv"
    table = pd.read_csv(path, skiprows=11, index_col=0).rename(columns=str.strip).drop(columns="Hlth")
    data = load(path)
    np.testing.assert_allclose(data.returns, table.mask(table == -99.99) / 100)
    assert list(data.returns.index.strftime("%Y%m").astype(int)) == list(table.index)


def test_tokyo_and_paris_share_no_multi_day_return(real_data):
    paths = [real_data / "downloads" / name for name in ("yahoo_FCHI.csv", "yahoo_N225_null_rows.csv")]
    closes = pd.concat([dated(path)["Adj Close"] for path in paths], axis=1, sort=True).dropna(how="all")
    paired = load(paths).returns.dropna()
    assert len(paired) > 1000
    np.testing.assert_allclose(paired, closes.pct_change().dropna())


def test_file_whose_only_moves_are_pence_to_pounds(real_data):
    with pytest.raises(InputError, match=r"100× jump.*2022-05-09.*2022-05-20") as error:
        load(real_data / "downloads" / "yfinance_history_100x_error.csv")
    assert error.value.option == "jumps"


def test_toolpak_workbook(real_data, same, said):
    path, name = real_data / "downloads" / "toolpak_corr_20_in_workbook.xlsx", "Deliverable 2,3,4"
    with pytest.raises(InputError) as error:
        load(path)
    assert name in error.value.choices
    first = load(path, sheet=name)
    assert "A70:U90" in said(first)
    same(load(path, sheet=name, cell_range="A70:U90").matrix, first.returns.corr())


def test_every_matrix(real_data):
    paths = sorted((real_data / "matrices").glob("*/*.csv"))
    assert len(paths) > 25
    for path in paths:
        table = pd.read_csv(path, index_col=0)
        values = table.to_numpy(dtype=float)
        matrix = load(path).matrix
        np.testing.assert_allclose(
            matrix, np.where(np.isnan(values), values.T, values), rtol=1e-12, err_msg=path.name
        )
        assert list(matrix) == [label.strip() for label in table]


def test_late_listings_and_delistings_beat_pairwise(real_data):
    prices = dated(real_data / "prices" / "skfolio_ftse100_64.csv")
    rng, cut = np.random.default_rng(0), prices.copy()
    for rank, column in enumerate(rng.permutation(64)[:32]):
        kept = int(rng.uniform(0.1, 0.6) * len(prices))
        cut.iloc[slice(None, -kept) if rank < 16 else slice(kept, None), column] = np.nan
    ours, truth = as_dataset(cut).matrix.to_numpy(), prices.pct_change().corr().to_numpy()
    estimates = {"EM": to_correlation(ours), "pairwise": cut.pct_change().corr().to_numpy()}
    found = {name: mean_abs_error(estimate, truth, ~np.isnan(ours)) for name, estimate in estimates.items()}
    assert found["EM"] <= 0.7 * found["pairwise"]
