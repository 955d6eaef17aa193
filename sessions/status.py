"""How far each subject has come in each session, and how well it played."""

from collections import defaultdict
from dataclasses import dataclass
from typing import Literal

from sessions.plan import Plan
from sessions.store import Store
from sessions.subjects import Subject, list_subjects
from sessions.trials import Trial, list_trials

State = Literal["not started", "unfinished", "troubled", "done"]


@dataclass(frozen=True)
class Attendance:
    """One subject in one session."""

    videos: tuple[str, ...]
    """The videos that they are to rate."""
    trials: tuple[Trial, ...]
    """Every attempt."""

    @property
    def done(self) -> int:
        return len({trial.video for trial in self.trials if trial.counts} & set(self.videos))

    @property
    def troubled(self) -> list[Trial]:
        return [trial for trial in self.trials if trial.counts and trial.troubles]

    @property
    def state(self) -> State:
        if not self.trials:
            return "not started"
        if self.done < len(self.videos):
            return "unfinished"
        return "troubled" if self.troubled else "done"


@dataclass(frozen=True)
class Status:
    sessions: list[str]
    """The plan's sessions, then any that only the record has."""
    subjects: list[Subject]
    attendance: dict[tuple[str, str], Attendance]
    """By subject and session, for every pair."""


def study_status(store: Store, plan: Plan) -> Status:
    planned = {session.name: plan.videos(session) for session in plan.sessions}
    trials: dict[tuple[str, str], list[Trial]] = defaultdict(list)
    for trial in list_trials(store):
        trials[trial.subject, trial.session].append(trial)
    sessions = list(dict.fromkeys([*planned, *(session for _, session in trials)]))
    subjects = list_subjects(store)

    def attendance(own: list[Trial], session: str) -> Attendance:
        if session not in planned:
            return Attendance(tuple(dict.fromkeys(trial.video for trial in own)), tuple(own))
        # Ratings that were not given here need no training video.
        elsewhere = bool(own) and all(trial.source != "rated" for trial in own)
        videos = (video.name for video in planned[session] if not (elsewhere and video.role == "training"))
        return Attendance(tuple(videos), tuple(own))

    pairs = [(subject.id, session) for subject in subjects for session in sessions]
    return Status(sessions, subjects, {pair: attendance(trials[pair], pair[1]) for pair in pairs})
