import numpy as np
import pytest

from studyapp.media.probe import probe
from studyapp.media.sound import read_sound
from tests.support.sounds import beeps, onsets, write_with_sound
from tests.support.videos import write_video


@pytest.mark.parametrize(
    ("name", "codec", "rate", "layout"),
    [
        ("a.mp4", "aac", 44100, "mono"),
        ("a.mp4", "ac3", 48000, "5.1"),
        ("a.mkv", "libopus", 48000, "stereo"),
        ("a.mkv", "flac", 22050, "stereo"),
        ("a.ts", "mp2", 32000, "stereo"),
        ("a.mov", "pcm_s16le", 8000, "mono"),
    ],
)
@pytest.mark.parametrize(("picture_at", "sound_at"), [(0, 0), (0.3, 0), (0, 0.25)])
def test_sound_is_laid_against_the_first_picture(tmp_path, name, codec, rate, layout, picture_at, sound_at):
    track = beeps([0.5, 1.5], 1.7, rate)
    options = {"codec": codec, "layout": layout, "picture_at": picture_at, "sound_at": sound_at}
    sound = read_sound(probe(write_with_sound(tmp_path / name, track, rate, 20, **options)), 48000)[:]
    assert sound.shape == (96000, 2)
    assert 0.3 < np.abs(sound).max() <= 1
    assert onsets(sound, 48000) == pytest.approx(np.array([0.5, 1.5]) + sound_at - picture_at, abs=0.002)


def test_lost_packets_leave_a_gap_and_do_not_shift_the_rest(tmp_path):
    path = write_with_sound(tmp_path / "a.mkv", beeps([0.2, 1.5], 3, 48000), 48000, 20, codec="ac3", lost=range(15, 25))
    assert onsets(read_sound(probe(path), 16000)[:], 16000) == pytest.approx([0.2, 1.5], abs=0.002)
    assert len(read_sound(probe(path), 16000, seconds=1)) == 16000


def test_sound_follows_the_pictures_where_joined_segments_start_the_clock_again(tmp_path):
    parts = [
        write_with_sound(tmp_path / f"{at}.ts", beeps([at], 2, rate), rate, 20, codec="mp2")
        for at, rate in ((1.5, 48000), (0.5, 32000), (1, 48000))
    ]
    (joined := tmp_path / "joined.ts").write_bytes(b"".join(part.read_bytes() for part in parts))
    assert onsets(read_sound(probe(joined), 16000)[:], 16000) == pytest.approx([1.5, 2.5, 5], abs=0.002)


def test_a_silent_film_has_no_sound(tmp_path):
    assert read_sound(probe(write_video(tmp_path / "a.mp4")), 48000) is None
