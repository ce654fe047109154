"""Backends run a circuit description: exact values with their gradient, or samples."""

from cpce_core.backends.base import Backend, Evaluate, Measurement, MeasurementStopped, Request, Vjp
from cpce_core.backends.devices import FAKE_DEVICES
from cpce_core.backends.registry import get_backend
from cpce_core.backends.shift import parameter_shift, parameter_shift_measurements

__all__ = [
    "FAKE_DEVICES",
    "Backend",
    "Evaluate",
    "Measurement",
    "MeasurementStopped",
    "Request",
    "Vjp",
    "get_backend",
    "parameter_shift",
    "parameter_shift_measurements",
]
