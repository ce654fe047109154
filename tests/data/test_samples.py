import subprocess
import sys

import numpy as np
import pytest

from cpce_core.classical.shrinkage import ledoit_wolf, oas
from cpce_core.data import load_sample
from cpce_core.errors import InputError


def test_stocks_are_the_last_three_years(same):
    data = load_sample()
    assert data.returns.shape == (755, 20)
    same(data.matrix, data.returns.cov())
    assert len(load_sample(start="2010-01-01").returns) > 3000


def test_currencies_have_real_gaps_and_a_credit(said):
    data = load_sample("currencies")
    assert data.returns.dropna().empty
    assert np.isnan(data.matrix.loc["TRL", "TRY"])
    assert data.matrix.loc["USD", "JPY"] == pytest.approx(data.returns["USD"].cov(data.returns["JPY"]))
    assert "European Central Bank" in said(data)
    for estimate in (ledoit_wolf, oas):
        assert np.linalg.eigvalsh(estimate(data.returns).covariance).min() > 0


def test_unknown_sample():
    with pytest.raises(InputError, match="stocks, currencies"):
        load_sample("bonds")


def test_opening_the_sample_imports_nothing_slow():
    code = "import sys, cpce_core.data as data; data.load_sample(); print(*sys.modules)"
    loaded = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True).stdout
    assert not {"skfolio", "sklearn", "yfinance", "python_calamine", "streamlit"} & set(loaded.split())
