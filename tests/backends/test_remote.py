"""Hardware is played by a local stand-in that the backend does not recognise as a simulator."""

import logging
import traceback

import numpy as np
import pytest
import qiskit_ibm_runtime
from qiskit.providers import BackendV2, Options, QiskitBackendNotFoundError
from qiskit.transpiler import CouplingMap, Target
from qiskit_aer import AerSimulator

from cpce_core.backends import FAKE_DEVICES, MeasurementStopped, get_backend
from cpce_core.circuits import HubCircuit, LayeredCircuit, pair_encoding
from cpce_core.errors import BackendError

THREE_CIRCUITS = LayeredCircuit("ring", 2, pair_encoding(10))
SECRET = "made-up-token-0123456789"


class Hardware(BackendV2):
    """Five qubits in a line, so that a ring has to be routed."""

    max_circuits = None

    def __init__(self, failure=None):
        super().__init__(name="lab_device")
        self.received, self.failure = 0, failure
        self._target = Target.from_configuration(["rz", "sx", "cx", "measure"], 5, CouplingMap.from_line(5))

    def __deepcopy__(self, memo):
        return self

    @property
    def target(self):
        return self._target

    @classmethod
    def _default_options(cls):
        return Options(shots=1024, memory=True, seed_simulator=None)

    def run(self, circuits, **options):
        if self.failure:
            raise self.failure
        self.received += len(circuits)
        return AerSimulator().run(circuits, shots=options["shots"], memory=True, seed_simulator=self.received)


def measure(backend, **options):
    return backend.measure(THREE_CIRCUITS, np.ones(8), 500, seed=0, **options)


@pytest.mark.parametrize("confirm", [None, lambda jobs: False, lambda jobs: "no"])
def test_nothing_reaches_hardware_without_a_yes(confirm):
    device = Hardware()
    backend = get_backend("qiskit.remote", device=device, confirm=confirm)
    with pytest.raises(BackendError, match="3 circuits to lab_device"):
        measure(backend)
    with pytest.raises(BackendError, match="1,200 circuits"):
        backend.approve(1200)
    assert device.received == 0


def test_one_approval_covers_that_many_jobs_and_no_more(assert_within_shot_noise):
    device, asked = Hardware(), []
    backend = get_backend("qiskit.remote", device=device, confirm=lambda jobs: asked.append(jobs) or True)
    backend.approve(6)
    measure(backend)
    assert_within_shot_noise(measure(backend), THREE_CIRCUITS, np.ones(8))
    assert (asked, device.received) == ([6], 6)
    measure(backend)
    assert (asked, device.received) == ([6, 3], 9)


def test_a_small_device_serves_many_assets_in_the_jobs_announced(angles_for, assert_within_shot_noise):
    circuit, device, asked = HubCircuit(7, 1), Hardware(), []
    backend = get_backend("qiskit.remote", device=device, confirm=lambda jobs: asked.append(jobs) or True)
    measurement = backend.measure(circuit, angles_for(circuit), 1000, seed=0)
    assert asked == [device.received] == [measurement.jobs] == [6]
    assert_within_shot_noise(measurement, circuit, angles_for(circuit))
    # Assets 0 and 1 share a block, and so three jobs.
    assert measurement.standard_errors[0] <= 3000**-0.5


def test_stopping_withdraws_the_queued_job(monkeypatch):
    events = []

    class Queued:
        def job_id(self):
            return "first"

        def in_final_state(self):
            events.append("queued")
            return False

        def cancel(self):
            events.append("cancelled")

    monkeypatch.setattr(qiskit_ibm_runtime.SamplerV2, "run", lambda *args, **options: Queued())
    backend = get_backend("qiskit.remote", device=Hardware(), confirm=lambda jobs: True)
    with pytest.raises(MeasurementStopped):
        measure(backend, should_stop=lambda: bool(events))
    # The last look is for a job that finished before it could be cancelled.
    assert events == ["queued", "cancelled", "queued"]


def test_after_a_failure_the_same_backend_measures_another_circuit(angles_for, assert_within_shot_noise):
    device, other = Hardware(failure=OSError()), HubCircuit(3, 1)
    backend = get_backend("qiskit.remote", device=device, confirm=lambda jobs: True)
    with pytest.raises(BackendError, match="unfinished"):
        measure(backend)
    device.failure = None
    assert_within_shot_noise(backend.measure(other, angles_for(other), 500, 0), other, angles_for(other))


def test_a_fake_device_needs_no_approval_and_is_noisy(exact_values):
    circuit, angles = HubCircuit(2, 1), np.full(4, np.pi / 2)
    measurement = get_backend("qiskit.remote", device="fake_manila").measure(circuit, angles, 4000, seed=0)
    assert exact_values(circuit, angles)[0] == pytest.approx(1.0)
    assert 0.6 < measurement.values[0] < 0.99


@pytest.mark.parametrize("name", FAKE_DEVICES)
def test_every_listed_fake_takes_eight_assets(name):
    assert get_backend("qiskit.remote", device=name).jobs(HubCircuit(8, 3)) in (6, 28)


def test_a_hub_wider_than_the_device_names_the_rank_that_fits():
    with pytest.raises(BackendError, match=r"fake_manila takes at most 5\. Use a rank of 8 or less"):
        get_backend("qiskit.remote", device="fake_manila").check(HubCircuit(8, 4))


@pytest.mark.parametrize("device", [None, " ", 5, "fake_atlantis"])
def test_an_unusable_device_is_refused(device):
    with pytest.raises(BackendError) as caught:
        get_backend("qiskit.remote", device=device).check(THREE_CIRCUITS)
    assert caught.value.option == "device"


def test_a_name_is_looked_up_in_the_saved_account(monkeypatch):
    class Service:
        def backend(self, name):
            return {"ibm_somewhere": Hardware()}[name]

    monkeypatch.setattr(qiskit_ibm_runtime, "QiskitRuntimeService", Service)
    with pytest.raises(BackendError, match="3 circuits to lab_device, which is real hardware"):
        measure(get_backend("qiskit.remote", device="ibm_somewhere"))


@pytest.mark.parametrize(
    ("failure", "message"),
    [
        (qiskit_ibm_runtime.accounts.AccountNotFoundError, "No IBM Quantum account"),
        (QiskitBackendNotFoundError, "no device of that name"),
        (ConnectionError, "could not be reached"),
    ],
)
def test_account_trouble_is_explained_without_the_token(failure, message, monkeypatch):
    def service():
        raise failure(f"Authorization: {SECRET}")

    monkeypatch.setattr(qiskit_ibm_runtime, "QiskitRuntimeService", service)
    with pytest.raises(BackendError, match=message) as caught:
        get_backend("qiskit.remote", device=SECRET).check(THREE_CIRCUITS)
    assert SECRET not in "".join(traceback.format_exception(caught.value))


def test_a_failed_job_is_reported_without_the_token(caplog):
    device = Hardware(failure=PermissionError(f"Authorization: {SECRET}"))
    with caplog.at_level(logging.INFO), pytest.raises(BackendError, match="PermissionError") as caught:
        measure(get_backend("qiskit.remote", device=device, confirm=lambda jobs: True))
    assert SECRET not in "".join(traceback.format_exception(caught.value)) + caplog.text
