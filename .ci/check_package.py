"""Install the package outside the checkout, and use it as a new user would.

    python .ci/check_package.py          the wheel, with uv
    python .ci/check_package.py --all    the wheel and the last commit by git URL, each with uv and with pip

Needs the development environment (uv, playwright) and Chromium: one on PATH, or playwright's own.
"""

import argparse
import os
import re
import shutil
import socket
import subprocess
import sys
import tempfile
import time
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import product
from pathlib import Path

from playwright.sync_api import Page, Route, sync_playwright

ROOT = Path(__file__).resolve().parents[1]
UV = [sys.executable, "-m", "uv"]
TOP_LEVEL = {"cpce_core", "cpce_studio"}
PATIENCE = 180
"""Seconds. A first run compiles the simulator."""
# Nothing may lead the installed copy back to the checkout.
ENVIRONMENT = {name: value for name, value in os.environ.items() if name not in ("PYTHONPATH", "VIRTUAL_ENV")}


def require(condition: object, problem: str) -> None:
    if not condition:
        raise SystemExit(f"Package check failed: {problem}")


def run(*words: object, folder: Path) -> str:
    command = list(map(str, words))
    done = subprocess.run(
        command, cwd=folder, env=ENVIRONMENT, capture_output=True, encoding="utf-8", errors="replace"
    )
    require(done.returncode == 0, f"{' '.join(command)}\n{done.stdout}{done.stderr}")
    return done.stdout


def build_wheel(folder: Path) -> Path:
    run(*UV, "build", "--wheel", "--out-dir", folder, ROOT, folder=folder)
    [wheel] = folder.glob("*.whl")
    with zipfile.ZipFile(wheel) as archive:
        names = archive.namelist()
    found = {top for name in names if not (top := name.split("/")[0]).endswith(".dist-info")}
    require(found == TOP_LEVEL, f"the wheel's top-level names are {sorted(found)}")
    require("cpce_studio/.streamlit/config.toml" in names, "the wheel lacks the dashboard's configuration")
    require(not any("__pycache__" in name for name in names), "the wheel holds compiled files")
    return wheel


def install(requirement: object, installer: str, folder: Path) -> Path:
    """Returns the new environment's folder of commands."""
    commands = folder / "env" / ("Scripts" if os.name == "nt" else "bin")
    if installer == "uv":
        run(*UV, "venv", "--python", sys.executable, "env", folder=folder)
        run(*UV, "pip", "install", "--python", "env", requirement, folder=folder)
    else:
        run(sys.executable, "-m", "venv", "env", folder=folder)
        run(commands / "python", "-m", "pip", "install", "--no-compile", requirement, folder=folder)
    home = run(commands / "python", "-c", "import cpce_core; print(cpce_core.__file__)", folder=folder)
    require(Path(home.strip()).is_relative_to(folder), f"cpce_core is imported from {home}")
    return commands


def check_command(commands: Path, folder: Path) -> None:
    example = shutil.copy(ROOT / "assets" / "examples" / "partial_correlation.csv", folder)
    _, *rows = (
        line.split(",") for line in run(commands / "cpce", "complete", example, folder=folder).splitlines()
    )
    require(rows and all(len(row) == len(rows) + 1 and all(row) for row in rows), "the matrix has gaps")
    run(commands / "cpce", "complete", example, "--estimator", "C", "-o", "out.xlsx", folder=folder)
    reopening = "from cpce_core.export import reopen; print(len(reopen('out.xlsx').result.covariance))"
    require(
        int(run(commands / "python", "-c", reopening, folder=folder)) == len(rows), "the workbook differs"
    )
    run(commands / "cpce", "experiment", "qubit-count", folder=folder)
    require((folder / "qubit-count.png").is_file(), "the experiment drew no figure")


@contextmanager
def dashboard(commands: Path, folder: Path) -> Iterator[str]:
    with socket.create_server(("127.0.0.1", 0)) as probe:
        port = probe.getsockname()[1]
    log, words = folder / "server.log", [str(commands / "cpce"), "app", "--no-browser", "--port", str(port)]
    with log.open("wb") as file:
        server = subprocess.Popen(
            words, cwd=folder, env=ENVIRONMENT, stdin=subprocess.DEVNULL, stdout=file, stderr=file
        )
    try:
        deadline = time.monotonic() + PATIENCE
        while not listening(port):
            require(server.poll() is None and time.monotonic() < deadline, "the dashboard did not start")
            time.sleep(0.2)
        yield f"http://127.0.0.1:{port}"
    finally:
        server.kill()
        server.wait()
        print(said := log.read_text(errors="replace").strip())
    require("Traceback" not in said, "the dashboard logged a traceback")


def listening(port: int) -> bool:
    with socket.socket() as probe:
        return probe.connect_ex(("127.0.0.1", port)) == 0


def page_names() -> list[str]:
    """As Streamlit derives them from the files; the first page has none."""
    scripts = sorted(path.stem for path in (ROOT / "pages").glob("[!_]*.py"))
    require(scripts, "the checkout has no pages")
    return ["", *(re.sub(r"^\d+_", "", stem) for stem in scripts)]


def render(page: Page, url: str) -> str:
    """Returns the page's title. Streamlit answers 200 for any address, and only then runs the script."""
    page.goto(url)
    main = page.get_by_test_id("stMain")
    main.get_by_test_id("stElementContainer").first.wait_for(state="attached")
    page.locator('[data-testid="stApp"][data-test-script-state="notRunning"]').wait_for()
    faults = page.locator(
        '[data-testid="stException"], [data-testid="stAlertContentError"]'
    ).all_inner_texts()
    require(not faults, f"{url} shows {faults}")
    require(not page.get_by_text("Page not found").count(), f"{url} is not a page")
    require(main.inner_text().strip(), f"{url} is blank")
    return page.title()


def check_pages(address: str) -> None:
    outside: list[str] = []

    def refuse(route: Route) -> None:
        outside.append(route.request.url)
        route.abort()

    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"))
        page = browser.new_page()
        page.set_default_timeout(1000 * PATIENCE)
        page.route(lambda url: url.startswith("http") and not url.startswith(address), refuse)
        titles = [render(page, f"{address}/{name}") for name in page_names()]
        browser.close()
    require(len(set(titles)) == len(titles), f"some addresses show the same page: {titles}")
    require(not outside, f"the pages asked for {outside}")
    print(f"Rendered {', '.join(titles)}")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--all", action="store_true", help="Check all four ways of installing.")
    everything = parser.parse_args().all
    with tempfile.TemporaryDirectory() as built:
        sources = {"wheel": str(build_wheel(Path(built))), "git URL": f"git+{ROOT.as_uri()}"}
        for source, installer in product(sources, ("uv", "pip")) if everything else [("wheel", "uv")]:
            with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as scratch:
                folder = Path(scratch).resolve()
                commands = install(sources[source], installer, folder)
                check_command(commands, folder)
                with dashboard(commands, folder) as address:
                    check_pages(address)
            print(f"Passed: {source} with {installer}", flush=True)


if __name__ == "__main__":
    main()
