"""What goes wrong while a subject is rating."""

import sqlite3
import subprocess
import sys
import time
from contextlib import closing

import psutil
import pytest
from PySide6.QtCore import QEvent, Qt
from PySide6.QtGui import QKeyEvent

from studyapp.player.screen.window import Window
from tests.support.commands import studyapp
from tests.support.needs import linux_only, need
from tests.support.records import sql
from tests.support.screen import private_screen, wait_for
from tests.support.subject import KILLED, LONG, Run, make_study, samples, trials
from tests.support.videos import write_video

TRAINING = 'training = "practice.mp4"'


def told(run):
    """How many frames the run has said that it showed in its latest trial."""
    last = run.of("samples")[-1]
    return last["frame"] + len(last["scores"])


def notice_is_up(screen):
    return tuple(screen.live[2, 2]) == (48, 48, 48)


def test_a_stall_loses_no_frame_and_is_flagged_and_told(screen, tmp_path):
    make_study(tmp_path, {"a": LONG})
    run = Run(screen, tmp_path)
    run.begin()
    with run.frozen():
        time.sleep(0.5)
        before = told(run)
    run.expect("samples", lambda event: event["frame"] > before + 20)
    assert "late frame" in run.stop()
    (trial,) = trials(tmp_path)
    rated = samples(tmp_path, trial)
    assert [sample.frame for sample in rated] == list(range(told(run)))
    after_stall = max(rated[1:], key=lambda sample: sample.shown_s - rated[sample.frame - 1].shown_s)
    assert after_stall.late
    assert trial.late_frames == run.of("trial_end")[0]["late"] >= 1


def test_a_kill_keeps_what_was_rated_and_the_order(screen, tmp_path):
    make_study(tmp_path, {"practice": 4, "a": LONG, "b": LONG}, session=TRAINING)
    run = Run(screen, tmp_path)
    run.begin()
    video = run.play()["video"]
    wait_for(lambda: sql(tmp_path, "SELECT 1 FROM samples WHERE trial = 2 AND frame = 20"))
    run.process.kill()
    run.end(KILLED)
    assert sql(tmp_path, "PRAGMA integrity_check") == [("ok",)]
    practice, broken = trials(tmp_path)
    assert (practice.complete, len(samples(tmp_path, practice))) == (True, 4)
    assert not broken.complete and len(samples(tmp_path, broken)) == broken.rated_frames > 20

    resumed = Run(screen, tmp_path)
    again = resumed.begin()
    assert (again["video"], again["position"]) == (video, 2)
    if sys.platform == "win32":  # where to terminate is to kill
        assert "stopped with 2 videos" in resumed.stop()
    else:
        resumed.process.terminate()
        assert "stopped with 2 videos" in resumed.end()
    assert trials(tmp_path)[2].rated_frames == told(resumed)


@linux_only("it fills the disk with a limit on the size of files")
def test_a_full_disk_stops_the_trial_and_keeps_what_was_saved(screen, tmp_path):
    make_study(tmp_path, {"practice": 4, "a": LONG}, session=TRAINING)
    run = Run(screen, tmp_path)
    run.begin()
    run.play()
    wait_for(lambda: sql(tmp_path, "SELECT 1 FROM samples WHERE trial = 2"))
    psutil.Process(run.process.pid).rlimit(psutil.RLIMIT_FSIZE, (0, 0))
    assert "What was saved before is safe" in run.end(1)
    practice, broken = trials(tmp_path)
    assert practice.complete and not broken.complete and 0 < broken.rated_frames <= told(run) < LONG
    assert run.events[-1] == {"event": "end", "complete": False}


@linux_only("it fills the disk with a limit on the size of files")
def test_a_full_cache_disk_is_explained(screen, tmp_path):
    make_study(tmp_path, {"a": LONG})
    limit = "import resource; resource.setrlimit(resource.RLIMIT_FSIZE, (10**6, 10**6))"
    run = Run(screen, tmp_path, "--tier", "file", prelude=limit, env={"MESA_SHADER_CACHE_DISABLE": "true"})
    wait_for(lambda: screen.tap("space") or run.process.poll() is not None)
    assert "cache of decoded frames" in run.end(1)
    assert not trials(tmp_path)


