"""Options that differ between files loaded together."""

import fnmatch
import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import fields, replace
from functools import wraps
from pathlib import PurePath
from typing import Any, TypeVar

from cpce_core.data.options import LoadOptions
from cpce_core.data.report import Report, listing
from cpce_core.data.table import Table
from cpce_core.errors import InputError

T = TypeVar("T")
FILE_OPTIONS = tuple(
    option.name
    for option in fields(LoadOptions)
    if (option.metadata["group"] in ("file", "cells") and option.name != "per_file")
    or option.name in ("kind", "units")
)
"""The options that say how one file is written, and not what to make of the data."""
_SHARED = ("price_field", "sheet")
"""An answer to one of these is passed over by the files that lack what it names."""


def parse(per_file: str | Mapping[str, Mapping[str, Any]] | None) -> dict[str, dict[str, Any]]:
    """Each file's options, from a mapping or from text such as "a.csv:units=percent; b.csv:decimal=,"."""
    found: dict[str, dict[str, Any]] = {}
    if isinstance(per_file, Mapping) and all(isinstance(own, Mapping) for own in per_file.values()):
        found = {PurePath(name).name: dict(own) for name, own in per_file.items()}
    elif per_file:
        for entry in filter(str.strip, re.split(r";(?=[^;]*:\s*[\w-]+\s*=|\s*$)", str(per_file))):
            if not (parts := re.fullmatch(r"\s*(.+?):\s*([\w-]+)\s*=\s*(.+?)\s*", entry)):
                raise InputError(
                    f"per_file cannot be {entry!r}. Write it like a.csv:units=percent.", option="per_file"
                )
            found.setdefault(PurePath(parts[1]).name, {})[parts[2].replace("-", "_")] = parts[3]
    if unknown := {option for own in found.values() for option in own} - set(FILE_OPTIONS):
        raise InputError(
            f"{listing(sorted(unknown))} cannot be set for one file. These can: {', '.join(FILE_OPTIONS)}.",
            option="per_file",
        )
    return found


def with_entries(per_file: str | Mapping[str, Mapping[str, Any]] | None, name: str, **options: Any) -> str:
    """`per_file` as text, with these options of one file changed. None removes one."""
    entries = parse(per_file)
    entries[name] = entries.get(name, {}) | options
    return "; ".join(
        f"{file}:{option}={','.join(value) if isinstance(value, list | tuple) else value}"
        for file, own in entries.items()
        for option, value in own.items()
        if value is not None
    )


def _is_for(pattern: str, name: str) -> bool:
    return pattern == name or ("*" in pattern and fnmatch.fnmatch(name, pattern))


def options_for(name: str, options: LoadOptions) -> LoadOptions:
    for pattern, own in parse(options.per_file).items():
        options = replace(options, **own) if _is_for(pattern, name) else options
    return options


def check_names(names: Sequence[str], options: LoadOptions) -> None:
    if absent := [file for file in parse(options.per_file) if not any(_is_for(file, n) for n in names)]:
        raise InputError(
            f"per_file names {listing(absent)}, but the files are {listing(dict.fromkeys(names))}.",
            option="per_file",
        )


def remedy_for(
    name: str, option: str | None, choices: Sequence[object], options: LoadOptions
) -> tuple[str | None, Sequence[object]]:
    """An option and its choices, changed so that following them affects one file only."""
    shared = option == "bad_cells" or (option in _SHARED and not getattr(options, option))
    if shared or option not in FILE_OPTIONS:
        return option, choices
    return "per_file", [with_entries(options.per_file, name, **{str(option): c}) for c in choices]


def asked_of(name: str, error: InputError, options: LoadOptions) -> InputError:
    option, choices = remedy_for(name, error.option, error.choices, options)
    if option == error.option:
        return error
    return InputError(f"{error} To answer for this file alone, set per_file.", option=option, choices=choices)


def with_own_options(step: Callable[[Table, LoadOptions, Report], T]) -> Callable[..., T]:
    """Run a step under the table's own options, if it has any, and put its questions to that file."""

    @wraps(step)
    def run(table: Table, options: LoadOptions, report: Report) -> T:
        if table.options is None:
            return step(table, options, report)
        own = replace(options, **{option: getattr(table.options, option) for option in FILE_OPTIONS})
        try:
            return step(table, own, report)
        except InputError as error:
            raise asked_of(table.name, error, options) from None

    return run
