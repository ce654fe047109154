"""The flags that name the data and say how to read it."""

import argparse
from dataclasses import fields
from functools import partial
from pathlib import Path

from cpce_core.cli.terminal import Terminal, flag
from cpce_core.data import SAMPLES, Dataset, LoadOptions, load, load_sample, load_tickers
from cpce_core.errors import InputError
from cpce_core.export.files import check_writable

_GROUPS = {
    "file": "reading a file",
    "cells": "pointing at cells, where the reader cannot place them",
    "content": "what the data holds",
    "returns": "from prices to returns",
    "merging": "merging matrices",
    "estimate": "from returns to a matrix",
}


class _Joined(argparse.Action):
    """A flag that may be given several times."""

    def __call__(
        self, parser: object, namespace: argparse.Namespace, value: object, flag: object = None
    ) -> None:
        setattr(namespace, self.dest, "; ".join(filter(None, [getattr(namespace, self.dest), str(value)])))


def add_source_flags(parser: argparse.ArgumentParser) -> None:
    """All but the files, which each command takes in its own way."""
    parser.add_argument(
        "--tickers", nargs="+", metavar="SYMBOL", help="Fetch daily prices from Yahoo Finance."
    )
    parser.add_argument("--sample", choices=list(SAMPLES), help="Use built-in data.")


def add_load_flags(parser: argparse.ArgumentParser) -> None:
    groups = {name: parser.add_argument_group(title) for name, title in _GROUPS.items()}
    for option in fields(LoadOptions):
        about = option.metadata
        default = "" if option.default is None else f" Default: {option.default}."
        groups.get(about["group"], parser).add_argument(
            flag(option.name),
            choices=about.get("choices"),
            type=about.get("type", str),
            action=_Joined if option.name == "per_file" else "store",
            help=(about["help"] + default).replace("%", "%%"),
        )


def read_data(args: argparse.Namespace, terminal: Terminal) -> Dataset | None:
    """None if no source is named."""
    options = given(args, LoadOptions)
    if sum(map(bool, (args.files, args.tickers, args.sample))) > 1:
        raise InputError("Give one source of data: files, --tickers or --sample.")
    if args.files:
        return load([path for name in args.files for path in _matching(name)], **options)
    if args.tickers:
        return load_tickers(args.tickers, on_progress=partial(terminal.progress, "fetching"), **options)
    if args.sample:
        return load_sample(args.sample, **options)
    return None


def given(args: argparse.Namespace, record: type) -> dict:
    """The fields of a dataclass whose flags were used."""
    return {field.name: value for field in fields(record) if (value := getattr(args, field.name)) is not None}


def check_outputs(outputs: list[str | None], inputs: list[object]) -> None:
    """Before any work: each file can be written, and would replace neither an input nor another output."""
    taken = {
        Path(path).expanduser().resolve()
        for name in inputs
        if isinstance(name, str)
        for path in _matching(name)
    }
    for output in filter(None, outputs):
        check_writable(output)
        if (path := Path(output).expanduser().resolve()) in taken:
            raise InputError(
                f"Writing {output} would replace a file that this command uses. Choose another name."
            )
        taken.add(path)


def _matching(name: str) -> list[str]:
    """Windows shells leave wildcards to the program."""
    path = Path(name)
    if "*" not in path.name or path.exists():
        return [name]
    return sorted(map(str, path.parent.glob(path.name.replace("**", "*")))) or [name]
