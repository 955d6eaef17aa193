from fractions import Fraction

import numpy as np
import pytest

from sessions.settings import RawFormat
from studyapp.media import decode
from studyapp.media.probe import probe
from tests.support.videos import BARS, bars, moving, number_of, numbered, write_video

B_FRAMES = {"crf": "10", "bf": "3", "g": "12", "x264-params": "b-adapt=0:scenecut=0"}
NTSC = Fraction(30000, 1001)


@pytest.mark.parametrize(
    ("name", "settings"),
    [
        ("a.mp4", {"options": B_FRAMES}),
        ("a.mp4", {"options": B_FRAMES | {"x264-params": "b-adapt=0:scenecut=0:open-gop=1"}}),
        ("a.mp4", {"options": B_FRAMES, "stamps": range(100, 150), "sound": True}),
        ("a.mkv", {"options": B_FRAMES, "stamps": range(100, 150)}),
        ("a.mkv", {"sound": True}),
        ("a.ts", {"options": B_FRAMES, "stamps": range(100, 150)}),
        ("a.webm", {}),
        ("a.avi", {"options": B_FRAMES}),
        ("a.h264", {"options": B_FRAMES}),
        ("a.y4m", {}),
        ("a.yuv", {}),
    ],
)
def test_every_frame_comes_once_and_in_order_from_any_start(tmp_path, name, settings):
    path = write_video(tmp_path / name, 50, fps=NTSC, draw=numbered, **settings)
    info = probe(path, RawFormat(size="64x48", fps=29.97))
    assert (info.frames, info.fps, info.has_sound) == (50, NTSC, "sound" in settings)
    assert [number_of(decode.planes(frame)[0]) for frame in decode.frames(info)] == list(range(50))
    for start in range(1, 50):
        assert [number_of(y) for y in decode.luma(info, start, start + 3)] == list(range(start, min(start + 3, 50)))


@pytest.mark.parametrize(
    "settings",
    [
        *(
            {"matrix": matrix, "full_range": full_range, "tagged": True}
            for matrix in ("bt601", "bt709", "bt2020")
            for full_range in (False, True)
        ),
        {"matrix": "bt601"},
        {"matrix": "bt709", "size": (1280, 720)},
        {"pixel_format": "yuv420p10le"},
        {"pixel_format": "yuv422p10le", "full_range": True, "tagged": True},
        {"pixel_format": "yuv422p"},
        {"pixel_format": "yuv444p"},
        {"pixel_format": "yuvj420p", "full_range": True, "tagged": True},
        {"pixel_format": "rgb24", "codec": "libx264rgb", "options": {"qp": "0"}},
        {"pixel_format": "bgr0", "codec": "ffv1", "size": (1280, 720)},
    ],
    ids=str,
)
def test_colour_bars_keep_their_colours(tmp_path, settings):
    info = probe(write_video(tmp_path / "a.mkv", 2, draw=bars, **{"size": (256, 32)} | settings))
    found = decode.picture(info, 0)[10, info.width // 16 :: info.width // 8]
    assert np.abs(found - BARS).max() <= 2


def test_grey_video_is_grey(tmp_path):
    info = probe(write_video(tmp_path / "a.mkv", 2, codec="ffv1", pixel_format="gray"))
    assert np.array_equal(decode.picture(info, 0), np.dstack([moving(0, (64, 48))] * 3))


def test_packed_raw_video_keeps_its_levels(tmp_path):
    luma = moving(0, (64, 48))
    (tmp_path / "a.yuv").write_bytes(np.dstack([np.full_like(luma, 90), luma]).tobytes())
    info = probe(tmp_path / "a.yuv", RawFormat(size="64x48", fps=25, pixel_format="uyvy422"))
    y, u, _ = decode.planes(next(decode.frames(info)))
    assert np.array_equal(y, luma)
    assert np.array_equal(u, np.full((48, 32), 90))


@pytest.mark.parametrize("size", [(854, 480), (1294, 964), (175, 99)])
def test_padding_never_reaches_the_last_columns(tmp_path, size):
    info = probe(write_video(tmp_path / "a.mkv", 1, size, codec="ffv1"))
    y, u, v = decode.planes(next(decode.frames(info)))
    assert (y.shape, u.shape, v.shape) == info.plane_shapes
    assert np.array_equal(y, moving(0, size))
    assert set(u.flat) == set(v.flat) == {128}


@pytest.mark.parametrize("pixel_format", ["yuv420p", "yuv422p"])
@pytest.mark.parametrize("turns", [1, 2, 3])
def test_a_rotation_tag_is_obeyed(tmp_path, turns, pixel_format):
    info = probe(write_video(tmp_path / "a.mp4", 2, rotation=90 * turns, pixel_format=pixel_format))
    upright = np.rot90(moving(0, (64, 48)), turns)
    assert (info.height, info.width) == upright.shape
    assert np.array_equal(decode.planes(next(decode.frames(info)))[0], upright)
    assert np.array_equal(next(decode.luma(info)), upright)


def test_wide_pixels_are_shown_in_shape_and_scored_as_stored(tmp_path):
    info = probe(write_video(tmp_path / "a.mp4", 2, draw=numbered, pixel_shape=Fraction(3, 2)))
    assert np.array_equal(decode.planes(next(decode.frames(info)))[0], numbered(0, (96, 48)))
    assert next(decode.luma(info)).shape == (48, 64)


def test_scaling_luma_keeps_its_levels(tmp_path):
    info = probe(write_video(tmp_path / "a.mp4", 2, draw=numbered))
    assert np.array_equal(next(decode.luma(info, size=(130, 100))), numbered(0, (130, 100)))


def test_ten_bits_are_rounded_without_noise(tmp_path):
    path = write_video(tmp_path / "a.y4m", 1, pixel_format="yuv420p10le", draw=lambda _, size: np.full((48, 64), 99.75))
    assert set(next(decode.luma(probe(path))).flat) == {100}
