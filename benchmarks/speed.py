"""Time and peak memory of a default completion with a gap, beside maximum determinant in the same run.

Each fit runs warm in a process of its own. Beyond 471 assets the market is simulated.
"""

import multiprocessing
import resource
import time
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import market
import numpy as np
import pandas as pd
import real_matrices

import cpce_core as cpce


def simulated(assets: int) -> pd.DataFrame:
    """A sample covariance of a market factor and 20 sectors, over three times as many days as assets."""
    rng, days = np.random.default_rng(0), 3 * assets
    common = rng.standard_normal((days, 1)) * rng.uniform(0.5, 1.1, assets)
    sectors = rng.standard_normal((days, 20))[:, rng.integers(20, size=assets)] * rng.uniform(
        0.3, 0.7, assets
    )
    return pd.DataFrame(np.cov((common + sectors + rng.standard_normal((days, assets))).T))


def measure(folder: Path, assets: int, estimator: str, pattern: str) -> dict[str, float]:
    sample = cpce.load_sample()
    cpce.complete(sample, estimator, mask=cpce.random_mask(sample.matrix, 0.3))
    matrix = market.sp500(folder, assets).matrix if assets <= 471 else simulated(assets)
    mask, first = real_matrices.mask(matrix, pattern, 0), []
    began = time.perf_counter()
    result = cpce.complete(matrix, estimator, mask=mask, on_step=lambda _: first.append(time.perf_counter()))
    return {
        "seconds": time.perf_counter() - began,
        "first step": first[0] - began,
        "peak MB": resource.getrusage(resource.RUSAGE_SELF).ru_maxrss // 1024,
        "error": result.summary["masked_error"],
        "qubits": result.summary["qubits"],
        "converged": result.summary["converged"],
    }


def main() -> None:
    parser = market.arguments(__doc__)
    parser.add_argument("--assets", type=int, nargs="+", default=[20, 50, 100, 200, 471])
    parser.add_argument("--mask", default="30%", help="a share, or desks")
    parser.add_argument("--estimators", nargs="+", default=["E", "C", "max-determinant"])
    options = parser.parse_args()
    rows = {}
    for assets in options.assets:
        for estimator in options.estimators:
            with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as process:
                rows[assets, estimator] = process.submit(
                    measure, options.data, assets, estimator, options.mask
                ).result()
    market.show("Default completion", pd.DataFrame.from_dict(rows, orient="index"), 4)


if __name__ == "__main__":
    main()
