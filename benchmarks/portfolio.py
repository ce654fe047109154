"""Portfolio risk: the hard bounds beside Clarabel, the interval's coverage, and the worth of the drivers."""

import argparse
import time
from collections.abc import Iterator
from pathlib import Path

import cvxpy
import numpy as np
import pandas as pd
import real_matrices

import cpce_core as cpce
from cpce_core.data.patterns import PATTERNS

BOUND_MATRICES = ["20 stocks", "port1", "BNY Mellon", "J.P. Morgan", "60 stocks, one year"]
REVEALED = 5


def portfolios(assets: pd.Index, count: int, seed: int) -> Iterator[tuple[str, pd.Series]]:
    rng = np.random.default_rng(seed)
    for _ in range(count):
        yield "long-only", pd.Series(rng.dirichlet(np.ones(len(assets))), assets)
        yield "long-short", pd.Series(rng.normal(size=len(assets)), assets)


def fit(matrix: pd.DataFrame, pattern: str, seed: int = 0) -> cpce.Result:
    return cpce.complete(matrix, mask=real_matrices.mask(matrix, pattern, seed))


def volatility(matrix: pd.DataFrame, weights: pd.Series) -> float:
    return float(np.sqrt(max(weights @ matrix @ weights, 0.0)))


def by_clarabel(result: cpce.Result, weights: pd.Series) -> list[float]:
    known, values = np.triu(result.known), result.covariance.to_numpy()
    matrix, unit = cvxpy.Variable(values.shape, PSD=True), volatility(result.covariance, weights)
    scaled = weights.to_numpy() / unit
    aims = (aim(scaled @ matrix @ scaled) for aim in (cvxpy.Minimize, cvxpy.Maximize))
    found = (cvxpy.Problem(aim, [matrix[known] == values[known]]).solve("CLARABEL") for aim in aims)
    return [unit * max(value, 0.0) ** 0.5 for value in found]


def bounds(matrices: dict[str, pd.DataFrame]) -> None:
    """A difference is a share of Clarabel's bound, or of a tenth of the volatility where that is more."""
    for name, matrix in matrices.items():
        for pattern in [*PATTERNS, "30%"]:
            result = fit(matrix, pattern)
            for kind, weights in portfolios(matrix.index, 1, 0):
                began = time.perf_counter()
                risk = cpce.portfolio_risk(result, weights)
                line = f"{name}, {pattern}, {kind}: {time.perf_counter() - began:.2f} s"
                cases = (risk.minimum_matrix, risk.maximum_matrix)
                slack = max(
                    volatility(cases[0], weights) - risk.minimum, risk.maximum - volatility(cases[1], weights)
                )
                line += f", attained to {slack / risk.volatility:.3%}"
                line += f", eigenvalue {min(np.linalg.eigvalsh(case)[0] for case in cases):.0e}"
                if len(matrix) <= 60:
                    began, peer = time.perf_counter(), by_clarabel(result, weights)
                    apart = np.abs(np.subtract([risk.minimum, risk.maximum], peer))
                    apart = (apart / np.maximum(peer, risk.volatility / 10)).max()
                    line += f"; Clarabel {time.perf_counter() - began:.2f} s, {apart:.3%} apart"
                print(line, flush=True)


def coverage(matrices: dict[str, pd.DataFrame]) -> None:
    rows = []
    for number, (name, matrix) in enumerate(matrices.items()):
        for pattern in PATTERNS:
            result = fit(matrix, pattern)
            for kind, weights in [
                *portfolios(matrix.index, 3, number),
                ("optimised", "long-minimum-variance"),
            ]:
                risk = cpce.portfolio_risk(result, weights)
                covered = risk.low <= volatility(matrix, risk.weights) <= risk.high
                width = (risk.high - risk.low) / (risk.maximum - risk.minimum or np.nan)
                rows.append((name in real_matrices.SET_ASIDE, pattern, kind, covered, width))
    table = pd.DataFrame(rows, columns=["set aside", "pattern", "weights", "covered", "width"]).dropna()
    for keys, part in (
        (["set aside", "weights"], table),
        ("pattern", table[table["weights"] != "optimised"]),
    ):
        print(part.groupby(keys).agg({"covered": "mean", "width": "median"}).round(3))


def drivers(matrices: dict[str, pd.DataFrame]) -> None:
    """The volatility's error after five pairs are revealed and the matrix is completed again."""
    rows = []
    for number, (name, matrix) in enumerate(matrices.items()):
        for pattern in PATTERNS:
            result = fit(matrix, pattern)
            at_random = _revealed(result, result.filled.sample(REVEALED, random_state=number))
            for kind, weights in portfolios(matrix.index, 1, number):
                top = _revealed(result, cpce.portfolio_risk(result, weights).drivers.head(REVEALED))
                truth = volatility(matrix, weights)
                errors = (
                    abs(volatility(each.covariance, weights) / truth - 1) for each in (result, top, at_random)
                )
                rows.append((name in real_matrices.SET_ASIDE, kind, *errors))
    table = pd.DataFrame(rows, columns=["set aside", "weights", "before", "top", "random"])
    means = table.groupby(["set aside", "weights"]).mean()
    means.loc[("all", "all"), :] = table[["before", "top", "random"]].mean()
    print(means.assign(ratio=means.eval("(before - top) / (before - random)")).round(4))


def _revealed(result: cpce.Result, pairs: pd.DataFrame) -> cpce.Result:
    mask = result.mask.copy()
    for row, column in zip(pairs["row"], pairs["column"], strict=True):
        mask.loc[row, column] = mask.loc[column, row] = False
    return cpce.complete(result.data, mask=mask)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("part", choices=["bounds", "large", "coverage", "drivers"])
    parser.add_argument("--data", type=Path, required=True, help="The folder of public market data.")
    parser.add_argument("--only", nargs="+", metavar="MATRIX", help="Run on these matrices alone.")
    args = parser.parse_args()
    if args.part == "large":
        prices = pd.read_csv(args.data / "prices/pob_sp500_471.csv", index_col=0)
        bounds({"471 stocks": prices.pct_change().corr()})
        return
    matrices = real_matrices.correlations(args.data)
    names = args.only or (BOUND_MATRICES if args.part == "bounds" else matrices)
    {"bounds": bounds, "coverage": coverage, "drivers": drivers}[args.part](
        {name: matrices[name] for name in names}
    )


if __name__ == "__main__":
    main()
