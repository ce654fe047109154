"""The public data sets that the benchmarks share."""

import argparse
from pathlib import Path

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


def _columns(path: Path) -> list[str]:
    return list(pd.read_csv(path, index_col=0, nrows=0).columns)
