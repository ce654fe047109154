"""Every method on the same hidden cells."""

import time
from collections import defaultdict
from collections.abc import Callable
from importlib import import_module
from itertools import product
from numbers import Integral
from typing import Literal

import numpy as np
import pandas as pd

from cpce_core.arrays import Bools, Floats, mean_abs_error, to_correlation
from cpce_core.completion.problem import MaskChoice, Problem, make_problem
from cpce_core.data import Dataset, random_mask
from cpce_core.data.patterns import PATTERNS, Pattern
from cpce_core.data.report import counted
from cpce_core.errors import InputError
from cpce_core.estimators.tuning import Stopped
from cpce_core.evaluation.contenders import contenders, raise_if
from cpce_core.evaluation.verdict import verdict
from cpce_core.notes import Note, info
from cpce_core.parallel import single_blas_thread
from cpce_core.records.comparison import Comparison
from cpce_core.result import Result
from cpce_core.settings import Settings
from cpce_core.uncertainty.rehearsal import Shape, draw, largest_block, recognise

OnProgress = Callable[[int, int, str], object] | None
"""Receives (done, total, label), and returns True to stop and keep what is finished."""

HIDING = ("auto", "random", *PATTERNS)
YOURS = "Your result"
DEFAULT_SHARE, DEFAULT_DRAWS = 0.3, 5
SMALLEST_FOR_A_PATTERN = 5
COLUMNS = ["hidden_error", "known_error", "smallest_eigenvalue", "condition_number", "seconds"]


def compare(
    data: Dataset | pd.DataFrame,
    *,
    mask: MaskChoice = None,
    result: Result | None = None,
    seed: int = 0,
    repair_out_of_range: bool = False,
    on_progress: OnProgress = None,
    pattern: Literal["auto", "random"] | Pattern = "auto",
    draws: int | None = None,
) -> Comparison:
    """Hide known cells from every completion method, and score the methods there.

    Parameters
    ----------
    data : Dataset or DataFrame
        As for `complete`.
    mask : table, pairs of names or float, optional
        The cells to hide in the first draw. By default the result's, if it has any.
    result : Result, optional
        Joins the table if it was fitted with the first draw's cells hidden.
    seed : int
        The same seed gives the same comparison.
    repair_out_of_range : bool
        Accept known correlations beyond ±1.
    on_progress : callable, optional
        Receives (done, total, label), and returns True to stop and keep what is finished.
    pattern : {"auto", "random", "desks", "classes", "groups", "newcomer", "peers"}
        The shape of the hidden cells. Auto follows the mask or the data's own gaps, and without either hides
        a random 30%. Any other choice sets the mask aside.
    draws : int, optional
        How many times to hide cells. By default once with a mask, and five times without.

    Returns
    -------
    Comparison

    Examples
    --------
    >>> comparison = cpce.compare(cpce.load("partial_correlation.csv"), draws=1)
    >>> comparison.verdict[:6]
    'A draw'
    """
    if pattern not in HIDING:
        raise InputError(
            f"pattern must be one of {', '.join(HIDING)}, not {pattern!r}.", option="pattern", choices=HIDING
        )
    if draws is not None and (not isinstance(draws, Integral) or isinstance(draws, bool) or draws < 1):
        raise InputError(f"draws must be a whole number from 1, not {draws!r}.", option="draws")
    settings = Settings(
        seed=seed,
        repair_out_of_range=repair_out_of_range or bool(result and result.settings.repair_out_of_range),
    )
    chosen = result.mask if mask is None and result else mask
    given = make_problem(data, settings, chosen if pattern == "auto" else None, None)
    masks, notes = _masks(given, pattern, draws, seed)
    problems = [make_problem(given.data, settings, hidden, None) for hidden in masks]
    board = _Board(problems)

    if result is not None and _fitted_on(result, problems[0]):
        note, seconds = f"{result.summary['method']}.", result.summary["seconds"]
        board.enter(YOURS, 0, result.correlation.to_numpy(), note, seconds, saw_hidden=False)
    elif result is not None:
        text = "Your own result is not in the table, because it was not fitted with these cells hidden."
        notes.append(info("result_not_compared", text))

    if given.data.returns is not None:
        # Loaded now, so that no method's time includes it.
        import_module("skfolio.moments")
    turns = [(one, k) for one, k in product(contenders(), range(len(problems))) if one.every_draw or k == 0]
    stopped = False
    for done, (method, k) in enumerate(turns):

        def should_stop(done: int = done, name: str = method.name) -> bool:
            return on_progress is not None and bool(on_progress(done, len(turns), name))

        began = time.perf_counter()
        try:
            raise_if(should_stop())
            with single_blas_thread():
                matrix, note = method.run(problems[k], settings, should_stop)
            board.enter(method.name, k, matrix, note, time.perf_counter() - began, method.saw_hidden)
        except InputError as error:
            board.rows.setdefault(method.name, {"saw_hidden": method.saw_hidden, "note": str(error)})
        except Stopped:
            notes.append(info("stopped", f"Stopped before {method.name} had finished."))
            stopped = True
            break
    return board.comparison(notes, stopped)


