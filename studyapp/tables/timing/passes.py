"""Rows under one name that go through the same times twice, as when a subject reloads the page."""

import re
from collections import defaultdict
from collections.abc import Mapping, Sequence

import numpy as np
from numpy.typing import NDArray

from analysis.series import Floats
from assets.progress import Warn
from assets.wording import listed
from studyapp.errors import InputError
from studyapp.tables.parsing.reader import Table

Rows = NDArray[np.intp]
Name = tuple[str, ...]

_ATTEMPT = re.compile(r"(attempt|pass|take|try|run|trial|rep|repeat|repetition|viewing|session)[-_]?(id|no|nr|number)?")
_OF_A_PASS = ("second", "score", "overall", "complete")
_SHUFFLED = 0.3
"""If more of a table's steps in time go against the others, the order of its rows says nothing."""
_JITTER = 0.5  # seconds by which a log's rows may arrive out of order
_RESTART, _WHOLE = 0.25, 0.9  # shares of a pass
_FEWEST_ROWS, _MOST_TRACES, _ALTERNATING = 12, 4, 0.25


def whose(name: Name) -> str:
    """Such as `s1 on clip`."""
    return " on ".join([part for part in reversed(name) if part][:2]) or "the trace"


def one_pass_each(
    table: Table, named: Mapping[Name, Rows], times: Floats, of_day: bool, warn: Warn, *, choose: bool
) -> dict[Name, Rows]:
    """Of each timeline's rows, which come in order of time, those of its last whole pass.

    Several passes are refused, unless `choose` allows it and they can only be attempts at one thing.
    """
    attempts = [name for name in table.columns if _ATTEMPT.fullmatch(name)]
    steps = np.concatenate([np.diff(times[np.sort(rows)]) for rows in named.values()])
    backward = int(np.sum(steps < 0)) / max(int(np.count_nonzero(steps)), 1)
    kept, chosen, reaches_of = dict(named), [], defaultdict(list)
    for name, rows in named.items():
        reaches_of[name[:-1]].append(float(np.ptp(times[rows])))
    for name, rows in named.items():
        runs, by = _by_column(table, rows, attempts)
        if not by and (backward <= _SHUFFLED or backward >= 1 - _SHUFFLED):
            runs = _by_order(table, np.sort(rows)[:: 1 if backward <= _SHUFFLED else -1], times)
        later = of_day and choose and len(runs) < 2
        if later:
            runs = _by_pause(rows, times, reaches_of[name[:-1]])
        if len(runs) < 2 or len(passes := _passes(runs, times, apart=of_day and (later or bool(by)))) < 2:
            continue
        other = _telling_column(table, passes, attempts)
        if not choose or other or (not by and len(np.unique(times[rows])) <= 0.6 * len(rows)):
            raise _refusal(table, name, passes, times, other or by)
        reaches = [np.ptp(times[one]) for one in passes]
        best = [one for one, reach in zip(passes, reaches, strict=True) if reach >= _WHOLE * max(reaches)][-1]
        kept[name] = best
        chosen.append(f"{whose(name)} ({len(passes)} passes; the one that ends on {table.line(best[-1])})")
    if chosen:
        warn(
            f"{table.source}: a video was rated again, and only the last whole pass is used: {listed(chosen)}. To "
            "choose another, remove that one's rows."
        )
    return kept


def name_interleaved(table: Table, named: Mapping[Name, Rows], times: Floats, of: str, warn: Warn) -> None:
    """Two traces that were sorted by time leap to and fro, and are far smoother apart, by a column that tells them."""
    found: dict[str, list[str]] = {}
    values = table.numbers(of)
    for name, rows in named.items():
        if len(rows) < _FEWEST_ROWS or np.ptp(np.diff(times[rows])) < 1e-6:
            continue
        leaps = np.nansum(np.abs(np.diff(values[rows])))
        for column in table.columns:
            codes = table.column(column).codes[rows]
            if np.mean(np.diff(codes) != 0) < _ALTERNATING or len(distinct := np.unique(codes)) > _MOST_TRACES:
                continue
            apart = [values[rows[codes == code]] for code in distinct]
            moves = sum(np.nansum(np.abs(np.diff(own))) for own in apart)
            if 3 * moves < leaps and column != of:
                found.setdefault(table.headers[column], []).append(whose(name))
                break
    for column, which in found.items():
        warn(
            f"{table.source}: the rows of {listed(which)} seem to be of several traces that differ in {column!r}, and "
            "are read as one. If they are several, keep one, or give each a name of its own."
        )


