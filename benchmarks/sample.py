"""The paper's method beside ours on the built-in sample, and a 64-asset hub circuit sampled on Aer."""

import market
import numpy as np
import pandas as pd

import cpce_core as cpce

FORMS = {
    "published, dominance": {"preset": "published", "regularization": "dominance"},
    "published, full range": {"preset": "published", "regularization": "full-range"},
    "the same on brickwork": {"preset": "published", "regularization": "full-range", "ansatz": "brickwork"},
    "recommended": {"rank": "full"},
}


def random_matrices(n: int, count: int = 10) -> list[np.ndarray]:
    factors = np.random.default_rng(n).standard_normal((count, n, n))
    return [factor @ factor.T for factor in factors]


def own_fit(matrices: list, estimator: str, options: dict) -> str:
    errors = [
        cpce.complete(matrix, estimator, seed=seed, **options).summary["circuit_known_error"]
        for seed, matrix in enumerate(matrices)
    ]
    return f"{np.mean(errors):.2g} (worst {max(errors):.2g})"


def main() -> None:
    folder = market.arguments(__doc__).parse_args().data
    stocks = cpce.load_sample()
    targets = {
        "AAᵀ, 6 assets": random_matrices(6),
        "AAᵀ, 10 assets": random_matrices(10),
        "ten stocks": [stocks.matrix.iloc[:10, :10]] * 3,
    }
    fits = {
        form: {(e, name): own_fit(matrices, e, options) for e in "CE" for name, matrices in targets.items()}
        for form, options in FORMS.items()
    }
    market.show("Error of the circuit's own matrix, at full rank with nothing hidden", pd.DataFrame(fits))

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
