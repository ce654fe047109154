"""Measure the constants that weigh the fills and size their errors, and rewrite `constants.json`.

It takes about five minutes. The matrices that are set aside play no part.
"""

import json
from collections.abc import Callable
from dataclasses import dataclass

import market
import numpy as np
import practice
from scipy.optimize import minimize
from scipy.special import expit, softmax

from cpce_core.arrays import Bools, Floats
from cpce_core.classical import mixing
from cpce_core.classical.filling import fill_with
from cpce_core.classical.mixing import GUESSES, Candidates
from cpce_core.estimators.design import resolve
from cpce_core.estimators.model import Target
from cpce_core.estimators.tuning import quick_fit
from cpce_core.parallel import single_blas_thread
from cpce_core.settings import Settings

CELLS = 40
"""Sampled from each problem, so that large matrices do not outweigh small ones."""
FOLDS = 3


@dataclass(eq=False)
class Problem:
    source: str
    gap: str
    candidates: Candidates
    truth: Floats
    """Of the unknown pairs, in the survey's signs."""
    sample: np.ndarray


class Table:
    """The sampled cells of many problems, with a column for each clue and one for its mean over the gap."""

    def __init__(self, problems: list[Problem], clues: list[dict[str, Floats]], scales: dict) -> None:
        self.names, blocks = list(clues[0]), []
        for name in self.names:
            if name not in scales:
                sampled = np.concatenate(
                    [own[name][one.sample] for one, own in zip(problems, clues, strict=True)]
                )
                scales[name] = [round(float(sampled.mean()), 4), round(float(sampled.std()), 4)]
        for problem, own in zip(problems, clues, strict=True):
            scaled = np.array([mixing.standardised(own[name], *scales[name]) for name in self.names]).T
            means = np.broadcast_to(scaled.mean(axis=0), (len(problem.sample), len(self.names)))
            blocks.append(np.hstack([scaled[problem.sample], means, np.ones((len(means), 1))]))
        self.design = np.vstack(blocks).astype(np.float32)
        self.problem = np.repeat(np.arange(len(problems)), [len(block) for block in blocks])

    def fit(self, loss: Callable[[Floats], tuple[float, Floats]], start: Floats, ridge: float) -> Floats:
        """Coefficients, a row for each output. `loss` maps the outputs to their loss and its slope."""

        def objective(flat: Floats) -> tuple[float, Floats]:
            coefficients = flat.reshape(start.shape)
            value, slope = loss(coefficients.astype(np.float32) @ self.design.T)
            slopes = coefficients * (np.arange(start.shape[1]) < start.shape[1] - 1)
            gradient = slope.astype(np.float32) @ self.design + ridge * slopes
            return value + ridge / 2 * (slopes**2).sum(), gradient.ravel()

        return minimize(
            objective, start.ravel(), jac=True, method="L-BFGS-B", options={"maxiter": 180}
        ).x.reshape(start.shape)

    def model(self, row: Floats) -> dict:
        pairs = row[:-1].reshape(2, -1).T.round(3).tolist()
        return {"intercept": round(float(row[-1]), 3), "slopes": dict(zip(self.names, pairs, strict=True))}


def pose(source: str, gap: str, truth: Floats, hidden: Bools, rng: np.random.Generator) -> Problem:
    target = Target(np.where(hidden, np.nan, truth), np.ones(len(truth)))
    survey = target.survey
    model, _ = quick_fit(target, resolve(Settings(), len(truth), "full-range"), 0)
    answers = (truth * survey.flips)[survey.pairs]
    return Problem(source, gap, Candidates.of(survey, model), answers, rng.permutation(len(answers))[:CELLS])


def fit_weights(problems: list[Problem], table: Table, used: Bools, ridge: float = 6e-4) -> Floats:
    """Minimise each problem's error over maximum determinant's: half its logarithm, and half the ratio
    itself, which makes a bad loss cost more than an equal gain earns.
    """
    guesses = np.hstack([one.candidates.guesses[:, one.sample] for one in problems]).astype(np.float32)
    truth, cells = np.concatenate([one.truth[one.sample] for one in problems]), np.bincount(table.problem)
    share = used * np.minimum(cells, 16) / (used * np.minimum(cells, 16)).sum()

    def mean(errors: Floats) -> Floats:
        return np.bincount(table.problem, errors) / cells + 0.01

    standard = mean(np.abs(guesses[GUESSES.index("maximum determinant")] - truth))

    def loss(scores: Floats) -> tuple[float, Floats]:
        weights = softmax(scores, axis=0)
        mix = (weights * guesses).sum(axis=0)
        size = np.hypot(mix - truth, 0.005)
        ratio = mean(size) / standard
        by_mix = (share * (1 / ratio + 1) / 2 / standard / cells)[table.problem] * (mix - truth) / size
        return float(share @ (np.log(ratio) + ratio) / 2), weights * (guesses - mix) * by_mix.astype(
            np.float32
        )

    return table.fit(loss, np.zeros((len(GUESSES), table.design.shape[1])), ridge)


