"""All that can be said about a gap before any circuit runs: classical guesses, and clues to their worth."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.sparse.csgraph import connected_components

from cpce_core.arrays import Bools, Floats, cholesky, invert
from cpce_core.classical.analogies import from_proxies, from_tree
from cpce_core.classical.filling import anchored
from cpce_core.classical.repair import clip_spectrum
from cpce_core.classical.signs import common_signs

MOST_COUNTED = 100
"""The constants were measured on few larger matrices, so more known entries than this earn no credit."""
JITTER = 0.01
"""Added to each variance before inverting, so that near-duplicate assets cannot dominate a clue."""


@dataclass(frozen=True, eq=False)
class Survey:
    """Every matrix here is in the common signs. Values for pairs follow the order of `pairs`."""

    entries: Floats
    """The known correlations, with NaN in the gap."""
    flips: Floats
    """±1 for each cell: what turns the user's signs into the common ones, and back."""
    standard: Floats
    """The maximum-determinant completion."""

    @classmethod
    def of(cls, correlation: Floats, rough: bool = False) -> "Survey":
        signs = common_signs(np.nan_to_num(correlation) - np.eye(len(correlation)))
        flips = np.outer(signs, signs)
        return cls(correlation * flips, flips, anchored(correlation * flips, None, rough)[0])

    @cached_property
    def unknown(self) -> Bools:
        return np.isnan(self.entries)

    @cached_property
    def known(self) -> Bools:
        """Off the diagonal."""
        return ~self.unknown & ~np.eye(len(self.entries), dtype=bool)

    @cached_property
    def values(self) -> Floats:
        return np.where(self.known, self.entries, 0.0)

    @cached_property
    def pairs(self) -> tuple[np.ndarray, np.ndarray]:
        rows, columns = np.nonzero(np.triu(self.unknown))
        return rows, columns

    @cached_property
    def links(self) -> Floats:
        """The number of known entries of each asset."""
        return np.maximum(self.known.sum(axis=1), 1.0)

    @cached_property
    def unlinked(self) -> Bools:
        """The pairs that no chain of known entries joins."""
        return self._apart(self.known)

    @cached_property
    def signless(self) -> Bools:
        """The pairs joined only through zeros, which cannot say whether they move together or apart."""
        return self._apart(self.values != 0) & ~self.unlinked

    @cached_property
    def tree(self) -> Floats:
        return from_tree(self.values, self.known)

    @cached_property
    def proxies(self) -> Floats:
        return from_proxies(self.values, self.known, self.standard, 1 / self._precision.diagonal())

    @cached_property
    def clues(self) -> dict[str, Floats]:
        """Figures for each unknown pair that bear on how it should be filled, and how well it can be."""
        known, values, links, (rows, columns) = self.known.astype(float), self.values, self.links, self.pairs
        mean = values.sum(axis=1) / links
        partners_mean = known @ mean / links
        among_partners = (known @ (self.standard - np.eye(len(known))) * known).sum(axis=1)
        unexplained, residual, residual_count = self._given_partners()
        shared = known @ known

        def distance(table: Floats) -> Floats:
            """Between the pair's two rows of the table, over the assets that are known against both."""
            squares = table**2 @ known
            total = (squares + squares.T - 2 * table @ table.T)[rows, columns]
            return np.sqrt(np.maximum(total, 0.0) / np.maximum(shared[rows, columns], 1))

        # How each asset correlates, on average, with those that another asset lacks.
        with_the_lacking = values @ self.unknown / np.maximum(known @ self.unknown, 1)
        return {
            "shared partners": _on_log_scale(shared[rows, columns]),
            "unlike on shared partners": distance(values),
            "unlike sides": distance(with_the_lacking.T * known),
            "imbalance": np.abs(self._thinness - 0.5),
            "spread of all known": np.full(len(rows), values[self.known].std()),
            **self.by_side("links", _on_log_scale(links)),
            **self.by_side("partners' links", _on_log_scale(known @ links / links)),
            **self.by_side("spread", np.sqrt(np.maximum((values**2).sum(axis=1) / links - mean**2, 0.0))),
            **self.by_side("above partners", mean - partners_mean),
            **self.by_side(
                "partners alike",
                (among_partners / np.maximum(links * (links - 1), 1) - partners_mean) * (links > 1),
            ),
            **self.by_side("specific", -np.log(self._precision.diagonal())),
            **self.by_side("unexplained", np.log(unexplained)),
            **self.by_side("residual correlation", np.log(residual + 0.02)),
            **self.by_side("residual count", _on_log_scale(residual_count)),
        }

    def by_side(self, name: str, figures: Floats) -> dict[str, Floats]:
        """A figure by asset, or by asset given another, for each pair's thinner and its fuller asset."""
        rows, columns = self.pairs
        first, second = (
            (figures[rows], figures[columns])
            if figures.ndim == 1
            else (figures[rows, columns], figures[columns, rows])
        )
        thinner = self._thinness * first + (1 - self._thinness) * second
        return {f"{name}, thinner": thinner, f"{name}, fuller": first + second - thinner}

    def square(self, by_pair: Floats) -> Floats:
        """Values for the pairs as a symmetric matrix, with NaN at the known cells."""
        matrix = np.full_like(self.entries, np.nan)
        matrix[self.pairs] = matrix[self.pairs[::-1]] = by_pair
        return matrix

    @cached_property
    def _thinness(self) -> Floats:
        """Near 1 where the pair's first asset has far fewer known entries than its second."""
        first, second = (self.links[side] for side in self.pairs)
        return second / (first + second)

    @cached_property
    def _jittered(self) -> Floats:
        return clip_spectrum(self.standard, 0.0) + JITTER * np.eye(len(self.entries))

    @cached_property
    def _precision(self) -> Floats:
        return invert(cholesky(self._jittered))

    def _apart(self, joined: Bools) -> Bools:
        group = connected_components(joined)[1]
        return group[self.pairs[0]] != group[self.pairs[1]]

    def _given_partners(self) -> tuple[Floats, Floats, Floats]:
        """At (i, j), given asset j and all its partners: the variance left in i, the root mean square of the
        correlation left between i and those of its own partners that j lacks, and the number of those.
        """
        unexplained, residual, count = np.ones_like(self.entries), *np.zeros((2, *self.entries.shape))
        alike: dict[bytes, list[int]] = {}
        for asset in np.flatnonzero(self.unknown.any(axis=1)):
            alike.setdefault(self.unknown[asset].tobytes(), []).append(int(asset))
        for assets in alike.values():
            lacking, seen = np.flatnonzero(self.unknown[assets[0]]), np.flatnonzero(~self.unknown[assets[0]])
            block, cells = np.ix_(lacking, lacking), np.ix_(lacking, np.array(assets))
            if len(lacking) <= len(seen):
                left = invert(cholesky(self._precision[lacking][:, lacking]))
            else:
                across = self._jittered[np.ix_(seen, lacking)]
                left = self._jittered[block] - across.T @ np.linalg.solve(
                    self._jittered[np.ix_(seen, seen)], across
                )
            variance, known = left.diagonal(), self.known[lacking][:, lacking]
            partners = known.sum(axis=1)
            squares = (left * left * known) @ (1 / variance) / variance
            unexplained[cells], count[cells] = variance[:, None], partners[:, None]
            residual[cells] = np.sqrt(squares / (partners + 0.5))[:, None]
        return unexplained, residual, count


def _on_log_scale(count: Floats) -> Floats:
    return np.log1p(np.minimum(count, MOST_COUNTED))
