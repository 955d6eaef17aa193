"""The TVSQ table, and other tables of inputs by the second."""

from collections import Counter
from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np

from analysis.metrics import METRICS
from analysis.model.stalls import STALL
from analysis.panel.opinion import Opinion
from analysis.series import Floats, Origin, Series
from assets.messages import Message
from assets.progress import Warn, no_warning
from studyapp.errors import InputError
from studyapp.tables.contents import Contents, Inputs, Video
from studyapp.tables.formats.grid import NoTable
from studyapp.tables.options import column_option
from studyapp.tables.parsing import missing_codes
from studyapp.tables.parsing.headers import is_measured, speaks_of_stalls
from studyapp.tables.parsing.input_names import input_name
from studyapp.tables.parsing.numbers import is_number
from studyapp.tables.parsing.reader import Table
from studyapp.tables.timing.timelines import Timeline, group_names, timelines, video_names
from studyapp.tables.writer import write_table

NOT_INPUTS = {"video", "group", "session", "role", "file", "second", "simulated", "sha256"}
NOT_INPUTS |= {"tvsq", "ci", "ci_low", "ci_high", "uncertainty", "overall"}  # measured, so no prediction may use them


def table_series(table: Table, wanted: Sequence[str] = (), warn: Warn = no_warning, video: str = "") -> Contents:
    """The videos of a TVSQ table. Without a group, each video is its own, and `video` stands in for a name."""
    tvsq = missing_codes.scores(table, "tvsq", warn)
    if np.isnan(tvsq).all():
        raise NoTable(f"{table.source}: the column 'tvsq' is empty", "Fill it in, or make it with `preprocess`")
    if (theirs := table.asked_as["tvsq"]) != "tvsq":
        others = [table.headers[name] for name in table.columns if name.startswith("mos")]
        choice = "For another, add: " + column_option("tvsq", others[0]) if others else ""
        warn(Message(f"{table.source}: {theirs!r} is taken for the TVSQ.", choice))
    ci = np.full(len(table), np.nan)
    if "ci" in table.columns:
        ci = missing_codes.without_codes(table, "ci", warn, of_ratings=False)
    elif {"ci_low", "ci_high"} <= set(table.columns):
        ci = (table.numbers("ci_high") - table.numbers("ci_low")) / 2
    if (ci < 0).any():
        raise InputError(f"{table.where(int(np.argmax(ci < 0)))}: ci is negative. Give the interval's half-width.")
    inputs = input_columns(table, table.columns, wanted, warn)
    overall = table.numbers("overall") if "overall" in table.columns else np.full(len(table), np.nan)
    found = Contents(simulated="simulated" in table.columns and bool(table.flags("simulated").any()))
    for timeline in _videos(table, video, warn):
        (group, name), widths = timeline.name, timeline.seconds(ci)
        interval = None if np.isnan(widths).all() else widths
        found.series.append(Series(name, group or name, timeline.seconds(tvsq), interval, inputs_of(timeline, inputs)))
        if (score := one_overall(table, overall, timeline)) is not None:
            found.overall[group, name] = Opinion(group, name, None, score)
        found.as_written = timeline.spans is None and {"video", "second", "tvsq"} <= set(table.given)
    return found


def table_inputs(
    table: Table, wanted: Sequence[str] = (), warn: Warn = no_warning, video: str = ""
) -> dict[Video, Inputs]:
    """The inputs by group and video. The group is empty if the table has none, and `video` stands in likewise."""
    inputs = input_columns(table, table.columns, wanted, warn)
    return {(one.name[0], one.name[1]): inputs_of(one, inputs) for one in _videos(table, video, warn)}


def write_series(path: Path | None, series: Sequence[Series], *, simulated: bool) -> None:
    """Write a TVSQ table. If simulated ratings went into it, a last column says so."""
    inputs = list(dict.fromkeys(name for one in series for name in one.inputs))
    mark = ["simulated"] if simulated else []

    def rows() -> Iterator[list[object]]:
        for one in series:
            absent = np.full(len(one.tvsq), np.nan)
            columns = [one.tvsq, absent if one.ci is None else one.ci, *(one.inputs.get(n, absent) for n in inputs)]
            for second, values in enumerate(np.column_stack(columns).tolist(), 1):
                yield [one.video, one.group, second, *values, *[True] * simulated]

    write_table(path, ["video", "group", "second", "tvsq", "ci", *inputs, *mark], rows())


