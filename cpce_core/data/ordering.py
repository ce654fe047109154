"""An order of the assets that puts similar ones side by side."""

import numpy as np
import pandas as pd
from scipy.cluster.hierarchy import leaves_list, linkage
from scipy.spatial.distance import squareform

from cpce_core.arrays import to_correlation


def cluster_order(matrix: pd.DataFrame) -> list[str]:
    """The leaves of an average-linkage tree on the distance 1 − ρ. Unknown pairs count as average ones."""
    correlation = squareform(to_correlation(matrix.to_numpy(dtype=float)), checks=False)
    if len(matrix) < 3 or np.isnan(correlation).all():
        return list(matrix.index)
    distance = 1 - np.nan_to_num(correlation, nan=np.nanmean(correlation)).clip(-1, 1)
    # The optimal leaf order (Bar-Joseph, Gifford and Jaakkola, 2001) takes cubic time.
    tree = linkage(distance, "average", optimal_ordering=len(matrix) <= 500)
    return list(matrix.index[leaves_list(tree)])
