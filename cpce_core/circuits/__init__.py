"""Circuits and Pauli encodings as plain descriptions, which `cpce_core.backends` runs."""

from cpce_core.circuits.gates import Gate
from cpce_core.circuits.hub import HubCircuit
from cpce_core.circuits.layered import LayeredCircuit
from cpce_core.circuits.pauli import PauliStrings, compact_encoding, pair_encoding, xx_pairs
from cpce_core.circuits.trained import Circuit, TrainedCircuit

__all__ = [
    "Circuit",
    "Gate",
    "HubCircuit",
    "LayeredCircuit",
    "PauliStrings",
    "TrainedCircuit",
    "compact_encoding",
    "pair_encoding",
    "xx_pairs",
]
