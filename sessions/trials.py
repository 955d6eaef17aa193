"""Reading trials back: who rated what, how well it played, and every sample."""

from collections import defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from fractions import Fraction
from typing import NamedTuple

from sqlalchemy import Connection, func, insert, select

from assets.messages import Message, command, plan_key
from assets.roles import Role
from sessions import schema
from sessions.clock import next_in_order, now
from sessions.errors import StudyError
from sessions.names import refuse_respelt
from sessions.plan import CONTINUOUS, PLAN_NAME, SSCQE, Plan
from sessions.store import Store, new_uid, station
from sessions.troubles import Troubles, judge_troubles

_RATED = schema.trials.c.complete | (schema.trials.c.rated_frames > 0)


class Sample(NamedTuple):
    frame: int
    score: float
    shown_s: float
    late: bool


class ShownFrame(NamedTuple):
    """A frame that got no score."""

    part: str
    """`reference` if it was shown first, else `test`."""
    frame: int
    shown_s: float
    late: bool


class Event(NamedTuple):
    """Something that went wrong during a trial, such as `focus_lost` or `unplugged`."""

    frame: int
    kind: str
    detail: str


@dataclass(frozen=True, slots=True)
class Trial:
    """One showing of one video to one subject: a row of `trials`. Ratings that were imported have no audit."""

    trial: int
    uid: str
    subject: str
    session: str
    video: str
    role: str
    attempt: int
    position: int | None
    source: str
    """`rated`, `imported` or `simulated`."""
    station: str
    started_at: str
    ended_at: str | None
    complete: bool
    stop_reason: str | None
    overall_score: float | None
    video_sha256: str | None
    plan_sha256: str | None
    frames: int | None
    fps_numerator: int | None
    fps_denominator: int | None
    rated_frames: int
    late_frames: int | None
    worst_interval_ms: float | None
    refresh_hz: float | None
    pacing: str | None
    cadence: str | None
    tier: str | None
    renderer: str | None
    monitor: str | None
    scale: float | None
    control: str | None
    app_version: str | None
    events: tuple[Event, ...]
    counts: bool
    """Whether this is the attempt that is analysed: the subject's last complete one."""
    adjustments: str | None
    """What was done to the video to show it, such as repeating frames, in sentences."""
    sound_device: str | None
    sound_offset_ms: float | None
    sound_breaks: int | None
    wording_sha256: str | None
    asks_overall: bool | None
    """Whether the overall question was to follow. Format 0001 did not keep that."""
    ordered_at: str | None
    """`started_at`, or later if the clock had been set back."""
    method: str | None
    """None before format 0004, when all ratings were continuous, and where an import did not say."""
    lowest_vote: int | None
    highest_vote: int | None
    vote_seconds: float | None
    reference: str | None
    """The name of the video that was shown first, if one was. Its late frames are among `late_frames`."""
    reference_sha256: str | None
    reference_frames: int | None
    """How many of its frames were shown."""
    sound_wobble_percent: float | None

    @property
    def by_vote(self) -> bool:
        """Whether its only answer is `overall_score`. It is `complete` once that is confirmed."""
        return self.method not in (None, SSCQE)

    @property
    def vote_scale(self) -> tuple[int, int]:
        """The lowest and the highest `overall_score`."""
        return CONTINUOUS if self.highest_vote is None else (self.lowest_vote or 0, self.highest_vote)

    @property
    def shown_frames(self) -> int:
        """All that `late_frames` is a part of."""
        return self.rated_frames + (self.reference_frames or 0)

    @property
    def cut_short(self) -> str:
        """How far an unfinished trial came, to follow a verb."""
        if self.by_vote and self.rated_frames == self.frames:
            return "before the vote"
        return f"after {self.rated_frames} of {self.frames} frames"

    @property
    def order(self) -> str:
        """Sorts trials in the order in which they began."""
        return self.ordered_at or self.started_at

    @property
    def design_key(self) -> str:
        """The same for trials that ran under one plan in one wording: see `design.plans_as_read`."""
        return (self.plan_sha256 or "") + (self.wording_sha256 or "")

    @property
    def fps(self) -> Fraction | None:
        return Fraction(self.fps_numerator, self.fps_denominator) if self.fps_numerator else None

    @property
    def troubles(self) -> list[str]:
        """The warnings and the notes together."""
        return self._judged().all

    @property
    def warnings(self) -> list[str]:
        return self._judged().warnings

    @property
    def notes(self) -> list[str]:
        return self._judged().notes

    def _judged(self) -> Troubles:
        if not self.events and not self.late_frames:  # the usual case, which a large study asks about very often
            return Troubles([], [])
        kinds = (event.kind for event in self.events)
        return judge_troubles(kinds, self.late_frames or 0, self.shown_frames, self.worst_interval_ms or 0, self.fps)


def list_trials(store: Store, subject: str | None = None, video: str | None = None) -> list[Trial]:
    """Every attempt, finished or not, in the order in which they began."""
    with store.reading() as connection:
        return read_trials(connection, subject, video)


