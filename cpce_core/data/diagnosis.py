"""Tell whether a matrix's known entries contradict one another, and which assets are most to blame."""

import numpy as np
import pandas as pd

from cpce_core.arrays import Floats, to_correlation
from cpce_core.classical.repair import Box, disproof, is_above, lift, with_mean_fill
from cpce_core.notes import Note, warning

NEGLIGIBLE = -1e-8
"""An eigenvalue above this comes from the last digits of a singular matrix."""
MOST_ASSETS_WITH_GAPS = 200
"""With gaps the diagnosis is a search, which for more assets takes too long to run on every edit."""
MOST_BLAMED = 4


def diagnose(matrix: pd.DataFrame) -> Note | None:
    """A warning if no valid matrix holds the known entries of a labelled covariance or correlation matrix.

    An asset's blame is its share of the negative variance: the diagonal of the smallest positive
    semidefinite matrix that would have to be added. With gaps it is the same share of the solver's proof,
    and a contradiction that is slight, or in a large matrix, can pass unreported until the completion.
    """
    correlation = to_correlation(matrix.to_numpy(dtype=float))
    known = ~np.isnan(correlation)
    if not np.isfinite(correlation[known]).all() or is_above(
        start := with_mean_fill(correlation), NEGLIGIBLE
    ):
        return None
    if known.all():
        pressure: Floats | None = lift(correlation, 0.0)
        finding = (
            "The input is not positive semidefinite: the smallest eigenvalue of its correlations is "
            f"{np.linalg.eigvalsh(correlation)[0]:.3g}, so some portfolios have a negative variance."
        )
    else:
        box = Box.free(len(matrix)).narrowed(known, correlation)
        pressure = disproof(start, box, NEGLIGIBLE) if len(matrix) <= MOST_ASSETS_WITH_GAPS else None
        finding = "The known entries contradict one another: no values in the gaps give a valid matrix."
    if pressure is None:
        return None
    return warning(
        "not_positive_semidefinite",
        f"{finding} {_blame(pressure * known, matrix.index)} Completing it repairs this.",
    )


def _blame(pressure: Floats, labels: pd.Index) -> str:
    share = pressure.diagonal() / np.trace(pressure)
    worst = [
        k for k in np.argsort(-share.round(9), kind="stable")[:MOST_BLAMED] if share[k] >= share.max() / 5
    ]
    if share[worst].sum() < 0.1:
        return "No asset stands out, as when a large matrix is rounded or estimated pair by pair."
    i, j = np.unravel_index(np.abs(np.triu(pressure, 1)).argmax(), pressure.shape)
    assets = ", ".join(f"{labels[k]} ({share[k]:.0%})" for k in worst)
    return f"Most to blame: {assets}. The pair ({labels[i]}, {labels[j]}) contributes most."
