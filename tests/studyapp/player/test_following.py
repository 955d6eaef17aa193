import numpy as np
import pytest

from studyapp.player.sound.following import DeviceClock, Follower

RATE, BUFFER = 8000, 160
TONE = np.tile(16384 * np.sin(2 * np.pi * 200 * np.arange(20 * RATE) / RATE), (2, 1)).T.astype(np.int16)


def played(picture, speed=1.0, seconds=10):
    """`picture` gives its place at each time of the device's."""
    follower = Follower(TONE, RATE, 1.0)
    sound = [follower.render(BUFFER, picture(start / RATE), speed) for start in range(0, seconds * RATE, BUFFER)]
    return follower, np.concatenate(sound)[:, 0]


def roughness(tone):
    """Nearly 0 for a pure 200 Hz, and large at a click."""
    return np.abs(tone[2:] - 2 * np.cos(2 * np.pi * 200 / RATE) * tone[1:-1] + tone[:-2]).max()


def test_in_step_the_track_comes_out_as_it_is_after_silence():
    follower, sound = played(lambda time: time - 0.5)
    assert sound == pytest.approx(np.append(np.zeros(RATE // 2), TONE[: -RATE * 21 // 2, 0] / 2**15), abs=0.001)
    assert follower.jumps == 0


@pytest.mark.parametrize(("drift", "speed"), [(0.999, 0.999), (1.003, 1.0), (0.997, 1.0)])
def test_drift_is_followed_by_resampling_without_a_click(drift, speed):
    follower, sound = played(lambda time: drift * time, speed)
    assert follower.jumps == 0 and np.abs(follower.errors).max() < 0.0035
    assert roughness(sound[20:]) < 0.001


def test_after_a_slip_it_fades_to_the_right_place_at_once():
    follower, sound = played(lambda time: time - 0.5025 * (time > 3))
    assert follower.jumps == 1 and np.sort(np.abs(follower.errors))[-2] < 0.001
    assert roughness(sound[20:]) < 0.03


def test_the_devices_jitter_is_smoothed_and_a_gap_is_not():
    clock, rng = DeviceClock(RATE), np.random.default_rng(1)
    due = 5 + np.arange(100) * BUFFER / RATE
    heard = [clock.heard_at(time + 0.03 * (rng.random() < 0.1), BUFFER, after_gap=False) for time in due]
    assert heard[9:] == pytest.approx(due[9:])
    assert clock.heard_at(9.0, BUFFER, after_gap=True) == pytest.approx(9.0)


@pytest.mark.parametrize("period", [0.1, 1, 5])
def test_a_clock_that_wanders_by_10_ms_is_not_heard_and_a_silent_gap_is_a_break(period):
    """WASAPI's word is now, plus a padding that falls in steps of 10 ms."""
    clock, follower = DeviceClock(RATE), Follower(TONE, RATE, 1.0)
    for time in np.arange(0, 16, BUFFER / RATE):
        reported = time + 0.01 * (time / period % 1) + 0.05 * (time > 15)
        heard_at = clock.heard_at(reported, BUFFER, after_gap=False, playing=time >= 2)
        if time >= 2:
            follower.render(BUFFER, heard_at - 2.1, 1.0)
    assert np.std(follower.speeds[:600]) < 0.0003
    assert follower.jumps == 1 and abs(heard_at - reported) < 0.01
