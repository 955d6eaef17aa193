"""The rows under a header, as columns."""

import re
import unicodedata
from array import array
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import islice

import numpy as np
from numpy.typing import NDArray

from studyapp.errors import InputError
from studyapp.tables.formats.formulas import unguarded
from studyapp.tables.formats.grid import MAX_CELLS, MAX_ROWS, Grid, Row, too_large
from studyapp.tables.parsing.numbers import is_number

# The joiners U+200C and U+200D stay, as they shape Persian and Indic letters.
_INVISIBLE = str.maketrans(
    "\u00a0\u202f",
    "  ",
    "\u00ad\u061c\u200b\u200e\u200f\u202a\u202b\u202c\u202d\u202e\u2060\u2066\u2067\u2068\u2069\ufeff",
)


@dataclass(frozen=True, eq=False)
class Column:
    """Each distinct cell is kept once, since a table's names repeat on every row."""

    cells: list[str]
    codes: NDArray[np.intc]
    """Each row's index into `cells`."""

    def first_row(self, cell: str) -> int:
        return int(np.argmax(self.codes == self.cells.index(cell)))

    def where(self, test: Callable[[str], object]) -> NDArray[np.bool_]:
        """Whether each row's cell passes."""
        return np.array([bool(test(cell)) for cell in self.cells], bool)[self.codes]

    def only(self, rows: NDArray[np.bool_]) -> "Column":
        used, codes = np.unique(self.codes[rows], return_inverse=True)
        return Column([self.cells[code] for code in used.tolist()], codes.astype(np.intc))


@dataclass(frozen=True, eq=False)
class Body:
    columns: list[Column]
    """One for each cell of the header."""
    lines: NDArray[np.intc]
    empty_lines: Sequence[int]
    repeated_headers: Sequence[int]
    cut_off: bool
    """Whether the file ends within its last row."""


def tidy(cell: str) -> str:
    if not cell.isascii():
        cell = unicodedata.normalize("NFC", cell.translate(_INVISIBLE))
    cell = cell.strip()
    if cell.startswith('="') and (kept_as_text := re.fullmatch(r'="([^"]*)"', cell)):  # how 007 is kept from Excel
        return kept_as_text[1]
    return unguarded(cell)


def read_body(grid: Grid, top: Row, report: Callable[[int], None]) -> Body:
    header = top[1]
    width = len(header)
    lines, empty, repeated, short = array("i"), array("i"), array("i"), array("i")
    distinct: list[dict[str, int]] = [{} for _ in header]
    codes = [array("i") for _ in header]
    rows = grid.rows_after(top[0])
    while chunk := list(islice(rows, 2_000)):
        report(chunk[0][0])
        body = []
        for number, cells in chunk:
            content = "".join(cells).strip()
            is_remark = len(cells) == 1 and grid.delimiter and content.startswith(("#", "```") if width > 1 else "# ")
            if not content:
                empty.append(number)
            elif cells[:width] == header:  # as in files that were joined
                repeated.append(number)
            elif not is_remark and not content.startswith("%%%%%%"):  # CARMA rules a line of % under the header
                if len(cells) != width:
                    short.extend([number] * (len(cells) < width))
                    cells = _fitted(cells, width, grid, number)
                lines.append(number)
                body.append(cells)
        if len(lines) > MAX_ROWS or len(lines) * width > MAX_CELLS:
            raise too_large(grid.source)
        for known, coded, column in zip(distinct, codes, zip(*body, strict=True), strict=False):
            coded.extend([known.setdefault(cell, len(known)) for cell in column])
    columns = []
    for known, coded in zip(distinct, codes, strict=True):
        tidied: dict[str, int] = {}
        recode = np.array([tidied.setdefault(tidy(cell), len(tidied)) for cell in known], np.intc)
        columns.append(Column(list(tidied), recode[np.frombuffer(coded, np.intc)]))
    cut_off = grid.breaks_off and len(lines) > 1 and short == lines[-1:]
    return Body(columns, np.frombuffer(lines, np.intc), empty, repeated, cut_off)


def _fitted(cells: list[str], width: int, grid: Grid, number: int) -> list[str]:
    if not "".join(cells[width:]).strip():
        return cells[:width] + [""] * (width - len(cells))
    if width == 1 and grid.delimiter == "," and is_number(whole := ",".join(cells).strip()):
        return [whole]  # a lone column has no separator, so a spreadsheet does not quote its decimal commas
    raise InputError(
        f"{grid.source}, {grid.unit} {number} has more cells than the header's {width}. Give every column a name, "
        "and put quotes around text or decimals that hold the separator."
    )
