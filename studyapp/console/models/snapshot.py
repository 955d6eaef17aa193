"""All that the screens show of a study, read in one go, and the changes that they make to its plan."""

import os
from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path

from sessions.checks import Check, list_checks
from sessions.plan import PLAN_NAME, Plan, Session, parse_plan, plan_text
from sessions.schedule import next_session
from sessions.status import Status, study_status
from sessions.store import Store, station
from sessions.subjects import next_free_id
from sessions.trials import Trial
from studyapp.errors import InputError
from studyapp.study import open_study
from studyapp.system.files import replacing

Stamp = tuple[int, int]
"""A file's size and time of change."""


@dataclass(frozen=True)
class Snapshot:
    plan: Plan
    store: Store = field(compare=False)
    status: Status
    checks: list[Check]
    next_id: str
    stamps: dict[str, Stamp]
    """Of each video and clip of the plan that exists, by its path in the plan."""

    @property
    def trials(self) -> list[Trial]:
        return [trial for attendance in self.status.attendance.values() for trial in attendance.trials]

    @property
    def last_check(self) -> Check | None:
        """The latest check of this station."""
        return next((check for check in reversed(self.checks) if check.station == station()), None)

    def is_rated(self, session: str, video: str | None = None) -> bool:
        return any(trial.session == session and video in (None, trial.video) for trial in self.trials)

    def obstacle(self, session: Session) -> str | None:
        """Why the session cannot be shown yet, and what to do about it."""
        videos = self.plan.videos(session)
        missing = [video.file for video in videos if video.file not in self.stamps]
        if not videos:
            return f"Session “{session.name}” has no videos. Add some under Design."
        if missing and session.clips:
            return f"The stimuli of session “{session.name}” are not built yet. Build them under Design."
        if missing:
            return f"{missing[0]} is missing. Put it back, or remove it from session “{session.name}” under Design."
        return None

    def session_due(self, subject: str) -> str | None:
        session = next_session(self.plan, [trial for trial in self.trials if trial.subject == subject])
        return session.name if session else None


def read_snapshot(folder: Path) -> Snapshot:
    plan, store = open_study(folder)
    files = {video.file for session in plan.sessions for video in plan.videos(session)}
    files |= {clip for session in plan.sessions for clip in session.clips}
    stats = {file: (folder / file).stat() for file in files if (folder / file).is_file()}
    stamps = {file: (stat.st_size, stat.st_mtime_ns) for file, stat in stats.items()}
    return Snapshot(plan, store, study_status(store, plan), list_checks(store), next_free_id(store), stamps)


def edit_plan(folder: Path, change: Callable[[str], str]) -> None:
    """Apply `change` to the plan as it is on disk now. A result that is no valid plan is refused, and not written."""
    before = plan_text(folder)
    parse_plan(before, str(folder / PLAN_NAME))
    after = change(before)
    try:
        parse_plan(after)
    except ValueError as error:
        cause = str(error).partition(": ")[2]  # without its line, which is one of a text that nobody will see
        raise InputError(f"{PLAN_NAME} was left as it is: {cause}") from None
    if after != before:
        if not os.access(folder / PLAN_NAME, os.W_OK):  # renaming over it would get round the protection
            raise InputError(f"{folder / PLAN_NAME} is read-only, and was left as it is. Allow writing to change it.")
        with replacing(folder / PLAN_NAME) as partial:
            partial.write_text(after, encoding="utf-8")
