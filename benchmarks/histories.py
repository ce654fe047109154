"""Correlation error on unequal histories: EM beside pairwise estimation and zero-filled Ledoit-Wolf.

A quarter of the stocks are listed late and a quarter delisted, each keeping a random 10-60% of the
window. The error is the mean absolute difference from the correlations of the uncut data, over the
pairs that the loader reports as known.

    python benchmarks/histories.py --data FOLDER
"""

import argparse
from pathlib import Path

import numpy as np
import pandas as pd
from sklearn.covariance import ledoit_wolf

from cpce_core.arrays import mean_abs_error, to_correlation
from cpce_core.data import as_dataset


def cut_histories(prices: pd.DataFrame, seed: int) -> pd.DataFrame:
    rng = np.random.default_rng(seed)
    cut, quarter = prices.copy(), prices.shape[1] // 4
    for rank, column in enumerate(rng.permutation(prices.shape[1])[: 2 * quarter]):
        kept = int(rng.uniform(0.1, 0.6) * len(prices))
        cut.iloc[slice(None, -kept) if rank < quarter else slice(kept, None), column] = np.nan
    return cut


def errors(prices: pd.DataFrame, seed: int) -> dict[str, float]:
    truth = prices.pct_change().corr().to_numpy()
    cut = cut_histories(prices, seed)
    returns = cut.pct_change().iloc[1:]
    ours = as_dataset(cut).matrix.to_numpy()
    estimates = {
        "EM": to_correlation(ours),
        "pairwise": returns.corr().to_numpy(),
        "zero-filled Ledoit-Wolf": to_correlation(ledoit_wolf(returns.fillna(0))[0]),
    }
    return {name: mean_abs_error(estimate, truth, ~np.isnan(ours)) for name, estimate in estimates.items()}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--data", type=Path, required=True, help="holds prices/skfolio_ftse100_64.csv")
    parser.add_argument("--seeds", type=int, default=5)
    arguments = parser.parse_args()
    prices = pd.read_csv(arguments.data / "prices" / "skfolio_ftse100_64.csv", index_col=0, parse_dates=True)
    rows = {}
    for days in (250, 750, 1250, 2500, len(prices)):
        runs = pd.DataFrame([errors(prices.iloc[-days:], seed) for seed in range(arguments.seeds)])
        ratio = runs["EM"] / runs["pairwise"]
        rows[f"last {days} days"] = {**runs.mean(), "EM / pairwise": ratio.mean(), "worst seed": ratio.max()}
    print(pd.DataFrame(rows).T.round(3).to_string())


if __name__ == "__main__":
    main()