def input_columns(
    table: Table, candidates: Sequence[str], wanted: Sequence[str], warn: Warn, *, needed: bool = True
) -> Inputs:
    """The `candidates` that hold numbers. A faulty one is refused, unless others are `wanted` or none is `needed`."""
    asked = set(map(input_name, wanted))
    columns = [name for name in candidates if name not in NOT_INPUTS and (name in asked or not is_measured(name))]
    columns = [name for name in columns if name not in Origin._fields or name in asked]
    if twins := [name for name, count in Counter(map(input_name, columns)).items() if count > 1]:
        raise InputError(f"{table.source}: two columns stand for {twins[0]!r}. Rename or remove one.")
    unread = [table.headers[name] for name in table.columns if speaks_of_stalls(name) and name not in asked]
    if unread and STALL not in table.columns:
        remedy = "If it is the share of each second that is stalled, rename it stall, or add "
        remedy += column_option(STALL, unread[0]) + "."
        warn(Message(f"{table.source}: {unread[0]!r} is not read as the stalls.", remedy))
    inputs = {}
    for column in columns:
        name = input_name(column)
        try:
            inputs[name] = (
                _stall(table, warn) if name == STALL else missing_codes.without_codes(table, column, warn, False)
            )
        except InputError as error:
            if name in asked or (needed and not wanted and name in METRICS):
                raise
            if name == STALL or any(map(is_number, table.column(column).cells)):
                warn(str(error) + " The column is left out.")
    return inputs


def inputs_of(timeline: Timeline, inputs: Inputs) -> Inputs:
    return {name: timeline.seconds(x) for name, x in inputs.items() if not np.isnan(x[timeline.rows]).all()}


def one_overall(table: Table, overall: Floats, timeline: Timeline) -> float | None:
    """The overall score, which may stand on one of a timeline's rows or on all."""
    rows = timeline.rows[np.isfinite(overall[timeline.rows])]
    if rows.size and (other := rows[overall[rows] != overall[rows[0]]]).size:
        raise InputError(
            f"{table.where(other[0])}: the overall score differs from that on {table.line(rows[0])}. "
            "Give one for the whole video, or rename the column."
        )
    return float(overall[rows[0]]) if rows.size else None


def _videos(table: Table, video: str, warn: Warn) -> list[Timeline]:
    return timelines(table, [group_names(table), video_names(table, video)], warn)


def _stall(table: Table, warn: Warn) -> Floats:
    """Shares of a second, percentages, or a flag that is written in words or only where it is set."""
    header = table.headers[STALL]
    if table.asked_as[STALL] != STALL:
        remedy = "If it is not, add " + column_option("ignore", header) + "."
        warn(Message(f"{table.source}: {header!r} is taken for the stalls.", remedy))
    if any(cell.casefold() in ("true", "false", "yes", "no") for cell in table.column(STALL).cells):
        flags, empty = table.flags(STALL), table.column(STALL).where(lambda cell: not cell)
        return np.where(empty & (~flags & ~empty).any(), np.nan, flags)  # beside a written no, nothing is not a no
    values = table.numbers(STALL)
    known = values[np.isfinite(values)]
    if not known.size or known.min() < 0:
        return values
    if known.min() > 0 and len(known) < len(values):
        warn(f"{table.source}: {header!r} is filled in only where there is a stall, so its empty cells are read as 0.")
        values = np.nan_to_num(values)
    if known.max() <= 100 and ("%" in header or (known.max() == 100 and _is_mostly_on_or_off(values))):
        warn(f"{table.source}: {header!r} is read as the percentage of each second that is stalled.")
        return values / 100
    return values


def _is_mostly_on_or_off(values: Floats) -> bool:
    """Whether most are 0 or the greatest, as a share is and a running count is not."""
    return bool(np.isin(values, (0, np.nanmax(values))).mean() > 0.5)
