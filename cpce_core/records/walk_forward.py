"""What `walk_forward` returns."""

from dataclasses import dataclass

import pandas as pd


@dataclass(frozen=True, eq=False)
class WalkForward:
    """Volatilities are fractions, annualised where the frequency is known (see `units`)."""

    table: pd.DataFrame
    """A row per method, best first: realised_volatility, predicted_volatility, risk_ratio (realised over
    predicted) and log_likelihood (per asset and date). NaN for a method that was singular in some window."""
    periods: pd.DataFrame
    """A row per holding period and method: date (its first), method, assets, days, predicted, realised
    and log_likelihood."""
    verdict: str
    notes: list[str]
    units: str
    stopped: bool = False
