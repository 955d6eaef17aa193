import json
import shutil

import numpy as np
import pytest
from PySide6.QtCore import QObject, Qt, Signal
from PySide6.QtTest import QTest

from sessions import subjects
from sessions.ratings import Rating, add_ratings
from sessions.store import Store
from studyapp.console.pages import live
from studyapp.console.widgets.plot import Plot
from studyapp.modelling.modelfile import load_model
from tests.support.records import PLAN, make_study, rate

VIDEOS = ("practice", "source", "a", "b")
GRID = "Subjects by sessions"


@pytest.fixture
def store(tmp_path):
    made = make_study(tmp_path / "study", PLAN + '[[question]]\nname = "glasses"\nchoices = ["yes", "no"]\n')
    for video in VIDEOS:
        (made.folder / f"{video}.mp4").write_text("never decoded")
    return made


@pytest.fixture
def commands(monkeypatch):
    """Stands in for the subject's process, which the walkthrough runs for real."""
    started = []

    class Scripted(QObject):
        line, ended = Signal(str), Signal()

        def __init__(self, parent, arguments):
            super().__init__(parent)
            self.arguments, self.sent, self.error, self.warnings = arguments, [], None, []
            self.send = self.sent.append

        def start(self):
            started.append(self)

        def kill(self):
            self.ended.emit()

        def say(self, **event):
            self.line.emit(json.dumps(event))

    monkeypatch.setattr(live, "Command", Scripted)
    return started


def test_registering_offers_the_next_id_and_queries_a_near_twin(operator, store):
    subjects.register(store, "s01")
    operator.open(store.folder)
    operator.press("Register a subject")
    assert operator.field("ID").text() == "s02"
    operator.type("ID", "S01 ")
    operator.press("Register")
    assert "already has a subject 's01'" in operator.words()
    operator.type("ID", "s1")
    operator.press("Register")
    assert "looks like s01" in operator.words()
    operator.press("Has given")
    operator.type("Visual acuity", "20/20")
    operator.pick("glasses", "no")
    operator.press("Register")
    assert subjects.known_subject(store, "s1").details == subjects.Details(True, "20/20", "", {"glasses": "no"})
    assert "s1, session one" in operator.words()
    assert operator.window.focusWidget() is operator.button("Start the session")


def test_the_grid_tells_done_unfinished_and_troubled_apart(operator, store):
    for video in VIDEOS:
        rate(store, "s01", video)
        rate(store, "s02", video, late=[5] if video == "a" else [])
    rate(store, "s03", "practice", frames=100)
    subjects.register(store, "s04")
    operator.open(store.folder)
    states = ["✓ done", "⚠ done, 1 troubled", "✕ unfinished: 0 of 4", "not started"]
    assert [row[1] for row in operator.rows(GRID)] == states
    operator.select(GRID, 1)
    assert ["a", "1", "⚠ 1 late frame"] in operator.rows("Trials")
    operator.select(GRID, 2)
    assert operator.rows("Trials")[0][2] == "✕ stopped after 60 of 100 frames"
    assert operator.button("Resume").isEnabled()


def test_erasing_takes_a_confirmation_that_enter_declines(operator, store):
    rate(store, "s01", "a")
    operator.open(store.folder)
    operator.menu("Erase")
    QTest.keyClick(operator.front, Qt.Key.Key_Return)
    operator.wait(lambda: operator.front is operator.window)
    operator.settle()
    assert subjects.find_subject(store, "s01")
    operator.menu("Erase")
    operator.press("Erase")
    assert subjects.list_subjects(store) == []
    assert "Nobody has taken part yet" in operator.words()


def test_a_session_with_a_missing_video_cannot_be_started(operator, store):
    subjects.register(store, "s01")
    (store.folder / "b.mp4").unlink()
    operator.open(store.folder)
    assert not operator.button("Start").isEnabled()
    assert "b.mp4 is missing" in operator.words()


def test_on_one_monitor_the_console_gives_nothing_away_and_cannot_be_closed(operator, store, commands):
    subjects.register(store, "-s01")
    operator.open(store.folder)
    operator.press("Start")
    assert "No consent is noted" in operator.words()
    operator.press("Start anyway", settle=False)
    (command,) = commands
    assert command.arguments == ["run", str(store.folder), "--subject=-s01", "--session=one", "--events"]
    command.say(event="trial", position=2, total=4, video="source", frames=600, fps=10)
    operator.wait(lambda: "The session is on this monitor" in operator.words())
    assert not operator.window.close()
    assert not operator.shown(Plot)
    assert "source" not in operator.words()
    command.error = "The disk is full."
    command.ended.emit()
    operator.settle()
    assert "The disk is full." in operator.words()


