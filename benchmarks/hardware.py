"""Predicted against measured signal on fake devices, what the correction gains, and a Heron's forecast."""

import numpy as np
import pandas as pd
from qiskit_ibm_runtime.fake_provider import FakeFez

import cpce_core as cpce
from cpce_core.backends.routing import route
from cpce_core.circuits import HubCircuit

STOCKS = cpce.load_sample().matrix
SHOTS = 4096


def on_a_fake(device: str, assets: int, estimator: str, rank: int, **options: object) -> dict[str, object]:
    matrix = STOCKS.iloc[:assets, :assets]
    options |= {"rank": rank, "backend": "qiskit.remote", "device": device, "shots": SHOTS}
    forecast = cpce.plan(matrix, estimator, **options).forecast.iloc[0]
    result = cpce.complete(matrix, estimator, **options)
    table = result.observables
    raw, exact = table["raw"].fillna(table["sampled"]), table["exact"]
    return {
        "device": device,
        "assets": assets,
        "circuit": f"{estimator}, rank {rank}",
        "group": forecast["group_size"],
        "predicted": forecast["signal"],
        "measured": raw @ exact / (exact @ exact),
        "exact error": cpce.complete(matrix, estimator, rank=rank).summary["circuit_known_error"],
        "raw error": result.summary["raw_known_error"],
        "corrected error": result.summary["circuit_known_error"],
    }


def fill_under_noise(name: str, **options: object) -> dict[str, object]:
    """Ten stocks with 30% of their pairs hidden, for three seeds."""
    runs = [cpce.complete(STOCKS.iloc[:10, :10], mask=0.3, rank=8, seed=seed, **options) for seed in range(3)]
    filled = pd.concat([run.filled for run in runs])
    return {
        "run": name,
        "fill error": np.mean([run.summary["masked_error"] for run in runs]),
        "half-width": (filled["high"] - filled["low"]).mean() / 2,
        "covered": filled["truth"].between(filled["low"], filled["high"]).mean(),
    }


def on_a_heron(target: object, name: str, circuit: object) -> dict[str, object]:
    (routed, signal), (_, with_waiting) = (route(circuit, target, decays) for decays in (False, True))
    return {
        "circuit": name,
        "two-qubit gates": routed.two_qubit_gates,
        "depth": routed.compiled.depth(),
        "signal": signal,
        "with idle decay": with_waiting,
    }


def show(rows: list[dict[str, object]]) -> None:
    print(pd.DataFrame(rows).to_string(index=False, float_format="{:.3f}".format), end="\n\n", flush=True)


def main() -> None:
    show(
        [
            on_a_fake(device, assets, estimator, rank)
            for device in ("fake_guadalupe", "fake_nairobi")
            for assets in (4, 8)
            for estimator, rank in (("E", 8), ("C", 2))
        ]
        + [on_a_fake("fake_guadalupe", 8, "E", 8, group_size=4), on_a_fake("fake_guadalupe", 4, "E", 32)]
    )
    circuits = {
        f"E, rank {2**hub}, {size} assets": HubCircuit(size, hub) for hub, size in ((5, 20), (5, 2), (3, 2))
    }
    circuits["C, default, 20 assets"] = cpce.plan(STOCKS, "C").circuit
    target = FakeFez().target
    show([on_a_heron(target, name, circuit) for name, circuit in circuits.items()])
    fake = {"backend": "qiskit.remote", "device": "fake_guadalupe"}
    show(
        [
            fill_under_noise("exact"),
            fill_under_noise("raw", mitigation=False, **fake),
            fill_under_noise("corrected", **fake),
        ]
    )


if __name__ == "__main__":
    main()
