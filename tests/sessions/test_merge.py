import shutil

import pytest

from sessions import subjects
from sessions.checks import add_check, list_checks
from sessions.erasure import erase
from sessions.errors import StudyError
from sessions.merge import merge
from sessions.ratings import read_ratings
from sessions.store import Store
from sessions.subjects import Details
from sessions.trials import list_trials, read_samples
from tests.support.records import begin, dump, rate, slots


def copy(store, name):
    return Store(shutil.copytree(store.folder, store.folder.with_name(name)))


def ids(store):
    return [subject.id for subject in subjects.list_subjects(store)]


def test_a_merge_brings_everything_and_a_second_changes_nothing(store):
    rate(store, "s01", "a")
    other = copy(store, "other")
    rate(store, "s02", "a", [20] * 30)
    theirs = rate(other, "s03", "b", range(35), late={7})
    rate(other, "s01", "b", [70] * 30)
    subjects.exclude(other, "s01", "fell asleep")
    add_check(other, "ready", {}, "dim room")
    untouched, before = other.path.read_bytes(), dump(store.folder)

    merged = merge(store, [other])
    assert other.path.read_bytes() == untouched
    assert (merged.subjects, merged.trials) == (["s03"], 2)
    assert read_samples(store, list_trials(store, "s03")[0].trial) == read_samples(other, theirs)
    assert [scores.tolist() for _, scores in read_ratings(store, "b")] == [[14.5], [70]]
    assert slots(store, "s03") == slots(other, "s03")
    assert (subjects.known_subject(store, "s01").excluded, list_checks(store)[0].notes) == ("fell asleep", "dim room")

    after = store.path.read_bytes()
    assert not merge(store, [other, other]).changed
    assert store.path.read_bytes() == after
    (backup,) = store.backups()
    backup.path.replace(store.path)
    assert dump(store.folder) == before


def test_one_id_for_two_people_is_refused_with_nothing_half_merged(store):
    good, bad = copy(store, "good"), copy(store, "bad")
    for station, subject in ((store, "s01"), (good, "s02"), (bad, "S01")):
        rate(station, subject, "a")
    before = dump(store.folder)
    with pytest.raises(StudyError, match=r"'S01' .*bad.*two people"):
        merge(store, [good, bad])
    assert (dump(store.folder), store.backups()) == (before, [])
    subjects.rename(bad, "S01", "s03")
    assert merge(store, [good, bad]).subjects == ["s02", "s03"]


def test_one_person_at_two_stations_is_joined_on_request_and_stays_so(store):
    other = copy(store, "other")
    subjects.register(store, "s01", Details(consent=True, answers={"age": "30"}))
    subjects.register(other, "S01", Details(acuity="pass", answers={"glasses": "no"}))
    rate(other, "S01", "a")
    merge(store, [other], same_person=["s01"])
    assert subjects.known_subject(store, "s01").details == Details(True, "pass", "", {"age": "30", "glasses": "no"})
    assert len(list_trials(store, "s01")) == 1
    assert not merge(store, [other]).changed


@pytest.mark.parametrize("rated_here", [True, False])
def test_different_stimuli_are_refused_by_name(store, rated_here):
    other = copy(store, "other")
    rate(other, "s02", "b", sha256="another encode")
    if rated_here:
        rate(store, "s01", "b")
    with pytest.raises(StudyError, match="different stimuli: b "):
        merge(store, [other], hashes={} if rated_here else {"b": "hash of b"})
    assert "s02" not in ids(store)


def test_a_withdrawal_spreads_and_is_never_undone(store):
    rate(store, "leaver", "a")
    other, stale = copy(store, "other"), copy(store, "stale")
    rate(other, "leaver", "b")
    erase(store, "leaver")
    assert merge(store, [other]).withdrawn == ["leaver"]
    assert merge(other, [store, stale]).erased == ["leaver"]
    assert (ids(store), ids(other)) == ([], [])
    assert not any(b"leaver" in path.read_bytes() for path in other.folder.rglob("*.sqlite"))


def test_a_stranger_with_an_erased_id_is_neither_dropped_nor_erased(store):
    other = copy(store, "other")
    rate(store, "s01", "a")
    rate(other, "s01", "a")
    erase(store, "s01")
    for into, source in ((store, other), (other, store)):
        with pytest.raises(StudyError, match="two people"):
            merge(into, [source])
    assert ids(other) == ["s01"]
    assert merge(store, [other], same_person=["s01"]).withdrawn == ["s01"]
    assert merge(other, [store]).erased == ["s01"]


def test_a_trial_copied_midway_is_completed_by_a_later_merge(store):
    recorder = begin(store, "s01", "a", frames=30)
    early = copy(store, "early")
    for frame in range(30):
        recorder.add(40, frame / 30, late=False)
    recorder.finish()
    assert not merge(store, [early]).changed
    merge(early, [store])
    assert [(trial.complete, trial.rated_frames) for trial in list_trials(early)] == [(True, 30)]
