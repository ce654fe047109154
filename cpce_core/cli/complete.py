"""Fill the unknown entries of a covariance matrix."""

import argparse
import math
from functools import partial
from pathlib import Path
from typing import Any

import pandas as pd

from cpce_core import settings
from cpce_core.cli.collect import asking, naming_jobs
from cpce_core.cli.portfolio import add_portfolio_flags, read_portfolio, report_portfolio
from cpce_core.cli.sources import add_load_flags, add_source_flags, check_outputs, given, read_data
from cpce_core.cli.tables import read_cell_numbers, read_pairs, read_scales
from cpce_core.cli.terminal import INTERRUPTED, Terminal, flag
from cpce_core.completion import complete
from cpce_core.completion.forecasting import duration
from cpce_core.completion.planning import plan
from cpce_core.data import Dataset, block_mask, random_mask
from cpce_core.data.editing import read_number
from cpce_core.data.report import counted
from cpce_core.data.stressing import stress
from cpce_core.errors import InputError
from cpce_core.evaluation import compare, versus_ledoit_wolf, walk_forward
from cpce_core.evaluation.scoreboard import HIDING
from cpce_core.export.csv_files import MATRICES, csv_text, named_matrix
from cpce_core.export.files import write_file
from cpce_core.result import MatrixName, Result, Step


def _number_or_word(text: str) -> int | float | str:
    """`Settings` says what is wrong with a word that it does not know."""
    for kind in (int, float):
        try:
            return kind(text)
        except ValueError:
            continue
    return text


_SWITCH = {"action": "store_const", "const": True}
_SETTINGS: dict[str, tuple[str, dict[str, Any]]] = {
    "preset": ("Our additions, or the paper's method as it stands.", {"choices": settings.PRESETS}),
    "estimator": ("A circuit's estimator, or the classical standard.", {"choices": settings.ESTIMATORS}),
    "ansatz": (
        "The circuit's layout; auto is hub for E and brickwork for C.",
        {"choices": settings.ANSATZES},
    ),
    "regularization": (
        f"The scales c: {', '.join(settings.REGULARIZATIONS)}, a number, or a file that holds a matrix.",
        {"type": _number_or_word, "metavar": "C"},
    ),
    "rank": ("The number of factors: auto, full or a number.", {"type": _number_or_word}),
    "specific_risk": (
        "Without it the result has exactly that rank, and known entries are not kept.",
        {"action": argparse.BooleanOptionalAction},
    ),
    "ridge": ("How strongly the factors are shrunk: auto or a number.", {"type": _number_or_word}),
    "fill": (
        "Mix with classical guesses cell by cell, or only anchor on the circuit.",
        {"choices": settings.RECIPES},
    ),
    "layers": ("The depth of a ring or brickwork circuit.", {"type": int, "metavar": "N"}),
    "max_iterations": ("The most training steps.", {"type": int, "metavar": "N"}),
    "seed": ("The same seed gives the same result.", {"type": int, "metavar": "N"}),
    "annualize": ("Scale the result to a year.", _SWITCH),
    "repair_out_of_range": ("Accept known correlations beyond ±1, and move them.", _SWITCH),
    "min_eigenvalue": (
        "The least eigenvalue of the correlations. auto keeps a valid matrix, and leaves a repair 1e-4.",
        {"type": _number_or_word, "metavar": "X"},
    ),
    "decimals": (
        "Round the correlations so that they stay positive definite.",
        {"type": int, "metavar": "N"},
    ),
    "confidence": (
        "Weights, so that a repair moves doubtful cells first: two names and a number a line, or a matrix.",
        {"metavar": "FILE"},
    ),
    "lower": (
        "Lower bounds on correlations: one number for all, or a file as for --confidence.",
        {"type": _number_or_word, "metavar": "X|FILE"},
    ),
    "upper": ("Upper bounds, given as for --lower.", {"type": _number_or_word, "metavar": "X|FILE"}),
    "backend": ("Where the circuit runs.", {"choices": settings.BACKENDS}),
    "shots": ("Measure the trained circuit with this many shots.", {"type": int, "metavar": "N"}),
    "training": ("Train on exact values, or on shots.", {"choices": settings.TRAININGS}),
    "noise": ("The depolarising error of a two-qubit gate, on qiskit.aer.", {"type": float, "metavar": "P"}),
    "group_size": (
        "The most assets that a hub circuit runs at once: auto or a number.",
        {"type": _number_or_word, "metavar": "N"},
    ),
    "mitigation": (
        "Under noise, correct readout error and the loss of signal.",
        {"action": argparse.BooleanOptionalAction},
    ),
}


