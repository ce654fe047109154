"""A verdict follows from its table: other figures give another verdict. And figures can be read."""

import pandas as pd
import pytest

from cpce_core.evaluation.experiments import EXPERIMENTS, run_experiment
from cpce_core.evaluation.experiments.description import Curves
from cpce_core.evaluation.experiments.figures import draw
from cpce_core.evaluation.experiments.trials import Setup
from cpce_core.evaluation.experiments.variants import (
    BRICKWORK,
    NO_FIT,
    PUBLISHED,
    RECOMMENDED,
    STRICT,
    UNBOUNDED,
    VARIANTS,
)


def verdict(name, panels, xs, others, curves):
    """The first sentence of the finding, on a made-up table in which unnamed series follow `others`."""
    series = (
        dict.fromkeys([*VARIANTS, "Least that the bound allows"], others) | {NO_FIT: [0.4] * len(xs)} | curves
    )
    rows = [
        (panel, name, x, y, y)
        for panel in panels
        for name, ys in series.items()
        for x, y in zip(xs, ys, strict=True)
    ]
    table = pd.DataFrame(rows, columns=["panel", "series", "x", "mean", "high"])
    return EXPERIMENTS[name].finding(Curves(table), Setup(len(xs), 0, 0, None)).split(".")[0]


@pytest.mark.parametrize(
    ("errors", "expected"),
    [
        ({}, "did not hold"),
        ({PUBLISHED: 0.07}, "held as published"),
        ({PUBLISHED: 0.15, RECOMMENDED: 0.0}, "held in part as published"),
        ({BRICKWORK: 0.01, RECOMMENDED: 0.0}, "held only with brickwork in place of the ring"),
        ({RECOMMENDED: 0.0}, "held only with our additions"),
        ({UNBOUNDED: 0.01}, "did not hold for C; for E it held with the paper's full-range c"),
        ({STRICT: 0.01}, "held only within the strict row bound for C; for E it did not hold"),
    ],
)
def test_convergence(errors, expected):
    curves = {name: [error] for name, error in errors.items()}
    found = verdict("convergence", ["C-Estimator", "E-Estimator"], [1], [0.3], curves)
    assert found == f"The claim {expected}"


@pytest.mark.parametrize(("error", "expected"), [(0.05, "held as published"), (0.3, "did not hold")])
def test_near_singular(error, expected):
    found = verdict("near-singular", ["Convergence", "Eigenvalues"], [1], [0.3], {PUBLISHED: [error]})
    assert found == f"The claim {expected}"


@pytest.mark.parametrize(
    ("errors", "expected"),
    [
        ([0.5, 0.0, 0.01, 0.02], "held as published"),
        ([0.5, 0.0, 0.1, 0.2], "held in part as published"),
        ([0.5, 0.3, 0.0, 0.0], "did not hold"),
        ([0.01, 0.01, 0.01, 0.01], "did not hold"),
    ],
)
def test_low_rank(errors, expected):
    found = verdict("low-rank", ["C-Estimator"], [1, 2, 3, 4], [0.5] * 4, {PUBLISHED: errors})
    assert found == f"The claim {expected}"


@pytest.mark.parametrize(
    ("errors", "expected"),
    [
        ([0.05, 0.1, 0.2, 0.3], "held as published"),
        ([0.3, 0.31, 0.32, 0.33], "did not hold"),
        ([0.05, 0.06, 0.07, 0.4], "did not hold"),
        ([0.1, 0.1, 0.1, 0.05], "did not hold"),
    ],
)
def test_completion(errors, expected):
    panels = [panel.title for panel in EXPERIMENTS["completion"].panels(4)]
    found = verdict("completion", panels, [10, 30, 50, 70], [0.4] * 4, {PUBLISHED: errors})
    assert found == f"The claim {expected}"


def test_the_legend_covers_no_panel_and_ticks_stand_on_the_data():
    result = run_experiment("dimension", size=5, runs=1)
    figure = draw(result)
    figure.draw_without_rendering()
    [legend], [axes] = figure.legends, figure.axes
    assert axes.get_legend() is None
    assert not legend.get_window_extent().overlaps(axes.get_tightbbox())
    assert {text.get_text() for text in legend.get_texts()} == set(result.table["series"])
    assert set(axes.get_xticks()) == set(result.table["x"])
