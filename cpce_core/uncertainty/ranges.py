"""The values that a filled cell can take in a valid matrix."""

import numpy as np

from cpce_core.arrays import Floats


def valid_ranges(correlation: Floats) -> tuple[Floats, Floats]:
    """How low and high each entry can go, the others staying put, before the matrix turns indefinite.

    det(W + t·(e_i e_jᵀ + e_j e_iᵀ)) ∝ (1 + t K_ij)² − t² K_ii K_jj, with K = W⁻¹.
    """
    values, vectors = np.linalg.eigh(correlation)
    inverse = (vectors / np.maximum(values, 1e-12)) @ vectors.T
    spread = np.sqrt(np.outer(np.diag(inverse), np.diag(inverse)))
    tiny = 1e-15 * spread
    low = correlation - 1 / np.maximum(spread + inverse, tiny)
    high = correlation + 1 / np.maximum(spread - inverse, tiny)
    return np.clip(low, -1, 1), np.clip(high, -1, 1)
