"""The trends that the docs report, on few and small runs."""

import numpy as np
import pytest

from cpce_core.circuits import LayeredCircuit, xx_pairs
from cpce_core.evaluation.experiments import run_experiment
from cpce_core.evaluation.experiments.description import Curves
from cpce_core.evaluation.experiments.dimension import tangents
from cpce_core.evaluation.experiments.variants import NO_FIT, PUBLISHED, RECOMMENDED, UNBOUNDED


def run(name, **options):
    result = run_experiment(name, **options)
    assert {panel.title for panel in result.panels} == set(result.table["panel"])
    return Curves(result.table), result.finding


def test_both_estimators_converge_once_the_bound_is_lifted():
    curves, finding = run("convergence", runs=3)
    for panel in ("C-Estimator", "E-Estimator"):
        for name in (PUBLISHED, UNBOUNDED, RECOMMENDED):
            assert curves(panel, name).is_monotonic_decreasing
        assert (
            curves.last(panel, RECOMMENDED) < 0.2 * curves.last(panel, NO_FIT) < curves.last(panel, PUBLISHED)
        )
    assert (
        curves.last("E-Estimator", PUBLISHED)
        >= curves.last("E-Estimator", "Least that the bound allows")
        > 0.1
    )
    assert "only with our additions" in finding
    assert f"{curves.last('E-Estimator', PUBLISHED):.2g} as published" in finding


def test_the_error_levels_off_at_the_true_rank():
    curves, finding = run("low-rank", size=5, runs=2)
    errors = curves("C-Estimator", RECOMMENDED)
    assert errors[1] > 0.2
    assert errors.loc[2:].max() < 0.02
    assert curves.last("C-Estimator", PUBLISHED) > 0.1
    assert "only with our additions" in finding


def test_the_error_rises_with_the_hidden_share():
    curves, _ = run("completion", size=7, runs=1)
    for panel in ("C-Estimator, all pairs", "E-Estimator, all pairs"):
        errors = curves(panel, RECOMMENDED)
        assert errors[10] < errors[30] < errors[50] < errors[70]
        assert errors[10] < curves(panel, PUBLISHED)[10] / 3


def test_a_near_singular_matrix_is_learned_stably():
    curves, finding = run("near-singular", runs=3)
    assert (
        curves.last("Convergence", RECOMMENDED, "high") < 0.02 < 0.1 < curves.last("Convergence", PUBLISHED)
    )
    assert curves("Eigenvalues", "True matrix").iloc[[0, -1]].tolist() == pytest.approx([1, 1e-4])
    assert curves.last("Eigenvalues", RECOMMENDED) < 1e-3
    assert "only with our additions" in finding


def test_depth_helps_only_until_the_bound_binds():
    curves, _ = run("depth", size=6, runs=2)
    published, recommended = curves("6 assets", PUBLISHED), curves("6 assets", RECOMMENDED)
    assert recommended[12] < recommended[1] / 5
    assert published[1] > published[12] == pytest.approx(published[4], abs=0.05)
    assert published[12] > 5 * recommended[12]


def test_pairs_suffice():
    curves, finding = run("qubit-count", size=100)
    needed = curves("Observables available", "Unknowns, n(n−1)/2")
    for name in ("C as published", "C as recommended"):
        assert (curves("Observables available", name) >= needed).all()
    assert curves("Qubits", "C as published")[[10, 100]].tolist() == [7, 71]
    assert "held as published" in finding


def test_gradients_vanish_and_growing_c_has_a_price():
    curves, finding = run("gradient-variance", size=10, runs=3)
    constant, growing = (curves(f"Gradient, c {how}", "Brickwork") for how in ("constant", "growing"))
    assert constant[10] < constant[5] / 8
    assert (constant < curves("Gradient, c constant", "Paper's bound, constant 1")).all()
    assert growing[10] > growing[5]
    hub = curves("Gradient, c constant", "Hub (recommended)")
    assert hub[10] > hub[5] / 2
    assert curves("Cost: invalid matrices", "c constant").max() == 0
    assert curves.last("Cost: invalid matrices", "c growing") > 90
    assert curves.last("Cost: shot noise", "c constant") == pytest.approx(4096**-0.5, rel=0.25)
    assert curves.last("Cost: shot noise", "c growing") == pytest.approx(16 * 4096**-0.5, rel=0.25)
    assert "held on brickwork" in finding


@pytest.mark.parametrize("qubits", [6, 8])
def test_the_ring_stalls_and_brickwork_reaches_every_state(qubits):
    curves, _ = run("dimension", size=qubits, runs=1)
    assert curves.last("Ring and brickwork", "Ring (as published)") == qubits * (qubits - 1)
    assert curves.last("Ring and brickwork", "Brickwork") == 2**qubits - 1


def test_tangents_agree_with_qiskit_states():
    from qiskit import qasm2
    from qiskit.quantum_info import Statevector

    from cpce_core.circuits import TrainedCircuit

    circuit = LayeredCircuit("brickwork", 3, xx_pairs(4))
    angles = np.random.default_rng(0).uniform(-3, 3, circuit.n_angles)
    # Adding π to an angle gives twice the state's slope in it.
    shifted = [TrainedCircuit(circuit, row).to_qasm() for row in angles + np.pi * np.eye(len(angles))]
    slopes = np.array([Statevector(qasm2.loads(qasm)).data.real for qasm in shifted])
    ours = tangents(circuit, angles)
    np.testing.assert_allclose(ours @ ours.T, slopes @ slopes.T, atol=1e-12)
