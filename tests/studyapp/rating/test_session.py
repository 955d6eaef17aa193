"""Whole sessions in the real window."""

import itertools
import json
import os
import re
import subprocess
import sys

import numpy as np
import psutil
import pytest

from sessions import settings, subjects
from sessions.hashes import file_sha256
from sessions.store import Store
from studyapp import __version__
from studyapp.rating.joystick import Joystick
from tests.support.commands import COMMAND, studyapp
from tests.support.screen import wait_for
from tests.support.subject import CALLS, LONG, Run, make_study, samples, trials


def test_a_session_samples_every_frame_once_and_keeps_an_audit(screen, tmp_path):
    roles = 'training = "practice.mp4"\nreference = "source.mp4"'
    make_study(tmp_path, {"practice": 6, "source": 12, "a": 12}, session=roles)
    screen.point(5, 5)
    run = Run(screen, tmp_path)
    said = run.finish()
    assert "s01 rated 3 videos" in said and re.search(r"Warning: Video 1 of 3 \(practice\):.* slider never moved", said)

    shown = trials(tmp_path)
    assert [trial.position for trial in shown] == [1, 2, 3]
    assert (shown[0].video, shown[0].role) == ("practice", "training")
    assert {(trial.video, trial.role) for trial in shown[1:]} == {("source", "reference"), ("a", "test")}
    for trial in shown:
        rated = samples(tmp_path, trial)
        assert [sample.frame for sample in rated] == list(range(trial.frames))
        assert rated[0] == (0, 50, 0, False)
        assert all(np.diff([sample.shown_s for sample in rated]) > 0)
        assert trial.complete and [event.kind for event in trial.events] == ["slider_never_moved"]
        assert trial.late_frames == sum(sample.late for sample in rated)
        assert (trial.pacing, trial.refresh_hz, trial.cadence) == ("clock", 60, "even, 2 refreshes a frame")
        assert (trial.tier, trial.scale, trial.control, trial.app_version) == ("gpu", 1, "mouse", __version__)
        assert "llvmpipe" in trial.renderer and "640 × 480" in trial.monitor
        assert trial.video_sha256 == file_sha256(tmp_path, f"{trial.video}.mp4")
    assert sum(len(event["scores"]) for event in run.of("samples")) == 30
    assert [event["position"] for event in run.of("loading") if event["share"] == 1][-1] == 3
    assert run.events[-1] == {"event": "end", "complete": True}
    assert "already finished" in studyapp("run", tmp_path, "--subject", "s01").stdout

    again = Run(screen, tmp_path, "--repeat", "A", "--tier", "file", subject="S01 ")
    assert "'S01 ' is taken to be the subject 's01'" in again.finish()
    attempts = [(trial.attempt, trial.tier, trial.counts) for trial in trials(tmp_path) if trial.video == "a"]
    assert attempts == [(1, "gpu", False), (2, "file", True)]


def test_the_slider_follows_the_pointer_within_two_frames(screen, tmp_path):
    make_study(tmp_path, {"a": LONG})
    run = Run(screen, tmp_path)
    run.begin()
    with run.frozen():
        screen.point(440, 300)
        on_screen = round((int(screen.live[240, 320, 1]) * 219 / 255 + 16 - 20) / 4)
    run.reach(75)
    white = lambda: np.flatnonzero((screen.pixels()[265:] == 255).all(2).any(0))  # noqa: E731
    wait_for(lambda: len(columns := white()) and abs(columns.mean() - 440) <= 1, "the marker under the pointer")
    for x, score in ((639, 100), (0, 0), (200, 25)):
        screen.point(x, 100)
        run.reach(score)
    run.stop()
    scores = [sample.score for sample in samples(tmp_path, trials(tmp_path)[0])]
    assert list(dict.fromkeys(scores)) == [50, 75, 100, 0, 25]
    assert (scores.index(75) - on_screen) % 50 <= 2


def test_each_trial_starts_at_the_middle_with_an_overall_score_and_a_rest(screen, tmp_path):
    make_study(tmp_path, {"a": 3, "b": 3}, "overall_score = true\nrest_minutes = 0.0001")
    run = Run(screen, tmp_path)
    run.begin()
    run.expect("waiting")
    screen.point(512, 300)
    screen.tap("space")
    run.expect("rest")
    screen.tap("space")
    run.play()
    run.expect("waiting")
    screen.point(200, 300)
    screen.tap("space")
    run.finish()
    first, second = trials(tmp_path)
    assert (first.overall_score, second.overall_score) == (90, 25)
    assert samples(tmp_path, second)[0].score == 50


