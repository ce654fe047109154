"""Maximum determinant against published answers, repair against the nearest matrix, and the exports."""

import io
from pathlib import Path
from typing import Any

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


def usable(path: Path, decimals: int | None) -> dict[str, object]:
    """Complete as a user would, taking any one-click offer, and factorise the exported files."""
    options: dict[str, Any] = {"decimals": decimals}
    data = cpce.load(path)
    try:
        result = cpce.complete(data, **options)
    except cpce.InputError as error:
        options[str(error.option)] = error.choices[0]
        result = cpce.complete(data, **options)
    for note in result.warnings:
        if note.code == "singular":
            options[str(note.option)] = note.choices[0]
            result = cpce.complete(data, **options)
    result.to_csv(text := io.BytesIO())
    result.to_excel(book := io.BytesIO())
    sheets = pd.read_excel(book, ["Covariance", "Correlation"], index_col=0, engine="calamine")
    np.linalg.cholesky(pd.read_csv(io.BytesIO(text.getvalue()), index_col=0))
    np.linalg.cholesky(sheets["Covariance"])
    np.linalg.cholesky(sheets["Correlation"].round(decimals or 15))
    return {
        "offer taken": ", ".join(list(options)[1:]),
        "pairs moved": len(result.moved),
        "largest move": (result.moved["after"] - result.moved["before"]).abs().max(),
        "smallest eigenvalue": f"{result.summary['smallest_eigenvalue']:.0e}",
    }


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

    paths = sorted([*folder.glob("invalid/*.csv"), *folder.glob("published/*.csv")])
    paths = [path for path in paths if not path.stem.endswith("_fixed_pattern")]
    for decimals in (None, 2, 4):
        table = pd.DataFrame.from_dict({path.stem: usable(path, decimals) for path in paths}, orient="index")
        market.show(f"Exports that pass Cholesky, with decimals={decimals}", table, 4)


if __name__ == "__main__":
    main()
