"""The public data sets that the benchmarks share."""

import argparse
from pathlib import Path

import numpy as np
import pandas as pd

import cpce_core as cpce


def arguments(description: str | None) -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("--data", type=Path, required=True, help="the folder of public market data")
    return parser


def show(title: str, table: pd.DataFrame, digits: int = 3) -> None:
    print(f"\n{title}\n{table.round(digits).to_string()}", flush=True)


def sp500(folder: Path, assets: int) -> cpce.Dataset:
    """The first stocks of the 471, in alphabetical order."""
    return cpce.load(path := folder / "prices/pob_sp500_471.csv", assets=_columns(path)[:assets])


def panels(folder: Path) -> dict[str, cpce.Dataset]:
    return {
        "20 stocks": cpce.load_sample(),
        "64 stocks": cpce.load(folder / "prices/skfolio_ftse100_64.csv"),
        "150 stocks": sp500(folder, 150),
    }


def matrices(folder: Path) -> dict[str, pd.DataFrame]:
    """The seven on which the accuracy is stated."""
    found = {name: data.matrix for name, data in panels(folder).items()}
    rates = cpce.load(folder / "downloads/ecb_eurofxref_hist.csv")
    assert rates.returns is not None
    whole = rates.returns.columns[rates.returns.notna().all()]
    found["ECB rates"] = rates.matrix.loc[whole, whole]
    for name in ("port1", "port2"):
        found[name] = cpce.load(folder / f"matrices/valid/{name}_corr.csv").matrix
    found["J.P. Morgan"] = _repaired(folder / "matrices/invalid/jpm_ltcma_corr.csv")
    return found


def other_matrices(folder: Path) -> dict[str, pd.DataFrame]:
    """Of other kinds. The model's fixed constants were set without the last three."""
    files = {
        "49 industries": "downloads/french_49_industries.csv",
        "Solvency II non-life": "matrices/valid/corr_nl_pr.csv",
        "20 funds and stocks": "matrices/valid/toolpak_lower_triangle_20_extracted.csv",
        "20 staggered stocks": "prices/pypfopt_stock_prices_20.csv",
    }
    found = {name: cpce.load(folder / file).matrix for name, file in files.items()}
    found["Solvency II windstorm"] = _repaired(folder / "matrices/invalid/windstorm.csv")
    last = cpce.load(
        path := folder / "prices/pob_sp500_471.csv", assets=_columns(path)[-60:], start="2019-09"
    )
    return found | {"60 stocks, one year": last.matrix}


def mask(matrix: pd.DataFrame, pattern: str, seed: int) -> pd.DataFrame:
    order = np.random.default_rng(seed).permutation(matrix.index)
    if pattern == "block":
        third = len(order) // 3
        return cpce.block_mask(matrix, order[:third], order[third : 2 * third])
    if pattern in ("chain", "band"):
        place = pd.Index(order).get_indexer(matrix.index)
        far = np.abs(np.subtract.outer(place, place)) > (1 if pattern == "chain" else 3)
        return pd.DataFrame(far, matrix.index, matrix.columns) & matrix.notna()
    return cpce.random_mask(matrix, float(pattern.rstrip("%")) / 100, seed)


def _columns(path: Path) -> list[str]:
    return list(pd.read_csv(path, index_col=0, nrows=0).columns)


def _repaired(path: Path) -> pd.DataFrame:
    return cpce.complete(cpce.load(path), "max-determinant").correlation
