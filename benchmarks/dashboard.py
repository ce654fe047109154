"""Time the dashboard in Chromium, on the 20-stock sample, from a key press or click to its effect.

    python -m benchmarks.dashboard

Prints a Markdown table. The exit status is 1 if a target is missed.
"""

import shutil
import statistics
import sys
import tempfile
from collections.abc import Callable
from functools import partial
from pathlib import Path

from playwright.sync_api import sync_playwright

from tests.browser.driver import QUIET, Dashboard, serve

REPEATS = 7
READING_MILLISECONDS = 8000
"""How long a new user looks at the first screen, during which the server warms up."""
CONTROL_TARGET, FIRST_POINT_TARGET = 0.3, 1.0

# Both ends are timed inside the page, so that the automation's own delays do not count.
# The clock starts at the last press: choosing from a list takes two, and the first only opens it.
_ARM = """probe => {
    const read = new Function(`return ${probe}`), before = read();
    let began;
    window.elapsed = undefined;
    for (const name of ["pointerup", "keydown"]) {
        addEventListener(name, () => (began = performance.now()), { capture: true });
    }
    const poll = () => {
        const now = read();
        if (began && now && now !== before) window.elapsed = (performance.now() - began) / 1000;
        else requestAnimationFrame(poll);
    };
    poll();
}"""
_FIGURES = "document.querySelector('.st-key-input_figures').textContent"
_RESULT = "document.querySelector('.st-key-result .js-plotly-plot')?.data?.[0].hovertemplate"
_DRAWN = (
    "!!document.querySelector('.st-key-live .scatterlayer .trace, .st-key-convergence .scatterlayer .trace')"
)


def timed(session: Dashboard, probe: str, action: Callable[[], object]) -> float:
    """Seconds from the action until the JavaScript expression `probe` takes a new, true value."""
    session.settle()
    session.page.wait_for_timeout(700)
    session.page.evaluate(_ARM, probe)
    action()
    return float(session.page.wait_for_function("window.elapsed", polling=200).json_value())


def first_point(session: Dashboard) -> float:
    session.page.locator(".st-key-live .js-plotly-plot").wait_for()
    session.page.wait_for_timeout(READING_MILLISECONDS)
    seconds = timed(session, _DRAWN, session.button("Complete").click)
    session.finished()
    return seconds


def controls(session: Dashboard) -> dict[str, list[float]]:
    slider, views = session.part("mask_percent").get_by_role("slider"), ("Covariance", "Error", "Correlation")
    actions: dict[str, tuple[str, Callable[[int], object]]] = {
        "Click a cell": (_FIGURES, lambda k: session.click_cell(0, 2 + k)),
        "Move the mask slider": (_FIGURES, lambda k: slider.press("ArrowLeft" if k % 2 else "ArrowRight")),
        "Change the estimator": (_FIGURES, lambda k: session.choose("estimator", f"{'CE'[k % 2]}-Estimator")),
        "Change the result's view": (_RESULT, lambda k: session.switch("result_view", views[k % 3])),
    }
    return {
        name: [timed(session, probe, partial(action, k)) for k in range(REPEATS)]
        for name, (probe, action) in actions.items()
    }


def main() -> int:
    if (chromium := shutil.which("chromium")) is None:
        sys.exit("This benchmark needs chromium on PATH.")
    with (
        tempfile.TemporaryDirectory() as folder,
        serve(Path(folder) / "log") as url,
        sync_playwright() as driver,
    ):
        browser = driver.chromium.launch(executable_path=chromium, args=QUIET)
        points = []
        for _ in range(4):
            session = Dashboard(browser, url)
            points.append(first_point(session))
        rows = [(name, seconds, CONTROL_TARGET) for name, seconds in controls(session).items()]
    rows.append(("First point of the curve, a server's first fit", points[:1], FIRST_POINT_TARGET))
    rows.append(("First point of the curve, later fits", points[1:], FIRST_POINT_TARGET))

    print("| action, 20 assets | median, s | slowest, s | target, s |\n|---|---|---|---|")
    for name, seconds, target in rows:
        print(f"| {name} | {statistics.median(seconds):.2f} | {max(seconds):.2f} | {target:g} |")
    return int(any(statistics.median(seconds) > target for _, seconds, target in rows))


if __name__ == "__main__":
    sys.exit(main())
