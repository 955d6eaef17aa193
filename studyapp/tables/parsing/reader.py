"""The one reader of tables: CSV in any common encoding and dialect, and `.xlsx`."""

import difflib
from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial
from itertools import islice
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from analysis.series import Floats
from assets.progress import Progress, Warn, no_progress
from assets.wording import listed
from studyapp.errors import InputError
from studyapp.tables.formats.grid import MAX_COLUMNS, MAX_ROWS_ABOVE_HEADER, Grid, NoTable, Row, text_grids, too_large
from studyapp.tables.formats.text import decode, read_bytes
from studyapp.tables.options import ReadOptions, column_option, plain_name
from studyapp.tables.parsing.across import runs_across, turned_down
from studyapp.tables.parsing.body import Body, Column, read_body, tidy
from studyapp.tables.parsing.headers import interval_of, with_our_names
from studyapp.tables.parsing.numbers import OR_EMPTY, NotANumber, decimal_marks, is_number, parse_numbers
from studyapp.tables.parsing.stray_rows import stray_rows

WORKBOOK = b"PK\x03\x04"

_ROWS_READ_AT_ONCE = 50_000  # of text: too quick to be worth a progress bar
_YES_OR_NO = {"1": True, "true": True, "yes": True, "0": False, "false": False, "no": False, "": False}
_KEYS = ("subject", "session", "group", "video", "role", "second", "stall", "simulated")
_OVERALL_NAMES = ("overall_score", "mos", "dmos", "score", "rating")
_OTHER_READINGS = {
    "tvsq": ". For each subject's ratings, add " + column_option("subject") + " " + column_option("score") + " instead",
    "subject": ". If the scores are a panel's mean, name them with " + column_option("tvsq") + " instead",
}

Place = tuple[Grid, Row, list[list[str]]]
"""Where a table is: its grid, its header, and the rows above that."""


class MissingColumn(NoTable):
    columns: Sequence[str] = ()
    """Those that it has."""


@dataclass(frozen=True)
class Header:
    """Each has an entry for every column."""

    cells: list[str]
    mapped: list[str]
    names: list[str]
    mappable: bool
    """Whether the command takes `--column`."""


class Table:
    """Rows count from 0, without the header and empty rows. Column names are in lower case, with _ for spaces."""

    def __init__(self, grid: Grid, body: Body, above: list[list[str]], header: Header) -> None:
        # A column without a name holds row numbers or remarks.
        columns = {name: column for name, column in zip(header.names, body.columns, strict=True) if name}
        self.lines, self.empty_lines = body.lines, body.empty_lines
        """The numbers in the file of its rows, and of the empty ones."""
        self.source, self.sheet, self.unit = grid.source, grid.sheet, grid.unit
        self.columns = tuple(columns)
        self.above = above
        """The rows above the header."""
        self.given = [column_name(cell) for cell in header.cells if cell]
        """The names in the file."""
        self.headers = dict(zip(header.names, header.cells, strict=True))
        """How the file spells each column."""
        self.asked_as = dict(zip(header.names, header.mapped, strict=True))
        """Each column's name after `--column`, and before any other's name was taken for ours."""
        self._columns, self._mappable = columns, header.mappable
        self._marks = decimal_marks(cell for column in columns.values() for cell in column.cells[:100])
        if grid.delimiter in (",", None):  # a decimal comma is unusual there, and needs evidence
            self._marks.add(".")

    def __len__(self) -> int:
        return len(self.lines)

    def line(self, row: int) -> str:
        return f"{self.unit} {self.lines[row]}"

    def where(self, row: int) -> str:
        """The file and line of `row`, to begin a message."""
        return f"{self.source}, {self.line(row)}"

    def column(self, column: str) -> Column:
        if column not in self._columns:
            raise _missing_column(self.source, [column], self.columns, self._mappable)
        return self._columns[column]

    def text(self, column: str) -> list[str]:
        found = self.column(column)
        return [found.cells[code] for code in found.codes.tolist()]

    def numbers(self, column: str, may_be_empty: bool = True, words: Mapping[str, float] | None = None) -> Floats:
        """An empty cell, `NA` or `NaN` is NaN. Anything else that is no number, nor one of `words`, is refused."""
        found = self.column(column)
        values = {cell: words[cell.casefold()] for cell in found.cells if words and cell.casefold() in words}
        try:
            values |= parse_numbers([cell for cell in found.cells if cell not in values], self._marks)
        except NotANumber as error:
            where = self.where(found.first_row(error.cell))
            cause = str(error) if may_be_empty else str(error).removesuffix(OR_EMPTY)
            raise InputError(f"{where}: {error.cell[:60]!r} in column {column!r} {cause}.") from None
        return np.array([values[cell] for cell in found.cells], float)[found.codes]

    def flags(self, column: str) -> NDArray[np.bool_]:
        found = self.column(column)
        for cell in found.cells:
            if cell.casefold() not in _YES_OR_NO:
                where = self.where(found.first_row(cell))
                raise InputError(f"{where}: {cell[:60]!r} in column {column!r} is neither yes nor no. Write 1 or 0.")
        return np.array([_YES_OR_NO[cell.casefold()] for cell in found.cells], bool)[found.codes]


