"""From a table's times to whole seconds: what span of time each row stands for, and the means over those spans."""

import re
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from datetime import UTC, date, datetime
from typing import Literal

import numpy as np

from analysis.series import Floats
from studyapp.tables.parsing.numbers import is_number

SHORTEST_STEP, LONGEST_STEP = 1 / 240, 10
_STRICT_STEP = 0.2
"""On an exact grid at least this coarse, an absent row is a slip. On a finer one, it is a lost sample."""
_REGULAR_SHARE, _PAUSED_SHARE = 0.8, 0.1
_DIAL = re.compile(r"(?:([0-9]{1,2}):)?([0-9]{1,3}):([0-5][0-9](?:[.,][0-9]+)?)(?: ?([AaPp])[Mm])?")
_TIMECODE = re.compile(r"([0-9]{1,2}):([0-5][0-9]):([0-5][0-9])[:;]([0-9]{2,3})")
_TIMECODE_RATES = (24, 25, 30, 48, 50, 60, 100, 120, 1000)
_DATED = re.compile(r"[0-9]{4}-[0-9]{2}-[0-9]{2}[T ][0-9]{2}:.*")
_SERIAL = re.compile(r"[3-6][0-9]{4}([.,][0-9]+)?")
_LOCAL = re.compile(r"([0-9]{1,4})[./-]([0-9]{1,2})[./-]([0-9]{1,4}),?[ _]([0-9]{1,2})[:.]([0-9]{2})[:.]([0-9]{2}.*)")


@dataclass(frozen=True)
class Clock:
    kind: Literal["grid", "sampled", "on change"]
    """Every row on an exact step; about evenly spaced; or a row whenever the value moves."""
    step: float
    from_zero: bool
    """Whether a time is the start of its row's span, and not the end."""

    @property
    def plain(self) -> bool:
        return self == Clock("grid", 1.0, from_zero=False)

    def spans(self, times: Floats, end: float) -> tuple[Floats, Floats]:
        """When each row's value begins and ceases to hold. After the last change, it holds until `end`."""
        if self.kind == "on change":
            return times, np.append(times[1:], end)
        if self.kind == "grid":
            ticks = np.rint(times / self.step) + self.from_zero
            return (ticks - 1) * self.step, ticks * self.step
        gaps = np.diff(times)
        reach = np.where(gaps > pause(self.step), self.step, gaps)
        if self.from_zero:
            return times, times + np.append(reach, self.step)
        return np.maximum(times - np.append(self.step, reach), 0), times


def is_time(cell: str) -> bool:
    return is_number(cell) or any(form.fullmatch(cell) for form in (_DIAL, _TIMECODE, _DATED, _LOCAL))


def dial_times(cells: Sequence[str]) -> Floats | None:
    """In seconds, if all are written as 1:05, 00:01:05.5 or 1:00:05 PM."""
    matches = [match for cell in cells if (match := _DIAL.fullmatch(cell)) and (match[1] or not match[4])]
    if len(matches) < len(cells):
        return None
    hours = [int(m[1]) % 12 + 12 * (m[4] in "Pp") if m[4] else int(m[1] or 0) for m in matches]
    return np.array(
        [3600 * hour + 60 * int(m[2]) + float(m[3].replace(",", ".")) for hour, m in zip(hours, matches, strict=True)]
    )


def timecodes(cells: Sequence[str]) -> tuple[Floats, int] | None:
    """In seconds, if all are written as 00:01:05:12, with the lowest usual frame rate that has room for the frames."""
    matches = [match for cell in cells if (match := _TIMECODE.fullmatch(cell))]
    if len(matches) < len(cells):
        return None
    parts = np.array([match.groups() for match in matches], float)
    rate = next(rate for rate in _TIMECODE_RATES if rate > parts[:, 3].max())
    return parts @ np.array([3600, 60, 1, 1 / rate]), rate


def dated_times(cells: Sequence[str]) -> Floats | None:
    """In seconds from the earliest, if all are written as 2024-03-01T10:00:05, or as 01.03.2024 10:00:05."""
    if not all(map(_DATED.fullmatch, cells)):
        return _local_times(cells)
    try:
        moments = [datetime.fromisoformat(cell) for cell in cells]
    except ValueError:
        return None
    moments = [moment if moment.tzinfo else moment.replace(tzinfo=UTC) for moment in moments]
    first = min(moments)
    return np.array([(moment - first).total_seconds() for moment in moments])


