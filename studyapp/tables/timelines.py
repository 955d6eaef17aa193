"""Sorting a table's rows into timelines: one for each video, or for each subject and video."""

import unicodedata
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from analysis.ordering import natural_order
from analysis.series import Floats
from feedback.progress import Warn
from studyapp.errors import InputError
from studyapp.tables.clock import Clock, are_milliseconds, binned, dated_times, dial_times, read_clock, timecodes
from studyapp.tables.grid import MAX_ROWS
from studyapp.tables.headers import MILLISECONDS, time_unit
from studyapp.tables.reader import Column, Table

MAX_NAME_LENGTH = 200

_TIME_OF_DAY = 1e8
"""Times beyond this count from 1970, not from the video's start."""
_TIME_OF_DAY_ON_A_DIAL = 600
_LONG_TRACE, _BRIEF_TRACE, _MANY_ROWS = 1_800, 5, 60
"""Where a header names no unit, a trace of so many seconds, or of so few in so many rows, may be in another."""
_MOST_REPEATED = 0.25
"""A log of changes may have two in one tick of its clock. More than this share are two traces under one name."""

Rows = NDArray[np.intp]


@dataclass(frozen=True, eq=False)
class Timeline:
    name: tuple[str, ...]
    rows: Rows
    """In order of time."""
    spans: tuple[Floats, Floats] | None = None
    """When each row's value begins and ceases to hold, unless each row is a whole second."""
    slack: float = 0.01

    def seconds(self, column: Floats) -> Floats:
        """Of one of the table's columns, this timeline's mean in each whole second."""
        return column[self.rows] if self.spans is None else binned(column[self.rows], *self.spans, slack=self.slack)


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


def group_names(table: Table) -> Column:
    """The table's groups, or else its sessions, or else empty text."""
    grouping = [name for name in ("group", "session") if name in table.columns and any(table.column(name).cells)]
    return names(table, grouping[0]) if grouping else one_name(table, "")


def video_names(table: Table, otherwise: str) -> Column:
    return names(table, "video") if "video" in table.columns or not otherwise else one_name(table, otherwise)


def timelines(table: Table, keys: Sequence[Column], warn: Warn, of_video: int | None = None) -> list[Timeline]:
    """Each combination of `keys`, of which the first `of_video` name the video if there are more."""
    written = _clock_times(table, warn)
    times, of_day = written or _counted_times(table, warn)
    order = np.lexsort(np.array([times, *(key.codes for key in reversed(keys))]))
    changes = np.any([np.diff(key.codes[order]) != 0 for key in keys], axis=0)
    parts = np.split(order, np.flatnonzero(changes) + 1)
    if of_day:
        warn(f"{table.source} gives the time of day. Each video is taken to begin at its first row.")
        for rows in parts:
            times[rows] = (times[rows] - times[rows[0]]).round(6)
    if not written:
        times = _in_seconds(table, times, np.diff(times[order])[~changes], max(map(len, parts)), warn)
    gaps = np.diff(times[order])[~changes]
    clock = read_clock(times, times[[rows[0] for rows in parts]], gaps)
    named = {tuple(key.cells[key.codes[rows[0]]] for key in keys): rows for rows in parts}
    ends: dict[tuple[str, ...], float] = {}
    for name, rows in named.items():
        if clock.kind != "on change" or (gaps.size and np.mean(gaps == 0) > _MOST_REPEATED):
            _refuse_uneven(table, name, rows, times[rows], clock)
        ends[name[:of_video]] = max(ends.get(name[:of_video], 0.0), times[rows[-1]])
    if clock.plain:
        return [Timeline(name, rows) for name, rows in named.items()]
    if sum(ends[name[:of_video]] for name in named) > MAX_ROWS:
        raise InputError(f"{table.source} covers over {MAX_ROWS:,} seconds, the limit. Check its times, or split it.")
    slack = min(clock.step / 2, 0.1) if clock.kind == "sampled" else 0.01
    found = [
        Timeline(name, rows, clock.spans(times[rows], ends[name[:of_video]]), slack) for name, rows in named.items()
    ]
    warn(_account(table, clock, found))
    firsts, lasts = (np.array([times[one.rows[at]] for one in found]) for at in (0, -1))
    if (late := firsts > (lasts / 2 if clock.kind == "on change" else 2 * clock.step + 1)).mean() >= 0.25:
        warn(
            f"{table.source}: {late.sum()} of {len(found)} traces begin late, one at {firsts.max():g} s. Times count "
            "from each video's start. If the clock ran through the session, subtract that start."
        )
    return found


