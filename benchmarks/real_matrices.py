"""Thirty-two full correlation matrices, and the masks that turn them into completion problems.

Eleven were set aside before anything was tuned. No constant of the method may be chosen on those.
"""

from pathlib import Path

import numpy as np
import pandas as pd

import cpce_core as cpce
from cpce_core.data.patterns import PATTERNS, hidden_cells

SEVEN = ["20 stocks", "64 stocks", "150 stocks", "ECB rates", "port1", "port2", "J.P. Morgan"]
"""Those on which random masks are scored."""
SET_ASIDE = [
    "BlackRock",
    "Fortitudo",
    "Horizon",
    "Research Affiliates",
    "SIMM equity",
    "24 countries",
    "Shanghai stocks",
    "21 ETFs",
    "multi-asset indices",
    "commodities",
    "60 stocks, one year",
]
_FILES = {
    "port1": "valid/port1_corr",
    "port2": "valid/port2_corr",
    "J.P. Morgan": "invalid/jpm_ltcma_corr",
    "Solvency II non-life": "valid/corr_nl_pr",
    "Solvency II windstorm": "invalid/windstorm",
    "20 funds and stocks": "valid/toolpak_lower_triangle_20_extracted",
    "BlackRock": "published/blackrock_2019",
    "BNY Mellon": "published/bny_2019",
    "Fortitudo": "published/fortitudo_ssrn4034316",
    "FRTB credit": "published/frtb_csr_buckets",
    "Horizon": "published/horizon_2018",
    "J.P. Morgan 2026": "published/jpm_2026",
    "Research Affiliates": "published/research_affiliates_2019",
    "macro factors": "published/sepp_macro_factors",
    "SIMM equity": "published/simm26_equity",
    "SIMM rates": "published/simm26_ir",
}
_PANELS = {
    # The file, what it holds, the last periods used, and the most assets (drawn at random).
    "64 stocks": ("prices/skfolio_ftse100_64", "prices", None, None),
    "20 staggered stocks": ("prices/pypfopt_stock_prices_20", "prices", 800, None),
    "24 countries": ("panels/aqr_country_markets_24", "returns", 240, None),
    "Chilean funds": ("panels/chile_funds_nav", "prices", 72, 40),
    "Shanghai stocks": ("panels/china_sse_stocks_50", "prices", 500, None),
    "coins": ("panels/crypto_cmc", "prices", 500, None),
    "21 ETFs": ("panels/etf_multi_asset_21", "prices", 2500, None),
    "Japanese yields": ("panels/jgb_yields_15", "yields", 2500, None),
    "multi-asset indices": ("panels/multiasset_indices_19", "returns", 240, None),
    "Nordic funds": ("panels/nordic_funds_morningstar", "returns", 120, 60),
    "commodities": ("panels/worldbank_commodities", "prices", 240, None),
}


def correlations(folder: Path) -> dict[str, pd.DataFrame]:
    """As published, so some are singular or slightly invalid."""
    stocks = _read(folder / "prices/pob_sp500_471.csv").pct_change()
    rates = _read(folder / "downloads/ecb_eurofxref_hist.csv").sort_index().dropna(axis="columns")
    returns = {
        "20 stocks": cpce.load_sample().returns,
        "150 stocks": stocks.iloc[:, :150],
        "60 stocks, one year": stocks.iloc[-265:, -60:],
        "ECB rates": rates.pct_change(),
        "49 industries": cpce.load(folder / "downloads/french_49_industries.csv").returns,
    }
    returns |= {name: _panel(folder, *about) for name, about in _PANELS.items()}
    found = {name: _complete(frame).corr() for name, frame in returns.items()}
    for name, file in _FILES.items():
        matrix = cpce.load(folder / f"matrices/{file}.csv").matrix
        found[name] = matrix / np.sqrt(np.outer(np.diag(matrix), np.diag(matrix)))
    return found


def mask(correlation: pd.DataFrame, pattern: str, seed: int) -> pd.DataFrame:
    """One of the five real patterns; a random share, such as "30%"; or "block", "band" or "chain"."""
    rng, labels = np.random.default_rng(seed), correlation.index
    if pattern in PATTERNS:
        return pd.DataFrame(hidden_cells(correlation.to_numpy(), pattern, rng), labels, labels)
    order = rng.permutation(labels)
    if pattern == "block":
        third = len(order) // 3
        return cpce.block_mask(correlation, order[:third], order[third : 2 * third])
    if pattern in ("chain", "band"):
        place = pd.Index(order).get_indexer(labels)
        far = np.abs(np.subtract.outer(place, place)) > (1 if pattern == "chain" else 3)
        return pd.DataFrame(far, labels, labels)
    return cpce.random_mask(correlation, float(pattern.rstrip("%")) / 100, seed)


def _read(path: Path) -> pd.DataFrame:
    return pd.read_csv(path, index_col=0)


def _panel(folder: Path, file: str, holds: str, periods: int | None, most: int | None) -> pd.DataFrame:
    values = _read(folder / f"{file}.csv").dropna(how="all").ffill(limit=5)
    changes = {"prices": values.pct_change(), "yields": values.diff(), "returns": values}[holds]
    returns = _complete(changes.tail(periods or len(changes)))
    return returns.sample(most, axis="columns", random_state=0) if most else returns


def _complete(returns: pd.DataFrame) -> pd.DataFrame:
    """The assets that move and have nearly every return, on the dates that all of them have."""
    returns = returns.loc[:, (returns.notna().mean() > 0.98) & (returns.std() > 1e-9)]
    return returns.dropna()
