"""The one writer of tables."""

import codecs
import csv
import math
import sys
from collections.abc import Iterable, Iterator, Sequence
from functools import lru_cache
from itertools import chain
from pathlib import Path
from typing import TextIO

import numpy as np

from studyapp.system.files import replacing
from studyapp.tables.formats.formulas import guarded

_FLOATS = (float, np.floating)
_INTEGERS = (int, np.integer, np.bool_)


def write_table(path: Path | None, header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """Write UTF-8 CSV, to standard output if there is no `path`. A `.tsv` or `.xlsx` path gives that format.

    Text stays text in a spreadsheet. Numbers keep ten digits, None and NaN are empty, and True and False are 1 and 0.
    """
    lines: Iterator[Sequence[object]] = chain([header], rows)
    if path is None:
        _write_text(sys.stdout, lines, ",")
    elif path.suffix.lower() == ".xlsx":
        from studyapp.tables.formats.workbook import write_workbook

        write_workbook(path, ([_plain(value) for value in line] for line in lines))
    else:
        with replacing(path) as partial:
            with partial.open("w", encoding="utf-8", newline="") as stream:
                _write_text(stream, lines, "\t" if path.suffix.lower() == ".tsv" else ",")
            if sys.platform == "win32" and partial.is_file():
                mark_for_excel(partial)


def mark_for_excel(path: Path) -> None:
    """Without a byte order mark Excel garbles "Jürgen". Some programs trip over one, so plain ASCII gets none."""
    if not (text := path.read_bytes()).isascii():
        with path.open("wb") as stream:
            stream.writelines([codecs.BOM_UTF8, text])


def _write_text(stream: TextIO, lines: Iterable[Sequence[object]], delimiter: str) -> None:
    csv.writer(stream, delimiter=delimiter, lineterminator="\n").writerows(map(_cell, line) for line in lines)


def _plain(value: object) -> str | int | float | None:
    if isinstance(value, _FLOATS):
        return float(value) if math.isfinite(value) else None
    if isinstance(value, _INTEGERS):
        return int(value)
    return None if value is None else str(value)


def _cell(value: object) -> object:
    if isinstance(value, str):
        return _text(value)
    if isinstance(value, _INTEGERS):
        return int(value)
    if isinstance(value, _FLOATS):
        return f"{value:.10g}" if math.isfinite(value) else None
    return None if value is None else _text(str(value))


@lru_cache(maxsize=4096)  # names repeat on every row
def _text(text: str) -> str:
    # A lone carriage return would go unquoted, and end the row.
    return guarded(text.replace("\r\n", "\n").replace("\r", "\n"))