def add_flags(parser: argparse.ArgumentParser) -> None:
    parser.usage = "cpce complete FILE... [-o OUT.xlsx|OUT.csv] [options]"
    parser.add_argument(
        "files", nargs="*", metavar="FILE", help="A matrix, or prices or returns to join on date."
    )
    add_source_flags(parser)

    add = parser.add_argument_group("output").add_argument
    add("-o", "--output", metavar="OUT", help="An .xlsx or .csv file. Without it, CSV goes to stdout.")
    add("--matrix", choices=MATRICES, help="The matrix that CSV holds. Default: covariance.")
    add("--shareable", action="store_true", help="Leave the returns and masked values out of the workbook.")
    add("--brief", action="store_true", help="A smaller workbook for many assets, with two matrices only.")
    add("--compare", action="store_true", help="Score other methods on the same hidden cells.")
    add("--pattern", choices=HIDING, help="The shape of the cells that --compare hides. Default: your own.")
    add(
        "--draws",
        type=int,
        metavar="N",
        help="How often --compare hides cells. Default: 5, or 1 with a mask.",
    )
    add("--walk-forward", action="store_true", help="Test the circuit's matrix as a forecast of risk.")
    add("--qasm", metavar="OUT", help="Also write the trained circuit, as OpenQASM 2.")
    add("-q", "--quiet", action="store_true", help="Show only warnings and errors.")

    add = parser.add_argument_group("cells").add_argument
    add("--mask", metavar="FILE", help="Pairs to hide: two names a line, or a labelled matrix of 1 and 0.")
    add("--mask-share", type=float, metavar="SHARE", help="Hide this share of the known pairs, from 0 to 1.")
    add("--mask-seed", type=int, default=0, metavar="N", help="Chooses that share. Default: 0.")
    add("--mask-block", nargs=2, metavar=("A,B", "C,D"), help="Hide the pairs between two groups of assets.")
    add(
        "--stress",
        nargs=3,
        action="append",
        metavar=("A,B", "C,D", "HOW"),
        help="Change and lock the pairs between two groups. HOW is to=0.9, shift=-0.2 or scale=1.5.",
    )
    add(
        "--lock",
        dest="locked",
        metavar="FILE",
        help="Pairs that a repair must not move, written as for --mask.",
    )

    add, defaults = parser.add_argument_group("method").add_argument, settings.Settings()
    for name, (text, how) in _SETTINGS.items():
        default = getattr(defaults, name)
        shown = "" if default is None or isinstance(default, bool) else f" Default: {default}."
        add(flag(name), help=text + shown, **how)
    add(
        "--device", metavar="NAME", help="For qiskit.remote: a device of your IBM account, or fake_guadalupe."
    )
    add("--yes", dest="confirm", action="store_true", help="Send jobs to real hardware without asking.")
    add_portfolio_flags(parser)
    add_load_flags(parser)


def run(args: argparse.Namespace, terminal: Terminal) -> int:
    options = given(args, settings.Settings)
    if isinstance(c := args.regularization, str) and (Path(c).suffix or Path(c).is_file()):
        options["regularization"] = read_scales(c)
    # These files name assets, so they are read after the data.
    cell_files = {
        name: options.pop(name) for name in settings.CELL_SETTINGS if isinstance(options.get(name), str)
    }
    _check_requests(args, settings.Settings(**options))
    if (data := read_data(args, terminal)) is None:
        raise InputError("Name the data: one or more files, --tickers or --sample.")
    for rows, columns, how in args.stress or []:
        data = stress(data, _names(rows, data), _names(columns, data), **_stress_keyword(how))
    if args.walk_forward and data.returns is None:
        raise InputError(f"--walk-forward needs prices or returns, and {data.name} is a matrix.")
    options |= {"mask": _mask(args, data), "device": args.device}
    options |= {name: read_cell_numbers(path, data.matrix.index, name) for name, path in cell_files.items()}
    if args.locked:
        options["locked"] = read_pairs(args.locked, data.matrix.index, "locked")
    holdings = read_portfolio(args, data)
    _announce(data, options, terminal)

    on_step, confirm = naming_jobs(terminal, partial(_show, terminal)), asking(terminal, args.confirm)
    with terminal.stoppable():
        result = complete(data, on_step=on_step, confirm=confirm, **options)
        terminal.say_notes(result.notes[len(data.notes) :])
        terminal.say(*_scores(result))
        evidence = _evidence(args, result, terminal)
        risk = report_portfolio(args, result, holdings, terminal)
        _write(args, result, evidence | {"portfolio": risk}, terminal)
    terminal.say_warnings([*result.warnings, *(risk.warnings if risk else [])])
    if terminal.interrupted:
        terminal.warn("cpce: interrupted. The best result so far was written.")
    return INTERRUPTED if terminal.interrupted else 0


def _is_workbook(output: str | None) -> bool:
    return output is not None and output.lower().endswith(".xlsx")


def _check_requests(args: argparse.Namespace, chosen: settings.Settings) -> None:
    if args.output is not None and not args.output.lower().endswith((".xlsx", ".csv")):
        raise InputError(f"The output must be named *.xlsx or *.csv, not {args.output!r}.", option="output")
    if args.matrix and _is_workbook(args.output):
        raise InputError("--matrix is for CSV. A workbook holds every matrix.")
    if (args.shareable or args.brief) and not _is_workbook(args.output):
        raise InputError("--shareable and --brief are for a workbook: add -o OUT.xlsx.")
    if chosen.estimator == "max-determinant" and (
        args.qasm or args.walk_forward or args.matrix == "circuit_covariance"
    ):
        raise InputError(
            "--qasm, --walk-forward and the circuit's matrix need a circuit: use --estimator E or C."
        )
    tables = [args.mask, args.locked, args.regularization, args.confidence, args.lower, args.upper]
    outputs = [args.output, args.qasm, args.minimum_matrix, args.maximum_matrix]
    check_outputs(outputs, [*args.files, *tables, args.weights, args.benchmark])