def test_a_locked_record_is_waited_for(screen, tmp_path):
    make_study(tmp_path, {"a": 45})
    run = Run(screen, tmp_path, prelude="import sessions.store; sessions.store.BUSY_SECONDS = 0.1")
    run.begin()
    with closing(sqlite3.connect(tmp_path / "study.sqlite", timeout=60)) as browser:
        browser.execute("BEGIN EXCLUSIVE")
        run.expect("warning", lambda event: "locked" in event["text"])
    run.finish()
    (trial,) = trials(tmp_path)
    assert trial.complete and len(samples(tmp_path, trial)) == 45


def test_a_key_or_button_still_down_does_nothing_to_the_next_screen(screen, tmp_path):
    make_study(tmp_path, {"a": 3})
    run = Run(screen, tmp_path)
    run.expect("waiting")
    screen.button(True)
    screen.key("space", True)
    run.expect("waiting")
    time.sleep(1.5)  # X begins to repeat the key after 0.66 s
    screen.button(False)
    screen.key("space", False)
    time.sleep(0.5)
    run.stop()
    assert not run.of("trial")


def test_a_repeat_that_qt_did_not_recognise_is_no_new_press(qapp):
    window = Window(qapp.primaryScreen())
    for kind, moment in (("Press", 1000), ("Release", 1660), ("Press", 1660), ("Release", 1700), ("Press", 1800)):
        event = QKeyEvent(getattr(QEvent.Type, f"Key{kind}"), Qt.Key.Key_Space, Qt.KeyboardModifier.NoModifier)
        event.setTimestamp(moment)
        qapp.sendEvent(window, event)
    assert len(window._presses) == 2


@pytest.mark.parametrize(("keys", "manager"), [(["Escape"], None), (["Alt_L", "F4"], "openbox")])
def test_leaving_takes_a_confirmation_and_loses_nothing(screen, tmp_path, keys, manager):
    if manager and sys.platform != "win32":
        ready = tmp_path / "managed"
        screen.start([need(manager), "--startup", f"touch {ready}"], stderr=subprocess.DEVNULL)
        wait_for(ready.exists)
    make_study(tmp_path, {"a": LONG})
    run = Run(screen, tmp_path)
    run.begin()
    screen.tap("Return")  # unasked, it confirms nothing
    screen.tap(*keys)
    wait_for(lambda: notice_is_up(screen), "the question")
    screen.tap(*keys)
    screen.tap("n")
    wait_for(lambda: not notice_is_up(screen), "the question to go")
    screen.point(440, 300)
    run.reach(75)
    screen.tap(*keys)
    wait_for(lambda: notice_is_up(screen), "the question")  # a window manager may pass Alt+F4 on after the next key
    screen.tap("y")
    assert "The same command resumes" in run.end()
    (trial,) = trials(tmp_path)
    assert (trial.complete, trial.stop_reason, trial.rated_frames) == (False, "left at the keyboard", told(run))
    assert "asked to leave" in trial.troubles


def test_a_lost_focus_is_recorded_and_taken_back(screen, tmp_path):
    make_study(tmp_path, {"a": LONG})
    run = Run(screen, tmp_path)
    run.expect("waiting")
    wait_for(lambda: not notice_is_up(screen), "the focus")
    screen.take_focus()
    wait_for(lambda: notice_is_up(screen), "the advice to click")
    screen.click(300, 300)
    wait_for(lambda: not notice_is_up(screen), "the focus")
    screen.tap("space")
    run.play()
    screen.take_focus()
    wait_for(lambda: sql(tmp_path, "SELECT 1 FROM events WHERE kind = 'focus_lost'"))
    screen.point(310, 300)
    wait_for(lambda: screen.tap("Escape") or notice_is_up(screen), "the keyboard to work again")
    assert "focus lost" in run.stop()


def test_the_screen_saver_is_held_off(screen, tmp_path):
    make_study(tmp_path, {"a": 3})
    run = Run(screen, tmp_path)
    run.expect("waiting")
    screen.point(300, 300)
    screen.set_screen_saver(3)
    time.sleep(4)
    assert tuple(screen.live[2, 2]) == (128, 128, 128)
    psutil.Process(run.process.pid).suspend()
    wait_for(lambda: tuple(screen.live[2, 2]) != (128, 128, 128), "the screen saver, once nothing holds it off")
    run.process.kill()
    run.end(KILLED)


