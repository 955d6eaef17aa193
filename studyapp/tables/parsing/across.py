"""A table whose times run across, with a row for each trace, as one with a row for each time."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import replace

from studyapp.errors import InputError
from studyapp.tables.formats.grid import Grid, Row

_TIME = re.compile(r"(?:(?:t|sec|second|time)[-_ ]?)?([0-9]+(?:[.,][0-9]+)?|[0-9:]+:[0-9]{2})(?: ?s)?", re.IGNORECASE)
_FEWEST_TIMES = 3


def runs_across(header: Sequence[str]) -> bool:
    return sum(bool(_TIME.fullmatch(cell.strip())) for cell in header) >= _FEWEST_TIMES


def turned_down(grid: Grid, header: Sequence[str]) -> tuple[Grid, list[str]] | None:
    """The grid and its header, with `second` and `score` in place of the columns that are headed by times."""
    if not runs_across(header):
        return None
    times = {place: match[1] for place, cell in enumerate(header) if (match := _TIME.fullmatch(cell.strip()))}
    others = [place for place in range(len(header)) if place not in times]

    def rows_after(after: int) -> Iterator[Row]:
        for number, cells in grid.rows_after(after):
            if "".join(cells[len(header) :]).strip():
                raise InputError(
                    f"{grid.source}, {grid.unit} {number} has more cells than the header. Add their times."
                )
            cells = [*cells, *[""] * (len(header) - len(cells))]
            if cells[: len(header)] != list(header):
                last = max((place for place in times if cells[place].strip()), default=-1)  # a shorter video ends early
                names = [cells[place] for place in others]
                yield from ((number, [*names, time, cells[place]]) for place, time in times.items() if place <= last)

    return replace(grid, rows_after=rows_after), [*(header[place] for place in others), "second", "score"]
