"""The one writer of tables."""

import csv
import math
import sys
from collections.abc import Iterable, Iterator, Sequence
from functools import lru_cache
from itertools import chain
from pathlib import Path
from typing import TextIO

import numpy as np

from studyapp.files import replacing
from studyapp.tables.formulas import guarded

_guarded = lru_cache(maxsize=4096)(guarded)  # names repeat on every row


def write_table(path: Path | None, header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """Write UTF-8 CSV, to standard output if there is no `path`. A `.tsv` or `.xlsx` path gives that format.

    Text stays text in a spreadsheet. Numbers keep ten digits, None and NaN are empty, and True and False are 1 and 0.
    """
    lines: Iterator[Sequence[object]] = chain([header], rows)
    if path is None:
        _write_text(sys.stdout, lines, ",")
    elif path.suffix.lower() == ".xlsx":
        from studyapp.tables.workbook import write_workbook

        write_workbook(path, ([_plain(value) for value in line] for line in lines))
    else:
        with replacing(path) as partial, partial.open("w", encoding="utf-8", newline="") as stream:
            _write_text(stream, lines, "\t" if path.suffix.lower() == ".tsv" else ",")


def _write_text(stream: TextIO, lines: Iterable[Sequence[object]], delimiter: str) -> None:
    csv.writer(stream, delimiter=delimiter, lineterminator="\n").writerows(map(_cell, line) for line in lines)


def _plain(value: object) -> str | int | float | None:
    if isinstance(value, float | np.floating):
        return float(value) if math.isfinite(value) else None
    if isinstance(value, int | np.integer | np.bool_):
        return int(value)
    return None if value is None else str(value)


def _cell(value: object) -> str | int | None:
    plain = value if type(value) is str or type(value) is int else _plain(value)
    if isinstance(plain, str):
        # A lone carriage return would go unquoted, and end the row.
        return _guarded(plain.replace("\r\n", "\n").replace("\r", "\n") if "\r" in plain else plain)
    return f"{plain:.10g}" if isinstance(plain, float) else plain
