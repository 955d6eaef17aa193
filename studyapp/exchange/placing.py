"""Finding the session, video and role in a study that an imported rating belongs to."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from pathlib import Path, PurePosixPath

from analysis.series import Origin
from assets.messages import Message, flag
from assets.roles import Role
from assets.wording import listed
from sessions.names import name_key, refuse_respelt
from sessions.plan import Plan
from sessions.ratings import Rating
from sessions.trials import Trial
from studyapp.datasets.origins import planned_origins
from studyapp.errors import InputError
from studyapp.tables.layouts.origins import add_origins
from studyapp.tables.layouts.ratings import ONLY_SESSION


class Places:
    """The sessions and videos of the plan, of the record, and of the ratings that were placed so far."""

    def __init__(self, plan: Plan, trials: Sequence[Trial]) -> None:
        planned = [(session.name, video) for session in plan.sessions for video in plan.videos(session)]
        rated = [trial for trial in trials if trial.counts]
        refuse_respelt("session", (session.name for session in plan.sessions), (trial.session for trial in rated))
        refuse_respelt("video", (video.name for _, video in planned), (trial.video for trial in rated))
        self._origins = planned_origins(plan)
        self._planned = {(session, video.name) for session, video in planned}
        self._unkept: dict[str, Origin] = {}
        self._sessions = {name_key(session.name): session.name for session in plan.sessions}
        self._videos = {name_key(PurePosixPath(video.file).name): video.name for _, video in planned}
        self._videos |= {name_key(video.name): video.name for _, video in planned}
        self._roles: dict[str, dict[str, str]] = {session.name: {} for session in plan.sessions}
        for session, video in planned:
            self._roles[session][video.name] = video.role
        for trial in trials:
            self._sessions.setdefault(name_key(trial.session), trial.session)
            self._videos.setdefault(name_key(trial.video), trial.video)
            self._roles.setdefault(trial.session, {}).setdefault(trial.video, trial.role)

    def place(self, rating: Rating, session: str | None, path: Path) -> Rating:
        """The rating with the study's own spellings. `session` stands in if it has none."""
        video = self._videos.setdefault(name_key(rating.video), rating.video)
        if session and rating.session and name_key(session) != name_key(rating.session):
            remedy = "Import it without " + flag("--session") + "."
            raise InputError(Message(f"{path} names its own session, {rating.session!r}.", remedy))
        if session and not rating.session and name_key(session) not in self._sessions:
            known = listed(list(self._roles)) or "none"
            raise InputError(f"The study has no session {session!r}. Add it to the plan, or name one of: {known}.")
        typed = rating.session or session or self._session_of(video, path)
        session = self._sessions.setdefault(name_key(typed), typed)
        roles = self._roles.setdefault(session, {})
        role = roles.get(video) or rating.role or self._usual_role(video)
        if rating.role not in ("", role):
            raise InputError(
                f"{path} gives {video!r} the role {rating.role}, but in session {session!r} of the study it is "
                f"{role}. Correct the file or the plan."
            )
        if role == Role.REFERENCE and video not in roles and Role.REFERENCE in roles.values():
            raise InputError(
                f"{path} would make {video!r} a second reference in session {session!r}. "
                "Give each reference and its test videos a session of their own, or list them in the plan with their "
                "sources."
            )
        roles[video] = role
        return replace(rating, session=session, video=video, role=role)

    def refuse_other_origins(self, origins: Mapping[str, Origin], path: Path) -> None:
        """The record keeps no source or condition. So a file's must be the plan's, where that has one."""
        given = {self._videos.get(name_key(video), video): origin for video, origin in origins.items()}
        add_origins(dict(self._origins), given, f"{path} differs from the plan")
        self._unkept |= {video: origin for video, origin in given.items() if video not in self._origins}

    def unkept_origins(self) -> list[str]:
        """The videos whose source or condition only the files gave. Refused if that would misplace a reference."""
        for session, roles in self._roles.items():
            known = {video: (self._origins | self._unkept).get(video, Origin()).source for video in roles}
            hidden = {known[video] for video, role in roles.items() if role == Role.REFERENCE}
            tests = [video for video, role in roles.items() if role == Role.TEST and known[video]]
            unlisted = [video for video in tests if video in self._unkept]
            if hidden and unlisted and len({*hidden, *map(known.get, tests)} - {""}) > 1:
                raise InputError(
                    f"Session {session!r} would mix sources, and the plan does not give that of {listed(unlisted)}. "
                    "List the session's videos with their sources in a table, and name that in the plan."
                )
        return list(self._unkept)

    def unplanned(self, ratings: Iterable[Rating]) -> list[str]:
        places = dict.fromkeys((rating.session, rating.video) for rating in ratings)
        return [f"{video} in session {session}" for session, video in places if (session, video) not in self._planned]

    def _usual_role(self, video: str) -> str:
        """In a session that the study does not know, a video keeps the one role that it has in the others."""
        roles = {roles[video] for roles in self._roles.values() if video in roles}
        return roles.pop() if len(roles) == 1 else Role.TEST

    def _session_of(self, video: str, path: Path) -> str:
        sessions = [session for session, roles in self._roles.items() if video in roles] or list(self._roles)
        if len(sessions) > 1:
            remedy = "Add " + flag("--session") + f" with one of: {listed(sessions)}."
            raise InputError(Message(f"{path} does not say in which session {video!r} was rated.", remedy))
        return sessions[0] if sessions else ONLY_SESSION
