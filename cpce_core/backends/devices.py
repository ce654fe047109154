"""Find a device by its name."""

from typing import Any

from cpce_core.backends.libraries import load
from cpce_core.errors import BackendError

BACKEND = "qiskit.remote"
FAKE_DEVICES = ("fake_guadalupe", "fake_nairobi", "fake_manila")
"""Offline models of IBM devices of 16, 7 and 5 qubits. Larger fakes work too, but take many seconds a job."""


def find_device(name: str) -> Any:
    return _fake_device(name) if name.startswith("fake_") else _account_device(name)


def _fake_device(name: str) -> Any:
    for kind in vars(load("qiskit_ibm_runtime.fake_provider", BACKEND)).values():
        if getattr(kind, "backend_name", None) == name:
            return kind()
    raise BackendError(
        f"There is no fake device of that name. Try {', '.join(FAKE_DEVICES)}.",
        option="device",
        choices=FAKE_DEVICES,
    )


def _account_device(name: str) -> Any:
    """Neither IBM's messages nor the name are repeated: either may hold a token."""
    runtime = load("qiskit_ibm_runtime", BACKEND)
    try:
        return runtime.QiskitRuntimeService().backend(name)
    except runtime.accounts.AccountNotFoundError:
        problem = (
            "No IBM Quantum account is saved on this machine. Save one with QiskitRuntimeService.save_account"
        )
    except load("qiskit.providers", BACKEND).QiskitBackendNotFoundError:
        problem = "Your IBM Quantum account has no device of that name. Check the spelling"
    except Exception as error:
        problem = (
            f"IBM Quantum could not be reached with your saved account ({type(error).__name__}). Check both"
        )
    raise BackendError(
        f"{problem}, or use an offline fake ({', '.join(FAKE_DEVICES)}).",
        option="device",
        choices=FAKE_DEVICES,
    )
