"""What a subject is to see next. An order is drawn once and stored, so that a resumed session keeps it."""

import hashlib
from collections.abc import Sequence
from dataclasses import dataclass

from sqlalchemy import Connection, insert, select

from sessions import order, schema
from sessions.errors import StudyError
from sessions.plan import PLAN_NAME, Plan, Session, Video
from sessions.store import Store
from sessions.subjects import id_key, known_subject
from sessions.trials import Trial, list_trials


@dataclass(frozen=True)
class Slot:
    """A video's place in one subject's session."""

    position: int
    """From 1, the training video included."""
    video: Video
    done: bool


def next_session(plan: Plan, trials: Sequence[Trial]) -> Session | None:
    """From one subject's trials: the unfinished session that they were in last, else the first not begun, else None."""
    done = {(trial.session, trial.video) for trial in trials if trial.complete}
    begun = {trial.session: trial.started_at for trial in sorted(trials, key=lambda trial: trial.started_at)}
    left = [s for s in plan.sessions if any((s.name, video.name) not in done for video in plan.videos(s))]
    return max(left, key=lambda session: begun.get(session.name, ""), default=None)


def schedule(store: Store, plan: Plan, subject: str, session: Session) -> list[Slot]:
    """A registered subject's videos in their order: training first, then the tests and the hidden reference.

    If the plan has changed since the order was stored, removed videos drop out and added ones come last.
    """
    videos = {video.name: video for video in plan.videos(session)}
    if not videos:
        raise StudyError(f"Session {session.name!r} in {store.folder / PLAN_NAME} has no videos. Add some tests.")
    if known_subject(store, subject).simulated:
        raise StudyError(f"{subject!r} is a simulated subject of {store.folder}. Give a person another ID.")
    trials = [trial for trial in list_trials(store) if trial.session == session.name]
    for trial in trials:
        if trial.complete and trial.video in videos and trial.role != videos[trial.video].role:
            raise StudyError(
                f"{store.folder / PLAN_NAME} makes {trial.video!r} a {videos[trial.video].role} video, but it was "
                f"rated as a {trial.role} video. Change it back, or put it in a new session."
            )
    own = [trial for trial in trials if trial.subject == subject]
    training = [name for name, video in videos.items() if video.role == "training"]
    rated = [name for name in videos if name not in training]
    with store.writing() as connection:
        names = _stored_order(connection, plan, subject, session.name, rated, begun=bool(own))
    done = {trial.video for trial in own if trial.complete}
    return [Slot(position, videos[name], name in done) for position, name in enumerate(training + names, 1)]


def plan_sha256(text: str) -> str:
    return hashlib.sha256(text.encode()).hexdigest()


def plan_changed(store: Store, text: str) -> bool:
    """Whether the plan's text differs from the one that the latest trial ran under."""
    hashes = [trial.plan_sha256 for trial in list_trials(store) if trial.plan_sha256]
    return bool(hashes) and hashes[-1] != plan_sha256(text)


def _stored_order(
    connection: Connection, plan: Plan, subject: str, session: str, videos: list[str], *, begun: bool
) -> list[str]:
    orders = connection.execute(select(schema.orders).where(schema.orders.c.session == session)).all()
    stored = next((row for row in orders if row.subject == subject), None)
    if stored and (begun or (set(stored.videos) == set(videos) and stored.method == plan.order)):
        method, seed = stored.method, stored.seed
        names = [name for name in stored.videos if name in videos]
        names += order.shuffled(set(videos) - set(names), seed)
    else:
        method, seed = plan.order, order.seed_for(plan.seed, plan.name, session, id_key(subject))
        names = order.shuffled(videos, seed)
        if method == "latin" and videos:
            used = [row.seed for row in orders if row.method == method and row.subject != subject]
            seed = order.least_used_row(len(videos), used, seed)
            items = order.shuffled(videos, plan.seed)
            names = [items[item] for item in order.latin_square(len(videos))[seed]]
    row = {"subject": subject, "session": session, "method": method, "seed": seed, "videos": names}
    connection.execute(insert(schema.orders).prefix_with("OR REPLACE"), row)
    return names
