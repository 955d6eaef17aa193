"""Files with several sound tracks, blemished sound, and sound that is too long for memory."""

from fractions import Fraction

import av
import numpy as np
import psutil
import pytest

from studyapp.media import sound as sounds
from studyapp.media.probe import probe
from studyapp.media.sound import read_samples, read_sound, sound_notes
from studyapp.media.spool import Spool
from studyapp.player.sound.following import Follower
from tests.support.sounds import beeps, onsets, write_with_sound
from tests.support.videos import moving

RATE = 48000


def write_tracks(path, tracks, codec="pcm_s24le", languages=(), default=None, spoil=lambda number, packet: packet):
    """Two seconds. Each track is a list with the pitch of each of its channels."""
    with av.open(f"file:{path}", "w") as file:
        video = file.add_stream("mpeg2video", 25)
        video.width, video.height = 96, 64
        layouts = [{1: "mono", 2: "stereo", 6: "5.1"}.get(len(track), f"{len(track)} channels") for track in tracks]
        streams = [file.add_stream(codec, RATE, layout=layout) for layout in layouts]
        for stream, language in zip(streams, languages, strict=False):
            stream.metadata["language"] = language
        if default is not None:
            streams[default].disposition = av.stream.Disposition.default
        for number in range(50):
            frame = av.VideoFrame.from_ndarray(moving(number, (96, 64)), "gray").reformat(format="yuv420p")
            frame.pts, frame.time_base = number, Fraction(1, 25)
            file.mux(video.encode(frame))
            clock = (1920 * number + np.arange(1920)[:, None]) / RATE
            for stream, pitches, layout in zip(streams, tracks, layouts, strict=True):
                samples = (0.3 * np.sin(2 * np.pi * clock * pitches)).astype(np.float32)
                sound = av.AudioFrame.from_ndarray(samples.reshape(1, -1), "flt", layout)
                sound.sample_rate, sound.pts, sound.time_base = RATE, 1920 * number, Fraction(1, RATE)
                file.mux([spoil(number, packet) for packet in stream.encode(sound)])
        for stream in (video, *streams):
            file.mux(stream.encode())
    return path


def heard(path):
    """The pitch on the left and on the right, and what was said."""
    said = []
    sound = read_sound(probe(path), RATE, note=said.append)[:]
    assert said == sound_notes(probe(path))
    assert np.abs(read_samples(probe(path), RATE) / 2**15 - sound).max() < 0.001
    return [round(np.abs(np.fft.rfft(side)).argmax() * RATE / len(side)) for side in sound.T], " ".join(said)


@pytest.mark.parametrize(
    ("name", "tracks", "options", "pitches", "story"),
    [
        ("a.mxf", [[300], [500]], {}, [300, 500], "1 is taken as the left channel and 2 as the right"),
        ("a.mov", [[300], [500]], {}, [300, 500], "1 is taken as the left channel and 2 as the right"),
        ("a.mxf", [[300], [500], [700], [900]], {}, [300, 500], "The rest is left out"),
        ("a.mkv", [[300], [500]], {"languages": ["eng", "fra"]}, [300, 300], "only track 1 (eng) is used"),
        ("a.mp4", [[300], [500]], {"codec": "aac"}, [300, 300], "2 sound tracks, and only track 1 is used"),
        ("a.mkv", [[300, 500], [700, 900]], {"default": 1}, [700, 900], "only track 2 is used"),
        ("a.mkv", [[300] * 6], {}, [300, 300], "6 channels of sound, which are mixed down"),
        ("a.mkv", [[300, 500, *[700] * 30]], {}, [300, 500], "32 channels of sound, and only the first two"),
    ],
)
def test_tracks_are_kept_apart_or_one_is_chosen_and_named(tmp_path, name, tracks, options, pitches, story):
    found, said = heard(write_tracks(tmp_path / name, tracks, **options))
    assert found == pitches and story in said


@pytest.mark.parametrize(("name", "codec"), [("a.mp4", "aac"), ("a.ts", "mp2"), ("a.mkv", "libopus")])
def test_ordinary_stereo_needs_no_word(tmp_path, name, codec):
    assert heard(write_tracks(tmp_path / name, [[300, 500]], codec)) == ([300, 500], "")


def garbled(packet):
    packet.update(b"\x55" * packet.size)
    return packet


@pytest.mark.parametrize(("name", "codec"), [("a.mp4", "aac"), ("a.mkv", "ac3"), ("a.mkv", "mp2")])
def test_a_damaged_packet_is_told_of_and_the_rest_is_heard(tmp_path, name, codec):
    path = write_tracks(tmp_path / name, [[300, 500]], codec, spoil=lambda n, p: garbled(p) if n == 20 else p)
    found, said = heard(path)
    assert found == [300, 500] and "damaged packet" in said
    assert np.abs(read_sound(probe(path), RATE)[RATE + RATE // 2 :]).max() > 0.25


def test_sound_that_is_all_damaged_is_silence(tmp_path):
    path = write_with_sound(tmp_path / "a.mkv", beeps([0.2], 2, RATE), RATE, 20, codec="ac3")
    path.write_bytes(path.read_bytes().replace(b"A_AC3", b"A_XYZ"))
    found, said = heard(path)
    assert found == [0, 0] and "cannot be decoded, so it is silent" in said


def test_a_track_that_ends_early_is_told_of(tmp_path):
    path = write_with_sound(tmp_path / "a.mkv", beeps([0.2], 1, RATE), RATE, 20, codec="flac")
    assert "no sound from 1.0 to 2.0 s" in heard(path)[1]


def test_one_wild_timestamp_does_not_end_the_sound(tmp_path, monkeypatch):
    def wild(*arguments):
        return ((time + 5000 * (number == 20), frame) for number, (time, frame) in enumerate(timed(*arguments)))

    timed = sounds._timed
    monkeypatch.setattr(sounds, "_timed", wild)
    path = write_with_sound(tmp_path / "a.mp4", beeps([0.2, 1.5], 2, RATE), RATE, 20)
    assert onsets(read_sound(probe(path), RATE)[:], RATE) == pytest.approx([0.2, 1.5], abs=0.002)


def test_long_sound_plays_from_disk_as_from_memory_and_needs_its_video_no_more(tmp_path, monkeypatch):
    video = probe(write_tracks(tmp_path / "a.mxf", [[300], [500]]))
    in_memory = read_samples(video, 44100)
    monkeypatch.setattr(sounds, "_MOST_IN_MEMORY", 100)
    on_disk = read_samples(video, 44100)
    video.path.unlink()
    assert isinstance(on_disk, Spool)
    one, other = Follower(in_memory, 44100, 1), Follower(on_disk, 44100, 1)
    for time in np.arange(-0.2, 2.2, 0.02):
        assert np.array_equal(one.render(882, time, 1), other.render(882, time, 1))


def test_reading_sound_again_and_again_leaves_no_threads(tmp_path):
    video = probe(write_with_sound(tmp_path / "a.mp4", beeps([0.2], 1, 22050), 22050, 10))
    read_samples(video, RATE)
    before = psutil.Process().num_threads()
    for _ in range(8):
        read_samples(video, RATE)
    assert psutil.Process().num_threads() <= before
