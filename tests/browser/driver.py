"""A dashboard server on loopback, and a user's actions in Chromium."""

import base64
import json
import os
import re
import socket
import subprocess
import sys
import time
import urllib.request
from contextlib import contextmanager, suppress
from pathlib import Path

import numpy as np
from playwright.sync_api import TimeoutError as WaitExpired
from playwright.sync_api import expect

ROOT = Path(__file__).resolve().parents[2]
PATIENCE_SECONDS = 240
"""Only a failing wait lasts this long. A first fit on a busy machine has its kernels to compile."""
QUIET = [
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
    "--disable-quic",
    "--disable-gpu",
]


@contextmanager
def serve(log, port=None, grace=2):
    """Yield the address of a fresh server, whose Yahoo is the offline stand-in. Work is saved by `log`."""
    if port is None:
        with socket.socket() as probe:
            probe.bind(("127.0.0.1", 0))
            port = probe.getsockname()[1]
    saving = {"CPCE_WORK": str(log.parent / "work"), "CPCE_KEEP_DAYS": "7", "CPCE_GRACE_SECONDS": str(grace)}
    command = [sys.executable, "-m", "tests.browser.server", "run", "app.py"]
    command += [f"--server.port={port}", "--server.address=127.0.0.1", "--server.headless=true"]
    with log.open("w") as output:
        process = subprocess.Popen(
            command, cwd=ROOT, env=os.environ | saving, stdout=output, stderr=subprocess.STDOUT
        )
    try:
        url, deadline = f"http://127.0.0.1:{port}", time.monotonic() + PATIENCE_SECONDS
        while not _answers(url):
            assert process.poll() is None and time.monotonic() < deadline, log.read_text()
            time.sleep(0.1)
        yield url
    finally:
        process.kill()
        process.wait()


def _answers(url):
    try:
        with urllib.request.build_opener(urllib.request.ProxyHandler({})).open(
            f"{url}/_stcore/health", None, 5
        ):
            return True
    except OSError:
        return False


class Dashboard:
    """One browser session. Any request that would leave the server is refused and recorded."""

    def __init__(self, browser, url, path="", **context):
        expect.set_options(timeout=PATIENCE_SECONDS * 1000)
        self.context = browser.new_context(**{"viewport": {"width": 1366, "height": 768}, **context})
        self.page, self.faults = self.context.new_page(), []
        self.context.route(re.compile(f"^(?!{re.escape(url)}/)"), self._refuse)
        self.page.set_default_timeout(PATIENCE_SECONDS * 1000)
        self.page.on("pageerror", lambda error: self.faults.append(str(error)))
        self.page.on("dialog", lambda dialog: (self.faults.append(dialog.message), dialog.dismiss()))
        self.main = self.page.get_by_test_id("stMain")
        self.page.goto(f"{url}/{path}")
        self.part("menu").wait_for()
        self.settle()

    def _refuse(self, route):
        self.faults.append(route.request.url)
        route.abort()

    def reload(self):
        self.page.reload()
        self.part("menu").wait_for()
        self.settle()

    def part(self, key):
        return self.page.locator(f".st-key-{key}")

    def button(self, name):
        """By its words, whatever icon stands beside them."""
        words = self.page.get_by_text(name, exact=True)
        return self.page.locator("button:visible").filter(has=words)

    def settle(self):
        self.page.locator("[data-testid=stApp][data-test-script-state=notRunning]").wait_for()

    def sees(self, text):
        expect(self.main.get_by_text(text).locator("visible=true").first).to_be_visible()

    def figure(self, label):
        named = self.page.get_by_test_id("stMetricLabel").get_by_text(label, exact=True)
        return self.page.get_by_test_id("stMetric").filter(has=named).get_by_test_id("stMetricValue")

    def go(self, name):
        self.part("menu").get_by_text(name, exact=True).click()
        expect(self.part("menu").locator("strong")).to_have_text(name)
        self.settle()

    def switch(self, key, name):
        option = self.part(key).get_by_role("radio", name=name, exact=True)
        option.click()
        expect(option).to_be_checked()
        if key == "tool":
            expect(self.page.locator(".cells")).to_have_attribute("data-tool", name.lower())

    def choose(self, key, name):
        box = self.part(key).get_by_role("combobox")
        option = self.page.get_by_role("option", name=name, exact=True)
        deadline = time.monotonic() + PATIENCE_SECONDS
        # Any scroll closes the list, and the sidebar scrolls by itself while a section unfolds.
        while box.input_value() != name and time.monotonic() < deadline:
            if not option.is_visible():
                box.click()
            with suppress(WaitExpired):
                option.click(timeout=3000)
        expect(box).to_have_value(name)

    def set_advanced(self, key, number):
        self.page.get_by_text("Advanced", exact=True).click()
        self.part(key).locator("input").fill(str(number))
        self.page.keyboard.press("Enter")
        self.settle()

    def upload(self, path, assets):
        self.switch("source", "File")
        self.page.locator("[class*=st-key-upload_] input").set_input_files(path)
        expect(self.figure("Assets")).to_have_text(str(assets))
        expect(self.page.locator(".cells")).to_have_attribute("data-assets", str(assets))
        self.settle()

    def cell(self, row, column):
        """The middle of a cell of the input matrix, within it."""
        count = int(self.page.locator(".cells[data-assets]").get_attribute("data-assets"))
        size = self.page.locator(".sheet").bounding_box()["width"] / count
        return {"x": (column + 0.5) * size, "y": (row + 0.5) * size}

    def click_cell(self, row, column):
        self.page.locator(".sheet").click(position=self.cell(row, column))

    def drag(self, first, last):
        sheet = self.page.locator(".sheet")
        sheet.drag_to(sheet, source_position=self.cell(*first), target_position=self.cell(*last))

    def type(self, row, column, text):
        self.click_cell(row, column)
        self.page.get_by_label("Value of the cell").fill(text)
        self.page.keyboard.press("Enter")
        self.gestures_received()

    def gestures_received(self):
        expect(self.page.locator(".cells")).to_have_attribute("data-pending", "0")
        self.settle()

    def complete(self):
        """For a draft that has no result yet, or a stale one."""
        self.button("Complete").click()
        self.finished()

    def finished(self):
        current = self.main.filter(has_not=self.part("stale"))
        expect(current.locator(".st-key-download")).to_be_visible()
        self.settle()

    def download(self, path, name="Download Excel"):
        with self.page.expect_download() as started:
            self.button(name).click()
        started.value.save_as(path)
        return path

    def curve(self, key):
        """The y values of the first trace of a chart, once it has any."""
        chart = f"document.querySelector('.st-key-{key} .js-plotly-plot')"
        text = self.page.wait_for_function(f"JSON.stringify({chart}?.data?.[0]?.y)").json_value()
        packed = json.loads(text)
        return np.frombuffer(base64.b64decode(packed["bdata"]), packed["dtype"])
