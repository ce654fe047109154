"""Backends by name."""

from collections.abc import Callable
from typing import Any

from cpce_core.backends.aer import AerBackend
from cpce_core.backends.base import Backend
from cpce_core.backends.native import NativeBackend
from cpce_core.backends.remote import RemoteBackend
from cpce_core.backends.simulators import PROFILES, PennyLaneBackend
from cpce_core.errors import BackendError

NAMES = (NativeBackend.name, *PROFILES, AerBackend.name, RemoteBackend.name)


def get_backend(
    name: str, *, device: Any = None, noise: Any = None, confirm: Callable[[int], bool] | None = None
) -> Backend:
    """The backend of that name. Its libraries load when first needed.

    `device` is for "qiskit.remote": a Qiskit backend, the name of one in the saved IBM account, or one of
    `FAKE_DEVICES`. `noise` is for "qiskit.aer": a depolarising error per two-qubit gate, or an Aer
    `NoiseModel`. `confirm(jobs)` must return True before any job goes to real hardware; a simulator never
    calls it.
    """
    if name not in NAMES:
        raise BackendError(
            f"There is no backend {name!r}. Choose from {', '.join(NAMES)}.", option="backend", choices=NAMES
        )
    for option, value, owner in (("device", device, RemoteBackend.name), ("noise", noise, AerBackend.name)):
        if value is not None and name != owner:
            raise BackendError(
                f'{option} applies only to backend="{owner}", not to {name}.',
                option="backend",
                choices=[owner],
            )
    if confirm is not None and not callable(confirm):
        raise BackendError(
            "confirm must be a function that takes the number of jobs and returns True to send them.",
            option="confirm",
        )
    if name == NativeBackend.name:
        return NativeBackend()
    if name == AerBackend.name:
        return AerBackend(noise)
    if name == RemoteBackend.name:
        return RemoteBackend(device, confirm)
    return PennyLaneBackend(name)
