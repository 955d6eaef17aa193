"""How far each subject has come in each session, when they came, and how well it played."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import datetime, timedelta
from functools import cached_property
from typing import Literal

from assets.roles import Role
from sessions.plan import Plan, Session
from sessions.schedule import kept_tests, open_question, stored_orders
from sessions.store import Store
from sessions.subjects import Subject, list_subjects
from sessions.trials import Trial, list_trials

State = Literal["not started", "unfinished", "troubled", "done"]
_NEW_VISIT = timedelta(hours=1)


@dataclass(frozen=True)
class Visit:
    """Trials at one station with less than an hour between them. The times are in this computer's zone."""

    began: datetime
    ended: datetime
    station: str

    def __str__(self) -> str:
        return f"{self.began:%Y-%m-%d %H:%M}–{self.ended:%H:%M}"


@dataclass(frozen=True)
class Attendance:
    """One subject in one session."""

    videos: tuple[str, ...]
    """The videos that they are to rate, as far as their share has been drawn."""
    trials: tuple[Trial, ...]
    """Every attempt."""
    total: int = 0
    """How many videos they are to rate."""
    question_open: bool = False
    """Whether they left at an overall question, which resuming will ask."""
    stranded: bool = False
    """Whether they cannot finish, as the session or all its tests have left the plan."""

    @property
    def done(self) -> int:
        return len({trial.video for trial in self.trials if trial.counts} & set(self.videos))

    @cached_property
    def troubled(self) -> list[Trial]:
        """The trials that count and have a warning. Mere notes trouble none."""
        return [trial for trial in self.trials if trial.counts and trial.warnings]

    @property
    def state(self) -> State:
        if not self.trials:
            return "not started"
        if self.done < self.total or self.question_open:
            return "unfinished"
        return "troubled" if self.troubled else "done"

    @cached_property
    def visits(self) -> list[Visit]:
        """When they came. Imported and simulated ratings tell nothing of that."""
        visits: list[Visit] = []
        for trial in (trial for trial in self.trials if trial.source == "rated"):
            times = (trial.started_at, trial.ended_at or trial.started_at)
            began, ended = (datetime.fromisoformat(time).astimezone() for time in times)
            if visits and visits[-1].station == trial.station and abs(began - visits[-1].ended) < _NEW_VISIT:
                visits[-1] = replace(visits[-1], ended=ended)
            else:
                visits.append(Visit(began, ended, trial.station))
        return visits


@dataclass(frozen=True)
class Status:
    sessions: list[str]
    """The plan's sessions, then any that only the record has."""
    subjects: list[Subject]
    attendance: dict[tuple[str, str], Attendance]
    """By subject and session, for every pair."""


def study_status(store: Store, plan: Plan) -> Status:
    roles = {session.name: {video.name: video.role for video in plan.videos(session)} for session in plan.sessions}
    needs = {session.name: _own_references(plan, session) for session in plan.sessions}
    sizes = {session.name: plan.share_size(session) for session in plan.sessions}
    trials: dict[tuple[str, str], list[Trial]] = defaultdict(list)
    for trial in list_trials(store):
        trials[trial.subject, trial.session].append(trial)
    sessions = list(dict.fromkeys([*roles, *(session for _, session in trials)]))
    subjects, orders = list_subjects(store), stored_orders(store)
    attendance = {}
    for subject in (subject.id for subject in subjects):
        unanswered = open_question(plan, (trial for session in sessions for trial in trials[subject, session]))
        for session in sessions:
            own = trials[subject, session]
            stored = orders.get((subject, session), []) if own else []
            found = _attendance(own, stored, roles.get(session, {}), sizes.get(session, 0), needs.get(session, {}))
            is_open = unanswered is not None and unanswered.session == session and session in roles
            attendance[subject, session] = replace(found, question_open=is_open)
    return Status(sessions, subjects, attendance)


def _own_references(plan: Plan, session: Session) -> dict[str, str]:
    """By test: the hidden reference that is shown only to those who have a test of its source."""
    hidden = {video.source: video.name for video in plan.videos(session) if video.role == Role.REFERENCE}
    tests = plan.tests(session) if session.mixes_sources else []
    return {test.name: hidden[test.source] for test in tests if test.source in hidden}


def _attendance(
    own: Sequence[Trial], stored: Sequence[str], roles: dict[str, Role], size: int, needs: dict[str, str]
) -> Attendance:
    """`roles` are those of the plan's videos by name, and `size` is how many tests make a share."""
    # Ratings that were not given here need no training video.
    elsewhere = bool(own) and all(trial.source != "rated" for trial in own)
    planned = [name for name, role in roles.items() if not (elsewhere and role == Role.TRAINING)]
    tests = {name for name in planned if roles[name] == Role.TEST}
    done = [trial.video for trial in own if trial.counts]
    if not tests:  # what they were given then is all there is to go by, or an emptied session would be done
        videos = tuple(dict.fromkeys([*planned, *(trial.video for trial in own), *stored]))
        return Attendance(videos, tuple(own), len(videos), stranded=bool(set(videos) - {*done, *planned}))
    share = tests if size == len(tests) else set(kept_tests(tests, size, stored, done))
    unneeded = set(needs.values()) - {needs.get(test) for test in share}
    videos = tuple(name for name in planned if (name in share or name not in tests) and name not in unneeded)
    undrawn = max(0, size - len(share))
    return Attendance(videos, tuple(own), len(videos) + undrawn + min(undrawn, len(unneeded)))
