import json
import math
from fractions import Fraction

import av
import numpy as np
import pytest

from studyapp.media.probe import probe
from studyapp.media.sound import read_sound
from studyapp.stimuli.build import build_study
from studyapp.stimuli.reference.soundtrack import RATE, loudness
from tests.studyapp.stimuli.studies import contents, write_streaming_plan
from tests.support.sounds import beeps, onsets, write_with_sound


def tone(seconds, level, rate=RATE):
    return level * np.sin(2 * np.pi * 1000 * np.arange(round(seconds * rate)) / rate)


def track(folder, video):
    with av.open(folder / f"stimuli/one-{video}.mp4") as file:
        stream = file.streams.audio[0]
        assert (stream.rate, stream.channels, stream.start_time, file.streams.video[0].start_time) == (RATE, 2, 0, 0)
        return np.concatenate([frame.to_ndarray().reshape(-1, 2) for frame in file.decode(stream)]) / 2**15


def build(folder, clips, conditions=None, sound="true", **settings):
    warnings = []
    write_streaming_plan(folder, conditions, f"sound = {sound}", session=f"clips = {json.dumps(clips)}", **settings)
    return build_study(folder, warn=warnings.append, plot=False), " ".join(warnings)


def test_loudness_is_that_of_bs_1770():
    # A tone of 1 kHz in both channels reads as its level, and pauses and much quieter parts do not count.
    parts = [tone(1, 0), tone(2, 10 ** (-40 / 20)), tone(20, 10 ** (-23 / 20))]
    assert loudness(np.column_stack([np.concatenate(parts)] * 2)) == pytest.approx(-23, abs=0.1)
    assert loudness(np.zeros((RATE, 2))) == loudness(np.zeros((9, 2))) == -math.inf


def test_clips_get_one_loudness_and_a_stall_is_silent_between_fades(tmp_path):
    write_with_sound(tmp_path / "loud.mp4", tone(2, 0.8, 44100), 44100, 20)
    write_with_sound(tmp_path / "quiet.mkv", tone(1, 0.01, 8000), 8000, 10, codec="flac", layout="stereo")
    _, warnings = build(tmp_path, ["loud.mp4", "quiet.mkv", "clip.y4m"])
    assert "clip.y4m has no sound" in warnings
    reference, dip = track(tmp_path, "reference"), track(tmp_path, "dip")
    assert (len(reference), len(dip)) == (4 * RATE, 5.7 * RATE)
    assert [loudness(part) for part in np.split(reference, 4)] == pytest.approx([-23, -23, -23, -math.inf], abs=0.2)
    loading, first, stall, rest = np.split(dip, [round(time * RATE) for time in (0.5, 2.5, 3.7)])
    assert not loading.any() and not stall.any()
    assert np.array_equal(first[480:-480], reference[480 : 2 * RATE - 480])
    assert np.array_equal(rest[480:], reference[2 * RATE + 480 :])


def test_a_cut_at_a_stall_is_faded(tmp_path):
    write_with_sound(tmp_path / "a.mkv", tone(4, 0.5), RATE, 40, codec="flac")
    build(tmp_path, ["a.mkv"])
    level = np.abs(track(tmp_path, "dip")[:, 0])
    end, start = round(2.5 * RATE), round(3.7 * RATE)
    assert max(level[end - 48 : end].max(), level[start : start + 48].max()) < 0.05 * level[end - 600 : end].max()


def test_sound_keeps_step_through_loops_stalls_and_a_change_of_speed(tmp_path):
    # At 10 fps the clip is taken frame for frame, 0.19% faster. Left alone, its second beep would be 11 ms late.
    fps = Fraction(100_000, 10_019)
    write_with_sound(tmp_path / "a.mp4", beeps([2 / float(fps), 57 / float(fps)], 6.1, 44100), 44100, 60, fps)
    events = [event for _ in range(4) for event in (["low", 3], ["stall", 0.7])]
    build(tmp_path, ["a.mp4"], {"x": f"events = {json.dumps(events)}"}, seconds=12)
    heard = onsets(track(tmp_path, "x"), RATE)
    assert heard == pytest.approx([0.2, 5.7 + 0.7, 6.2 + 1.4, 11.7 + 2.1], abs=0.002)


def test_sound_can_be_turned_on_and_off_without_a_new_encode(tmp_path):
    write_with_sound(tmp_path / "a.mp4", tone(4, 0.5), RATE, 40)
    build(tmp_path, ["a.mp4"], sound="false")
    silent = contents(tmp_path)
    assert build(tmp_path, ["a.mp4"])[0].encoded_seconds == 0
    assert read_sound(probe(tmp_path / "stimuli/one-reference.mp4"), 8000)[:].any()
    sounding = contents(tmp_path)
    (tmp_path / "stimuli/one-reference.mp4").unlink()
    assert build(tmp_path, ["a.mp4"])[0].encoded_seconds == 0
    assert contents(tmp_path) == sounding
    assert build(tmp_path, ["a.mp4"], sound="false")[0].encoded_seconds == 0
    assert contents(tmp_path) == silent


def test_peaks_are_never_clipped_to_reach_the_loudness(tmp_path):
    write_with_sound(tmp_path / "a.mkv", tone(4, 0.003) + 0.9 * (np.arange(4 * RATE) == RATE), RATE, 40, codec="flac")
    assert "dB under the common loudness" in build(tmp_path, ["a.mkv"])[1]
    assert np.abs(track(tmp_path, "reference")).max() == pytest.approx(10 ** (-1 / 20), abs=0.002)
