"""The possible range of one cell, by search, for the patterns that have no closed form."""

from collections.abc import Callable

import numpy as np

from cpce_core.arrays import Bools, Floats
from cpce_core.errors import InputError
from cpce_core.result import Result
from cpce_core.uncertainty.extremes import extremes


def possible_range(
    result: Result, first: str, second: str, on_progress: Callable[[float], object] | None = None
) -> tuple[float, float]:
    """The lowest and highest correlation of a pair, over every valid matrix that keeps the known cells.

    Parameters
    ----------
    result : Result
        Where a repair moved known cells, they are held at their new values.
    first, second : str
        The two assets.
    on_progress : callable, optional
        Receives the share of the work that is done, and returns True to stop. The range is then still true,
        but may be too wide.

    Returns
    -------
    tuple of float

    Examples
    --------
    >>> nan = float("nan")
    >>> matrix = pd.DataFrame([[1, 0.8, nan], [0.8, 1, 0.6], [nan, 0.6, 1]], list("ABC"), list("ABC"))
    >>> [abs(round(end, 2)) for end in cpce.possible_range(cpce.complete(matrix), "A", "C")]
    [0.0, 0.96]
    """
    labels = result.correlation.index
    for name in (first, second):
        if name not in labels:
            raise InputError(f"The result has no asset called {name}.")
    cell = labels.get_loc(first), labels.get_loc(second)
    return search_range(result.correlation.to_numpy(), result.known.to_numpy(), cell, on_progress)


def search_range(
    correlation: Floats,
    known: Bools,
    cell: tuple[int, int],
    on_progress: Callable[[float], object] | None = None,
) -> tuple[float, float]:
    if known[cell]:
        return float(correlation[cell]), float(correlation[cell])
    objective = np.zeros_like(correlation)
    objective[cell] = objective[cell[::-1]] = 0.5
    least, greatest = extremes(objective, correlation, known, on_progress=on_progress)
    return max(least.bound, -1.0), min(greatest.bound, 1.0)
