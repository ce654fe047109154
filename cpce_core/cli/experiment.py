"""Run one of the paper's experiments, and write its figure and table."""

import argparse
from functools import partial
from pathlib import Path

from cpce_core.cli.sources import add_load_flags, add_source_flags, check_outputs, given, read_data
from cpce_core.cli.terminal import INTERRUPTED, Terminal
from cpce_core.data import LoadOptions
from cpce_core.errors import InputError
from cpce_core.evaluation.experiments import EXPERIMENTS, run_experiment
from cpce_core.evaluation.experiments.figures import FORMATS, figure_bytes
from cpce_core.export.csv_files import csv_bytes
from cpce_core.export.files import write_file


def add_flags(parser: argparse.ArgumentParser) -> None:
    parser.usage = "cpce experiment NAME [-o FIGURE.png] [options]"
    add = parser.add_argument
    add("name", choices=list(EXPERIMENTS), metavar="NAME", help=f"One of {', '.join(EXPERIMENTS)}.")
    add(
        "-o",
        "--output",
        metavar="FIGURE",
        help=f"The figure ({', '.join(FORMATS)}). The table is written beside it as CSV. Default: NAME.png.",
    )
    add("--size", type=int, metavar="N", help="The number of assets or qubits, or the most of them.")
    add("--runs", type=int, metavar="N", help="How many runs to average.")
    add("--seed", type=int, default=0, metavar="N", help="The same seed gives the same result. Default: 0.")
    add("-q", "--quiet", action="store_true", help="Show neither progress nor notes.")
    add("--data", dest="files", nargs="+", default=[], metavar="FILE", help="Use this, not random matrices.")
    add_source_flags(parser)
    add_load_flags(parser)


def run(args: argparse.Namespace, terminal: Terminal) -> int:
    figure = Path(args.output or f"{args.name}.png")
    if (image_format := figure.suffix.lower().removeprefix(".")) not in FORMATS:
        raise InputError(
            f"The figure's name must end in {', '.join(FORMATS)}, not {figure.name!r}.", option="output"
        )
    table = figure.with_suffix(".csv")
    check_outputs([str(figure), str(table)], args.files)
    data = read_data(args, terminal)
    if data is None and given(args, LoadOptions):
        raise InputError("Flags for reading data need --data, --tickers or --sample.")

    with terminal.stoppable():
        progress = partial(terminal.progress, args.name)
        result = run_experiment(
            args.name, size=args.size, runs=args.runs, seed=args.seed, data=data, on_progress=progress
        )
    terminal.say(*(data.notes if data else []), *result.notes)
    if result.panels:
        write_file(table, csv_bytes(result.table))
        write_file(figure, figure_bytes(result, image_format))
        terminal.say(f"Wrote {figure} and {table}")
    terminal.output(f"{result.finding}\n")
    return INTERRUPTED if result.stopped else 0
