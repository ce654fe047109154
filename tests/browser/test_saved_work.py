"""Reloads, restarts and dropped connections lose nothing, and browsers keep to their own work."""

import time

import pandas as pd
from playwright.sync_api import expect

from cpce_core.export import reopen
from cpce_core.export.snapshot import unpack
from tests.browser.driver import PATIENCE_SECONDS, serve

WATCH_SOCKETS = """
window.sockets = [];
window.WebSocket = class extends WebSocket {
    constructor(...given) { super(...given); window.sockets.push(this); }
};
"""


def wait_until(condition):
    deadline = time.monotonic() + PATIENCE_SECONDS
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.1)


def test_work_outlasts_a_reload_a_dropped_connection_and_a_restart(
    visit, endless_fit, partial_matrix, tmp_path
):
    def saved():
        return [unpack(path.read_bytes()) for path in tmp_path.glob("work/*/index.zip")]

    with serve(tmp_path / "first.log", grace=PATIENCE_SECONDS) as url:
        session = visit(url=url)
        endless_fit(session)
        session.sees("Training the circuit")
        session.page.add_init_script(WATCH_SOCKETS)
        session.reload()
        session.sees("Training the circuit")
        session.page.evaluate("sockets[0].close()")
        session.page.wait_for_function("sockets.length > 1 && sockets.at(-1).readyState == 1")
        session.page.wait_for_timeout(1500)
        expect(session.button("Stop")).to_be_enabled()
        session.button("Stop").click()
        session.sees("Stopped early")

        session.page.get_by_text("Advanced", exact=True).click()
        session.button("Reset all settings").click()
        session.upload(partial_matrix, 5)
        session.switch("tool", "Type")
        session.type(0, 4, "-0.15")
        session.complete()
        session.go("Portfolio")
        session.page.get_by_role("textbox", name="Type or paste your own").fill("Gold 60%\nCredit 40%")
        session.page.keyboard.press("Control+Enter")
        wait_until(
            lambda: any(work["portfolio"] and work["typed"].get("weights_rule") == "own" for work in saved())
        )
        session.go("Workbench")
        before = reopen(session.download(tmp_path / "before.xlsx"))
        session.switch("source", "Empty")
        session.settle()
        session.page.evaluate("window.oldSockets = sockets.length")

    with serve(tmp_path / "second.log", port=int(url.rpartition(":")[2])):
        # The tab stayed open, and has to come back to life by itself.
        session.page.wait_for_function("sockets.length > oldSockets && sockets.at(-1).readyState == 1")
        expect(session.part("source").get_by_role("radio", name="File")).to_be_checked()
        session.finished()
        after = reopen(session.download(tmp_path / "after.xlsx"))
        pd.testing.assert_frame_equal(after.result.covariance, before.result.covariance, check_exact=True)
        assert after.portfolio.weights["Gold"] == 0.6
        expect(session.figure("Unknown")).to_have_text("3")
        expect(session.part("runs")).to_contain_text("stopped early")
        session.go("Portfolio")
        weights = session.page.get_by_role("textbox", name="Type or paste your own")
        expect(weights).to_have_value("Gold 60%\nCredit 40%")
        session.go("Workbench")

        assert session.page.url.rstrip("/") == url
        stranger = visit(url=url)
        expect(stranger.figure("Assets")).to_have_text("20")
        stranger.sees("to fill the 57 missing pairs")

        session.page.get_by_text("Saved work", exact=True).click()
        session.button("Erase and start afresh").click()
        session.button("Erase my data and runs").click()
        expect(session.figure("Assets")).to_have_text("20")
        session.reload()
        session.sees("to fill the 57 missing pairs")
        assert not saved()
    assert not any("Traceback" in log.read_text() for log in tmp_path.glob("*.log"))
