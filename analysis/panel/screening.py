"""Each subject against the rest of the panel. These figures flag subjects; leaving one out is the analyst's choice."""

import math
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from analysis.correlation import correlation
from analysis.ordering import natural_order
from analysis.panel.reliability import Votes, mean_over_subjects
from analysis.series import Floats
from assets.progress import Progress, no_progress

LOW_AGREEMENT = 0.5
FLAT_SECONDS = 10
MAX_LAG = 5
MAX_REACTION = 10
_PEAK_ERRORS = 3.5  # a correlation of changes within so many standard errors of 0 places no lag
_RIVAL = 0.6  # nor does a peak, if a shift that is 2 s or more before it has this share of its height
_ROUNDING = 1e-9


@dataclass(frozen=True)
class SubjectHealth:
    """Over all of a subject's test videos. A figure that the data cannot give is NaN."""

    subject: str
    videos: int
    agreement: float
    """Pearson correlation of the subject's z-scores with the mean of the others'."""
    lag_s: float
    """How long after the others the subject moves the slider; negative is before them."""
    reaction_s: float
    """How long after a change of the picture, or the start or end of a stall, the subject moves the slider."""
    low: float
    high: float
    """`low` and `high` are the 5th and 95th percentiles of the raw scores."""
    flat_share: float
    """The share of seconds in stretches of `FLAT_SECONDS` or more without a move."""
    longest_flat_s: int
    outlier_share: float
    """The share of samples that preprocessing dropped."""
    bt500_share: float
    """(P + Q) / N, where P samples lie far above the panel's and Q far below."""
    bt500_balance: float
    """|P − Q| / (P + Q)."""

    @property
    def low_agreement(self) -> bool:
        return self.agreement < LOW_AGREEMENT

    @property
    def bt500_flag(self) -> bool:
        return self.bt500_share > 0.05 and self.bt500_balance < 0.3


@dataclass(frozen=True, eq=False)
class _Row:
    """One subject's row of `Votes`, with what is needed of the other rows. Each has shape (T,)."""

    scores: Floats
    z: Floats
    others: Floats
    stimulus: Floats
    stall: Floats
    outliers: NDArray[np.bool_]
    far: NDArray[np.int8]


def subject_health(panel: Sequence[Votes], progress: Progress = no_progress) -> list[SubjectHealth]:
    rows = defaultdict(list)
    for done, votes in enumerate(panel):
        progress("Comparing subjects", done, len(panel))
        far, others = kurtosis_outliers(votes.z), mean_of_others(votes.z)
        shown = _shown(votes)
        for index, subject in enumerate(votes.subjects):
            row = _Row(votes.scores[index], votes.z[index], others[index], *shown, votes.outliers[index], far[index])
            if np.isfinite(row.z).any():
                rows[subject].append(row)
    found: list[SubjectHealth] = []
    for subject in sorted(rows, key=natural_order):
        progress("Screening subjects", len(found), len(rows))
        found.append(_health(subject, rows[subject]))
    return found


def kurtosis_outliers(scores: Floats, ddof: int = 1) -> NDArray[np.int8]:
    """BT.500's general rule on (subjects, presentations): 1 far above the panel, −1 far below, else 0.

    Far is 2 SD where the kurtosis is from 2 to 4, and √20 SD elsewhere. With no spread nobody is far.
    """
    deviations = scores - mean_over_subjects(scores)
    count = np.isfinite(scores).sum(axis=0)
    m2, m4 = mean_over_subjects(deviations**2), mean_over_subjects(deviations**4)
    with np.errstate(divide="ignore", invalid="ignore"):
        kurtosis = m4 / m2**2
        sd = np.sqrt(m2 * count / (count - ddof))
    limit = np.where((kurtosis >= 2) & (kurtosis <= 4), 2, math.sqrt(20)) * sd
    far = (sd > _ROUNDING) & (np.abs(deviations) >= limit)
    signs: NDArray[np.int8] = np.where(far, np.sign(deviations), 0).astype(np.int8)
    return signs


