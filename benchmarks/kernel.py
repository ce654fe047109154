"""Time the native backend beside `lightning.qubit`, and at the sizes that fits use.

    python benchmarks/kernel.py

Prints Markdown tables. The exit status is 1 if a speed target is missed.
"""

import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable

import numpy as np
import pennylane as qml
from threadpoolctl import threadpool_limits

from cpce_core.backends import get_backend
from cpce_core.backends.libraries import operations
from cpce_core.circuits import Circuit, HubCircuit, LayeredCircuit, PauliStrings, compact_encoding

TARGETS = {10: 40, 14: 15, 18: 10}
"""Qubits → how many times faster than lightning's best route the native backend must be."""

FIRST_CALL = """
import time
from cpce_core.backends import get_backend
from cpce_core.circuits import LayeredCircuit, xx_pairs
start = time.perf_counter()
get_backend("native").bind(LayeredCircuit("ring", 1, xx_pairs(2)))([0.1, 0.2])[1]([1.0])
print(time.perf_counter() - start)
"""


def best_ms(work: Callable[[], object], seconds: float = 0.5) -> float:
    """The quickest of at least three runs, which other load on the machine disturbs least."""
    times: list[float] = []
    while len(times) < 3 or sum(times) < seconds:
        start = time.perf_counter()
        work()
        times.append(time.perf_counter() - start)
    return 1e3 * min(times)


def inputs(circuit: Circuit) -> tuple[np.ndarray, np.ndarray]:
    rng = np.random.default_rng(0)
    return rng.uniform(-np.pi, np.pi, circuit.n_angles), rng.normal(size=len(circuit.observables))


def native_step(circuit: Circuit) -> Callable[[], np.ndarray]:
    """Values, then the gradient."""
    angles, weights = inputs(circuit)
    evaluate = get_backend("native").bind(circuit)
    return lambda: evaluate(angles)[1](weights)


def lightning_routes(circuit: LayeredCircuit) -> dict[str, Callable[[], np.ndarray]]:
    """Lightning's ways to the same gradient, all by its adjoint method.

    They are favoured: they give no values, and building the gates and the Hamiltonian is not timed, although
    a fit has new ones at each step. A sparse Hamiltonian was slower than the best of these at every size.
    """
    angles, weights = inputs(circuit)
    strings, gates = circuit.observables, operations(qml, circuit.gates(angles))
    words = [
        qml.pauli.PauliWord(dict.fromkeys(support, label[0])).operation()
        for support, label in zip(strings.supports.tolist(), strings.labels(), strict=True)
    ]
    each, summed = (
        qml.tape.QuantumScript(gates, map(qml.expval, observables), trainable_params=range(circuit.n_angles))
        for observables in (words, [qml.Hamiltonian(weights, words)])
    )
    device = qml.device("lightning.qubit", wires=circuit.qubits)
    config = qml.devices.ExecutionConfig(gradient_method="adjoint")
    return {
        "compute_vjp": lambda: device.compute_vjp(each, tuple(weights), config),
        "prebuilt Hamiltonian": lambda: device.compute_derivatives(summed, config),
    }


def against_lightning() -> bool:
    print(
        "q brickwork layers on q qubits, with XX, YY and ZZ on every pair, in ms.\n"
        "The native kernel handles only real circuits of RY and CZ, and gives the values and the gradient.\n"
        "Lightning is a general simulator. It gives the gradient alone, by two routes.\n"
    )
    rows, met = {}, True
    for qubits, target in TARGETS.items():
        circuit = LayeredCircuit("brickwork", qubits, PauliStrings(qubits, 2, 3 * qubits * (qubits - 1) // 2))
        native, routes = native_step(circuit), lightning_routes(circuit)
        difference = max(np.abs(native() - np.ravel(route())).max() for route in routes.values())
        ours, theirs = best_ms(native), {name: best_ms(route) for name, route in routes.items()}
        speed_up = min(theirs.values()) / ours
        met &= speed_up >= target and difference < 1e-9
        rows[qubits] = {
            **{name: f"{ms:.4g}" for name, ms in {"native": ours, **theirs}.items()},
            "speed-up on the best": f"{speed_up:.0f}×",
            "target": f"{target}×",
            "largest difference in the gradient": f"{difference:.0e}",
        }
    columns = list(rows[qubits])
    print(f"| q | {' | '.join(columns)} |\n{'|---' * (len(columns) + 1)}|")
    for qubits, row in rows.items():
        print(f"| {qubits} | {' | '.join(row.values())} |")
    return met


def fit_sizes() -> None:
    print("\nValues and gradient at the sizes that fits use, on one thread.\n")
    print("| circuit | qubits | angles | observables | ms |\n|---|---|---|---|---|")
    encodings = map(compact_encoding, (80, 300, 1200, 3768))
    circuits: list[Circuit] = [LayeredCircuit("brickwork", 2 * len(s) // s.qubits, s) for s in encodings]
    circuits += [HubCircuit(20, 3), HubCircuit(100, 4), HubCircuit(471, 5), HubCircuit(2000, 6)]
    for circuit in circuits:
        with threadpool_limits(1):
            ms = best_ms(native_step(circuit))
        sizes = f"{circuit.qubits:,} | {circuit.n_angles:,} | {len(circuit.observables):,}"
        print(f"| {circuit.ansatz} | {sizes} | {ms:.3g} |")


def first_call() -> None:
    with tempfile.TemporaryDirectory() as cache:
        command, environment = [sys.executable, "-c", FIRST_CALL], os.environ | {"NUMBA_CACHE_DIR": cache}
        cold, cached = (float(subprocess.check_output(command, env=environment)) for _ in range(2))
    print(
        f"\nFirst state-vector gradient of a process: {cold:.1f} s compiling, {cached:.1f} s from the cache."
    )


def hub_on_aer(shots: int = 4096) -> None:
    circuit = HubCircuit(64, 4)
    angles, _ = inputs(circuit)
    exact, _ = get_backend("native").bind(circuit)(angles)
    aer = get_backend("qiskit.aer")
    aer.measure(HubCircuit(2, 0), np.zeros(2), 1, seed=0)  # Keeps the imports out of the timing.
    start = time.perf_counter()
    measurement = aer.measure(circuit, angles, shots, seed=0)
    seconds, errors = time.perf_counter() - start, measurement.values - exact
    print(
        f"\nA hub circuit of {circuit.assets} assets ({circuit.qubits} qubits) on Aer, {shots} shots: "
        f"{seconds:.1f} s, mean absolute error {np.abs(errors).mean():.4f}, root mean square "
        f"{np.sqrt(np.mean((errors / measurement.standard_errors) ** 2)):.2f} standard errors."
    )


if __name__ == "__main__":
    targets_met = against_lightning()
    fit_sizes()
    first_call()
    hub_on_aer()
    sys.exit(0 if targets_met else 1)
