"""Every public function and class explains all its parameters, with an example that runs."""

import doctest
import importlib
import inspect
import pkgutil
import re
import shutil
from dataclasses import fields
from pathlib import Path
from typing import Literal, get_args, get_origin, get_type_hints

import numpy as np
import pandas as pd
import pytest

import cpce_core as cpce
from cpce_core.data.options import LoadKeywords, LoadOptions
from tests.fake_yahoo import FakeYahoo


def public():
    packages = [found.name for found in pkgutil.walk_packages(cpce.__path__, "cpce_core.") if found.ispkg]
    modules = [cpce, *map(importlib.import_module, packages)]
    named = [getattr(module, name) for module in modules for name in getattr(module, "__all__", ())]
    things = [thing for thing in named if inspect.isfunction(thing) or inspect.isclass(thing)]
    ours = [thing for thing in things if thing.__module__.startswith("cpce_core")]
    return list(dict.fromkeys([*ours, cpce.Result.to_excel, cpce.Result.to_csv]))


every_public_name = pytest.mark.parametrize("thing", public(), ids=lambda thing: thing.__qualname__)


@every_public_name
def test_every_parameter_is_documented(thing):
    headings = re.findall(r"^(\S.*?) :", inspect.getdoc(thing), re.M)
    documented = {name.strip(" *") for heading in headings for name in heading.split(",")}
    parameters = inspect.signature(thing.__init__ if inspect.isclass(thing) else thing).parameters.values()
    named = {one.name for one in parameters if one.kind not in (one.VAR_KEYWORD, one.VAR_POSITIONAL)}
    assert named - {"self"} <= documented


@every_public_name
def test_the_example_runs(thing, tmp_path, monkeypatch):
    shutil.copytree(Path(__file__).parents[1] / "assets/examples", tmp_path, dirs_exist_ok=True)
    monkeypatch.chdir(tmp_path)
    names = {"cpce": cpce, "np": np, "pd": pd}
    example = doctest.DocTestParser().get_doctest(inspect.getdoc(thing), names, thing.__qualname__, None, 0)
    with FakeYahoo():
        outcome = doctest.DocTestRunner(optionflags=doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE).run(
            example
        )
    assert outcome.attempted
    assert not outcome.failed


def test_the_typed_keywords_are_the_reading_options():
    typed = get_type_hints(LoadKeywords)
    assert set(typed) == {option.name for option in fields(LoadOptions)}
    for option in fields(LoadOptions):
        if "choices" in option.metadata:
            assert get_origin(typed[option.name]) is Literal
            assert set(get_args(typed[option.name])) == set(option.metadata["choices"])
        assert f"{option.name} :" in cpce.load.__doc__
