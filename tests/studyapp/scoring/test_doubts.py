"""Stalls that are hard to find or to place, and scores that depend on an accident."""

import numpy as np
import pytest
from scipy.ndimage import uniform_filter

from studyapp.media.probe import probe
from studyapp.scoring import vmaf
from studyapp.scoring.score import score_videos
from tests.studyapp.scoring.test_alignment import FPS, SIZE, SPINNER, pictures, scene
from tests.support.videos import write_video

LOOKS = {
    "blurred": lambda picture: uniform_filter(picture, 15),
    "dimmed": lambda picture: picture // 3 + 16,
    "both": lambda picture: uniform_filter(picture, 15) // 2,
}


@pytest.fixture
def scored(tmp_path):
    def score(reference, test, metric="psnr", fps=FPS, realign=True, **settings):
        said = []
        paths = [
            write_video(tmp_path / name, len(frames), SIZE, fps, draw=lambda n, _, frames=frames: frames[n], **options)
            for name, frames, options in (("ref.y4m", reference, {}), ("test.mp4", test, settings))
        ]
        return score_videos(*map(probe, paths), [metric], warn=said.append, realign=realign), " ".join(said)

    return score


def slow(number):
    """A pan of a quarter of a pixel a frame."""
    whole, part = divmod(number, 8)
    return (scene(whole) * (1 - part / 8) + scene(whole + 1) * (part / 8)).astype(np.uint8)


def speaker(number):
    picture = scene(0).copy()
    picture[16:48, 32:64] = slow(2 * number)[16:48, 32:64]
    return picture


def faint(number):
    return slow(number) // 8 + 16


def test_a_blurred_freeze_is_a_stall_though_the_reference_moves_only_a_little(scored):
    reference = [faint(number) for number in range(48)]
    found, _ = scored(reference, [*reference[:12], *[LOOKS["blurred"](reference[12])] * 12, *reference[24:]])
    assert found["stall"].tolist() == [0, 1, 0, 0]


@pytest.mark.parametrize("source", [scene, slow, speaker])
@pytest.mark.parametrize("look", LOOKS)
@pytest.mark.parametrize("second", [0, 2, 4])
def test_a_freeze_of_any_look_is_a_stall_though_the_content_then_skips(scored, source, look, second):
    reference = [source(number) for number in range(6 * FPS)]
    test, start = reference.copy(), second * FPS
    test[start : start + 2 * FPS] = [LOOKS[look](reference[start])] * (2 * FPS)
    found, said = scored(reference, test, options={"crf": "23"})
    expected = [second <= one < second + 2 for one in range(6)]
    assert found["stall"] == pytest.approx(np.array(expected, float), abs=1.01 / FPS)
    assert "uncertain" not in said


def test_a_spinner_over_a_still_scene_is_a_stall_though_no_time_is_lost(scored):
    test = list(pictures([*[0] * 24, *[SPINNER] * 24, *[0] * 24], scene))
    found, _ = scored([scene(0)] * 72, test)
    assert found["stall"] == pytest.approx([0, 0, 1, 1, 0, 0], abs=1.01 / FPS)


@pytest.mark.parametrize("after", [0, 12])
def test_a_blurred_stretch_of_a_still_scene_may_be_a_stall(scored, after):
    said = scored(
        [scene(0)] * (24 + after), [*[scene(0)] * 12, *[LOOKS["blurred"](scene(0))] * 12, *[scene(0)] * after]
    )
    assert "stands still from 1.0 to 2.0 s" in said[1]


@pytest.mark.parametrize("kind", ["black", "faint"])
def test_what_may_be_a_freeze_is_said_to_be_uncertain(scored, kind):
    reference = [faint(number) if kind == "faint" else slow(number) for number in range(48)]
    poor = [LOOKS["blurred"](picture) for picture in reference] if kind == "faint" else reference
    held = np.full_like(poor[0], 16) if kind == "black" else poor[12]
    found, said = scored(reference, [*reference[:12], *[held] * 12, *poor[24:]])
    assert "stall" not in found
    assert "stands still from 1.0 to 2.0 s" in said and "uncertain whether that is a stall" in said


@pytest.mark.parametrize("options", [None, {"crf": "30", "g": "24"}])
@pytest.mark.parametrize(("moving", "span"), [(0, "0.0 to 22.0 s"), (24, "2.0 to 20.0 s")])
def test_a_stall_in_a_still_scene_is_said_to_be_anywhere_in_it(scored, options, moving, span):
    shown = [*range(moving), *[max(moving - 1, 0)] * (240 - 2 * moving), *range(moving, 2 * moving)]
    reference = [scene(number) for number in shown]
    found, said = scored(reference, [*reference[:120], *[reference[119]] * 24, *reference[120:]], options=options)
    assert found["stall"].sum() == pytest.approx(2)
    assert f"may be anywhere from {span}" in said


def test_keyframes_that_fall_together_do_not_pin_a_stall(scored):
    frames = [scene(0).copy() for _ in range(264)]
    for number, frame in enumerate(frames):
        frame[:8] += number // 48 % 2
    assert "may be anywhere from 0.0 to 22.0 s" in scored(frames[:240], frames)[1]


@pytest.mark.parametrize("look", [SPINNER, "blurred", "dimmed"])
def test_a_stall_that_shows_in_a_still_scene_is_placed_there(scored, look):
    stall = list(pictures([0, *[SPINNER] * 24], scene))[1:] if look == SPINNER else [LOOKS[look](scene(0))] * 24
    found, said = scored([scene(0)] * 2400, [*[scene(0)] * 1800, *stall, *[scene(0)] * 600])
    assert np.flatnonzero(found["stall"]).tolist() == [150, 151]
    assert "uncertain" not in said


@pytest.mark.parametrize("realign", [True, False])
@pytest.mark.parametrize(("fps", "times"), [(25, 2), (30, 2), (25, 4), ("30000/1001", 2)])
@pytest.mark.parametrize("both", [False, True])
def test_pictures_repeated_in_twos_are_warned_of_for_strred(scored, fps, times, both, realign):
    repeated = [slow(number // times * times) for number in range(75)]
    reference = repeated if both else [slow(number) for number in range(75)]
    said = scored(reference, repeated, "strred", fps, realign, options={"crf": "20"})[1]
    assert f"{'ref.y4m' if both else 'test.mp4'} repeats its pictures in twos from 0 to" in said


@pytest.mark.parametrize(("times", "metric"), [(1, "strred"), (3, "strred"), (2, "psnr")])
def test_other_videos_and_other_metrics_are_not(scored, times, metric):
    reference = [scene(number // times, 1 + (number > 32)) for number in range(75)]
    assert not scored(reference, reference, metric, 25, options={"crf": "35"})[1]


@pytest.mark.skipif(not vmaf.available(), reason=vmaf.MISSING)
def test_vmaf_says_once_that_its_model_is_for_another_size(scored):
    frames = [scene(number) for number in range(2 * FPS)]
    assert scored(frames, frames, "vmaf")[1].count("model for 1080p, and the videos are compared at 96x64") == 1
    sizes = [(1920, 1080), (1080, 1920), (1920, 800), (1440, 1080), (1280, 720), (3840, 2160)]
    assert [bool(vmaf.caveat(size)) for size in sizes] == [False] * 4 + [True] * 2
