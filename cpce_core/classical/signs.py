"""One way of quoting the assets, so that a fill cannot depend on the way that the user chose."""

import numpy as np
from scipy.linalg import eigh
from scipy.sparse.csgraph import connected_components

from cpce_core.arrays import Floats


def common_signs(values: Floats) -> Floats:
    """+1 or −1 for each asset, such that the flipped correlations are as positive as can be.

    `values` holds the known correlations, and zero elsewhere. The signs are those of the leading eigenvector,
    with each asset's entries scaled by their total so that thinly known assets count too (A. Singer, "Angular
    synchronization by eigenvectors and semidefinite programming", 2011). Where no chain of non-zero entries
    joins two groups, most assets of each keep their sign.
    """
    signs = np.ones(len(values))
    count, group = connected_components(values != 0)
    for members in (np.flatnonzero(group == number) for number in range(count)):
        block = values[np.ix_(members, members)]
        if (block >= 0).all():
            continue
        weight = np.abs(block).sum(axis=1) ** -0.5
        last = len(members) - 1
        leading = eigh(block * np.outer(weight, weight), subset_by_index=(last, last))[1][:, 0]
        found = np.where(leading < 0, -1.0, 1.0)
        signs[members] = found * (np.sign(found.sum()) or found[0])
    return signs
