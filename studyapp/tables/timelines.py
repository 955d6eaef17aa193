"""Sorting a table's rows into timelines: one for each video, or for each subject and video."""

import unicodedata
from collections.abc import Callable, Iterator, Sequence

import numpy as np
from numpy.typing import NDArray

from analysis.ordering import natural_order
from analysis.series import Floats
from studyapp.errors import InputError
from studyapp.tables.reader import Column, Table

MAX_NAME_LENGTH = 200

Rows = NDArray[np.intp]


def name_key(name: str) -> str:
    """Names of videos and sessions that differ only in letter case or spacing are one name."""
    return " ".join(unicodedata.normalize("NFKC", name).casefold().split())


def names(table: Table, column: str, key: Callable[[str], str] = name_key) -> Column:
    """A column of names in natural order. Those with one `key` take their commonest spelling."""
    found = table.column(column)
    for cell in found.cells:
        if not cell or len(cell) > MAX_NAME_LENGTH or "\n" in cell:
            cause = "is empty. Fill it in on every row" if not cell else "is not one short line. Check its quotes"
            raise InputError(f"{table.where(found.first_row(cell))}: the {column} {cause}.")
    counts = dict(zip(found.cells, np.bincount(found.codes).tolist(), strict=True))
    spelling = {key(cell): cell for cell in sorted(found.cells, key=lambda cell: (counts[cell], cell))}
    cells = sorted(spelling.values(), key=natural_order)
    index = {key(cell): code for code, cell in enumerate(cells)}
    return Column(cells, np.array([index[key(cell)] for cell in found.cells], np.intc)[found.codes])


def one_name(table: Table, name: str) -> Column:
    """What stands in for a column that the table lacks."""
    return Column([name], np.zeros(len(table), np.intc))


def timelines(table: Table, keys: Sequence[Column], step: float = 1.0) -> Iterator[tuple[tuple[str, ...], Rows]]:
    """Each combination of `keys`, with its rows in order of `second`. That must go up by `step`, from `step`."""
    seconds = table.numbers("second")
    ticks = np.rint(seconds / step)
    # A step such as a third of a second is written rounded.
    if (wrong := ~(np.abs(seconds / step - ticks) < (1e-6 if step == 1 else 0.02)) | (ticks < 1)).any():
        row = int(np.argmax(wrong))
        remedy = "Seconds count from 1: add 1 to each" if seconds[row] == 0 else "Write whole seconds, from 1"
        raise InputError(f"{table.where(row)}: {table.text('second')[row]!r} cannot be the second. {remedy}.")
    order = np.lexsort([ticks, *(key.codes for key in reversed(keys))])
    changes = np.any([np.diff(key.codes[order]) != 0 for key in keys], axis=0)
    for rows in np.split(order, np.flatnonzero(changes) + 1):
        name = tuple(key.cells[key.codes[rows[0]]] for key in keys)
        _refuse_uneven(table, name, rows, ticks[rows], step)
        yield name, rows


def _refuse_uneven(table: Table, name: Sequence[str], rows: Rows, ticks: Floats, step: float) -> None:
    uneven = np.flatnonzero(ticks != np.arange(1, len(rows) + 1))
    if not uneven.size:
        return
    at = int(uneven[0])
    where, what = table.where(rows[at]), ", ".join(repr(part) for part in name if part)
    if ticks[at] == at:
        raise InputError(
            f"{where}: second {at * step:g} of {what} is a duplicate of {table.line(rows[at - 1])}. "
            "Remove one, or give them different names."
        )
    raise InputError(
        f"{where}: there is a gap before second {ticks[at] * step:g} of {what}, as second {(at + 1) * step:g} is "
        "missing. Add a row for every second from the start; its values may be empty."
    )
