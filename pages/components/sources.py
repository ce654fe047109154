"""Where the data comes from, kept so that it can be read again with other options."""

import io
import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import IO, Any, Literal, cast

import cpce_core as cpce
from cpce_core import Dataset
from cpce_core.data.editing import empty_matrix
from cpce_core.export import Saved, is_saved_workbook, reopen
from pages.components.jobs import Abandoned, Job


@dataclass(frozen=True)
class Source:
    kind: Literal["sample", "tickers", "files", "pasted", "empty", "saved"]
    text: str = ""
    """The sample's name, the tickers, the pasted cells, or the names of an empty matrix."""
    files: tuple[tuple[str, bytes], ...] = ()
    options: Mapping[str, Any] = field(default_factory=dict)
    """The fields of `LoadOptions` that the user has set."""

    def read(self, job: Job) -> Dataset | Saved:
        if self.kind == "sample":
            return cpce.load_sample(cast(Any, self.text), **self.options)
        if self.kind == "tickers":

            def fetched(done: int, total: int, ticker: str) -> None:
                if job.on_progress(done, total, ticker):
                    raise Abandoned

            return cpce.load_tickers(self.text, on_progress=fetched, **self.options)
        if self.kind == "empty":
            return empty_matrix(re.split(r"[,;\t\n]", self.text))
        files = self.open()
        # Naming a sheet asks for its cells as data, which is how edits made in Excel come back.
        if len(self.files) == 1 and "sheet" not in self.options and is_saved_workbook(files[0]):
            return reopen(files[0])
        return cpce.load(files, **self.options)

    def open(self) -> list[IO[Any]]:
        """The uploads, or the pasted cells, as open files."""
        return [io.StringIO(self.text)] if self.kind == "pasted" else [_named(*file) for file in self.files]

    @property
    def query(self) -> dict[str, str]:
        """What the address bar holds, so that a link or a reload brings the same tickers back."""
        if self.kind != "tickers":
            return {}
        kept = {name: str(self.options[name]) for name in _IN_ADDRESS if name in self.options}
        return {"tickers": self.text, **kept}

    @classmethod
    def from_query(cls, query: Mapping[str, str]) -> "Source | None":
        if not query.get("tickers"):
            return None
        return cls(
            "tickers", query["tickers"], options={name: query[name] for name in _IN_ADDRESS if name in query}
        )


_IN_ADDRESS = ("start", "end", "frequency")


def _named(name: str, content: bytes) -> io.BytesIO:
    file = io.BytesIO(content)
    file.name = name
    return file