def read_table(
    path: Path, required: Sequence[str], warn: Warn | None = None, otherwise: Sequence[Sequence[str]] = ()
) -> Table:
    """A file's one table, which must use our own names for its columns: see `tables_in`."""
    return tables_in(read_grids(path, None, warn), path, required, warn=warn, otherwise=otherwise, one_sheet=True)[0]


def read_grids(path: Path, reading: ReadOptions | None, warn: Warn | None) -> list[Grid]:
    data = read_bytes(path)
    if data.startswith(WORKBOOK):
        from studyapp.tables.formats.workbook import read_workbook

        return read_workbook(data, path)
    return text_grids(decode(data, path, reading.encoding if reading else None, warn), path)


def tables_in(
    grids: Sequence[Grid],
    path: Path,
    required: Sequence[str],
    progress: Progress = no_progress,
    reading: ReadOptions | None = None,
    warn: Warn | None = None,
    wanted: Sequence[str] = (),
    otherwise: Sequence[Sequence[str]] = (),
    one_sheet: bool = False,
    timed: bool = True,
) -> list[Table]:
    """Read the table under the first row that names all the `required` columns, or those of one of `otherwise`.

    Without such a row, or rows under it, it is refused. With `reading`, other tools' names for columns are known too,
    but an input that is `wanted` keeps its own. With `warn`, rows that are no data are left out and named. Unless
    `one_sheet`, a workbook gives every sheet that has the columns.
    """
    name_columns = partial(_header, reading=reading, wanted=wanted)

    def table_at(grid: Grid, row: Row, above: list[list[str]], missing: MissingColumn | None) -> Table:
        number, cells = row
        header = name_columns(cells)
        across = timed and reading and "subject" in header.names and not {"second", "score"} & set(header.names)
        if across and (turned := turned_down(grid, cells)):
            (grid, cells), missing = turned, None
            header = name_columns(cells)
            if warn:
                warn(f"{path} is taken to have a row for each subject and video, and a column for each time.")
        if missing:
            header = _as_overall(header, missing)

        def report(line: int) -> None:
            if line > _ROWS_READ_AT_ONCE or grid.delimiter is None:
                progress(f"Reading {path.name}", line, grid.length)

        body = read_body(grid, (number, cells), report)
        header = _without_twins(header, body, f"{grid.source}, {grid.unit} {number}", required, warn)
        names = header.names
        if warn and (stray := stray_rows(grid, body, header.cells, names, above, warn)).any():
            body = replace(body, columns=[column.only(~stray) for column in body.columns], lines=body.lines[~stray])
        table = Table(grid, body, above, header)
        if not len(table):
            raise NoTable(f"{grid.source} has a header but no rows", "Check that it is the right file")
        if missing:
            keys = [table.column(name).codes for name in ("subject", "session", "group", "video") if name in names]
            if np.unique(keys, axis=1).shape[1] < len(table):  # so these are traces, and their time was not found
                raise missing
            if warn:
                warn(f"{path} has no times, so {table.headers['overall']!r} is taken for the overall score.")
        return table

    choices = [required, *otherwise]
    untimed = [["subject"], ["video"]] if reading and any("second" in choice for choice in choices) else []
    found, missing = _first_headers(grids, choices, untimed, path, name_columns)
    filled = [place for place in found if _has_rows(place[0], place[1][0])] if len(found) > 1 else found
    filled = filled or found[:1]
    if one_sheet and len(filled) > 1:
        one, other = (grid.source for grid, _, _ in filled[:2])
        raise InputError(f"{one} and {other} could both be the table. Keep one, or join them in one sheet.")
    read = [grid.sheet for grid, _, _ in filled]
    if warn and (unread := [repr(one.sheet) for one in grids if one.sheet not in read and _has_rows(one, 0)]):
        warn(f"{path}: left out for lack of the table's columns or of rows: the sheet {listed(unread)}.")
    if len(found) == 1 or one_sheet:
        return [table_at(replace(filled[0][0], sheet=""), *filled[0][1:], missing)]
    if warn and len(read) > 1:
        titles = listed(list(map(repr, read)))
        warn(f"{path}: each of the sheets {titles} is read like a file of that name. Hide any that is not meant.")
    return [table_at(*place, missing) for place in filled]


def column_name(header: str) -> str:
    return plain_name(tidy(header))


def _header(cells: Sequence[str], reading: ReadOptions | None, wanted: Sequence[str]) -> Header:
    given = [column_name(cell) for cell in cells]
    mapped = reading.renamed(given) if reading else given
    names = with_our_names(mapped, wanted) if reading else given
    if reading and "tvsq" in names and "ci" not in reading.ours.values():
        interval = interval_of(given[names.index("tvsq")])
        if interval in names:
            names = ReadOptions({"ci": interval}).renamed(names)
    return Header([tidy(cell) for cell in cells], mapped, names, reading is not None)


