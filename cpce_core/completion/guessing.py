"""What goes into the unknown cells, and how far off it is likely to be."""

from dataclasses import dataclass

import numpy as np

from cpce_core.arrays import Floats
from cpce_core.classical.filling import Fill, anchor_on, fill_with, max_determinant
from cpce_core.classical.mixing import GUESSES, Candidates, Recipe
from cpce_core.completion.fit import Fit
from cpce_core.estimators.model import Target
from cpce_core.estimators.tuning import Tuned
from cpce_core.uncertainty.intervals import predicted_errors

OF_THE_CIRCUIT = ("circuit", "anchored circuit")


@dataclass(frozen=True, eq=False)
class Guess:
    fill: Fill | None
    """None where the result is the circuit's own matrix."""
    shares: dict[str, float]
    """The mean weight of each of the mixed guesses; empty where there was no mix."""
    error: Floats | None = None
    """The mean absolute error to expect in each unknown cell; None for a model whose errors are not known."""
    half_width: Floats | None = None
    """Of the 90% interval."""


def guess_unknowns(target: Target, fit: Fit | None, tuned: Tuned, recipe: Recipe) -> Guess:
    if fit is not None and not fit.design.anchored:
        return Guess(None, {})
    if not target.incomplete or (fit is not None and fit.design.structure != "factors"):
        return Guess(max_determinant if fit is None else anchor_on(fit.matrix), {})
    survey = target.survey
    candidates = Candidates.of(survey, None if fit is None else fit.matrix, recipe)
    errors = tuned.surprise * predicted_errors(candidates, tuned.offsets)
    # Nothing known says how far off a pair is that no chain of entries links.
    errors[:, survey.unlinked] = np.nan
    if fit is None:
        return Guess(max_determinant, {}, *map(survey.square, errors))
    weights = candidates.weights(tuned.offsets)
    if not fit.state.converged:
        # The errors were measured for trained circuits. This one may miss unknown entries as it does known
        # ones.
        misfit = fit.steps[-1].known_error * weights[np.isin(GUESSES, OF_THE_CIRCUIT)].sum(axis=0)
        errors = np.hypot(errors, np.outer([1.0, 2.0], misfit))
    fill = fill_with(survey.square(candidates.mix(tuned.offsets)) * survey.flips)
    return Guess(
        fill, dict(zip(GUESSES, weights.mean(axis=1).tolist(), strict=True)), *map(survey.square, errors)
    )
