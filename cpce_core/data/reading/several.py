"""Read several files, each under its own options, and put each question to the file that it is about."""

from dataclasses import replace
from typing import Any

from cpce_core.data.options import LoadOptions
from cpce_core.data.per_file import asked_of, check_names, options_for, remedy_for
from cpce_core.data.reading.sources import FileSource, read_source, source_name
from cpce_core.data.report import Report
from cpce_core.data.table import Table
from cpce_core.errors import InputError
from cpce_core.notes import Note

_ALIKE_IN_A_BATCH = ("decimal", "date_order", "encoding", "kind", "separator")
"""If every file raises a question about one of these, it is put once for them all."""


def read_files(files: list[FileSource], options: LoadOptions, report: Report) -> list[Table]:
    names = [source_name(file) for file in files]
    if len(files) > 1:
        tables = _read_several(files, options, report)
    else:
        own = options_for(names[0], options)
        tables = read_source(files[0], own, report)
        tables = tables if own is options else _under(own, tables)
    check_names([*names, *(table.name for table in tables)], options)
    return tables


def _under(options: LoadOptions, tables: list[Table]) -> list[Table]:
    return [replace(table, options=table.options or options) for table in tables]


def _read_several(files: list[FileSource], options: LoadOptions, report: Report) -> list[Table]:
    tables: list[Table] = []
    failed: list[tuple[str, InputError]] = []
    lacking: list[InputError] = []
    for file in files:
        try:
            found, account = _read_leniently(file, options, lacking)
        except InputError as error:
            failed.append((source_name(file), error))
        else:
            tables += found
            _take_over(account, source_name(file), options, report)
    if len(lacking) == len(files):
        raise lacking[0]
    for name, first in failed[:1]:
        everywhere = [other.option for _, other in failed].count(first.option) == len(files)
        raise first if everywhere and first.option in _ALIKE_IN_A_BATCH else asked_of(name, first, options)
    return tables


def _read_leniently(
    file: FileSource, options: LoadOptions, lacking: list[InputError]
) -> tuple[list[Table], Report]:
    """One vendor's column or sheet need not be in another's file, which is then read without that option."""
    own, account = options_for(source_name(file), options), Report()
    try:
        return _under(own, read_source(file, own, account)), account
    except InputError as error:
        option = str(error.option)
        if option not in ("price_field", "sheet") or not getattr(options, option):
            raise
        if getattr(own, option) != getattr(options, option):
            raise
        lacking.append(error)
    unset: dict[str, Any] = {option: None}
    own, account = replace(own, **unset), Report()
    account.note(
        f"It has no {getattr(options, option)!r}, so the reader chose for itself.",
        code="options_not_applied",
        level="warning",
    )
    return _under(own, read_source(file, own, account)), account


def _take_over(account: Report, name: str, options: LoadOptions, report: Report) -> None:
    """Add one file's account to that of them all."""
    for option, value in account.resolved.items():
        report.guess(option, value)
    for note, sheets in account.entries.items():
        remedy = remedy_for(name, note.option, note.choices, options) if note.choices else (note.option, ())
        for source in sheets or [name]:
            report.about(source).add(Note(note, note.code, note.level, *remedy))
