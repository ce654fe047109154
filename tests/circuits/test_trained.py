import json

import numpy as np
import pytest
from qiskit import qasm2
from qiskit.quantum_info import SparsePauliOp, Statevector

from cpce_core.backends import get_backend
from cpce_core.circuits import (
    HubCircuit,
    LayeredCircuit,
    TrainedCircuit,
    compact_encoding,
    pair_encoding,
    xx_pairs,
)
from cpce_core.errors import InputError

CIRCUITS = [
    *(
        LayeredCircuit(ansatz, layers, strings)
        for ansatz in ("ring", "brickwork")
        for layers in (1, 4, 7)
        for strings in (xx_pairs(1), xx_pairs(2), xx_pairs(3), pair_encoding(10), compact_encoding(45))
    ),
    *(HubCircuit(assets, hub) for assets in (1, 2, 5) for hub in range(5)),
]


def trained(circuit):
    return TrainedCircuit(circuit, np.random.default_rng(1).uniform(-4, 4, circuit.n_angles))


@pytest.mark.parametrize("circuit", CIRCUITS)
def test_qiskit_reproduces_values_depth_and_counts_from_the_qasm(circuit):
    result = trained(circuit)
    loaded = qasm2.loads(result.to_qasm(), strict=True)
    assert (loaded.num_qubits, loaded.depth()) == (result.qubits, result.depth)
    assert dict(loaded.count_ops()) == result.gate_counts

    state, expected = Statevector(loaded), []
    for label in circuit.observables.labels():
        letters, qubits = zip(*((factor[0], int(factor[1:])) for factor in label.split()), strict=True)
        string = SparsePauliOp.from_sparse_list([("".join(letters), qubits, 1)], result.qubits)
        expected.append(state.expectation_value(string).real)
    np.testing.assert_allclose(get_backend("native").bind(circuit)(result.angles)[0], expected, atol=1e-12)


def test_qasm_keeps_every_digit_of_awkward_angles():
    angles = [1e-20, -np.pi, 3.0, 1e22, 0.0, 0.1 + 0.2]
    text = TrainedCircuit(LayeredCircuit("ring", 1, xx_pairs(6)), angles).to_qasm()
    assert [step.params[0] for step in qasm2.loads(text, strict=True).data[:6]] == angles


@pytest.mark.parametrize(("setting", "letter"), list(enumerate("XYZ")))
def test_qasm_with_measurements_reads_that_basis(setting, letter):
    result = trained(LayeredCircuit("brickwork", 4, pair_encoding(3)))
    loaded = qasm2.loads(result.to_qasm(measure=letter), strict=True)
    assert loaded.count_ops()["measure"] == 3
    loaded.remove_final_measurements()
    chances = Statevector(loaded).probabilities(result.circuit.observables.supports[setting].tolist())
    values, _ = get_backend("native").bind(result.circuit)(result.angles)
    assert chances @ [1, -1, -1, 1] == pytest.approx(values[setting])


@pytest.mark.parametrize("circuit", [CIRCUITS[4], CIRCUITS[17], HubCircuit(np.int64(5), np.int64(2))])
def test_description_survives_json(circuit):
    result = trained(circuit)
    restored = TrainedCircuit.from_dict(json.loads(json.dumps(result.to_dict())), result.angles.tolist())
    assert restored.circuit == circuit
    assert restored.to_qasm() == result.to_qasm()


SAVED = {
    "format": 1,
    "ansatz": "brickwork",
    "layers": 2,
    "qubits": 7,
    "weight": 4,
    "strings": 5,
    "letters": "XYZ",
}


def test_a_saved_description_keeps_its_meaning():
    labels = TrainedCircuit.from_dict(SAVED, np.zeros(14)).circuit.observables.labels()
    assert labels == ["X0 X1 X2 X3", "Y0 Y1 Y4 Y5", "Z0 Z2 Z4 Z6", "X1 X2 X3 X5", "Y1 Y3 Y5 Y6"]


@pytest.mark.parametrize(
    "damage",
    [{"format": 2}, {"layers": "2"}, {"layers": 3}, {"ansatz": "star"}, {"strings": 999}, {"letters": None}],
)
def test_a_damaged_description_is_refused(damage):
    with pytest.raises(InputError):
        TrainedCircuit.from_dict(SAVED | damage, np.zeros(14))


@pytest.mark.parametrize("angles", [[0.0, np.nan], [0.0], ["0.1", "a note"]])
def test_unusable_angles_are_refused(angles):
    with pytest.raises(InputError, match="angles"):
        TrainedCircuit(HubCircuit(2, 0), angles)


def test_angles_are_a_private_copy():
    angles = np.zeros(2)
    result = TrainedCircuit(HubCircuit(2, 0), angles)
    angles[0] = 1.0
    assert result.angles[0] == 0.0