def fit_errors(table: Table, errors: Floats, used: Bools, ridge: float = 5e-3) -> Floats:
    """The logarithms of the mean error (by Laplace's likelihood) and of its 90th percentile (by the pinball
    loss).
    """
    share, errors = used[table.problem] / used[table.problem].sum(), errors + 1e-3

    def loss(logs: Floats) -> tuple[float, Floats]:
        scaled, above = errors * np.exp(-logs[0]), np.log(errors) - logs[1]
        pinball = 0.05 * np.logaddexp(0, above / 0.05) - 0.1 * above
        return float(share @ (scaled + logs[0] + 4 * pinball)), share * np.array(
            [1 - scaled, 4 * (0.1 - expit(above / 0.05))]
        )

    start = np.zeros((2, table.design.shape[1]))
    start[:, -1] = np.log([errors.mean(), np.quantile(errors, 0.9)])
    return table.fit(loss, start, ridge)


def error_models(prefix: str, table: Table, errors: Floats, fold: np.ndarray) -> dict:
    """Fitted on all the problems, and then raised until they also hold on matrices left out in turn."""
    unseen = np.zeros((2, len(errors)))
    for number in range(FOLDS):
        cells = fold[table.problem] == number
        unseen[:, cells] = fit_errors(table, errors, fold != number) @ table.design[cells].T
    ratios = errors / np.exp(unseen)
    rows = fit_errors(table, errors, np.ones(len(fold), dtype=bool))
    rows[:, -1] += np.log([ratios[0].mean(), np.quantile(ratios[1], 0.9)])
    return {f"{prefix} error": table.model(rows[0]), f"{prefix} half-width": table.model(rows[1])}


def calibrate(problems: list[Problem]) -> dict:
    scales: dict = {}
    sources = sorted({one.source.removesuffix(" 2026") for one in problems})
    fold = (
        np.array(
            [
                k if one.source == "simulated" else sources.index(one.source.removesuffix(" 2026"))
                for k, one in enumerate(problems)
            ]
        )
        % FOLDS
    )

    table = Table(problems, [one.candidates.clues for one in problems], scales)
    rows = fit_weights(problems, table, np.ones(len(problems), dtype=bool))
    models = {f"weight of {name}": table.model(row) for name, row in zip(GUESSES, rows, strict=True)}

    # The errors to learn from are those of weights that never saw the problem's matrix.
    errors, clues = [], []
    unseen = [
        [table.model(row) for row in fit_weights(problems, table, fold != number)] for number in range(FOLDS)
    ]
    for problem, number in zip(problems, fold, strict=True):
        candidates, survey = problem.candidates, problem.candidates.survey
        weights = softmax(mixing.evaluate(unseen[number], scales, candidates.clues), axis=0)
        filled, _ = fill_with(survey.square((weights * candidates.guesses).sum(axis=0)))(survey.entries)
        errors.append(np.abs(filled[survey.pairs] - problem.truth)[problem.sample])
        clues.append(candidates.error_clues(weights))
    models |= error_models("mixed", Table(problems, clues, scales), np.concatenate(errors), fold)

    alone = [Candidates.of(one.candidates.survey, None) for one in problems]
    errors = [
        np.abs(one.survey.standard[one.survey.pairs] - problem.truth)[problem.sample]
        for one, problem in zip(alone, problems, strict=True)
    ]
    table = Table(problems, [one.clues for one in alone], scales)
    return {"clues": scales, "models": models | error_models("standard", table, np.concatenate(errors), fold)}


def write(constants: dict) -> None:
    """A line for each model, so that the file stays short."""
    models = ",\n".join(
        f"  {json.dumps(name)}: {json.dumps(model)}" for name, model in constants["models"].items()
    )
    mixing.CONSTANTS.write_text(
        f'{{\n "clues": {json.dumps(constants["clues"])},\n "models": {{\n{models}\n }}\n}}\n'
    )


@single_blas_thread()
def main() -> None:
    parser = market.arguments(__doc__)
    parser.add_argument("--problems", type=int, default=4000)
    options, rng = parser.parse_args(), np.random.default_rng(0)
    write(calibrate([pose(*found, rng) for found in practice.problems(options.data, options.problems)]))


if __name__ == "__main__":
    main()
