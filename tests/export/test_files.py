import io
import os
import stat

import pandas as pd
import pytest

import cpce_core as cpce
from cpce_core.export import csv_text
from cpce_core.export.files import check_writable, write_file

posix_only = pytest.mark.skipif(os.name != "posix", reason="needs POSIX permissions and links")


@pytest.mark.parametrize("name", ["covariance", "correlation", "input"])
def test_csv_loads_back_with_every_digit_and_name(result, tmp_path, name):
    result.to_csv(tmp_path / "out.csv", name)
    found = cpce.load(tmp_path / "out.csv").matrix
    pd.testing.assert_frame_equal(found, getattr(result, name), rtol=1e-15, atol=0)


def test_csv_text_cannot_run_as_a_formula():
    frame = pd.DataFrame({"@who": ["=A1", None], "-x": [-0.1, 0.1 + 0.2]}, pd.Index(["+a", "b"], name="=n"))
    assert csv_text(frame) == "'=n,'@who,'-x\n'+a,'=A1,-0.1\nb,,0.30000000000000004\n"
    assert csv_text(frame.reset_index(drop=True)).startswith("'@who,'-x\n'=A1,")
    assert frame.iloc[0, 0] == "=A1"


@pytest.mark.parametrize(
    ("name", "message"),
    [("precision", "singular"), ("circuit_covariance", "No circuit"), ("notes", "must be one of")],
)
def test_csv_of_a_matrix_that_does_not_exist(contradictory, tmp_path, name, message):
    with pytest.raises(cpce.InputError, match=message):
        contradictory.to_csv(tmp_path / "out.csv", name)
    assert not list(tmp_path.iterdir())


def test_a_failed_write_keeps_the_old_file(tmp_path, monkeypatch):
    def full(_):
        raise OSError(28, "No space left on device")

    path = tmp_path / "out.csv"
    path.write_text("old")
    monkeypatch.setattr(os, "fsync", full)
    with pytest.raises(cpce.InputError, match="No space left"):
        write_file(path, b"new")
    assert path.read_text() == "old"
    assert list(tmp_path.iterdir()) == [path]


@posix_only
def test_permissions_follow_the_umask_or_the_old_file(tmp_path):
    path, link = tmp_path / "out.csv", tmp_path / "link.csv"
    before = os.umask(0o027)
    try:
        write_file(path, b"first")
    finally:
        os.umask(before)
    assert stat.S_IMODE(path.stat().st_mode) == 0o640
    path.chmod(0o664)
    link.symlink_to(path)
    write_file(link, b"second")
    assert link.is_symlink()
    assert (path.read_text(), stat.S_IMODE(path.stat().st_mode)) == ("second", 0o664)


@posix_only
def test_a_pipe_is_written_to_and_not_replaced(tmp_path):
    os.mkfifo(pipe := tmp_path / "pipe")
    with os.fdopen(os.open(pipe, os.O_RDONLY | os.O_NONBLOCK), "rb") as reader:
        write_file(pipe, b"through")
        assert reader.read() == b"through"
    assert pipe.is_fifo()


def test_what_cannot_be_written_is_explained(tmp_path):
    for path, message in ((tmp_path, "is a folder"), (tmp_path / "no" / "out.csv", "no folder")):
        with pytest.raises(cpce.InputError, match=message):
            check_writable(path)
    with pytest.raises(cpce.InputError, match="bytes"):
        write_file(io.StringIO(), b"x")
    check_writable(tmp_path / "fine.csv")
    assert not list(tmp_path.iterdir())
