"""The way in to PennyLane and Qiskit: imported late, as that takes seconds, and one thread at a time."""

import importlib
import threading
import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from types import ModuleType
from typing import Any

from cpce_core.circuits import Gate
from cpce_core.errors import BackendError

_LOCK = threading.RLock()


def load(module: str, backend: str) -> ModuleType:
    """Import a library that a backend needs, or say why that backend cannot load."""
    with _LOCK, loading(backend):
        return importlib.import_module(module)


@contextmanager
def pennylane(backend: str) -> Iterator[ModuleType]:
    """PennyLane, for this thread alone.

    It records gates in one queue for the whole process, so operators built in one thread can end up in
    another's circuit, without any error.
    """
    with _LOCK:
        yield load("pennylane", backend)


def pennylane_device(name: str, wires: int, **options: Any) -> Any:
    with pennylane(name) as qml, loading(name):
        return qml.device(name, wires=wires, **options)


def operations(qml: ModuleType, gates: Iterable[Gate]) -> list[Any]:
    kinds = {"ry": qml.RY, "rx": qml.RX, "cz": qml.CZ, "h": qml.Hadamard}
    return [
        kinds[name](wires=qubits) if angle is None else kinds[name](angle, wires=qubits)
        for name, qubits, angle in gates
    ]


@contextmanager
def loading(backend: str) -> Iterator[None]:
    """Turn a missing or broken library into a message, and undo the warning filters that it installs."""
    filters = list(warnings.filters)
    try:
        yield
    except (ImportError, OSError) as error:
        raise BackendError(
            f"The backend {backend} cannot load: {error}. Reinstall cPCE Studio, or choose another backend.",
            option="backend",
        ) from error
    finally:
        # `catch_warnings` is not thread-safe: it could bring back a filter that another thread has ended.
        added = [rule for rule in warnings.filters if rule not in filters]
        for rule in added:
            warnings.filters.remove(rule)  # type: ignore[attr-defined]
