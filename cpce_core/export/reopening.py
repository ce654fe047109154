"""The hidden sheet that lets a workbook reopen: writing it, finding it, and restoring from it."""

import base64
import hashlib
import io
import os
import zipfile
import zlib
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from cpce_core.data.limits import LIMITS, check_size
from cpce_core.data.reading.sources import FileSource, source_name
from cpce_core.data.reading.workbooks import check_archive
from cpce_core.errors import InputError
from cpce_core.export.bulk import Words, is_untouched
from cpce_core.export.cells import Book
from cpce_core.export.edits import name_edits
from cpce_core.export.snapshot import pack, unpack
from cpce_core.export.views import as_smoothed
from cpce_core.notes import info
from cpce_core.records.comparison import Comparison
from cpce_core.records.portfolio import PortfolioRisk
from cpce_core.records.walk_forward import WalkForward
from cpce_core.result import Result

FORMAT_VERSION = 1
SHEET = "cPCE saved state"
_TITLE = "cPCE Studio workbook"
_CHUNK = 30_000
"""A cell holds at most 32,767 characters."""
_UNREADABLE = (OSError, EOFError, RuntimeError, ValueError, KeyError, zipfile.BadZipFile, zlib.error)


class Saved(NamedTuple):
    """What a workbook holds. `reopen` returns one.

    Attributes
    ----------
    result : Result
        The completion, with its data and settings.
    comparison : Comparison or None
        The scoreboard that was exported with it.
    walk_forward : WalkForward or None
        The walk-forward test that was exported with it.

    Examples
    --------
    >>> cpce.complete(cpce.load("partial_correlation.csv")).to_excel("completed.xlsx")
    >>> result, comparison, walk_forward = cpce.reopen("completed.xlsx")
    >>> len(result.filled), comparison
    (5, None)
    """

    result: Result
    comparison: Comparison | None = None
    walk_forward: WalkForward | None = None

    @property
    def portfolio(self) -> PortfolioRisk | None:
        """The portfolio that was exported with it. It is no field, so that this unpacks as three values."""
        return self.result.portfolio


def write_saved_state(book: Book, saved: Saved, smoothed: bool) -> None:
    result = saved.result
    # A noise model describes a device, and stays out of the file.
    dropped = not isinstance(result.settings.noise, int | float | np.number | None)
    if dropped:
        result = replace(result, settings=replace(result.settings, noise=None))
    checksums = {sheet: sums.stored() for sheet, sums in book.checksums.items()}
    about = {"noise_dropped": dropped, "smoothed": smoothed, "checksums": checksums}
    content = pack(saved._replace(result=result)._asdict() | about)
    text = base64.b64encode(content).decode()
    sheet = book.sheet(SHEET, [24, 70])
    book.put(sheet, 0, 0, _TITLE)
    book.put(sheet, 0, 1, "An exact copy of the data and the result, for reopening. Do not edit it.")
    book.put(sheet, 1, 0, "Format version")
    book.put(sheet, 1, 1, FORMAT_VERSION)
    book.put(sheet, 2, 0, "SHA-256")
    book.put(sheet, 2, 1, hashlib.sha256(content).hexdigest())
    chunks = [text[start : start + _CHUNK] for start in range(0, len(text), _CHUNK)]
    # The blank column makes the sheet as wide as its heading.
    book.body(
        sheet,
        3,
        [Words(chunks, np.arange(len(chunks)), 0), Words([], np.full(len(chunks), -1), 0)],
        compressed=False,
    )
    sheet.hide()


def is_saved_workbook(source: FileSource) -> bool:
    """Whether this is a workbook that cPCE Studio exported.

    Parameters
    ----------
    source : path or binary file
        An open file is left where it was.

    Returns
    -------
    bool

    Examples
    --------
    >>> cpce.export.is_saved_workbook("partial_correlation.csv")
    False
    """
    try:
        with (
            zipfile.ZipFile(io.BytesIO(_content(source))) as archive,
            archive.open("xl/workbook.xml") as part,
        ):
            return f'name="{SHEET}"'.encode() in part.read(1_000_000)
    except _UNREADABLE:
        return False


