"""One video's ratings, as the review screen draws them."""

import math
from collections.abc import Collection
from dataclasses import dataclass

import numpy as np

from analysis.panel.intervals import t_95
from analysis.panel.opinion import Opinion, Vote, opinions
from sessions.design import cohorts_among, plans_as_read
from sessions.plan import Plan
from sessions.ratings import read_ratings
from sessions.store import Store
from studyapp.console.models.delivery import Delivery, read_delivery


@dataclass(frozen=True)
class Traces:
    scores: dict[str, list[float]]
    """By subject, one a second, as they were given. NaN is a missing score."""
    mean: list[float]
    """Over the subjects who are not excluded."""
    ci: list[float]
    """The half-width of the mean's 95% interval, from Student's t. NaN where there are fewer than two scores."""
    agreement: dict[str, float]
    """Each subject's correlation with the mean of the other included subjects. NaN if either is flat."""
    overall: dict[str, float]
    """By subject: the score that they gave after the video."""
    opinion: Opinion | None
    """Of the included subjects' overall scores."""
    labels: tuple[str, ...]
    """Those that the subjects read. There are none if they read different ones."""
    changes: dict[str, list[str]]
    """For each subject who rated under another design than the present one, what has changed."""
    delivery: Delivery
    vote_scale: tuple[int, int]

    @property
    def band(self) -> tuple[list[float], list[float]]:
        pairs = list(zip(self.mean, self.ci, strict=True))
        return [mean - ci for mean, ci in pairs], [mean + ci for mean, ci in pairs]

    @property
    def limits(self) -> tuple[float, float]:
        """The slider's range, unless the scores were imported on another scale."""
        given = [score for scores in self.scores.values() for score in scores if not math.isnan(score)]
        lowest, highest = min(given, default=0.0), max(given, default=100.0)
        if lowest >= 0 and highest <= 100 and (highest > 10 or highest == lowest):
            return 0.0, 100.0
        return math.floor(lowest), max(math.ceil(highest), math.floor(lowest) + 1)


def read_traces(store: Store, plan: Plan, session: str, video: str, excluded: Collection[str]) -> Traces:
    found = [(trial, scores) for trial, scores in read_ratings(store, video) if trial.session == session]
    rated = {trial.subject: scores for trial, scores in found}
    overall = {trial.subject: trial.overall_score for trial, _ in found if trial.overall_score is not None}
    votes = [Vote(subject, session, video, score) for subject, score in overall.items() if subject not in excluded]
    table = np.full((len(rated), max(map(len, rated.values()), default=0)), np.nan)
    for line, scores in zip(table, rated.values(), strict=True):
        line[: len(scores)] = scores
    counted = ~np.isnan(table) & np.array([subject not in excluded for subject in rated], bool)[:, None]
    own = np.where(counted, table, 0.0)
    count, total = counted.sum(axis=0), own.sum(axis=0)
    agreement = {}
    with np.errstate(invalid="ignore", divide="ignore"):
        mean = total / count
        variance = (np.where(counted, table - mean, 0.0) ** 2).sum(axis=0) / (count - 1)
        ci = t_95(count) * np.sqrt(variance / count)
        for subject, line, others in zip(rated, table, (total - own) / (count - counted), strict=True):
            pair = np.array([line, others])[:, np.isfinite(line + others)]
            varied = pair.shape[1] > 2 and np.ptp(pair, axis=1).min() > 1e-9
            agreement[subject] = float(np.corrcoef(pair)[0, 1]) if varied else math.nan
    given, opinion = dict(zip(rated, table.tolist(), strict=True)), opinions(votes).videos[0] if votes else None
    trials = [trial for trial, _ in found]
    plans = plans_as_read(store, trials)
    read = {plans.get(trial.design_key, plan).labels for trial in trials}
    changes = {who: one.changes for one in cohorts_among(trials, plans, plan) if one.changes for who in one.subjects}
    labels = read.pop() if len(read) == 1 else ()
    delivery = read_delivery(store.folder, video, {trial.video_sha256 for trial in trials})
    scale = trials[-1].vote_scale if trials else plan.vote_scale
    return Traces(given, mean.tolist(), ci.tolist(), agreement, overall, opinion, labels, changes, delivery, scale)