def _clock_times(table: Table, warn: Warn) -> tuple[Floats, bool] | None:
    """Each row's in seconds, if they are written as on a clock, and whether they are times of day."""
    column = table.column("second")
    if (dated := dated_times(column.cells)) is not None:
        return dated[column.codes], True
    dial = dial_times(column.cells)
    if coded := timecodes(column.cells):
        dial, rate = coded
        warn(f"{table.source}: the times are taken to be timecodes, with {rate} frames a second.")
    return None if dial is None else (dial[column.codes], bool(dial.min() > _TIME_OF_DAY_ON_A_DIAL))


def _in_seconds(table: Table, times: Floats, gaps: Floats, most_rows: int, warn: Warn) -> Floats:
    """The unit is what `--column` or the header says, or else what the times themselves make plain."""
    header = table.headers["second"]
    unit, remedy = time_unit([table.asked_as["second"], header]), ""
    if not unit and are_milliseconds(times, gaps):
        unit, remedy = MILLISECONDS, f' If they are seconds, add --column "time_s={header}".'
    if unit and unit.seconds != 1:
        warn(f"{table.source}: the times in {header!r} are taken to be {unit.name}.{remedy}")
        return (times * unit.seconds).round(9)
    long, brief = times.max() >= _LONG_TRACE, times.max() < _BRIEF_TRACE and most_rows >= _MANY_ROWS
    if not unit and not header.casefold().startswith("sec") and (long or brief):
        warn(
            f"{table.source}: the times in {header!r} are taken to be seconds, so a video lasts {times.max():,g} s. "
            f'If they are not, name the unit, as in --column "{"ms" if long else "minutes"}={header}".'
        )
    return times


def _counted_times(table: Table, warn: Warn) -> tuple[Floats, bool]:
    """Each row's in the table's own unit, and whether they are times of day."""
    times = table.numbers("second", may_be_empty=False)
    if (wrong := ~(times >= 0)).any():
        row = int(np.argmax(wrong))
        raise InputError(
            f"{table.where(row)}: {table.text('second')[row]!r} cannot be the second. Give the time in the video."
        )
    if "frame" in (header := table.headers["second"]).casefold() and "time" not in header.casefold():
        warn(f"{table.source}: {header!r} is taken as a time. If it counts frames, divide it by the frame rate first.")
    return times, bool(times.min() > _TIME_OF_DAY)


def _account(table: Table, clock: Clock, found: Sequence[Timeline]) -> str:
    if clock.kind == "on change":
        holds = [(one.spans[1] - one.spans[0], one.rows) for one in found if one.spans]
        longest, row = max((lengths.max(), rows[lengths.argmax()]) for lengths, rows in holds)
        return (
            f"{table.source} has rows at uneven times. Each value holds until the next, or until the video's last row: "
            f"at most for {longest:.3g} s, from {table.line(row)}. Each second takes the mean by time."
        )
    if clock.kind == "grid" and clock.step == 1:
        return f"{table.source} counts its seconds from 0, so its second 0 is second 1 here."
    return (
        f"{table.source} has a row {'about ' * (clock.kind == 'sampled')}every {clock.step:.3g} s, whose time is the "
        f"{'start' if clock.from_zero else 'end'} of its bin. Each second takes the mean of those that cover it."
    )


def _refuse_uneven(table: Table, name: Sequence[str], rows: Rows, times: Floats, clock: Clock) -> None:
    """No time may come twice, and on an exact grid none may be missing."""
    ticks = np.rint(times / clock.step) if clock.kind == "grid" else times
    expected = np.arange(len(rows)) + (not clock.from_zero)
    repeated = np.append(False, np.diff(ticks) == 0)
    uneven = np.flatnonzero(ticks != expected if clock.kind == "grid" else repeated)
    if not uneven.size:
        return
    at = int(uneven[0])
    where, what = table.where(rows[at]), ", ".join(repr(part) for part in name if part)
    if repeated[at]:
        raise InputError(
            f"{where}: second {times[at]:g} of {what} is a duplicate of {table.line(rows[at - 1])}. "
            "Remove one, or give them different names."
        )
    raise InputError(
        f"{where}: there is a gap before second {times[at]:g} of {what}, as second {expected[at] * clock.step:g} is "
        "missing. Add a row for every second from the start; its values may be empty."
    )
