"""Minimise ⟨C, W⟩ over valid matrices by Douglas-Rachford splitting, at one eigendecomposition a step.

See Z. Wen, D. Goldfarb and W. Yin, "Alternating direction augmented Lagrangian methods for semidefinite
programming", 2010. The steps are extrapolated as in H. F. Walker and P. Ni, "Anderson acceleration for
fixed-point iterations", 2011.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np
from scipy.linalg import block_diag, eigh, lapack, orth, solve_triangular

from cpce_core.arrays import Floats
from cpce_core.classical.chordal import SINGULAR, Clique

Progress = Iterator[tuple[float, Floats]]
"""From time to time: a proven lower bound, and a matrix that is nearly valid and nearly attains it."""
MEMORY, REPORT_EVERY = 8, 10
MOST_WORK = 20 * 10**9
"""Steps times the cube of the size: 190 steps at 471 assets."""
STIFFNESS = 0.04
"""The penalty on disagreement, relative to the objective. It affects the speed alone."""


def smallest_eigenvalue(matrix: Floats) -> float:
    return float(eigh(matrix, eigvals_only=True, subset_by_index=(0, 0), check_finite=False)[0])


def split_by_cells(objective: Floats, start: Floats, lower: Floats, upper: Floats, steps: int) -> Progress:
    """For any pattern and bounds. It is slow where the known blocks are nearly singular."""
    return _split(objective, start, lambda matrix: np.clip(matrix, lower, upper), steps)


@dataclass(frozen=True, eq=False)
class Innovations:
    """A chordal pattern in coordinates where no known block is ill-conditioned.

    Each clique's new assets are a regression on its shared ones, plus innovations of unit variance. The
    known cells then say only that those are uncorrelated with one another and with the shared assets.
    """

    loadings: Floats
    """Of the assets on the innovations. A singular block has fewer innovations than assets."""
    blocks: list[tuple[slice, Floats]]
    """Each clique's innovations, and an orthonormal basis of its shared assets in the earlier ones."""

    @classmethod
    def of(cls, matrix: Floats, cliques: list[Clique]) -> "Innovations":
        loadings, blocks, count = np.zeros_like(matrix), [], 0
        for added, shared in cliques:
            basis, betas = np.zeros((0, count)), np.zeros((0, len(added)))
            if len(shared):
                factor, pivots, rank, _ = lapack.dpstrf(matrix[np.ix_(shared, shared)], tol=SINGULAR, lower=1)
                root, independent = factor[:rank, :rank], shared[pivots[:rank] - 1]
                basis = solve_triangular(root, loadings[independent, :count], lower=True)
                betas = solve_triangular(root, matrix[np.ix_(independent, added)], lower=True)
            values, vectors = np.linalg.eigh(matrix[np.ix_(added, added)] - betas.T @ betas)
            own = vectors[:, values > SINGULAR] * np.sqrt(values[values > SINGULAR])
            loadings[added, :count] = betas.T @ basis
            new = slice(count, count := count + own.shape[1])
            loadings[added, new] = own
            blocks.append((new, np.linalg.qr(basis.T)[0]))
        return cls(loadings[:, :count], blocks)

    def project(self, matrix: Floats) -> Floats:
        """The nearest covariance of the innovations that keeps the known cells."""
        below = np.zeros_like(matrix)
        for new, basis in self.blocks:
            rows = matrix[new, : new.start]
            below[new, : new.start] = rows - rows @ basis @ basis.T
        return below + below.T + np.eye(len(matrix))

    def narrowed(self, objective: Floats) -> "Innovations":
        """Only the innovations that the objective or a later clique depends on. The others can stay put.

        For one portfolio, that leaves a single innovation of each desk besides those of the links.
        """
        pulls = self.loadings.T @ objective @ self.loadings
        pulls /= np.linalg.norm(pulls) or 1.0
        turns = []
        for k, (new, _) in enumerate(self.blocks):
            turn = np.eye(new.stop - new.start)
            if len(turn) > 1:
                turn = orth(
                    np.hstack([pulls[new], *(basis[new] for _, basis in self.blocks[k + 1 :])]), 1e-11
                )
            turns.append(turn)
        kept, blocks, count = block_diag(*turns), [], 0
        for turn, (new, basis) in zip(turns, self.blocks, strict=True):
            blocks.append((slice(count, count + turn.shape[1]), kept[: new.start, :count].T @ basis))
            count += turn.shape[1]
        return Innovations(self.loadings @ kept, blocks)

    def split(self, objective: Floats, steps: int) -> Progress:
        part = self.narrowed(objective)
        loadings, identity = part.loadings, np.eye(part.loadings.shape[1])
        centre = self.loadings @ self.loadings.T
        for bound, matrix in _split(loadings.T @ objective @ loadings, identity, part.project, steps):
            excess = max(-smallest_eigenvalue(matrix), 0.0)
            yield bound, centre + loadings @ (matrix - identity) @ loadings.T / (1 + excess)


def _split(objective: Floats, start: Floats, project: Callable[[Floats], Floats], steps: int) -> Progress:
    """`project` gives the nearest point of a convex set of matrices with a unit diagonal."""
    n = len(start)
    # Only the part of the objective that the set leaves free says how long a step should be.
    nudge = 1e-4 / np.linalg.norm(objective)
    free_part = np.linalg.norm(project(start - nudge * objective) - start) / nudge
    stiffness = max(STIFFNESS * float(free_part), 1e-7 * float(np.linalg.norm(objective)))
    point, past = start, _Anderson(n * n)
    steps = min(steps, max(MOST_WORK // n**3, 100))
    for step in range(1, steps + 1):
        values, vectors = np.linalg.eigh(point)
        root = vectors[:, values < 0] * np.sqrt(-values[values < 0])
        lift = root @ root.T
        valid = point + lift
        aim = valid + lift - objective / stiffness
        kept = project(aim)
        if step % (REPORT_EVERY if step < 100 else 3 * REPORT_EVERY) == 0 or step == steps:
            # No point of the set has a lower product with `normal` than `kept`, and every trace is n.
            normal = stiffness * (kept - aim)
            yield float(np.vdot(normal, kept)) + n * smallest_eigenvalue(objective - normal), kept
        point = past.next_point(point, kept - valid)


class _Anderson:
    """The last steps, from which the next is extrapolated."""

    def __init__(self, size: int) -> None:
        self._changes, self._jumps = np.zeros((2, MEMORY, size))
        self._products = np.zeros((MEMORY, MEMORY))
        self._count = 0
        self._last: tuple[Floats, Floats] | None = None

    def next_point(self, point: Floats, move: Floats) -> Floats:
        last, plain = self._last, point + move
        if last is not None and self._count and np.linalg.norm(move) > 2 * np.linalg.norm(last[1]):
            self._count, self._last = 0, None
            return last[0]
        self._last = plain, move
        if last is None:
            return plain
        slot, self._count = self._count % MEMORY, self._count + 1
        self._jumps[slot], self._changes[slot] = (plain - last[0]).ravel(), (move - last[1]).ravel()
        held = min(self._count, MEMORY)
        changes, products = self._changes[:held], self._products[:held, :held]
        products[slot] = products[:, slot] = changes @ changes[slot]
        damping = 1e-8 * np.trace(products) + 1e-6 * np.vdot(move, move) + 1e-300
        mix = np.linalg.solve(products + damping * np.eye(held), changes @ move.ravel())
        return plain - (mix @ self._jumps[:held]).reshape(point.shape)
