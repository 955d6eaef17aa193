"""The TVSQ table, and other tables of inputs by the second."""

import re
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path

import numpy as np

from analysis.metrics import METRICS
from analysis.series import Floats, Series
from feedback.progress import Warn, no_warning
from studyapp.errors import InputError
from studyapp.tables.input_names import input_name
from studyapp.tables.matlab import is_mat, read_mat
from studyapp.tables.reader import Table, read_table
from studyapp.tables.timelines import Rows, names, one_name, timelines
from studyapp.tables.writer import write_table

Inputs = dict[str, Floats]

_NOT_INPUTS = {"video", "group", "session", "role", "file", "second", "simulated", "sha256"}
_NOT_INPUTS |= {"tvsq", "ci", "ci_low", "ci_high"}  # measured, so no prediction may use them


def table_series(table: Table, wanted: Sequence[str] = (), warn: Warn = no_warning) -> list[Series]:
    """The videos of a TVSQ table. Without a group, each video is its own."""
    tvsq = table.numbers("tvsq")
    if np.isnan(tvsq).all():
        raise InputError(f"{table.source}: the column 'tvsq' is empty. Fill it in, or make it with `preprocess`.")
    ci = table.numbers("ci") if "ci" in table.columns else np.full(len(table), np.nan)
    if "ci" not in table.columns and {"ci_low", "ci_high"} <= set(table.columns):
        ci = (table.numbers("ci_high") - table.numbers("ci_low")) / 2
    if (ci < 0).any():
        raise InputError(f"{table.where(int(np.argmax(ci < 0)))}: ci is negative. Give the interval's half-width.")
    inputs = _input_columns(table, wanted, warn)
    return [
        Series(video, group or video, tvsq[rows], None if np.isnan(ci[rows]).all() else ci[rows], _at(inputs, rows))
        for (group, video), rows in _videos(table, "")
    ]


def table_inputs(
    table: Table, wanted: Sequence[str] = (), warn: Warn = no_warning, video: str = ""
) -> dict[tuple[str, str], Inputs]:
    """The inputs by group and video. The group is empty if the table has none, and `video` stands in likewise."""
    inputs = _input_columns(table, wanted, warn)
    return {(group, name): _at(inputs, rows) for (group, name), rows in _videos(table, video)}


def read_inputs(path: Path, wanted: Sequence[str] = (), warn: Warn = no_warning) -> dict[str, Inputs]:
    """Each video's inputs, from a TVSQ table, one of LIVE's `.mat` files or the output of `score`.

    A video that has different inputs in two groups is named `group/video`.
    """
    if is_mat(path):
        return {series.video: dict(series.inputs) for series in read_mat(path)}
    found = table_inputs(read_table(path, ["second"]), wanted, warn, path.stem)
    last = {video: inputs for (_, video), inputs in found.items()}
    differing = {video for (_, video), inputs in found.items() if not _equal(inputs, last[video])}
    return {f"{group}/{video}" if video in differing else video: inputs for (group, video), inputs in found.items()}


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


def _videos(table: Table, video: str) -> Iterator[tuple[tuple[str, ...], Rows]]:
    grouping = [name for name in ("group", "session") if name in table.columns and any(table.column(name).cells)]
    groups = names(table, grouping[0]) if grouping else one_name(table, "")
    videos = names(table, "video") if "video" in table.columns or not video else one_name(table, video)
    return timelines(table, [groups, videos])


def _input_columns(table: Table, wanted: Sequence[str], warn: Warn) -> Inputs:
    """Every other column of numbers. A fault in one is refused, unless only other inputs are `wanted`."""
    columns = [column for column in table.columns if column not in _NOT_INPUTS]
    if twins := [name for name, count in Counter(map(input_name, columns)).items() if count > 1]:
        raise InputError(f"{table.source}: two columns stand for {twins[0]!r}. Rename or remove one.")
    inputs = {}
    for column in columns:
        name = input_name(column)
        try:
            inputs[name] = table.numbers(column)
        except InputError as error:
            if name in map(input_name, wanted) or (not wanted and name in METRICS):
                raise
            if any(re.fullmatch(r"[-+]?[0-9]+[.,]?[0-9]*", cell) for cell in table.column(column).cells):
                warn(f"{error} The column is left out.")
    return inputs


def _at(inputs: Inputs, rows: Rows) -> Inputs:
    return {name: values[rows] for name, values in inputs.items() if not np.isnan(values[rows]).all()}


def _equal(one: Mapping[str, Floats], other: Mapping[str, Floats]) -> bool:
    return one.keys() == other.keys() and all(np.array_equal(one[name], other[name], equal_nan=True) for name in one)
