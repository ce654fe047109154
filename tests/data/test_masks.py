import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from cpce_core.data import block_mask, random_mask
from cpce_core.errors import InputError


def partial(n):
    labels = list("ABCDEFGHIJKL"[:n])
    matrix = pd.DataFrame(np.eye(n), labels, labels)
    matrix.iloc[0, -1] = matrix.iloc[-1, 0] = np.nan
    return matrix


@given(st.integers(3, 12), st.floats(0, 1), st.integers(0, 1000))
def test_random_mask_leaves_every_asset_a_pair(n, share, seed):
    matrix = partial(n)
    mask = random_mask(matrix, share, seed)
    assert mask.equals(mask.T)
    assert not np.diag(mask).any()
    assert not (mask & matrix.isna()).any().any()
    assert (matrix.mask(mask).count() >= 2).all()


def test_random_mask_hides_the_share_and_repeats():
    mask = random_mask(partial(12), 0.2, 1)
    assert mask.sum().sum() == 2 * 13
    assert mask.equals(random_mask(partial(12), 0.2, 1))
    assert not mask.equals(random_mask(partial(12), 0.2, 2))


def test_block_mask():
    mask = block_mask(partial(4), ["A", "B"], ["B", "D"])
    assert np.argwhere(mask).tolist() == [[0, 1], [1, 0], [1, 3], [3, 1]]


def test_bad_arguments():
    with pytest.raises(InputError, match="no asset called Z"):
        block_mask(partial(4), ["A"], ["Z"])
    with pytest.raises(InputError, match="from 0 to 1"):
        random_mask(partial(4), 30, 0)
