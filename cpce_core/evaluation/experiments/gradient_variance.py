"""Barren plateaus: how the E loss flattens as qubits are added, and what offsetting it costs.

McClean, Boixo, Smelyanskiy, Babbush and Neven (2018), "Barren plateaus in quantum neural network training
landscapes", Nature Communications 9, 4812.
"""

from dataclasses import replace

import numpy as np
import pandas as pd

from cpce_core.arrays import to_correlation
from cpce_core.backends import get_backend
from cpce_core.circuits import Circuit, HubCircuit, LayeredCircuit, xx_pairs
from cpce_core.estimators.e_estimator import EEstimator
from cpce_core.estimators.model import Target
from cpce_core.evaluation.experiments.description import Curves, Experiment, Panel, Parameter, runs
from cpce_core.evaluation.experiments.targets import gram
from cpce_core.evaluation.experiments.trials import Point, Setup, sweep

DRAWS, SHOTS = 20, 4096
LAYERS_PER_QUBIT, HUB_QUBITS = 6, 4
RING, BRICKWORK, HUB = "Ring (as published)", "Brickwork", "Hub (recommended)"
BOUND, CONSTANT, GROWING = "Paper's bound, constant 1", "c constant", "c growing"
_VARIANCE = {
    name: Panel(f"Gradient, {name}", "Assets (a qubit each)", "Variance of a slope", False, True, (BOUND,))
    for name in (CONSTANT, GROWING)
}
_INVALID = Panel("Cost: invalid matrices", "Assets (a qubit each)", "Indefinite at random angles (%)")
_NOISE = Panel(
    "Cost: shot noise", "Assets (a qubit each)", f"Error of a correlation, {SHOTS:,} shots", log_y=True
)


def _probe(setup: Setup, n: int) -> list[Point]:
    rng = setup.rng(2, n)
    target = Target(to_correlation(gram(replace(setup, size=n)).matrix.to_numpy()), np.ones(n))
    # Expectations of a deep circuit shrink as 2^(−n/2), so this is the growth that offsets them.
    scales = {CONSTANT: 1.0, GROWING: 2 ** (n / 2 - 1)}
    circuits: dict[str, Circuit] = {
        RING: LayeredCircuit("ring", LAYERS_PER_QUBIT * n, xx_pairs(n)),
        BRICKWORK: LayeredCircuit("brickwork", LAYERS_PER_QUBIT * n, xx_pairs(n)),
        HUB: HubCircuit(n, HUB_QUBITS),
    }
    points: list[Point] = []
    costs: list[Point] = []
    for growth, c in scales.items():
        panel = _VARIANCE[growth].title
        for name, circuit in circuits.items():
            variance, invalid, noise = _at_random_angles(EEstimator(target, circuit, np.full((n, n), c)), rng)
            points.append((panel, name, n, variance))
            if name == RING:
                costs += [(_INVALID.title, growth, n, 100 * invalid), (_NOISE.title, growth, n, noise)]
        # (‖c∘c‖² + ‖c‖²‖S‖²) / 2ⁿ, where c has an entry for each known pair.
        count, size = target.known.sum() / 2, np.nansum(target.correlation**2)
        points.append((panel, BOUND, n, float(count * (c**4 + c**2 * size) / 2**n)))
    return points + costs


def _at_random_angles(model: EEstimator, rng: np.random.Generator) -> tuple[float, float, float]:
    """The variance of a slope, the share of indefinite matrices, and the error of a sampled entry."""
    backend = get_backend("native")
    evaluate, slopes, lowest = backend.bind(model.circuit), [], []
    for angles in rng.uniform(-np.pi, np.pi, (DRAWS, model.circuit.n_angles)):
        values, vjp = evaluate(angles)
        slopes.append(vjp(model.loss(angles, values)[1]))
        lowest.append(np.linalg.eigvalsh(model.matrix(angles, values))[0])
    sampled = backend.measure(model.circuit, angles, SHOTS, int(rng.integers(2**31))).values
    noise = np.sqrt(np.mean((model.scale[model.cells] * (sampled - values)) ** 2))
    return (
        float(np.var(slopes, axis=0, ddof=1).mean()),
        float(np.mean(np.array(lowest) < -1e-9)),
        float(noise),
    )


def _per_qubit(curve: pd.Series) -> float:
    """The factor by which a curve changes with each qubit, over its later half."""
    later = curve.iloc[(len(curve) - 1) // 2 :]
    return float(np.exp(np.polyfit(later.index, np.log(later), 1)[0]))


def _finding(curves: Curves, setup: Setup) -> str:
    constant, growing = (_VARIANCE[name].title for name in (CONSTANT, GROWING))
    rate = {name: _per_qubit(curves(constant, name)) for name in (RING, BRICKWORK, HUB, BOUND)}
    # The bound gives an order of growth, so it is its rate that can be tested.
    held = {name: "held" if rate[name] <= 1.05 * rate[BOUND] else "did not hold" for name in rate}
    return (
        f"The bound's rate of decay {held[BRICKWORK]} on brickwork, and {held[RING]} on the published ring. "
        f"With c constant, each further qubit multiplies the bound by {rate[BOUND]:.2f}, and the variance by "
        f"{rate[RING]:.2f} on the ring, {rate[BRICKWORK]:.2f} on brickwork and {rate[HUB]:.2f} on the hub. "
        "With c growing, brickwork's factor is "
        f"{_per_qubit(curves(growing, BRICKWORK)):.2f}. The cost on the ring at {setup.size} qubits: "
        f"{curves.last(_INVALID.title, GROWING):.0f}% of the matrices are indefinite, against "
        f"{curves.last(_INVALID.title, CONSTANT):.0f}%, and {SHOTS:,} shots miss a correlation by "
        f"{curves.last(_NOISE.title, GROWING):.2g}, against {curves.last(_NOISE.title, CONSTANT):.2g}."
    )


EXPERIMENT = Experiment(
    title="Gradient variance",
    claim="In deep circuits the variance of the E loss's gradient is at most of the order of "
    "(‖c∘c‖² + ‖c‖²‖S‖²) / 2ⁿ, and growing c with n can offset that.",
    setup=f"S is AAᵀ scaled to correlations. Each run draws {DRAWS} sets of uniform angles, for "
    f"{LAYERS_PER_QUBIT}n layers or a hub of {HUB_QUBITS} qubits, and averages the variance over the angles. "
    "Every c_ij is 1, or 2^(n/2 − 1). The costs are measured on the ring.",
    size=Parameter("Most qubits", 14, 4, 16),
    runs=runs(5),
    uses_data=True,
    trials=sweep(_probe, lambda size: {f"{n} qubits": n for n in range(2, size + 1)}),
    panels=lambda size: [*_VARIANCE.values(), _INVALID, _NOISE],
    finding=_finding,
)