def reopen(source: FileSource) -> Saved:
    """Restore what `Result.to_excel` saved, bit for bit.

    Edits to the visible sheets are not applied. A warning in the result names them.

    Parameters
    ----------
    source : path or binary file
        The workbook.

    Returns
    -------
    Saved
        The result, and any evidence that was exported with it.

    Examples
    --------
    >>> result = cpce.complete(cpce.load("partial_correlation.csv"))
    >>> result.to_excel("completed.xlsx")
    >>> cpce.reopen("completed.xlsx").result.covariance.equals(result.covariance)
    True
    """
    from python_calamine import CalamineError, CalamineWorkbook

    name, content = source_name(source), _content(source)
    try:
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            check_archive(archive, name)
            untouched = is_untouched(archive)
        book = CalamineWorkbook.from_filelike(io.BytesIO(content))
        if SHEET not in book.sheet_names:
            raise InputError(
                f"{name} has no saved result: it is brief or a copy for sharing, it was not exported by cPCE "
                f"Studio, or its hidden sheet {SHEET!r} was removed. Load it as data instead."
            )
        saved, parts = _restore(_cells(book, SHEET), name)
        noise = "The noise model of this run was not saved. Give it again to repeat the run."
        notes = [info("noise_not_saved", noise, "noise")] if parts.get("noise_dropped") else []
        if not untouched:
            shown = as_smoothed(saved.result) if parts.get("smoothed") else saved.result
            sheets = [sheet for sheet in book.sheet_names if sheet != SHEET]
            notes += name_edits(sheets, partial(_cells, book), shown, parts.get("checksums", {}))
    except InputError:
        raise
    except (CalamineError, *_UNREADABLE) as error:
        raise InputError(f"{name} is not an xlsx workbook, or is damaged or locked ({error}).") from error
    return saved._replace(result=replace(saved.result, notes=[*saved.result.notes, *notes]))


def _content(source: FileSource) -> bytes:
    name = source_name(source)
    try:
        if isinstance(source, str | os.PathLike):
            path = Path(source).expanduser()
            check_size(name, path.stat().st_size, "bytes")
            return path.read_bytes()
        position = source.tell()
        source.seek(0)
        content = source.read(LIMITS["bytes"] + 1)
        source.seek(position)
    except FileNotFoundError as error:
        raise InputError(f"There is no file {source}.") from error
    except (OSError, AttributeError, UnicodeError) as error:
        raise InputError(f"{name} cannot be read: {getattr(error, 'strerror', None) or error}.") from error
    if not isinstance(content, bytes):
        raise InputError(f"{name} is text. Give a workbook's path, or a file open for reading bytes.")
    check_size(name, len(content), "bytes")
    return content


def _cells(book: Any, sheet: str) -> list[list[Any]]:
    return book.get_sheet_by_name(sheet).to_python(skip_empty_area=False)


def _restore(rows: list[list[Any]], name: str) -> tuple[Saved, dict[str, Any]]:
    def damaged(why: object) -> InputError:
        return InputError(
            f"The saved result in {name} is damaged ({why}). The visible sheets can still be loaded as "
            'data: "Input" to complete again, or "Covariance" for the result.',
            option="sheet",
            choices=["Input", "Covariance"],
        )

    if len(rows) < 2 or len(rows[0]) < 2 or rows[0][0] != _TITLE or not isinstance(rows[1][1], int | float):
        raise damaged("its heading was changed")
    if (version := rows[1][1]) > FORMAT_VERSION:
        raise InputError(
            f"{name} has format version {version:g}, and this cPCE Studio reads up to version "
            f"{FORMAT_VERSION}. Upgrade it to reopen the file."
        )
    try:
        content = base64.b64decode("".join(str(row[0]) for row in rows[3:]))
        if hashlib.sha256(content).hexdigest() != rows[2][1]:
            raise ValueError("its checksum does not match")
        parts = unpack(content)
        saved = Saved(parts["result"], parts["comparison"], parts["walk_forward"])
        if not isinstance(saved.result, Result):
            raise ValueError("it holds no result")
    except (TypeError, LookupError, AttributeError, *_UNREADABLE) as error:
        raise damaged(error) from error
    return saved, parts
