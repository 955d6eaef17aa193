"""Events keep their order when a clock that was an hour fast is put right."""

import shutil
from contextlib import contextmanager
from datetime import datetime, timedelta
from unittest import mock

from sessions import subjects
from sessions.checks import add_check, list_checks
from sessions.merge import merge
from sessions.plan import load_plan
from sessions.schedule import next_session, open_question
from sessions.store import Store
from sessions.subjects import Details
from sessions.trials import list_trials
from tests.support.records import PLAN, make_study, rate


@contextmanager
def clock_fast():
    class Fast(datetime):
        @classmethod
        def now(cls, tz=None):
            return datetime.now(tz) + timedelta(hours=1)

    with mock.patch("sessions.clock.datetime", Fast):
        yield


def test_a_subject_is_restored(store):
    subjects.register(store, "s01")
    with clock_fast():
        subjects.exclude(store, "s01", "slept")
    subjects.restore(store, "s01")
    assert subjects.known_subject(store, "s01").excluded is None


def test_the_later_decision_and_the_later_edit_hold_across_a_merge(store, tmp_path):
    with clock_fast():
        subjects.register(store, "s01", Details(consent=True))
        subjects.exclude(store, "s01", "slept")
    there = Store(shutil.copytree(store.folder, tmp_path / "there"))
    subjects.restore(there, "s01")
    subjects.set_details(there, "s01", Details(consent=False))
    for into, other in ((store, there), (there, store)):
        merge(into, [other])
        subject = subjects.known_subject(into, "s01")
        assert (subject.excluded, subject.details.consent) == (None, False)


def test_decisions_that_knew_nothing_of_each_other_go_by_the_clock(store, tmp_path):
    subjects.register(store, "s01")
    there = Store(shutil.copytree(store.folder, tmp_path / "there"))
    subjects.exclude(store, "s01", "slept")
    subjects.restore(store, "s01")
    with clock_fast():
        subjects.exclude(there, "s01", "left")
    merge(store, [there])
    assert subjects.known_subject(store, "s01").excluded == "left"


def test_an_open_question_is_still_asked_and_the_times_stay_true(tmp_path):
    store = make_study(tmp_path, f"overall_score = true\n{PLAN}")
    with clock_fast():
        rate(store, "s01", "practice")
    rate(store, "s01", "a")
    first, second = trials = list_trials(store)
    assert open_question(load_plan(tmp_path), trials).video == "a"
    assert second.started_at < first.started_at


def test_the_session_that_was_left_last_is_resumed(tmp_path):
    store = make_study(tmp_path, f'{PLAN}[[session]]\nname = "two"\ntests = ["c.mp4", "d.mp4"]\n')
    with clock_fast():
        rate(store, "s01", "a")
    rate(store, "s01", "c", session="two")
    assert next_session(load_plan(tmp_path), list_trials(store)).name == "two"


def test_the_latest_check_and_registration_are_the_last_ones_made(store):
    with clock_fast():
        add_check(store, "ready", {})
        subjects.register(store, "a01")
    add_check(store, "not ready", {})
    subjects.register(store, "b01")
    assert list_checks(store)[-1].verdict == "not ready"
    assert subjects.next_free_id(store) == "b02"


def test_a_merge_names_a_subject_on_whom_the_stations_differ(store, tmp_path):
    subjects.register(store, "s01")
    there = Store(shutil.copytree(store.folder, tmp_path / "there"))
    with clock_fast():
        subjects.exclude(there, "s01", "a slip")
        subjects.restore(there, "s01")
    subjects.exclude(store, "s01", "colour blind")
    assert merge(store, [there]).disputed == {"s01": False}
