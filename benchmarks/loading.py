"""Time and peak memory of `load`, beside pandas.read_csv followed by pct_change and cov.

Each measurement runs in a fresh process, and leaves out the imports. Memory is measured on Linux
and macOS only.

    python benchmarks/loading.py [--large] [--data FOLDER]
"""

import argparse
import multiprocessing
import resource
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np
import pandas as pd

from cpce_core.data import load

ASSETS, DAYS = 500, 5000


def prices(days: int) -> pd.DataFrame:
    rng = np.random.default_rng(0)
    steps = rng.normal(0, 0.004, (days, 1)) + rng.normal(0, 0.005, (days, ASSETS))
    dates = pd.bdate_range(end="2024-12-31", periods=days, name="Date")
    return pd.DataFrame(1000 * np.exp(steps.cumsum(axis=0)), dates, [f"S{i}" for i in range(ASSETS)]).round(4)


def write(case: str, path: Path) -> None:
    frame, rng = prices(10 * DAYS if case == "ten times the rows" else DAYS), np.random.default_rng(1)
    if "late" in case:
        frame = frame.mask(np.arange(DAYS)[:, None] < rng.integers(-DAYS, 0.9 * DAYS, ASSETS))
    if "gaps" in case:
        frame = frame.mask(rng.random(frame.shape) < 0.01)
    if case == "long":
        frame = frame.rename_axis(columns="Symbol").stack().rename("Close")
    frame.to_csv(path, **({"sep": ";", "decimal": ","} if case == "decimal commas" else {}))


def with_pandas(path: Path) -> None:
    european = {"sep": ";", "decimal": ","} if path.stem == "decimal commas" else {}
    frame = pd.read_csv(path, index_col=0, parse_dates=True, **european)
    if path.stem == "long":
        frame = frame.pivot(columns="Symbol", values="Close")
    frame.pct_change().iloc[1:].cov()


def measure(reader: Callable[[Path], object], path: Path) -> tuple[float, float]:
    """Seconds, and the megabytes by which the process's peak grew."""
    unit = 1e6 if sys.platform == "darwin" else 1e3
    before, start = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss, time.perf_counter()
    reader(path)
    return time.perf_counter() - start, (resource.getrusage(resource.RUSAGE_SELF).ru_maxrss - before) / unit


def isolated(function: Callable[..., object], *arguments: object) -> object:
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(function, *arguments).result()


def files(folder: Path, large: bool, data: Path | None) -> Iterator[Path]:
    cases = ["complete", "decimal commas", "long", "1% gaps", "half listed late", "half listed late, 1% gaps"]
    for case in cases + ["ten times the rows"] * large:
        isolated(write, case, path := folder / f"{case}.csv")
        yield path
    if data:
        yield from sorted((data / "prices").glob("*.csv"))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--large", action="store_true", help="add 50,000 days, which needs about 2 GB")
    parser.add_argument("--data", type=Path, help="also time the CSV files in this folder's prices/")
    arguments = parser.parse_args()
    print(
        f"{f'{ASSETS} assets, {DAYS} days':28}{'file MB':>9}{'load s':>9}{'MB':>7}{'pandas s':>10}{'MB':>7}"
    )
    with tempfile.TemporaryDirectory() as folder:
        for path in files(Path(folder), arguments.large, arguments.data):
            ours, peer = (isolated(measure, reader, path) for reader in (load, with_pandas))
            size = path.stat().st_size / 1e6
            print(
                f"{path.stem:28}{size:9.0f}{ours[0]:9.2f}{ours[1]:7.0f}{peer[0]:10.2f}{peer[1]:7.0f}",
                flush=True,
            )


if __name__ == "__main__":
    main()
