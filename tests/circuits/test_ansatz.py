import numpy as np
import pytest

from cpce_core.circuits import Gate, HubCircuit, LayeredCircuit, xx_pairs
from cpce_core.errors import InputError


def pairs(ansatz, qubits, layer):
    return sorted(LayeredCircuit(ansatz, 2, xx_pairs(qubits)).entangled_pairs(layer))


def test_ring_entangles_every_neighbour_in_every_layer():
    assert pairs("ring", 5, 0) == pairs("ring", 5, 1) == [(0, 1), (1, 2), (2, 3), (3, 4), (4, 0)]


@pytest.mark.parametrize(
    ("qubits", "even", "odd"),
    [(4, [(0, 1), (2, 3)], [(1, 2), (3, 0)]), (5, [(0, 1), (2, 3), (4, 0)], [(1, 2), (3, 4)])],
)
def test_brickwork_alternates_and_closes_the_ring(qubits, even, odd):
    assert [pairs("brickwork", qubits, layer) for layer in range(3)] == [even, odd, even]


@pytest.mark.parametrize("ansatz", ["ring", "brickwork"])
def test_one_qubit_has_no_cz_and_two_have_one(ansatz):
    assert pairs(ansatz, 1, 0) == []
    assert pairs(ansatz, 2, 0) == pairs(ansatz, 2, 1) == [(0, 1)]


def test_angles_go_layer_by_layer():
    gates = LayeredCircuit("ring", 2, xx_pairs(2)).gates(np.array([0.1, 0.2, 0.3, 0.4]))
    cz = Gate("cz", (0, 1))
    assert list(gates) == [("ry", (0,), 0.1), ("ry", (1,), 0.2), cz, ("ry", (0,), 0.3), ("ry", (1,), 0.4), cz]


def test_hub_gate_angles_invert_and_transpose():
    circuit = HubCircuit(3, 3)
    angles, slopes = np.random.default_rng(0).normal(size=(2, circuit.n_angles))
    np.testing.assert_allclose(circuit.angles_from_gates(circuit.gate_angles(angles)), angles, atol=1e-14)
    assert slopes @ circuit.gate_angles(angles) == pytest.approx(circuit.gradient_from_gates(slopes) @ angles)


def test_sizes_at_2000_assets_need_no_gate_list():
    hub, ring = HubCircuit(2000, 6), LayeredCircuit("ring", 2000, xx_pairs(2000))
    assert (hub.qubits, hub.gate_counts) == (2006, {"h": 6, "ry": 128_000, "cz": 128_000})
    assert (ring.depth, ring.gate_counts) == (6000, {"ry": 4_000_000, "cz": 4_000_000})


@pytest.mark.parametrize(
    "build",
    [
        lambda: LayeredCircuit("hub", 1, xx_pairs(3)),
        lambda: LayeredCircuit("ring", 0, xx_pairs(3)),
        lambda: HubCircuit(0, 1),
        lambda: HubCircuit(3, -1),
        lambda: list(HubCircuit(3, 1).gates(np.zeros(5))),
    ],
)
def test_impossible_circuits_are_refused(build):
    with pytest.raises(InputError):
        build()