class _Board:
    """The first draw is described in full. Later ones add only their errors."""

    def __init__(self, problems: list[Problem]) -> None:
        self.problems = problems
        self.rows: dict[str, dict[str, object]] = {}
        self._matrices: dict[str, pd.DataFrame] = {}
        self._errors: dict[str, list[Floats]] = defaultdict(list)

    def enter(self, name: str, k: int, matrix: Floats, note: str, seconds: object, saw_hidden: bool) -> None:
        problem = self.problems[k]
        if not saw_hidden:
            self._errors[name].append(np.abs(matrix - problem.truth)[np.triu(problem.mask)])
        if k == 0:
            self.rows[name] = _score(problem, matrix) | {
                "seconds": seconds,
                "saw_hidden": saw_hidden,
                "note": note,
            }
            self._matrices[name] = problem.frame(matrix)

    def comparison(self, notes: list[Note], stopped: bool) -> Comparison:
        first = self.problems[0]
        finished = {name: draws for name, draws in self._errors.items() if len(draws) == len(self.problems)}
        table = pd.DataFrame(list(self.rows.values()), list(self.rows), [*COLUMNS, "saw_hidden", "note"])
        table = table.astype(dict.fromkeys(COLUMNS, float) | {"saw_hidden": bool}).rename_axis("method")
        means = {name: np.mean([errors.mean() for errors in draws]) for name, draws in finished.items()}
        table["mean_error"] = pd.Series(means, dtype=float)
        order = table.assign(error=table["mean_error"].fillna(table["hidden_error"]))
        table = table.loc[order.sort_values(["saw_hidden", "error"], kind="stable").index]
        pairs = int(np.any([problem.mask for problem in self.problems], axis=0).sum()) // 2
        truth, hidden = first.frame(first.truth), first.frame(first.mask)
        said = verdict(finished, pairs)
        return Comparison(table, self._matrices, truth, hidden, said, notes, stopped, len(self.problems))


def _masks(given: Problem, pattern: str, draws: int | None, seed: int) -> tuple[list[Bools], list[Note]]:
    """The user's mask, if there is one, and then masks of the chosen shape."""
    masks = [given.mask] if given.mask.any() else []
    count, n = draws or (1 if masks else DEFAULT_DRAWS), len(given.labels)
    if len(masks) == count:
        return masks, []
    known = ~np.isnan(given.truth) & ~np.eye(n, dtype=bool)
    shape = recognise(given.target.survey) if pattern == "auto" else Shape(pattern)  # type: ignore[arg-type]
    if shape.pattern != "random" and len(block := largest_block(known)) < SMALLEST_FOR_A_PATTERN:
        raise InputError(
            f"The {pattern} pattern needs {SMALLEST_FOR_A_PATTERN} assets that are all known against "
            f"one another, "
            f"and this matrix has {len(block)}.",
            option="pattern",
            choices=["random"],
        )
    share, own = given.mask.sum() / known.sum() if masks else DEFAULT_SHARE, len(masks)
    for k in range(own, count):
        if shape.pattern == "random":
            masks.append(random_mask(given.data.matrix, share, seed + k).to_numpy())
        else:
            drawn = draw(given.truth, shape, np.random.default_rng([seed, k]), most_assets=n)
            masks.append(np.zeros_like(known))
            masks[-1][np.ix_(drawn.assets, drawn.assets)] = drawn.hidden
    if not all(hidden.any() for hidden in masks):
        raise InputError(
            "No known entry can be hidden without leaving an asset with none, so none can be scored."
        )
    how = "at random" if shape.pattern == "random" else f"as {PATTERNS[shape.pattern]}"
    like = ", like your own gaps" if pattern == "auto" and given.target.incomplete else ""
    text = (
        f"In {counted(count - own, 'further draw' if own else 'draw')}, about {masks[-1].sum() // 2:,} "
        f"known pairs were hidden {how}{like}."
    )
    return masks, [info("mask_drawn", text)]


def _fitted_on(result: Result, problem: Problem) -> bool:
    return result.input.index.equals(problem.labels) and np.allclose(
        to_correlation(result.input.to_numpy()), problem.correlation, rtol=0, atol=1e-11, equal_nan=True
    )


def _score(problem: Problem, matrix: Floats) -> dict[str, object]:
    values = np.linalg.eigvalsh(matrix)
    return {
        "hidden_error": mean_abs_error(matrix, problem.truth, problem.mask),
        "known_error": mean_abs_error(matrix, problem.truth, problem.target.known),
        "smallest_eigenvalue": values[0],
        "condition_number": values[-1] / values[0] if values[0] > 1e-12 else np.inf,
    }
