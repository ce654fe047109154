"""Imports follow the flow of data."""

import ast
import subprocess
import sys
from graphlib import TopologicalSorter
from pathlib import Path

import pytest

ENGINE = Path(__file__).parents[1] / "cpce_core"
LAYERS = [
    {"arrays", "errors", "parallel", "notes", "display"},
    {"settings"},
    {"records", "classical", "circuits"},
    {"data", "backends"},
    {"result"},
    {"reference", "uncertainty"},
    {"estimators"},
    {"export"},
    {"completion"},
    {"evaluation", "sklearn_estimator"},
    {"__init__"},
    {"cli"},
    {"__main__"},
]
"""From the bottom up. A part imports only from layers below its own."""
NEVER = {
    "backends": {"classical", "records"},
    "estimators": {"data", "records", "result"},
    "export": {"backends", "estimators", "uncertainty"},
}
"""Lower parts that a part must not know either."""
UPWARD = {"result": {"export"}}
"""`Result.to_excel` and `to_csv`, which import inside the method."""
MODULES = {
    ".".join(path.relative_to(ENGINE.parent).with_suffix("").parts).removesuffix(".__init__"): path
    for path in ENGINE.rglob("*.py")
}


def imports(module):
    for node in ast.walk(ast.parse(MODULES[module].read_text(encoding="utf-8"))):
        if isinstance(node, ast.ImportFrom):
            names = (f"{node.module}.{alias.name}" for alias in node.names)
            yield from (name if name in MODULES else node.module for name in names)
        elif isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)


def part(module):
    return [*module.split("."), "__init__"][1]


def engine_imports(module):
    return {
        name for name in imports(module) if name in MODULES and part(name) not in UPWARD.get(part(module), ())
    }


def test_the_engine_never_imports_the_dashboard():
    used = {name.split(".")[0] for module in MODULES for name in imports(module)}
    assert not used & {"streamlit", "plotly", "pages", "app"}


@pytest.mark.parametrize("name", sorted({part(module) for module in MODULES}))
def test_a_part_imports_only_those_below_it(name):
    (height,) = [k for k, layer in enumerate(LAYERS) if name in layer]
    allowed = {name}.union(*LAYERS[:height]) - NEVER.get(name, set())
    assert {
        part(used) for module in MODULES if part(module) == name for used in engine_imports(module)
    } <= allowed


def test_no_modules_import_one_another_in_a_circle():
    order = TopologicalSorter({module: engine_imports(module) for module in MODULES}).static_order()
    assert set(order) == set(MODULES)


def test_importing_changes_no_warning_filter():
    script = (
        "import warnings, numpy, pandas, scipy.stats, scipy.sparse, joblib; before = list(warnings.filters); "
        "import cpce_core; print(warnings.filters == before)"
    )
    assert subprocess.check_output([sys.executable, "-c", script], text=True).strip() == "True"


def test_importing_the_package_loads_no_slow_library():
    slow = {"pennylane", "qiskit", "numba", "sklearn", "skfolio", "yfinance", "matplotlib"}
    script = "import sys, cpce_core; print(*sys.modules)"
    loaded = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=True)
    assert not slow & set(loaded.stdout.split())
