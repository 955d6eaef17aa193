"""A study's votes or overall scores as a table: a row for each, or a column for each subject."""

from collections import defaultdict
from collections.abc import Sequence

from analysis.ordering import natural_order
from assets.progress import Progress, Warn
from sessions.plan import Plan
from sessions.store import Store
from studyapp.datasets.counted import read_counted
from studyapp.datasets.votes import recorded_votes, voted_trials
from studyapp.tables.layouts.votes import SIMULATED

_OF_VIDEO = ("session", "video", "source", "condition", "role")


def vote_table(
    plan: Plan, store: Store, wide: bool, progress: Progress, warn: Warn
) -> tuple[list[str], Sequence[Sequence[object]]]:
    """The header and the rows."""
    record = read_counted(store, progress, warn)
    data = recorded_votes(store, plan, record, warn)
    stimuli, subjects = dict(zip(data.ballots.videos, data.ballots.stimuli, strict=True)), data.ballots.subjects
    trials = sorted(
        voted_trials(record, data.votes), key=lambda t: list(map(natural_order, (t.session, t.video, t.subject)))
    )
    videos = [(t.session, t.video, stimuli[t.video].source, stimuli[t.video].condition, t.role) for t in trials]
    simulated = set(data.simulated_subjects)
    if not wide:
        marked = bool(simulated)
        return ["subject", *_OF_VIDEO, "score", "vote_seconds", *["simulated"] * marked], [
            (t.subject, *video, t.overall_score, t.vote_seconds, *[t.subject in simulated] * marked)
            for t, video in zip(trials, videos, strict=True)
        ]
    scores: defaultdict[tuple[str, ...], dict[str, float | None]] = defaultdict(dict)
    for trial, video in zip(trials, videos, strict=True):
        scores[video][trial.subject] = trial.overall_score
    header = [*_OF_VIDEO, *(subject + SIMULATED * (subject in simulated) for subject in subjects)]
    return header, [(*video, *map(own.get, subjects)) for video, own in scores.items()]
