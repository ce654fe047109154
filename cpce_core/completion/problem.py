"""The checked input of a fit: data, mask and locks as arrays in correlation units."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from numbers import Real
from typing import TypeAlias

import numpy as np
import pandas as pd
from scipy.sparse.csgraph import connected_components

from cpce_core.arrays import Bools, Floats, to_correlation
from cpce_core.classical.finishing import Demands
from cpce_core.classical.rounding import on_grid, printed_reach
from cpce_core.data import Dataset, as_dataset, random_mask
from cpce_core.data.cell_values import name_pairs, read_bounds, read_confidence
from cpce_core.data.report import listing
from cpce_core.errors import InputError
from cpce_core.estimators.model import Target
from cpce_core.estimators.regularization import Choice
from cpce_core.settings import Settings

CellChoice: TypeAlias = pd.DataFrame | np.ndarray | Iterable[tuple[str, str]] | None
"""A square table that is true (or 1) at the chosen cells, or pairs of asset names."""
MaskChoice: TypeAlias = CellChoice | float
"""The same, or a share of the known pairs to draw at random."""

LARGEST_C = 1e12
"""In correlation units. Useful scales are near 1, and far larger ones overflow the loss."""


@dataclass(frozen=True, eq=False)
class Problem:
    data: Dataset
    given: Floats
    """The masked matrix in the result's units."""
    correlation: Floats
    """The same as correlations."""
    target: Target
    truth: Floats
    """The correlations before masking. Only scoring reads them."""
    mask: Bools
    locked: Bools
    scale: float
    """Periods a year when annualising, else 1."""
    demands: Demands
    decimals: int | None

    @cached_property
    def consistent(self) -> Floats:
        """Known entries near the given ones that are easy to complete; `correlation` itself if it is so."""
        return (
            self.correlation if self.target.consistent is self.target.correlation else self.target.consistent
        )

    @cached_property
    def groups(self) -> np.ndarray:
        """A number for each asset, shared by those that a chain of known entries links."""
        return connected_components(self.target.known)[1]

    @property
    def labels(self) -> pd.Index:
        return self.data.matrix.index

    @property
    def units(self) -> Floats:
        return np.outer(self.target.volatility, self.target.volatility)

    def frame(self, square: np.ndarray) -> pd.DataFrame:
        return pd.DataFrame(square, self.labels, self.labels)

    def name_pairs(self, cells: Bools) -> str:
        return name_pairs(cells, self.labels)


def make_problem(
    data: Dataset | pd.DataFrame, settings: Settings, mask: MaskChoice, locked: CellChoice
) -> Problem:
    dataset = as_dataset(data)
    labels, scale = dataset.matrix.index, _scale(dataset, settings.annualize)
    if len(labels) < 2:
        raise InputError(
            f"{dataset.name} holds one asset ({listing(list(labels))}), and a covariance needs two or more. "
            "Load it together with other files or tickers."
        )
    matrix = dataset.matrix.to_numpy(dtype=float) * scale
    hidden = _read_mask(mask, dataset, settings.seed) & ~np.isnan(matrix)
    given = np.where(hidden, np.nan, matrix)
    correlation = to_correlation(given)
    # Rounding can carry a perfect correlation just past 1.
    correlation = np.where(np.abs(correlation) < 1 + 1e-12, np.clip(correlation, -1, 1), correlation)
    # Optimisers amplify the last digit, in which the same data differs when quoted in other units.
    target = Target(
        correlation.round(9),
        np.sqrt(np.diag(matrix)),
        settings.preset == "published",
        read_confidence(settings, labels),
    )
    locks = _read_cells(locked, labels, "locked") | (dataset.edited("stressed") & target.known)
    bounds = read_bounds(settings, labels)
    demands = Demands(
        floor=None if settings.min_eigenvalue == "auto" else float(settings.min_eigenvalue),
        confidence=target.confidence,
        bounds=bounds if bounds.constrained.any() else None,
        printed=_printed(dataset, correlation, target.known & ~locks),
    )
    truth = to_correlation(matrix)
    problem = Problem(
        dataset, given, correlation, target, truth, hidden, locks, scale, demands, settings.decimals
    )
    _check(problem, settings)
    return problem


def read_regularization(problem: Problem, settings: Settings) -> Choice:
    """A setting's name, or the user's own c with rows in the assets' order."""
    choice, labels = settings.regularization, problem.labels
    if isinstance(choice, str):
        return choice
    if isinstance(choice, Real):
        if choice <= 0:
            raise InputError(f"A number for c must be above 0, not {choice}.", option="regularization")
        choice = np.full((len(labels), len(labels)), choice)
    if isinstance(choice, pd.DataFrame):
        choice = _in_order(choice, labels, "regularization", square=settings.estimator == "E")
    try:
        c = np.array(choice, dtype=float)
    except (TypeError, ValueError):
        c = np.empty(0)
    if c.ndim != 2 or len(c) != len(labels) or not np.isfinite(c).all():
        raise InputError(
            "c must be a number, or a matrix of finite numbers with a row for each of the "
            f"{len(labels)} assets.",
            option="regularization",
        )
    # E's c scales a covariance, and C's scales a row of the Cholesky factor.
    volatility = problem.target.volatility
    smallest_unit = volatility.min() ** (2 if settings.estimator == "E" else 1)
    if (largest := np.abs(c).max(initial=0)) > LARGEST_C * smallest_unit:
        raise InputError(
            f"A c of {largest:.3g} is far too large for volatilities as low as {volatility.min():.3g}. "
            'Give c in the covariance\'s units, or use regularization="auto".',
            option="regularization",
            choices=["auto"],
        )
    return c


