"""Write a file completely or not at all."""

import os
import secrets
import shutil
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from cpce_core.errors import InputError
from cpce_core.result import Destination

FilePath = str | os.PathLike[str]


def write_file(destination: Destination, content: bytes) -> None:
    """A file that is replaced keeps its permissions, and a link keeps pointing at it."""
    if not isinstance(destination, str | os.PathLike):
        try:
            destination.write(content)
        except (AttributeError, TypeError, OSError, ValueError) as error:
            raise InputError(f"Expected a path, or a file open for writing bytes ({error}).") from error
        return
    with _explained(destination):
        target = _target(destination)
        if _is_device(target):
            target.write_bytes(content)
            return
        with _draft(target) as draft:
            with draft.open("wb") as file:
                if target.exists():
                    # Some shared drives have no permissions to copy.
                    with suppress(OSError):
                        shutil.copymode(target, draft)
                file.write(content)
                file.flush()
                os.fsync(file.fileno())
            draft.replace(target)


def check_writable(path: FilePath) -> None:
    """Raise now the error that `write_file` would raise after the work is done."""
    with _explained(path):
        if not _is_device(target := _target(path)):
            with _draft(target):
                pass


def _target(path: FilePath) -> Path:
    target = Path(path).expanduser()
    if target.is_dir():
        raise IsADirectoryError("it is a folder")
    if target.exists() and not os.access(target, os.W_OK):
        raise PermissionError("it is read-only")
    if not target.parent.is_dir():
        raise FileNotFoundError(f"there is no folder {target.parent}")
    return target if _is_device(target) else target.resolve()


def _is_device(target: Path) -> bool:
    """A pipe or a terminal, which must be written to and never replaced."""
    return target.exists() and not target.is_file()


@contextmanager
def _draft(target: Path) -> Iterator[Path]:
    # Not mkstemp, whose files only their owner can read: this one follows the umask.
    draft = target.with_name(f".cpce-{secrets.token_hex(6)}.part")
    draft.touch(exist_ok=False)
    try:
        yield draft
    finally:
        draft.unlink(missing_ok=True)


@contextmanager
def _explained(path: FilePath) -> Iterator[None]:
    try:
        yield
    except (OSError, ValueError, RuntimeError) as error:
        reason = getattr(error, "strerror", None) or error
        in_use = isinstance(error, PermissionError) and os.name == "nt"
        hint = " If it is open in Excel, close it." if in_use else ""
        raise InputError(f"Cannot write {os.fspath(path)}: {reason}.{hint}") from error
