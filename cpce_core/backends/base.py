"""What every backend offers, and the checks they share."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from numbers import Integral
from typing import NamedTuple, Protocol, Self

import numpy as np
import pandas as pd

from cpce_core.arrays import Floats
from cpce_core.circuits import Circuit, LayeredCircuit, compact_encoding
from cpce_core.errors import BackendError
from cpce_core.notes import Note

Vjp = Callable[[Floats], Floats]
"""Weights, one per observable → the gradient of Σ weight·value with respect to the angles."""
Evaluate = Callable[[Floats], tuple[Floats, Vjp]]
ShouldStop = Callable[[], bool] | None

NATIVE_QUBITS = 26
"""The widest state vector that any backend holds: five of them take 2.7 GB."""
AMPLITUDE_UPDATES = 2**37
"""Angles × amplitudes beyond which one gradient takes tens of seconds, even natively."""


class MeasurementStopped(Exception):
    """`should_stop` ended a measurement. Some observables had no samples yet, so there is no result.

    Examples
    --------
    >>> from cpce_core.backends import MeasurementStopped, get_backend
    >>> from cpce_core.circuits import HubCircuit
    >>> try:
    ...     get_backend("native").measure(HubCircuit(2, 0), [0.5, 1.0], 100, 0, should_stop=lambda: True)
    ... except MeasurementStopped:
    ...     print("stopped")
    stopped
    """


@dataclass(frozen=True, eq=False)
class Measurement:
    """Sampled expectations, in the order of the circuit's observables.

    Parameters
    ----------
    values : ndarray
        The mean outcome of each observable, from −1 to 1.
    standard_errors : ndarray
        From shot noise alone, which a correction magnifies. What is left of a device's bias is not counted.
    shots : int
        The shots of each circuit.
    jobs : int
        The number of circuits that ran, calibration circuits included.
    raw : ndarray, optional
        The values before they were corrected for a device's errors; None if they were not.
    signal : float, optional
        The share of the signal that the calibration circuits kept, if any ran.
    job_ids : tuple of str
        The provider's names for the jobs, on real hardware.

    Examples
    --------
    >>> from cpce_core.backends import get_backend
    >>> from cpce_core.circuits import HubCircuit
    >>> measured = get_backend("native").measure(HubCircuit(2, 0), [np.pi / 2, -np.pi / 2], shots=100, seed=0)
    >>> measured.values, measured.jobs
    (array([-1.]), 1)
    """

    values: Floats
    standard_errors: Floats
    shots: int
    jobs: int
    raw: Floats | None = None
    signal: float | None = None
    job_ids: tuple[str, ...] = ()

    @classmethod
    def from_totals(cls, totals: Floats, samples: Floats | int, shots: int, jobs: int) -> "Measurement":
        """From each observable's sum of ±1 outcomes, and how many there were."""
        # Count one extra outcome of each sign, or a sample of equal outcomes would get an error of zero.
        variance = 1.0 - (totals / (samples + 2)) ** 2
        return cls(totals / samples, np.sqrt(variance / samples), shots, jobs)


class Forecast(NamedTuple):
    """What one measurement would take on a noisy device. The gates and depth are those of each circuit."""

    group_size: int | None
    qubits: int
    two_qubit_gates: int
    depth: int
    signal: float
    """The expected ratio of uncorrected to exact values; NaN if the device publishes no error rates."""
    circuits: int
    jobs: int
    device_seconds: float


class Request(int):
    """What `confirm` receives: the number of circuits to send to hardware, with what they would cost.

    Attributes
    ----------
    device : str
        The device's name.
    jobs : int
        The jobs that the circuits travel in.
    notes : list of Note
        The routed size, the expected signal, the device time, and any better choice.
    forecast : DataFrame or None
        The same in figures, as in `Plan`.

    Parameters
    ----------
    circuits : int
        The number itself. Each circuit is run for all its shots.

    Examples
    --------
    >>> from cpce_core.backends import Request
    >>> request = Request(48, "ibm_fez", jobs=1)
    >>> request <= 100, request.jobs
    (True, 1)
    """

    device: str
    jobs: int
    notes: list[Note]
    forecast: pd.DataFrame | None

    def __new__(
        cls,
        circuits: int,
        device: str = "",
        jobs: int = 1,
        notes: Sequence[Note] = (),
        forecast: pd.DataFrame | None = None,
    ) -> Self:
        request = super().__new__(cls, circuits)
        request.device, request.jobs, request.notes, request.forecast = device, jobs, list(notes), forecast
        return request


