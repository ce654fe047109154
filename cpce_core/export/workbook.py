"""The workbook: which sheets it has, and what stands on them."""

from collections.abc import Iterable, Mapping
from dataclasses import fields, replace

import numpy as np
import pandas as pd

from cpce_core.arrays import Bools
from cpce_core.errors import InputError
from cpce_core.export.cells import ASSETS_ON_A_PAGE, HEADER, Book, column_widths
from cpce_core.export.labels import in_words, setting_label
from cpce_core.export.marks import BARELY_MOVED, FILLED, MARKS, SCALE, Mark, marked_cells
from cpce_core.export.portfolio import portfolio_caveat, write_portfolio
from cpce_core.export.reopening import FORMAT_VERSION, Saved, write_saved_state
from cpce_core.export.repair_sheets import cell_settings, write_repair_sheets
from cpce_core.export.sharing import without_masked_values
from cpce_core.export.summary import summary_sheet, write_summary
from cpce_core.export.tables import positions
from cpce_core.export.views import as_smoothed, can_smooth
from cpce_core.records.comparison import Comparison
from cpce_core.records.portfolio import PortfolioRisk
from cpce_core.records.walk_forward import WalkForward
from cpce_core.reference import Reference, versus_ledoit_wolf
from cpce_core.result import Result

_PAIR = {"row": "Asset", "column": "Other asset"}
_FILLED = _PAIR | {
    "covariance": "Covariance",
    "correlation": "Correlation",
    "low": "90% interval, low",
    "high": "90% interval, high",
    "valid_low": "Valid range, low",
    "valid_high": "Valid range, high",
    "truth": "Masked true value",
    "standard_error": "Shot noise (s.e.)",
    "possible_low": "Possible range, low",
    "possible_high": "Possible range, high",
    "max_determinant": "Maximum determinant",
    "expected_error": "Expected error",
}
_MOVED = _PAIR | {"before": "Correlation given", "after": "Correlation now", "change": "Change"}
_SMOOTHED = (
    "The sheets Covariance, Correlation, Precision, Cholesky, Pairs and Portfolio hold the circuit's "
    "smoothed matrix. The matrix as it was given is on the sheet Input."
)
_HIDDEN = (
    "A hidden sheet holds the masked values{}, so that cPCE Studio can reopen this file. "
    "To pass it on without them, export a copy for sharing."
)
_SHARED = "This is a copy for sharing. It holds no returns and no masked values, and cannot be reopened."
_BRIEF = (
    "This is a brief copy. Of the matrices it holds only Covariance and Correlation, whatever other sheets "
    "mention, and it cannot be reopened."
)
_TEXT_WIDTH, _NOTE_WIDTH = 100, 70


