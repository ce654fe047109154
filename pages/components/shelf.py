"""One browser's saved work: a private folder of snapshots, in the workbook's format.

Data, drafts and results never change, so each is written once, as a part of its own. A small index names the
parts, and is replaced last and all at once. A click therefore writes little, and a crash spoils nothing.
"""

import hashlib
import io
import logging
import os
import re
import secrets
import shutil
import tempfile
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, fields
from pathlib import Path
from typing import Any

import numpy as np

from cpce_core import Dataset, InputError, PortfolioRisk, Result
from cpce_core.data.editing import Edits
from cpce_core.data.stressing import Stress
from cpce_core.evaluation import Comparison, Reference, WalkForward
from cpce_core.export.snapshot import pack, unpack
from pages.components.draft import Draft
from pages.components.sources import Source
from pages.components.workspace import Evidence, Run

DEFAULT_DAYS = 7
_INDEX, _OFF = "index.zip", "off"
_RECORDS = (Dataset, Result, Comparison, WalkForward, PortfolioRisk)
"""What a snapshot holds as it is."""
_OWN = {kind.__name__: kind for kind in (Source, Edits, Stress, Draft, Reference, Run, Evidence)}
"""What is saved field by field. No other class is ever built from a file."""
_disk = threading.RLock()


def number_from_environment(name: str, default: float) -> float:
    text = os.environ.get(name, "").strip() or str(default)
    if not re.fullmatch(r"\d+(\.\d+)?", text):
        raise InputError(f"The environment variable {name} must be a number, 0 or more, not {text!r}.")
    return float(text)


@dataclass(frozen=True)
class _Part:
    value: object
    """Held so that its `id` is not used again."""
    name: str
    children: list[object]


class Shelf:
    def __init__(self, token: str) -> None:
        root = Path(os.environ.get("CPCE_WORK") or Path.home() / ".cpce" / "work")
        self.days = number_from_environment("CPCE_KEEP_DAYS", DEFAULT_DAYS)
        # A listing of the folders must not give the tokens away.
        self.folder = root / hashlib.sha256(token.encode()).hexdigest()
        self.damaged = False
        """Whether `load` had to leave anything out."""
        self._parts: dict[int, _Part] = {}

    @property
    def on(self) -> bool:
        # Unlike `Path.exists`, this does not raise where the folder may not be read.
        return self.days > 0 and not os.path.exists(self.folder / _OFF)  # noqa: PTH110

    def turn(self, on: bool) -> None:
        """Turning it off erases the work, and holds for every tab of the browser."""
        with _disk:
            if on:
                (self.folder / _OFF).unlink(missing_ok=True)
            else:
                self._write(_OFF, b"")
                self.erase()

    def erase(self) -> None:
        with _disk:
            self._remove_all_but({_OFF})

    def erase_expired(self) -> None:
        """Erase the work of every browser that has not used it in time."""
        oldest = time.time() - self.days * 86400
        with _disk:
            for folder in self.folder.parent.glob("[0-9a-f]" * 64) if self.days else ():
                with suppress(OSError):
                    if folder.stat().st_mtime < oldest and not (folder / _OFF).exists():
                        shutil.rmtree(folder)

    def save(self, state: dict[str, Any]) -> None:
        with _disk:
            if not self.on:
                return
            used: dict[int, _Part] = {}
            self._write(_INDEX, pack({name: self._flat(value, used, []) for name, value in state.items()}))
            self._parts = used
            self._remove_all_but({_INDEX, _OFF, *(part.name for part in used.values())})

    def load(self) -> dict[str, Any]:
        """What was saved, less any entry, or item of a list, that cannot be read."""
        state: dict[str, Any] = {}
        read: dict[str, object] = {}
        with _disk, self._tolerating_damage():
            self.erase_expired()
            if not self.on or not (self.folder / _INDEX).exists():
                return state
            os.utime(self.folder)
            for name, node in unpack((self.folder / _INDEX).read_bytes()).items():
                if isinstance(node, list):
                    state[name] = []
                    for item in node:
                        with self._tolerating_damage():
                            state[name].append(self._built(item, read, []))
                else:
                    with self._tolerating_damage():
                        state[name] = self._built(node, read, [])
        return state

    @contextmanager
    def _tolerating_damage(self) -> Iterator[None]:
        try:
            yield
        except Exception as error:
            logging.getLogger("cpce").warning("Saved work in %s cannot be read: %r", self.folder, error)
            self.damaged = True

    def _flat(self, value: Any, used: dict[int, _Part], children: list[object]) -> Any:
        """The value as a snapshot can hold it. Every tuple in the outcome starts with what it stands for."""
        match value:
            case list():
                return [self._flat(item, used, children) for item in value]
            case tuple():
                return ("tuple", self._flat(list(value), used, children))
            case dict():
                return {key: self._flat(item, used, children) for key, item in value.items()}
            case bytes():
                return ("bytes", np.frombuffer(value, np.uint8))
            case io.BytesIO():
                return ("file", getattr(value, "name", ""), np.frombuffer(value.getvalue(), np.uint8))
        if isinstance(value, (*_RECORDS, *_OWN.values())):
            children.append(value)
            return ("part", self._store(value, used))
        return value

    def _store(self, value: Any, used: dict[int, _Part]) -> str:
        if id(value) not in used:
            part = self._parts.get(id(value)) or _Part(value, f"{secrets.token_hex(8)}.zip", [])
            # Another tab may have cleared the file away.
            if (self.folder / part.name).exists():
                for child in part.children:
                    self._store(child, used)
            elif isinstance(value, _RECORDS):
                self._write(part.name, pack({"record": value}))
            else:
                part.children.clear()
                held = {field.name: getattr(value, field.name) for field in fields(value)}
                flat = self._flat(held, used, part.children)
                self._write(part.name, pack({"class": type(value).__name__, "fields": flat}))
            used[id(value)] = part
        return used[id(value)].name

    def _built(self, node: Any, read: dict[str, object], children: list[object]) -> Any:
        match node:
            case list():
                return [self._built(item, read, children) for item in node]
            case dict():
                return {key: self._built(item, read, children) for key, item in node.items()}
            case ("tuple", items):
                return tuple(self._built(items, read, children))
            case ("bytes", content):
                return content.tobytes()
            case ("file", name, content):
                file = io.BytesIO(content.tobytes())
                file.name = name
                return file
            case ("part", name):
                children.append(self._fetch(Path(name).name, read))
                return children[-1]
        return node

    def _fetch(self, name: str, read: dict[str, object]) -> object:
        if name not in read:
            children: list[object] = []
            held = unpack((self.folder / name).read_bytes())
            if "record" in held:
                read[name] = held["record"]
            else:
                read[name] = _OWN[held["class"]](**self._built(held["fields"], read, children))
            self._parts[id(read[name])] = _Part(read[name], name, children)
        return read[name]

    def _write(self, name: str, content: bytes) -> None:
        """Completely or not at all. A temporary file is readable by its owner alone."""
        for folder in (self.folder.parent, self.folder):
            folder.mkdir(mode=0o700, parents=True, exist_ok=True)
        with tempfile.NamedTemporaryFile(dir=self.folder, delete=False) as file:
            try:
                file.write(content)
                file.close()
                Path(file.name).replace(self.folder / name)
            finally:
                Path(file.name).unlink(missing_ok=True)

    def _remove_all_but(self, names: set[str]) -> None:
        for path in self.folder.glob("*"):
            if path.name not in names:
                path.unlink(missing_ok=True)
