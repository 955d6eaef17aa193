"""What reaches the screen, read back from it."""

import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

from studyapp.player.frames.tiers import TIERS
from studyapp.player.screen.layout import Box, lay_out
from tests.support.screen import private_screen, wait_for
from tests.support.subject import LONG, Run, extent, make_study, trials
from tests.support.videos import BARS, bars, moving, numbered, write_video


@pytest.fixture(scope="module")
def show():
    """Yields the screen's pixels for each frame of a video, on a screen of 1400 x 1200."""
    with private_screen(1400, 1200) as screen:
        stepper = [sys.executable, "-m", "tests.studyapp.player.stepper"]
        pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "cwd": Path(__file__).parents[3]}
        with screen.start(stepper, text=True, **pipes) as process:

            def ask(line):
                print(line, file=process.stdin, flush=True)
                assert process.stdout.readline()

            def frames(path, tier="gpu", chroma="interpolated", fit=False):
                ask(f"{tier} {chroma} {fit} {path}")
                while True:
                    ask("")
                    yield screen.pixels()

            yield frames


def picture(pixels, size):
    left, top = (pixels.shape[1] - size[0]) // 2, (pixels.shape[0] - size[1]) // 2
    return pixels[top : top + size[1], left : left + size[0]].astype(int)


def grey(luma):
    return np.clip((luma[..., None] - 16.0) * 255 / 219, 0, 255)


@pytest.mark.parametrize("tier", TIERS)
def test_every_frame_is_drawn_in_order_in_a_store_that_is_used_again(show, tmp_path, tier):
    for count, size, watched in ((20, (64, 48), 20), (30, (64, 48), 7), (2, (96, 32), 2), (25, (64, 48), 25)):
        draw = lambda number, size, offset=count: moving(number + offset, size)  # noqa: E731
        video = write_video(tmp_path / f"{count}.mp4", count, size, draw=draw)
        for number, pixels in zip(range(watched), show(video, tier), strict=False):
            assert abs(picture(pixels, size) - grey(draw(number, size))).max() <= 1


@pytest.mark.parametrize(
    "how",
    [
        {"matrix": matrix, "full_range": full_range, "tagged": True}
        for matrix in ("bt601", "bt709", "bt2020")
        for full_range in (False, True)
    ]
    + [{"matrix": "bt601"}, {"matrix": "bt709", "size": (1280, 720)}]
    + [{"pixel_format": layout} for layout in ("yuv422p", "yuv444p", "yuv420p10le")]
    + [{"pixel_format": "rgb24", "codec": "png"}],
    ids=str,
)
def test_colour_bars_are_within_two_levels(show, tmp_path, how):
    how = {"size": (160, 48)} | how
    video = write_video(tmp_path / "bars.mov", 2, draw=bars, **how)
    for chroma in ("repeated", "interpolated"):
        shown = picture(next(show(video, chroma=chroma)), how["size"])
        middles = (np.arange(len(BARS)) * 2 + 1) * how["size"][0] // (2 * len(BARS))
        assert abs(shown[:, middles] - BARS).max() <= 2


@pytest.mark.parametrize("tier", TIERS)
@pytest.mark.parametrize("size", [(854, 480), (1294, 964), (161, 47)])
def test_awkward_sizes_are_whole_to_their_edges(show, tmp_path, size, tier):
    def cornered(number, size):
        rgb = np.full((size[1], size[0], 3), (30, 160, 60), np.uint8)
        rgb[size[1] // 4 * 2 :, size[0] // 4 * 2 :] = (200, 40, 180)
        return rgb

    video = write_video(tmp_path / "a.mkv", 2, size, draw=cornered, codec="ffv1", tagged=True)
    pixels = next(show(video, tier, "repeated"))
    assert extent(np.ptp(pixels, axis=2) > 0)[2:] == size
    assert abs(picture(pixels, size) - cornered(0, size)).max() <= 2
    errors = abs(picture(next(show(video, tier)), size) - cornered(0, size)).max(2)
    # Interpolation blends only the pixels on either side of the colours' border.
    assert set(np.flatnonzero(errors[-1] > 2)) == {size[0] // 4 * 2 - 1}
    assert set(np.flatnonzero(errors[:, -1] > 2)) == {size[1] // 4 * 2 - 1, size[1] // 4 * 2}


def test_a_video_that_is_fitted_keeps_its_shape(show, tmp_path):
    video = write_video(tmp_path / "wide.mp4", 2, (2800, 700), draw=numbered)
    assert extent(next(show(video, fit=True)).max(2) < 8) == (0, 425, 1400, 350)


@pytest.mark.parametrize(
    ("screen", "picture_top", "bar"),
    [
        ((1920, 1080), 180, Box(0, 924, 1920, 97)),
        ((1280, 800), 8, Box(0, 728, 1280, 72)),
        ((1366, 768), 0, Box(0, 720, 1366, 48)),
        ((1280, 720), 0, Box(0, 681, 1280, 39)),
    ],
)
def test_720p_is_unscaled_with_the_bar_in_view(screen, picture_top, bar):
    layout = lay_out(screen, (1280, 720), fit=False)
    assert (layout.picture, layout.bar) == (Box((screen[0] - 1280) // 2, picture_top, 1280, 720), bar)
    assert (layout.scale, layout.overlaps) == (1, screen[1] == 720)


@pytest.mark.parametrize(
    ("screen_size", "env"),
    [
        ((641, 401), {"QT_SCALE_FACTOR": "1.5"}),
        ((640, 360), {"QT_FONT_DPI": "192", "XDG_SESSION_TYPE": "wayland", "WAYLAND_DISPLAY": "absent"}),
    ],
)
def test_a_session_on_a_tight_screen_is_pixel_for_pixel_at_any_display_scale(tmp_path, screen_size, env):
    make_study(tmp_path, {"a": 1})
    write_video(tmp_path / "a.mp4", LONG // 60, (640, 360), 1, draw=lambda number, size: moving(0, size))
    with private_screen(*screen_size) as screen:
        run = Run(screen, tmp_path, env=env)
        run.space(), run.space()
        run.expect("trial")
        wait_for(lambda: np.ptp(screen.live[320]) > 50 and np.ptp(screen.live[0]) > 50, "the picture")
        pixels = screen.pixels()
        run.stop()
    clear = 360 if screen_size[1] > 360 else 330
    assert abs(pixels[:clear, :640] - grey(moving(0, (640, 360)))[:clear]).max() <= 1
    left, top, width, _ = extent((pixels == 255).all(2))
    assert top >= clear and abs(left + width / 2 - 320) <= 1
    assert trials(tmp_path)[0].scale == 1
