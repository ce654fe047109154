"""Repair one year of 471 stocks' correlations, rounded to two decimals, beside skfolio and statsmodels."""

import time
import warnings
from collections.abc import Callable

import market
import numpy as np
import pandas as pd
from skfolio.utils.stats import cov_nearest
from statsmodels.stats.correlation_tools import corr_clipped, corr_nearest

import cpce_core as cpce

FLOOR = 1e-4
PEER_ITERATIONS = 200
"""Left to itself, statsmodels runs 100 iterations for each asset, which takes about half an hour."""


def measure(given: pd.DataFrame, repair: Callable[[], np.ndarray | pd.DataFrame]) -> dict[str, object]:
    began, began_cpu = time.perf_counter(), time.process_time()
    with warnings.catch_warnings(action="ignore"):
        matrix = np.asarray(repair())
    seconds, cpu = time.perf_counter() - began, time.process_time() - began_cpu
    change = np.nan_to_num(matrix - given.to_numpy())
    return {
        "seconds": seconds,
        "CPU seconds": cpu,
        "distance": np.linalg.norm(change),
        "pairs that print differently": int((np.abs(change) > 0.005).sum()) // 2,
        "smallest eigenvalue": f"{np.linalg.eigvalsh(matrix)[0]:.1e}",
    }


def main() -> None:
    returns = market.sp500(market.arguments(__doc__).parse_args().data, 471).returns
    assert returns is not None
    printed = returns.tail(252).corr().round(2)
    gaps, values = printed.mask(cpce.random_mask(printed, 0.3)), printed.to_numpy()
    cpce.complete(cpce.load_sample(), mask=0.3)
    repairs = {
        "default": lambda: cpce.complete(printed).correlation,
        "no circuit": lambda: cpce.complete(printed, "max-determinant").correlation,
        "no circuit, decimals=2": lambda: cpce.complete(printed, "max-determinant", decimals=2).correlation,
        "skfolio, clipping": lambda: cov_nearest(values),
        "skfolio, Higham": lambda: cov_nearest(values, higham=True, higham_max_iteration=PEER_ITERATIONS),
        "statsmodels, clipping": lambda: corr_clipped(values, FLOOR),
        "statsmodels, nearest": lambda: corr_nearest(values, FLOOR, PEER_ITERATIONS / len(values)),
    }
    rows = {name: measure(printed, repair) for name, repair in repairs.items()}
    rows["30% missing, default"] = measure(gaps, lambda: cpce.complete(gaps).correlation)
    market.show("Repair of 471 stocks", pd.DataFrame.from_dict(rows, orient="index"))


if __name__ == "__main__":
    main()
