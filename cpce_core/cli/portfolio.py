"""The portfolio's flags of `cpce complete`."""

import argparse
from functools import partial

from cpce_core.cli.terminal import Terminal
from cpce_core.data import Dataset
from cpce_core.data.weights import read_weights
from cpce_core.errors import InputError
from cpce_core.evaluation.portfolio import RULES, Weights, portfolio_risk
from cpce_core.export.csv_files import csv_bytes
from cpce_core.export.files import write_file
from cpce_core.records.portfolio import PortfolioRisk
from cpce_core.result import Result

SHOWN_DRIVERS = 5


def add_portfolio_flags(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("portfolio").add_argument
    add(
        "--weights",
        metavar="FILE",
        help=f"Does the gap matter for these? A name and a weight a line, or {', '.join(RULES)}.",
    )
    add("--benchmark", metavar="FILE", help="Weights to subtract from those, for a tracking error.")
    for end in ("minimum", "maximum"):
        add(f"--{end}-matrix", metavar="OUT", help=f"Write the covariance with the {end} risk, as CSV.")


def read_portfolio(args: argparse.Namespace, data: Dataset) -> dict[str, Weights]:
    """The keywords of `portfolio_risk`. Files are read before the fit, which a fault would waste."""
    if not args.weights and (args.benchmark or args.minimum_matrix or args.maximum_matrix):
        raise InputError("--benchmark, --minimum-matrix and --maximum-matrix need --weights.")
    return {
        name: given if given in RULES else read_weights(given, data.matrix.index)
        for name in ("weights", "benchmark")
        if (given := getattr(args, name))
    }


def report_portfolio(
    args: argparse.Namespace, result: Result, chosen: dict[str, Weights], terminal: Terminal
) -> PortfolioRisk | None:
    if not chosen:
        return None
    try:
        risk = portfolio_risk(result, **chosen, on_progress=partial(terminal.progress, "portfolio"))
    except InputError as error:
        # The fit is done, and is not thrown away for this.
        terminal.warn(f"cpce: no portfolio: {error}")
        return None
    terminal.say_notes(risk.notes)
    terminal.say(risk.verdict, *(f"  {name:<22}{risk.text(value)}" for name, value in risk.figures.items()))
    drivers = risk.drivers[risk.drivers["narrowing"] > 0].head(SHOWN_DRIVERS)
    terminal.say(
        *(
            f"Knowing {pair.row} / {pair.column} would narrow the interval by {pair.narrowing:.0%}."
            for pair in drivers.itertuples()
        )
    )
    for path, matrix in (
        (args.minimum_matrix, risk.minimum_matrix),
        (args.maximum_matrix, risk.maximum_matrix),
    ):
        if path:
            write_file(path, csv_bytes(matrix))
            terminal.say(f"Wrote {path}")
    return risk
