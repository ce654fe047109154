"""Rehearse the user's gap on the part of the matrix that is known, where the right answers can be checked."""

from dataclasses import dataclass
from typing import Literal

import numpy as np
from scipy.sparse.csgraph import minimum_spanning_tree

from cpce_core.arrays import Bools, Floats
from cpce_core.classical.analogies import from_lookalikes, weakest_link
from cpce_core.classical.chordal import find_cliques
from cpce_core.classical.survey import Survey
from cpce_core.data.patterns import Pattern, hidden_cells

SHARE = 0.1
"""Of the known entries, hidden in one rehearsal of a scattered gap. More would make it too hard."""
ENOUGH_CELLS = 1200
MOST_REHEARSALS = 8
MOST_ASSETS = 100
"""Larger matrices are rehearsed on this many of their assets."""
SMALLEST_BLOCK = 7
"""A known block of fewer assets is too small to rehearse a pattern in."""
WORTH = {"newcomer": 1.0, "peers": 1.0, "desks": 0.3, "classes": 0.3, "groups": 0.3, "random": 0.4}
"""Of each rehearsed asset, or for random gaps of each rehearsed cell, in independent entries of the real gap.

Halves and groups inside one known block are smaller and more alike than the real ones.
"""


@dataclass(frozen=True)
class Shape:
    """The kind of gap that a matrix has."""

    pattern: Pattern | Literal["random"]
    links: int = 3
    """How many assets of the largest known block the other assets are known against."""


@dataclass(frozen=True, eq=False)
class Rehearsal:
    assets: np.ndarray
    """The positions of the assets that take part."""
    hidden: Bools
    """Known cells among them, to be hidden and then checked."""


def recognise(survey: Survey) -> Shape:
    """Name the real pattern that the gap is most like, or call it random."""
    known, block = survey.known, largest_block(survey.known)
    outside = np.setdiff1d(np.arange(len(known)), block)
    if len(block) < SMALLEST_BLOCK or not len(outside):
        return Shape("random")
    if find_cliques(known) is None and not comes_in_blocks(survey.unknown):
        return Shape("random")
    links = max(1, int(np.median(known[np.ix_(outside, block)].sum(axis=1))))
    if 4 * links > 3 * len(block):
        return Shape("random")
    together = known[np.ix_(outside, outside)].sum() / max(1, len(outside) * (len(outside) - 1))
    if known[np.ix_(outside, block)].any(axis=1).mean() < 0.75:
        return Shape("groups")
    if together > 0.5 and len(outside) > 2:
        return Shape("classes" if _sides_differ(survey, block, outside) else "desks", links)
    return Shape("peers" if _known_against_peers(survey, block, outside) else "newcomer", links)


