"""A folder for each run on real hardware, so that nothing that was paid for depends on this process."""

import os
import re
import secrets
from collections.abc import Callable
from contextlib import suppress
from datetime import datetime
from pathlib import Path
from typing import Any

from cpce_core.errors import BackendError

INPUTS, DEVICE = "inputs.zip", "device.txt"
_NAME = re.compile(r"\d{8}-\d{6}-[0-9a-f]{4}")


def runs_folder() -> Path:
    return Path(os.environ.get("CPCE_RUNS") or Path.home() / ".cpce" / "runs")


class SavedRun:
    """Small files that are each written once. The folder is made when the first is.

    For job 3, "3.job" holds the provider's id (or nothing while it is being sent), and "3.npz" its samples.
    """

    def __init__(self, name: str | None = None, device: Any = None) -> None:
        self.reopened, self.device = name is not None, device
        self.name = name or f"{datetime.now():%Y%m%d-%H%M%S}-{secrets.token_hex(2)}"
        self.folder = runs_folder() / self.name

    @staticmethod
    def names() -> list[str]:
        """The runs that can be collected, the latest first."""
        found = (path.parent.name for path in runs_folder().glob(f"*/{INPUTS}"))
        return sorted(filter(_NAME.fullmatch, found), reverse=True)

    def read(self, name: str) -> bytes | None:
        with suppress(FileNotFoundError, NotADirectoryError):
            return (self.folder / name).read_bytes()
        return None

    def write(self, name: str, content: bytes) -> None:
        """Completely or not at all. The folder is private, since it holds the user's data."""
        try:
            self.folder.mkdir(mode=0o700, parents=True, exist_ok=True)
            draft = self.folder / f"{secrets.token_hex(4)}.part"
            draft.write_bytes(content)
            draft.replace(self.folder / name)
        except OSError as error:
            raise BackendError(
                f"A run on hardware is saved as it goes, and {self.folder} cannot be written: "
                f"{error.strerror}. Name another folder in the environment variable CPCE_RUNS."
            ) from error

    def remember(self, name: str, make: Callable[[], bytes]) -> bytes:
        """What was saved under this name, which is made and saved the first time."""
        if (content := self.read(name)) is None:
            self.write(name, content := make())
        return content

    def job_ids(self) -> list[str]:
        return list(filter(None, (path.read_text() for path in self._jobs())))

    def progress(self) -> tuple[int, int]:
        """How many jobs have their samples here, and how many were sent."""
        jobs = self._jobs()
        return sum(path.with_suffix(".npz").exists() for path in jobs), len(jobs)

    def last_job(self) -> int:
        return max((int(path.stem) for path in self._jobs()), default=-1)

    def _jobs(self) -> list[Path]:
        return sorted(self.folder.glob("*.job"), key=lambda path: int(path.stem))
