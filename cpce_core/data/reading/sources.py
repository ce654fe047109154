"""Open a path or a file object, and find the tables in it."""

import gzip
import io
import os
import zipfile
import zlib
from dataclasses import replace
from pathlib import Path
from typing import IO, Any

import pandas as pd

from cpce_core.data.limits import LIMITS, check_size
from cpce_core.data.options import LoadOptions
from cpce_core.data.per_file import asked_of, options_for
from cpce_core.data.reading.frames import SIGNATURES, frame_tables, stored_frame
from cpce_core.data.reading.layout import find_tables
from cpce_core.data.reading.text import decode, text_grid
from cpce_core.data.reading.workbooks import Workbook, check_archive
from cpce_core.data.report import Report, listing
from cpce_core.data.table import Table
from cpce_core.errors import InputError

FileSource = str | os.PathLike[str] | IO[Any]
_OLD_EXCEL = b"\xd0\xcf\x11\xe0"
_OTHER_FORMATS = {
    b"%PDF": "a PDF",
    b"\x89PNG": "an image",
    b"\xff\xd8\xff": "an image",
    **{
        b"\x80" + bytes([protocol]): "a pickle, which is never opened as it can run code"
        for protocol in range(2, 6)
    },
}


def source_name(source: FileSource) -> str:
    if isinstance(source, str | os.PathLike):
        return Path(source).name or str(source)
    name = getattr(source, "name", None)
    if isinstance(name, str | os.PathLike):
        return Path(name).name
    return "pasted data" if isinstance(source, io.StringIO) else "data"


def open_source(source: FileSource, options: LoadOptions, report: Report) -> Workbook | pd.DataFrame | str:
    """A workbook, a stored data frame, or text, by the file's first bytes and not by its name."""
    name = source_name(source)
    content = _content(source, name)
    if isinstance(content, str):
        return content
    content = _unpacked(content, name)
    if content.startswith((b"PK\x03\x04", _OLD_EXCEL)):
        return Workbook(content, name)
    if content.startswith(SIGNATURES):
        return stored_frame(content, name, options)
    for signature, what in _OTHER_FORMATS.items():
        if content.startswith(signature):
            raise InputError(f"{name} is {what}. Save the data as CSV or as an Excel workbook.")
    return decode(content, name, options, report)


def read_source(source: FileSource, options: LoadOptions, report: Report) -> list[Table]:
    """One table; or several, for several sheets or for series that have dates of their own."""
    name, opened = source_name(source), open_source(source, options, report)
    if isinstance(opened, Workbook):
        return _read_sheets(opened, options, report)
    if isinstance(opened, pd.DataFrame):
        return frame_tables(opened, name, options, report)
    grid = text_grid(opened, name, options, report)
    del opened
    return find_tables(grid, options, report)


def _read_sheets(book: Workbook, options: LoadOptions, report: Report) -> list[Table]:
    sheets = book.choose(options, report)
    if len(sheets) == 1:
        return book.read(sheets[0], book.name, options, report)
    tables = []
    for sheet in sheets:
        name = f"{book.name} [{sheet}]"
        own = options_for(name, options)
        try:
            tables += [replace(t, options=own) for t in book.read(sheet, name, own, report.about(name))]
        except InputError as error:
            raise asked_of(name, error, options) from None
    return tables


def _content(source: FileSource, name: str) -> bytes | str:
    if isinstance(source, str) and "\n" in source:
        raise InputError("That is text, not the name of a file. Wrap pasted cells in io.StringIO.")
    try:
        if isinstance(source, str | os.PathLike):
            path = Path(source).expanduser()
            if path.is_dir():
                raise InputError(f"{source} is a folder. Name the files in it.")
            check_size(name, path.stat().st_size, "bytes")
            with path.open("rb") as file:
                return _read(file, name)
        if not hasattr(source, "read"):
            raise InputError(
                f"Expected a path or an open file, not {type(source).__name__}. For a DataFrame, "
                f"use as_dataset."
            )
        return _read(source, name)
    except FileNotFoundError as error:
        raise InputError(f"There is no file {source}.") from error
    except InputError:
        raise
    except (OSError, ValueError) as error:
        raise InputError(f"{name} cannot be read: {getattr(error, 'strerror', None) or error}.") from error


def _read(file: IO[Any], name: str) -> bytes | str:
    # An upload is read again each time an option changes.
    if hasattr(file, "seekable") and file.seekable():
        check_size(name, file.seek(0, os.SEEK_END) or 0, "bytes")
        file.seek(0)
    content = file.read(LIMITS["bytes"] + 1)
    check_size(name, len(content), "bytes")
    return content


def _unpacked(content: bytes, name: str) -> bytes:
    """The one file inside a gzip or zip archive. Anything else, workbooks included, comes back as it is."""
    try:
        if content.startswith(b"\x1f\x8b"):
            content = gzip.GzipFile(fileobj=io.BytesIO(content)).read(LIMITS["unpacked bytes"] + 1)
            check_size(name, len(content), "unpacked bytes")
        elif content.startswith(b"PK\x03\x04"):
            with zipfile.ZipFile(io.BytesIO(content)) as archive:
                check_archive(archive, name)
                files = [
                    file for file in archive.namelist() if not file.endswith("/") and "__MACOSX" not in file
                ]
                if not {"[Content_Types].xml", "content.xml"} & set(files):
                    if len(files) != 1:
                        raise InputError(f"{name} holds several files ({listing(files)}). Unpack it first.")
                    return archive.read(files[0])
    except (OSError, EOFError, RuntimeError, zipfile.BadZipFile, zlib.error) as error:
        raise InputError(
            f"{name} is damaged, incomplete or locked ({error}). Save or download it again."
        ) from error
    return content
