"""What a device would make of a circuit, and which rank or grouping would do better."""

from dataclasses import replace
from math import ceil

import pandas as pd

from cpce_core.backends import Backend
from cpce_core.backends.base import Forecast
from cpce_core.backends.sampler import Sampler
from cpce_core.circuits import HubCircuit
from cpce_core.data.report import counted
from cpce_core.errors import InputError
from cpce_core.estimators.design import Design
from cpce_core.estimators.model import Model
from cpce_core.notes import Note, info, warning

WEAK_SIGNAL = 0.5
"""Below this, a correction more than doubles the shot noise, and no correction halves the correlations."""
MOST_GATES_COMPARED = 3000
"""Routing a larger circuit, only to list it, would take too long."""


def forecast_table(
    design: Design, model: Model, backend: Backend, shots: int | None, measurements: int
) -> pd.DataFrame | None:
    """The run as it is set, then other groupings, then lower ranks. None unless a noisy device samples."""
    circuit = model.circuit
    if not (shots and isinstance(backend, Sampler) and (chosen := backend.forecast(circuit, shots))):
        return None
    rows: list[tuple[int, Forecast | None]] = [(design.rank, chosen)]
    if isinstance(circuit, HubCircuit):
        sizes = [size for size in (2, 4, 8) if size < circuit.assets] + [circuit.assets]
        affordable = (size for size in sizes if size * circuit.hub_states <= MOST_GATES_COMPARED)
        rows += [(design.rank, backend.forecast(circuit, shots, size)) for size in affordable]
    if design.estimator == "C" or design.ansatz == "hub":
        for rank in (2**k for k in reversed(range(1, (design.rank - 1).bit_length()))):
            structure = "exact rank" if design.structure == "full" and design.published else design.structure
            try:
                smaller = replace(design, rank=rank, structure=structure).build(model.target)[0].circuit
                backend.check(smaller)
            except InputError:
                continue
            rows.append((rank, backend.forecast(smaller, shots)))
    table = pd.DataFrame([{"rank": rank, **found._asdict()} for rank, found in rows if found])
    table[["circuits", "jobs", "device_seconds"]] *= measurements
    return table.drop_duplicates(["rank", "group_size"], ignore_index=True)


def forecast_notes(table: pd.DataFrame | None, design: Design, model: Model, device: str) -> list[Note]:
    if table is None:
        return []
    chosen = table.iloc[0]
    grouped = pd.notna(chosen["group_size"]) and chosen["group_size"] < len(model.target)
    groups = f", with the assets in groups of {chosen['group_size']:.0f}" if grouped else ""
    signal = (
        "The device publishes no error rates, so the signal cannot be predicted."
        if pd.isna(chosen["signal"])
        else f"About {_share(chosen['signal'])} of the signal should survive."
    )
    text = (
        f"Routed for {device} at rank {design.rank}{groups}, a circuit has {chosen['two_qubit_gates']:,.0f} "
        f"two-qubit gates and depth {chosen['depth']:,.0f}. {signal} "
        f"{counted(int(chosen['circuits']), 'circuit')} in {counted(int(chosen['jobs']), 'job')} would take "
        f"about {duration(chosen['device_seconds'])} of device time."
    )
    notes = [info("device_forecast", text)]
    return [*notes, _weak_signal(table, design)] if chosen["signal"] < WEAK_SIGNAL else notes


def duration(seconds: float) -> str:
    unit, length = ("hour", 3600) if seconds > 7200 else ("minute", 60) if seconds > 120 else ("second", 1)
    return counted(ceil(seconds / length), unit)


def _weak_signal(table: pd.DataFrame, design: Design) -> Note:
    """Recommend the least change that is enough: another grouping, or else the highest rank."""
    chosen = table.iloc[0]
    text = (
        f"With only {_share(chosen['signal'])} of the signal left at rank {design.rank}, the measured matrix "
        "will be much less accurate than the simulated one."
    )
    enough = table[table["signal"] >= WEAK_SIGNAL].sort_values(["rank", "signal"], ascending=False)
    if enough.empty and (design.ansatz != "hub"):
        option, value = ("estimator", "E") if design.estimator == "C" else ("ansatz", "hub")
        text += f' With {option}="{value}" the circuit can run in small groups, which keep far more.'
        return warning("weak_signal", text, option, [value])
    best = table.loc[table["signal"].idxmax()] if enough.empty else enough.iloc[0]
    if best.name == 0:
        return warning("weak_signal", f"{text} No rank or grouping does better on this device.", "device")
    option = "group_size" if best["rank"] == design.rank else "rank"
    text += (
        f" {option}={best[option]:.0f} would keep about {_share(best['signal'])}, and take "
        f"{duration(best['device_seconds'])}."
    )
    return warning("weak_signal", text, option, [int(best[option])])


def _share(signal: float) -> str:
    return f"{signal:.0%}" if signal >= 0.01 else f"{signal:.2%}"
