import io

import numpy as np
import pandas as pd
import pytest

import cpce_core as cpce


@pytest.mark.parametrize(
    ("name", "printed"),
    [
        ("bankunderground2018_5x5", 5e-3),
        ("georgescu2018_10x10", 1e-9),
        ("kahl_gunther_8x8", 1e-9),
        ("kurowicka_cooke_6x6", 5e-4),
    ],
)
def test_maximum_determinant_gives_the_published_answer(real_data, name, printed):
    folder = real_data / "matrices/partial"
    ours = cpce.complete(cpce.load(folder / f"{name}_partial.csv"), "max-determinant").correlation
    answer = pd.read_csv(folder / f"{name}_maxdet.csv", index_col=0)
    assert ours.to_numpy() == pytest.approx(answer.to_numpy(), abs=printed)


@pytest.mark.parametrize(("name", "nearest"), [("fing97", 0.049516), ("usgs13", 0.063698)])
def test_invalid_matrices_are_repaired_around_their_locks(real_data, name, nearest):
    """The distances are those that alternating projections find."""
    folder = real_data / "matrices/invalid"
    data = cpce.load(folder / f"{name}.csv")
    locked = pd.read_csv(folder / f"{name}_fixed_pattern.csv", index_col=0)
    change = (cpce.complete(data, locked=locked, min_eigenvalue=0).correlation - data.matrix).to_numpy()
    assert np.linalg.norm(change) == pytest.approx(nearest, rel=1e-4)
    assert not change[locked.to_numpy() == 1].any()
    floored = cpce.complete(data, "max-determinant", locked=locked)
    assert not (floored.correlation - data.matrix).to_numpy()[locked.to_numpy() == 1].any()
    assert floored.summary["smallest_eigenvalue"] >= 1e-4


@pytest.mark.parametrize("decimals", [None, 2, 4])
def test_every_published_matrix_can_be_factorised_after_at_most_one_offer(real_data, decimals):
    folder = real_data / "matrices"
    for path in [*folder.glob("invalid/*.csv"), *folder.glob("published/*.csv")]:
        if path.stem.endswith("_fixed_pattern"):
            continue
        data, options = cpce.load(path), {"decimals": decimals}
        options["repair_out_of_range"] = path.stem.startswith("mmb13")
        result = cpce.complete(data, "max-determinant", **options)
        for note in result.warnings:
            if note.code == "singular":
                result = cpce.complete(data, "max-determinant", **options, **{note.option: note.choices[0]})
        result.to_csv(file := io.BytesIO(), "correlation")
        written = pd.read_csv(io.BytesIO(file.getvalue()), index_col=0)
        np.linalg.cholesky(written.round(decimals or 15))


def test_jp_morgans_matrix_is_repaired_within_its_rounding(real_data):
    data = cpce.load(real_data / "matrices/invalid/jpm_ltcma_corr.csv")
    result = cpce.complete(data, "max-determinant")
    assert result.correlation.round(2).equals(data.matrix)
    assert "repaired_within_rounding" in [note.code for note in result.notes]
