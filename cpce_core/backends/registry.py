"""Backends by name."""

from collections.abc import Callable
from numbers import Integral
from typing import Any

from cpce_core.backends.aer import AerBackend
from cpce_core.backends.base import Backend, Request
from cpce_core.backends.native import NativeBackend
from cpce_core.backends.remote import RemoteBackend
from cpce_core.backends.sampler import Sampler
from cpce_core.backends.simulators import PROFILES, PennyLaneBackend
from cpce_core.errors import BackendError
from cpce_core.settings import BackendName

NAMES = (NativeBackend.name, *PROFILES, AerBackend.name, RemoteBackend.name)


def get_backend(
    name: BackendName,
    *,
    device: Any = None,
    noise: Any = None,
    confirm: Callable[[Request], bool] | None = None,
    group_size: int | None = None,
    mitigation: bool = False,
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
        Receives a `Request`, which is the number of circuits, and must return True before any goes to real
        hardware. A simulator never calls it.
    group_size : int, optional
        The most assets that a hub circuit runs at once, from 2. By default the backend chooses.
    mitigation : bool
        Under noise, run calibration circuits too, and correct the values with them.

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
            "confirm must be a function that takes the number of circuits and returns True to send them.",
            option="confirm",
        )
    if group_size is not None and not (isinstance(group_size, Integral) and group_size >= 2):
        raise BackendError(
            f"group_size must be a whole number from 2, not {group_size!r}.", option="group_size"
        )
    if name == NativeBackend.name:
        if group_size is not None:
            text = "The native backend runs every circuit whole, so group_size does not apply to it."
            raise BackendError(text, option="group_size", choices=["auto"])
        return NativeBackend()
    backend: Sampler
    if name == AerBackend.name:
        backend = AerBackend(noise)
    elif name == RemoteBackend.name:
        backend = RemoteBackend(device, confirm)
    else:
        backend = PennyLaneBackend(name)
    backend.group_size, backend.mitigation = group_size and int(group_size), mitigation
    return backend
