"""The prior on factor loadings, which is what lets known entries speak for unknown ones."""

import numpy as np
from scipy.linalg import lapack

from cpce_core.arrays import Floats

QUADRATIC_SHARE = 0.3
"""The rest of the ridge is logarithmic, so it eases off on factors that are clearly there."""
EASES_AT = 0.5
"""The size of a factor (its squared length) at which the logarithmic part has lost half its force."""
MARKET_POOLING = 0.5
"""Draws market loadings toward their mean, which settles assets with few known entries."""


def ridge_penalty(market: Floats, others: Floats) -> tuple[float, Floats, Floats]:
    """The penalty at a ridge of 1, and its slopes. The market's size is spared."""
    gram = others.T @ others
    size = float(np.trace(gram))
    gram /= EASES_AT
    gram.flat[:: len(gram) + 1] += 1
    factor, _ = lapack.dpotrf(gram, lower=True)
    root, _ = lapack.dtrtri(factor, lower=True)
    log_det = 2 * float(np.log(factor.diagonal()).sum())
    force = 2 * (1 - QUADRATIC_SHARE) * (root.T @ root)
    force.flat[:: len(force) + 1] += 2 * QUADRATIC_SHARE
    spread = market - market.sum() / len(market)
    penalty = (
        QUADRATIC_SHARE * size
        + (1 - QUADRATIC_SHARE) * EASES_AT * log_det
        + MARKET_POOLING * float(spread @ spread)
    )
    return penalty, 2 * MARKET_POOLING * spread, others @ force
