"""The `cpce` command."""

import argparse
from collections.abc import Sequence
from importlib.metadata import PackageNotFoundError, version
from typing import NoReturn

from cpce_core.cli import app, complete, experiment
from cpce_core.cli.terminal import BAD_INPUT, FAILED, INTERRUPTED, Terminal
from cpce_core.errors import InputError

__all__ = ["main"]


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        """One line, where argparse would print a screen of usage first."""
        self.exit(BAD_INPUT, f"cpce: error: {message}. See {self.prog} --help.\n")


def _version() -> str:
    try:
        return version("cpce-studio")
    except PackageNotFoundError:
        return "(not installed)"


def main(argv: Sequence[str] | None = None) -> int:
    parser = _Parser(prog="cpce", description="Complete covariance matrices with quantum-circuit estimators.")
    parser.add_argument("--version", action="version", version=f"cPCE Studio {_version()}")
    commands = parser.add_subparsers(dest="command", required=True, metavar="{complete,experiment,app}")
    for name, module in (("complete", complete), ("experiment", experiment), ("app", app)):
        command = commands.add_parser(
            name, help=module.__doc__, description=module.__doc__, allow_abbrev=False
        )
        module.add_flags(command)
        command.set_defaults(run=module.run)
    args = parser.parse_args(argv)
    terminal = Terminal(getattr(args, "quiet", False), keywords=vars(args))
    try:
        return args.run(args, terminal)
    except InputError as error:
        terminal.explain(error)
        return BAD_INPUT
    except (ArithmeticError, MemoryError) as error:
        terminal.warn(f"cpce: error: {str(error) or 'There is not enough memory.'}")
        return FAILED
    except KeyboardInterrupt:
        terminal.warn("cpce: interrupted.")
        return INTERRUPTED
