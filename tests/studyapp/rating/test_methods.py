"""ACR and DCR as a subject meets them. A method is an entry, which the conductor needs no change for."""

import json
import time

import numpy as np
import pytest

from sessions.store import Store
from sessions.trials import read_shown_frames
from studyapp.console.models.live import Live
from studyapp.rating.ballot import Ballot
from tests.support.commands import studyapp
from tests.support.screen import wait_for
from tests.support.sounds import beeps, onsets, write_with_sound
from tests.support.speaker import RATE, private_room
from tests.support.subject import CALLS, LONG, SHORT_GREYS, Run, extent, make_study, trials
from tests.support.videos import write_video

BALLOT = Ballot((640, 480), ("",) * 5, "", ())
ANOTHER_METHOD = """
from studyapp.rating import methods

class Fixed(methods.Vote):
    def ask(self, page, announce):
        announce()
        return 2

def after_the_first(plan, session):
    return {video.name: plan.videos(session)[0] for video in plan.videos(session)}

methods.METHODS["acr"] = methods.Method(Fixed, after_the_first)
"""
LEVER = """
import sdl2
sdl2.SDL_InitSubSystem(sdl2.SDL_INIT_JOYSTICK)
sdl2.SDL_JoystickAttachVirtual(sdl2.SDL_JOYSTICK_TYPE_UNKNOWN, 1, 1, 0)
def push():
    sdl2.SDL_JoystickSetVirtualAxis(sdl2.SDL_JoystickFromInstanceID(0), 0, 13000)
def press():
    sdl2.SDL_JoystickSetVirtualButton(sdl2.SDL_JoystickFromInstanceID(0), 0, 1)
"""


