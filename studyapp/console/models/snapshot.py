"""All that the screens show of a study, read in one go."""

from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path

from sessions.checks import Check, list_checks
from sessions.editing import named_files
from sessions.plan import PLAN_NAME, Plan, Session, parse_plan, plan_text
from sessions.schedule import next_session, trials_to_balance
from sessions.status import Status, study_status
from sessions.store import Store, station
from sessions.subjects import next_free_id
from sessions.trials import Trial
from studyapp.errors import InputError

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
    """Of each file of the plan that exists, by its path in the plan."""
    text: str
    """Of the plan."""
    raters: list[str]
    """Who has rated at a station. From the first of them on, the design is locked."""
    absent: frozenset[str] = frozenset()
    """The videos that were built, but whose files are not here, as in a backup."""
    outdated: frozenset[str] = frozenset()
    """The built videos that the plan now describes otherwise, as far as they have been compared."""

    @property
    def trials(self) -> list[Trial]:
        return [trial for attendance in self.status.attendance.values() for trial in attendance.trials]

    @property
    def last_check(self) -> Check | None:
        """The latest check of this station."""
        return next((check for check in reversed(self.checks) if check.station == station()), None)

    @property
    def has_built(self) -> bool:
        built = (session for session in self.plan.sessions if session.is_built)
        return any(video.file in self.stamps for session in built for video in self.plan.videos(session))

    def is_rated(self, session: str, video: str | None = None) -> bool:
        return any(trial.session == session and video in (None, trial.video) for trial in self.trials)

    def obstacle(self, session: Session) -> str | None:
        """Why the session cannot be shown yet, and what to do about it."""
        videos = self.plan.videos(session)
        missing = [video.file for video in videos if video.file not in self.stamps]
        if not videos:
            return f"Session “{session.name}” has no videos. Add some under Design."
        if gone := [file for file in missing if file in self.absent]:
            return absent_advice(gone[0])
        if missing and session.is_built:
            return f"The stimuli of session “{session.name}” are not built yet. Build them under Design."
        if missing:
            return f"{missing[0]} is missing. Put it back, or use “Locate the file…” under Design."
        outdated = [video.name for video in videos if video.file in self.outdated]
        # What has been rated is never built again, so such a session goes on with the videos that it has.
        if outdated and not any(self.is_rated(session.name, name) for name in outdated):
            return f"The design of session “{session.name}” has changed since it was built. Build it under Design."
        return None

    def outdated_advice(self, session: str, video: str) -> str:
        if self.is_rated(session, video):
            return (
                f"{video} has ratings, so it stays as it was built. Undo the change, and add a condition or a session."
            )
        return f"The design has changed since {video} was built. Build again."

    def session_due(self, subject: str) -> str | None:
        own = (attendance for (who, _), attendance in self.status.attendance.items() if who == subject)
        others = trials_to_balance(self.trials, self.status.subjects, subject) if self.plan.counterbalance else ()
        session = next_session(self.plan, [trial for attendance in own for trial in attendance.trials], others)
        return session.name if session else None


def read_snapshot(folder: Path) -> Snapshot:
    text = plan_text(folder)
    plan = parse_plan(text, str(folder / PLAN_NAME), folder)  # first, so that only a study gets a record
    store = Store(folder)
    files = {video.file for session in plan.sessions for video in plan.videos(session)} | set(named_files(plan))
    stats = {file: (folder / file).stat() for file in files if (folder / file).is_file()}
    stamps = {file: (stat.st_size, stat.st_mtime_ns) for file, stat in stats.items()}
    status = study_status(store, plan)
    for own in status.attendance.values():
        _ = own.troubled, own.visits  # worked out now, and not on the window's thread
    raters = {who for (who, _), own in status.attendance.items() if any(trial.rated_frames for trial in own.trials)}
    unseen = {video.file for session in plan.sessions if session.is_built for video in plan.videos(session)} - set(
        stamps
    )
    absent = frozenset(unseen and unseen & _built_files(folder))
    return Snapshot(plan, store, status, list_checks(store), next_free_id(store), stamps, text, sorted(raters), absent)


def absent_advice(file: str) -> str:
    return (
        f"{file} was built, but is not in this folder. A backup holds no videos. To show them, copy them from the "
        "study's own folder, or build them again."
    )


def _built_files(folder: Path) -> set[str]:
    from studyapp.stimuli.output.manifest import load_record

    with suppress(InputError):  # building says what is wrong with the record
        return {video.file for video in load_record(folder).videos.values()}
    return set()