def serial_times(cells: Sequence[str]) -> Floats | None:
    """In seconds from the earliest, if all are a spreadsheet's days since 1900, by steps too fine for seconds."""
    if len(cells) < 2 or not all(map(_SERIAL.fullmatch, cells)):
        return None
    days = np.array([float(cell.replace(",", ".")) for cell in cells])
    return ((days - days.min()) * 86_400).round(3) if np.median(np.diff(np.sort(days))) < 1e-4 else None


def _local_times(cells: Sequence[str]) -> Floats | None:
    """Whether the day or the month comes first is settled by which gives the shorter log."""
    matches = [match for cell in cells if (match := _LOCAL.fullmatch(cell))]
    if len(matches) < len(cells) or (dial := dial_times([":".join(m.groups()[3:]) for m in matches])) is None:
        return None
    readings = []
    for order in [(1, 2, 3)] if len(matches[0][1]) == 4 else [(3, 2, 1), (3, 1, 2)]:
        with suppress(ValueError):
            days = np.array([date(*map(int, match.group(*order))).toordinal() for match in matches])
            times = dial + 86_400 * (days - days.min())
            readings.append(times - times.min())
    return min(readings, key=np.max, default=None)


def are_milliseconds(times: Floats, gaps: Floats) -> bool:
    """By steps and a length that would be absurd in seconds."""
    usual = float(np.median(gaps[gaps > 0])) if (gaps > 0).any() else 0.0
    length = float(np.ptp(times))
    return (usual > LONGEST_STEP and length >= 900) or (usual >= 4 and length >= 4_000)


def read_clock(times: Floats, firsts: Floats, gaps: Floats) -> Clock:
    """From all the times, each timeline's first, and the gaps between neighbours within timelines."""
    gaps = gaps[gaps > 0]
    step, from_zero = _exact_step(np.unique(times[times > 0])), bool(times.min() == 0)
    if not gaps.size:
        return Clock("grid", step or 1.0, from_zero)
    usual = float(np.median(gaps))
    even = np.mean(np.abs(gaps - usual) <= usual / 2) >= _REGULAR_SHARE
    late = step < 1 and step < times.min() <= 1  # as when 1 was added to times from 0
    if step >= _STRICT_STEP and not late and (not from_zero or (even and abs(usual - step) < 0.02 * step)):
        return Clock("grid", step, from_zero)
    if even and gaps[gaps > pause(usual)].sum() <= _PAUSED_SHARE * gaps.sum():
        whole = step and np.allclose(gaps, step, rtol=0.02) and firsts.max() < 1.02 * step * (not from_zero) + 1e-9
        if whole:
            return Clock("grid", step, from_zero)
        return Clock("sampled", float(gaps[gaps <= 1.5 * usual].mean()), bool(np.median(firsts) < usual / 2))
    return Clock("on change", usual, from_zero=True)


def binned(values: Floats, starts: Floats, ends: Floats, width: float = 1.0, slack: float = 0.01) -> Floats:
    """The mean by time over each whole bin, without the missing values. The last bin may lack `slack` of its width."""
    edges = np.arange(int(ends[-1] / width + slack) + 1) * width
    cuts = np.unique(np.concatenate([starts, ends, edges]))
    cuts = cuts[cuts <= edges[-1]]
    middles, lengths = (cuts[:-1] + cuts[1:]) / 2, np.diff(cuts)
    rows = np.searchsorted(starts, middles, side="right") - 1
    used = (rows >= 0) & (middles < ends[rows]) & ~np.isnan(values[rows])
    used &= lengths > 0.01 * np.minimum((ends - starts)[rows], width)  # not the slivers that rounded times leave
    bins, count = (middles[used] // width).astype(int), len(edges) - 1
    covered = np.bincount(bins, lengths[used], count)
    return np.bincount(bins, lengths[used] * values[rows[used]], count) / np.where(covered > 0, covered, np.nan)


def pause(step: float) -> float:
    """A longer wait for the next of evenly spaced rows is a gap in them."""
    return max(3 * step, 0.5)


def _exact_step(times: Floats) -> float:
    """The step of which all these distinct times above 0 are multiples, or 0."""
    if not times.size:
        return 0.0
    gaps = np.diff(times, prepend=0)
    usual = float(np.median(gaps))
    if 0.99 * SHORTEST_STEP <= usual <= LONGEST_STEP:
        # Counted from neighbour to neighbour, so that times which were written rounded do not drift.
        ticks = np.cumsum(np.rint(gaps / usual))
        step = float(times[-1] / ticks[-1])
        if np.allclose(times, ticks * step, rtol=0, atol=0.01 * step):
            return 1.0 if abs(step - 1) < 1e-6 else step
    return 1.0 if (times % 1 == 0).all() else 0.0
