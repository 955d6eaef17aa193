"""A playback log: a row for each segment, with its length, the wait before it, and its inputs."""

from collections.abc import Mapping, Sequence

import numpy as np

from analysis.model.overall import COVERED
from analysis.model.stalls import STALL
from analysis.panel.opinion import Opinion
from analysis.series import Floats
from assets.progress import Warn
from studyapp.errors import InputError
from studyapp.tables.contents import Contents, Inputs
from studyapp.tables.layouts.series import input_columns, one_overall
from studyapp.tables.options import column_option
from studyapp.tables.parsing.headers import speaks_of_stalls
from studyapp.tables.parsing.reader import Table
from studyapp.tables.timing.timelines import Timeline, group_names, video_names

LENGTHS = ("segment_seconds", "chunk_duration", "segment_duration")
_WAITS = ("stall_seconds", "rebuffering_duration", "rebuffer_seconds", "rebuffer_duration", "stall_duration")
"""Our names, those of the University of Waterloo's logs, and others that are plain."""
HEADERS = tuple([name] for name in (*LENGTHS, _WAITS[0]))
"""Any of these marks a log's header."""
_THEIR_INPUTS = {"video_bitrate": "kbps"}
_LONGEST_SECONDS, _LONGEST_SEGMENT = 7 * 86_400, 300


def is_playback_log(table: Table) -> bool:
    lengths, waits = (bool(set(table.columns) & set(names)) for names in (LENGTHS, _WAITS))
    return (lengths and waits) if "second" in table.columns else (lengths or waits)


def log_contents(table: Table, wanted: Sequence[str], warn: Warn, video: str) -> Contents:
    """Each video's inputs by the second, and its overall score. `video` stands in for a name."""
    length, wait = _length_column(table, warn), _wait_column(table, warn)
    lengths, waits = _seconds(table, length), _seconds(table, wait) if wait else np.zeros(len(table))
    if np.median(lengths) > _LONGEST_SEGMENT:
        warn(f"{table.source}: its segments last {np.median(lengths):g} s. If those are milliseconds, divide by 1,000.")
    candidates = [name for name in table.columns if name not in ("segment", STALL, COVERED, length, *LENGTHS, *_WAITS)]
    inputs = input_columns(table, candidates, [*wanted, *_WAITS], warn)
    inputs = {_THEIR_INPUTS[name]: x for name, x in inputs.items() if name in _THEIR_INPUTS} | inputs
    score = next((name for name in ("overall", "tvsq") if table.asked_as.get(name) in ("overall", "mos")), None)
    found = Contents(simulated="simulated" in table.columns and bool(table.flags("simulated").any()))
    scores = table.numbers(score) if score else np.full(len(table), np.nan)
    for timeline in _videos(table, video, warn):
        (group, name), rows = timeline.name, timeline.rows
        if not 1 - 1e-6 <= (total := float((lengths[rows] + waits[rows]).sum())) <= _LONGEST_SECONDS:
            raise InputError(
                f"{table.source}: {name} lasts {total:g} s. Give its lengths in seconds, at least 1 in all."
            )
        own = {name: x[rows] for name, x in inputs.items() if np.isfinite(x[rows]).any()}
        found.inputs[group, name] = by_second(lengths[rows], waits[rows], own, with_rest=COVERED in wanted)
        if (overall := one_overall(table, scores, timeline)) is not None:
            found.overall[group, name] = Opinion(group, name, None, overall)
    return found