def _has_rows(grid: Grid, after: int) -> bool:
    return any("".join(cells).strip() for _, cells in grid.rows_after(after))


def _without_twins(header: Header, body: Body, where: str, required: Sequence[str], warn: Warn | None) -> Header:
    """Of two columns with one name the first is kept, if the second is its copy or both are only remarks."""
    names = list(header.names)
    for place, name in enumerate(header.names):
        if name and (first := names.index(name)) < place:
            one, other = body.columns[first], body.columns[place]
            same = one.cells == other.cells and np.array_equal(one.codes, other.codes)
            remarks = name not in (*required, *_KEYS) and not any(map(is_number, one.cells + other.cells))
            if not warn or not (same or remarks):
                raise InputError(f"{where}: two columns are named {name!r}. Rename or remove one.")
            warn(f"{where}: two columns are named {name!r}, and only the first is read.")
            names[place] = ""
    return replace(header, names=names)


def _as_overall(header: Header, missing: MissingColumn) -> Header:
    """Without a time, a video's one score can only be its overall score."""
    name = next((name for name in _OVERALL_NAMES if name in header.mapped), None)
    if name is None or "video" not in header.names or "overall" in header.names:
        raise missing
    names = ["overall" if theirs == name else ours for theirs, ours in zip(header.mapped, header.names, strict=True)]
    return replace(header, names=names)


def _first_headers(
    grids: Sequence[Grid],
    choices: Sequence[Sequence[str]],
    fallbacks: Sequence[Sequence[str]],
    path: Path,
    name_columns: Callable[[Sequence[str]], Header],
) -> tuple[list[Place], MissingColumn | None]:
    """By the first choice of columns that is there. One of `fallbacks` comes with the error for the last choice."""
    for choice in choices[:-1]:
        with suppress(MissingColumn):
            return _find_headers(grids, choice, path, name_columns), None
    try:
        return _find_headers(grids, choices[-1], path, name_columns), None
    except MissingColumn as missing:
        for choice in fallbacks:
            with suppress(MissingColumn):
                return _find_headers(grids, choice, path, name_columns), missing
        raise


def _find_headers(
    grids: Iterable[Grid], required: Sequence[str], path: Path, name_columns: Callable[[Sequence[str]], Header]
) -> list[Place]:
    """Of each grid's best row, that with the most required columns, then the most columns. Or all such sheets."""
    candidates = []
    for grid in grids:
        rows = [row for row in islice(grid.opening(), MAX_ROWS_ABOVE_HEADER + 1) if "".join(row[1]).strip()]
        names = [set(name_columns(cells[: MAX_COLUMNS + 1]).names) - {""} for _, cells in rows]
        # A title of one cell may be a column's name too, so a row of several wins.
        ranks = [(len(found.intersection(required)), len(found) > 1) for found in names]
        if rows:
            best = ranks.index(max(ranks))
            above = [[tidy(cell) for cell in cells] for _, cells in rows[:best]]
            candidates.append((ranks[best][0], len(names[best]), grid, rows[best], above))
    if not candidates:
        named = f" with the columns {', '.join(required)}" * bool(required)
        raise NoTable(f"{path} is empty", f"It needs a header{named}, and rows")
    _, _, grid, (number, header), above = max(candidates, key=lambda candidate: candidate[:2])
    while not header[-1].strip():
        header.pop()
    if len(header) > MAX_COLUMNS:
        raise too_large(grid.source)
    columns = [name for name in name_columns(header).names if name]
    if lacking := [name for name in required if name not in columns]:
        raise _missing_column(grid.source, lacking, columns, name_columns(header).mappable)
    sheets = [one[2:] for one in candidates if one[0] == len(required) and not one[2].delimiter]
    for _, (_, cells), _ in sheets:
        while not cells[-1].strip():
            cells.pop()
        if len(cells) > MAX_COLUMNS:
            raise too_large(str(path))
    return sheets if len(sheets) > 1 else [(grid, (number, header), above)]


def _missing_column(source: str, lacking: Sequence[str], columns: Sequence[str], mappable: bool) -> MissingColumn:
    near = difflib.get_close_matches(lacking[0], [column[:60] for column in columns], n=1, cutoff=0.75)
    remedy = f"If {near[0]!r} is meant, rename it" if near else "Add a header row that names it, or rename a column"
    if mappable:
        option = column_option(lacking[0], near[0] if near else "HEADER")
        remedy = (f"If {near[0]!r} is meant, add " if near else "Say which column it is, with ") + option
        remedy += _OTHER_READINGS.get(lacking[0], "")
        if lacking[0] == "second" and runs_across(columns):
            remedy += ". If the numbered columns are the times, name the subjects' with "
            remedy += column_option("subject") + " instead"
    found = listed([repr(column[:30]) for column in columns])
    error = MissingColumn(f"{source} has no column {' or '.join(map(repr, lacking))}, only {found}", remedy)
    error.columns = columns
    return error
