import numpy as np
import pandas as pd
import pytest

import cpce_core as cpce
from tests.markets import factor_correlation

ASSETS = list("ABCDEFGH")
MATRIX = pd.DataFrame(factor_correlation(8), ASSETS, ASSETS)


def test_a_number_masks_that_share_as_the_seed_draws_it():
    result = cpce.complete(MATRIX, "max-determinant", mask=0.25, seed=3)
    assert len(result.filled) == 7
    assert result.mask.equals(cpce.random_mask(MATRIX, 0.25, seed=3))


@pytest.mark.parametrize(
    ("option", "value"),
    [
        *(("mask", value) for value in ([1, 2], True, 30, np.nan, "AB", [("A", "B", "C")])),
        *(("locked", value) for value in (True, 0.3, [None])),
        *(("regularization", value) for value in (True, np.True_, 1e200, np.full((8, 8), 1e200))),
    ],
)
def test_a_meaningless_argument_is_refused_by_name(option, value):
    with pytest.raises(cpce.InputError) as caught:
        cpce.complete(MATRIX, **{option: value})
    assert caught.value.option == option
