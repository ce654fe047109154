"""Imports follow the flow of data."""

import ast
import subprocess
import sys
from pathlib import Path

import pytest

ENGINE = Path(__file__).parents[1] / "cpce_core"
BASICS = {"arrays", "errors", "parallel", "settings"}
MAY_IMPORT = {
    "classical": set(),
    "circuits": set(),
    "data": {"classical"},
    "backends": {"circuits"},
    "estimators": {"circuits", "backends", "classical"},
}


def imports(folder):
    for path in folder.rglob("*.py"):
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.ImportFrom):
                yield node.module
            elif isinstance(node, ast.Import):
                yield from (alias.name for alias in node.names)


def test_the_engine_never_imports_the_dashboard():
    assert not {name.split(".")[0] for name in imports(ENGINE)} & {"streamlit", "plotly", "pages", "app"}


@pytest.mark.parametrize("layer", MAY_IMPORT)
def test_a_layer_imports_only_those_below_it(layer):
    used = {name.split(".")[1] for name in imports(ENGINE / layer) if name.startswith("cpce_core.")}
    assert used <= MAY_IMPORT[layer] | BASICS | {layer}


def test_importing_the_package_loads_no_slow_library():
    slow = {"pennylane", "qiskit", "numba", "sklearn", "skfolio", "yfinance", "matplotlib"}
    script = "import sys, cpce_core; print(*sys.modules)"
    loaded = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=True)
    assert not slow & set(loaded.stdout.split())
