"""Time to write and to reopen a workbook, beside pandas writing only its matrices with XlsxWriter.

The data are 1,000 days of synthetic returns, with 30% of the pairs masked. The fit is not timed.

    python benchmarks/workbook.py [--assets 471] [--no-peer]
"""

import argparse
import io
import time
from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np
import pandas as pd

import cpce_core as cpce
from cpce_core.export import workbook_bytes
from cpce_core.reference import versus_ledoit_wolf

DAYS = 1000


def completed(assets: int) -> cpce.Result:
    rng = np.random.default_rng(0)
    common = rng.normal(0, 0.005, (DAYS, 3)) @ rng.normal(0.7, 0.6, (3, assets))
    dates, names = pd.bdate_range(end="2024-12-31", periods=DAYS), [f"S{i}" for i in range(assets)]
    returns = pd.DataFrame(common + rng.normal(0, 0.01, common.shape), dates, names)
    data = cpce.data.as_dataset(returns, kind="returns", units="fraction")
    return cpce.complete(data, mask=cpce.random_mask(data.matrix, 0.3), rank=3, ridge=0.1, max_iterations=50)


@contextmanager
def timed(what: str) -> Iterator[None]:
    wall, processor = time.perf_counter(), time.process_time()
    yield
    print(
        f"{what}: {time.perf_counter() - wall:.1f} s ({time.process_time() - processor:.1f} s of processor)"
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--assets", type=int, default=471)
    parser.add_argument("--no-peer", action="store_true")
    args = parser.parse_args()
    result = completed(args.assets)
    with timed("Write"):
        content = workbook_bytes(result)
    print(f"File: {len(content) / 1e6:.0f} MB")
    with timed("Reopen"):
        cpce.reopen(io.BytesIO(content))
    with timed("Write a brief copy"):
        content = workbook_bytes(result, brief=True)
    print(f"Brief file: {len(content) / 1e6:.0f} MB")
    if args.no_peer:
        return
    matrices = [result.covariance, result.correlation, result.precision, result.circuit_covariance]
    matrices += [versus_ledoit_wolf(result).covariance, result.input, result.cholesky]
    with timed("pandas, the matrices alone"), pd.ExcelWriter(io.BytesIO(), engine="xlsxwriter") as writer:
        for number, matrix in enumerate(matrices):
            if matrix is not None:
                matrix.to_excel(writer, sheet_name=str(number))


if __name__ == "__main__":
    main()