def _names(group: str, data: Dataset) -> list[str]:
    return [group] if group in data.matrix.index else [name.strip() for name in group.split(",")]


def _stress_keyword(how: str) -> dict[str, float]:
    keyword, _, number = how.partition("=")
    if keyword not in ("to", "shift", "scale") or not number:
        raise InputError(f"--stress ends with to=X, shift=X or scale=X, not {how!r}.")
    return {keyword: read_number(number)}


def _mask(args: argparse.Namespace, data: Dataset) -> pd.DataFrame:
    """The random share is drawn last, from what the other flags leave known."""
    matrix = data.matrix
    mask = pd.DataFrame(False, matrix.index, matrix.columns)
    for first, second in read_pairs(args.mask, matrix.index, "mask") if args.mask else []:
        mask.loc[first, second] = mask.loc[second, first] = first != second
    if args.mask_block:
        mask |= block_mask(matrix, *(_names(group, data) for group in args.mask_block))
    if args.mask_share is not None:
        mask |= random_mask(matrix.mask(mask | data.edited("stressed")), args.mask_share, args.mask_seed)
    return mask


def _announce(data: Dataset, options: dict[str, Any], terminal: Terminal) -> None:
    planned = plan(data, **options)
    terminal.say_notes(data.notes)
    if planned is None:
        return
    circuit = planned.circuit
    terminal.say(
        f"{len(data.matrix)} assets on {'at most ' * planned.rank_may_shrink}{circuit.qubits} qubits: depth "
        f"{circuit.depth:,}, {counted(len(circuit.observables), 'observable')}."
    )
    if planned.jobs:
        terminal.say(
            f"Sampling takes up to {counted(planned.jobs, 'circuit')} and roughly "
            f"{duration(planned.sampling_seconds)}, without any queue. Ctrl-C keeps the best result so far."
        )
    terminal.say_notes(planned.notes)
    terminal.say_warnings(planned.warnings)


def _show(terminal: Terminal, step: Step) -> bool:
    errors = {"known": step.known_error, "masked": step.masked_error}
    detail = ", ".join(f"{name} error {error:.2g}" for name, error in errors.items() if not math.isnan(error))
    return terminal.progress(step.phase, step.iteration, step.total, detail)


def _scores(result: Result) -> list[str]:
    lines = [f"Filled {counted(len(result.filled), 'pair')}. Units: {result.summary['units']}."]
    if (expected := result.summary["expected_error"]) is not None:
        lines.append(f"Expect the filled correlations to be off by {expected:.3f} on average.")
    if (error := result.summary["masked_error"]) is not None:
        lines.append(f"The masked correlations are missed by {error:.4f} on average.")
        if (reference := versus_ledoit_wolf(result)).masked_error is not None:
            lines.append(f"{reference.note} It differs from them by {reference.masked_error:.4f}.")
    return lines


def _evidence(args: argparse.Namespace, result: Result, terminal: Terminal) -> dict[str, Any]:
    tests: dict[str, Any] = {}
    if args.compare or args.pattern or args.draws is not None:
        tests["comparison"] = partial(
            compare, result=result, pattern=args.pattern or "auto", draws=args.draws
        )
    if args.walk_forward:
        tests["walk_forward"] = partial(
            walk_forward, estimator="C" if result.settings.estimator == "C" else "E"
        )
    evidence = {}
    for name, test in tests.items():
        if terminal.interrupted:
            break
        title = name.replace("_", "-")
        try:
            found = test(
                result.data, seed=result.settings.seed, on_progress=partial(terminal.progress, title)
            )
        except InputError as error:
            # The fit is done, and is not thrown away for this.
            terminal.warn(f"cpce: no {title}: {error}")
            continue
        table = found.table.drop(columns="note", errors="ignore")
        terminal.say(table.to_string(float_format="{:.4g}".format), found.verdict, *found.notes)
        evidence[name] = found
    return evidence


def _write(args: argparse.Namespace, result: Result, evidence: dict[str, Any], terminal: Terminal) -> None:
    matrix: MatrixName = args.matrix or "covariance"
    if _is_workbook(args.output):
        result.to_excel(args.output, **evidence, shareable=args.shareable, brief=args.brief)
    elif args.output:
        result.to_csv(args.output, matrix)
    else:
        terminal.output(csv_text(named_matrix(result, matrix)))
    if args.qasm and result.circuit is not None:
        write_file(args.qasm, result.circuit.to_qasm().encode())
    terminal.say(*(f"Wrote {path}" for path in (args.output, args.qasm) if path))
