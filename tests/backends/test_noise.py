"""The signal that a device keeps: predicted, calibrated, corrected and reported."""

import re

import numpy as np
import pytest
from qiskit_aer.noise import NoiseModel, ReadoutError

import cpce_core as cpce
from cpce_core.backends import get_backend
from cpce_core.backends.signal import DeviceErrors, Placed, expected_signal
from cpce_core.circuits import HubCircuit
from tests.markets import factor_covariance

MATRIX, MASK = factor_covariance(5), [("A0", "A3"), ("A1", "A4")]
NOISY = {"rank": 4, "ridge": 0.05, "mask": MASK, "backend": "qiskit.aer"}


def codes(result):
    return [note.code for note in result.warnings]


@pytest.mark.parametrize("assets", [4, 8])
@pytest.mark.parametrize(("estimator", "rank"), [("E", 8), ("C", 2)])
def test_the_predicted_signal_is_within_a_quarter_of_a_fake_devices(assets, estimator, rank):
    options = {
        "rank": rank,
        "ridge": 0.1,
        "backend": "qiskit.remote",
        "device": "fake_nairobi",
        "shots": 1500,
    }
    matrix = factor_covariance(assets)
    predicted = cpce.plan(matrix, estimator, **options).forecast.loc[0, "signal"]
    result = cpce.complete(matrix, estimator, **options)
    raw, exact = result.observables["raw"], result.observables["exact"]
    assert predicted == pytest.approx(raw @ exact / (exact @ exact), rel=0.25)
    assert result.summary["circuit_known_error"] < result.summary["raw_known_error"]


def test_the_stated_error_is_the_measured_one_and_widens_the_intervals():
    exact = cpce.complete(MATRIX, rank=4, ridge=0.05, mask=MASK)
    noisy = cpce.complete(MATRIX, noise=0.1, mitigation=False, **NOISY)
    volatility = np.sqrt(np.diag(MATRIX))
    misses = ((noisy.circuit_covariance - noisy.input) / np.outer(volatility, volatility)).abs().to_numpy()
    measured = np.nanmean(misses[np.triu_indices(5, 1)])
    assert measured > 0.1
    assert noisy.summary["circuit_known_error"] == pytest.approx(measured)
    assert set(re.findall(r"misses the known correlations by (0\.\d+)", " ".join(noisy.notes))) == {
        f"{measured:.2g}"
    }
    assert "device_noise" in codes(noisy)
    assert (noisy.filled["standard_error"] > 0.8 * measured).all()
    assert (noisy.filled.eval("high - low") > exact.filled.eval("high - low")).all()


def test_a_correction_removes_most_of_the_error_and_reports_the_raw_figure():
    result = cpce.complete(MATRIX, noise=0.05, shots=20_000, **NOISY)
    summary = result.summary
    assert summary["signal"] == pytest.approx(0.95**8, abs=0.05)
    assert summary["circuit_known_error"] < summary["raw_known_error"] / 3
    assert f"{summary['raw_known_error']:.2g} raw" in next(n for n in result.notes if n.code == "corrected")


def test_a_signal_that_is_gone_is_not_magnified():
    result = cpce.complete(MATRIX, noise=0.9, shots=1000, **NOISY)
    assert result.observables["raw"].isna().all()
    assert "device_noise" in codes(result)


def test_shot_noise_alone_is_never_blamed_on_a_device():
    many, few = (cpce.complete(MATRIX, rank=4, ridge=0.05, shots=shots) for shots in (4096, 20))
    assert (codes(many), codes(few)) == ([], ["few_shots"])


def test_lopsided_readout_is_corrected_in_groups_of_unequal_size(angles_for, assert_within_shot_noise):
    model, circuit = NoiseModel(), HubCircuit(5, 1)
    model.add_all_qubit_readout_error(ReadoutError([[0.99, 0.01], [0.25, 0.75]]))
    backend = get_backend("qiskit.aer", noise=model, mitigation=True, group_size=4)
    measurement = backend.measure(circuit, angles_for(circuit), 10_000, seed=0)
    assert measurement.jobs == backend.jobs(circuit) == 3 + 2 * 3
    assert np.abs(measurement.values - measurement.raw).max() > 0.05
    assert_within_shot_noise(measurement, circuit, angles_for(circuit))


def test_groups_are_chosen_where_they_keep_more_and_a_weak_signal_names_a_better_rank():
    options = {"backend": "qiskit.remote", "device": "fake_guadalupe"}
    planned = cpce.plan(factor_covariance(8), rank=32, **options)
    same_rank = planned.forecast.query("rank == 32")
    assert same_rank["signal"].idxmax() == 0
    assert same_rank.loc[0, "group_size"] == 2
    (note,) = planned.warnings
    assert (note.code, note.option) == ("weak_signal", "rank")
    assert not cpce.plan(factor_covariance(8), rank=note.choices[0], **options).warnings
    assert (
        cpce.plan(factor_covariance(8), rank=32, group_size=8, **options).forecast.loc[0, "group_size"] == 8
    )


def test_on_hardware_a_qubit_that_waits_loses_signal():
    from qiskit_ibm_runtime.fake_provider import FakeManilaV2

    target = FakeManilaV2().target
    # Between its two gates, qubit 0 waits for a hundred gates between qubits 1 and 2.
    gates = [Placed("cz", (0, 1)), *[Placed("cz", (1, 2))] * 100, Placed("cz", (0, 1))]
    fake, real = (
        expected_signal(HubCircuit(2, 0), gates, [0, 3], DeviceErrors(target, 1.0, decays))
        for decays in (False, True)
    )
    wait = 100 * DeviceErrors(target, 1.0, True).gate(gates[1])[1]
    assert real / fake == pytest.approx(np.exp(-wait / target.qubit_properties[0].t2))


def test_training_on_shots_stops_within_its_first_measurement():
    steps = []

    def on_step(step):
        steps.append(step.phase)
        return steps.count("training") > 2

    result = cpce.complete(
        factor_covariance(12),
        rank=2,
        ridge=0.1,
        backend="qiskit.aer",
        group_size=2,
        training="spsa",
        on_step=on_step,
    )
    assert steps.count("training") == 3
    assert result.summary["stopped"]
    assert "untrained" in next(note for note in result.warnings if note.code == "not_measured")


@pytest.mark.parametrize(
    "options", [{"group_size": 2}, {"group_size": 2, "estimator": "C", "backend": "qiskit.aer"}]
)
def test_a_group_size_that_cannot_be_honoured_is_refused(options):
    with pytest.raises(cpce.InputError) as caught:
        cpce.plan(MATRIX, **options)
    assert caught.value.option == "group_size"
