"""Error on hidden entries relative to maximum determinant's, and how often the 90% intervals hold."""

import market
import numpy as np
import pandas as pd
from joblib import Parallel, delayed

import cpce_core as cpce


def trial(name: str, matrix: pd.DataFrame, pattern: str, seed: int, estimators: str) -> list[dict]:
    mask = market.mask(matrix, pattern, seed)
    rows = []
    for estimator in ("max-determinant", *estimators):
        result = cpce.complete(matrix, estimator, mask=mask, seed=seed)
        cells = result.filled.dropna(subset=["truth", "low"])
        rows.append(
            {
                "data": name,
                "mask": pattern,
                "seed": seed,
                "estimator": estimator,
                "error": result.summary["masked_error"],
                "coverage": cells["truth"].between(cells["low"], cells["high"]).mean(),
                "seconds": result.summary["seconds"],
            }
        )
    return [row | {"ratio": row["error"] / rows[0]["error"]} for row in rows]


def main() -> None:
    parser = market.arguments(__doc__)
    parser.add_argument("--seeds", type=int, default=3)
    parser.add_argument("--estimators", default="EC")
    parser.add_argument("--masks", nargs="+", default=["30%", "60%", "block"], help="also: chain, band")
    parser.add_argument("--others", action="store_true", help="use the second group of matrices")
    options = parser.parse_args()
    matrices = (market.other_matrices if options.others else market.matrices)(options.data)
    trials = Parallel(n_jobs=-1)(
        delayed(trial)(name, matrix, pattern, seed, options.estimators)
        for name, matrix in matrices.items()
        for pattern in options.masks
        for seed in range(options.seeds)
    )
    runs = pd.DataFrame([row for rows in trials for row in rows])
    ours = runs[runs["estimator"] != "max-determinant"]

    def table(rows: pd.DataFrame, value: str, *columns: str) -> pd.DataFrame:
        return rows.pivot_table(value, "data", list(columns), sort=False).sort_index(axis=1)

    market.show("Error on hidden entries", table(runs, "error", "estimator"), 4)
    market.show("Relative to maximum determinant", table(ours, "ratio", "estimator", "mask"), 2)
    market.show("Coverage of the 90% intervals", table(ours, "coverage", "estimator", "mask"), 2)
    market.show("Seconds a fit", table(runs, "seconds", "estimator"), 1)
    overall = {
        "geometric mean": np.exp(np.log(runs["ratio"]).groupby(runs["estimator"]).mean()),
        "worst data set": table(runs, "ratio", "estimator").max(),
        "coverage": runs.groupby("estimator")["coverage"].mean(),
    }
    market.show("Overall", pd.DataFrame(overall))


if __name__ == "__main__":
    main()
