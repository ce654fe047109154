"""The trends that the docs report, on few and small runs."""

import numpy as np
import pytest

from cpce_core.circuits import LayeredCircuit, xx_pairs
from cpce_core.evaluation.experiments import run_experiment
from cpce_core.evaluation.experiments.description import Curves
from cpce_core.evaluation.experiments.dimension import tangents
from cpce_core.evaluation.experiments.variants import (
    BRICKWORK,
    NO_FIT,
    PUBLISHED,
    RECOMMENDED,
    STRICT,
    UNBOUNDED,
)


def run(name, **options):
    result = run_experiment(name, **options)
    assert {panel.title for panel in result.panels} == set(result.table["panel"])
    return Curves(result.table), result.finding


def test_c_converges_as_published_and_e_once_c_has_full_range():
    curves, finding = run("convergence", size=6, runs=3)
    zeros = curves.last("C-Estimator", NO_FIT)
    assert curves.last("C-Estimator", PUBLISHED, "high") < 0.01 < 0.1 < curves.last("C-Estimator", STRICT)
    for name in (UNBOUNDED, RECOMMENDED):
        errors = curves("E-Estimator", name)
        assert errors.iloc[-1] < 0.2 * zeros < errors.iloc[0] / 2
    assert (
        curves.last("E-Estimator", PUBLISHED)
        >= curves.last("E-Estimator", "Least that the bound allows")
        > 0.1
    )
    assert finding.startswith(
        "The claim held as published for C; for E it held with the paper's full-range c."
    )
    assert f"{curves.last('E-Estimator', PUBLISHED):.2g} as published" in finding


def test_at_ten_assets_the_ring_is_what_limits_c():
    curves, _ = run("convergence", runs=1)
    assert curves("C-Estimator", PUBLISHED).iloc[0] > 0.2
    assert curves.last("C-Estimator", BRICKWORK) < 0.005 < curves.last("C-Estimator", PUBLISHED) < 0.07


def test_the_error_is_least_at_the_true_rank():
    curves, finding = run("low-rank", size=5, runs=1)
    for name in (PUBLISHED, RECOMMENDED):
        errors = curves("C-Estimator", name)
        assert errors[1] > 0.2
        assert errors[2] < 1e-3
    assert curves("C-Estimator", RECOMMENDED).loc[2:].max() < 0.02
    assert curves.last("C-Estimator", STRICT) > 0.1
    assert finding.startswith(("The claim held as published.", "The claim held in part as published."))


def test_the_error_rises_with_the_hidden_share():
    curves, _ = run("completion", size=7, runs=1)
    for panel, bounded in (("C-Estimator, all pairs", STRICT), ("E-Estimator, all pairs", PUBLISHED)):
        errors = curves(panel, RECOMMENDED)
        assert errors[10] < errors[30] < errors[50] < errors[70]
        assert errors[10] < curves(panel, bounded)[10] / 3
    published = curves("C-Estimator, all pairs", PUBLISHED)
    assert published[10] < published[70] / 2


def test_a_near_singular_matrix_is_learned_stably():
    curves, finding = run("near-singular", size=6, runs=2)
    for name in (PUBLISHED, RECOMMENDED):
        assert curves.last("Convergence", name, "high") < 0.05 < 0.2 < curves.last("Convergence", STRICT)
    assert curves("Eigenvalues", "True matrix").iloc[[0, -1]].tolist() == pytest.approx([1, 1e-4])
    assert curves.last("Eigenvalues", RECOMMENDED) < 1e-3
    assert finding.startswith("The claim held as published.")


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
    # Ten assets have 45 unknowns on 7 qubits, which hold 3 × 35 strings of three; 6 qubits would hold 60.
    assert curves("Observables available", "Strings of three Paulis")[10] == 105
    assert curves("Qubits", "Strings of three Paulis")[10] == 6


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
