import io

import numpy as np
import pandas as pd
import pytest

from cpce_core.data import load


@pytest.fixture
def prices():
    """Labels that readers tend to mangle, and prices on both sides of 1,000."""
    rng = np.random.default_rng(0)
    steps = rng.normal(0, 0.01, (60, 1)) + rng.normal(0, 0.01, (60, 3))
    dates = pd.bdate_range("2021-01-04", periods=60, name="Date")
    return pd.DataFrame(
        [1000, 50, 400] * np.exp(steps.cumsum(axis=0)), dates, ["Nestlé", "NA", "0700"]
    ).round(2)


@pytest.fixture
def returns(prices):
    return prices.pct_change().iloc[1:]


@pytest.fixture
def upload():
    def make(content, name="upload.csv"):
        file = io.BytesIO(content.encode() if isinstance(content, str) else content)
        file.name = name
        return file

    return make


@pytest.fixture
def read(upload):
    return lambda content, **options: load(upload(content), **options)


@pytest.fixture
def same():
    def check(actual, expected):
        assert list(actual.columns) == list(expected.columns)
        assert list(actual.index) == list(expected.index)
        np.testing.assert_allclose(actual, expected, rtol=1e-9, atol=1e-13)

    return check


@pytest.fixture
def said():
    return lambda data: "\n".join(data.notes)
