"""Reading a ladder: the size and the quality of every rung of every segment."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from analysis.series import Floats
from assets.progress import Warn
from assets.wording import listed
from studyapp.errors import InputError
from studyapp.stimuli.conditions.network import by_segment
from studyapp.tables.layouts.series import input_columns
from studyapp.tables.parsing.reader import Table, read_table

USUAL_SEGMENT_SECONDS = 4
_NOT_INPUTS = ("segment", "segment_seconds", "rung", "bytes", "bits", "kbps", "size", "codec", "fps", "crf")
_MOST_VALUES = 10_000_000


@dataclass(frozen=True, eq=False)
class Ladder:
    """Its arrays have the shape (segments, rungs), and the rungs rise in their mean bitrate."""

    rungs: tuple[str, ...]
    segment_seconds: int
    seconds: int
    """Of content. The last segment may be short."""
    kilobits: Floats
    inputs: Mapping[str, Floats]

    @property
    def lengths(self) -> Floats:
        return np.diff(np.minimum(np.arange(len(self.kilobits) + 1.0) * self.segment_seconds, self.seconds))

    @property
    def bitrates(self) -> list[float]:
        """Each rung's mean kbit/s."""
        return list(map(float, self.kilobits.sum(axis=0) / self.seconds))


def read_ladder(path: Path, segment_seconds: int | None, session: str | None, warn: Warn) -> Ladder:
    """A table of `segment, rung, bytes` and the inputs, or a built study's `rungs.csv`, which has a row a second."""
    table = read_table(path, ["session", "second", "kbps"], warn=warn, otherwise=[["segment", "rung", "bytes"]])
    inputs = input_columns(table, [name for name in table.columns if name not in _NOT_INPUTS], (), warn)
    if "segment" in table.columns:
        rows, step, names = np.arange(len(table)), "segment", table.text("rung")
    else:
        rows, step = _of_session(table, session, warn), "second"
        names = _built_names(table)
    size = "bytes" if "bytes" in table.columns else "kbps"
    kilobits = table.numbers(size) / (125 if size == "bytes" else 1)
    if step == "second":  # an older build did not note the real sizes
        kilobits = np.where(np.isnan(kilobits), table.numbers("kbps"), kilobits)
    if (wrong := rows[~(kilobits[rows] > 0) | np.isinf(kilobits[rows])]).size:
        raise InputError(f"{table.where(wrong[0])}: {size} is missing, or not above 0. Give the size of every rung.")
    rungs, places = _places(table, rows, step, names, warn)
    rising = np.argsort(kilobits[places].sum(axis=0), kind="stable")
    rungs, places = [rungs[rung] for rung in rising], places[:, rising]
    by_step = {name: x[places] for name, x in inputs.items()}
    if step == "segment":
        length = segment_seconds or _stated_length(table)
        return Ladder(tuple(rungs), length, length * len(places), kilobits[places], by_step)
    built = (
        int(table.numbers("segment_seconds", may_be_empty=False)[places].max())
        if "segment_seconds" in table.columns
        else 1
    )
    length = segment_seconds or (built if built > 1 else USUAL_SEGMENT_SECONDS)
    if built > 1 and length % built:
        warn(f"{table.source} was built in segments of {built} s, so the sizes of segments of {length} s are rough.")
    means = {name: by_segment(x, length, mean=True) for name, x in by_step.items()}
    return Ladder(tuple(rungs), length, len(places), by_segment(kilobits[places], length), means)


def _built_names(table: Table) -> list[str]:
    """Each row's rung in a build's table: its bitrate or crf, its size, and whatever else tells the rungs apart."""
    forms = {"kbps": "{}k", "crf": "crf {}", "size": "{}", "codec": "{}", "fps": "{} fps", "bits": "{} bits"}
    columns = {name: table.text(name) for name in forms if name in table.columns}
    telling = [name for name, cells in columns.items() if name in ("kbps", "crf", "size") or len(set(cells)) > 1]
    return [
        " ".join(forms[name].format(columns[name][row]) for name in telling if columns[name][row])
        for row in range(len(table))
    ]


def _of_session(table: Table, session: str | None, warn: Warn) -> np.ndarray:
    sessions = table.text("session")
    names = list(dict.fromkeys(sessions))
    if session is not None and session not in names:
        raise InputError(f"{table.source} has no session {session!r}. Choose from {listed(names)}.")
    if session is None and len(names) > 1:
        warn(f"{table.source} has several sessions, and {names[0]} is played. Choose another with --session.")
    return np.flatnonzero(np.array(sessions) == (session or names[0]))


def _places(table: Table, rows: np.ndarray, step: str, names: list[str], warn: Warn) -> tuple[list[str], np.ndarray]:
    """The rungs, and the table's row for each step and rung."""
    numbers, rungs = table.numbers(step, may_be_empty=False)[rows], list(dict.fromkeys(names[row] for row in rows))
    if (odd := rows[~(numbers == np.round(numbers))]).size or (np.ptp(numbers) + 1) * len(rungs) > _MOST_VALUES:
        raise InputError(
            f"{table.where(odd[0] if odd.size else rows[numbers.argmax()])}: count each {step} as 1, 2, 3."
        )
    first = int(numbers.min()) if step == "segment" else 1
    places, index = np.full((int(numbers.max()) - first + 1, len(rungs)), -1), {name: n for n, name in enumerate(rungs)}
    for row, number in zip(rows.tolist(), numbers.astype(int).tolist(), strict=True):
        if (earlier := places[place := (number - first, index[names[row]])]) >= 0:
            raise InputError(f"{table.where(row)}: this {step} and rung are also on {table.line(earlier)}. Remove one.")
        places[place] = row
    whole = np.asarray((places >= 0).all(axis=0))
    if step == "second" and 2 <= whole.sum() < len(rungs):  # a build encodes only the seconds that it shows
        partial = [rung for rung, kept in zip(rungs, whole, strict=True) if not kept]
        warn(f"{table.source} has only some seconds of {listed(partial)}, so those rungs are left out.")
        return [rung for rung in rungs if rung not in partial], places[:, whole]
    if not whole.all():
        number, rung = np.argwhere(places < 0)[0]
        remedy = "Add its row" if step == "segment" else 'A condition with player = "tvsq" builds every rung whole'
        raise InputError(f"{table.source} has a hole: {step} {number + first} lacks the rung {rungs[rung]}. {remedy}.")
    return rungs, places


def _stated_length(table: Table) -> int:
    if "segment_seconds" not in table.columns:
        return USUAL_SEGMENT_SECONDS
    lengths = table.numbers("segment_seconds", may_be_empty=False)
    if np.ptp(lengths) or lengths[0] < 1 or lengths[0] % 1:
        raise InputError(f"{table.source}: the player takes segments of one length, in whole seconds. Give that.")
    return int(lengths[0])