def mean_of_others(z: Floats) -> Floats:
    known = np.isfinite(z)
    count = known.sum(axis=0) - known
    mean: Floats = (np.nansum(z, axis=0) - np.nan_to_num(z)) / np.where(count > 0, count, np.nan)
    return mean


def _shown(votes: Votes) -> tuple[Floats, Floats]:
    """The picture's quality, which holds through a stall, and the stalls."""
    seconds = np.arange(votes.z.shape[1])
    quality = np.full(len(seconds), np.nan) if votes.stimulus is None else votes.stimulus
    stall = np.zeros(len(seconds)) if votes.stall is None else np.nan_to_num(votes.stall)
    return quality[np.maximum.accumulate(np.where(stall < 1, seconds, 0))], stall


def _health(subject: str, rows: Sequence[_Row]) -> SubjectHealth:
    z = np.concatenate([row.z for row in rows])
    scores = np.concatenate([row.scores for row in rows])
    low, high = np.nanpercentile(scores, [5, 95])
    stretches = np.concatenate([_still_stretches(row.scores) for row in rows])
    far = np.concatenate([row.far for row in rows])
    above, below = int((far > 0).sum()), int((far < 0).sum())
    moves = _changes([row.z for row in rows])
    return SubjectHealth(
        subject=subject,
        videos=len(rows),
        agreement=correlation(z, np.concatenate([row.others for row in rows])),
        lag_s=_delay([_changes([row.others for row in rows])], moves, range(-MAX_LAG - 1, MAX_LAG + 2)),
        reaction_s=_delay(_causes(rows), moves, range(-1, MAX_REACTION + 2), _RIVAL),
        low=float(low),
        high=float(high),
        flat_share=float(stretches[stretches >= FLAT_SECONDS].sum() / stretches.sum()),
        longest_flat_s=int(stretches.max()),
        outlier_share=sum(int(row.outliers.sum()) for row in rows) / int(np.isfinite(scores).sum()),
        bt500_share=(above + below) / int(np.isfinite(z).sum()),
        bt500_balance=abs(above - below) / (above + below) if above + below else math.nan,
    )


def _still_stretches(scores: Floats) -> NDArray[np.int64]:
    """The length of each run of equal scores. A missing score ends a run."""
    run = np.cumsum(~(np.abs(np.diff(scores, prepend=np.nan)) <= _ROUNDING))
    return np.bincount(run[np.isfinite(scores)])


def _changes(videos: Sequence[Floats]) -> Floats:
    """Second-to-second changes, end to end, with gaps so wide that no shift pairs one video with the next."""
    gap = np.full(MAX_REACTION + 2, np.nan)
    return np.concatenate([part for values in videos for part in (np.diff(values), gap)])


def _causes(rows: Sequence[_Row]) -> list[Floats]:
    """What a subject may be following. Without the stalls, a fall in one is put down to the drop in quality before."""
    picture, stall = _changes([row.stimulus for row in rows]), -_changes([row.stall for row in rows])
    sizes = [math.sqrt(np.nansum(changes**2)) for changes in (picture, stall)]
    if not all(sizes):
        return [stall if sizes[1] else picture]
    return [picture, stall, np.nan_to_num(picture) / sizes[0] + stall / sizes[1]]


def _delay(leaders: Sequence[Floats], follower: Floats, shifts: range, rival: float = 1.0) -> float:
    """The shift at which the changes best match any of `leaders`, between whole seconds by a parabola."""
    match = np.fmax.reduce([[correlation(np.roll(one, shift), follower) for shift in shifts] for one in leaders])
    peak = int(np.nan_to_num(match, nan=-1).argmax())
    if not (0 < peak < len(shifts) - 1 and match[peak] * math.sqrt(np.isfinite(follower).sum()) >= _PEAK_ERRORS):
        return math.nan
    if (match[: peak - 1] > rival * match[peak]).any():
        return math.nan
    before, top, after = match[peak - 1 : peak + 2]
    bend = before - 2 * top + after
    return float(shifts[peak] + (0.5 * (before - after) / bend if bend < 0 else 0))
