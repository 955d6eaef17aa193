"""Studies of several sources, and of votes, in Design and Review."""

import csv

import pytest
from PySide6.QtWidgets import QMenu

from sessions import editing
from sessions.plan import load_plan, parse_plan
from sessions.store import Store
from sessions.subjects import list_subjects
from studyapp.console.models.changing import edit_plan
from studyapp.console.pages.design.page import DesignPage
from studyapp.console.pages.review import ReviewPage
from studyapp.demo.rehearsal import rehearse
from studyapp.errors import InputError
from tests.support.crossed import crossed_study
from tests.support.records import make_study, rate, vote
from tests.support.videos import write_video

TABLE = "file,source,condition,role\n" + "".join(
    f"{source}-{name}.y4m,{source},{name},test\n" for source in ("fox", "city") for name in ("good", "bad")
)
LISTED = 'name = "listed"\nmethod = "{}"\n[[session]]\nname = "one"\nvideos = "videos.csv"\n'


def listed_study(folder, method):
    (folder / "videos.csv").write_text(TABLE)
    return make_study(folder, LISTED.format(method))


def test_sources_get_free_names_and_are_shared_between_sessions():
    text = 'name = "x"\n[[session]]\nname = "one"\n[[session]]\nname = "two"\n'
    text = editing.add_sources(text, "one", ["a/fox.y4m", "b/Fox.y4m", "what?.y4m"])
    text = editing.add_sources(text, "two", ["a/fox.y4m"])
    assert [one.sources for one in parse_plan(text).sessions] == [("fox", "Fox-2", "what-"), ("fox",)]
    plan = parse_plan(editing.remove_from_sources(text, "one", {"a/fox.y4m", "b/Fox.y4m"}))
    assert [one.sources for one in plan.sessions] == [("what-",), ("fox",)]
    assert [one.name for one in plan.sources] == ["fox", "what-"]


def test_joined_clips_are_reordered_up_to_the_ends():
    text = 'name = "x"\n[[session]]\nname = "one"\nclips = ["a.y4m", "b.y4m", "c.y4m"]\n'
    assert parse_plan(editing.move_clip(text, "one", "c.y4m", -1)).sessions[0].clips == ("a.y4m", "c.y4m", "b.y4m")
    assert editing.move_clip(text, "one", "a.y4m", -1) == text == editing.move_clip(text, "one", "c.y4m", 1)


def test_sources_are_added_moved_kept_for_training_and_removed(operator, tmp_path):
    clips = [tmp_path / f"{name}.y4m" for name in ("city", "fox", "lake")]
    for clip in clips:
        write_video(clip, 10, (96, 64), 5)
    make_study(folder := tmp_path / "study", 'name = "x"')
    operator.open(folder, "Design")
    operator.press("Make each clip a source")
    operator.choose(*clips)
    operator.select("Videos", 0)
    operator.press("Later")
    assert load_plan(folder).sessions[0].sources == ("fox", "city", "lake")
    assert "The training is now of fox, the first source, not of city." in operator.words()
    operator.tab("Streaming")
    operator.press("Set up streaming")
    operator.tab("Sources")
    operator.pick("Train on", "lake")
    assert operator.rows("Sources by conditions") == [["not built yet"] * 3] * 2
    assert "4 test videos from 2 sources" in operator.words()
    smallest = operator.shown(DesignPage)[0].minimumSizeHint()
    assert smallest.width() <= 694 and smallest.height() <= 400
    operator.tab("Videos")
    operator.select("Videos", 2)
    operator.press("Remove")
    (session,) = load_plan(folder).sessions
    assert (session.sources, session.training_source) == (("fox", "city"), None)


