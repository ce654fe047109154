"""Mix the circuit's fill with classical ones, cell by cell.

No single fill suits every gap. A factor model is best where the unknown pairs are like the known ones, and
maximum determinant where they are not. Each cell's weights are a softmax of its clues, with coefficients that
`benchmarks/calibrate.py` measured on real gaps, and with offsets from rehearsals on the user's own matrix.
"""

import json
from dataclasses import dataclass
from functools import cache, cached_property
from pathlib import Path
from typing import Any

import numpy as np
from scipy.special import softmax

from cpce_core.arrays import Floats
from cpce_core.classical.analogies import from_lookalikes, weakest_link, within_peers
from cpce_core.classical.filling import CLUSTERS, anchored, as_prior
from cpce_core.classical.survey import Survey
from cpce_core.settings import Recipe

GUESSES = ("circuit", "anchored circuit", "maximum determinant", "lookalikes", "proxies", "peers", "tree")
CONSTANTS = Path(__file__).with_name("constants.json")
MOST_DEVIATIONS = 4.0
"""A clue further than this from the benchmark's mean, in standard deviations, counts as being that far."""


@dataclass(frozen=True, eq=False)
class Candidates:
    """The guesses at a gap, in the survey's signs."""

    survey: Survey
    model: Floats
    """The circuit's own matrix."""
    anchored: Floats
    recipe: Recipe | None
    """None where no circuit ran."""

    @classmethod
    def of(cls, survey: Survey, model: Floats | None, recipe: Recipe = "mixed") -> "Candidates":
        """`model` is in the user's signs. Without one, a classical guess stands in for it in the clues."""
        if model is None:
            stand_in = from_lookalikes(survey.values, survey.known, survey.standard)
            stand_in = np.where(survey.unknown, stand_in, survey.entries)
            return cls(survey, stand_in, stand_in, None)
        model = model * survey.flips
        prior = as_prior(survey.entries, model, CLUSTERS)
        return cls(survey, model, anchored(survey.entries, prior, rough=True)[0], recipe)

    @cached_property
    def guesses(self) -> Floats:
        """A row for each of `GUESSES`, and a column for each unknown pair."""
        survey = self.survey
        lookalikes = from_lookalikes(survey.values, survey.known, self.anchored)
        peers = within_peers(survey.values, survey.known, survey.proxies)
        squares = (self.model, self.anchored, survey.standard, lookalikes, survey.proxies, peers, survey.tree)
        return np.array([square[survey.pairs] for square in squares])

    @cached_property
    def clues(self) -> dict[str, Floats]:
        """The survey's clues, and those that need the guesses."""
        survey, guess = self.survey, dict(zip(GUESSES, self.guesses, strict=True))
        ours, standard = guess["anchored circuit"], guess["maximum determinant"]
        n, (rows, columns) = len(self.model), survey.pairs
        # An asset's known entries lead its filled row if they were chosen as its closest peers.
        sizes, weakest = (
            np.abs(self.anchored) - 9 * np.eye(n),
            weakest_link(survey.values, survey.known)[:, None],
        )
        ranks = sizes.round(9).argsort(axis=1, kind="stable").argsort(axis=1) / (n - 1)

        def row_mean(square: Floats) -> Floats:
            return np.asarray(
                (square * survey.unknown).sum(axis=1) / np.maximum(survey.unknown.sum(axis=1), 1)
            )

        def beyond_weakest(square: Floats) -> Floats:
            return np.log(row_mean(np.maximum(np.abs(square) - weakest, 0.0)) + 0.002)

        return survey.clues | {
            "standard": standard,
            "tree": guess["tree"],
            "above standard": ours - standard,
            "above weakest known": np.abs(ours) - np.minimum(weakest[rows, 0], weakest[columns, 0]),
            "off standard": np.log(np.abs(ours - standard) + 0.01),
            "off lookalikes": np.log(np.abs(ours - guess["lookalikes"]) + 0.01),
            "off tree": np.log(np.abs(ours - guess["tree"]) + 0.01),
            **survey.by_side("rank of known", (ranks * survey.known).sum(axis=1) / survey.links),
            **survey.by_side("row above standard", row_mean(self.anchored - survey.standard)),
            **survey.by_side("circuit beyond weakest", beyond_weakest(self.anchored)),
            **survey.by_side("proxies beyond weakest", beyond_weakest(survey.proxies)),
        }

    @cached_property
    def scores(self) -> Floats:
        """The logarithm of each guess's weight at each pair, up to a constant."""
        if self.recipe == "anchored":
            # Only these two guesses, in the same shares throughout.
            used = np.isin(GUESSES, ["anchored circuit", "maximum determinant"])
            return np.where(used[:, None], np.zeros_like(self.guesses), -np.inf)
        return predict([f"weight of {name}" for name in GUESSES], self.clues)

    def weights(self, offsets: Floats) -> Floats:
        weights = softmax(self.scores + offsets[:, None], axis=0)
        # The classical guesses need a chain of known entries.
        weights[:, self.survey.unlinked] = np.equal(GUESSES, "anchored circuit")[:, None]
        weights[:, self.survey.signless] = np.equal(GUESSES, "maximum determinant")[:, None]
        return np.asarray(weights)

    def mix(self, offsets: Floats) -> Floats:
        return np.asarray((self.weights(offsets) * self.guesses).sum(axis=0))

    def error_clues(self, weights: Floats) -> dict[str, Floats]:
        """The clues, and how far the guesses that count lie from their mix."""
        mix = (weights * self.guesses).sum(axis=0)
        return self.clues | {
            "disagreement": np.log((weights * np.abs(self.guesses - mix)).sum(axis=0) + 0.003)
        }


def predict(names: list[str], clues: dict[str, Floats]) -> Floats:
    """The measured models of these names: a row for each, and a column for each pair."""
    constants = _constants()
    return evaluate([constants["models"][name] for name in names], constants["clues"], clues)


def evaluate(
    models: list[dict[str, Any]], scales: dict[str, list[float]], clues: dict[str, Floats]
) -> Floats:
    """Linear models, in which each clue counts for its own pair, and again by its mean over the whole gap."""
    names = list(models[0]["slopes"])
    scaled = np.array([standardised(clues[name], *scales[name]) for name in names])
    slopes = np.array([[model["slopes"][name] for name in names] for model in models])
    level = np.array([model["intercept"] for model in models]) + slopes[..., 1] @ scaled.mean(axis=1)
    return np.asarray(slopes[..., 0] @ scaled + level[:, None])


def standardised(clue: Floats, mean: float, deviation: float) -> Floats:
    return np.clip((clue - mean) / deviation, -MOST_DEVIATIONS, MOST_DEVIATIONS)


@cache
def _constants() -> dict[str, Any]:
    return dict(json.loads(CONSTANTS.read_text(encoding="utf-8")))
