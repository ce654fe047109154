import io
import zipfile
from dataclasses import fields, is_dataclass, make_dataclass, replace
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pytest

import cpce_core as cpce
from cpce_core.backends import get_backend
from cpce_core.data.weights import read_weights
from cpce_core.export import Saved, is_saved_workbook, reopen, snapshot, workbook_bytes
from cpce_core.export.reopening import SHEET


def assert_same(found, wanted):
    if isinstance(wanted, pd.DataFrame):
        pd.testing.assert_frame_equal(found, wanted, check_exact=True)
    elif isinstance(wanted, pd.Series):
        pd.testing.assert_series_equal(found, wanted, check_exact=True)
    elif is_dataclass(wanted):
        assert type(found) is type(wanted)
        for field in fields(wanted):
            assert_same(getattr(found, field.name), getattr(wanted, field.name))
    elif isinstance(wanted, dict):
        assert list(found) == list(wanted)
        assert_same(tuple(found.values()), tuple(wanted.values()))
    elif isinstance(wanted, tuple):
        for pair in zip(found, wanted, strict=True):
            assert_same(*pair)
    else:
        np.testing.assert_equal(found, wanted)


def test_everything_comes_back_exactly(result, evidence, content):
    saved = reopen(io.BytesIO(content))
    assert_same(saved, Saved(result, *evidence))
    assert saved.result.circuit.to_qasm() == result.circuit.to_qasm()


def test_it_survives_libreoffice(result, evidence, content, through_libreoffice):
    path = through_libreoffice(content)
    assert is_saved_workbook(path)
    assert_same(reopen(path), Saved(result, *evidence))


@pytest.mark.parametrize(
    "options",
    [
        {"estimator": "max-determinant", "annualize": True},
        {"estimator": "C", "preset": "published", "rank": 2, "shots": 100},
        {"estimator": "C", "rank": 2, "regularization": np.full((6, 2), 0.05)},
        {"regularization": 1e-4, "rank": 4, "seed": np.int64(3)},
    ],
)
def test_other_kinds_of_run_come_back(data, options):
    result = cpce.complete(data, max_iterations=5, **options)
    assert_same(reopen(io.BytesIO(workbook_bytes(result))), Saved(result))


def test_a_reopened_run_with_its_own_c_repeats(result):
    cells = {"mask": result.mask, "locked": result.locked}
    first = cpce.complete(result.data, regularization=result.regularization / 2, rank=4, **cells)
    saved = reopen(io.BytesIO(workbook_bytes(first))).result
    again = cpce.complete(saved.data, mask=saved.mask, locked=saved.locked, **vars(saved.settings))
    pd.testing.assert_frame_equal(again.covariance, first.covariance, rtol=1e-10, atol=0)


def test_a_singular_result_from_a_matrix_comes_back(contradictory):
    assert_same(reopen(io.BytesIO(workbook_bytes(contradictory))), Saved(contradictory))


def test_a_noise_model_is_left_out_and_that_is_said(result):
    class Device:
        def __repr__(self):
            return "Device(token=SECRET)"

    content = workbook_bytes(replace(result, settings=replace(result.settings, noise=Device())))
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        assert not any(b"SECRET" in archive.read(name) for name in archive.namelist())
    saved = reopen(io.BytesIO(content)).result
    assert saved.settings.noise is None
    assert "noise model" in saved.notes[-1]


def put(sheet, cell, value):
    return lambda book: book[sheet].__setitem__(cell, value)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (put("Input", "C2", 1e-5), "Input was edited at =1+1 / 0700"),
        (put("Covariance", "B2", "n/a"), "Covariance was edited at =1+1 / =1+1"),
        (put("Precision", "D3", None), "Precision was edited at 0700 / NA"),
        (put("Correlation", "A3", "Other"), "Correlation was relabelled"),
        (put("Input", "H8", 1e-4), "Input was extended"),
        (lambda book: book["Input"].delete_rows(1, 20), "Input was relabelled or rearranged"),
        (lambda book: book.remove(book["Input"]), "Input was removed"),
        (put("Filled cells", "D3", 0.5), "Filled cells was edited at D3"),
        (put("Settings", "C2", "C"), "Settings was edited at C2"),
        (put("Ledoit-Wolf", "C2", None), "Ledoit-Wolf was edited at C2"),
        (put("Portfolio", "B5", 260), "Portfolio was edited at B5"),
        (put("Summary", "D90", "Approved"), "Summary was edited at D90"),
        (lambda book: book["Convergence"].delete_rows(2, 999), "Convergence was edited in"),
        (lambda book: book.remove(book["Notes"]), "Notes was removed"),
        (lambda book: book.create_sheet("Mine"), "Mine was added"),
    ],
)
def test_an_edit_is_named_and_not_applied(result, edited, change, message):
    saved = reopen(edited(change)).result
    assert message in saved.notes[-1]
    assert_same(replace(saved, notes=saved.notes[:-1]), result)


def test_typed_weights_are_named_and_the_advice_works(result, edited):
    file = edited(put("Portfolio", "B9", 0.9))
    *notes, typed = reopen(file).result.notes
    assert notes == result.notes and typed.code == "weights_typed_after_export"
    file.seek(0)
    assert read_weights(file, result.covariance.index).weights.tolist() == pytest.approx([0.9] + [1 / 6] * 5)


