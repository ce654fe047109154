"""The saved work on disk, and the table of runs."""

import io
import os
import stat
import time
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import cpce_core as cpce
from cpce_core.data.stressing import Stress
from pages.components import tabs
from pages.components.shelf import Shelf
from pages.components.workbench.runs import run_names
from pages.components.workspace import Evidence

TOKEN = "a" * 64
MATRIX = ",A,B,C,D\nA,1,0.5,0.3,\nB,0.5,1,0.4,0.2\nC,0.3,0.4,1,0.1\nD,,0.2,0.1,1\n"


@pytest.fixture
def visit(open_app, tmp_path, monkeypatch):
    """Open a new tab of one browser."""
    monkeypatch.setenv("CPCE_WORK", str(tmp_path / "work"))
    monkeypatch.setenv("CPCE_KEEP_DAYS", "7")
    monkeypatch.setattr("streamlit.runtime.context.ContextProxy.cookies", {tabs.COOKIE: TOKEN})
    return open_app


def save(app):
    tab = app.at.session_state["tab"]
    tab.save()
    assert not tab.problem
    return tab.shelf.folder


def completed(app):
    app.upload("desk.csv", MATRIX).space.choices["estimator"] = "max-determinant"
    return app.run().press("Complete")


def test_everything_comes_back_and_is_private(visit):
    first = completed(visit())
    space, volatilities = first.space, io.BytesIO(b"Name,Volatility\nA,10%\nB,20%\nC,5%\nD,8%\n")
    volatilities.name = "volatilities.csv"
    space.read_again(volatilities=volatilities)
    draft = first.run().space.draft.with_correlations({("A", "B"): 0.45}).with_mask(["B"], ["C"], True)
    draft = draft.with_locks(["A"], ["C"], True).with_limit("lower", ["A"], ["D"], 0.1)
    space.change(draft.with_stress(Stress(("C",), ("D",), "set", 0.3)))
    folder = save(first.run().press("Complete"))

    back = visit().space
    assert back is not space and back.draft.key == space.draft.key and back.choices == space.choices
    assert (back.draft.edits, back.source.files) == (space.draft.edits, space.source.files)
    assert back.source.options["volatilities"].read() == volatilities.getvalue()
    assert back.run is back.runs[1] and not back.stale and len(back.past) == len(space.past)
    pd.testing.assert_frame_equal(back.run.result.covariance, space.run.result.covariance, check_exact=True)
    assert TOKEN not in str(folder) and Shelf("b" * 64).load() == {}
    if os.name == "posix":
        assert {stat.S_IMODE(path.stat().st_mode) for path in (folder, folder.parent)} == {0o700}
        assert {stat.S_IMODE(path.stat().st_mode) for path in folder.iterdir()} == {0o600}


def test_the_evidence_and_the_chosen_version_come_back(visit):
    first = visit().keep("AAPL", "BAC", "JPM", "KO").press("Clear").press("Complete")
    space = first.set(**{"version Smoothed": "Input"}).space
    scores = cpce.compare(space.draft.data, draws=1)
    forward = cpce.walk_forward(space.draft.data, window=500, horizon=250)
    space.comparison = Evidence(scores, space.draft, space.run)
    space.walk_forward = Evidence(forward, space.draft)
    save(first.run())

    back = visit()
    assert "Nothing had to be filled or moved" in back.text
    for kept, made in zip(back.space.evidence_for(back.space.run), (scores, forward), strict=False):
        pd.testing.assert_frame_equal(kept.table, made.table, check_exact=True)


def test_two_tabs_stay_apart_and_the_last_change_is_saved_whole(visit):
    one, other = visit(), visit()
    save(completed(one))
    save(other.upload("other.csv", MATRIX.replace("A", "Z")))
    assert list(one.space.draft.labels) == list("ABCD")
    one.space.choices["seed"] = 5
    save(one)
    back = visit().space
    assert (back.draft.key, back.choices["seed"], len(back.runs)) == (one.space.draft.key, 5, 1)


def test_damage_costs_only_what_is_damaged(visit):
    app = completed(visit())
    folder = save(app)
    (folder / app.at.session_state["tab"].shelf._parts[id(app.space.run.result)].name).write_bytes(b"PK")
    partly = visit()
    assert "The rest is restored" in partly.text
    assert partly.space.run is None and partly.space.draft.key == app.space.draft.key
    (folder / "index.zip").write_bytes(b"")
    assert "starts afresh" in visit().text


def test_work_expires_and_can_be_turned_off(visit):
    app = completed(visit())
    folder = save(app)
    assert [path.name for path in save(app.set(keep_work=False)).iterdir()] == ["off"]
    assert visit().space.run is None
    save(app.set(keep_work=True))
    assert Shelf(TOKEN).load()["run"]
    os.utime(folder, (time.time() - 8 * 86400,) * 2)
    assert Shelf("b" * 64).load() == {} and not folder.exists()


def test_erasing_leaves_nothing_on_screen_or_on_disk(visit):
    app = completed(visit())
    folder = save(app)
    save(app.press("Erase my data and runs"))
    assert not list(folder.iterdir())
    assert not app.space.runs and not app.space.past and app.space.source.kind == "sample"


def test_a_folder_that_cannot_be_written_is_reported(visit, tmp_path):
    (tmp_path / "work").write_text("a file")
    app = completed(visit())
    app.at.session_state["tab"].save()
    assert "could not be saved" in app.run().text and app.space.run


def test_runs_are_named_compared_and_restored(app):
    space = completed(app).space
    space.change(space.draft.with_mask(["A"], ["B"], True))
    app.run().press("Complete")
    first, second = space.runs
    assert run_names(space.runs) == ["none masked", "1 masked"]
    elsewhere = replace(second, draft=first.draft.with_mask(["A"], ["C"], True))
    assert run_names([elsewhere, second]) == ["1 masked (B)", "1 masked (A)"]
    assert run_names([first, replace(first, choices=first.choices | {"seed": 3})]) == ["Seed: 0", "Seed: 3"]

    largest = np.abs(second.result.correlation - first.result.correlation).to_numpy().max()
    assert f"most at A / B, by {largest:.3f}" in app.set(run_difference=True).text
    app.press("Restore")
    assert space.run is first and space.draft is first.draft and not space.stale
    assert app.press("Complete").space.run.number == 3
