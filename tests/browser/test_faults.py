"""Several browsers, abandoned and failing fits, and hostile names."""

import numpy as np
import pandas as pd
from playwright.sync_api import expect

import cpce_core as cpce
from cpce_core.export import reopen

WAITING = "Waiting its turn"


def test_two_browsers_on_different_backends_get_their_own_results(visit, partial_matrix, tmp_path):
    other = tmp_path / "other.csv"
    sample = cpce.load_sample(assets="AAPL,MSFT,JPM,BAC,XOM,CVX").matrix
    sample.mask(cpce.random_mask(sample, 0.3)).to_csv(other)
    runs = [(visit(), partial_matrix, 5, "default.qubit"), (visit(), other, 6, "lightning.qubit")]
    for session, path, assets, backend in runs:
        session.upload(path, assets)
        session.choose("backend", f"PennyLane {backend}")
        session.choose("rank", "Fixed")
        session.set_advanced("max_iterations", 10)
        expect(session.figure("Qubits")).to_have_text(str(assets + 2))
    for session, *_ in runs:
        session.button("Complete").click()

    for session, path, _, backend in runs:
        session.finished()
        result = reopen(session.download(tmp_path / f"{backend}.xlsx")).result
        alone = cpce.complete(cpce.load(path), rank=4, backend=backend, max_iterations=10)
        assert result.summary["trained_on"] == backend
        assert list(result.covariance.index) == list(alone.covariance.index)
        np.testing.assert_allclose(result.correlation, alone.correlation, atol=1e-5)


def test_fits_are_bounded_and_end_when_their_browser_leaves(visit, endless_fit):
    # This page has no live chart, so three browsers on it cost little.
    closed, left, third = (visit("Portfolio") for _ in range(3))
    for session in (closed, left):
        endless_fit(session)
        session.sees("Training the circuit")
    endless_fit(third)
    third.sees(WAITING)

    # A place comes free only when the work that held it has ended.
    closed.page.close()
    third.sees("Training the circuit")
    address = left.page.url
    left.page.goto("about:blank")
    fourth = visit("Portfolio")
    fourth.button("Complete").click()
    fourth.sees("has a 90% interval of")
    left.page.goto(address)
    left.sees("Stopped at iteration")
    third.button("Stop").click()
    third.sees("Stopped at iteration")


def test_a_failed_fit_and_a_bad_file_keep_the_data_and_the_last_result(visit, tmp_path):
    contradictory = tmp_path / "contradictory.csv"
    contradictory.write_text(",A,B,C\nA,1,0.9,-0.9\nB,0.9,1,0.9\nC,-0.9,0.9,1\n")
    session = visit()
    session.upload(contradictory, 3)
    session.complete()
    session.sees("3 known moved")
    session.switch("tool", "Lock")
    session.drag((0, 0), (2, 2))
    session.sees("Stale: locks changed")
    session.button("Complete").click()
    session.sees("The run did not finish")
    session.sees("Unlock some of")

    (tmp_path / "report.pdf").write_bytes(b"%PDF-1.7")
    session.page.locator("[class*=st-key-upload_] input").set_input_files(tmp_path / "report.pdf")
    session.sees("report.pdf is a PDF")
    expect(session.figure("Assets")).to_have_text("3")
    assert len(reopen(session.download(tmp_path / "out.xlsx")).result.moved) == 3


def test_names_that_hold_markup_stay_text(visit, tmp_path):
    names = ["<img src=x onerror=alert(1)>", "**bold** :smile:", "=1+1", "[a](/x) $y$", "<b>B</b>&amp;"]
    values = np.full((5, 5), 0.4) + 0.6 * np.eye(5)
    values[0, 1] = values[1, 0] = np.nan
    values[2, 3] = values[3, 2] = 1.2
    path = tmp_path / "`a` _b_.csv"
    pd.DataFrame(values, names, names).to_csv(path)
    session = visit()
    session.upload(path, 5)
    session.sees("`a` _b_.csv")
    session.sees("=1+1 / [a](/x) $y$")
    session.button("Move them to the nearest valid values").click()
    session.complete()
    ticks = session.part("result").locator(".ytick text")
    expect(ticks).to_have_text([*names[:0:-1], "<img src…ert(1)>"])
    session.page.locator(".sheet").hover(position=session.cell(0, 4))
    expect(session.page.locator(".tip")).to_contain_text(f"{names[0]} / {names[4]}")

    book = session.download(tmp_path / "out.xlsx")
    assert list(pd.read_excel(book, "Covariance", index_col=0, engine="calamine").index) == names
    for name in ("Workbench", "Data", "Circuit"):
        session.go(name)
        session.page.locator(".js-plotly-plot .ytick").first.wait_for()
        expect(session.main.locator("img, code, em, .katex, a[href$='/x']")).to_have_count(0)
        assert "😄" not in session.main.inner_text()