def test_the_overall_question_needs_a_movement_and_is_asked_on_resuming(screen, tmp_path):
    make_study(tmp_path, {"a": 3, "b": 3, "c": 3}, 'overall_score = true\nlanguage = "de"\ntests_per_subject = 1')
    run = Run(screen, tmp_path)
    run.begin()
    run.expect("waiting")
    hint = screen.pixels()[390:]
    screen.tap("space")
    wait_for(lambda: (screen.pixels()[390:] != hint).any(), "the request to move the marker")
    assert "stopped at an overall question" in run.stop()
    assert run.events[-1] == {"event": "end", "complete": False}
    assert "unfinished" in studyapp("status", tmp_path).stdout

    run = Run(screen, tmp_path)
    run.expect("waiting")
    screen.point(512, 300)
    screen.tap("space")
    assert "answered the overall question" in run.finish()
    (trial,) = trials(tmp_path)
    assert (trial.overall_score, trial.notes[-1]) == (90, "overall asked later")
    assert "already finished" in studyapp("run", tmp_path, "--subject", "s01").stdout


def test_the_arrow_keys_step_and_glide(screen, tmp_path):
    make_study(tmp_path, {"a": LONG}, 'control = "keys"')
    run = Run(screen, tmp_path)
    run.space()
    screen.key("Left", True)  # still down from the screen before
    run.play()
    run.expect("samples")
    screen.key("Left", False)
    screen.point(600, 100)
    screen.key("Right", True)
    run.reach(100)
    screen.key("Right", False)
    screen.tap("Left")
    run.expect("samples", lambda event: event["scores"][-1] <= 98)
    run.stop()
    (trial,) = trials(tmp_path)
    scores = [sample.score for sample in samples(tmp_path, trial)]
    assert (trial.control, min(scores), list(dict.fromkeys(scores))[1]) == ("keys", 50, 52)


VIRTUAL_JOYSTICK = """
import sdl2
sdl2.SDL_InitSubSystem(sdl2.SDL_INIT_JOYSTICK)
def plug():
    if sdl2.SDL_NumJoysticks():
        sdl2.SDL_JoystickDetachVirtual(0)
    else:
        sdl2.SDL_JoystickAttachVirtual(sdl2.SDL_JOYSTICK_TYPE_UNKNOWN, 2, 0, 0)
plug()
def push():
    sdl2.SDL_JoystickSetVirtualAxis(sdl2.SDL_JoystickFromInstanceID(0), 1, -32767)
"""


def test_a_joystick_rates_and_unplugging_it_is_recorded(screen, tmp_path):
    pytest.importorskip("sdl2")
    make_study(tmp_path, {"a": LONG}, 'control = "joystick"\n[joystick]\naxis = 1\ninvert = true')
    run = Run(screen, tmp_path, prelude=VIRTUAL_JOYSTICK + CALLS)
    run.begin()
    run.call("push")
    run.reach(100)
    run.call("plug")
    assert not run.expect("trial_end")["complete"]
    run.call("plug")
    run.play()
    assert "unplugged" in run.stop()
    cut, again = trials(tmp_path)
    assert [event.kind for event in cut.events] == ["unplugged"]
    assert (cut.complete, samples(tmp_path, cut)[-1].score) == (False, 100)
    assert (again.attempt, again.control, samples(tmp_path, again)[0].score) == (2, "joystick", 50)


def test_another_controller_never_takes_the_joysticks_place():
    sdl2 = pytest.importorskip("sdl2")
    sdl2.SDL_InitSubSystem(sdl2.SDL_INIT_JOYSTICK)
    if sdl2.SDL_NumJoysticks():
        pytest.skip("a real joystick is plugged in")
    for _ in range(2):
        sdl2.SDL_JoystickAttachVirtual(sdl2.SDL_JOYSTICK_TYPE_UNKNOWN, 2, 0, 0)
    joystick = Joystick(settings.Joystick())
    try:
        sdl2.SDL_JoystickDetachVirtual(0)
        assert [joystick.connected() for _ in range(3)] == [False] * 3
        sdl2.SDL_JoystickAttachVirtual(sdl2.SDL_JOYSTICK_TYPE_UNKNOWN, 2, 0, 0)
        assert joystick.connected()
    finally:
        joystick.close()
        sdl2.SDL_Quit()


