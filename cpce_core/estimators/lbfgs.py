"""L-BFGS as a generator, so that its caller can watch it, stop it and judge convergence.

SciPy's L-BFGS-B carries bound handling that costs more per step than a hub circuit's gradient.
See J. Nocedal and S. J. Wright, "Numerical Optimization", 2006, chapter 7.
"""

from collections import deque
from collections.abc import Callable, Iterator

import numpy as np
from scipy.linalg.blas import daxpy, ddot

from cpce_core.arrays import Floats

Objective = Callable[[Floats], tuple[float, Floats]]
Curvature = deque[tuple[Floats, Floats, float]]


def descend(objective: Objective, point: Floats, memory: int = 12) -> Iterator[tuple[Floats, float]]:
    """Yield the start, then ever lower (point, loss), each the last one evaluated. Ends at a minimum."""
    loss, gradient = objective(point)
    pairs: Curvature = deque(maxlen=memory)
    yield point, loss
    while gradient.any():
        found = _line_search(objective, point, loss, gradient, _direction(gradient, pairs))
        if found is None:
            if not pairs:
                return
            pairs.clear()
            continue
        moved, loss, new_gradient = found
        step, change = moved - point, new_gradient - gradient
        if (curvature := ddot(step, change)) > 1e-10 * np.sqrt(ddot(step, step) * ddot(change, change)):
            pairs.append((step, change, curvature))
        point, gradient = moved, new_gradient
        yield point, loss


def _direction(gradient: Floats, pairs: Curvature) -> Floats:
    """The two-loop recursion."""
    direction = -gradient
    if not pairs:
        return direction * (0.1 / np.linalg.norm(gradient))
    weights = []
    for step, change, curvature in reversed(pairs):
        weights.append(ddot(step, direction) / curvature)
        direction = daxpy(change, direction, a=-weights[-1])
    _, change, curvature = pairs[-1]
    direction *= curvature / ddot(change, change)
    for step, change, curvature in pairs:
        direction = daxpy(step, direction, a=weights.pop() - ddot(change, direction) / curvature)
    return direction


def _line_search(
    objective: Objective, point: Floats, loss: float, gradient: Floats, direction: Floats
) -> tuple[Floats, float, Floats] | None:
    """Bracket a step that meets the weak Wolfe conditions."""
    slope = ddot(gradient, direction)
    low, high, length = 0.0, np.inf, 1.0
    for attempt in range(25):
        trial = point + length * direction
        trial_loss, trial_gradient = objective(trial)
        if not trial_loss < min(loss, loss + 1e-4 * length * slope):
            high = length
        elif attempt < 8 and ddot(trial_gradient, direction) < 0.9 * slope:
            low = length
        else:
            return trial, trial_loss, trial_gradient
        length = 3 * length if high == np.inf else low + 0.35 * (high - low)
    return None
