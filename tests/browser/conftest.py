import os
import shutil

import pytest
from playwright.sync_api import sync_playwright

from tests.browser.driver import QUIET, Dashboard, serve
from tests.browser.server import SLOW_SEED


@pytest.fixture(scope="module")
def browser():
    """One a module: Playwright's event loop must not outlive the tests that use it."""
    chromium = shutil.which("chromium") or shutil.which("chromium-browser")
    if chromium is None:
        (pytest.fail if os.environ.get("CI") else pytest.skip)("chromium is not on PATH")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=chromium, args=QUIET)


@pytest.fixture(scope="session")
def server(tmp_path_factory):
    log = tmp_path_factory.mktemp("server") / "log"
    with serve(log) as url:
        yield url
    assert "Traceback" not in log.read_text()


@pytest.fixture
def visit(browser, request):
    """Open a session, and afterwards check that none of them met a fault."""
    opened = []

    def open_session(path="", url=None):
        opened.append(Dashboard(browser, url or request.getfixturevalue("server"), path))
        return opened[-1]

    yield open_session
    tracebacks = [
        text
        for session in opened
        if not session.page.is_closed()
        for text in session.page.get_by_test_id("stException").all_inner_texts()
    ]
    for session in opened:
        session.context.close()
    assert not tracebacks
    assert not [fault for session in opened for fault in session.faults]


@pytest.fixture
def endless_fit():
    """Start a fit that goes on until it is stopped."""

    def start(session):
        session.set_advanced("seed", SLOW_SEED)
        session.button("Complete").click()

    return start


@pytest.fixture
def partial_matrix(tmp_path):
    path = tmp_path / "partial.csv"
    path.write_text(
        ",Equities,Bonds,Credit,Property,Gold\n"
        "Equities,0.04,0.002,0.012,0.015,\n"
        "Bonds,0.002,0.0025,0.002,,0.001\n"
        "Credit,0.012,0.002,0.01,,\n"
        "Property,0.015,,,0.0225,0.003\n"
        "Gold,,0.001,,0.003,0.0256\n"
    )
    return path
