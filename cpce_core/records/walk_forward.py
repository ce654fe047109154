"""What `walk_forward` returns."""

from dataclasses import dataclass

import pandas as pd

from cpce_core.notes import Note, as_notes


@dataclass(frozen=True, eq=False)
class WalkForward:
    """How each method's minimum-variance portfolio fared after its window. Volatilities are fractions.

    Attributes
    ----------
    table : DataFrame
        A row per method, best first: realised_volatility, predicted_volatility, risk_ratio (realised over
        predicted) and log_likelihood (per asset and date). NaN for a method that was singular in some window.
    periods : DataFrame
        A row per holding period and method: date (its first), method, assets, days, predicted, realised
        and log_likelihood.
    verdict : str
        A sentence that names the winner.
    notes : list of Note
        How the test was run, and what it left out.
    units : str
        "annualised" where the frequency is known, and otherwise "per period".
    stopped : bool
        Whether the test was stopped before its last window.

    Examples
    --------
    >>> data = cpce.data.load_sample(assets="AAPL, JPM, KO, XOM")
    >>> test = cpce.walk_forward(data, window=500, horizon=250)
    >>> test.units, test.stopped
    ('annualised', False)
    """

    table: pd.DataFrame
    periods: pd.DataFrame
    verdict: str
    notes: list[Note]
    units: str
    stopped: bool = False

    def __post_init__(self) -> None:
        object.__setattr__(self, "notes", as_notes(self.notes))
