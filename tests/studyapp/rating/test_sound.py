import json
import time

import numpy as np
import pytest

from tests.support.commands import studyapp_process
from tests.support.sounds import beeps, onsets, write_with_sound
from tests.support.speaker import RATE, private_room
from tests.support.subject import Run, make_study, trials

TRIES = 5


@pytest.fixture
def room():
    with private_room() as opened:
        yield opened


def sound_study(folder, seconds, speaker=""):
    make_study(folder, {"a": 1}, f"sound = true\n[speaker]\n{speaker}")
    write_with_sound(folder / "a.mp4", beeps([0.2, 0.7, 1.5], seconds, 22_050), 22_050, 10 * seconds)


def listen(room, play, check):
    """A busy machine may break the sound, and `play` says whether it did. That earns another try, never a pass."""
    for attempt in range(1, TRIES + 1):
        broken = play(attempt)
        try:
            return check(room.heard())
        except AssertionError:
            if not broken or attempt == TRIES:
                raise
        room.forget()


def test_the_track_is_played_at_the_plans_volume_and_the_trial_says_how(screen, room, tmp_path):
    sound_study(tmp_path, 2, "volume = 0.5")

    def play(attempt):
        run = Run(screen, tmp_path, subject=f"s{attempt}", env=room.env)
        run.begin()
        run.finish()
        (trial,) = [trial for trial in trials(tmp_path) if trial.subject == f"s{attempt}"]
        assert trial.complete and trial.sound_device == room.device and trial.sound_offset_ms is not None
        # One break may come after the last frame, when no more troubles are noted.
        assert (trial.sound_breaks > 0) == ("sound break" in trial.troubles) or trial.sound_breaks == 1
        assert 0 <= trial.sound_wobble_percent <= 0.5
        return trial.sound_breaks

    def check(heard):
        assert np.diff(onsets(heard, RATE)) == pytest.approx([0.5, 0.8], abs=0.03)
        assert np.abs(heard).max() == pytest.approx(0.5 * 0.5 * 0.707, rel=0.15)

    listen(room, play, check)


def test_a_freeze_breaks_the_sound_and_a_lost_device_stops_the_trial_until_it_is_back(screen, room, tmp_path):
    sound_study(tmp_path, 60)
    run = Run(screen, tmp_path, env=room.env)
    run.begin()
    with run.frozen():
        time.sleep(0.7)
    run.expect("samples", lambda event: event["late"])
    run.expect("samples")
    room.unplug()
    assert not run.expect("trial_end")["complete"]
    run.expect("warning", lambda event: "sound device is lost" in event["text"])
    room.plug_in()
    run.play()
    run.expect("samples", lambda event: event["frame"] > 10)
    run.stop()
    cut, again = trials(tmp_path)
    assert cut.stop_reason == "the sound device was lost" and {"sound break", "sound lost"} <= set(cut.troubles)
    assert again.attempt == 2 and np.abs(room.heard()).max() > 0.1


def test_without_the_device_nobody_is_registered(screen, room, tmp_path):
    sound_study(tmp_path, 2, 'device = "headset"')
    said = " ".join(Run(screen, tmp_path, env=room.env).end(2).split())
    assert "no sound device 'headset' (connected: " in said and f": {room.device.rpartition(' (')[0]}" in said
    assert not trials(tmp_path)


def test_check_beeps_left_and_right(screen, room, tmp_path):
    sound_study(tmp_path, 2)

    def play(attempt):
        report = json.loads(studyapp_process("check", tmp_path, "--json", env=screen.env | room.env).stdout)
        assert report["sound_device"] == room.device
        return report["sound_breaks"]

    def check(heard):
        left, right = (np.flatnonzero(np.abs(channel) > 0.05) for channel in heard.T)
        assert left.size and right.size and left.max() < right.min()

    listen(room, play, check)


def test_without_the_key_nothing_of_sound_is_loaded(screen, tmp_path):
    make_study(tmp_path, {"a": 3})
    prelude = "import sys; sys.modules['sounddevice'] = sys.modules['studyapp.player.sound.speaker'] = None"
    run = Run(screen, tmp_path, prelude=prelude)
    run.begin()
    run.finish()
    assert [(trial.complete, trial.sound_device) for trial in trials(tmp_path)] == [(True, None)]
