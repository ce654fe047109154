"""Start the dashboard."""

import argparse
import os
import socket
import subprocess
import sys
from pathlib import Path

from cpce_core.cli.terminal import Terminal
from cpce_core.errors import InputError

ADDRESS = "127.0.0.1"
# Flags outrank any Streamlit configuration in the user's home or working folder.
_PRIVATE = (
    f"--server.address={ADDRESS}",
    f"--server.allowedHosts={ADDRESS}",
    "--server.allowedHosts=localhost",
    "--browser.gatherUsageStats=false",
    "--server.showEmailPrompt=false",
    "--server.fileWatcherType=none",
    "--server.maxUploadSize=1000",
)


def add_flags(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--port", type=int, metavar="N", help="Default: the first free port from 8501.")
    parser.add_argument("--no-browser", action="store_true", help="Do not open a browser.")


def run(args: argparse.Namespace, terminal: Terminal) -> int:
    words = ["run", str(find_app(Path(__file__).resolve().parents[2])), *_PRIVATE]
    if args.port is not None:
        _check_port(args.port)
        words.append(f"--server.port={args.port}")
    if args.no_browser:
        words.append("--server.headless=true")
    # -P keeps the working folder, which may hold a `pages` of its own, off the import path.
    command = [sys.executable, "-P", "-m", "streamlit", *words]
    if os.name != "nt":
        # The server takes this process's place, so that signals reach it.
        os.execv(sys.executable, command)
    return subprocess.call(command)


def find_app(root: Path) -> Path:
    """`root` holds the package: a checkout, or site-packages, where a bare app.py would be someone else's."""
    for folder in (root, root / "cpce_studio"):
        if (folder / "app.py").is_file() and (folder / "pages" / "components").is_dir():
            return folder / "app.py"
    raise InputError("The dashboard's files are missing from this installation. Install cpce-studio again.")


def _check_port(port: int) -> None:
    if not 1 <= port <= 65535:
        raise InputError(f"A port is a number from 1 to 65535, not {port}.", option="port")
    with socket.socket() as probe:
        if os.name != "nt":
            # As the server does, so that a port closed a moment ago counts as free.
            probe.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
        try:
            probe.bind((ADDRESS, port))
        except OSError as error:
            raise InputError(f"Port {port} cannot be used: {error.strerror}.", option="port") from error