def draw(
    entries: Floats, shape: Shape, rng: np.random.Generator, most_assets: int = MOST_ASSETS
) -> Rehearsal:
    """Hide known cells in that shape: a real pattern inside the largest known block, or else at random."""
    known = ~np.isnan(entries) & ~np.eye(len(entries), dtype=bool)
    if shape.pattern != "random":
        block = largest_block(known)
        assets = np.sort(rng.permutation(block)[:most_assets])
        links = int(np.clip(shape.links, 1, max(1, len(assets) // 2)))
        return Rehearsal(assets, hidden_cells(entries[np.ix_(assets, assets)], shape.pattern, rng, links))
    assets = np.sort(rng.permutation(len(known))[:most_assets])
    assets = assets[known[np.ix_(assets, assets)].any(axis=1)]
    known = known[np.ix_(assets, assets)]
    pairs = rng.permutation(np.argwhere(np.triu(known)))
    rows, columns = pairs[: max(1, int(SHARE * len(pairs)))].T
    hidden = np.zeros_like(known)
    hidden[rows, columns] = hidden[columns, rows] = True
    return Rehearsal(assets, hidden & ~_last_links(known, hidden))


def rehearsals(entries: Floats, shape: Shape, rng: np.random.Generator) -> list[Rehearsal]:
    """Enough draws to judge by; none where nothing can be hidden without cutting a link."""
    drawn: list[Rehearsal] = []
    for _ in range(MOST_REHEARSALS):
        if (rehearsal := draw(entries, shape, rng)).hidden.any():
            drawn.append(rehearsal)
        # The cells of one draw of a real pattern err together, so that one draw is never enough.
        if sum(one.hidden.sum() // 2 for one in drawn) >= ENOUGH_CELLS and len(drawn) >= (
            1 if shape.pattern == "random" else 4
        ):
            break
    return drawn


def evidence(survey: Survey, shape: Shape, drawn: list[Rehearsal]) -> float:
    """About how many independent entries of the real gap the rehearsals are worth."""
    n = len(survey.entries)
    hidden = np.zeros((n, n), dtype=bool)
    for rehearsal in drawn:
        hidden[np.ix_(rehearsal.assets, rehearsal.assets)] |= rehearsal.hidden
    if shape.pattern != "random":
        # The cells of one asset err together.
        return WORTH[shape.pattern] * float(hidden.any(axis=1).sum())
    shared = np.log1p(survey.known @ survey.known.astype(float))
    # Hidden cells that have more shared partners than the unknown ones are an easier problem.
    easier = shared[hidden].mean() - shared[survey.unknown].mean() if survey.unknown.any() else 0.0
    return float(WORTH["random"] * hidden.sum() / 2 * np.exp(-4 * max(easier, 0.0) ** 2) + 0.1)


def largest_block(known: Bools) -> np.ndarray:
    """Many assets that are all known against one another, found by dropping the least connected in turn."""
    kept, links = np.ones(len(known), dtype=bool), known.sum(axis=1).astype(float)
    for size in range(len(known), 0, -1):
        loneliest = int(np.where(kept, links, np.inf).argmin())
        if links[loneliest] == size - 1:
            break
        kept[loneliest] = False
        links -= known[loneliest]
    return np.flatnonzero(kept)


def comes_in_blocks(missing: Bools) -> bool:
    """Whether three missing corners of a rectangle make the fourth far likelier to be missing than chance."""
    cells = missing.astype(float)
    degree, shared = cells.sum(axis=1), cells @ cells
    np.fill_diagonal(shared, 0.0)
    closed = (shared * (shared - 1)).sum()
    paths = (degree - 1) @ cells @ (degree - 1) - np.vdot(shared, cells)
    density = cells.sum() / (len(cells) * (len(cells) - 1))
    return bool(paths > 0 and closed / paths > (1 + density) / 2)


def _sides_differ(survey: Survey, block: np.ndarray, outside: np.ndarray) -> bool:
    """Whether the shared assets correlate differently with the two sides, beyond the spread within each."""
    shared = block[survey.known[np.ix_(block, outside)].mean(axis=1) > 0.5]
    inside = np.setdiff1d(block, shared)
    if not len(shared) or not len(inside):
        return False
    first, second = (survey.standard[np.ix_(shared, side)] for side in (inside, outside))
    apart = np.mean((first.mean(axis=1) - second.mean(axis=1)) ** 2)
    by_chance = np.mean(first.var(axis=1) / len(inside) + second.var(axis=1) / len(outside))
    return bool(apart > 3 * by_chance)


def _known_against_peers(survey: Survey, block: np.ndarray, outside: np.ndarray) -> bool:
    """Whether the outside assets' known entries would stand at the top of their rows."""
    guess = from_lookalikes(survey.values, survey.known, survey.standard)[np.ix_(outside, block)]
    weakest = weakest_link(survey.values, survey.known)[outside, None]
    return bool((np.abs(guess) < weakest)[survey.unknown[np.ix_(outside, block)]].mean() > 0.62)


def _last_links(known: Bools, hidden: Bools) -> Bools:
    """A spanning forest of the known pairs that uses the hidden ones only where it must."""
    tree = minimum_spanning_tree(known * (1.0 + hidden)).toarray() > 0
    return tree | tree.T
