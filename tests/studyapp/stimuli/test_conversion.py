from fractions import Fraction

import numpy as np
import pytest

from assets.progress import no_progress
from studyapp.media.decode import picture
from studyapp.media.probe import probe
from studyapp.stimuli.encoding.format import Format
from studyapp.stimuli.reference.conversion import common_matrix, conversion_warnings
from studyapp.stimuli.reference.lossless import write_reference
from tests.studyapp.stimuli.studies import pixels
from tests.support.videos import BARS, bars, number_of, numbered, write_video


def join(paths, size=(128, 64), fps=10, seconds=1, matrix=None):
    clips = [probe(path) for path in paths]
    format = Format(*size, Fraction(fps), matrix or common_matrix(clips))
    path = paths[0].with_name("reference.mp4")
    write_reference(path, clips, format, seconds, no_progress)
    return path, " ".join(conversion_warnings(clips, format, seconds))


def test_a_clip_that_fits_is_kept_to_the_last_bit_and_tagged(tmp_path):
    def noise(number, size):
        return np.random.default_rng(number).integers(0, 256, (*size[::-1], 3), np.uint8)

    clip = write_video(tmp_path / "clip.y4m", 10, (128, 64), 10, draw=noise)
    path, warnings = join([clip])
    for ours, theirs in zip(pixels(path), pixels(clip), strict=True):
        assert all(map(np.array_equal, ours, theirs))
    info = probe(path)
    assert (info.matrix, info.colour_guessed, info.full_range, warnings) == ("bt601", False, False, "")


@pytest.mark.parametrize(
    ("kind", "warning"),
    [
        ({"matrix": "bt601", "tagged": True}, "from BT.601 to BT.709"),
        ({"matrix": "bt601"}, "a guess"),
        ({"matrix": "bt2020", "tagged": True}, "no change of primaries"),
        ({"matrix": "bt709", "tagged": True, "full_range": True}, "full to limited"),
        ({"matrix": "bt601", "tagged": True, "full_range": True, "pixel_format": "yuv422p10le"}, "full to limited"),
        ({"pixel_format": "bgr0", "codec": "ffv1"}, "to BT.709"),
    ],
)
@pytest.mark.parametrize("size", [(128, 64), (256, 128)])
def test_colours_survive(tmp_path, kind, warning, size):
    path, warnings = join([write_video(tmp_path / "clip.mkv", 2, size, 10, draw=bars, **kind)], matrix="bt709")
    assert np.abs(picture(probe(path), 0)[32, 8::16] - BARS).max() <= 3
    assert warning in warnings


@pytest.mark.parametrize(
    ("name", "size", "kind", "columns"),
    [
        ("square.y4m", (33, 33), {}, (32, 96)),
        ("turned.mp4", (32, 16), {"rotation": 90}, (48, 80)),
        ("squeezed.mp4", (32, 32), {"pixel_shape": Fraction(3, 2)}, (16, 112)),
    ],
)
def test_another_shape_is_kept_between_black_bars(tmp_path, name, size, kind, columns):
    clip = write_video(tmp_path / name, 2, size, 10, draw=lambda _, size: np.full(size[::-1], 200, np.uint8), **kind)
    path, warnings = join([clip])
    expected = np.full((64, 128), 16)
    expected[:, slice(*columns)] = 200
    y, u, v = pixels(path)[0]
    assert np.array_equal(y, expected)
    assert {*u.flat, *v.flat} == {128}
    assert "enlarged" in warnings and "black bars" in warnings


@pytest.mark.parametrize(
    ("rate", "expected", "warning"),
    [
        (20, [0, 2, 4, 6, 8, 10, 12, 14, 16, 18], "dropping"),
        (8, [0, 0, 1, 2, 3, 4, 4, 5, 6, 7], "by repeating frames."),
        (5, [0, 0, 1, 1, 2, 2, 3, 3, 4, 4], "repeating frames in twos, which hides its motion from ST-RRED"),
        (Fraction(10000, 1001), list(range(10)), "frame for frame"),
    ],
)
def test_another_rate_keeps_its_speed(tmp_path, rate, expected, warning):
    path, warnings = join([write_video(tmp_path / "clip.y4m", 20, (128, 64), rate, draw=numbered)])
    assert [number_of(y) for y, _, _ in pixels(path)] == expected
    assert warning in warnings


def test_clips_are_joined_in_order_and_looped_or_cut(tmp_path):
    clips = [write_video(tmp_path / f"{count}.y4m", count, (128, 64), 10, draw=numbered) for count in (4, 3, 12)]
    path, warnings = join(clips[:2])
    assert [number_of(y) for y, _, _ in pixels(path)] == [0, 1, 2, 3, 0, 1, 2, 0, 1, 2]
    assert "last 0.7 s, and are looped" in warnings
    assert "3.y4m is not used" in join([clips[2], clips[1]])[1]
