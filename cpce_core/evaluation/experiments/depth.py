"""What do more layers buy the E-Estimator?"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from cpce_core.evaluation.experiments import variants
from cpce_core.evaluation.experiments.description import Curves, Experiment, Panel, Parameter, runs
from cpce_core.evaluation.experiments.targets import gram
from cpce_core.evaluation.experiments.trials import Point, Setup, sweep
from cpce_core.evaluation.experiments.variants import PUBLISHED, RECOMMENDED, UNBOUNDED

LAYERS = (1, 2, 3, 4, 6, 8, 12)
ITERATIONS = 400
_FORMS = (PUBLISHED, UNBOUNDED, RECOMMENDED)


def _sizes(size: int) -> list[int]:
    return [n for n in (size - 4, size - 2, size) if n >= 2]


def _learn(setup: Setup, case: tuple[int, int]) -> list[Point]:
    n, layers = case
    data = gram(replace(setup, size=n))
    points: list[Point] = []
    truth = variants.pairs(data.matrix)
    for name in _FORMS:
        ansatz = "brickwork" if name == RECOMMENDED else "ring"
        result = variants.fit(data, setup, name, "E", ansatz=ansatz, layers=layers, max_iterations=ITERATIONS)
        # The published loss for all, although the recommended preset trains in correlation units.
        loss = np.nansum((variants.pairs(result.circuit_covariance) - truth) ** 2)
        points.append((f"{n} assets", name, layers, float(loss / (np.nansum(truth**2) or 1.0))))
    return points


def _panels(size: int) -> Iterator[Panel]:
    for n in _sizes(size):
        yield Panel(f"{n} assets", "Layers", "Final loss / loss at zero correlations")


def _finding(curves: Curves, setup: Setup) -> str:
    shallow, deep = (
        {name: curves(f"{setup.size} assets", name)[layers] for name in _FORMS}
        for layers in (LAYERS[0], LAYERS[-1])
    )
    return (
        f"At {setup.size} assets, the share of the loss left with one layer is "
        f"{variants.by_variant(shallow)}. With {LAYERS[-1]} layers it is {variants.by_variant(deep)}."
    )


EXPERIMENT = Experiment(
    title="Depth",
    claim="The paper plots the final loss against the number of layers, and states no result.",
    setup="E learns S = AAᵀ at three sizes, each two assets apart. The hub ansatz has no layers, so "
    f"“Recommended” is brickwork here. {variants.E_SCALINGS}",
    size=Parameter("Most assets", 8, 2, 14),
    runs=runs(5),
    uses_data=True,
    trials=sweep(
        _learn,
        lambda size: {f"{n} assets, depth {layers}": (n, layers) for n in _sizes(size) for layers in LAYERS},
    ),
    panels=_panels,
    finding=_finding,
)
