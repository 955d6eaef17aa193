"""Ratings by the second: those of finished trials, and those that come from elsewhere."""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from fractions import Fraction
from typing import Literal

import numpy as np
from numpy.typing import NDArray
from sqlalchemy import Connection, select, update

from sessions import schema
from sessions.errors import StudyError
from sessions.plan import Plan
from sessions.store import Store
from sessions.subjects import Details, add_subject, id_key, stored_ids
from sessions.trials import Trial, add_trial, list_trials, read_trials

Scores = NDArray[np.float64]


@dataclass(frozen=True, eq=False)
class Rating:
    """One subject's scores for one video. Index 0 is second 1, and NaN is a missing score."""

    subject: str
    session: str
    video: str
    role: str
    scores: Scores
    simulated: bool = False
    overall: float | None = None
    """The score that was given after the video."""


def second_means(scores: Sequence[float], fps: Fraction) -> Scores:
    """The mean score of each whole second, from one score a frame. Whole numbers keep 30000/1001 from drifting."""
    seconds = np.arange(len(scores), dtype=np.int64) * fps.denominator // fps.numerator
    means = np.bincount(seconds, np.asarray(scores, float)) / np.bincount(seconds)
    return means[: math.floor(len(scores) / fps)]


def read_ratings(store: Store, video: str | None = None) -> list[tuple[Trial, Scores]]:
    """The trials that count, with their scores by the second. Training and excluded subjects are still among them."""
    trials = [trial for trial in list_trials(store, video=video) if trial.counts]
    found = []
    for start in range(0, len(trials), 200):  # in short transactions, to let a running session write between them
        with store.reading() as connection:
            found += [(trial, _scores(connection, trial.trial)) for trial in trials[start : start + 200]]
    return found


def add_ratings(
    store: Store,
    ratings: Iterable[Rating],
    source: Literal["imported", "simulated"] = "imported",
    hashes: Mapping[str, str] | None = None,
    voted_by: Plan | None = None,
) -> int:
    """Store all of `ratings` or none, and return how many were new. `hashes` ties them to videos, by name.

    Unknown subjects are registered. A rating that is already stored is skipped, and a different one is refused.
    A stored trial that has no overall score takes the rating's. Votes, which have no `scores`, take their method and
    their scale from the plan that they were `voted_by`.
    """
    added, how = 0, dict[str, object]()
    if voted_by:
        how = {"method": voted_by.method, "lowest_vote": voted_by.vote_scale[0], "highest_vote": voted_by.vote_scale[1]}
    with store.writing() as connection:
        ids = stored_ids(connection)
        simulated_ids = set(connection.scalars(select(schema.subjects.c.subject).where(schema.subjects.c.simulated)))
        stored = {(t.subject, t.session, t.video): t.trial for t in read_trials(connection) if t.counts}
        for rating in ratings:
            simulated = rating.simulated or source == "simulated"
            if id_key(rating.subject) not in ids:
                ids[id_key(rating.subject)] = add_subject(connection, rating.subject, Details(), simulated=simulated)
                simulated_ids |= {ids[id_key(rating.subject)]} if simulated else set()
            subject = ids[id_key(rating.subject)]
            if simulated != (subject in simulated_ids):
                raise StudyError(f"{subject!r} would have both real and simulated ratings. Use another ID for one.")
            key = (subject, rating.session, rating.video)
            if key in stored:
                _refuse_different(_scores(connection, stored[key]), rating)
                _add_overall(connection, stored[key], rating)
                continue
            row = {
                "role": rating.role,
                "source": "simulated" if simulated else source,
                "complete": True,
                "overall_score": rating.overall,
                "video_sha256": (hashes or {}).get(rating.video),
            }
            stored[key] = add_trial(connection, *key, row | how)
            write_scores(connection, stored[key], rating.scores)
            added += 1
    return added


def write_scores(connection: Connection, trial: int, scores: Scores) -> None:
    if rows := [(trial, second, score) for second, score in enumerate(scores.tolist(), 1)]:
        connection.exec_driver_sql("INSERT INTO ratings VALUES (?, ?, ?)", rows)  # SQLite stores NaN as NULL


def _scores(connection: Connection, trial: int) -> Scores:
    rows = connection.exec_driver_sql("SELECT score FROM ratings WHERE trial = ? ORDER BY second", (trial,))
    return np.array(rows.scalars().all(), float)


def _add_overall(connection: Connection, trial: int, rating: Rating) -> None:
    if rating.overall is None:
        return
    this = schema.trials.c.trial == trial
    if (stored := connection.scalar(select(schema.trials.c.overall_score).where(this))) is None:
        connection.execute(update(schema.trials).where(this).values(overall_score=rating.overall))
    elif abs(stored - rating.overall) > 1e-3:
        raise StudyError(
            f"{rating.subject!r} already gave {rating.video!r} the overall score {stored:g}, not {rating.overall:g}, "
            "so nothing was added. Correct the file, or leave that cell empty."
        )


def _refuse_different(stored: Scores, rating: Rating) -> None:
    # An exported table rounds its scores, and must still be known again.
    if stored.shape != rating.scores.shape or not np.allclose(stored, rating.scores, rtol=0, atol=1e-3, equal_nan=True):
        raise StudyError(
            f"{rating.subject!r} already has other ratings of {rating.video!r} in session {rating.session!r}, so "
            "nothing was added. If this is another person, give them another ID."
        )
