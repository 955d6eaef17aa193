"""Screening continuous ratings over windows of 10 s: in two steps, and by agreement.

The two steps follow BT.500's clause on SSCQE from memory, and claim no conformance. They miss most careless subjects,
who themselves raise the kurtosis and with it the limit, so `disagrees` is what to go by.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from analysis.ordering import natural_order
from analysis.panel.reliability import Votes, mean_over_subjects
from analysis.panel.screening import kurtosis_outliers
from analysis.panel.vote_screening import disagreeing
from analysis.series import Floats

WINDOW = 10
_SHIFTED, _INVERTED, _BALANCED = 0.2, 0.1, 0.3


@dataclass(frozen=True)
class ScreenedTraces:
    subject: str
    windows: int
    above: float
    below: float
    """P/T and Q/T: the shares of their windows that lie far above and far below the panel's."""
    inversions: float
    """(P + Q)/T without their offset in each video. NaN for a shifted subject, who is left out of that step."""
    balance: float
    """|P − Q|/(P + Q), likewise."""
    correlation: float
    """Of their windows with the mean of the others'."""
    disagrees: bool
    """By the rule `agreement`."""

    @property
    def shifted(self) -> bool:
        return max(self.above, self.below) > _SHIFTED

    @property
    def inverted(self) -> bool:
        return self.inversions > _INVERTED and self.balance < _BALANCED


def screen_traces(panel: Sequence[Votes]) -> tuple[ScreenedTraces, ...]:
    """On the scores as they were rated, after the seconds that are skipped. A subject with no window is not listed."""
    subjects = sorted({subject for votes in panel for subject in votes.subjects}, key=natural_order)
    if not (videos := [windows for votes in panel if (windows := _windows(votes, subjects)).size]):
        return ()
    scores = np.hstack(videos)
    count, far = np.isfinite(scores).sum(axis=1), kurtosis_outliers(scores)
    above, below = ((far == side).sum(axis=1) / np.maximum(count, 1) for side in (1, -1))
    shifted = np.maximum(above, below) > _SHIFTED
    kept = [np.where(shifted[:, None], np.nan, windows) for windows in videos]
    offsets = [mean_over_subjects((windows - mean_over_subjects(windows)).T)[:, None] for windows in kept]
    far = kurtosis_outliers(np.hstack([windows - offset for windows, offset in zip(kept, offsets, strict=True)]))
    outside = np.abs(far).sum(axis=1)
    inversions = np.where(shifted, np.nan, outside / np.maximum(count, 1))
    balance = np.abs(far.sum(axis=1)) / np.where(outside > 0, outside, np.nan)
    columns = (column.tolist() for column in (count, above, below, inversions, balance, *disagreeing(scores)))
    return tuple(ScreenedTraces(*row) for row in zip(subjects, *columns, strict=True) if row[1])


def _windows(votes: Votes, subjects: Sequence[str]) -> Floats:
    """Shape (subjects, windows). A window needs scores in half its seconds."""
    scores = np.where(np.isfinite(votes.z), votes.scores, np.nan)
    scores = scores[:, np.isfinite(scores).any(axis=0).argmax() :]
    count = -(-scores.shape[1] // WINDOW)
    padded = np.full((len(subjects), count * WINDOW), np.nan)
    padded[[subjects.index(subject) for subject in votes.subjects], : scores.shape[1]] = scores
    seconds = np.moveaxis(padded.reshape(len(subjects), count, WINDOW), 2, 0)
    means = np.where(np.isfinite(seconds).sum(axis=0) >= WINDOW / 2, mean_over_subjects(seconds), np.nan)
    windows: Floats = means[:, np.isfinite(means).any(axis=0)]
    return windows
