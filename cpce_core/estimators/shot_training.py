"""Train on measured values alone, as a quantum computer would have to.

SPSA is from J. C. Spall, "Multivariate stochastic approximation using a simultaneous perturbation gradient
approximation", IEEE Transactions on Automatic Control 37, 332 (1992). The steps follow D. P. Kingma and
J. Ba, "Adam: a method for stochastic optimization", arXiv:1412.6980, with one step size for all the angles.
"""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from itertools import count

import numpy as np

from cpce_core.arrays import Floats
from cpce_core.backends import Backend, MeasurementStopped, parameter_shift, parameter_shift_measurements
from cpce_core.circuits import Circuit
from cpce_core.estimators.model import Model
from cpce_core.estimators.training import State, Watch

DEFAULT_ITERATIONS = {"spsa": 300, "parameter-shift": 30}
LEARNING_RATES = {"spsa": 0.06, "parameter-shift": 0.2}
PERTURBATION = 0.15
"""How far SPSA moves each angle, in radians, to measure a slope."""


def measurements_needed(circuit: Circuit, method: str, iterations: int) -> int:
    each = 2 if method == "spsa" else parameter_shift_measurements(circuit)
    return iterations * (1 + each) + 1


def train_on_shots(
    model: Model,
    backend: Backend,
    method: str,
    shots: int,
    seed: int,
    iterations: int,
    watch: Watch,
    should_stop: Callable[[], bool],
) -> State:
    """Adam on noisy gradients. Returns the state with the lowest measured loss.

    Raises `MeasurementStopped` if it is stopped before there is one.
    """
    rng, draws = np.random.default_rng(seed), count((seed + 1) * 1_000_003 % 2**30)
    best: State | None = None

    def measure(angles: Floats) -> Floats:
        return backend.measure(model.circuit, angles, shots, next(draws), should_stop).values

    point = model.start(rng)
    mean, square = np.zeros_like(point), np.zeros_like(point)
    with suppress(MeasurementStopped):
        for iteration in count():
            angles = model.angles(point)
            values = measure(angles)
            loss, slope, direct = model.loss(point, values)
            best = State(point, values, loss) if best is None or loss < best.loss else best
            best = replace(best, iterations=iteration)
            if watch(best) or iteration == iterations:
                break
            if method == "spsa":
                shift = PERTURBATION * rng.choice((-1.0, 1.0), len(angles))
                by_angle = slope @ (measure(angles + shift) - measure(angles - shift)) / (2 * shift)
            else:
                by_angle = parameter_shift(measure, model.circuit, angles, slope)
            gradient = model.pull_back(by_angle) + direct
            mean, square = 0.7 * mean + 0.3 * gradient, 0.95 * square + 0.05 * gradient**2
            typical = np.sqrt(square.mean() / (1 - 0.95 ** (iteration + 1))) + 1e-300
            rate = LEARNING_RATES[method] * (1 - 0.9 * iteration / iterations)
            point = point - rate * mean / (1 - 0.7 ** (iteration + 1)) / typical
    if best is None:
        raise MeasurementStopped
    return best