def test_the_live_view_warns_of_late_frames_and_a_still_slider_and_can_stop(operator, store, commands, monkeypatch):
    monkeypatch.setattr(live, "move_off_monitor", lambda window, monitor: True)
    rate(store, "s01", "a")
    operator.open(store.folder)
    operator.press("Repeat this video")
    operator.press("Repeat", settle=False)
    (command,) = commands
    assert command.arguments[-1] == "--repeat=a"
    command.say(event="trial", position=2, total=4, video="a", frames=600, fps=10)
    command.say(event="samples", frame=0, scores=[40] * 310, late=2)
    operator.wait(lambda: "has not moved for 31 s" in operator.words())
    assert "Late frames: 2" in operator.words()
    assert "0:31 of 1:00" in operator.words()
    operator.press("Stop the session", settle=False)
    operator.press("Stop", settle=False)
    assert command.sent == ["stop"]
    command.ended.emit()
    operator.settle()
    assert "s01 stopped early" in operator.words()


def test_excluding_and_restoring_change_the_mean(operator, store):
    for subject, score in (("s01", 20), ("s02", 40), ("s03", 90)):
        rate(store, subject, "a", [score] * 60)
    operator.open(store.folder, "Review")
    assert "the mean score is 50.0" in operator.words()
    operator.select("Subjects", 2)
    operator.press("Exclude")
    operator.press("Exclude")
    assert "needs a reason" in operator.words()
    operator.type("Reason", "asleep")
    operator.press("Exclude")
    assert "the mean score is 30.0 ± 19.6" in operator.words()
    QTest.keyClick(operator.shown(Plot)[0], Qt.Key.Key_Right)
    operator.press("Restore")
    assert "At 0:01, the mean score is 50.0" in operator.words()


def test_a_refused_merge_comes_back_to_its_form(operator, store, tmp_path):
    other = Store(shutil.copytree(store.folder, tmp_path / "other"))
    subjects.register(store, "s01")
    subjects.register(other, "s01")
    subjects.register(other, "s02")
    operator.open(store.folder, "Merge another")
    operator.type("Other copy", str(other.folder))
    operator.press("Merge")
    assert "merge again with “Same person”" in operator.words()
    operator.type("Same person", "s01")
    operator.press("Merge")
    assert [row[0] for row in operator.rows(GRID)] == ["s01", "s02"]


def test_imported_ratings_appear(operator, store, tmp_path):
    (tmp_path / "theirs.csv").write_text("subject,video,second,score\np7,a,1,30\np7,a,2,50\n")
    operator.open(store.folder, "Review")
    operator.press("Import ratings")
    operator.choose(tmp_path / "theirs.csv")
    operator.press("Import")
    assert "Imported 1 trial" in operator.words()
    assert operator.shown(Plot)[0].chart.lines[0].scores == [30, 50]


def test_the_model_is_exported_and_a_cancelled_export_writes_nothing(operator, tmp_path):
    store = make_study(tmp_path, 'inputs = "inputs.csv"\n' + PLAN)
    random = np.random.default_rng(1)
    stsq = {video: np.repeat(random.uniform(30, 70, 12), 5) for video in "ab"}
    rows = [f"{video},{second},{value}\n" for video in stsq for second, value in enumerate(stsq[video], 1)]
    (tmp_path / "inputs.csv").write_text("video,second,stsq\n" + "".join(rows))
    noisy = [(f"s{n}", video, stsq[video] + random.normal(0, 4, 60)) for n in range(5) for video in stsq]
    add_ratings(store, [Rating(who, "one", video, "test", scores) for who, video, scores in noisy], "simulated")
    operator.open(tmp_path, "Review")
    assert "Has simulated ratings" in operator.words()
    operator.press("Export the model")
    operator.choose(tmp_path / "model.json", settle=False)
    operator.press("Cancel")
    assert "Cancelled" in operator.words()
    assert not (tmp_path / "model.json").exists()
    operator.press("Export the model")
    operator.choose(tmp_path / "model.json")
    assert load_model(tmp_path / "model.json").fitted_on.simulated
