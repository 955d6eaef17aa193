import sqlite3
import time
from contextlib import closing
from fractions import Fraction

import numpy as np
import pytest

from sessions.errors import StorageError, StudyError
from sessions.ratings import Rating, add_ratings, read_ratings, second_means
from sessions.store import Store
from sessions.subjects import list_subjects
from sessions.trials import Event, Sample, list_trials, read_samples
from tests.support.records import begin, dump, rate, sql


def wait_until(condition):
    deadline = time.monotonic() + 60
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.02)


def test_a_trial_keeps_every_sample_its_audit_and_its_whole_seconds(store):
    recorder = begin(store, "s01", "a", frames=70)
    for frame in range(70):
        recorder.add(frame, frame / 30 + 0.5 * (frame >= 40), late=frame == 40)
    recorder.note("focus_lost", "to another window")
    assert recorder.finish()
    recorder.set_overall_score(61)
    ((trial, scores),) = read_ratings(store)
    assert scores.tolist() == [14.5, 44.5]
    assert (trial.late_frames, trial.overall_score, trial.worst_interval_ms) == (1, 61, pytest.approx(533.3, abs=0.1))
    assert trial.events == (Event(69, "focus_lost", "to another window"),)
    assert trial.troubles == ["1 late frame", "focus lost"]
    assert read_samples(store, trial.trial)[39:41] == [Sample(39, 39, 1.3, False), Sample(40, 40, 40 / 30 + 0.5, True)]


def test_seconds_do_not_drift_at_ntsc_rates():
    fps = Fraction(30000, 1001)
    seconds = [int(frame / fps) + 1 for frame in range(9000)]
    assert second_means(seconds, fps).tolist() == list(range(1, 301))


def test_samples_are_saved_while_the_trial_goes_on(store):
    recorder = begin(store, "s01", "a")
    for frame in range(20):
        recorder.add(50, frame / 30, late=frame == 3)
    wait_until(lambda: sql(store.folder, "SELECT rated_frames, late_frames, complete FROM trials") == [(20, 1, 0)])
    assert sql(store.folder, "SELECT count(*) FROM samples") == [(20,)]
    assert not recorder.finish("left")
    assert (list_trials(store)[0].stop_reason, read_ratings(store)) == ("left", [])


def test_a_lock_that_passes_loses_nothing(store, monkeypatch):
    monkeypatch.setattr("sessions.store.BUSY_SECONDS", 0.01)
    recorder = begin(store, "s01", "a")
    with closing(sqlite3.connect(store.path)) as browser:
        browser.execute("BEGIN EXCLUSIVE")
        for frame in range(60):
            recorder.add(frame, frame / 30, late=False)
            time.sleep(0.002)
        assert recorder.failure is None
        with pytest.raises(StorageError, match="locked"):
            recorder.finish()
    assert recorder.finish()
    assert [sample.score for sample in read_samples(store, recorder.trial)] == list(range(60))


def test_a_full_disk_is_reported_and_spares_finished_trials(store, monkeypatch):
    first = rate(store, "s01", "a")
    recorder, connect = begin(store, "s01", "b", frames=9000), Store._connect

    def connect_to_a_full_disk(self):
        connection = connect(self)
        connection.execute("PRAGMA max_page_count = 1")  # SQLite takes this as "no more than there are now"
        return connection

    with monkeypatch.context() as patch:
        patch.setattr(Store, "_connect", connect_to_a_full_disk)
        full = Store(store.folder)
    recorder._store = full
    for frame in range(3000):
        recorder.add(50.5, frame / 30, late=False)
    wait_until(lambda: recorder.failure)
    with pytest.raises(StorageError, match="disk is full"):
        recorder.finish("disk")
    assert [trial.complete for trial in list_trials(store)] == [True, False]
    assert len(read_samples(store, first)) == 60


def test_a_repeat_counts_once_it_is_complete_and_the_earlier_attempt_stays(store):
    rate(store, "s01", "a", [10] * 30)
    rate(store, "s01", "a", [20] * 10, frames=30)
    assert read_ratings(store)[0][1].tolist() == [10]
    rate(store, "s01", "a", [30] * 30)
    assert [(trial.attempt, scores.tolist()) for trial, scores in read_ratings(store)] == [(3, [30])]
    assert len(list_trials(store)) == 3


def test_old_ratings_never_attach_to_a_new_video(store):
    rate(store, "s01", "a")
    with pytest.raises(StudyError, match=r"'a' .* has changed since it was rated"):
        begin(store, "s02", "a", sha256="another")


def test_ratings_from_elsewhere_are_added_once_and_all_or_nothing(store):
    rating = Rating("007", "one", "a", "test", np.array([1.5, np.nan, 3]))
    assert (add_ratings(store, [rating]), add_ratings(store, [rating])) == (1, 0)
    np.testing.assert_array_equal(read_ratings(store)[0][1], rating.scores)
    before = dump(store.folder)
    with pytest.raises(StudyError, match="'007' already has other ratings"):
        add_ratings(store, [Rating(subject, "one", "a", "test", np.ones(3)) for subject in ("008", "007")])
    assert dump(store.folder) == before


def test_simulated_ratings_are_marked_and_never_given_to_a_person(store):
    add_ratings(store, [Rating("sim1", "one", "a", "test", np.ones(3))], "simulated")
    assert (list_subjects(store)[0].simulated, list_trials(store)[0].source) == (True, "simulated")
    with pytest.raises(StudyError, match="both real and simulated"):
        add_ratings(store, [Rating("sim1", "one", "b", "test", np.ones(3))])
    with pytest.raises(StudyError, match="simulated subject"):
        begin(store, "sim1", "b")
