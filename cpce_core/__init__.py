"""Complete covariance matrices with quantum-circuit estimators."""

from typing import TYPE_CHECKING, Any

from cpce_core.completion import complete
from cpce_core.completion.collecting import collect, hardware_runs
from cpce_core.completion.planning import plan
from cpce_core.data import Dataset, block_mask, load, load_sample, load_tickers, random_mask
from cpce_core.data.stressing import stress
from cpce_core.errors import InputError
from cpce_core.evaluation import compare, walk_forward
from cpce_core.evaluation.portfolio import portfolio_risk
from cpce_core.export import reopen
from cpce_core.notes import Note
from cpce_core.records.portfolio import PortfolioRisk
from cpce_core.result import Result, Step
from cpce_core.uncertainty.cell_range import possible_range

if TYPE_CHECKING:
    from cpce_core.sklearn_estimator import CPCECovariance, CPCEWarning

__version__ = "0.2.0"

__all__ = [
    "CPCECovariance",
    "CPCEWarning",
    "Dataset",
    "InputError",
    "Note",
    "PortfolioRisk",
    "Result",
    "Step",
    "block_mask",
    "collect",
    "compare",
    "complete",
    "hardware_runs",
    "load",
    "load_sample",
    "load_tickers",
    "plan",
    "portfolio_risk",
    "possible_range",
    "random_mask",
    "reopen",
    "stress",
    "walk_forward",
]


def __getattr__(name: str) -> Any:
    # Their module needs skfolio, which takes seconds to import.
    if name in ("CPCECovariance", "CPCEWarning"):
        from cpce_core import sklearn_estimator

        return getattr(sklearn_estimator, name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
