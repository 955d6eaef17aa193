"""The first format."""

from alembic import op

revision = "0001"
down_revision = None

TABLES = """
CREATE TABLE checks (
    uid TEXT NOT NULL,
    checked_at TEXT NOT NULL,
    station TEXT NOT NULL,
    verdict TEXT NOT NULL,
    report JSON NOT NULL,
    notes TEXT NOT NULL,
    PRIMARY KEY (uid)
);
CREATE TABLE erasures (
    uid TEXT NOT NULL,
    subject_sha256 TEXT NOT NULL,
    erased_at TEXT NOT NULL,
    PRIMARY KEY (uid)
);
CREATE TABLE plans (
    plan_sha256 TEXT NOT NULL,
    text TEXT NOT NULL,
    PRIMARY KEY (plan_sha256)
);
CREATE TABLE subjects (
    subject TEXT NOT NULL,
    registered_at TEXT NOT NULL,
    updated_at TEXT NOT NULL,
    simulated BOOLEAN NOT NULL,
    consent BOOLEAN,
    acuity TEXT NOT NULL,
    colour_vision TEXT NOT NULL,
    answers JSON NOT NULL,
    notes TEXT NOT NULL,
    PRIMARY KEY (subject)
);
CREATE TABLE exclusions (
    uid TEXT NOT NULL,
    subject TEXT NOT NULL,
    decided_at TEXT NOT NULL,
    excluded BOOLEAN NOT NULL,
    reason TEXT NOT NULL,
    PRIMARY KEY (uid),
    FOREIGN KEY(subject) REFERENCES subjects (subject) ON DELETE CASCADE
);
CREATE TABLE orders (
    subject TEXT NOT NULL,
    session TEXT NOT NULL,
    method TEXT NOT NULL,
    seed INTEGER NOT NULL,
    videos JSON NOT NULL,
    PRIMARY KEY (subject, session),
    FOREIGN KEY(subject) REFERENCES subjects (subject) ON DELETE CASCADE
);
CREATE TABLE registrations (
    uid TEXT NOT NULL,
    subject TEXT NOT NULL,
    PRIMARY KEY (uid),
    FOREIGN KEY(subject) REFERENCES subjects (subject) ON DELETE CASCADE
);
CREATE TABLE trials (
    trial INTEGER NOT NULL,
    uid TEXT NOT NULL,
    subject TEXT NOT NULL,
    session TEXT NOT NULL,
    video TEXT NOT NULL,
    role TEXT NOT NULL,
    attempt INTEGER NOT NULL,
    position INTEGER,
    source TEXT NOT NULL,
    station TEXT NOT NULL,
    started_at TEXT NOT NULL,
    ended_at TEXT,
    complete BOOLEAN NOT NULL,
    stop_reason TEXT,
    overall_score FLOAT,
    video_sha256 TEXT,
    plan_sha256 TEXT,
    frames INTEGER,
    fps_numerator INTEGER,
    fps_denominator INTEGER,
    rated_frames INTEGER NOT NULL,
    late_frames INTEGER,
    worst_interval_ms FLOAT,
    refresh_hz FLOAT,
    pacing TEXT,
    cadence TEXT,
    tier TEXT,
    renderer TEXT,
    monitor TEXT,
    scale FLOAT,
    control TEXT,
    app_version TEXT,
    PRIMARY KEY (trial),
    UNIQUE (uid),
    FOREIGN KEY(subject) REFERENCES subjects (subject) ON DELETE CASCADE,
    FOREIGN KEY(plan_sha256) REFERENCES plans (plan_sha256)
);
CREATE TABLE events (
    trial INTEGER NOT NULL,
    number INTEGER NOT NULL,
    frame INTEGER NOT NULL,
    kind TEXT NOT NULL,
    detail TEXT NOT NULL,
    PRIMARY KEY (trial, number),
    FOREIGN KEY(trial) REFERENCES trials (trial) ON DELETE CASCADE
);
CREATE TABLE ratings (
    trial INTEGER NOT NULL,
    second INTEGER NOT NULL,
    score FLOAT,
    PRIMARY KEY (trial, second),
    FOREIGN KEY(trial) REFERENCES trials (trial) ON DELETE CASCADE
) WITHOUT ROWID;
CREATE TABLE samples (
    trial INTEGER NOT NULL,
    frame INTEGER NOT NULL,
    score FLOAT NOT NULL,
    shown_s FLOAT NOT NULL,
    late BOOLEAN NOT NULL,
    PRIMARY KEY (trial, frame),
    FOREIGN KEY(trial) REFERENCES trials (trial) ON DELETE CASCADE
) WITHOUT ROWID;
"""


def upgrade() -> None:
    for statement in TABLES.split(";")[:-1]:
        op.execute(statement.strip())
