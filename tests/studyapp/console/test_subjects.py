import json
import shutil
from datetime import datetime
from types import SimpleNamespace

import pytest
from PySide6.QtCore import QObject, Qt, Signal
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QMessageBox

from assets.messages import to_json
from sessions import subjects
from sessions.backup import back_up_study
from sessions.checks import add_check
from sessions.store import Store
from studyapp.console.command import _worded
from studyapp.console.pages import live
from studyapp.console.widgets.plot import Plot
from studyapp.errors import InputError
from studyapp.rating.preflight import refuse_too_large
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
    assert operator.rows(GRID)[2][2].startswith(f"{datetime.now():%Y}") and operator.rows(GRID)[3][2] == ""
    assert "Came " in operator.words()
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
    assert "of s01 are erased" in operator.words() and operator.front.icon() == QMessageBox.Icon.Information
    operator.press("OK")
    assert "Nobody has taken part yet" in operator.words()


def test_erasing_warns_of_each_backup_that_it_could_not_reach(operator, store, tmp_path):
    rate(store, "s01", "a")
    near, away = (back_up_study(store.folder, tmp_path / place) for place in ("drive", "stick"))
    (tmp_path / "stick").rename(tmp_path / "unplugged")
    operator.open(store.folder)
    operator.menu("Erase")
    assert "will not be erased: exports, reports" in operator.words()
    operator.press("Erase")
    paragraphs = operator.words().split("\n\n")
    assert [text.split()[0] for text in paragraphs if str(away) in text] == ["NOT"]
    assert [text.split()[0] for text in paragraphs if str(near) in text] == ["Erased"]
    assert operator.front.icon() == QMessageBox.Icon.Warning
    assert subjects.list_subjects(Store(near)) == []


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
    assert not operator.window.close()
    assert not operator.shown(Plot)
    assert not operator.words().strip()
    command.error = "The disk is full."
    command.ended.emit()
    operator.settle()
    for key in (Qt.Key.Key_Space, Qt.Key.Key_Return, Qt.Key.Key_Escape, Qt.Key.Key_Tab, Qt.Key.Key_Space):
        QTest.keyClick(operator.window.focusWidget() or operator.window, key)
    operator.settle()
    assert operator.words().strip() == "Please call the operator."
    assert not operator.window.menuBar().isVisible()
    operator.window.activateWindow()
    operator.wait(operator.window.isActiveWindow)
    QTest.keyClick(operator.window, Qt.Key.Key_Return, Qt.KeyboardModifier.ControlModifier)
    operator.settle()
    assert "The disk is full." in operator.words()


def test_a_session_that_is_refused_says_so_at_once_and_names_the_control(operator, store, commands):
    rate(store, "s01", "a")
    operator.open(store.folder)
    operator.press("Resume")
    operator.press("Start anyway", settle=False)
    with pytest.raises(InputError) as refusal:
        refuse_too_large(SimpleNamespace(path="a.mp4", width=3840, height=2160), (1920, 1080), fit=False)
    commands[0].error = _worded(json.dumps(to_json("text", str(refusal.value))))
    commands[0].ended.emit()
    operator.settle()
    assert "tick “Scale the picture to the screen”" in operator.words()


def test_the_live_view_warns_of_late_frames_and_a_still_slider_and_can_stop(operator, store, commands, monkeypatch):
    monkeypatch.setattr(live, "move_off_monitor", lambda window, monitor: True)
    add_check(store, "ready", {"stalls": {"a": [[3, 5.5]]}}, "")
    rate(store, "s01", "a")
    operator.open(store.folder)
    operator.press("Repeat this video")
    operator.press("Repeat", settle=False)
    (command,) = commands
    assert command.arguments[-1] == "--repeat=a"
    command.say(event="trial", position=2, total=4, video="a", frames=600, fps=10)
    command.say(event="samples", frame=0, scores=[40] * 310, late=2)
    operator.wait(lambda: "has not moved for 31 s" in operator.words())
    assert "\nLate frames: 2" in operator.words()
    assert operator.shown(Plot)[0].chart.stalls == [(3, 5.5)]
    command.say(event="samples", frame=310, scores=[40], late=4)
    operator.wait(lambda: "⚠ Late frames: 4" in operator.words())
    assert "0:31 of 1:00" in operator.words()
    operator.press("Stop the session", settle=False)
    operator.press("Stop", settle=False)
    assert command.sent == ["stop"]
    command.ended.emit()
    operator.settle()
    assert "s01 stopped early" in operator.words()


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


def test_a_table_with_other_headers_is_imported_as_the_refusal_advises(operator, store, tmp_path):
    (tmp_path / "theirs.csv").write_text("subject,video,second,Wert\np7,a,1,30\np7,a,2,50\n")
    operator.open(store.folder, "Import ratings")
    operator.choose(tmp_path / "theirs.csv")
    operator.press("Import")
    assert "“Columns” score=" in operator.words()
    operator.type("Columns", "score=Wert")
    operator.press("Import")
    assert "Imported 1 trial" in operator.words()