def workbook_bytes(
    result: Result,
    comparison: Comparison | None = None,
    walk_forward: WalkForward | None = None,
    portfolio: PortfolioRisk | None = None,
    *,
    shareable: bool = False,
    smoothed: bool = False,
    brief: bool = False,
) -> bytes:
    """The result as an xlsx file, which `reopen` restores.

    Parameters
    ----------
    result : Result
        The completion.
    comparison : Comparison, optional
        A scoreboard to include.
    walk_forward : WalkForward, optional
        A walk-forward test to include.
    portfolio : PortfolioRisk, optional
        The weights and figures for the Portfolio sheet.
    shareable : bool
        Write a copy for sharing: without the hidden sheet, its returns or any masked value. It cannot reopen.
    smoothed : bool
        With nothing missing, put the circuit's smoothed matrix on the main sheets in place of the input.
    brief : bool
        For very many assets: of the matrices write only Covariance and Correlation. It cannot reopen.

    Returns
    -------
    bytes

    Examples
    --------
    >>> content = cpce.export.workbook_bytes(cpce.complete(cpce.load("partial_correlation.csv")))
    >>> content[:2]
    b'PK'
    """
    result = replace(result, portfolio=portfolio or result.portfolio)
    saved = Saved(result, comparison, walk_forward)
    reference = versus_ledoit_wolf(result)
    remarks = [_SHARED] * shareable + [_BRIEF] * brief or [
        _HIDDEN.format("" if result.data.returns is None else " and the returns")
    ]
    if smoothed:
        if not can_smooth(result):
            raise InputError(
                "smoothed=True needs a circuit's result in which nothing was filled or moved.",
                option="smoothed",
            )
        result = as_smoothed(result)
        remarks.insert(0, _SMOOTHED)
    if (caveat := portfolio_caveat(saved.result, smoothed)) and result.portfolio is not None:
        result = replace(result, portfolio=replace(result.portfolio, notes=[caveat, *result.portfolio.notes]))
    if shareable:
        result, reference, comparison = without_masked_values(result, reference, comparison)
    book = Book()
    book.workbook.set_properties({"title": "Completed covariance matrix", "comments": "cPCE Studio"})
    changed = marked_cells(result)
    worth_a_page = len(result.covariance) <= ASSETS_ON_A_PAGE and (np.diag(result.covariance) != 1).any()
    book.matrix("Covariance", result.covariance, changed, printed=bool(worth_a_page))
    # A repair moves nearly every cell a little, and marks on them all would hide the colour scale.
    notable = {mark: cells for mark, cells in changed.items() if mark is not BARELY_MOVED}
    book.matrix("Correlation", result.correlation, notable, scale=True)
    if not brief:
        _other_matrices(book, result, reference, changed)
    summary = summary_sheet(book)
    _pairs(book, result)
    if not brief:
        write_repair_sheets(book, result)
    write_portfolio(book, result)
    if comparison is not None:
        _comparison(book, comparison)
    if walk_forward is not None:
        _walk_forward(book, walk_forward)
    if len(result.history):
        _convergence(book, result.history)
    _settings(book, result, reference)
    _notes(book, result, reference, remarks)
    write_summary(book, summary, result, (comparison, walk_forward), remarks, smoothed)
    if not (shareable or brief):
        write_saved_state(book, saved, smoothed)
    return book.content()


def _other_matrices(book: Book, result: Result, reference: Reference, changed: Mapping[Mark, Bools]) -> None:
    if result.precision is not None:
        book.matrix("Precision", result.precision, {}, printed=False)
    if result.circuit_covariance is not None:
        book.matrix("Circuit covariance", result.circuit_covariance, {FILLED: changed[FILLED]}, printed=False)
    if reference.covariance is not None:
        book.matrix("Ledoit-Wolf", reference.covariance, {}, printed=False)
    book.matrix("Input", result.input, changed, printed=False)
    if _has_own_matrix(result) and result.regularization is not None:
        book.matrix("Own c", result.regularization, {}, printed=False)


def _has_own_matrix(result: Result) -> bool:
    return not pd.api.types.is_scalar(result.settings.regularization)


def _pairs(book: Book, result: Result) -> None:
    if len(filled := result.filled):
        filled = filled.assign(covariance=result.covariance.to_numpy()[positions(result, filled)])
        # Results saved by version 0.1 lack the last four columns.
        filled = filled.reindex(columns=list(_FILLED))
        idle = [name for name in filled.loc[:, "truth":] if filled[name].isna().all()]
        book.table("Filled cells", filled.drop(columns=idle).rename(columns=_FILLED))
    if len(result.short_overlaps):
        book.table(
            "Short overlaps", result.short_overlaps.rename(columns=_FILLED | {"overlap": "Shared returns"})
        )
    if (edits := result.data.edits) is not None:
        titles = {"before": "Before", "after": "After", "how": "How"}
        value = np.where(edits["row"] == edits["column"], "volatility per period", "correlation")
        book.table("Edited cells", edits.assign(Value=value).rename(columns=_PAIR | titles))
    if len(moved := result.moved):
        book.table(
            "Moved cells", moved.assign(change=moved["after"] - moved["before"]).rename(columns=_MOVED)
        )


def _report(book: Book, name: str, verdict: str, table: pd.DataFrame, notes: Iterable[str]) -> None:
    table = table.reset_index().rename(columns=in_words)
    widths = column_widths(table)
    if "Note" in table:
        widths[table.columns.get_loc("Note")] = _NOTE_WIDTH
    sheet, span = book.sheet(name, widths), min(len(widths), 6)
    sheet.freeze_panes(3, 0)
    book.paragraph(sheet, 0, verdict, span, sum(widths[:span]), bold=True)
    for row, note in enumerate(table.get("Note", ()), 3):
        book.make_room(sheet, row, str(note), _NOTE_WIDTH)
    for row, note in enumerate(notes, book.rows(sheet, 2, table) + 1):
        book.paragraph(sheet, row, note, span, sum(widths[:span]))


