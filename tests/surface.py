"""Everything that users' code can depend on, as plain lists of names.

`python -m tests.surface > tests/released.json` records it. Do that only from the code of a release.
"""

import argparse
import dataclasses
import importlib
import inspect
import io
import json
import re
from pathlib import Path

import openpyxl
import pandas as pd

import cpce_core as cpce
from cpce_core.cli import app, complete, experiment
from cpce_core.evaluation.experiments import EXPERIMENTS
from tests.markets import factor_returns

MODULES = [
    f"cpce_core{part}"
    for part in (
        *("", ".backends", ".backends.native", ".circuits", ".cli", ".data"),
        *(".evaluation", ".evaluation.experiments", ".export"),
    )
]
# The docs name these, or users may have pickled them under these paths.
OTHER_NAMES = {
    "cpce_core.backends.sampler": ["Sampler"],
    "cpce_core.errors": ["BackendError", "InputError"],
    "cpce_core.result": ["Result", "Step"],
    "cpce_core.settings": ["BACKENDS", "Settings"],
    "cpce_core.sklearn_estimator": ["CPCECovariance"],
}


def arguments(function):
    """In order. "name" can be given by position, "*name" only by keyword, and "name=" has a default."""
    return [
        "*" * (argument.kind == argument.KEYWORD_ONLY) + name + "=" * (argument.default is not argument.empty)
        for name, argument in inspect.signature(function).parameters.items()
        if argument.kind not in (argument.VAR_POSITIONAL, argument.VAR_KEYWORD)
    ]


def _members(cls):
    """Fields, methods and properties, without those that other libraries' base classes bring."""
    own = [base for base in cls.__mro__ if base.__module__.startswith("cpce_core")]
    names = {name for base in own for name in [*vars(base), *inspect.get_annotations(base)]}
    return sorted(name for name in names if not name.startswith("_"))


def _library():
    names, signatures = {}, {}
    for path, listed in (dict.fromkeys(MODULES) | OTHER_NAMES).items():
        module = importlib.import_module(path)
        names[path] = listed or sorted(module.__all__)
        for name in names[path]:
            held, full = getattr(module, name), f"{path}.{name}"
            if inspect.isfunction(held):
                signatures[full] = arguments(held)
            elif inspect.isclass(held) and held.__module__.startswith("cpce_core"):
                names[full] = _members(held)
                if inspect.isfunction(held.__init__) or hasattr(held, "_fields"):
                    signatures[full] = arguments(held)
                for member in names[full]:
                    if callable(method := getattr(held, member, None)) and inspect.isroutine(method):
                        signatures[f"{full}.{member}"] = arguments(method)
    return names, signatures


def _tables(name, record):
    """The columns of each table that is not labelled by asset."""
    fields = {field.name: getattr(record, field.name) for field in dataclasses.fields(record)}
    return {
        f"columns of {name}.{field}": list(table.columns)
        for field, table in fields.items()
        if isinstance(table, pd.DataFrame) and "A0" not in table and field != "regularization"
    }


def _outputs():
    data = cpce.data.as_dataset(factor_returns(5, 90), kind="returns", units="fraction")
    result = cpce.complete(data, mask=[("A0", "A1")], max_iterations=20)
    comparison, test = cpce.compare(data, result=result), cpce.walk_forward(data, window=60, horizon=15)
    contradictory = pd.DataFrame([[1, 0.9, -0.9], [0.9, 1, 0.9], [-0.9, 0.9, 1]], list("ABC"), list("ABC"))
    repaired = cpce.complete(contradictory, regularization=contradictory.abs(), max_iterations=5)
    sheets = set()
    for content in (
        cpce.export.workbook_bytes(result, comparison, test),
        cpce.export.workbook_bytes(repaired),
    ):
        sheets |= set(openpyxl.load_workbook(io.BytesIO(content), read_only=True).sheetnames)
    return {
        "summary keys": list(result.summary),
        "summary keys without a circuit": list(cpce.complete(data, "max-determinant").summary),
        "workbook sheets": sorted(sheets),
        **_tables("Dataset", data),
        **_tables("Result", result),
        **_tables("Comparison", comparison),
        **_tables("WalkForward", test),
    }


def _flags():
    flags = {}
    for name, module in (("complete", complete), ("experiment", experiment), ("app", app)):
        parser = argparse.ArgumentParser()
        module.add_flags(parser)
        flags[f"flags of cpce {name}"] = [
            f"{flag} {choice}".strip()
            for action in parser._actions
            for flag in action.option_strings
            for choice in ["", *(action.choices or [])]
        ]
    return flags


def surface():
    names, signatures = _library()
    pages = (Path(cpce.__file__).parents[1] / "pages").glob("[0-9]*.py")
    # Streamlit serves pages/1_Data.py at /Data.
    names["page addresses"] = sorted(re.sub(r"^\d+_", "/", page.stem) for page in pages)
    names["experiments"] = list(EXPERIMENTS)
    return {"names": names | _outputs() | _flags(), "signatures": signatures}


if __name__ == "__main__":
    parts = [
        f'"{part}": {{\n' + ",\n".join(f'"{key}": {json.dumps(names)}' for key, names in held.items()) + "\n}"
        for part, held in surface().items()
    ]
    print("{" + ",\n".join(parts) + "}")
