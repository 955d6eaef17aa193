"""What a panel's traces did, with no model: each condition's mean trace, and each stall's drop and recovery."""

import math
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from analysis.panel.intervals import t_95
from analysis.panel.reliability import mean_over_subjects
from analysis.series import Floats, Trace

BEFORE, AFTER = 2, 5
"""The seconds before a stall that give its starting level, and those after it in which its low point may lie."""
_MOST_LENGTHS = 8


@dataclass(frozen=True, eq=False)
class Rated:
    """One video's scores, of shape (subjects, T), each less its subject's bias."""

    subjects: tuple[str, ...]
    scores: Floats


@dataclass(frozen=True)
class StallResponse:
    video: str
    second: int
    """The first that is stalled, from 1."""
    length: float
    drop: float
    half_recovery: float
    recovery: float
    """Seconds from its end until half, and nine tenths, of the drop are regained. Infinite if that is not seen."""
    by_subject: Mapping[str, float]
    kind: str = "stall"
    """Or "freeze", where content was lost."""


@dataclass(frozen=True)
class StallLength:
    length: float
    stalls: int
    drop: float
    ci: float
    """With a subject's mean drop as the unit."""
    half_recovery: float
    recovery: float
    """Medians, in which a recovery that is not seen counts as the longest."""
    recovered: int
    kind: str = "stall"


def by_video(traces: Sequence[Trace], bias: Mapping[str, float]) -> dict[str, Rated]:
    """A subject who rated a video in several sessions has their mean."""
    own: dict[str, dict[str, list[Floats]]] = defaultdict(lambda: defaultdict(list))
    for trace in traces:
        own[trace.video][trace.subject].append(trace.scores - bias.get(trace.subject, 0.0))
    return {video: Rated(tuple(rows), _stacked(list(map(_mean, rows.values())))) for video, rows in own.items()}


def mean_trace(videos: Sequence[Rated]) -> tuple[Floats, Floats]:
    """The mean of the videos' means while all of them last, and its 95% half-width with the subject as the unit."""
    end = min(one.scores.shape[1] for one in videos)
    means = [mean_over_subjects(one.scores[:, :end]) for one in videos]
    apart = defaultdict(list)
    for one, mean in zip(videos, means, strict=True):
        for subject, row in zip(one.subjects, one.scores, strict=True):
            apart[subject].append(row[:end] - mean)
    return np.mean(means, axis=0), _half_width(_stacked(list(map(_mean, apart.values()))))


def stall_responses(video: str, rated: Rated, stall: Floats, frozen: Floats | None = None) -> list[StallResponse]:
    """Of the stalls that have `BEFORE` rated seconds of play before them. Each is followed until the next.

    `frozen` is the part of `stall` that is freezes.
    """
    mean, found = mean_over_subjects(rated.scores), []
    runs = stall_runs(stall[: len(mean)])
    for n, (start, end) in enumerate(runs):
        limit = runs[n + 1][0] if n + 1 < len(runs) else len(mean)
        window = mean[start : min(end + AFTER, limit)]
        if start - (runs[n - 1][1] if n else 0) < BEFORE or np.isnan(window).all():
            continue
        low = start + int(np.nanargmin(window))
        drops = rated.scores[:, start - BEFORE : start].mean(axis=1) - rated.scores[:, low]
        if each := {who: drop for who, drop in zip(rated.subjects, drops.tolist(), strict=True) if math.isfinite(drop)}:
            drop, first = float(np.mean(list(each.values()))), max(low, end - 1)
            back = [np.flatnonzero(mean[first:limit] >= mean[low] + share * drop) for share in (0.5, 0.9)]
            half, whole = (float(first + when[0] + 1 - end) if when.size else math.inf for when in back)
            length = float(stall[start:end].sum())
            kind = "freeze" if frozen is not None and frozen[start:end].sum() > length / 2 else "stall"
            found.append(StallResponse(video, start + 1, length, drop, half, whole, each, kind))
    return found


def stall_runs(stall: Floats) -> list[tuple[int, int]]:
    """The index at which each begins, and the one after its last."""
    edges = np.flatnonzero(np.diff(np.concatenate([[0], stall > 0, [0]]))).tolist()
    return list(zip(edges[::2], edges[1::2], strict=True))


def by_length(responses: Sequence[StallResponse]) -> list[StallLength]:
    """To a tenth of a second, or to a whole one where that would give too many. A group has its mean length.

    Freezes are kept apart, and come last.
    """
    decimals = int(len({round(one.length, 1) for one in responses}) <= _MOST_LENGTHS)
    groups = defaultdict(list)
    for one in responses:
        groups[one.kind != "stall", round(one.length, decimals)].append(one)
    found = []
    for _, group in sorted(groups.items()):
        own = defaultdict(list)
        for subject, drop in (item for one in group for item in one.by_subject.items()):
            own[subject].append(drop)
        ci = float(_half_width(np.array([[np.mean(drops)] for drops in own.values()]))[0])
        length, drop = np.mean([(one.length, one.drop) for one in group], axis=0).tolist()
        half, whole = np.median([(one.half_recovery, one.recovery) for one in group], axis=0).tolist()
        recovered = sum(one.recovery < math.inf for one in group)
        found.append(StallLength(length, len(group), drop, ci, half, whole, recovered, group[0].kind))
    return found


def _stacked(rows: Sequence[Floats]) -> Floats:
    table = np.full((len(rows), max(map(len, rows))), np.nan)
    for place, row in zip(table, rows, strict=True):
        place[: len(row)] = row
    return table


def _mean(rows: Sequence[Floats]) -> Floats:
    return rows[0] if len(rows) == 1 else mean_over_subjects(_stacked(rows))


def _half_width(rows: Floats) -> Floats:
    n = np.isfinite(rows).sum(axis=0)
    width: Floats = t_95(n) * np.sqrt(mean_over_subjects((rows - mean_over_subjects(rows)) ** 2) / np.maximum(n - 1, 1))
    return width
