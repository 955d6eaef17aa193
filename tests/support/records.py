"""Small studies whose trials are recorded without a screen."""

import sqlite3
from contextlib import closing
from dataclasses import replace
from fractions import Fraction

from sessions.plan import load_plan, plan_text
from sessions.recorder import Recorder, Showing
from sessions.schedule import schedule
from sessions.store import Store
from sessions.subjects import find_subject, register

PLAN = """name = "pilot"
[[session]]
name = "one"
training = "practice.mp4"
reference = "source.mp4"
tests = ["a.mp4", "b.mp4"]
"""


def make_study(folder, plan=PLAN):
    folder.mkdir(parents=True, exist_ok=True)
    (folder / "study.toml").write_text(plan, encoding="utf-8")
    return Store(folder)


def slots(store, subject, session="one"):
    subject = find_subject(store, subject) or register(store, subject)
    plan = load_plan(store.folder)
    return schedule(store, plan, subject.id, plan.session(session))


def begin(store, subject, video, frames=60, fps=30, sha256=None, session="one", reference=None):
    slot = next(slot for slot in slots(store, subject, session) if slot.video.name == video)
    showing = Showing(sha256 or f"hash of {video}", frames, Fraction(fps), "test")
    if reference:
        showing = replace(showing, reference=reference, reference_sha256=f"hash of {reference}")
    return Recorder(store, subject, session, slot, showing, load_plan(store.folder).recorded(plan_text(store.folder)))


def rate(store, subject, video, scores=range(60), frames=None, fps=30, late=(), sha256=None, session="one"):
    """Record one trial. It is unfinished if there are fewer scores than `frames`."""
    recorder = begin(store, subject, video, frames or len(scores), fps, sha256, session)
    for frame, score in enumerate(scores):
        recorder.add(score, float(frame / fps), frame in late)
    recorder.finish("stopped")
    return recorder.trial


def vote(store, subject, video, score, seconds=2.0, frames=6, late=(), sha256=None, session="one", reference=None):
    """Record one trial of a plan whose method is ACR or DCR. With no `score` the subject left at the vote.

    `reference` names what is shown first, and `late` then counts its frames too.
    """
    recorder = begin(store, subject, video, frames, 30, sha256, session, reference)
    for number in range(frames * (2 if reference else 1)):
        if number == frames:
            recorder.end_reference()
        recorder.add(0, number % frames / 30, number in late)
    recorder.finish()
    if score is not None:
        recorder.set_overall_score(score, seconds)
    return recorder.trial


def sql(folder, query, *parameters):
    with closing(sqlite3.connect(folder / "study.sqlite")) as connection, connection:
        return connection.execute(query, parameters).fetchall()


def dump(folder):
    with closing(sqlite3.connect(folder / "study.sqlite")) as connection:
        return list(connection.iterdump())
