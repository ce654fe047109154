"""Volatility and correlation errors on unequal histories, and the coverage of their intervals.

In each complete panel a quarter of the assets keep only 8-25% of the history. Half of those are listed
late and half delisted, so that some pairs have no overlap. The truth is the uncut data's estimate.

    python benchmarks/histories.py --data FOLDER
"""

import time
from pathlib import Path

import numpy as np
import pandas as pd
from market import arguments, show
from sklearn.linear_model import RidgeCV

import cpce_core as cpce
from cpce_core.arrays import mean_abs_error, to_correlation
from cpce_core.data import as_dataset

# File, the latest returns to use, and the most assets.
TUNED_ON = {
    "ETFs": ("panels/etf_multi_asset_21.csv", 4000, 60),
    "asset classes": ("panels/multiasset_indices_19.csv", 280, 60),
    "UK stocks": ("prices/skfolio_ftse100_64.csv", 2500, 40),
    "Nordic funds": ("panels/nordic_funds_morningstar.csv", 130, 60),
    "coins": ("panels/crypto_cmc.csv", 1300, 60),
    "old US stocks": ("prices/pypfopt_stock_prices_20.csv", 3000, 60),
}
SET_ASIDE = {
    "S&P 500 stocks": ("prices/pob_sp500_471.csv", 1400, 60),
    "countries": ("panels/aqr_country_markets_24.csv", 330, 60),
    "industries": ("downloads/french_49_industries.csv", 440, 60),
    "commodities": ("panels/worldbank_commodities.csv", 400, 60),
    "Japanese yields": ("panels/jgb_yields_15.csv", 4000, 60),
    "Chinese stocks": ("panels/china_sse_stocks_50.csv", 1500, 60),
    "exchange rates": ("downloads/ecb_eurofxref_hist.csv", 730, 60),
}
AS_GIVEN = {"kind": "returns", "units": "fraction", "stale": "keep"}


def complete_panel(folder: Path, file: str, dates: int, assets: int) -> pd.DataFrame:
    changes = "difference" if "yields" in file else "simple"
    returns = cpce.load(folder / file, return_type=changes, stale="keep", estimate="pairwise").returns.tail(
        dates
    )
    returns = returns.loc[:, (returns.notna().mean() > 0.98) & (returns.std() > 0)].dropna()
    return returns.sample(min(assets, returns.shape[1]), axis=1, random_state=0).reset_index(drop=True)


def cut_histories(returns: pd.DataFrame, seed: int) -> pd.DataFrame:
    rng, cut = np.random.default_rng(seed), returns.copy()
    for rank, column in enumerate(rng.permutation(returns.shape[1])[: returns.shape[1] // 4]):
        kept = max(20, int(rng.uniform(0.08, 0.25) * len(returns)))
        cut.iloc[slice(kept, None) if rank % 2 else slice(None, -kept), column] = np.nan
    return cut


def ridge_volatility(young: pd.Series, long: pd.DataFrame) -> float:
    """Stambaugh's regression with a cross-validated ridge, and a residual that follows the explained part."""
    own, scores = young.notna(), (long / long.std()).to_numpy()
    fitted = RidgeCV(np.logspace(-2, 4, 13)).fit(scores[own], young[own]).predict(scores)
    residual = (young[own] - fitted[own]).var()
    return float(np.sqrt(fitted.var() + residual * fitted.std() / fitted[own].std()))


def one_cut(whole: pd.DataFrame, seed: int) -> dict[str, float]:
    cut, truth = cut_histories(whole, seed), whole.corr()
    young = cut.columns[cut.isna().any()]
    data, own = as_dataset(cut, **AS_GIVEN), as_dataset(cut, volatility="own", **AS_GIVEN)
    volatilities = {
        "joint": pd.Series(np.sqrt(np.diag(data.matrix)), data.matrix.index),
        "own": cut.std(),
        "ridge": cut[young].apply(ridge_volatility, long=cut.drop(columns=young)),
    }
    row = {
        f"volatility {name}": np.log(found / whole.std())[young].abs().mean()
        for name, found in volatilities.items()
    }
    short = (data.matrix.notna() & (data.overlap < len(cut))).to_numpy()
    for name, matrix in (("joint", data.matrix), ("own", own.matrix), ("pairwise", cut.corr())):
        row[f"correlation {name}"] = mean_abs_error(
            to_correlation(matrix.to_numpy()), truth.to_numpy(), short
        )
    result = cpce.complete(data)
    for name, pairs in (("short", result.short_overlaps), ("none", result.filled)):
        actual = truth.to_numpy()[
            truth.index.get_indexer(pairs["row"]), truth.index.get_indexer(pairs["column"])
        ]
        row[f"cover {name}"] = ((pairs["low"] <= actual) & (actual <= pairs["high"])).mean()
    return row


def main() -> None:
    parser = arguments(__doc__)
    parser.add_argument("--seeds", type=int, default=10)
    chosen = parser.parse_args()
    for title, panels in (("Tuned on", TUNED_ON), ("Set aside", SET_ASIDE)):
        rows = {}
        for name, source in panels.items():
            whole = complete_panel(chosen.data, *source)
            rows[name] = pd.DataFrame(
                [one_cut(whole, seed) for seed in range(100, 100 + chosen.seeds)]
            ).mean()
        table = pd.DataFrame(rows).T
        table.loc["mean"] = table.mean()
        for quantity in ("volatility", "correlation"):
            table[f"{quantity} ratio"] = table[f"{quantity} joint"] / table[f"{quantity} own"]
        show(title, table.sort_index(axis=1, ascending=False))
    began, used = time.perf_counter(), time.process_time()
    result = cpce.complete(cpce.load(chosen.data / "panels/nordic_funds_morningstar.csv"))
    print(
        f"\nAll Nordic funds ({len(result.covariance)} kept), loaded and completed: "
        f"{time.perf_counter() - began:.1f} s, or {time.process_time() - used:.1f} s of CPU"
    )


if __name__ == "__main__":
    main()
