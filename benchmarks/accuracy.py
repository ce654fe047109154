"""Error on hidden entries relative to maximum determinant's, and how well the stated uncertainty holds."""

import market
import numpy as np
import pandas as pd
import real_matrices
from joblib import Parallel, delayed

import cpce_core as cpce
from cpce_core.classical.soft_impute import soft_impute
from cpce_core.data.patterns import PATTERNS

RANDOM = ["30%", "60%", "block"]
STANDARD, RIVAL = "max-determinant", "soft-impute"
LEAST_ERROR = 1e-4
"""Where maximum determinant happens to be exact, a ratio to its error would mean nothing."""


def trial(name: str, matrix: pd.DataFrame, pattern: str, seed: int, estimators: str) -> list[dict]:
    mask, rows = real_matrices.mask(matrix, pattern, seed), []
    for estimator in (STANDARD, *estimators):
        result = cpce.complete(matrix, estimator, mask=mask, seed=seed)
        cells = result.filled
        errors = (cells["correlation"] - cells["truth"]).abs()
        rows.append(
            {
                "method": estimator,
                "error": errors.mean(),
                "expected": result.summary["expected_error"],
                "coverage": cells["truth"].between(cells["low"] - 1e-9, cells["high"] + 1e-9).mean(),
                "half-width": (cells["high"] - cells["low"]).mean() / 2,
                "90th percentile": errors.quantile(0.9),
                "warned": any(note.code == "methods_disagree" for note in result.warnings),
                "seconds": result.summary["seconds"],
            }
        )
    # The rival at its best: the hidden cells choose its penalty.
    fills = soft_impute(matrix.mask(mask).to_numpy())
    rows.append(
        {"method": RIVAL, "error": min(np.abs(fill - matrix.to_numpy())[mask].mean() for fill in fills)}
    )
    standard = max(rows[0]["error"], LEAST_ERROR)
    about = {"matrix": name, "pattern": pattern, "seed": seed}
    return [about | row | {"log ratio": np.log(max(row["error"], LEAST_ERROR) / standard)} for row in rows]


def ratios(runs: pd.DataFrame, by: str) -> pd.DataFrame:
    """Geometric means."""
    rivals = runs[runs["method"] != STANDARD]
    return np.exp(
        rivals.pivot_table("log ratio", by, "method", sort=False, margins=True, margins_name="all").iloc[
            :, :-1
        ]
    )


def uncertainty(runs: pd.DataFrame) -> pd.DataFrame:
    """Each trial counts once, whatever its size."""
    means = runs[runs["method"] != RIVAL].groupby(["method", "pattern"], sort=False).mean(numeric_only=True)
    table = {
        "coverage": means["coverage"],
        "half-width / 90th percentile": means["half-width"] / means["90th percentile"],
        "true / expected": means["error"] / means["expected"],
        "warned": means["warned"],
    }
    return pd.DataFrame(table).sort_index(level="method", sort_remaining=False)


def report(runs: pd.DataFrame) -> None:
    runs = runs.astype({"warned": float})
    aside, real = runs["matrix"].isin(real_matrices.SET_ASIDE), runs["pattern"].isin(list(PATTERNS))
    for title, rows in (("Tuned on", runs[~aside]), ("Set aside", runs[aside])):
        for kind, chosen in (("real", real), ("other", ~real)):
            if len(part := rows[chosen[rows.index]]):
                market.show(
                    f"{title}, {kind} patterns: error over maximum determinant's", ratios(part, "pattern")
                )
                if kind == "real":
                    market.show(f"{title}, real patterns: by matrix", ratios(part, "matrix"), 2)
        if len(rows):
            market.show(f"{title}: uncertainty", uncertainty(rows), 2)
    if len(seven := runs[runs["matrix"].isin(real_matrices.SEVEN) & runs["pattern"].isin(RANDOM)]):
        market.show("Random masks, the seven matrices", ratios(seven, "pattern"))


def main() -> None:
    parser = market.arguments(__doc__)
    parser.add_argument("--seeds", type=int, default=3)
    parser.add_argument("--estimators", default="EC")
    parser.add_argument("--masks", nargs="+", default=[*PATTERNS, *RANDOM], help="also: chain, band")
    parser.add_argument("--matrices", choices=["all", "tuned-on", "set-aside", "seven"], default="all")
    parser.add_argument("--jobs", type=int, default=-1)
    parser.add_argument("--csv", help="also write every trial to this file")
    options = parser.parse_args()
    trials = Parallel(n_jobs=options.jobs)(
        delayed(trial)(name, matrix, pattern, seed, options.estimators)
        for name, matrix in real_matrices.correlations(options.data).items()
        if options.matrices in ("all", "set-aside" if name in real_matrices.SET_ASIDE else "tuned-on")
        or (options.matrices == "seven" and name in real_matrices.SEVEN)
        for pattern in options.masks
        for seed in range(options.seeds)
    )
    runs = pd.DataFrame([row for rows in trials for row in rows])
    if options.csv:
        runs.to_csv(options.csv, index=False)
    report(runs)


if __name__ == "__main__":
    main()
