"""Install the lowest declared version of each dependency in a second environment, and do the main job there.

    python .ci/check_floors.py           load files, complete, export, reopen and score
    python .ci/check_floors.py tests     any other tests, or all of them

Needs the development environment (uv).
"""

import json
import os
import subprocess
import sys
import tempfile
import tomllib
from pathlib import Path

from packaging.requirements import Requirement
from packaging.utils import canonicalize_name
from packaging.version import Version

ROOT = Path(__file__).resolve().parents[1]
UV = [sys.executable, "-m", "uv"]
TEST_TOOLS = ["pytest", "hypothesis", "openpyxl", "statsmodels"]
MAIN_JOB = [
    "tests/data/test_layouts.py",
    "tests/data/test_matrices.py",
    "tests/data/test_spellings.py",
    "tests/data/test_tickers.py",
    "tests/backends/test_aer.py",
    "tests/backends/test_remote.py",
    "tests/export",
    "tests/test_sklearn_estimator.py",
    "tests/pages/test_sources.py",
]


def run(*words: object, **options: object) -> subprocess.CompletedProcess:
    done = subprocess.run(list(map(str, words)), cwd=ROOT, text=True, **options)
    if done.returncode:
        raise SystemExit(f"Lowest versions: failed at {' '.join(done.args)}")
    return done


def declared_floors() -> dict[str, Version]:
    project = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]
    floors = {}
    for requirement in map(Requirement, project["dependencies"]):
        lowest = [Version(clause.version) for clause in requirement.specifier if clause.operator == ">="]
        if not lowest:
            raise SystemExit(f"Lowest versions: {requirement.name} declares no floor.")
        floors[canonicalize_name(requirement.name)] = lowest[0]
    return floors


def require_floors_installed(python: Path) -> None:
    """A floor that another package overrules would never be tested."""
    listed = run(*UV, "pip", "list", "--python", python, "--format", "json", stdout=subprocess.PIPE).stdout
    installed = {canonicalize_name(entry["name"]): Version(entry["version"]) for entry in json.loads(listed)}
    above = [
        f"{name}>={installed[name]}" for name, floor in declared_floors().items() if installed[name] != floor
    ]
    if above:
        raise SystemExit(f"Lowest versions: nothing lower can be installed, so declare {', '.join(above)}.")


def main() -> None:
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as scratch:
        home = Path(scratch) / "env"
        python = home / ("Scripts" if os.name == "nt" else "bin") / "python"
        install = [*UV, "pip", "install", "--quiet", "--python", python]
        run(*UV, "venv", "--quiet", "--python", sys.executable, home)
        run(*install, "--resolution", "lowest-direct", "--requirements", "pyproject.toml")
        run(*install, *TEST_TOOLS)
        require_floors_installed(python)
        # The kernels that an older Numba compiles must not replace the cached ones of the checkout.
        environment = os.environ | {"NUMBA_CACHE_DIR": str(Path(scratch) / "kernels")}
        run(
            python, "-m", "pytest", "-q", "-p", "no:cacheprovider", *sys.argv[1:] or MAIN_JOB, env=environment
        )
    print("Passed: the lowest declared versions")


if __name__ == "__main__":
    main()
