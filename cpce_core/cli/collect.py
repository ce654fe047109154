"""Finish a run on real hardware, without paying for its jobs again. With no run named, list the runs."""

import argparse
from collections.abc import Callable

from cpce_core.backends import Request
from cpce_core.cli.sources import check_outputs
from cpce_core.cli.terminal import INTERRUPTED, Terminal
from cpce_core.completion.collecting import collect, hardware_runs
from cpce_core.data.report import counted
from cpce_core.errors import InputError
from cpce_core.export.csv_files import MATRICES, csv_text, named_matrix
from cpce_core.result import Step


def add_flags(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("name", nargs="?", metavar="RUN", help="The name that was shown when its jobs were sent.")
    add("-o", "--output", metavar="OUT", help="An .xlsx or .csv file. Without it, CSV goes to stdout.")
    add("--matrix", choices=MATRICES, default="covariance", help="The matrix that CSV holds.")
    add("--yes", dest="confirm", action="store_true", help="Send jobs that failed again, without asking.")
    add("-q", "--quiet", action="store_true", help="Show neither progress nor notes.")


def run(args: argparse.Namespace, terminal: Terminal) -> int:
    if args.name is None:
        runs = hardware_runs().drop(columns="job_ids").reset_index()
        terminal.output(
            "No run on hardware is saved.\n" if runs.empty else f"{runs.to_string(index=False)}\n"
        )
        return 0
    if args.output is not None and not args.output.lower().endswith((".xlsx", ".csv")):
        raise InputError(f"The output must be named *.xlsx or *.csv, not {args.output!r}.", option="output")
    check_outputs([args.output], [])
    watch = naming_jobs(terminal, lambda step: terminal.progress(step.phase, step.iteration, step.total))
    with terminal.stoppable():
        result = collect(args.name, confirm=asking(terminal, args.confirm), on_step=watch)
    if result.summary["stopped"]:
        terminal.warn(f"cpce: interrupted, and nothing was written. Run {args.name} can still be collected.")
        return INTERRUPTED
    terminal.say_notes(result.notes)
    if args.output is None:
        terminal.output(csv_text(named_matrix(result, args.matrix)))
    else:
        if args.output.lower().endswith(".xlsx"):
            result.to_excel(args.output)
        else:
            result.to_csv(args.output, args.matrix)
        terminal.say(f"Wrote {args.output}")
    terminal.say_warnings(result.warnings)
    return 0


def asking(terminal: Terminal, approved: bool) -> Callable[[Request], bool]:
    """A `confirm` that shows what the run would cost and give, even to a quiet command that must ask."""

    def confirm(request: Request) -> bool:
        show = terminal.say if approved else terminal.warn
        show(*(note for note in request.notes if note.level == "info"))
        terminal.say_warnings([note for note in request.notes if note.level == "warning"])
        return approved or terminal.ask(
            f"Send {counted(request.jobs, 'job')} to real hardware? "
            f"That is {counted(request, 'circuit')}, and may cost money."
        )

    return confirm


def naming_jobs(terminal: Terminal, show: Callable[[Step], bool]) -> Callable[[Step], bool]:
    """An `on_step` that also names each job that is awaited, once."""
    said: set[str] = set()

    def on_step(step: Step) -> bool:
        if step.detail and step.detail not in said:
            advice = "" if said else " If this terminal is closed the jobs go on, and cpce collect gets them."
            terminal.warn(step.detail + advice)
            said.add(step.detail)
        return show(step)

    return on_step
