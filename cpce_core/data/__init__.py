"""Files, tickers and samples in; returns and the partial matrix out."""

from cpce_core.data.dataset import Dataset
from cpce_core.data.loading import as_dataset, load
from cpce_core.data.masks import block_mask, random_mask
from cpce_core.data.options import LoadOptions
from cpce_core.data.samples import SAMPLES, load_sample
from cpce_core.data.tickers import load_tickers, parse_tickers

__all__ = [
    "SAMPLES",
    "Dataset",
    "LoadOptions",
    "as_dataset",
    "block_mask",
    "load",
    "load_sample",
    "load_tickers",
    "parse_tickers",
    "random_mask",
]
