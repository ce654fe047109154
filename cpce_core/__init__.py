"""Complete covariance matrices with quantum-circuit estimators."""

from cpce_core.completion import complete
from cpce_core.data import Dataset, block_mask, load, load_sample, load_tickers, random_mask
from cpce_core.errors import InputError
from cpce_core.planning import plan
from cpce_core.result import Result, Step

__all__ = [
    "Dataset",
    "InputError",
    "Result",
    "Step",
    "block_mask",
    "complete",
    "load",
    "load_sample",
    "load_tickers",
    "plan",
    "random_mask",
]
