"""Sizes beyond which input is refused before it is processed."""

from cpce_core.errors import InputError

HUGE = 1e30
"""Numbers beyond this count as infinite: some systems write the largest float for an overflow."""

LIMITS = {
    "bytes": 1_000_000_000,
    "unpacked bytes": 1_000_000_000,
    "rows": 30_000_000,
    "cells": 100_000_000,
    "assets": 5_000,
    "tickers": 1_000,
}


def check_size(name: str, count: int, what: str) -> None:
    if count > LIMITS[what]:
        raise InputError(f"{name} is too large: {count:,} {what}, where the limit is {LIMITS[what]:,}.")