def by_second(lengths: Floats, waits: Floats, inputs: Mapping[str, Floats], *, with_rest: bool = False) -> Inputs:
    """For each whole second, the share that is stalled, and each input's mean over what played in it.

    `with_rest` adds a last part of a second, and `COVERED`. Without it a stall would decide how much of the end counts.
    """
    edges = np.append(0.0, np.column_stack([waits, lengths]).cumsum())
    seconds = np.arange(int(edges[-1] + 1e-6) + 1.0)
    if with_rest and edges[-1] - seconds[-1] > 1e-6:
        seconds = np.append(seconds, edges[-1])

    def summed(values: Floats) -> Floats:
        by_edge = np.append(0.0, np.column_stack([np.zeros(len(lengths)), lengths * values]).cumsum())
        return np.diff(np.asarray(np.interp(seconds, edges, by_edge)))

    found = {STALL: np.clip(np.round(1 - summed(np.ones(len(lengths))) / np.diff(seconds), 9), 0.0, 1.0)}
    for name, values in inputs.items():
        known = summed(np.isfinite(values).astype(float))
        found[name] = summed(np.where(np.isfinite(values), values, 0.0)) / np.where(known > 1e-6, known, np.nan)
    return found | ({COVERED: np.diff(seconds)} if with_rest else {})


def _length_column(table: Table, warn: Warn) -> str:
    if found := next((name for name in LENGTHS if name in table.columns), ""):
        return found
    if "duration" not in table.columns:
        remedy = "Say which column holds each segment's length, with " + column_option(LENGTHS[0], "HEADER")
        raise InputError(f"{table.source} has no column of the segments' lengths. " + remedy + ".")
    warn(f"{table.source}: {table.headers['duration']!r} is taken for each segment's length in seconds.")
    return "duration"


def _wait_column(table: Table, warn: Warn) -> str:
    if found := next((name for name in _WAITS if name in table.columns), ""):
        return found
    if STALL in table.columns:
        warn(f"{table.source}: {table.headers[STALL]!r} is taken for the seconds of stall before each segment.")
        return STALL
    if like := [table.headers[name] for name in table.columns if speaks_of_stalls(name)]:
        raise InputError(
            f"{table.source} has no column stall_seconds. If {like[0]!r} is the seconds of stall before each segment, "
            "add " + column_option(_WAITS[0], like[0]) + ". If not, add " + column_option("ignore", like[0]) + "."
        )
    warn(f"{table.source} has no column stall_seconds, so its videos are taken to have no stalls.")
    return ""


def _seconds(table: Table, column: str) -> Floats:
    values = table.numbers(column)
    if (wrong := ~(np.isfinite(values) & (values >= 0))).any():
        row = int(np.argmax(wrong))
        what = "is missing" if np.isnan(values[row]) else f"is {values[row]:g}"
        raise InputError(f"{table.where(row)}: {column} {what}. Give a length in seconds, 0 or more, on every row.")
    return values


def _videos(table: Table, video: str, warn: Warn) -> list[Timeline]:
    """Each one's rows are in the order of `segment`, or without that in the file's."""
    keys, numbered = (group_names(table), video_names(table, video)), "segment" in table.columns
    numbers = table.numbers("segment") if numbered else np.arange(float(len(table)))
    if np.isnan(numbers).any():
        raise InputError(f"{table.where(int(np.argmax(np.isnan(numbers))))}: the segment is empty. Number every row.")
    order = np.lexsort((numbers, keys[1].codes, keys[0].codes))
    same = (np.diff(keys[0].codes[order]) == 0) & (np.diff(keys[1].codes[order]) == 0)
    steps = np.diff(numbers[order])
    if (twice := np.flatnonzero(same & (steps == 0))).size:
        first, second = order[twice[0] : twice[0] + 2]
        raise InputError(
            f"{table.where(second)}: segment {numbers[second]:g} is also on {table.line(first)}. Remove one, or give "
            "each playback a name of its own in the column video."
        )
    if numbered and (gaps := np.flatnonzero(same & (steps > 1))).size:
        warn(
            f"{table.where(order[gaps[0] + 1])}: the segment before this one is missing. The others play without a gap."
        )
    parts = np.split(order, np.flatnonzero(~same) + 1)
    return [Timeline(tuple(key.cells[key.codes[rows[0]]] for key in keys), rows) for rows in parts]
