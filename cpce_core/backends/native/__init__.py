"""The built-in simulator: a compiled real state vector, and a closed form for the hub."""

from cpce_core.backends.native.backend import NativeBackend

__all__ = ["NativeBackend"]
