"""Backends by name."""

from collections.abc import Callable
from typing import Any

from cpce_core.backends.aer import AerBackend
from cpce_core.backends.base import Backend
from cpce_core.backends.native import NativeBackend
from cpce_core.backends.remote import RemoteBackend
from cpce_core.backends.simulators import PROFILES, PennyLaneBackend
from cpce_core.errors import BackendError
from cpce_core.settings import BackendName

NAMES = (NativeBackend.name, *PROFILES, AerBackend.name, RemoteBackend.name)


def get_backend(
    name: BackendName, *, device: Any = None, noise: Any = None, confirm: Callable[[int], bool] | None = None
) -> Backend:
    """The backend of that name. Its libraries load when first needed.

    Parameters
    ----------
    name : {"native", "lightning.qubit", "default.qubit", "qiskit.aer", "qiskit.remote"}
        The first three give exact values as well as samples.
    device : str or qiskit.providers.BackendV2, optional
        For "qiskit.remote": a Qiskit backend, the name of one in the saved IBM account, or one of
        `FAKE_DEVICES`.
    noise : float or qiskit_aer.noise.NoiseModel, optional
        For "qiskit.aer": the depolarising error of each two-qubit gate, or a whole model.
    confirm : callable, optional
        `confirm(jobs)` must return True before any job goes to real hardware. A simulator never calls it.

    Returns
    -------
    Backend

    Raises
    ------
    BackendError
        If there is no such backend, or it cannot honour an option.

    Examples
    --------
    >>> from cpce_core.backends import get_backend
    >>> from cpce_core.circuits import HubCircuit
    >>> values, vjp = get_backend("native").bind(HubCircuit(2, 0))([np.pi / 2, np.pi / 6])
    >>> values.round(3)
    array([0.5])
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
