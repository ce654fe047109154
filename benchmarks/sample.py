"""Figures on the built-in sample, and on a trained 64-asset hub circuit sampled on Aer."""

import market
import numpy as np
import pandas as pd

import cpce_core as cpce


def main() -> None:
    folder = market.arguments(__doc__).parse_args().data
    stocks = cpce.load_sample()
    ten = stocks.matrix.iloc[:10, :10]
    choices = {
        "brickwork": {"ansatz": "brickwork", "rank": "full"},
        "ring": {"ansatz": "ring", "rank": "full"},
        "as published": {"preset": "published"},
    }
    fits = {
        name: {e: f"{cpce.complete(ten, e, **options).summary['circuit_known_error']:.2g}" for e in "EC"}
        for name, options in choices.items()
    }
    market.show("Error of the circuit's own matrix: ten stocks, nothing hidden", pd.DataFrame(fits))

    tables = [cpce.compare(stocks, seed=seed).table["hidden_error"] for seed in range(5)]
    market.show(
        "Error on 30% hidden: 20 stocks, five masks", pd.concat(tables, axis=1).mean(axis=1).to_frame(), 4
    )

    matrix = market.panels(folder)["64 stocks"].matrix
    mask, rows = cpce.random_mask(matrix, 0.3), {}
    for name, options in {"exact": {}, "Aer, 4,096 shots": {"backend": "qiskit.aer"}}.items():
        result = cpce.complete(matrix, rank=16, mask=mask, **options)
        miss = result.observables["sampled"] - result.observables["exact"]
        rows[name] = {
            "qubits": result.circuit.qubits,
            "sampled against exact": miss.abs().mean(),
            "in standard errors": np.sqrt(((miss / result.observables["standard_error"]) ** 2).mean()),
            "hidden error": result.summary["masked_error"],
            "seconds": result.summary["seconds"],
        }
    market.show("64 stocks at rank 16", pd.DataFrame(rows).T, 4)


if __name__ == "__main__":
    main()