def _printed(data: Dataset, correlation: Floats, cells: Bools) -> Floats | None:
    """How far each correlation can move within the rounding of the correlations or covariances given."""
    if (reach := printed_reach(correlation, cells)) is not None:
        return reach
    covariance = data.matrix.to_numpy(dtype=float)
    reach = printed_reach(covariance, cells)
    return None if reach is None else reach / np.sqrt(np.outer(covariance.diagonal(), covariance.diagonal()))


def _scale(data: Dataset, annualize: bool) -> float:
    if not annualize:
        return 1.0
    if data.periods_per_year is None:
        raise InputError(
            f"{data.name} does not say what period it covers, so it cannot be annualised. "
            "Set periods_per_year when you load it, or leave it as it is.",
            option="periods_per_year",
        )
    return float(data.periods_per_year)


def _in_order(table: pd.DataFrame, labels: pd.Index, name: str, square: bool = True) -> pd.DataFrame:
    if isinstance(table.index, pd.RangeIndex) and len(table) == len(labels):
        return table
    table = table.rename(index=str, columns=str)
    square = square or set(table.columns) == set(labels)
    for axis in (table.index, table.columns)[: 1 + square]:
        if odd := [*labels.symmetric_difference(axis), *axis[axis.duplicated()]]:
            raise InputError(f"{name} must name each asset once, but differs at {listing(odd)}.", option=name)
    return table.loc[labels, labels] if square else table.loc[labels]


def _read_mask(mask: MaskChoice, data: Dataset, seed: int) -> Bools:
    if isinstance(mask, Real) and not isinstance(mask, bool):
        if not 0 <= (share := float(mask)) <= 1:
            raise InputError(f"As a share of the pairs, mask must be from 0 to 1, not {mask}.", option="mask")
        mask = random_mask(data.matrix, share, seed)
    return _read_cells(mask, data.matrix.index, "mask")


def _read_cells(cells: object, labels: pd.Index, name: str) -> Bools:
    n = len(labels)
    chosen = np.zeros((n, n), dtype=bool)
    if isinstance(cells, pd.DataFrame):
        cells = _in_order(cells, labels, name).fillna(0).to_numpy()
    if isinstance(cells, np.ndarray):
        if cells.shape != (n, n) or not np.isin(cells, (0, 1)).all():
            raise InputError(
                f"{name} must be {n} × {n}, and hold only true and false, or 1 and 0.", option=name
            )
        chosen = cells.astype(bool)
    elif isinstance(cells, Iterable) and not isinstance(cells, str | bytes):
        for pair in cells:
            assets = [str(asset) for asset in pair] if pd.api.types.is_list_like(pair) else []
            if len(assets) != 2 or not all(asset in labels for asset in assets):
                raise InputError(f"{name} holds {pair!r}, which is not a pair of the assets.", option=name)
            chosen[labels.get_loc(assets[0]), labels.get_loc(assets[1])] = True
    elif cells is not None:
        raise InputError(
            f"{name} must be a square table of true and false, or a list of pairs of assets, not {cells!r}.",
            option=name,
        )
    return (chosen | chosen.T) & ~np.eye(n, dtype=bool)


def _check(problem: Problem, settings: Settings) -> None:
    target = problem.target
    if (alone := ~target.known.any(axis=1)).any():
        raise InputError(
            f"Nothing links {listing(list(problem.labels[alone]))} to any other asset, "
            "so there is nothing to "
            "complete from. Give or unmask at least one correlation for each, or leave them out."
        )
    if (empty := problem.locked & ~target.known).any():
        raise InputError(f"Only known cells can be locked, not {problem.name_pairs(empty)}.", option="locked")
    beyond = np.abs(problem.correlation) > 1
    if (beyond & problem.locked).any():
        raise InputError(
            f"No valid matrix keeps the locked {problem.name_pairs(beyond & problem.locked)}: "
            "a correlation cannot lie beyond ±1.",
            option="locked",
        )
    box = problem.demands.box(problem.correlation, problem.locked)
    if box.empty.any():
        raise InputError(
            f"A locked value lies outside its bounds at {problem.name_pairs(box.empty)}. Unlock the cell, or "
            "loosen the bound.",
            option="locked",
        )
    if problem.decimals is not None and (narrow := on_grid(box, problem.decimals).empty).any():
        raise InputError(
            f"With decimals={problem.decimals}, no figure lies within the bounds at "
            f"{problem.name_pairs(narrow)}.",
            option="decimals",
            choices=[None],
        )
    if beyond.any() and not settings.repair_out_of_range:
        worst = target.values.flat[np.abs(target.values).argmax()]
        raise InputError(
            f"The correlation lies beyond ±1 (as far as {worst:.6g}) at {problem.name_pairs(beyond)}. "
            "Correct or clear those cells, or set repair_out_of_range to move them to the nearest "
            "valid values.",
            option="repair_out_of_range",
            choices=[True],
        )
