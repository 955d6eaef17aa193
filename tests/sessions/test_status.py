from fractions import Fraction

import pytest

from sessions.plan import load_plan
from sessions.status import study_status
from sessions.troubles import judge_troubles
from tests.support.records import PLAN, make_study, rate, slots, sql


def attendance(store):
    return study_status(store, load_plan(store.folder)).attendance["s01", "one"]


@pytest.mark.parametrize(
    ("events", "late", "worst_ms", "warnings", "notes"),
    [
        ([], 0, 34, [], []),
        ([], 1, 67, [], ["1 late frame"]),
        ([], 1, 533, ["1 late frame"], []),
        ([], 30, 67, ["30 late frames"], []),
        (["focus_lost", "focus_lost", "sound_break"], 1, 67, ["focus lost", "sound break"], ["1 late frame"]),
        (["slider_never_moved", "overall_asked_later"], 0, 34, ["slider never moved"], ["overall asked later"]),
    ],
)
def test_troubles_in_a_thousand_frames(events, late, worst_ms, warnings, notes):
    judged = judge_troubles(events, late, 1000, worst_ms, Fraction(30))
    assert (judged.warnings, judged.notes) == (warnings, notes)


def test_a_note_troubles_no_session(store):
    for video in ("practice", "source", "a", "b"):
        rate(store, "s01", video, [50] * 1000, late={5})
    assert (attendance(store).state, attendance(store).trials[0].troubles) == ("done", ["1 late frame"])


@pytest.mark.parametrize("left", ['name = "pilot"\n[[session]]\nname = "one"', 'name = "pilot"', PLAN.split("ref")[0]])
def test_a_session_that_lost_its_videos_is_not_done(store, left):
    for slot in slots(store, "s01")[:2]:
        rate(store, "s01", slot.video.name)
    make_study(store.folder, left)
    found = attendance(store)
    assert (found.state, found.done, found.total, found.stranded) == ("unfinished", 2, 4, True)


def test_a_long_gap_makes_a_second_visit(store):
    for video, time in (("practice", "01T09:00"), ("a", "01T09:40"), ("b", "02T09:00")):
        query = "UPDATE trials SET started_at = ?, ended_at = ? WHERE trial = ?"
        sql(store.folder, query, f"2025-03-{time}:00+00:00", f"2025-03-{time}:30+00:00", rate(store, "s01", video))
    assert [(visit.ended - visit.began).seconds for visit in attendance(store).visits] == [40 * 60 + 30, 30]
