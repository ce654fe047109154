"""What `portfolio_risk` returns."""

import math
from dataclasses import dataclass

import pandas as pd

from cpce_core import display
from cpce_core.notes import Note, as_notes, warnings_among

MATTERS = 0.05
"""The gap matters if the 90% interval reaches this far from the volatility, as a share of it."""
BEFORE_STRESS = "Before the stress"


@dataclass(frozen=True, eq=False, repr=False)
class PortfolioRisk:
    """A portfolio's volatility, and how far the gaps leave it in doubt, in the result's units.

    Attributes
    ----------
    volatility : float
        Under the completed matrix.
    low, high : float
        The 90% interval, from the filled pairs and the short overlaps. NaN if a filled pair that the
        portfolio holds has no interval.
    minimum, maximum : float
        No valid matrix that keeps the known cells and the bounds goes beyond these.
    contributions : Series
        By asset. They sum to the volatility, and a hedge's is negative.
    drivers : DataFrame
        The filled pairs, the most useful to know first: row, column, correlation, low, high, and
        narrowing (the share of the interval's width that knowing this pair alone would remove).
    weights : Series
        By asset, less the benchmark's.
    others : dict
        The volatility by maximum determinant, by Ledoit-Wolf and before a stress, where they apply.
    minimum_matrix, maximum_matrix : DataFrame
        The valid covariance matrices with the least and the greatest volatility that were found.
    attained : bool
        Whether those matrices reach `minimum` and `maximum`, to 0.1%. If not, the range may be too wide.
    units : str
        The result's units.
    in_percent : bool
        Whether the figures are fractions of the portfolio's value, best shown as percentages.
    notes : list of Note
    benchmark : Series or None
        The weights that were subtracted.

    Examples
    --------
    >>> risk = cpce.portfolio_risk(cpce.complete(cpce.load("partial_correlation.csv")), "equal")
    >>> risk.minimum <= risk.low < risk.volatility < risk.high <= risk.maximum
    True
    """

    volatility: float
    low: float
    high: float
    minimum: float
    maximum: float
    contributions: pd.Series
    drivers: pd.DataFrame
    weights: pd.Series
    others: dict[str, float]
    minimum_matrix: pd.DataFrame
    maximum_matrix: pd.DataFrame
    attained: bool
    units: str
    in_percent: bool
    notes: list[Note]
    benchmark: pd.Series | None = None

    def __post_init__(self) -> None:
        object.__setattr__(self, "notes", as_notes(self.notes))

    @property
    def warnings(self) -> list[Note]:
        """The notes that may change a decision."""
        return warnings_among(self.notes)

    @property
    def measure(self) -> str:
        """What the volatility is called for these weights."""
        if self.benchmark is not None:
            return "Tracking error"
        return "Combined risk" if self.units == "correlation" else "Volatility"

    @property
    def figures(self) -> dict[str, float]:
        """Every figure that there is, by its name."""
        named = {
            self.measure: self.volatility,
            "90% interval, low": self.low,
            "90% interval, high": self.high,
            "Hard minimum": self.minimum,
            "Hard maximum": self.maximum,
        }
        return {name: value for name, value in (named | self.others).items() if not math.isnan(value)}

    @property
    def verdict(self) -> str:
        """One sentence on whether the gap matters, after one on what any stress does."""
        if BEFORE_STRESS not in self.others:
            return self._gap_verdict()
        stress = self._stress_verdict(self.others[BEFORE_STRESS])
        return f"{stress} {self._gap_verdict()}" if self._in_doubt else stress

    @property
    def _in_doubt(self) -> bool:
        return self.low != self.high or self.minimum != self.maximum

    def _stress_verdict(self, calm: float) -> str:
        measure, before, after = self.measure.lower(), self.text(calm), self.text(self.volatility)
        if before == after:
            return f"The stress leaves the {measure} at {after}."
        verb = "raises" if self.volatility > calm else "lowers"
        share = f", by {abs(self.volatility / calm - 1):.1%} of itself" if calm else ""
        return f"The stress {verb} the {measure} from {before} to {after}{share}."

    def _gap_verdict(self) -> str:
        figure = f"the {self.measure.lower()} of {self.text(self.volatility)}"
        likely = f"{self.text(self.low)} to {self.text(self.high)}"
        possible = f"{self.text(self.minimum)} to {self.text(self.maximum)}"
        if not self._in_doubt:
            return f"No gap affects this portfolio: {figure} rests on known entries alone."
        close = MATTERS * self.volatility
        surely_close = max(self.maximum - self.volatility, self.volatility - self.minimum) <= close
        if math.isnan(self.low):
            answer = "The gap matters little" if surely_close else "The gap may matter"
            return f"{answer}: {figure} has no 90% interval, and the known entries allow {possible}."
        matters = max(self.high - self.volatility, self.volatility - self.low) > close
        answer = (
            "The gap matters" if matters else f"The gap {'' if surely_close else 'probably '}matters little"
        )
        if self.minimum == self.maximum:
            return f"{answer}: short histories give {figure} a 90% interval of {likely}."
        return f"{answer}: {figure} has a 90% interval of {likely}, and the known entries allow {possible}."

    def text(self, value: float) -> str:
        """A figure with as many decimals as give the volatility four digits."""
        scale = 100 if self.in_percent else 1
        size = scale * (self.volatility or self.maximum or 1.0)
        decimals = min(max(3 - math.floor(math.log10(size)), 0), 12)
        return f"{scale * value:,.{decimals}f}{'%' * self.in_percent}"

    def __repr__(self) -> str:
        facts = {name: self.text(value) for name, value in self.figures.items()} | {"units": self.units}
        return display.as_text(self.verdict, facts, self.warnings)