def _by_column(table: Table, rows: Rows, attempts: Sequence[str]) -> tuple[list[Rows], str]:
    """The rows of each attempt, in the file's order, and the column that tells them apart."""
    for name in attempts:
        codes = table.column(name).codes[rows]
        if (codes != codes[0]).any() and len(distinct := np.unique(codes)) <= len(rows) / 2:  # else it counts rows
            return sorted((rows[codes == code] for code in distinct), key=np.min), name
    return [rows], ""


def _by_order(table: Table, rows: Rows, times: Floats) -> list[Rows]:
    """The stretches in which time runs forward, unless the rows are those of one trace in another order."""
    if not (back := np.flatnonzero(np.diff(times[rows]) < -_JITTER) + 1).size:
        return []
    gaps, runs = np.diff(np.sort(times[rows])), np.split(rows, back)
    if gaps.min() > 0.9 * gaps.max():
        return []
    for column in (table.column(name) for name in ("second", "score") if name in table.columns and len(runs) > 2):
        cells = [column.cells[code] for code in column.codes[rows].tolist()]
        if cells == sorted(cells) or np.count_nonzero(np.diff(column.codes[rows])) == len(set(cells)) - 1 > 1:
            return []  # sorted as text, or by the score
    return [_in_time(run, times) for run in runs]


def _by_pause(rows: Rows, times: Floats, reaches: Sequence[float]) -> list[Rows]:
    """By the time of day, a second pass shows only as a pause that makes a trace far longer than the others'."""
    video = float(np.median(reaches))
    if len(reaches) < 3 or np.ptp(times[rows]) <= 1.5 * video:
        return []
    runs = np.split(rows, np.flatnonzero(np.diff(times[rows]) > max(video / 2, _JITTER)) + 1)
    return runs if _WHOLE * video <= max(np.ptp(times[run]) for run in runs) <= 1.5 * video else []


def _passes(runs: Sequence[Rows], times: Floats, *, apart: bool) -> list[Rows]:
    """A run that covers new times continues a pass. One that goes only a little back keeps what came before it."""
    passes = [runs[0]]
    for run in runs[1:]:
        last, (start, end) = times[passes[-1]], times[run[[0, -1]]]
        if not apart and min(end, last[-1]) - max(start, last[0]) <= _JITTER:
            passes[-1] = _in_time(np.append(passes[-1], run), times)
        elif apart or start - last[0] <= _RESTART * np.ptp(last):
            passes.append(run)
        else:
            passes.append(np.append(passes[-1][last < start], run))
    return passes


def _in_time(rows: Rows, times: Floats) -> Rows:
    return rows[np.lexsort((rows, times[rows]))]


def _telling_column(table: Table, passes: Sequence[Rows], attempts: Sequence[str]) -> str:
    """One that has a value of its own for each pass, so that they may be of different things."""
    for name in table.columns:
        values = [np.unique(table.column(name).codes[rows]) for rows in passes]
        differs = all(len(own) == 1 for own in values) and len(np.unique(values)) > 1
        if differs and name not in (*attempts, *_OF_A_PASS):
            return name
    return ""


def _refusal(table: Table, name: Name, passes: Sequence[Rows], times: Floats, column: str) -> InputError:
    row = int(np.setdiff1d(passes[1], passes[0], assume_unique=True)[0])
    remedy = "Keep one of the two, or give them different names"
    if column:
        remedy = f"They differ in {table.headers[column]!r}. Keep one of them"
        remedy += ", or name that column as the video, the subject or the session" * any(name)
    return InputError(
        f"{table.where(row)}: {whose(name)} starts again at {times[row]:g} s, as a duplicate of the times from "
        f"{table.line(passes[0][0])}. {remedy}."
    )
