"""The ratings of a study that count, for the analysis and the exports alike."""

from collections import defaultdict
from dataclasses import dataclass

from analysis.ordering import natural_order
from assets.progress import Progress, Warn
from assets.wording import listed, plural
from sessions.design import cohorts_among, plans_as_read
from sessions.ratings import Rating, read_ratings
from sessions.store import Store
from sessions.subjects import list_subjects
from sessions.trials import Trial, list_trials


@dataclass(frozen=True, eq=False)
class Counted:
    ratings: list[Rating]
    """Each included subject's last finished trial of each video, training too, in natural order."""
    trials: tuple[Trial, ...]
    """Every attempt."""
    excluded: dict[str, str]
    """The analyst's reason, by subject."""
    adjustments: tuple[str, ...]
    """What was done to a video to show it, a sentence each."""


def read_counted(store: Store, progress: Progress, warn: Warn) -> Counted:
    """Read the ratings, and say what is left out of them."""
    progress("Reading the ratings", 0, 1)
    counted = read_ratings(store)
    # Read afterwards, so that they cover the ratings even while a session adds more.
    trials, subjects = tuple(list_trials(store)), list_subjects(store)
    progress("Reading the ratings", 1, 1)
    excluded = {subject.id: subject.excluded for subject in subjects if subject.excluded}
    simulated = {subject.id for subject in subjects if subject.simulated}
    for subject, reason in excluded.items():
        warn(f"{subject} is excluded by the analyst, and left out: {reason.rstrip('.')}.")
    uncounted = [trial for trial in trials if not trial.counts and trial.subject not in excluded]
    finished = {(trial.subject, trial.session, trial.video) for trial in trials if trial.counts}
    reasons = defaultdict(list)
    for trial in uncounted:
        redone = " that the subject later did again" * ((trial.subject, trial.session, trial.video) in finished)
        fate = ("trial", " that a repeat replaced") if trial.complete else ("unfinished trial", redone)
        reasons[fate].append(f"{trial.subject} on {trial.video}")
    for (kind, why), which in sorted(reasons.items(), reverse=True):
        warn(f"Left out: {plural(len(which), kind)}{why} ({listed(which)}).")
    shown = [trial for trial in trials if trial.counts and trial.subject not in excluded]
    _warn_of_mixed_designs(store, shown, warn)
    adjustments = tuple(dict.fromkeys(f"{t.video}, as it was shown: {t.adjustments}" for t in shown if t.adjustments))
    for sentence in adjustments:
        warn(sentence)
    ratings = [
        Rating(trial.subject, trial.session, trial.video, trial.role, scores, trial.subject in simulated)
        for trial, scores in counted
        if trial.subject not in excluded
    ]
    ratings.sort(key=lambda rating: [natural_order(name) for name in (rating.subject, rating.session, rating.video)])
    return Counted(ratings, trials, excluded, adjustments)


def _warn_of_mixed_designs(store: Store, trials: list[Trial], warn: Warn) -> None:
    plans = plans_as_read(store, trials)
    if latest := next((plans[trial.design_key] for trial in reversed(trials) if trial.design_key in plans), None):
        for cohort in cohorts_among(trials, plans, latest):
            if cohort.changes:
                warn(f"{cohort.describe()} Their ratings are pooled with the later ones.")
