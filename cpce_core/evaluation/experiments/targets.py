"""The matrices that the experiments learn."""

import numpy as np
import pandas as pd
from scipy.sparse.csgraph import connected_components

from cpce_core.arrays import Floats
from cpce_core.data import Dataset
from cpce_core.evaluation.experiments.trials import Setup

SMALLEST_EIGENVALUE = 1e-4


def gram(setup: Setup, rank: int | None = None) -> Dataset:
    """AAᵀ for a standard normal A with `rank` columns (by default square), or assets of the loaded data."""
    rng = setup.rng(1, setup.size)
    if setup.data is not None:
        return _some_assets(setup.data, setup.size, rng)
    factor = rng.standard_normal((setup.size, rank or setup.size))
    return _labelled(factor @ factor.T)


def near_singular(setup: Setup) -> Dataset:
    """Random eigenvectors, with eigenvalues spaced evenly on a log scale."""
    vectors = np.linalg.qr(setup.rng(1).standard_normal((setup.size, setup.size)))[0]
    return _labelled(vectors * np.geomspace(1, SMALLEST_EIGENVALUE, setup.size) @ vectors.T)


def linked_assets(data: Dataset) -> np.ndarray:
    """The positions of the largest group of assets that known entries connect."""
    _, group = connected_components(data.matrix.notna().to_numpy())
    return np.flatnonzero(group == np.bincount(group).argmax())


def _labelled(matrix: Floats) -> Dataset:
    labels = [f"A{i + 1}" for i in range(len(matrix))]
    return Dataset("covariance", pd.DataFrame((matrix + matrix.T) / 2, labels, labels))


def _some_assets(data: Dataset, count: int, rng: np.random.Generator) -> Dataset:
    """Each asset drawn shares a known entry with an earlier one, so the group can be completed."""
    known = data.matrix.notna().to_numpy()
    chosen = [rng.choice(linked_assets(data))]
    while len(chosen) < count:
        chosen.append(rng.choice(np.setdiff1d(np.flatnonzero(known[chosen].any(axis=0)), chosen)))
    return Dataset("covariance", data.matrix.iloc[chosen, chosen], name=data.name)
