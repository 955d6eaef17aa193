"""The tables of `study.sqlite`, as docs/formats.md describes them. A change here needs a migration."""

from sqlalchemy import JSON, Boolean, Column, Float, ForeignKey, Index, Integer, MetaData, Table, Text

metadata = MetaData()


def _subject(*, key: bool = False) -> Column[str]:
    owner = ForeignKey("subjects.subject", ondelete="CASCADE")
    return Column("subject", Text, owner, primary_key=key, nullable=False)


def _trial(*, key: bool = False) -> Column[int]:
    return Column("trial", Integer, ForeignKey("trials.trial", ondelete="CASCADE"), primary_key=key, nullable=False)


subjects = Table(
    "subjects",
    metadata,
    Column("subject", Text, primary_key=True),
    Column("registered_at", Text, nullable=False),
    Column("updated_at", Text, nullable=False),
    Column("simulated", Boolean, nullable=False),
    Column("consent", Boolean),
    Column("acuity", Text, nullable=False),
    Column("colour_vision", Text, nullable=False),
    Column("answers", JSON, nullable=False),
    Column("notes", Text, nullable=False),
)

# Each registration draws a random uid, which tells two people with one ID apart when stations are merged.
registrations = Table(
    "registrations", metadata, Column("uid", Text, primary_key=True), _subject(), Column("copy_tag", Text)
)

erasures = Table(
    "erasures",
    metadata,
    Column("uid", Text, primary_key=True),
    Column("subject_sha256", Text, nullable=False),
    Column("erased_at", Text, nullable=False),
)

exclusions = Table(
    "exclusions",
    metadata,
    Column("uid", Text, primary_key=True),
    _subject(),
    Column("decided_at", Text, nullable=False),
    Column("excluded", Boolean, nullable=False),
    Column("reason", Text, nullable=False),
    Column("ordered_at", Text),
)

orders = Table(
    "orders",
    metadata,
    _subject(key=True),
    Column("session", Text, primary_key=True),
    Column("method", Text, nullable=False),
    Column("seed", Integer, nullable=False),
    Column("videos", JSON, nullable=False),
)

plans = Table("plans", metadata, Column("plan_sha256", Text, primary_key=True), Column("text", Text, nullable=False))

wordings = Table(
    "wordings", metadata, Column("wording_sha256", Text, primary_key=True), Column("words", JSON, nullable=False)
)

trials = Table(
    "trials",
    metadata,
    Column("trial", Integer, primary_key=True),
    Column("uid", Text, nullable=False, unique=True),
    _subject(),
    Column("session", Text, nullable=False),
    Column("video", Text, nullable=False),
    Column("role", Text, nullable=False),
    Column("attempt", Integer, nullable=False),
    Column("position", Integer),
    Column("source", Text, nullable=False),
    Column("station", Text, nullable=False),
    Column("started_at", Text, nullable=False),
    Column("ended_at", Text),
    Column("complete", Boolean, nullable=False),
    Column("stop_reason", Text),
    Column("overall_score", Float),
    Column("video_sha256", Text),
    Column("plan_sha256", Text, ForeignKey("plans.plan_sha256")),
    Column("frames", Integer),
    Column("fps_numerator", Integer),
    Column("fps_denominator", Integer),
    Column("rated_frames", Integer, nullable=False),
    Column("late_frames", Integer),
    Column("worst_interval_ms", Float),
    Column("refresh_hz", Float),
    Column("pacing", Text),
    Column("cadence", Text),
    Column("tier", Text),
    Column("renderer", Text),
    Column("monitor", Text),
    Column("scale", Float),
    Column("control", Text),
    Column("app_version", Text),
    Column("adjustments", Text),
    Column("sound_device", Text),
    Column("sound_offset_ms", Float),
    Column("sound_breaks", Integer),
    Column("wording_sha256", Text),
    Column("asks_overall", Boolean),
    Column("ordered_at", Text),
    Column("method", Text),
    Column("lowest_vote", Integer),
    Column("highest_vote", Integer),
    Column("vote_seconds", Float),
    Column("reference", Text),
    Column("reference_sha256", Text),
    Column("reference_frames", Integer),
    Column("sound_wobble_percent", Float),
    # A trial begins while the subject waits, so nothing that it asks of the record may read every trial.
    Index("trials_in_order", "ordered_at"),
    Index("trials_by_subject", "subject", "session", "video"),
    Index("trials_by_video", "video", "video_sha256"),
    Index("trials_by_reference", "reference", "reference_sha256"),
)

samples = Table(
    "samples",
    metadata,
    _trial(key=True),
    Column("frame", Integer, primary_key=True),
    Column("score", Float, nullable=False),
    Column("shown_s", Float, nullable=False),
    Column("late", Boolean, nullable=False),
    sqlite_with_rowid=False,
)

# The audit of frames that get no score: those of a trial that ends in a vote, and of a reference that is shown first.
shown_frames = Table(
    "shown_frames",
    metadata,
    _trial(key=True),
    Column("part", Text, primary_key=True),
    Column("frame", Integer, primary_key=True),
    Column("shown_s", Float, nullable=False),
    Column("late", Boolean, nullable=False),
    sqlite_with_rowid=False,
)

ratings = Table(
    "ratings",
    metadata,
    _trial(key=True),
    Column("second", Integer, primary_key=True),
    Column("score", Float),
    sqlite_with_rowid=False,
)

events = Table(
    "events",
    metadata,
    _trial(key=True),
    Column("number", Integer, primary_key=True),
    Column("frame", Integer, nullable=False),
    Column("kind", Text, nullable=False),
    Column("detail", Text, nullable=False),
)

checks = Table(
    "checks",
    metadata,
    Column("uid", Text, primary_key=True),
    Column("checked_at", Text, nullable=False),
    Column("station", Text, nullable=False),
    Column("verdict", Text, nullable=False),
    Column("report", JSON, nullable=False),
    Column("notes", Text, nullable=False),
    Column("ordered_at", Text),
)

backups = Table(
    "backups",
    metadata,
    Column("uid", Text, primary_key=True),
    Column("station", Text, nullable=False),
    Column("path", Text, nullable=False),
)

measurements = Table(
    "measurements",
    metadata,
    Column("session", Text, primary_key=True),
    Column("video", Text, primary_key=True),
    Column("built", Boolean, primary_key=True),
    Column("video_sha256", Text, nullable=False),
    Column("reference", Text),
    Column("reference_sha256", Text),
    Column("inputs", JSON, nullable=False),
    Column("notes", JSON, nullable=False),
)
