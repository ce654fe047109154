"""The `cpce` command."""

import argparse
from collections.abc import Sequence
from typing import NoReturn

from cpce_core import __version__
from cpce_core.cli import app, collect, complete, experiment
from cpce_core.cli.terminal import BAD_INPUT, FAILED, INTERRUPTED, Terminal
from cpce_core.errors import InputError

__all__ = ["main"]


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        """One line, where argparse would print a screen of usage first."""
        self.exit(BAD_INPUT, f"cpce: error: {message}. See {self.prog} --help.\n")


def main(argv: Sequence[str] | None = None) -> int:
    """Run the `cpce` command.

    Parameters
    ----------
    argv : sequence of str, optional
        The words after `cpce`; by default the process's own.

    Returns
    -------
    int
        The exit code: 0, or 1 for a failure, 2 for bad input and 130 for an interruption.

    Examples
    --------
    >>> from cpce_core.cli import main
    >>> main(["complete", "partial_correlation.csv", "-o", "completed.xlsx", "--quiet"])
    0
    """
    parser = _Parser(prog="cpce", description="Complete covariance matrices with quantum-circuit estimators.")
    parser.add_argument("--version", action="version", version=f"cPCE Studio {__version__}")
    commands = parser.add_subparsers(
        dest="command", required=True, metavar="{complete,collect,experiment,app}"
    )
    for name, module in (
        ("complete", complete),
        ("collect", collect),
        ("experiment", experiment),
        ("app", app),
    ):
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
