"""Sorting a table's rows into timelines: one for each video, or for each subject and video."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from analysis.ordering import natural_order
from analysis.series import Floats
from assets.progress import Warn
from assets.wording import listed
from sessions.names import name_key
from studyapp.errors import InputError
from studyapp.tables.formats.grid import MAX_ROWS
from studyapp.tables.parsing.body import Column
from studyapp.tables.parsing.reader import Table
from studyapp.tables.parsing.stray_rows import FEW
from studyapp.tables.timing.clock import Clock, binned, pause, read_clock
from studyapp.tables.timing.passes import Name, Rows, name_interleaved, one_pass_each, whose
from studyapp.tables.timing.times import clock_times, counted_times, in_seconds

MAX_NAME_LENGTH = 200

_NOTABLE_HOLD = 5
"""Seconds without a row, in a log of changes."""
_MOST_REPEATED = 0.25
"""A log of changes may have two in one tick of its clock. More than this share are two traces under one name."""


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
    written = clock_times(table, "second", warn)
    times, of_day = written or counted_times(table, warn)
    order = np.lexsort(np.array([times, *(key.codes for key in reversed(keys))]))
    changes = np.any([np.diff(key.codes[order]) != 0 for key in keys], axis=0)
    parts = np.split(order, np.flatnonzero(changes) + 1)
    if of_day:
        warn(f"{table.source} gives the time of day. Each video is taken to begin at its first row.")
        _start_at_zero(times, parts)
    if not written:
        times = in_seconds(table, times, np.diff(times[order])[~changes], max(map(len, parts)), warn)
    named = {tuple(key.cells[key.codes[rows[0]]] for key in keys): rows for rows in parts}
    named = one_pass_each(table, named, times, of_day, warn, choose=of_video is not None and "video" in table.columns)
    if "score" in table.columns and of_video is not None:
        with suppress(InputError):  # a job that needs the scores refuses faulty ones itself
            name_interleaved(table, named, times, "score", warn)
    parts = list(named.values())
    if of_day:
        _start_at_zero(times, parts)
    gaps = np.concatenate([np.diff(times[rows]) for rows in parts])
    clock = read_clock(times[np.concatenate(parts)], times[[rows[0] for rows in parts]], gaps)
    absent = _few_absent(table, clock, {name: times[rows] for name, rows in named.items()}, warn)
    ends: dict[tuple[str, ...], float] = {}
    for name, rows in named.items():
        if clock.kind != "on change" or (gaps.size and np.mean(gaps == 0) > _MOST_REPEATED):
            _refuse_uneven(table, name, rows, times[rows], clock, whole=name not in absent)
        ends[name[:of_video]] = max(ends.get(name[:of_video], 0.0), times[rows[-1]])
    if clock.plain:
        spans = {name: clock.spans(times[named[name]], 0) for name in absent}
        return [Timeline(name, rows, spans.get(name)) for name, rows in named.items()]
    if sum(ends[name[:of_video]] for name in named) > MAX_ROWS:
        raise InputError(f"{table.source} covers over {MAX_ROWS:,} seconds, the limit. Check its times, or split it.")
    slack = min(clock.step / 2, 0.1) if clock.kind == "sampled" else 0.01
    until = {name: ends[name[:of_video]] for name in named}
    if clock.kind == "on change":
        until |= _dropouts(table, {name: times[rows] for name, rows in named.items()}, until, warn)
    found = [Timeline(name, rows, clock.spans(times[rows], until[name]), slack) for name, rows in named.items()]
    warn(_account(table, clock, found))
    _name_gaps(table, clock, {name: times[rows] for name, rows in named.items()}, warn)
    firsts, lasts = (np.array([times[one.rows[at]] for one in found]) for at in (0, -1))
    if (late := firsts > (lasts / 2 if clock.kind == "on change" else 2 * clock.step + 1)).mean() >= 0.25:
        warn(
            f"{table.source}: {late.sum()} of {len(found)} traces begin late, one at {firsts.max():g} s. Times count "
            "from each video's start. If the clock ran through the session, subtract that start."
        )
    return found


def _start_at_zero(times: Floats, parts: Sequence[Rows]) -> None:
    for rows in parts:
        times[rows] = (times[rows] - times[rows[0]]).round(6)


def _dropouts(table: Table, times: Mapping[Name, Floats], ends: Mapping[Name, float], warn: Warn) -> dict[Name, float]:
    """When each log of changes ended whose subject left. One who rested the slider looks alike, so is named too."""
    tails = {name: ends[name] - own[-1] for name, own in times.items()}
    longest_hold = max(np.diff(own).max(initial=0) for own in times.values())
    left, resting = {}, []
    for name in sorted(tails, key=tails.__getitem__, reverse=True):
        if tails[name] > max(_NOTABLE_HOLD, ends[name] / 2, 3 * longest_hold):
            left[name] = float(times[name][-1])
        elif tails[name] > min(_NOTABLE_HOLD, max(ends[name] / 2, 2)):
            resting.append(name)

    def which(names: Iterable[Name]) -> str:
        return listed([f"{whose(name)} after {times[name][-1]:.4g} of {ends[name]:.4g} s" for name in names])

    if left:
        warn(
            f"{table.source}: taken to have left, so the rest is missing: {which(left)}. If the slider only rested, "
            "add a row at the video's end."
        )
    if resting:
        warn(
            f"{table.source}: the last score is held to the end for {which(resting)}. If the subject had left, add a "
            "row with an empty score at that time."
        )
    return left


def _name_gaps(table: Table, clock: Clock, times: Mapping[Name, Floats], warn: Warn) -> None:
    """Each timeline's longest, if it may be a break in the log."""
    held = clock.kind == "on change"
    least = max(_NOTABLE_HOLD, 5 * clock.step) if held else max(pause(clock.step), 1)
    gaps = [(np.diff(own).max(), own[np.diff(own).argmax()], name) for name, own in times.items() if len(own) > 1]
    if which := [
        f"{whose(name)} for {gap:.4g} s from {at:.4g} s" for gap, at, name in sorted(gaps)[::-1] if gap > least
    ]:
        result = "The value before is held" if held else "Those seconds are missing"
        warn(f"{table.source} has no rows of {listed(which, 5)}. {result}.")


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


def _few_absent(table: Table, clock: Clock, times: Mapping[Name, Floats], warn: Warn) -> set[Name]:
    """The timelines that lack rows of an exact grid, if those are so few that the grid is beyond doubt."""
    if clock.kind != "grid":
        return set()
    skips = {name: np.diff(np.rint(own / clock.step), prepend=-clock.from_zero) - 1 for name, own in times.items()}
    absent = {name: own for name, own in skips.items() if own.max() > 0}
    if not absent or sum(own[own > 0].sum() for own in absent.values()) > FEW * len(table):
        return set()
    which = [f"{whose(name)} before {times[name][np.argmax(own > 0)]:g} s" for name, own in absent.items()]
    warn(f"{table.source} lacks rows, whose values are taken to be missing: {listed(which)}.")
    return set(absent)


def _refuse_uneven(table: Table, name: Sequence[str], rows: Rows, times: Floats, clock: Clock, *, whole: bool) -> None:
    """No time may come twice, and on an exact grid that must be `whole`, none may be missing."""
    ticks = np.rint(times / clock.step) if clock.kind == "grid" else times
    expected = np.arange(len(rows)) + (not clock.from_zero)
    repeated = np.append(False, np.diff(ticks) == 0)
    uneven = np.flatnonzero(ticks != expected if clock.kind == "grid" and whole else repeated)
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
