"""The score that subjects give after a video: each video's mean opinion score (MOS), plain and as in ITU-T P.910."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from analysis.ordering import natural_order
from analysis.panel.intervals import t_95
from analysis.panel.joint import Indices, connected_parts, weighted_means
from analysis.panel.session_scores import unconnected
from analysis.series import Floats
from assets.wording import listed

_STEPS, _SETTLED, _LEAST_VARIANCE = 1000, 1e-8, 1e-8
_COLLAPSED = 1e-3
"""A subject's residual variance, as a share of the panel's, at which their scores have become the estimate."""


class Vote(NamedTuple):
    subject: str
    session: str
    video: str
    score: float


@dataclass(frozen=True)
class Opinion:
    """Of one video. Intervals are half-widths at 95%, from Student's t. What the data cannot give is NaN."""

    session: str
    video: str
    subjects: int | None
    mos: float
    ci: float = math.nan
    unbiased_mos: float = math.nan
    """With each subject's bias subtracted. Its interval, and the next, leave out the bias of the panel as a whole."""
    unbiased_ci: float = math.nan
    weighted_mos: float = math.nan
    """The same, and weighted by each subject's consistency."""
    weighted_ci: float = math.nan


@dataclass(frozen=True)
class Voter:
    subject: str
    videos: int
    bias: float
    inconsistency: float
    """The SD of what is left of their scores after the video's quality and their bias."""


@dataclass(frozen=True)
class Opinions:
    videos: tuple[Opinion, ...]
    voters: tuple[Voter, ...] = ()
    notes: tuple[str, ...] = ()


def opinions(votes: Sequence[Vote]) -> Opinions:
    """In natural order of session and video. There must be a vote, and at most one by a subject on a video."""
    videos = sorted({(v.session, v.video) for v in votes}, key=lambda key: list(map(natural_order, key)))
    subjects = sorted({vote.subject for vote in votes}, key=natural_order)
    numbers: dict[object, int] = {key: number for keys in (videos, subjects) for number, key in enumerate(keys)}
    video = np.array([numbers[vote.session, vote.video] for vote in votes], np.intp)
    subject, x = np.array([numbers[vote.subject] for vote in votes], np.intp), np.array([vote.score for vote in votes])
    ones, n, each, notes = np.ones(len(x)), np.bincount(video), np.bincount(subject), []
    mos = weighted_means(x, ones, video)
    ci = t_95(n) * np.sqrt(np.bincount(video, (x - mos[video]) ** 2) / np.maximum(n - 1, 1) / n)

    part = connected_parts(subject, video)
    columns = [mos, ci]
    for weighted in (False, True):
        quality, bias, variance = _recovered(x, subject, video, weighted)
        weights = 1 / (variance + _LEAST_VARIANCE) if weighted else np.ones(len(subjects))
        columns += [quality, _ci(x - quality[video] - bias[subject], subject, video, weights, int(part.max()) + 1)]
    if (collapsed := variance <= _COLLAPSED * variance.mean()).any():
        columns[-1][video[collapsed[subject]]] = np.nan
        notes.append(
            "The scores are too few to weigh subjects by consistency: all the weight goes to "
            f"{listed([subjects[number] for number in np.flatnonzero(collapsed)])}. Quote the bias-subtracted MOS, "
            "not the weighted one, and no subject's inconsistency."
        )
    if part.max():
        groups = [[videos[v][1] for v in np.unique(video[part[subject] == p])] for p in range(part.max() + 1)]
        notes.append(f"The scores fall into {unconnected(groups)}. A bias is only relative to its own group.")
    rows = zip(videos, n.tolist(), np.column_stack(columns).tolist(), strict=True)
    voters = zip(subjects, each.tolist(), bias.tolist(), np.sqrt(variance).tolist(), strict=True)
    found = tuple(Opinion(*names, count, *figures) for names, count, figures in rows)
    return Opinions(found, tuple(Voter(*voter) for voter in voters), tuple(notes))


def _recovered(x: Floats, subject: Indices, video: Indices, weighted: bool) -> tuple[Floats, Floats, Floats]:
    """Each video's quality, and each subject's bias and residual variance, by estimating each from the others."""
    ones = np.ones(len(x))
    quality = weighted_means(x, ones, video)
    for _ in range(_STEPS):
        bias = weighted_means(x - quality[video], ones, subject)
        variance = weighted_means((x - quality[video] - bias[subject]) ** 2, ones, subject)
        weights = 1 / (variance[subject] + _LEAST_VARIANCE) if weighted else ones
        earlier, quality = quality, weighted_means(x - bias[subject], weights, video)
        if np.linalg.norm(quality - earlier) < _SETTLED:
            break
    bias = weighted_means(x - quality[video], ones, subject)
    return quality + bias.mean(), bias - bias.mean(), variance


def _ci(residual: Floats, subject: Indices, video: Indices, weights: Floats, parts: int) -> Floats:
    """From each video's own residuals, for the panel's average bias. It allows for all that was estimated from them."""
    n, each, w = np.bincount(video), np.bincount(subject), weights[subject]
    freedom = len(residual) - len(n) - len(each) + parts
    if freedom < 1:
        return np.full(len(n), np.nan)
    share = w / np.bincount(video, w)[video]
    # A score's residual is small where the score itself has much say: in the video's mean, and in its own weight.
    left_out = residual / np.maximum(1 - share, 1e-9)
    if np.ptp(weights):
        own = each[subject]
        left_out /= np.maximum(1 - residual**2 * w / own, 1 / own) * own / np.maximum(own - 1, 1)
    variance = np.bincount(video, (share * left_out) ** 2) * (n - 1) / n * (len(residual) - len(n)) / freedom
    widths: Floats = t_95(n) * np.sqrt(variance)
    return widths
