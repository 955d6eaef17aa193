"""A table's column of times, however it is written and whatever its unit."""

import numpy as np

from analysis.series import Floats
from assets.messages import Message
from assets.progress import Warn
from studyapp.errors import InputError
from studyapp.tables.options import column_option
from studyapp.tables.parsing.headers import MILLISECONDS, time_unit
from studyapp.tables.parsing.reader import Table
from studyapp.tables.timing.clock import are_milliseconds, dated_times, dial_times, serial_times, timecodes

SINCE_1970 = 1e8
"""Times beyond this count from 1970, not from the video's start."""
_TIME_OF_DAY_ON_A_DIAL, _DAY = 600, 86_400
_LONG_TRACE, _BRIEF_TRACE, _MANY_ROWS = 1_800, 5, 60
"""Where a header names no unit, a trace of so many seconds, or of so few in so many rows, may be in another."""


def clock_times(table: Table, name: str, warn: Warn) -> tuple[Floats, bool] | None:
    """Each row's in seconds, if they are written as on a clock, and whether they are times of day."""
    column = table.column(name)
    if (dated := dated_times(column.cells)) is not None:
        return dated[column.codes], True
    if (dated := serial_times(column.cells)) is not None:
        warn(f"{table.source}: the times are taken to be a spreadsheet's dates, which count days.")
        return dated[column.codes], True
    dial = dial_times(column.cells)
    if coded := timecodes(column.cells):
        dial, rate = coded
        warn(f"{table.source}: the times are taken to be timecodes, with {rate} frames a second.")
    if dial is None:
        return None
    if dial.min() >= 60 and all(cell.count(":") == 1 for cell in column.cells):
        warn(f"{table.source}: times such as {column.cells[0]} are taken to be minutes and seconds. If not, add :00.")
    rising = np.sort(dial)
    if (night := np.flatnonzero(np.diff(rising) > _DAY / 2)).size:  # the clock passed midnight
        dial = dial + _DAY * (dial <= rising[night[0]])
    return dial[column.codes], bool(dial.min() > _TIME_OF_DAY_ON_A_DIAL)


def in_seconds(table: Table, times: Floats, gaps: Floats, most_rows: int, warn: Warn) -> Floats:
    """The unit is what `--column` or the header says, or else what the times themselves make plain."""
    header = table.headers["second"]
    unit, remedy = time_unit([table.asked_as["second"], header]), ""
    if not unit and are_milliseconds(times, gaps):
        unit = MILLISECONDS
        remedy = "If they are seconds, add " + column_option("time_s", header) + "."
    if unit and unit.seconds != 1:
        warn(Message(f"{table.source}: the times in {header!r} are taken to be {unit.name}.", remedy))
        return (times * unit.seconds).round(9)
    long, brief = times.max() >= _LONG_TRACE, times.max() < _BRIEF_TRACE and most_rows >= _MANY_ROWS
    if not unit and not header.casefold().startswith("sec") and (long or brief):
        cause = f"{table.source}: the times in {header!r} are taken to be seconds, so a video lasts {times.max():,g} s."
        remedy = "If they are not, name the unit, as in " + column_option("ms" if long else "minutes", header) + "."
        warn(Message(cause, remedy))
    return times


def counted_times(table: Table, warn: Warn) -> tuple[Floats, bool]:
    """Each row's in the table's own unit, and whether they are times of day."""
    times = table.numbers("second", may_be_empty=False)
    if (wrong := ~(times >= 0)).any():
        row = int(np.argmax(wrong))
        raise InputError(
            f"{table.where(row)}: {table.text('second')[row]!r} cannot be the second. Give the time in the video."
        )
    if "frame" in (header := table.headers["second"]).casefold() and "time" not in header.casefold():
        warn(f"{table.source}: {header!r} is taken as a time. If it counts frames, divide it by the frame rate first.")
    return times, bool(times.min() > SINCE_1970)
