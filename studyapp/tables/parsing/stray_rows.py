"""Rows under a header that are not data: totals, remarks, copies, a header that comes again, and unfinished rows."""

import re
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from assets.progress import Warn
from assets.wording import listed
from sessions.names import name_key
from studyapp.tables.formats.grid import Grid
from studyapp.tables.parsing.body import Body
from studyapp.tables.parsing.headers import with_our_names
from studyapp.tables.parsing.numbers import MISSING, is_number
from studyapp.tables.timing.clock import is_time

FEW = 0.05
"""Up to this share of a table's rows may be copies, unnamed or absent. More are a sign that it is misread."""

_MOST_FOOTER_ROWS, _MOST_STRAY_ROWS = 20, 10_000
_TOTAL = re.compile(r"(.* |sub-?)?(totals?|gesamt|summe):?", re.IGNORECASE)
_MEAN = re.compile(r"(.* )?(means?|averages?|avg|median|mos|mittelwert|moyenne):?", re.IGNORECASE)
_SPREAD = re.compile(r"(sum|sd|std|stdev|se|sem|var|ci ?\d*%?|min|max|n|count):?", re.IGNORECASE)
"""These are also people's names and initials, so they count only beside a mean."""


def stray_rows(
    grid: Grid, body: Body, header: Sequence[str], names: Sequence[str], above: Sequence[Sequence[str]], warn: Warn
) -> NDArray[np.bool_]:
    """Which rows to leave out. Each is named. A faulty row among the others may be data, and is not one of them."""
    columns = dict(zip(with_our_names(names), body.columns, strict=True))
    stray = np.zeros(len(body.lines), bool)

    def cells(row: int) -> list[str]:
        return [cell for column in body.columns if (cell := column.cells[column.codes[row]])]

    if anchor := columns.get("second") or columns.get("overall") or (len(names) == 1 and body.columns[0]):
        untimed = ~anchor.where(is_time)
        if not untimed.all():
            headings = [[name_key(cell) for cell in row if cell] for row in (header, *above)]
            for row in np.flatnonzero(untimed)[:_MOST_STRAY_ROWS].tolist():
                found = cells(row)
                words = not any(map(is_number, found)) and (row == 0 or len(found) == 1) and len(names) > 1
                stray[row] = words or any(map(is_summary, found)) or list(map(name_key, found)) in headings
            if 0 < (footer := int(untimed[::-1].argmin())) <= _MOST_FOOTER_ROWS:
                stray[-footer:] = True
    if (subjects := columns.get("subject")) and (means := subjects.where(is_summary)).any() and not means.all():
        stray |= means | subjects.where(_SPREAD.fullmatch)
    if len(stray) > 1 and _TOTAL.fullmatch(first := "".join(cells(-1)[:1])):
        stray[-1] |= not any(column.where(first.__eq__)[:-1].any() for column in body.columns)
    if "second" in columns and len(stray):
        unplaced = columns["second"].where(lambda cell: cell.casefold() in MISSING)
        for name in {"subject", "video"} & set(columns):
            unplaced |= columns[name].where(lambda cell: not cell)
        stray |= unplaced & (np.mean(unplaced & ~stray) <= FEW)
    if body.cut_off and not stray[-1]:
        warn(f"{grid.source}, {grid.unit} {body.lines[-1]}: the last row is cut off, and is left out.")
    lines, firsts = np.unique(body.lines[stray], return_index=True)
    texts = [" ".join(cells(row))[:40] for row in np.flatnonzero(stray)[firsts].tolist()]
    if which := [f"{grid.unit} {line} ({text!r})" for line, text in zip(lines.tolist(), texts, strict=True)]:
        warn(f"{grid.source}: left out as a total, a remark or an unfinished row: {listed(which, 5)}.")
    if again := [f"{grid.unit} {line}" for line in body.repeated_headers]:
        warn(f"{grid.source}: the header comes again on {listed(again, 5)}. All the rows are read as one table.")
    if "second" in columns and 0 < (copies := _copies(body) & ~stray).sum() <= FEW * len(stray):
        copied = [f"{grid.unit} {line}" for line in np.unique(body.lines[copies]).tolist()]
        warn(f"{grid.source}: left out as an exact copy of an earlier row: {listed(copied, 5)}.")
        stray |= copies
    stray[-1:] |= body.cut_off
    return stray


def _copies(body: Body) -> NDArray[np.bool_]:
    order = np.lexsort([column.codes for column in body.columns])
    copies = np.zeros(len(order), bool)
    copies[order[1:]] = np.all([np.diff(column.codes[order]) == 0 for column in body.columns], axis=0)
    return copies


def is_summary(cell: str) -> bool:
    return bool(_TOTAL.fullmatch(cell) or _MEAN.fullmatch(cell))