def test_restyling_and_sorting_are_no_edit(result, edited):
    def change(book):
        book["Summary"].column_dimensions["A"].width = 50
        book["Pairs"].move_range("A2:E2", rows=21)
        book["Pairs"].delete_rows(2)

    assert reopen(edited(change)).result.notes == result.notes


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (put(SHEET, "B2", 2), "format version 2.*Upgrade"),
        (put(SHEET, "A4", "AAAA"), "damaged.*checksum.*Input"),
        (put("Covariance", "XFD1000000", 1), "spans A1:XFD1000000, is too large"),
        (put(SHEET, "A4", "é"), "damaged"),
        (lambda book: book[SHEET].delete_rows(3, 99), "damaged"),
        (lambda book: book[SHEET].delete_rows(1, 99), "damaged"),
        (lambda book: book.remove(book[SHEET]), "no saved result"),
    ],
)
def test_a_damaged_or_newer_state_is_refused(edited, change, message):
    with pytest.raises(cpce.InputError, match=message):
        reopen(edited(change))


def test_other_files_are_told_apart(content, edited, tmp_path):
    others = [
        io.BytesIO(b"a,b\n1,2\n"),
        io.BytesIO(content[:5000]),
        io.StringIO("a"),
        tmp_path / "no",
        tmp_path,
    ]
    for other in [*others, edited(lambda book: book.remove(book[SHEET])), None]:
        assert not is_saved_workbook(other)
        with pytest.raises(cpce.InputError):
            reopen(other)
    upload = io.BytesIO(content)
    upload.seek(7)
    assert is_saved_workbook(upload)
    assert upload.tell() == 7


def test_a_corrupted_download_is_refused_or_still_right(result, content):
    for place in range(40, len(content), len(content) // 25):
        broken = content[:place] + bytes(30) + content[place + 30 :]
        try:
            saved = reopen(io.BytesIO(broken)).result
        except cpce.InputError as error:
            assert "damaged" in str(error) or "no saved result" in str(error)
        else:
            assert_same(saved.covariance, result.covariance)


def test_unusual_indexes_and_columns_are_kept():
    dates = pd.date_range("2024-01-01", periods=3, tz="Asia/Tokyo", name="day")
    columns = {"text": ["a", None, "a"], "whole": pd.array([1, None, 3]), "mixed": [1, "b", None]}
    frames = (
        pd.DataFrame(columns, dates),
        pd.DataFrame(columns).set_index(["text", "whole"]),
        pd.DataFrame(),
    )
    assert_same(snapshot.unpack(snapshot.pack({"frames": frames}))["frames"], frames)


def test_only_known_classes_are_stored():
    with pytest.raises(TypeError, match="Path cannot be saved"):
        snapshot.pack({"path": Path()})


def test_a_kept_version_1_file_reopens():
    """The file holds synthetic returns. Never write it again: it stands for those that users have."""
    path = Path(__file__).with_name("version_1.xlsx")
    result, comparison, test = reopen(path)
    shown = pd.read_excel(path, "Covariance", index_col=0, engine="calamine")
    np.testing.assert_array_equal(result.covariance, shown)
    assert list(result.covariance) == ["Alpha", "=Beta", "0700", "Délta"]
    assert result.mask.loc["Alpha", "0700"] and result.locked.loc["Alpha", "=Beta"]
    assert (result.settings.estimator, result.settings.seed, result.settings.annualize) == ("C", 7, True)
    assert (result.settings.regularization == 0.03).all(axis=None)
    assert result.data.returns.count().tolist() == [60, 60, 60, 52]
    assert "Ledoit-Wolf" in comparison.matrices and "Ledoit-Wolf" in test.table.index

    values, _ = get_backend("native").bind(result.circuit.circuit)(result.circuit.angles)
    np.testing.assert_allclose(values, result.observables["exact"], atol=1e-12)
    assert_same(reopen(io.BytesIO(workbook_bytes(result, comparison, test))), Saved(result, comparison, test))


def test_a_field_added_since_the_export_takes_its_default(content, monkeypatch):
    later = make_dataclass("Dataset", [("currency", str, "unknown")], bases=(cpce.Dataset,), frozen=True)
    monkeypatch.setitem(snapshot._RECORDS, "Dataset", later)
    assert reopen(io.BytesIO(content)).result.data.currency == "unknown"


def test_a_kept_file_with_the_later_fields_reopens():
    """It too holds synthetic returns, and must never be written again."""
    path = Path(__file__).with_name("version_1_additions.xlsx")
    saved = reopen(path)
    result, data, risk = saved.result, saved.result.data, saved.portfolio
    shown = pd.read_excel(path, ["Covariance", "Filled cells"], index_col=0, engine="calamine")
    np.testing.assert_array_equal(result.covariance, shown["Covariance"])
    np.testing.assert_array_equal(result.filled["expected_error"], shown["Filled cells"]["Expected error"])
    assert len(result.warnings) == 1 and "unclassified" not in {note.code for note in result.notes}
    assert result.settings.lower == -0.9
    assert result.settings.upper == {("US equities", "European equities"): 0.5}
    assert result.moved["after"].tolist() == pytest.approx([0.5])
    assert data.edits["how"].tolist() == ["typed", "stressed", "stressed"]
    assert data.unstressed.loc["US equities", "Government bonds"] < 0
    assert data.matrix.loc["US equities", "Government bonds"] == 0
    assert result.short_overlaps["overlap"].tolist() == [70] * 7 and data.margins.count(axis=0).sum() == 14
    assert risk.weights["US equities"] == 0.25 and "Before the stress" in risk.others
    assert risk.volatility**2 == pytest.approx(risk.weights @ result.covariance @ risk.weights)
    assert "Soft-impute" in saved.comparison.table.index
    assert_same(reopen(io.BytesIO(workbook_bytes(*saved))), saved)

    # The stored checksums must keep their meaning too.
    book, file = openpyxl.load_workbook(path), io.BytesIO()
    book["Edited cells"]["D2"] = 0.2
    book.save(file)
    (note,) = reopen(file).result.notes[len(result.notes) :]
    assert "Edited cells was edited at D2" in note