def test_a_joystick_unplugged_at_the_overall_question_gives_no_false_score(screen, tmp_path):
    pytest.importorskip("sdl2")
    make_study(tmp_path, {"a": 3}, 'control = "joystick"\noverall_score = true\n[joystick]\naxis = 1')
    run = Run(screen, tmp_path, prelude=VIRTUAL_JOYSTICK + CALLS)
    run.begin()
    run.expect("waiting")
    run.call("plug")
    run.expect("warning", lambda event: "unplugged" in event["text"])
    screen.tap("space")
    run.call("plug")
    run.expect("waiting")
    run.stop()
    assert [(trial.complete, trial.overall_score) for trial in trials(tmp_path)] == [(True, None)]


def test_doubts_about_the_subject_and_the_plan_are_warned_of_without_waiting(screen, tmp_path):
    make_study(tmp_path, {"a": 3, "b": 3}, fps=25)
    subjects.register(Store(tmp_path), "s01")
    run = Run(screen, tmp_path, subject="s1")
    run.begin()
    said = run.stop()
    assert "looks like 's01'" in said and "uneven, 2.4 refreshes a frame" in said and "the clock paces" in said
    assert trials(tmp_path)[0].cadence == "uneven, 2.4 refreshes a frame"

    subjects.set_details(Store(tmp_path), "s1", subjects.Details(consent=False))
    with (tmp_path / "study.toml").open("a") as plan:
        plan.write("[display]\nfit = true\n")
    run = Run(screen, tmp_path, subject="s1")
    run.expect("waiting")
    said = run.stop()
    assert "not having given consent" in said and "since 1 subject (s1) rated: fitting the picture" in said


def test_a_preview_records_nothing(screen, tmp_path):
    make_study(tmp_path, {"a": 3}, "overall_score = true")
    before = sorted(tmp_path.iterdir())
    process = screen.start([*COMMAND, "preview", tmp_path])
    places = itertools.cycle((200, 400))
    wait_for(lambda: screen.point(next(places), 300) or screen.tap("space") or process.poll() is not None)
    assert (process.returncode, sorted(tmp_path.iterdir())) == (0, before)


def capacity(pipe):
    if sys.platform == "win32":
        return 4096
    import fcntl

    return fcntl.fcntl(pipe, fcntl.F_GETPIPE_SZ)


def test_events_that_nobody_reads_hold_nothing_up(screen, tmp_path):
    make_study(tmp_path, {"a": 6})
    unread, full = os.pipe()
    os.write(full, b" " * capacity(full))
    words = [*COMMAND, "run", tmp_path, "--subject", "s01", "--events"]
    process = screen.start(words, stdin=subprocess.DEVNULL, stdout=full)
    wait_for(lambda: screen.tap("space") or process.poll() is not None)
    os.close(unread), os.close(full)
    assert process.returncode == 0
    assert json.loads(studyapp("status", tmp_path, "--json").stdout)["subjects"][0]["sessions"][0]["done"] == 1


def test_memory_stays_flat_over_100_trials(screen, tmp_path):
    make_study(tmp_path, {"v0": 2}, size=(640, 400), fps=60)
    for number in range(1, 100):
        (tmp_path / f"v{number}.mp4").write_bytes((tmp_path / "v0.mp4").read_bytes())
    plan = (tmp_path / "study.toml").read_text()
    (tmp_path / "study.toml").write_text(plan.replace('["v0.mp4"]', json.dumps([f"v{n}.mp4" for n in range(100)])))
    hurry = "from studyapp.rating import trial; from studyapp.player.timing import refresh\n"
    run = Run(screen, tmp_path, prelude=hurry + "trial.LEAD_IN_SECONDS = refresh.MEASURE_SECONDS = 0")
    process, used = psutil.Process(run.process.pid), []
    files = process.num_handles if sys.platform == "win32" else process.num_fds
    run.space()
    for _ in range(100):
        run.expect("waiting")
        used.append((process.memory_info().rss, files(), process.num_threads()))
        screen.tap("space")
    run.finish()
    early, late = np.median(used[10:30], axis=0), np.median(used[80:], axis=0)
    assert late[0] - early[0] < 12e6  # keeping one frame of each trial would add 27 MB
    assert all(late[1:] <= early[1:])
    assert sum(trial.complete for trial in trials(tmp_path)) == 100