def test_votes_are_reviewed_by_video_and_by_condition_and_a_video_plays(operator, tmp_path):
    store = listed_study(tmp_path, "acr")
    write_video(tmp_path / "city-bad.y4m", 5, (96, 64), 5)
    for subject, bad in (("a", 1), ("b", 2), ("c", 3)):
        for source in ("fox", "city"):
            vote(store, subject, f"{source}-good", 5)
            vote(store, subject, f"{source}-bad", bad)
    operator.open(tmp_path, "Design")
    assert "listed in videos.csv" in operator.words()
    operator.tab("Sources")
    assert operator.rows("Sources by conditions") == [["✕ missing"] * 2, ["✕ missing", "✓ ready"]]
    operator.menu("Subjects")
    assert operator.rows("Subjects by sessions")[0][1] == "✓ done"
    operator.menu("Review")
    assert "MOS: 2.00 ± 2.48, from 3 subjects" in operator.words()  # t(2) = 4.303, over √3
    (page,) = operator.shown(ReviewPage)
    assert list(page.votes.counts.items()) == [
        ("Bad  1", 1),
        ("Poor  2", 1),
        ("Fair  3", 1),
        ("Good  4", 0),
        ("Excellent  5", 0),
    ]
    operator.press("Analysis options")
    assert "Inputs" in operator.words() and "Folds" not in operator.words()
    operator.press("Cancel")
    first = page.still.content.toImage()
    operator.press("Play", settle=False)
    operator.wait(lambda: not page.playback.playing)
    assert page.plot.moment == 0.8
    assert page.still.content.toImage() != first
    operator.tab("By condition")
    found = [(row[0], row[3], row[5]) for row in operator.rows("Conditions")]
    assert found == [("good", "5.00 ± 0.00", "–"), ("bad", "2.00 ± 2.48", "–")]  # t(2) = 5.2
    offered = [entry.text() for entry in page.findChild(QMenu).actions() if entry.isVisible()]
    assert "MOS by pair…" in offered
    assert not [text for text in offered if "TVSQ" in text or "model" in text]
    operator.menu("MOS by condition")
    operator.choose(tmp_path / "mos.csv")
    rows = csv.DictReader((tmp_path / "mos.csv").read_text(encoding="utf-8-sig").splitlines())
    assert {row["condition"]: float(row["mos"]) for row in rows} == {"good": 5, "bad": 2}


def test_a_source_s_traces_are_laid_over_each_other(operator, tmp_path):
    store = listed_study(tmp_path, "sscqe")
    for subject, shift in (("a", 0), ("b", 10)):
        rate(store, subject, "fox-good", [80 + shift] * 60)
        rate(store, subject, "fox-bad", [40 + shift] * 30 + [20 + shift] * 30)
    operator.open(tmp_path, "Review")
    operator.tab("By condition")
    assert [row[0] for row in operator.rows("Conditions")] == ["good", "bad"]
    assert [line.scores for line in operator.field("Each condition's mean").chart.lines] == [[85, 85], [45, 25]]


def test_a_built_study_is_rehearsed_from_review(operator, tmp_path):
    operator.open(crossed_study(tmp_path / "study", 'method = "acr"', sources=2, seconds=6), "Review")
    operator.press("Rehearse")
    operator.type("Subjects", "3")
    operator.press("Rehearse")
    assert "is a copy of this study with simulated subjects" in operator.words()
    assert [one.simulated for one in list_subjects(Store(tmp_path / "study-rehearsal"))] == [True] * 3
    operator.press("Open it")
    assert operator.window.workspace.study.folder == tmp_path / "study-rehearsal"


def test_the_method_cannot_leave_its_ratings_but_can_come_back_to_them(tmp_path):
    def set_to(**values):
        edit_plan(tmp_path, lambda text: editing.set_values(text, (), values), agreed=True)

    vote(listed_study(tmp_path, "acr"), "a", "fox-good", 5)
    for values in ({"method": "sscqe"}, {"scale": "continuous"}):
        with pytest.raises(InputError, match=r"has ratings by ACR from 1 to 5.*Start a new study"):
            set_to(**values)
    (tmp_path / "study.toml").write_text(LISTED.format("sscqe"))
    set_to(method="acr", scale="continuous")
    set_to(scale="categories")
    assert load_plan(tmp_path).vote_scale == (1, 5)


def test_another_method_is_asked_about_where_ratings_were_simulated(tmp_path):
    rehearse(crossed_study(tmp_path / "study", sources=1, seconds=6), tmp_path / "copy", 1)
    warning = edit_plan(tmp_path / "copy", lambda text: editing.set_values(text, (), {"method": "acr"}))
    assert warning.startswith("The method would be ACR from 1 to 5, in place of SSCQE")
