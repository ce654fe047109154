"""IBM's service as a local object. Above its HTTP client, all is qiskit-ibm-runtime's own code."""

import json
from types import SimpleNamespace

import qiskit_ibm_runtime
from qiskit.primitives import BackendSamplerV2
from qiskit_aer import AerSimulator
from qiskit_ibm_runtime import IBMBackend, QiskitRuntimeService, RuntimeEncoder
from qiskit_ibm_runtime.api.exceptions import RequestsApiError
from qiskit_ibm_runtime.fake_provider import FakeManilaV2

NAME, SECRET = "ibm_nowhere", "made-up-token-0123456789"


class FakeIBM:
    """A noiseless five-qubit device that publishes Manila's error rates.

    `states` holds each job's status, and a new job takes the next of `outcomes`. `faults` maps a request
    ("send", "acknowledge", "status" or "download") to how many more times it fails.
    """

    _instance = "instance"

    def __init__(self, monkeypatch, folder):
        self.states, self.sent, self.outcomes, self.faults, self.cancelled = {}, {}, [], {}, []
        model = FakeManilaV2()
        configuration = model.configuration()
        configuration.backend_name = NAME
        service = object.__new__(QiskitRuntimeService)
        service._active_api_client, service._api_clients, service._channel = self, {}, "ibm_quantum_platform"
        self.device = IBMBackend(configuration, service, self, self._instance)
        self.device._properties = model.properties()
        self.device.status = lambda: SimpleNamespace(operational=True, status_msg="active")
        service._check_instance_usage = lambda: None
        service._create_backend_obj = service.backend = lambda *args, **options: self.device
        monkeypatch.setattr(qiskit_ibm_runtime, "QiskitRuntimeService", lambda: service)
        monkeypatch.setenv("CPCE_RUNS", str(folder / "runs"))

    def __deepcopy__(self, memo):
        return self

    @property
    def circuits(self):
        return [sum(pub.size for pub in job["params"]["pubs"]) for job in self.sent.values()]

    def finish(self):
        self.states.update({name: "Completed" for name, state in self.states.items() if state == "Queued"})

    def _maybe_fail(self, request):
        if self.faults.get(request):
            self.faults[request] -= 1
            raise RequestsApiError(f"Authorization: {SECRET}", 503)

    def program_run(self, **job):
        self._maybe_fail("send")
        json.dumps(job["params"], cls=RuntimeEncoder)
        name = f"job{len(self.sent)}"
        self.sent[name], self.states[name] = job, self.outcomes.pop(0) if self.outcomes else "Completed"
        self._maybe_fail("acknowledge")
        return {"id": name, "backend": NAME}

    def job_get(self, job_id, **options):
        self._maybe_fail("status")
        state = {"status": self.states[job_id]}
        return {"id": job_id, "backend": NAME, "program": {"id": "sampler"}, "state": state}

    def jobs_get(self, job_tags, **options):
        found = [
            self.job_get(name) for name, job in self.sent.items() if set(job_tags) <= set(job["job_tags"])
        ]
        return {"jobs": found[::-1], "count": len(found)}

    def job_results(self, job_id):
        self._maybe_fail("download")
        if self.states[job_id] != "Completed":
            return f"Authorization: {SECRET}"
        sampler = BackendSamplerV2(backend=AerSimulator(), options={"seed_simulator": 1 + int(job_id[3:])})
        return json.dumps(sampler.run(self.sent[job_id]["params"]["pubs"]).result(), cls=RuntimeEncoder)

    def job_cancel(self, job_id):
        if self.states[job_id] != "Queued":
            raise RequestsApiError("It has ended.", 409)
        self.states[job_id] = "Cancelled"
        self.cancelled.append(job_id)
