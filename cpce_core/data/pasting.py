"""Read a block of cells that was copied from a spreadsheet, to be put into a matrix."""

import csv
import math
from collections.abc import Sequence

from cpce_core.data.editing import Pair, read_number
from cpce_core.errors import InputError


def read_block(
    text: str, rows: Sequence[str], columns: Sequence[str], assets: Sequence[str]
) -> dict[Pair, float]:
    """The pasted numbers by (row, column), the diagonal's included. Blank cells are left out.

    A block with the assets' names along its top and side goes by name. Any other starts at the first of
    `rows` and `columns`, which run on to the edge of the matrix.
    """
    cells = [
        [cell.strip() for cell in line]
        for line in csv.reader(text.rstrip("\r\n").splitlines(), delimiter="\t")
    ]
    if len(cells) > 1 and (set(cells[0][1:]) | {line[0] for line in cells[1:] if line}) & set(assets):
        rows, columns = [line[0] for line in cells[1:] if line], cells[0][1:]
        cells = [line[1:] for line in cells[1:] if line]
        if absent := [name for name in (*rows, *columns) if name not in assets]:
            raise InputError(f"The pasted block names “{absent[0]}”, which is not an asset of the matrix.")
    width = max(map(len, cells), default=0)
    if len(cells) > len(rows) or width > len(columns):
        raise InputError(
            f"The pasted block is {len(cells)} × {width}, and there is room for {len(rows)} × "
            f"{len(columns)} from "
            "that cell. Select the cell where its top left corner belongs."
        )
    block = {
        (row, column): read_number(cell)
        for row, line in zip(rows, cells, strict=False)
        for column, cell in zip(columns, line, strict=False)
        if cell
    }
    for (row, column), value in block.items():
        if not math.isclose(mirrored := block.get((column, row), value), value, rel_tol=1e-9):
            raise InputError(
                f"The pasted block gives {row} / {column} both {value:g} and {mirrored:g}. Check where it "
                "starts, or paste one triangle."
            )
    return block