class Backend(Protocol):
    """Runs circuit descriptions; `get_backend` makes one. Anything it cannot do raises `BackendError`.

    Attributes
    ----------
    name : str
        The name that `get_backend` knows it by.
    exact : bool
        Whether `bind` is available. The others only sample.

    Examples
    --------
    >>> from cpce_core.backends import get_backend
    >>> from cpce_core.circuits import HubCircuit
    >>> backend = get_backend("native")
    >>> backend.exact, backend.jobs(HubCircuit(assets=20, hub_qubits=3))
    (True, 1)
    """

    name: str
    exact: bool

    def check(self, circuit: Circuit) -> None:
        """Refuse a circuit that is too large, before anything is allocated."""

    def bind(self, circuit: Circuit) -> Evaluate:
        """`values, vjp = evaluate(angles)`. A `vjp` is valid until the next call; one thread at a time."""

    def measure(
        self, circuit: Circuit, angles: Floats, shots: int, seed: int, should_stop: ShouldStop = None
    ) -> Measurement:
        """Sample every observable. Raises `MeasurementStopped` once `should_stop()` is true."""

    def jobs(self, circuit: Circuit) -> int:
        """How many circuits one measurement runs."""

    def seconds(self, circuit: Circuit, shots: int) -> float:
        """The rough duration of one measurement, without any wait in a device's queue."""

    def approve(self, jobs: int) -> None:
        """Ask once for permission to send this many circuits to hardware. A simulator does not ask."""


def raise_if_stopped(should_stop: ShouldStop) -> None:
    if should_stop is not None and should_stop():
        raise MeasurementStopped


def check_shots(shots: int, most: int, where: str) -> None:
    if not isinstance(shots, Integral) or isinstance(shots, bool) or not 1 <= shots <= most:
        raise BackendError(
            f"On {where}, shots must be a whole number from 1 to {most:,}, not {shots!r}.", option="shots"
        )


def check_layered(circuit: LayeredCircuit, most_qubits: int, where: str, *, simulated: bool = True) -> None:
    """Refuse a circuit that is too wide, or too long to simulate, and say what would work."""
    strings = circuit.observables
    too_long = int(circuit.n_angles) << int(circuit.qubits) > AMPLITUDE_UPDATES
    if circuit.qubits > most_qubits:
        problem = f"needs {circuit.qubits:,} qubits, and {where} takes at most {most_qubits}"
    elif simulated and too_long:
        problem = f"has {circuit.layers:,} layers on {circuit.qubits} qubits, too much to simulate on {where}"
    else:
        return

    option, choices = None, []
    if strings.letters == "X":
        remedies = ['ansatz="hub", which takes any number of assets']
        option, choices = "ansatz", ["hub"]
    elif (compact := compact_encoding(len(strings)).qubits) < circuit.qubits and compact <= most_qubits:
        remedies = [f'preset="recommended", whose compact encoding needs {compact} qubits', "a lower rank"]
        option, choices = "preset", ["recommended"]
    else:
        remedies = ["a lower rank", 'estimator="E" with ansatz="hub"']
    if circuit.qubits <= most_qubits:
        remedies.append("fewer layers")
    elif circuit.qubits <= NATIVE_QUBITS and not too_long:
        remedies.append('backend="native"')
    raise BackendError(
        f"This {circuit.ansatz} circuit {problem}. Use {', or '.join(remedies)}.",
        option=option,
        choices=choices,
    )