def _comparison(book: Book, comparison: Comparison) -> None:
    hidden = int(comparison.mask.to_numpy().sum()) // 2
    units = f"Errors are mean absolute errors in correlation units, with {hidden:,} pairs hidden."
    if comparison.draws > 1:
        units += (
            f" The mean error is over {comparison.draws} such draws, and the other columns are the first's."
        )
    _report(book, "Comparison", comparison.verdict, comparison.table, [units, *comparison.notes])


def _walk_forward(book: Book, test: WalkForward) -> None:
    units = f"Volatilities are fractions, {test.units}. The risk ratio is realised over predicted."
    _report(book, "Walk-forward", test.verdict, test.table, [units, *test.notes])
    book.table("Walk-forward periods", test.periods.rename(columns=in_words), printed=False)


def _convergence(book: Book, history: pd.DataFrame) -> None:
    history = history.dropna(axis="columns", how="all").rename(columns=in_words)
    book.table("Convergence", history, printed=False)


def _settings(book: Book, result: Result, reference: Reference) -> None:
    data, settings = result.data, result.settings
    chosen = {field.name: getattr(settings, field.name) for field in fields(settings)} | cell_settings(result)
    if _has_own_matrix(result):
        chosen["regularization"] = "your own matrix"
    if not pd.api.types.is_scalar(settings.noise):
        chosen["noise"] = "your own noise model (not saved)"
    about: dict[str, object] = {"source": data.name, "kind": data.kind, "assets": len(data.matrix)}
    if data.returns is not None:
        dates = data.returns.index
        about |= {"returns": len(dates), "first": dates[0], "last": dates[-1]}
    about |= {"frequency": data.frequency, "periods_per_year": data.periods_per_year}
    cells = {"filled": len(result.filled), "moved": len(result.moved)}
    for name, chosen_cells in (("masked", result.mask), ("locked", result.locked)):
        cells[name] = int(chosen_cells.to_numpy().sum()) // 2
    sections: dict[str, dict] = {
        "Settings": {name: "default" if value is None else value for name, value in chosen.items()},
        "Outcome": result.summary,
        "Ledoit-Wolf": {
            name: getattr(reference, name) for name in ("intensity", "known_error", "masked_error")
        },
        "Pairs": cells,
        "Data": about | {name: value for name, value in data.resolved.items() if name not in about},
        "Workbook": {"format_version": FORMAT_VERSION},
    }
    sheet = book.sheet("Settings", [14, 26, 40, 54])
    sheet.set_portrait()
    sheet.freeze_panes(1, 0)
    for column, title in enumerate(("Section", "Name", "Value", "Meaning")):
        book.put(sheet, 0, column, title, **HEADER)
    lines = [(part, *line) for part, held in sections.items() for line in held.items() if line[1] is not None]
    for row, line in enumerate(lines, 1):
        for column, value in enumerate((*line, setting_label(line[1]))):
            book.put(sheet, row, column, value, align="left")


def _notes(book: Book, result: Result, reference: Reference, remarks: list[str]) -> None:
    guide: list[tuple[str, Mapping[str, object]]] = [
        *((mark.meaning, {"bg_color": mark.fill}) for mark in MARKS),
        (SCALE, {}),
        (f"Units of the covariances: {result.summary['units']}. Errors are in correlation units.", {}),
        (
            "Intervals and ranges are correlations. The possible range holds every value that the "
            "known cells "
            "allow. The valid range is narrower: it also holds all the other filled cells as they are.",
            {},
        ),
        *((remark, {}) for remark in remarks),
    ]
    sheet = book.sheet("Notes", [_TEXT_WIDTH])
    lines: list[tuple[str, Mapping[str, object]]] = [
        (f"This run: {result.summary['method']}", HEADER),
        *((f"Warning: {note}", {"bold": True}) for note in result.warnings),
        *((note, {}) for note in result.notes if note.level != "warning"),
        (reference.note, {}),
        ("", {}),
        ("Reading this workbook", HEADER),
        *guide,
    ]
    for row, (text, look) in enumerate(lines):
        if text:
            book.paragraph(sheet, row, text, 1, _TEXT_WIDTH, **look)