def click(screen, box):
    screen.click(box.left + box.width // 2, box.top + box.height // 2)


def chosen(screen):
    rows = {number: BALLOT.row(number) for number in range(1, 6)}
    return [n for n, row in rows.items() if screen.live[row.top + row.height // 2, row.left + row.width - 4, 0] < 64]


def confirm_in_vain(screen, confirm):
    wait_for(lambda: screen.live[BALLOT.row(3).top + 20, 470, 0] == 150, "the categories")
    hint = screen.pixels()[395:]
    confirm()
    wait_for(lambda: (screen.pixels()[395:] != hint).any(), "the request to choose")
    assert chosen(screen) == []


def test_a_method_may_show_another_video_first_and_ask_in_its_own_way(screen, tmp_path):
    make_study(tmp_path, {"first": 3, "a": 3}, 'method = "acr"', 'training = "first.mp4"')
    run = Run(screen, tmp_path, prelude=ANOTHER_METHOD)
    run.finish()
    recorded = [(trial.reference, trial.video, trial.complete, trial.overall_score) for trial in trials(tmp_path)]
    assert recorded == [("first", "first", True, 2), ("first", "a", True, 2)]
    assert run.of("end")[-1]["complete"]


def test_acr_takes_clicks_and_keys_and_runs_on(screen, tmp_path):
    make_study(tmp_path, {"first": 50, "a": 3, "b": 3, "c": 3}, 'method = "acr"', 'training = "first.mp4"')
    run = Run(screen, tmp_path, "--tier", "file", prelude=SHORT_GREYS)
    run.space()
    run.space()
    run.expect("playing")
    screen.tap("2")
    assert wait_for(lambda: (mask := (screen.pixels() != 128).any(axis=2)).any() and extent(mask)) == (288, 216, 64, 48)
    run.await_vote()
    confirm_in_vain(screen, lambda: screen.tap("space"))
    click(screen, BALLOT.row(5))
    click(screen, BALLOT.row(4))
    wait_for(lambda: chosen(screen) == [4], "the choice")
    click(screen, BALLOT.button)
    run.await_vote()
    confirm_in_vain(screen, lambda: click(screen, BALLOT.button))
    screen.tap("1")
    screen.tap("Return")
    run.vote("9", "Up", "Up", "Up", "Up", "space")
    run.vote("3", "Down", "KP_Enter")
    run.finish()
    assert [(trial.overall_score, trial.counts) for trial in trials(tmp_path)] == [(n, True) for n in (4, 1, 5, 2)]
    assert [trial.vote_seconds for trial in trials(tmp_path)] == [event["seconds"] for event in run.of("vote")]
    # Space is asked for at the instructions, the practice, the first test and the end.
    assert "".join("v" if "for" in event else "_" for event in run.of("waiting")) == "__v_vvv_"
    live = Live()
    for event in run.events:
        live.take(json.dumps(event))
    assert (live.finished_trials, [score for _, score in live.votes], live.complete) == (4, [4, 1, 5, 2], True)


def test_dcr_shows_the_reference_and_then_the_test(screen, tmp_path):
    make_study(tmp_path, {"a": 1}, 'method = "dcr"', 'references.a = "sources/a.mp4"')
    for file, level in (("sources/a.mp4", 200), ("a.mp4", 90)):
        picture = np.full((48, 64), level, np.uint8)
        write_video(tmp_path / file, 40, draw=lambda *_, x=picture: x, tagged=True, full_range=True)
    run = Run(screen, tmp_path, "--tier", "stream", prelude=SHORT_GREYS)
    run.space()
    run.space()
    for level in (200, 90):
        wait_for(lambda x=level: (screen.live[216:264, 288:352] == x).all(), f"the level {level}")
    run.vote("2", "space")
    run.finish()
    (trial,) = trials(tmp_path)
    assert (trial.reference, trial.reference_frames, trial.rated_frames) == ("sources/a.mp4", 40, 40)
    assert (trial.tier, trial.overall_score) == ("stream", 2)


def test_acr_plays_the_sound_and_takes_a_vote(screen, tmp_path):
    make_study(tmp_path, {"a": 1}, 'method = "acr"\nsound = true')
    write_with_sound(tmp_path / "a.mp4", beeps([0.2, 0.4, 0.6], 1, 22_050), 22_050, 10)
    with private_room() as room:
        run = Run(screen, tmp_path, env=room.env, prelude=SHORT_GREYS)
        run.vote("4", "space")
        run.finish()
        assert np.abs(room.heard()).max() > 0.1
    assert [(trial.counts, trial.overall_score, trial.sound_device) for trial in trials(tmp_path)] == [
        (True, 4, room.device)
    ]


def test_dcr_plays_both_sounds_and_hides_no_late_frame_of_the_reference(screen, tmp_path):
    make_study(tmp_path, {"a": 1}, 'method = "dcr"\nsound = true', 'references.a = "r.mp4"')
    write_with_sound(tmp_path / "r.mp4", beeps([1.5], 2, 22_050, 0.8), 22_050, 20)
    write_with_sound(tmp_path / "a.mp4", beeps([0.4], 1, 22_050, 0.4), 22_050, 10)
    with private_room() as room:
        run = Run(screen, tmp_path, env=room.env, prelude=SHORT_GREYS)
        run.space()
        run.space()
        run.expect("playing")
        with run.frozen():
            time.sleep(0.3)
        run.vote("4", "space")
        assert "late in the reference" in run.finish()
        heard = room.heard()
    levels = [np.abs(heard[int(start * RATE) :][: RATE // 10]).max() for start in onsets(heard, RATE)]
    assert levels[0] == pytest.approx(2 * levels[-1], rel=0.2)
    (trial,) = trials(tmp_path)
    late = [frame.part for frame in read_shown_frames(Store(tmp_path), trial.trial) if frame.late]
    assert "reference" in late and trial.late_frames == len(late) == run.of("trial_end")[0]["late"]
    assert "late in the reference" in trial.warnings and trial.worst_interval_ms > 250


def test_a_vote_on_the_bar_that_was_left_open_is_asked_after_the_video_again(screen, tmp_path):
    make_study(tmp_path, {"a": 3}, 'method = "acr"\nscale = "continuous"\ncontrol = "keys"')
    run = Run(screen, tmp_path, prelude=SHORT_GREYS)
    run.await_vote()
    screen.tap("Left")
    assert "1 video of session one to go" in run.stop()
    run = Run(screen, tmp_path, prelude=SHORT_GREYS)
    run.vote("space", "Right", "Right", "Return")
    run.finish()
    found = [(trial.attempt, trial.rated_frames, trial.counts, trial.overall_score) for trial in trials(tmp_path)]
    assert found == [(1, 3, False, None), (2, 3, True, 54)] and trials(tmp_path)[1].vote_scale == (0, 100)


def test_a_lever_chooses_and_its_button_confirms(screen, tmp_path):
    pytest.importorskip("sdl2")
    make_study(tmp_path, {"a": 3}, 'method = "acr"\ncontrol = "joystick"')
    run = Run(screen, tmp_path, prelude=SHORT_GREYS + LEVER + CALLS)
    run.await_vote()
    confirm_in_vain(screen, lambda: screen.tap("space"))
    run.call("push")
    wait_for(lambda: chosen(screen) == [4], "the choice")
    run.call("press")
    assert run.expect("vote")["score"] == 4
    run.finish()


def test_a_next_video_that_cannot_be_loaded_does_not_cost_the_vote(screen, tmp_path):
    make_study(tmp_path, {"first": 3, "a": 3}, 'method = "acr"', 'training = "first.mp4"')
    run = Run(screen, tmp_path, prelude=SHORT_GREYS)
    run.space()
    (tmp_path / "a.mp4").write_bytes(b"x" * LONG)
    run.vote("3", "space")
    assert "a.mp4" in run.end(2)
    assert [(trial.video, trial.overall_score, trial.counts) for trial in trials(tmp_path)] == [("first", 3, True)]


def test_a_dcr_test_needs_a_reference(tmp_path):
    make_study(tmp_path, {"a": 1, "b": 1}, 'method = "dcr"', 'references.a = "r.mp4"')
    error = " ".join(studyapp("run", tmp_path, "--subject", "s01", status=2).stderr.split())
    assert "session 'one' has none for b. Name its reference" in error
    assert trials(tmp_path) == []
