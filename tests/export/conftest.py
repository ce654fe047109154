import io
import shutil
import subprocess

import numpy as np
import openpyxl
import pandas as pd
import pytest

import cpce_core as cpce

NAMES = ["=1+1", "0700", "NA", "<r>Tag</r>", "+Société & Cie", "http://localhost/a"]


@pytest.fixture(scope="session")
def data():
    rng = np.random.default_rng(0)
    values = 0.01 * (rng.standard_normal((90, 1)) + rng.standard_normal((90, len(NAMES))))
    returns = pd.DataFrame(values, pd.bdate_range("2024-01-01", periods=90), NAMES)
    returns.iloc[:15, 2] = np.nan
    return cpce.data.as_dataset(returns, kind="returns", units="fraction")


@pytest.fixture(scope="session")
def result(data):
    mask = [(NAMES[0], NAMES[1]), (NAMES[2], NAMES[4])]
    return cpce.complete(data, mask=mask, locked=[(NAMES[0], NAMES[2])], max_iterations=40)


@pytest.fixture(scope="session")
def evidence(result):
    return cpce.compare(result.data, result=result), cpce.walk_forward(result.data, window=60, horizon=15)


@pytest.fixture(scope="session")
def content(result, evidence):
    file = io.BytesIO()
    result.to_excel(file, *evidence)
    return file.getvalue()


@pytest.fixture(scope="session")
def contradictory():
    values = [[1, 0.9, -0.9], [0.9, 1, 0.9], [-0.9, 0.9, 1]]
    return cpce.complete(pd.DataFrame(values, list("ABC"), list("ABC")), "max-determinant", min_eigenvalue=0)


@pytest.fixture
def edited(content):
    """The workbook after `change(book)` and a save by another library."""

    def edit(change):
        book, file = openpyxl.load_workbook(io.BytesIO(content)), io.BytesIO()
        change(book)
        book.save(file)
        return file

    return edit


@pytest.fixture
def through_libreoffice(tmp_path):
    if (program := shutil.which("soffice")) is None:
        pytest.skip("LibreOffice is not installed")

    def resave(content):
        (tmp_path / "book.xlsx").write_bytes(content)
        profile = f"-env:UserInstallation={(tmp_path / 'profile').as_uri()}"
        words = [program, profile, "--headless", "--convert-to", "xlsx", "--outdir", "out", "book.xlsx"]
        subprocess.run(words, cwd=tmp_path, check=True, capture_output=True, timeout=300)
        return tmp_path / "out" / "book.xlsx"

    return resave
