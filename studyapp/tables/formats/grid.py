"""A file as rows of cells, before it is known which row is the header."""

import csv
import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from itertools import islice
from pathlib import Path

from assets.messages import Message
from studyapp.errors import InputError

DELIMITERS = ",;\t|"
MAX_ROWS = 5_000_000
MAX_ROWS_ABOVE_HEADER = 100
MAX_COLUMNS = 1_000
MAX_CELLS = 25_000_000
MAX_LINE_LENGTH = 100_000

Row = tuple[int, list[str]]
"""A row's number in its file, from 1, and its cells."""


@dataclass(frozen=True)
class Grid:
    """One way to see a file: a sheet of a workbook, or text split at one delimiter."""

    source: str
    unit: str
    """What messages call a row: `line` or `row`."""
    delimiter: str | None
    rows_after: Callable[[int], Iterator[Row]]
    opening: Callable[[], Iterator[Row]]
    """The rows from the top, read leniently, as a title need not be valid CSV."""
    sheet: str = ""
    """Its title, in a workbook where several sheets are tables."""
    breaks_off: bool = False
    """Whether it is text whose last line has no end."""
    length: int = 0
    """Its lines, if it is text."""


def text_grids(text: str, path: Path, delimiters: str = DELIMITERS) -> list[Grid]:
    if (length := text.count("\n") + 1) > MAX_ROWS + MAX_ROWS_ABOVE_HEADER:
        raise too_large(str(path))
    return [_text_grid(text, path, delimiter, length) for delimiter in delimiters]


def _text_grid(text: str, path: Path, delimiter: str, length: int) -> Grid:
    def lines() -> Iterator[str]:
        for line in re.finditer(r"[^\n]*\n|[^\n]+", text):
            if line.end() - line.start() > MAX_LINE_LENGTH:
                raise InputError(f"{path} has a line of over {MAX_LINE_LENGTH:,} characters. Check that it is a table.")
            yield line[0]

    def opening() -> Iterator[Row]:
        for number, line in enumerate(lines(), 1):
            yield number, next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))

    def rows_after(after: int) -> Iterator[Row]:
        ended = False

        def watched() -> Iterator[str]:
            nonlocal ended
            yield from islice(lines(), after, None)
            ended = True

        reader = csv.reader(watched(), delimiter=delimiter, skipinitialspace=True)
        number = after + 1
        try:
            for cells in reader:
                if ended:  # only an open quote makes the reader look past the last line for the end of a row
                    if reader.line_num == number - after and not text.endswith("\n") and len(cells) > 1:
                        yield number, cells[:-1]  # the file breaks off within this cell
                        return
                    raise csv.Error
                yield number, cells
                number = after + reader.line_num + 1
        except csv.Error:
            raise InputError(f'{path}, line {number}: a quote (") is never closed. Close it or remove it.') from None

    return Grid(str(path), "line", delimiter, rows_after, opening, breaks_off=not text.endswith("\n"), length=length)


class NoTable(InputError):
    """A file or sheet holds nothing to read. Among others, it can be left out."""

    def __init__(self, cause: str, remedy: str = "") -> None:
        super().__init__(Message(f"{cause}.", remedy + ".") if remedy else cause)
        self.cause = cause


def too_large(source: str) -> InputError:
    limits = f"{MAX_ROWS:,} rows, {MAX_COLUMNS:,} columns or {MAX_CELLS:,} cells"
    return InputError(f"{source} has over {limits}, the limits for a table. Split it, or drop columns.")
