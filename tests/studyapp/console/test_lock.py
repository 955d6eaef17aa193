"""The lock on a rated design, undo, and files that have moved."""

import numpy as np
import pytest
from PySide6.QtCore import Qt
from PySide6.QtTest import QTest

from assets.progress import no_progress
from sessions import editing
from sessions.hashes import file_sha256
from sessions.plan import load_plan, parse_plan, plan_text
from sessions.ratings import Rating, add_ratings
from studyapp.console.models.locating import locate
from studyapp.errors import InputError
from tests.support.records import PLAN, make_study, rate
from tests.support.videos import write_video

BUILT = """
[build]
seconds = 9
[[rung]]
name = "high"
kbps = 900
[[condition]]
name = "plain"
events = [["high", 9]]
[[session]]
name = "two"
clips = ["clip.y4m"]
"""


def test_every_way_to_change_a_rated_design_asks_first_and_names_who_rated(operator, tmp_path):
    study = tmp_path / "study"
    store = make_study(study, PLAN + BUILT)
    rate(store, "anna", "a")
    rate(store, "ben", "a")
    operator.open(study, "Design")
    assert "Locked: 2 subjects have rated" in operator.words()
    before = plan_text(study)

    def attempts():
        operator.select("Videos", 3)
        yield operator.press("Remove")
        yield operator.pick("Role", "Training")
        yield operator.press("Remove session")
        operator.press("Add videos")
        yield operator.choose(write_video(tmp_path / "c.mp4", 3))
        operator.tab("Words")
        yield operator.pick("Language", "French")
        operator.type("Wording", "No\nYes")
        yield operator.select("Texts", 1)
        operator.tab("The subject's screen")
        yield operator.press("Ask for an overall")
        assert not operator.button("Ask for an overall").isChecked()
        operator.tab("Streaming")
        yield operator.press("Add a stall")
        assert operator.field("Timeline").events == (("high", 9),)
        operator.press("Ladder")
        operator.type("Bitrate of the rung high", "500")
        yield operator.press("Save")
        operator.press("Cancel")

    for _ in attempts():
        assert "2 subjects (anna, ben) rated before this change" in operator.words()
        operator.press("Cancel")
        assert plan_text(study) == before
    assert not (study / "videos").exists()


def test_an_agreed_change_is_made_undo_needs_no_question_and_redo_does(operator, tmp_path):
    rate(make_study(tmp_path), "anna", "a")
    operator.open(tmp_path, "Design")
    operator.tab("The subject's screen")
    operator.pick("Monitor", "1:")
    operator.pick("Control", "Arrow keys")
    assert "the control changed from mouse to keys" in operator.words()
    operator.press("Change it")
    assert (load_plan(tmp_path).control, load_plan(tmp_path).display.monitor) == ("keys", 1)
    operator.press("Undo")
    assert (load_plan(tmp_path).control, load_plan(tmp_path).display.monitor) == ("mouse", 1)
    operator.press("Redo")
    operator.press("Cancel")
    assert load_plan(tmp_path).control == "mouse"
    operator.press("Redo")
    operator.press("Change it")
    assert load_plan(tmp_path).control == "keys"
    assert not operator.button("Redo").isEnabled()


def test_a_video_with_only_imported_ratings_does_not_go_unasked(operator, tmp_path):
    add_ratings(make_study(tmp_path), [Rating("s1", "one", "a", "test", np.array([1.0, 2.0]))])
    operator.open(tmp_path, "Design")
    operator.select("Videos", 2)
    operator.press("Remove")
    assert "would leave their session: a." in operator.words()
    assert "a.mp4" in plan_text(tmp_path)


def test_undo_by_its_key_loses_no_edit_that_was_made_elsewhere(operator, tmp_path):
    make_study(tmp_path)
    operator.open(tmp_path)
    assert not operator.button("Undo").isEnabled()
    operator.select("Videos", 3)
    operator.press("Remove")
    edited = plan_text(tmp_path) + "# typed in an editor\n"
    (tmp_path / "study.toml").write_text(edited)
    operator.wait(operator.window.isActiveWindow)
    for _ in range(3):
        QTest.keyClick(operator.field("Videos"), Qt.Key.Key_Z, Qt.KeyboardModifier.ControlModifier)
        operator.settle()
    assert plan_text(tmp_path) == PLAN
    operator.press("Redo")
    operator.press("Redo")
    assert plan_text(tmp_path) == edited


def test_locating_finds_the_neighbours_keeps_names_and_refuses_another_video(tmp_path):
    study, away = tmp_path / "study", tmp_path / "away"
    for frames, name in enumerate(("renamed.mp4", "b.mp4", "source.mp4"), 2):
        write_video(away / name, frames)
    rate(make_study(study), "anna", "a", sha256=file_sha256(away, "renamed.mp4"))
    with pytest.raises(InputError, match="not the video that was rated as a"):
        locate(study, "a.mp4", away / "b.mp4", no_progress, print)
    assert locate(study, "a.mp4", away / "renamed.mp4", no_progress, print) == {
        "a.mp4": "videos/a.mp4",
        "b.mp4": (away / "b.mp4").as_posix(),
        "source.mp4": (away / "source.mp4").as_posix(),
    }
    assert (study / "videos" / "a.mp4").read_bytes() == (away / "renamed.mp4").read_bytes()


def test_a_moved_file_keeps_its_place_its_reference_and_its_raw_format():
    text = PLAN.replace("a.mp4", "a.yuv") + 'references = { a = "fox.mp4" }\n[raw]\nsize = "64x48"\nfps = 30\n'
    text += 'files = { "a.yuv" = { size = "32x32", fps = 10 } }\n[[condition]]\nname = "c"\ntrace = "t.csv"\n'
    plan = parse_plan(editing.move_files(text, {"a.yuv": "x/A.yuv", "fox.mp4": "x/fox.mp4", "t.csv": "x/t.csv"}))
    assert plan.sessions[0].tests == ("x/A.yuv", "b.mp4")
    assert plan.sessions[0].own_references == {"x/A.yuv": "x/fox.mp4"}
    assert (plan.raw_format("x/A.yuv").size, plan.conditions[0].trace) == ((32, 32), "x/t.csv")


@pytest.mark.parametrize("leave", ["Close the study", "Quit"])
@pytest.mark.parametrize("locked", [False, True])
def test_what_is_being_typed_is_saved_or_asked_about_before_leaving(operator, tmp_path, leave, locked):
    store = make_study(tmp_path)
    if locked:
        rate(store, "anna", "a")
    operator.open(tmp_path, "Design")
    operator.tab("Words")
    operator.type("Wording", "No\nYes")
    operator.menu(leave)
    if locked:
        assert operator.window.isVisible() and operator.window.workspace
        operator.press("Change it")
        operator.menu(leave)
    assert load_plan(tmp_path).labels == ("No", "Yes")
    assert not (operator.window.isVisible() and operator.window.workspace)


def test_the_question_says_that_a_rated_video_is_not_built_again(operator, tmp_path):
    rate(make_study(tmp_path, PLAN + BUILT), "anna", "two-plain", session="two")
    operator.open(tmp_path, "Design")
    operator.tab("Streaming")
    operator.press("Add a stall")
    assert "they stay as they were built: two-plain." in operator.words()
