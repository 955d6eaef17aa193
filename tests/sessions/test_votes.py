"""The record of trials that end in a vote."""

import shutil

import pytest

from sessions.design import cohorts, design_changes
from sessions.erasure import erase
from sessions.errors import StudyError
from sessions.merge import merge
from sessions.plan import load_plan, parse_plan
from sessions.ratings import read_ratings
from sessions.status import study_status
from sessions.store import Store
from sessions.trials import as_begun, list_trials, read_shown_frames, refuse_changed, refuse_other_method
from tests.support.commands import studyapp
from tests.support.records import PLAN, begin, dump, make_study, rate, slots, sql, vote

ACR, DCR = (f'method = "{method}"\n{PLAN}' for method in ("acr", "dcr"))


def test_a_trial_counts_only_once_its_vote_is_confirmed(tmp_path):
    store = make_study(tmp_path, "overall_score = true\n" + ACR)
    vote(store, "s01", "a", 4, seconds=2.5)
    vote(store, "s01", "b", None)
    done, left = list_trials(store)
    assert (done.counts, done.overall_score, done.vote_seconds, done.vote_scale) == (True, 4, 2.5, (1, 5))
    assert (left.complete, left.rated_frames, left.stop_reason) == (False, 6, "no vote was confirmed")
    assert [slot.video.name for slot in slots(store, "s01") if slot.done] == ["a"]
    assert not study_status(store, load_plan(tmp_path)).attendance["s01", "one"].question_open
    assert [len(scores) for _, scores in read_ratings(store)] in ([], [0])
    assert sql(tmp_path, "SELECT count(*) FROM samples") == [(0,)]
    assert "s01, one, b: unfinished before the vote" in studyapp("status", tmp_path).stdout


@pytest.mark.parametrize("score", [0, 6, float("nan")])
def test_a_vote_outside_the_scale_is_refused(tmp_path, score):
    with pytest.raises(StudyError, match=r"outside the scale. Give one from 1 to 5"):
        vote(make_study(tmp_path, ACR), "s01", "a", score)


def test_a_vote_cannot_complete_a_video_that_was_cut_short(tmp_path):
    recorder = begin(store := make_study(tmp_path, ACR), "s01", "a")
    recorder.add(0, 0, False)
    recorder.finish("stopped")
    recorder.set_overall_score(3)
    assert not list_trials(store)[0].complete


def test_the_references_frames_are_audited_merged_and_erased(tmp_path):
    store = make_study(tmp_path / "here", DCR)
    other = Store(shutil.copytree(store.folder, tmp_path / "there"))
    vote(other, "s01", "a", 2, frames=3, late={1, 5}, reference="source")
    merge(store, [other])
    (trial,) = list_trials(store)
    assert (trial.reference, trial.reference_frames, trial.rated_frames, trial.late_frames) == ("source", 3, 3, 2)
    assert (trial.overall_score, trial.warnings) == (2, ["2 late frames"])
    frames = read_shown_frames(store, trial.trial)
    assert len(frames) == 6 and [frame[:2] for frame in frames if frame.late] == [("reference", 1), ("test", 2)]
    with pytest.raises(StudyError, match=r"'source' .* has changed since it was rated"):
        refuse_changed(store, [("source", "another")])
    sql(other.folder, "UPDATE trials SET reference_sha256 = 'another'")
    with pytest.raises(StudyError, match="different stimuli: source"):
        merge(store, [other])
    erase(store, "s01")
    assert sql(store.folder, "SELECT count(*) FROM shown_frames") == [(0,)]


@pytest.mark.parametrize("plan", [PLAN, DCR, 'scale = "continuous"\n' + ACR], ids=["sscqe", "dcr", "bar"])
def test_methods_are_never_mixed(tmp_path, plan):
    here, there = make_study(tmp_path / "here", plan), make_study(tmp_path / "there", ACR)
    vote(there, "s01", "practice", 3)
    refuse_other_method(there, parse_plan(plan))
    vote(there, "s01", "a", 3)
    assert design_changes(parse_plan(ACR), parse_plan(plan))
    with pytest.raises(StudyError, match="has ratings by ACR from 1 to 5"):
        refuse_other_method(there, parse_plan(plan))
    before = dump(here.folder)
    assert "has ratings by ACR from 1 to 5" in studyapp("merge", here.folder, there.folder, status=2).stderr
    assert dump(here.folder) == before


def test_only_dcr_shows_a_tests_own_reference():
    for plan, changes in ((ACR, []), (DCR, ["session “one” shows another reference before a"])):
        assert design_changes(parse_plan(plan), parse_plan(plan + 'references.a = "x.mp4"')) == changes


def test_a_study_that_was_rated_before_the_mentions_keeps_its_instructions(tmp_path):
    store = make_study(tmp_path, "overall_score = true\n" + PLAN)
    plan = load_plan(tmp_path)
    rate(store, "s01", "a")
    assert plan.wording.about_overall in as_begun(store, plan).wording.instructions
    old = parse_plan(PLAN).wording.instructions
    sql(tmp_path, "UPDATE trials SET method = NULL")
    forget = "json_remove(json_set(words, '$.instructions', ?), '$.about_overall', '$.vote_question')"
    sql(tmp_path, f"UPDATE wordings SET words = {forget}", old)
    assert as_begun(store, plan).wording.instructions == old
    assert [cohort.changes for cohort in cohorts(store, plan)] == [[]]
