"""What a subject is to see next. A share and its order are drawn once and stored, so that resuming keeps them."""

import hashlib
from collections import defaultdict
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass

from sqlalchemy import Connection, insert, select

from assets.roles import Role
from sessions import order, schema
from sessions.errors import StudyError
from sessions.mixing import grid_row, kept_apart
from sessions.plan import PLAN_NAME, Plan, Session, Video
from sessions.shares import draw_share
from sessions.store import Store
from sessions.subjects import Subject, id_key, known_subject, list_subjects
from sessions.trials import Trial, list_trials


@dataclass(frozen=True)
class Slot:
    """A video's place in one subject's session."""

    position: int
    """From 1, the training video included."""
    video: Video
    done: bool


def next_session(plan: Plan, trials: Sequence[Trial], others: Iterable[Trial] = ()) -> Session | None:
    """From one subject's trials: the unfinished session that they were in last, else the first not begun, else None.

    Where the plan counterbalances, which comes first depends on the trials of the `others`: see `trials_to_balance`.
    """
    begun = {trial.session: trial.order for trial in sorted(trials, key=lambda trial: trial.order)}
    unanswered = open_question(plan, trials)

    def is_left(session: Session) -> bool:
        done = {trial.video for trial in trials if trial.complete and trial.session == session.name}
        return (
            any(video.name not in done for video in plan.shown_with(session, done) if video.role != Role.TEST)
            or sum(test.name in done for test in plan.tests(session)) < plan.share_size(session)
            or (unanswered is not None and unanswered.session == session.name)
        )

    sessions = _counterbalanced(plan, trials, others) if plan.counterbalance else plan.sessions
    return max(filter(is_left, sessions), key=lambda session: begun.get(session.name, ""), default=None)


def trials_to_balance(trials: Iterable[Trial], subjects: Iterable[Subject], but: str) -> list[Trial]:
    """Those of everyone else who counts. So the next subject takes the place of one who is excluded."""
    counted = {one.id for one in subjects if not (one.excluded or one.simulated or one.id == but)}
    return [trial for trial in trials if trial.subject in counted]


def _counterbalanced(plan: Plan, own: Iterable[Trial], others: Iterable[Trial]) -> Sequence[Session]:
    if not (sessions := {session.name: session for session in plan.sessions if plan.videos(session)}):
        return plan.sessions

    def orders(trials: Iterable[Trial]) -> list[list[str]]:
        begun: dict[str, dict[str, None]] = defaultdict(dict)
        for trial in sorted(trials, key=lambda trial: trial.order):
            if trial.session in sessions:
                begun[trial.subject][trial.session] = None
        return [list(names) for names in begun.values()]

    row = order.next_in_square(list(sessions), next(iter(orders(own)), []), orders(others))
    return [sessions[name] for name in row] + [session for session in plan.sessions if session.name not in sessions]


def open_question(plan: Plan, trials: Iterable[Trial]) -> Trial | None:
    """From one subject's trials: the last, if they left at its overall question. No earlier one can still be asked."""
    last = max(trials, key=lambda trial: trial.order, default=None)
    asked = last and last.complete and last.asks_overall and plan.overall_score
    return last if last and asked and last.overall_score is None else None


def kept_tests(tests: Collection[str], size: int, stored: Iterable[str], done: Iterable[str]) -> list[str]:
    """What holds of a subject's share: the `tests` that they have rated, then stored ones up to `size`."""
    rated = [name for name in dict.fromkeys(done) if name in tests]
    return rated + [name for name in stored if name in tests and name not in rated][: max(0, size - len(rated))]


def stored_orders(store: Store) -> dict[tuple[str, str], list[str]]:
    """By subject and session. The training video is in none."""
    with store.reading() as connection:
        return {(row.subject, row.session): row.videos for row in connection.execute(select(schema.orders))}


def schedule(store: Store, plan: Plan, subject: str, session: Session) -> list[Slot]:
    """A registered subject's videos in their order: training first, then their tests and hidden references.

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
    training = [name for name, video in videos.items() if video.role == Role.TRAINING]
    tests = set(_share(store, plan, subject, session, trials))
    rated = {video.name: video for video in plan.shown_with(session, tests) if video.role != Role.TRAINING}
    with store.writing() as connection:
        names = _stored_order(connection, plan, subject, session, rated, begun=bool(own))
    done = {trial.video for trial in own if trial.complete}
    return [Slot(position, videos[name], name in done) for position, name in enumerate(training + names, 1)]


def plan_sha256(text: str) -> str:
    return hashlib.sha256(text.encode()).hexdigest()


def _share(store: Store, plan: Plan, subject: str, session: Session, trials: Sequence[Trial]) -> list[str]:
    """The subject's tests. A share is held for whoever has begun, even if they stop, until they are excluded."""
    sources, size = plan.references(session), plan.share_size(session)
    if size == len(sources):
        return list(sources)
    conditions = {}
    if session.mixes_sources:
        sources = {test.name: test.source for test in plan.tests(session)}
        conditions = {test.name: test.condition for test in plan.tests(session)}
    orders = stored_orders(store)
    done: dict[str, list[str]] = defaultdict(list)
    for trial in trials:
        done[trial.subject] += [trial.video] * trial.complete
    held = {who: kept_tests(sources, size, orders.get((who, session.name), ()), done[who]) for who in done}
    counted = {one.id for one in list_subjects(store) if not (one.excluded or one.simulated or one.id == subject)}
    others, rated = ([tests[who] for who in held if who in counted] for tests in (held, done))
    seed = order.seed_for("share", plan.seed, plan.name, session.name, id_key(subject))
    kept = held.get(subject, ())
    return draw_share(
        sources, size, others, study_seed=plan.seed, seed=seed, kept=kept, rated=rated, conditions=conditions
    )


def _stored_order(
    connection: Connection, plan: Plan, subject: str, session: Session, videos: Mapping[str, Video], *, begun: bool
) -> list[str]:
    def apart(names: list[str], after: Sequence[str] = ()) -> list[str]:
        if not session.mixes_sources:
            return names
        return [v.name for v in kept_apart([videos[name] for name in names], videos[after[-1]] if after else None)]

    orders = connection.execute(select(schema.orders).where(schema.orders.c.session == session.name)).all()
    stored = next((row for row in orders if row.subject == subject), None)
    if stored and (begun or (set(stored.videos) == set(videos) and stored.method == plan.order)):
        method, seed = stored.method, stored.seed
        names = [name for name in stored.videos if name in videos]
        names += apart(order.shuffled(set(videos) - set(names), seed), names)
    elif plan.order == "latin" and videos:
        method, seed = plan.order, order.seed_for(plan.seed, plan.name, session.name, id_key(subject))
        used = [row.seed for row in orders if row.method == method and row.subject != subject]
        seed = order.least_used_row(len(videos), used, seed)
        if session.mixes_sources and (grid := grid_row(list(videos.values()), seed, plan.seed)):
            names = [video.name for video in grid]
        else:
            items = order.shuffled(videos, plan.seed)
            names = apart([items[item] for item in order.latin_square(len(videos))[seed]])
    else:
        method, seed = plan.order, order.seed_for(plan.seed, plan.name, session.name, id_key(subject))
        names = apart(order.shuffled(videos, seed))
    row = {"subject": subject, "session": session.name, "method": method, "seed": seed, "videos": names}
    connection.execute(insert(schema.orders).prefix_with("OR REPLACE"), row)
    return names
