import socket
from fractions import Fraction

import pytest

from sessions.settings import RawFormat
from studyapp.errors import InputError
from studyapp.media import decode, packets
from studyapp.media.probe import probe
from tests.support.videos import number_of, numbered, write_video


def refusal(path, raw=None):
    with pytest.raises(InputError) as error:
        probe(path, raw)
    assert path.name in str(error.value)
    return str(error.value)


@pytest.mark.parametrize("name", ["a.mp4", "a.mkv", "a.ts"])
@pytest.mark.parametrize("fps", ["24000/1001", "25", "30000/1001", "30", "50", "60000/1001", "60"])
def test_the_rate_is_exact_in_any_container(tmp_path, name, fps):
    assert probe(write_video(tmp_path / name, 40, (16, 16), fps)).fps == Fraction(fps)


def test_five_minutes_with_millisecond_timestamps_do_not_drift(tmp_path):
    info = probe(write_video(tmp_path / "a.mkv", 8992, (16, 16), "30000/1001", draw=numbered))
    assert (info.frames, info.fps) == (8992, Fraction(30000, 1001))
    assert number_of(next(decode.luma(info, 8990))) == 8990 % 50


@pytest.mark.parametrize("share", [0.02, 0.6, 0.9])
@pytest.mark.parametrize("name", ["a.mp4", "index-first.mp4", "a.mkv", "a.webm", "a.ts", "a.avi", "a.y4m"])
def test_a_truncated_video_is_refused(tmp_path, name, share):
    path = write_video(tmp_path / name, 60, muxing={"movflags": "faststart"} if "first" in name else None)
    path.write_bytes(path.read_bytes()[: int(path.stat().st_size * share) | 1])
    assert "cut short" in refusal(path)


def test_what_is_not_a_video_is_refused(tmp_path):
    (tmp_path / "empty.mp4").touch()
    (tmp_path / "text.mp4").write_text("not a video\n" * 100)
    (tmp_path / "notes.txt").write_text("not a video\n" * 100)
    assert "is empty" in refusal(tmp_path / "empty.mp4")
    assert "not a video" in refusal(tmp_path / "text.mp4")
    assert "not a video" in refusal(tmp_path / "notes.txt")
    assert "is missing" in refusal(tmp_path / "gone.mp4")
    assert "is a folder" in refusal(tmp_path)


def test_raw_video_needs_the_right_format(tmp_path):
    path = write_video(tmp_path / "a.yuv", 7)
    assert "[raw]" in refusal(path)
    assert "whole number of 64x50" in refusal(path, RawFormat(size="64x50", fps=30))
    assert "smaller than one frame" in refusal(path, RawFormat(size="1280x720", fps=30))
    assert "not a pixel format" in refusal(path, RawFormat(size="64x48", fps=30, pixel_format="i420"))


@pytest.mark.parametrize(
    ("settings", "cause"),
    [
        ({"options": {"x264-params": "transfer=smpte2084"}}, "HDR"),
        ({"options": {"x264-params": "transfer=arib-std-b67"}}, "HDR"),
        ({"options": {"x264-params": "colormatrix=YCgCo"}}, "colour matrix"),
        ({"size": (8200, 16), "frames": 1}, "limit is 8192"),
        ({"fps": 500}, "1 to 240"),
    ],
)
def test_what_cannot_be_shown_faithfully_is_refused_by_name(tmp_path, settings, cause):
    assert cause in refusal(write_video(tmp_path / "a.mp4", **settings))


def test_too_many_frames_are_refused(tmp_path, monkeypatch):
    monkeypatch.setattr(packets, "MAX_FRAMES", 29)
    assert "over 29 frames" in refusal(write_video(tmp_path / "a.mp4"))
    assert "over 29 frames" in refusal(write_video(tmp_path / "a.y4m"))


def test_a_replaced_file_is_probed_again(tmp_path):
    assert probe(write_video(tmp_path / "a.mp4", 10)).frames == 10
    assert probe(write_video(tmp_path / "a.mp4", 12)).frames == 12


def test_a_name_is_only_a_name(tmp_path):
    assert probe(write_video(tmp_path / "Zoë 100%d #1.mp4")).frames == 30


def test_a_playlist_is_never_followed(tmp_path):
    write_video(tmp_path / "a.ts")
    (tmp_path / "joined.mp4").write_text("ffconcat version 1.0\nfile a.ts\n")
    assert "not a video" in refusal(tmp_path / "joined.mp4")
    with socket.create_server(("127.0.0.1", 0)) as server:
        address = f"http://127.0.0.1:{server.getsockname()[1]}/a.ts"
        (tmp_path / "a.m3u8").write_text(f"#EXTM3U\n#EXT-X-TARGETDURATION:1\n#EXTINF:1,\n{address}\n#EXT-X-ENDLIST\n")
        assert "is a playlist" in refusal(tmp_path / "a.m3u8")
        server.setblocking(False)
        with pytest.raises(BlockingIOError):
            server.accept()


def test_a_title_in_an_old_code_page_does_no_harm(tmp_path):
    path = write_video(tmp_path / "a.mp4")
    assert b"VideoHandler" in path.read_bytes()
    path.write_bytes(path.read_bytes().replace(b"VideoHandler", b"Vid\xe9oHandler"))
    assert probe(path).frames == 30
