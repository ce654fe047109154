"""The order in which the kernel's sweeps visit the state, to suit the caches and to share out the work.

A schedule has one row (first qubit, width, start, stop) for each sweep over a range of groups.
"""

import numpy as np

from cpce_core.backends.native.kernel import LANE_QUBITS, LOW_QUBITS, WIDEST

BLOCK_QUBITS = 12
"""A block of 2¹² amplitudes fits the first-level cache, so it is not cut any further."""

Row = tuple[int, int, int, int]


def layer_schedule(qubits: int) -> np.ndarray:
    """Every sweep of one layer. Each block of the state is finished, while in cache, before the next."""
    higher = np.arange(LOW_QUBITS, qubits)
    parts = np.array_split(higher, -(-len(higher) // WIDEST)) if len(higher) else []
    sweeps = [(0, LOW_QUBITS), *((int(part[0]), len(part)) for part in parts)]
    return np.array(_depth_first(sweeps, 0, qubits), dtype=np.int64)


def split_in_two(schedule: np.ndarray) -> list[tuple[np.ndarray, np.ndarray]]:
    """Two stages, each of two schedules that touch different amplitudes. The state must exceed one block."""
    blocks, (first, width, _, groups) = schedule[:-1], schedule[-1]
    middle = len(blocks) // 2
    top = np.array([[first, width, 0, groups // 2], [first, width, groups // 2, groups]])
    return [(blocks[:middle], blocks[middle:]), (top[:1], top[1:])]


def _depth_first(sweeps: list[tuple[int, int]], offset: int, qubits: int) -> list[Row]:
    def row(first: int, width: int) -> Row:
        group_qubits = width + (LANE_QUBITS if first else 0)
        return first, width, offset >> group_qubits, (offset + (1 << qubits)) >> group_qubits

    if qubits <= BLOCK_QUBITS:
        return [row(*sweep) for sweep in sweeps]
    first, width = sweeps[-1]
    blocks = (_depth_first(sweeps[:-1], offset + (block << first), first) for block in range(1 << width))
    return [*(step for block in blocks for step in block), row(first, width)]
