"""Maximum determinant against published answers, and repair against the nearest correlation matrix."""

import market
import numpy as np
import pandas as pd

import cpce_core as cpce


def alternating_projections(matrix: np.ndarray, fixed: np.ndarray) -> np.ndarray:
    """Higham's nearest correlation matrix, with Dykstra's correction: slow, and independent of ours."""
    current, correction = matrix, np.zeros_like(matrix)
    for _ in range(20_000):
        values, vectors = np.linalg.eigh(shifted := current - correction)
        valid = (vectors * np.maximum(values, 0)) @ vectors.T
        correction, current = valid - shifted, np.where(fixed, matrix, valid)
        if np.abs(current - valid).max() < 1e-10:
            break
    return current


def main() -> None:
    folder = market.arguments(__doc__).parse_args().data / "matrices"
    rows = {}
    for path in sorted(folder.glob("partial/*_partial.csv")):
        ours = cpce.complete(cpce.load(path), "max-determinant").correlation
        printed = cpce.load(path.with_name(path.name.replace("partial", "maxdet"))).matrix
        rows[path.stem] = {"largest difference": f"{(ours - printed).abs().max(axis=None):.1e}"}
    market.show("Published maximum-determinant answers", pd.DataFrame(rows).T)

    rows = {}
    for path in sorted(folder.glob("invalid/*.csv")):
        locked = None
        if path.stem.endswith("_fixed_pattern"):
            locked = pd.read_csv(path, index_col=0)
        data = cpce.load(path.with_name(path.name.replace("_fixed_pattern", "")))
        result = cpce.complete(data, locked=locked, repair_out_of_range=True, min_eigenvalue=0)
        volatility = np.sqrt(np.diag(data.matrix))
        given, ours = data.matrix.to_numpy() / np.outer(volatility, volatility), result.correlation.to_numpy()
        fixed = result.locked.to_numpy() | np.eye(len(given), dtype=bool)
        nearest = np.linalg.norm(alternating_projections(given, fixed) - given)
        rows[path.stem] = {
            "distance": np.linalg.norm(ours - given),
            "over nearest": np.linalg.norm(ours - given) / nearest,
            "smallest eigenvalue": f"{result.summary['smallest_eigenvalue']:.0e}",
            "fixed cells moved": int((result.covariance != data.matrix).to_numpy()[fixed].sum()),
            "seconds": round(result.summary["seconds"], 1),
        }
    market.show("Repair", pd.DataFrame.from_dict(rows, orient="index"), 6)


if __name__ == "__main__":
    main()
