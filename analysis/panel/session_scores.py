"""A session's scores as one matrix, and all sessions' on one scale."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from analysis.panel.joint import estimate_raters, level_errors, weighted_means
from analysis.series import Floats

POINTS_PER_Z = 100 / 8
_MOST_GROUPS_NAMED, _MOST_VIDEOS_NAMED = 6, 4


@dataclass(frozen=True, eq=False)
class SessionScores:
    """One session's scores, after the hidden reference: a row for each subject, and the test videos end to end."""

    session: str
    subjects: Sequence[str]
    scores: Floats
    spans: dict[str, slice]
    """Each video's columns."""
    referenced: bool
    sources: dict[str, str] = field(default_factory=dict)
    """By video."""
    unreferenced: Sequence[tuple[str, str]] = ()
    """The subjects and videos whose scores are lost for want of that subject's rating of that source's reference."""

    @property
    def lengths(self) -> list[int]:
        return [span.stop - span.start for span in self.spans.values()]


@dataclass(frozen=True, eq=False)
class Scaled:
    """A session's scores after normalisation. `Panel` describes the fields."""

    z: Floats
    outliers: NDArray[np.bool_]
    weights: Floats
    level_errors: dict[str, float] = field(default_factory=dict)

    @classmethod
    def plainly(cls, z: Floats) -> "Scaled":
        return cls(z, np.zeros(z.shape, bool), np.ones(len(z)))


def jointly(matrices: Sequence[SessionScores]) -> tuple[list[Scaled], list[str]]:
    """The scores without each subject's bias and scale, with a mean of 0 and an SD of 1; and what to beware of.

    A subject has one bias and scale for all sessions, so that sessions can be compared. But scores against a hidden
    reference are of another kind than plain ones, so each kind has its own.
    """
    places = [np.nonzero(np.isfinite(one.scores)) for one in matrices]
    if not any(len(rows) for rows, _ in places):
        return [Scaled.plainly(one.scores) for one in matrices], []
    numbers: dict[tuple[str, bool], int] = {}
    subjects, items, start = [], [], 0
    for one, (rows, columns) in zip(matrices, places, strict=True):
        by_row = np.zeros(len(one.subjects), np.intp)
        for row in np.unique(rows).tolist():
            by_row[row] = numbers.setdefault((one.subjects[row], one.referenced), len(numbers))
        subjects.append(by_row[rows])
        items.append(start + columns)
        start += one.scores.shape[1]
    subject, item = np.concatenate(subjects), np.concatenate(items)
    names = [video for one in matrices for video in one.spans]
    video = np.repeat(np.arange(len(names)), [length for one in matrices for length in one.lengths])[item]
    scores = np.concatenate([one.scores[at] for one, at in zip(matrices, places, strict=True)])

    raters = estimate_raters(scores, subject, item)
    corrected, weight = (scores - raters.bias[subject]) / raters.scale[subject], raters.weight[subject]
    quality = weighted_means(corrected, weight, item)
    rated, residual = quality[np.bincount(item) > 0], corrected - quality[item]
    spread = np.sqrt(rated.var() + np.average(residual**2, weights=weight)) or 1.0
    errors = iter(level_errors(residual / spread, raters.weight, subject, video).tolist())
    found = []
    parts = np.split((corrected - rated.mean()) / spread, np.cumsum([len(own) for own in subjects])[:-1])
    for one, at, own, z in zip(matrices, places, subjects, parts, strict=True):
        found.append(Scaled.plainly(np.full(one.scores.shape, np.nan)))
        found[-1].z[at], found[-1].weights[at[0]] = z, raters.weight[own]
        found[-1].level_errors.update({name: next(errors, 0.0) for name in one.spans})
    if not raters.part.max():
        return found, []
    part = raters.part[subject]
    groups = [[names[number] for number in np.unique(video[part == n])] for n in range(part.max() + 1)]
    caution = (
        f"The design falls into {unconnected(groups)}. They are compared as they were rated, which takes each group's "
        "subjects to be alike on average. To link them, have some subjects rate videos of several groups."
    )
    if len({one.referenced for one in matrices}) > 1:
        caution += " Sessions with a hidden reference cannot be compared with those without one."
    return found, [caution]


def unconnected(groups: Sequence[Sequence[str]]) -> str:
    """A phrase on groups of videos."""
    named = [", ".join([*one[:_MOST_VIDEOS_NAMED], *"…" * (len(one) > _MOST_VIDEOS_NAMED)]) for one in groups]
    shown = "; ".join([*named[:_MOST_GROUPS_NAMED], *"…" * (len(named) > _MOST_GROUPS_NAMED)])
    return f"{len(groups)} unconnected groups, which share no subject ({shown})"
