"""Which subjects' votes stand apart from the panel's. A rule flags; leaving anybody out is the analyst's choice."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from analysis.correlation import correlation
from analysis.errors import DataError
from analysis.panel.ballots import Ballots
from analysis.panel.opinion import opinions
from analysis.panel.reliability import mean_over_subjects
from analysis.panel.screening import kurtosis_outliers, mean_of_others
from analysis.series import Floats

Flags = NDArray[np.bool_]

BY_VIDEO, BY_CONDITION = 0.75, 0.8
_FEWEST = 3  # of subjects to be a panel, and of points to have a correlation
_STANDARD_ERRORS = 3.0
_STEPS, _SETTLED = 200, 1e-9


@dataclass(frozen=True)
class Screened:
    """Against the whole panel. What the votes cannot give is NaN."""

    subject: str
    videos: int
    bias: float
    inconsistency: float
    correlation: float
    """With the MOS of the videos that they rated."""
    by_condition: float
    """The same, after both are averaged in each condition."""
    flagged_by: tuple[str, ...]
    """The names of the rules that flag them."""


def screen_votes(ballots: Ballots) -> tuple[Screened, ...]:
    flags = {name: rule(ballots) for name, rule in RULES.items()}
    by_video, by_condition = _correlations(ballots, ballots.table()).T.tolist()
    return tuple(
        Screened(
            *(one.subject, one.videos, one.bias, one.inconsistency, by_video[n], by_condition[n]),
            tuple(name for name in RULES if flags[name][n]),
        )
        for n, one in enumerate(opinions(ballots.votes).voters)
    )


def flagged(ballots: Ballots, screen: str) -> tuple[str, ...]:
    if screen == "none":
        return ()
    if screen not in RULES:
        raise DataError(f"There is no screening {screen!r}. Choose one of: none, {', '.join(RULES)}.")
    return tuple(ballots.subjects[number] for number in np.flatnonzero(RULES[screen](ballots)))


def disagreeing(scores: Floats) -> tuple[Floats, Flags]:
    """Of (subjects, items): each one's correlation with the others' mean, and who is nearer to chance than to them.

    On Fisher's scale that is under half the panel's median, and `_STANDARD_ERRORS` below it. So the limit follows how
    hard the test was and how much each subject rated, which a fixed one cannot.
    """
    others = mean_of_others(_unbiased(scores))
    r = np.array([correlation(own, rest) for own, rest in zip(scores, others, strict=True)])
    n = np.isfinite(scores + others).sum(axis=1)
    judged = np.array([_judged(own, rest) for own, rest in zip(scores, others, strict=True)])
    z = np.arctanh(np.clip(judged, -0.999, 0.999))
    if np.isfinite(z).sum() < _FEWEST:
        return r, np.zeros(len(r), bool)
    usual = np.nanmedian(z)
    apart = (usual - z) * np.sqrt(np.maximum(n - 3, 0)) > _STANDARD_ERRORS
    return r, apart & (z < usual / 2) & (judged < BY_VIDEO)


def _by_correlation(ballots: Ballots) -> Flags:
    scores, flags = ballots.table(), np.zeros(len(ballots.subjects), bool)
    while len(kept := np.flatnonzero(~flags)) >= _FEWEST:
        short = np.array([BY_VIDEO, BY_CONDITION]) - _correlations(ballots, scores[kept], _judged)
        failing = (short[:, 0] > 0) & ~(short[:, 1] <= 0)
        if not failing.any():
            break
        flags[kept[failing][np.nanmean(short[failing], axis=1).argmax()]] = True
    return flags


def _by_kurtosis(ballots: Ballots) -> Flags:
    far = kurtosis_outliers(ballots.table(), ddof=0)  # as SUREAL has it
    count, lean = np.abs(far).sum(axis=1), np.abs(far.sum(axis=1))
    flags: Flags = (count / np.bincount(ballots.subject) > 0.05) & (lean / np.maximum(count, 1) < 0.3)
    return flags & ~flags.all()


RULES: dict[str, Callable[[Ballots], Flags]] = {
    "correlation": _by_correlation,
    "kurtosis": _by_kurtosis,
    "agreement": lambda ballots: disagreeing(ballots.table())[1],
}
USUAL_RULE = "agreement"
"""What flags subjects when no rule is asked for."""


def _correlations(ballots: Ballots, scores: Floats, match: Callable[[Floats, Floats], float] = correlation) -> Floats:
    """Shape (subjects, 2): by video and by condition. A condition's MOS is that of the videos that the subject saw."""
    mos = np.where(np.isfinite(scores), mean_over_subjects(_unbiased(scores)), np.nan)
    found = np.full((len(scores), 2), np.nan)
    found[:, 0] = list(map(match, scores, mos))
    if groups := ballots.conditions.values():
        own, panel = (np.column_stack([mean_over_subjects(x.T[videos]) for videos in groups]) for x in (scores, mos))
        found[:, 1] = list(map(match, own, panel))
    return found


def _judged(own: Floats, panel: Floats) -> float:
    """Their correlation, but 0 for a subject who gives one vote to things that the panel tells apart."""
    r = correlation(own, panel)
    return 0.0 if np.isnan(r) and correlation(panel + 0 * own, panel) > 0 else r


def _unbiased(scores: Floats) -> Floats:
    """Or a video's mean would depend on who happened to rate it."""
    bias = np.zeros((len(scores), 1))
    for _ in range(_STEPS):
        earlier, quality = bias, mean_over_subjects(scores - bias)
        bias = np.nan_to_num(mean_over_subjects((scores - quality).T))[:, None]
        if np.abs(bias - earlier).max() < _SETTLED:
            break
    return scores - bias