def test_the_slider_works_from_the_operators_monitor(tmp_path):
    make_study(tmp_path, {"a": LONG})
    with private_screen(1040, 480) as screen:
        screen.split(400)
        run = Run(screen, tmp_path, "--monitor", "right")
        run.begin()
        assert not screen.pixels()[:, :400].any() and screen.pixels()[:200, 400:].all()
        screen.point(100, 200)
        run.reach(0)
        screen.point(400 + 440, 200)
        run.reach(75)
        run.stop()
    assert trials(tmp_path)[0].monitor == "right, 640 × 480"


def test_a_pointer_that_cannot_be_moved_is_brought_to_the_middle_and_reaches_both_ends(screen, tmp_path):
    make_study(tmp_path, {"a": LONG})
    screen.point(600, 100)
    run = Run(screen, tmp_path, prelude="from PySide6.QtGui import QCursor; QCursor.setPos = lambda *place: None")
    run.space()
    run.space()
    wait_for(lambda: tuple(screen.live[292, 560]) == (255, 255, 255), "the marker at the end of a waiting bar")
    assert not run.of("trial")
    screen.point(340, 100)
    run.expect("samples")
    for x, score in ((460, 75), (100, 0), (639, 100), (519, 75)):
        screen.point(x, 100)
        run.reach(score)
    run.stop()
    assert samples(tmp_path, trials(tmp_path)[0])[0].score == 50


def test_after_a_lock_at_the_start_the_video_waits_for_space_again(screen, tmp_path):
    make_study(tmp_path, {"a": 3})
    impatient = "import sessions.store as s, studyapp.rating.saving as r; s.BUSY_SECONDS = r._NOTICEABLE_SECONDS = 0.1"
    run = Run(screen, tmp_path, prelude=impatient)
    run.space()
    run.expect("waiting")
    with closing(sqlite3.connect(tmp_path / "study.sqlite")) as browser:
        browser.execute("BEGIN EXCLUSIVE")
        screen.tap("space")
        run.expect("warning", lambda event: "locked" in event["text"])
    run.expect("waiting")
    assert not run.of("samples")
    screen.tap("space")
    run.finish()
    assert [trial.complete for trial in trials(tmp_path)] == [True]


def test_a_display_that_slows_down_after_the_start_is_refused(screen, tmp_path):
    make_study(tmp_path, {"a": 3})
    slowing = "from studyapp.player.screen.window import Refresh, Window; hz = [24, 60]\n"
    slowing += "Window.measure_refresh = lambda _: Refresh(hz.pop(), 'off')"
    run = Run(screen, tmp_path, prelude=slowing)
    run.space()
    run.space()
    assert "faster than the display's 24 Hz" in run.end(2)
    assert not trials(tmp_path)


def test_a_second_process_is_told_why_not_and_a_video_changed_midway_is_refused(screen, tmp_path):
    make_study(tmp_path, {"a": 3})
    run = Run(screen, tmp_path)
    run.space()
    run.expect("waiting")
    assert "is in use" in studyapp("run", tmp_path, "--subject", "s02", status=2).stderr
    write_video(tmp_path / "a.mp4", 3)
    screen.tap("space")
    assert "a.mp4 changed during the session" in run.end(2)
    assert not trials(tmp_path)


SLOW_DECODER = """
import time
from studyapp.media import decode
def frames(*arguments, real=decode.frames, **options):
    for number, frame in enumerate(real(*arguments, **options)):
        time.sleep(3.5 * (number == 65))
        yield frame
decode.frames = frames
"""


def test_a_stream_whose_decoder_falls_behind_is_late_and_skips_nothing(screen, tmp_path):
    make_study(tmp_path, {"a": 75})
    run = Run(screen, tmp_path, "--tier", "stream", prelude=SLOW_DECODER)
    run.begin()
    assert "has not been checked on this station, so it is decoded once now" in run.finish()
    (trial,) = trials(tmp_path)
    assert (trial.tier, trial.complete, samples(tmp_path, trial)[65].late) == ("stream", True, True)
