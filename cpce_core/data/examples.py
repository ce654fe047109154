"""Files for trying the real jobs, made from the sample stocks."""

from collections.abc import Callable

import numpy as np
import pandas as pd

from cpce_core.data.samples import load_sample

Frames = dict[str, pd.DataFrame]


def _new_assets(returns: pd.DataFrame) -> Frames:
    """The last two stocks are known only against their three closest peers."""
    correlation, new = returns.corr().round(2), returns.columns[-2:]
    partial = correlation.copy()
    for asset in new:
        others = correlation.index.difference([asset, *correlation[asset].drop(new).nlargest(3).index])
        partial.loc[asset, others] = partial.loc[others, asset] = np.nan
    return {"Two new assets.csv": partial}


def _two_desks(returns: pd.DataFrame) -> Frames:
    annual = 252 * returns.cov()
    return {"Desk A.csv": annual.iloc[:12, :12], "Desk B.csv": annual.iloc[9:, 9:]}


def _invalid(returns: pd.DataFrame) -> Frames:
    """As when a committee overrides one figure: the two banks are said to be nearly unrelated."""
    correlation = returns.corr().round(2)
    correlation.loc["BAC", "JPM"] = correlation.loc["JPM", "BAC"] = 0.1
    return {"Overridden matrix.csv": correlation}


def _unequal(returns: pd.DataFrame) -> Frames:
    """Three stocks list late, and two stop before those begin."""
    cut = returns.copy()
    cut.iloc[:-150, :3] = cut.iloc[-250:, -2:] = np.nan
    return {"Unequal histories.csv": cut}


EXAMPLES: dict[str, Callable[[pd.DataFrame], Frames]] = {
    "Example: add two assets": _new_assets,
    "Example: merge two desks": _two_desks,
    "Example: repair a matrix": _invalid,
    "Example: unequal histories": _unequal,
}


def example_files(title: str) -> tuple[tuple[str, bytes], ...]:
    """Each file's name and content."""
    returns = load_sample().returns
    assert returns is not None
    return tuple((name, frame.to_csv().encode()) for name, frame in EXAMPLES[title](returns).items())
