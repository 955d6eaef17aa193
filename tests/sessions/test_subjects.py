import pytest

from sessions import subjects
from sessions.erasure import erase
from sessions.errors import StudyError
from sessions.subjects import Details
from sessions.trials import list_trials
from tests.support.records import rate, slots, sql


@pytest.mark.parametrize("subject", ["007", "NA", "Zoë", "=1+1", "<b>", "x'; DROP TABLE trials; --"])
def test_an_id_stays_text(store, subject):
    subjects.register(store, subject)
    assert sql(store.folder, "SELECT subject FROM subjects") == [(subject,)]


@pytest.mark.parametrize(
    ("known", "typed"), [("s01", "S01 "), ("s01", "s 01"), ("s01", "s01\u200f"), ("Zoë", "zoe\u0308")]
)
def test_a_twin_is_the_same_person(store, known, typed):
    subjects.register(store, known)
    assert subjects.find_subject(store, typed).id == known
    with pytest.raises(StudyError, match="already has"):
        subjects.register(store, typed)


def test_near_twins_are_pointed_out():
    assert subjects.lookalikes("s1", ["s01", "s-1", "sO1", "s10", "s11", "S1"]) == ["s01", "s-1", "sO1"]


@pytest.mark.parametrize("typed", ["", "  ", "x" * 65, "a\x00"])
def test_an_unusable_id_is_refused(store, typed):
    with pytest.raises(StudyError, match="printable"):
        subjects.register(store, typed)


def test_the_next_free_id_follows_the_labs_pattern(store):
    assert subjects.next_free_id(store) == f"s01-{subjects.copy_tag(store)}"
    for subject in ("lab2-010", "lab2-009"):
        subjects.register(store, subject)
    assert subjects.next_free_id(store) == "lab2-011"


def test_details_can_be_corrected(store):
    subjects.register(store, "s01", Details(consent=False))
    details = Details(True, "pass", "fail", {"glasses": "yes"}, "=1+1")
    subjects.set_details(store, "S01", details)
    assert subjects.known_subject(store, "s01").details == details


def test_an_exclusion_has_a_reason_and_can_be_undone(store):
    subjects.register(store, "s01")
    with pytest.raises(StudyError, match="needs a reason"):
        subjects.exclude(store, "s01", " ")
    subjects.exclude(store, "s01", "fell asleep")
    assert subjects.known_subject(store, "s01").excluded == "fell asleep"
    subjects.restore(store, "s01")
    assert subjects.known_subject(store, "s01").excluded is None


def test_a_renamed_subject_keeps_their_order_and_ratings(store):
    rate(store, "s01", "a")
    subjects.register(store, "s02")
    before = slots(store, "s01")
    with pytest.raises(StudyError, match="already has"):
        subjects.rename(store, "s01", "S02")
    subjects.rename(store, "s01", "b01")
    assert slots(store, "b01") == before
    assert subjects.find_subject(store, "s01") is None


def test_an_erased_subject_is_in_no_file_of_the_study(store):
    subjects.register(store, "leaver01", Details(notes="wears a hearing aid"))
    rate(store, "leaver01", "a")
    subjects.exclude(store, "leaver01", "dozed off")
    kept = rate(store, "leaver00", "a")
    store.back_up("merge")
    erase(store, "leaver01")
    everything = b"".join(path.read_bytes() for path in store.folder.rglob("*") if path.is_file())
    assert [text in everything for text in (b"leaver00", b"leaver01", b"hearing aid", b"dozed")] == [1, 0, 0, 0]
    assert sql(store.folder, "SELECT trial FROM samples UNION SELECT trial FROM ratings") == [(kept,)]
    assert [trial.subject for trial in list_trials(store)] == ["leaver00"]
    assert subjects.next_free_id(store) == "leaver02"
    with pytest.raises(StudyError, match="withdrew"):
        subjects.register(store, "Leaver01")