def read_trials(connection: Connection, subject: str | None = None, video: str | None = None) -> list[Trial]:
    order = func.coalesce(schema.trials.c.ordered_at, schema.trials.c.started_at)
    wanted = {name: value for name, value in (("subject", subject), ("video", video)) if value is not None}
    rows = connection.execute(select(schema.trials).filter_by(**wanted).order_by(order, "trial")).all()
    events = defaultdict(list)
    noted = select(schema.events).join(schema.trials).filter_by(**wanted).order_by(schema.events.c.number)
    for event in connection.execute(noted):
        events[event.trial].append(Event(event.frame, event.kind, event.detail))
    # The uid makes every merged copy choose alike.
    attempts = sorted(rows, key=lambda row: (row.attempt, row.ordered_at or row.started_at, row.uid))
    counted = set({(row.subject, row.session, row.video): row.trial for row in attempts if row.complete}.values())
    columns = schema.trials.c.keys()
    return [
        Trial(**dict(zip(columns, row, strict=True)), events=tuple(events[row.trial]), counts=row.trial in counted)
        for row in rows
    ]


def read_samples(store: Store, trial: int) -> list[Sample]:
    query = "SELECT frame, score, shown_s, late FROM samples WHERE trial = ? ORDER BY frame"
    with store.reading() as connection:
        rows = connection.exec_driver_sql(query, (trial,)).all()
    return [Sample(frame, score, shown_s, bool(late)) for frame, score, shown_s, late in rows]


def read_shown_frames(store: Store, trial: int) -> list[ShownFrame]:
    """In the order in which they were shown. `shown_s` counts from the first frame of each part."""
    query = "SELECT part, frame, shown_s, late FROM shown_frames WHERE trial = ? ORDER BY part, frame"
    with store.reading() as connection:
        rows = connection.exec_driver_sql(query, (trial,)).all()
    return [ShownFrame(part, frame, shown_s, bool(late)) for part, frame, shown_s, late in rows]


def plan_texts(store: Store) -> dict[str, str]:
    """Each plan that a trial ran under, by its `plan_sha256`."""
    with store.reading() as connection:
        return {row.plan_sha256: row.text for row in connection.execute(select(schema.plans))}


def add_trial(connection: Connection, subject: str, session: str, video: str, values: Mapping[str, object]) -> int:
    """Insert the subject's next attempt at a video, begun here and now, and return its number in `trials`."""
    which = {"subject": subject, "session": session, "video": video}
    attempt = (connection.scalar(select(func.max(schema.trials.c.attempt)).filter_by(**which)) or 0) + 1
    times = {"started_at": now(), "ordered_at": next_in_order(connection, schema.trials.c.ordered_at)}
    row = {"uid": new_uid(), "attempt": attempt, "station": station(), "rated_frames": 0, **which, **times, **values}
    return connection.execute(insert(schema.trials), row).lastrowid


def rated_videos(store: Store) -> dict[str, str | None]:
    """The hash of each video that has ratings, by its name. It is None where they were all imported."""
    columns = schema.trials.c
    query = select(columns.video, func.max(columns.video_sha256)).where(_RATED).group_by(columns.video)
    with store.reading() as connection:
        return dict(connection.execute(query.order_by(func.min(columns.trial))).all())


def refuse_respelt_names(store: Store, plan: Plan) -> None:
    """Refuse a plan that spells a rated session or video in another way."""
    columns = schema.trials.c
    with store.reading() as connection:
        rated = connection.execute(select(columns.session, columns.video).where(_RATED).distinct()).all()
    refuse_respelt("session", (session.name for session in plan.sessions), (row.session for row in rated))
    planned = (video.name for session in plan.sessions for video in plan.videos(session))
    refuse_respelt("video", planned, (row.video for row in rated))


def as_begun(store: Store, plan: Plan) -> Plan:
    """The plan as subjects are to meet it. A study that was rated before format 0004 keeps its instructions."""
    columns = schema.trials.c
    with store.reading() as connection:
        older = connection.scalar(
            select(columns.trial).where(columns.method.is_(None), columns.rated_frames > 0).limit(1)
        )
    return plan if older is None else plan.without_mentions()


def method_text(method: str, scale: tuple[int, int]) -> str:
    return f"{method.upper()} from {scale[0]} to {scale[1]}"


def methods_used(trials: Iterable[Trial]) -> set[str]:
    """By which methods and scales the ratings were given, in words. Practice binds nobody."""
    return {
        method_text(trial.method or SSCQE, trial.vote_scale)
        for trial in trials
        if trial.complete and trial.role != Role.TRAINING and (trial.method or trial.source == "rated")
    }


def refuse_other_method(store: Store, plan: Plan) -> None:
    """Unlike any other change of design, this one would leave scores that no analysis can pool."""
    planned = method_text(plan.method, plan.vote_scale)
    if others := methods_used(list_trials(store)) - {planned}:
        cause = f"{store.folder / PLAN_NAME} asks for {planned}, but the study has ratings by {min(others)}."
        back = "Change " + plan_key("method") + " and " + plan_key("scale") + " back, or start a new study. "
        raise StudyError(Message(cause, back + "If those were only tries, remove them with " + command("erase") + "."))


def refuse_changed(store: Store, videos: Iterable[tuple[str, str]]) -> None:
    """Refuse any (name, hash) that is not the video which was rated under that name."""
    columns = schema.trials.c
    for name, sha256 in videos:
        as_video = (columns.video == name) & (columns.video_sha256 != sha256)
        as_reference = (columns.reference == name) & (columns.reference_sha256 != sha256)
        other = select(columns.trial).where(as_video | as_reference, _RATED).limit(1)
        with store.reading() as connection:
            changed = connection.scalar(other) is not None
        if changed:
            raise StudyError(
                f"The video {name!r} in {store.folder} has changed since it was rated, and those ratings belong to "
                "the old one. Put the old file back, or give the new file a new name."
            )
