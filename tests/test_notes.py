import copy
import io
import pickle
from pathlib import Path

import pytest

import cpce_core as cpce
from cpce_core.cli import main
from cpce_core.notes import name_options, warning
from tests.markets import factor_covariance

EXAMPLES = Path(__file__).parents[1] / "assets/examples"


def about(notes):
    return [(str(note), note.code, note.level, note.option, note.choices) for note in notes]


@pytest.fixture(scope="module")
def unconverged():
    return cpce.complete(factor_covariance(8), mask=0.3, max_iterations=3)


def test_a_note_is_a_string_that_survives_copying():
    note = warning("code", "Text.", "rank", ["full"])
    assert note == "Text."
    assert about([pickle.loads(pickle.dumps(note)), copy.deepcopy(note)]) == about([note, note])


@pytest.mark.parametrize("estimator", ["E", "C", "max-determinant"])
def test_the_sample_has_no_warning(estimator):
    result = cpce.complete(cpce.load_sample(), estimator, mask=0.3)
    assert result.warnings == []
    assert "unclassified" not in {note.code for note in result.notes}


@pytest.mark.parametrize("name", ["partial_correlation.csv", "correlation_with_volatilities.csv"])
def test_a_clean_file_has_no_warning(name):
    assert cpce.complete(cpce.load(EXAMPLES / name)).warnings == []


def test_a_fit_that_did_not_converge_warns_with_a_remedy_that_works(unconverged):
    (note,) = unconverged.warnings
    assert (note.code, note.option) == ("not_converged", "max_iterations")
    assert cpce.complete(factor_covariance(8), mask=0.3, max_iterations=note.choices[0]).warnings == []


def test_a_result_that_does_not_keep_the_known_entries_warns():
    result = cpce.complete(factor_covariance(5), preset="published", max_iterations=30)
    assert "known_not_kept" in {note.code for note in result.warnings}


def test_notes_reopen_with_their_codes(unconverged):
    file = io.BytesIO()
    unconverged.to_excel(file)
    reopened = cpce.reopen(file).result
    assert about(reopened.notes) == about(unconverged.notes)
    assert about(reopened.data.notes) == about(unconverged.data.notes)


def test_notes_saved_without_codes_reopen_as_notes():
    notes = cpce.reopen(Path(__file__).parent / "export/version_1.xlsx").result.notes
    assert {(note.code, note.level) for note in notes} == {("unclassified", "info")}


def test_the_command_prints_warnings_last_and_marked(tmp_path, capsys):
    words = ["complete", str(EXAMPLES / "partial_correlation.csv"), "-o", str(tmp_path / "out.csv")]
    assert main([*words, "--max-iterations", "2"]) == 0
    last = capsys.readouterr().err.splitlines()[-1]
    assert last.startswith("cpce: warning: ")
    assert "raise --max-iterations" in last


def test_an_interface_puts_its_own_names_on_options():
    def name(keyword, value):
        return f"<{keyword} {value}>" if keyword in ("rank", "min_overlap") else None

    text = 'The rank is low: set rank, use rank="full" or rank=4, or lower min_overlap. See min_overlap.csv.'
    assert name_options(text, name) == (
        "The rank is low: set <rank None>, use <rank full> or <rank 4>, or lower <min_overlap None>. "
        "See min_overlap.csv."
    )


def test_records_have_a_short_view(unconverged):
    assert "filled pairs: 8" in repr(unconverged)
    assert max(len(repr(record).splitlines()) for record in (unconverged, unconverged.data)) < 12
    hostile = cpce.data.as_dataset(factor_covariance(3).rename(index={"A0": "<b>"}, columns={"A0": "<b>"}))
    assert "&lt;b&gt;" in hostile._repr_html_()
