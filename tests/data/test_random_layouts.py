"""Seeded random matrices, written in random layouts, read back as they were."""

import io

import numpy as np
import pandas as pd
import pytest

from tests.data.published import (
    before,
    without,
)


@pytest.mark.parametrize("seed", range(120))
def test_random_matrices_in_random_layouts(seed, read):
    rng = np.random.default_rng(seed)

    def maybe():
        return rng.random() < 0.4

    size = int(rng.integers(3, 13))
    words = ["High Yield", "Low Vol Equity", "Total Market", "Risk Parity", "Nestlé", "NA", "Russell 2000"]
    words += ["Cash", "Real Estate", "A+ Bonds", "Long Bonds", "EM Debt (local)", "Mean Reversion", "Gold"]
    names = rng.choice(words, size, replace=False).tolist()
    truth = pd.DataFrame(
        np.corrcoef(rng.normal(size=(size, 30)) + rng.normal(size=30)).round(3), names, names
    )
    if size > 3 and maybe():
        truth = without(truth, *[(k, k + 2) for k in range(size - 2) if maybe()])
    volatility = rng.uniform(4, 30, size).round(1)
    covariance = (truth * np.outer(volatility, volatility) / 1e4).round(10)
    kind = rng.choice(["correlation", "covariance", "volatilities"])
    table = covariance if kind == "covariance" else truth
    table = table.where(
        [np.ones((size, size), bool), np.tri(size, dtype=bool), np.tri(size, dtype=bool).T][seed % 3]
    )
    style = rng.choice(["delimited", "delimited", "workbook", "printed", "pairs"])
    if style == "pairs":
        kind = kind.replace("volatilities", "correlation")
        listed = table.stack().dropna().sample(frac=1, random_state=seed)
        content = listed.rename_axis(["a", "b"]).rename("x").to_csv(header=maybe())
    else:
        if kind != "covariance" and maybe():
            table.columns = [range(1, size + 1), [f"C{k}" for k in range(size)]][seed % 2]
        elif maybe():
            table.columns = [name.upper() for name in names]
        statistics = {"Expected return": rng.uniform(1, 9, size).round(1)} if maybe() else {}
        if kind == "volatilities":
            statistics[rng.choice(["Volatility", "Std Dev (%)", "Risk", "SD"])] = volatility
        table = before(table, **statistics) if maybe() else table.assign(**statistics)
        if style != "printed" and maybe():
            table.index = pd.MultiIndex.from_arrays([[f"Group {k // 3}" for k in range(size)], names])
        if style == "workbook":
            table.to_excel(file := io.BytesIO(), startrow=seed % 4, startcol=seed % 5, engine="xlsxwriter")
            content = file.getvalue()
        elif style == "printed":
            content = table.to_string(
                na_rep="", float_format=f"{{:.{10 if kind == 'covariance' else 3}f}}".format
            )
        else:
            mark, decimal = [(",", "."), (";", ","), ("\t", ".")][rng.integers(3)]
            content = table.to_csv(sep=mark, decimal=decimal)
        if style != "workbook":
            content = (
                "Assumptions for 2026\n\n" * maybe() + content + "\n\nSource: our own estimates" * maybe()
            )
    matrix = read(content).matrix
    assert sorted(matrix) == sorted(names)
    np.testing.assert_allclose(
        matrix.loc[names, names], truth if kind == "correlation" else covariance, atol=1e-9
    )
