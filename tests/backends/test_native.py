import os
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from cpce_core.backends import get_backend
from cpce_core.backends.native import kernel, statevector
from cpce_core.circuits import HubCircuit, LayeredCircuit, PauliStrings, compact_encoding, xx_pairs


def values_and_gradient(name, circuit, angles):
    values, vjp = get_backend(name).bind(circuit)(angles)
    return np.concatenate([values, vjp(np.cos(np.arange(len(values))))])


def assert_agrees_with_lightning(circuit, angles):
    ours, theirs = (values_and_gradient(name, circuit, angles) for name in ("native", "lightning.qubit"))
    np.testing.assert_allclose(ours, theirs, rtol=0, atol=1e-10)


@pytest.mark.parametrize("qubits", [*range(2, 18), statevector.THREADED_QUBITS])
def test_every_arrangement_of_sweeps(qubits, angles_for):
    circuit = LayeredCircuit("brickwork", 3, PauliStrings(qubits, 2, 3 * (qubits - 1)))
    assert_agrees_with_lightning(circuit, angles_for(circuit))


@pytest.mark.parametrize("qubits", [13, 14, 15, 16])
def test_two_threads_give_what_one_does(qubits, angles_for, monkeypatch):
    circuit = LayeredCircuit("ring", 4, PauliStrings(qubits, 4, 60))
    alone = values_and_gradient("native", circuit, angles_for(circuit))
    monkeypatch.setattr(statevector, "THREADED_QUBITS", 13)
    np.testing.assert_allclose(values_and_gradient("native", circuit, angles_for(circuit)), alone, atol=1e-13)


def test_rounding_does_not_build_up_over_700_layers(angles_for):
    circuit = LayeredCircuit("brickwork", 700, compact_encoding(150))
    assert_agrees_with_lightning(circuit, angles_for(circuit))


AWKWARD = st.sampled_from([0.0, np.pi, -np.pi, 3 * np.pi, np.pi / 2, np.pi - 1e-9, 1e-300, 1e6])


@given(st.lists(AWKWARD | st.floats(-7, 7), min_size=24, max_size=24))
def test_angles_at_the_poles_of_the_tangent(angles):
    assert_agrees_with_lightning(LayeredCircuit("brickwork", 3, compact_encoding(100)), np.array(angles))


@pytest.mark.parametrize("circuit", [LayeredCircuit("ring", 3, PauliStrings(14, 2, 40)), HubCircuit(3, 2)])
def test_half_turns_on_every_qubit_do_not_overflow(circuit):
    assert_agrees_with_lightning(circuit, np.full(circuit.n_angles, np.pi))


@pytest.mark.parametrize("assets", [1, 2, 128, 129, 300])
def test_hub_bands_cover_the_triangle(assets, angles_for):
    circuit = HubCircuit(assets, 2)
    angles = angles_for(circuit).reshape(assets, 4)
    weights = np.triu(np.random.default_rng(0).normal(size=(assets, assets)), 1)
    upper, sines = np.triu_indices(assets, 1), np.sin(angles)
    values, vjp = get_backend("native").bind(circuit)(angles.ravel())
    np.testing.assert_allclose(values, (sines @ sines.T / 4)[upper], atol=1e-14)
    expected = (weights + weights.T) @ sines * np.cos(angles) / 4
    np.testing.assert_allclose(vjp(weights[upper]), expected.ravel(), atol=1e-12)


@pytest.mark.parametrize("circuit", [HubCircuit(5, 1), LayeredCircuit("ring", 3, xx_pairs(5))])
def test_standard_errors_are_the_spread_over_repeats(circuit, angles_for):
    runs = [get_backend("native").measure(circuit, angles_for(circuit), 400, seed) for seed in range(300)]
    spread = np.std([run.values for run in runs], axis=0)
    np.testing.assert_allclose(np.mean([run.standard_errors for run in runs], axis=0), spread, rtol=0.15)


@pytest.mark.parametrize("circuit", [HubCircuit(3, 1), LayeredCircuit("ring", 3, xx_pairs(3))])
def test_pairs_are_read_from_the_same_shots(circuit, angles_for):
    # X0X1 · X0X2 · X1X2 = 1 in every shot, which independent draws for each pair would not respect.
    shots = [get_backend("native").measure(circuit, angles_for(circuit), 1, seed) for seed in range(40)]
    assert {shot.values.prod() for shot in shots} == {1.0}


def test_simultaneous_fits_get_the_same_bits_as_lone_ones(angles_for):
    circuit = LayeredCircuit("brickwork", 200, compact_encoding(1000))

    def run(seed):
        return values_and_gradient("native", circuit, angles_for(circuit, seed))

    with ThreadPoolExecutor(8) as pool:
        np.testing.assert_array_equal(list(pool.map(run, range(32))), [run(seed) for seed in range(32)])


def run_python(script, **environment):
    root = Path(statevector.__file__).parents[3]
    command = [sys.executable, "-c", script]
    return subprocess.run(
        command, cwd=root, env=os.environ | environment, check=True, capture_output=True, text=True
    ).stdout


def test_a_hub_fit_imports_no_heavy_library():
    loaded = run_python(
        "import sys; from cpce_core.backends import get_backend; from cpce_core.circuits import HubCircuit\n"
        "get_backend('native').bind(HubCircuit(2, 0))([0.1, 0.2]); get_backend('qiskit.aer')\n"
        "print(*sys.modules)"
    )
    assert not {"numba", "pennylane", "qiskit"} & set(loaded.split())


def test_a_processor_without_wide_vectors_gets_the_same_numbers(tmp_path):
    printed = run_python(
        "import numpy as np; from cpce_core.backends import get_backend; from cpce_core.circuits import *\n"
        "circuit = LayeredCircuit('brickwork', 3, compact_encoding(1000))\n"
        "values, vjp = get_backend('native').bind(circuit)(np.arange(33.0))\n"
        "print(*values, *vjp(np.cos(np.arange(1000))))",
        NUMBA_CPU_NAME="generic",
        NUMBA_CACHE_DIR=str(tmp_path),
    )
    expected = values_and_gradient(
        "native", LayeredCircuit("brickwork", 3, compact_encoding(1000)), np.arange(33.0)
    )
    np.testing.assert_allclose(np.array(printed.split(), dtype=float), expected, atol=1e-12)
    assert list(tmp_path.rglob("*.nbc")), "the compiled code was not cached"


def test_with_nowhere_to_cache_it_warns_and_still_compiles():
    # numba finds no cache folder for a function without a source file, as on a read-only machine.
    with pytest.warns(UserWarning, match="NUMBA_CACHE_DIR"):
        double = kernel._compiled(eval(compile("lambda x: 2 * x", "<nowhere>", "eval")))
    assert double(4) == 8
