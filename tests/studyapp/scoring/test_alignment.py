import csv
import io
from functools import cache

import numpy as np
import pytest

from assets.progress import no_progress, no_warning
from sessions.plan import parse_plan
from studyapp import api
from studyapp.media.probe import probe
from studyapp.media.thumbnails import thumbnail
from studyapp.scoring import path as paths
from studyapp.scoring.likeness import Likeness
from studyapp.scoring.matching import match
from studyapp.scoring.score import score_videos, stalls_alone
from studyapp.scoring.study_scores import computed_inputs
from tests.support.commands import studyapp
from tests.support.videos import write_video

SIZE, FPS = (96, 64), 12
SPINNER, BLACK = "spinner", "black"


@cache
def scene(number, seed=1):
    """A pan over smooth noise, so that no two frames are alike."""
    return landscape(seed)[8 : 8 + SIZE[1], 2 * number : 2 * number + SIZE[0]]


@cache
def landscape(seed):
    noise = np.random.default_rng(seed).normal(size=(80, 1400))
    down, across = np.meshgrid(np.fft.fftfreq(80), np.fft.rfftfreq(1400), indexing="ij")
    smooth = np.fft.irfft2(np.fft.rfft2(noise) * np.exp(-(down**2 + across**2) / 0.004))
    return (125 + 35 * smooth / smooth.std()).clip(16, 235).astype(np.uint8)


def coarse(number):
    return scene(number) // 8 * 8


def pictures(shown, source):
    """`shown` has frame numbers, and the looks of a stall."""
    last = None
    for place, what in enumerate(shown):
        if what == SPINNER:
            picture = (last * 0.6).astype(np.uint8)
            for dot in range(5):
                angle = (place + dot) / 2
                y, x = round(32 + 10 * np.sin(angle)), round(48 + 10 * np.cos(angle))
                picture[y - 2 : y + 2, x - 2 : x + 2] = 235
        else:
            last = picture = np.full(SIZE[::-1], 16, np.uint8) if what == BLACK else source(what)
        yield picture


@pytest.fixture
def video(tmp_path):
    def write(name, shown, source=coarse, fps=FPS, **settings):
        frames = list(pictures(shown, source))
        return write_video(tmp_path / name, len(frames), SIZE, fps, draw=lambda n, _: frames[n], **settings)

    return write


@pytest.fixture
def reference(video):
    return video("ref.y4m", range(48), scene)


def scored(reference, test, metrics=("strred", "psnr"), **options):
    said = []
    return score_videos(probe(reference), probe(test), metrics, warn=said.append, **options), " ".join(said)


@pytest.mark.parametrize("jobs", [1, 2])
@pytest.mark.parametrize("spinner", [False, True])
def test_the_seconds_that_played_score_as_they_do_without_stalls(video, reference, spinner, jobs):
    plain, _ = scored(reference, video("plain.y4m", range(48)))
    shown = [*[BLACK] * 12, *range(24), *[SPINNER if spinner else 23] * 24, *range(24, 48)]
    found, said = scored(reference, video("test.y4m", [*shown, *[SPINNER if spinner else 47] * 12]), jobs=jobs)
    assert found["stall"].tolist() == [1, 0, 0, 1, 1, 0, 0, 1]
    assert found["media_second"].tolist() == [0, 1, 2, 2, 2, 3, 4, 4]
    assert "stalls for 1.00 s at 0.00 s, 2.00 s at 3.00 s, 1.00 s at 7.00 s" in said
    for name, values in plain.items():
        assert found[name][found["stall"] == 0].tolist() == values.tolist()
        assert np.isnan(found[name][found["stall"] == 1]).all()


def test_a_stall_is_found_in_a_very_poor_encode(video, reference):
    test = video("test.mp4", [*range(18), *[SPINNER] * 12, *range(18, 48)], scene, options={"crf": "45"})
    assert scored(reference, test)[0]["stall"] == pytest.approx([0, 0.5, 0.5, 0, 0], abs=2 / FPS)


def test_brief_loading_is_a_stall_and_a_brief_wait_on_the_first_picture_is_a_delay(video):
    reference = video("ref.y4m", range(60), scene, fps=30)
    loading, _ = scored(reference, video("loading.y4m", [*[BLACK] * 4, *range(60)], fps=30), ["psnr"])
    delayed, said = scored(reference, video("delayed.y4m", [*[0] * 4, *range(60)], fps=30), ["psnr"])
    assert loading["stall"] == pytest.approx([4 / 30, 0])
    assert "stall" not in delayed
    assert "4 extra frames at 0.00 s" in said


def test_a_second_with_one_new_frame_has_no_strred(video, reference):
    found, _ = scored(reference, video("test.y4m", [*range(13), *[12] * 11, *range(13, 48)]))
    assert np.isnan(found["strred"]).tolist() == [False, True, False, False]
    assert np.isfinite(found["psnr"]).all()


@pytest.mark.parametrize(
    ("shown", "story"),
    [
        ([0, 0, *range(46)], "2 extra frames at 0.00 s"),
        ([BLACK, *range(48)], "1 extra frame at 0.00 s"),
        ([*range(20), *range(23, 48)], "3 frames missing at 1.67 s"),
        (range(9, 48), "9 frames missing at 0.00 s"),
    ],
)
def test_a_shifted_test_is_realigned_and_has_no_stall(video, reference, shown, story):
    test = video("test.y4m", shown, scene)
    found, said = scored(reference, test)
    assert set(found["psnr"]) == {100} and "stall" not in found
    assert story in said
    assert scored(reference, test, realign=False)[0]["psnr"].min() < 40


def test_a_live_freeze_is_a_stall_after_which_media_time_catches_up(video, reference):
    found, said = scored(reference, video("test.y4m", [*range(12), *[11] * 12, *range(24, 48)]))
    assert (found["stall"].tolist(), found["media_second"].tolist()) == ([0, 1, 0, 0], [1, 1, 3, 4])
    assert "12 frames missing at 2.00 s" in said


@pytest.mark.parametrize("shown", [[*range(20), 19, *range(21, 48)], [*range(12), *[BLACK] * 12, *range(24, 48)]])
def test_frames_that_are_wrong_in_their_place_are_scored_there(video, reference, shown):
    test = video("test.y4m", shown)
    np.testing.assert_equal(scored(reference, test)[0], scored(reference, test, realign=False)[0])


@pytest.mark.parametrize("name", ["still", "fade", "loop"])
def test_a_reference_that_stands_or_repeats_is_no_stall(video, name):
    def source(number):
        if name == "fade":
            return (16 + (scene(number) - 16) * np.clip(abs(number - 36) / 12 - 1, 0, 1)).astype(np.uint8)
        return scene(number % 12 if name == "loop" else number - np.clip(number - 18, 0, 36))

    test = video("test.mp4", range(72), source, options={"crf": "40"})
    found, said = scored(video("ref.y4m", range(72), source), test)
    assert list(found) == ["strred", "stsq", "psnr"] and not said


@pytest.mark.parametrize(("frames", "seconds", "story"), [(47, 3, "1 frame shorter"), (70, 4, "22 frames longer")])
def test_another_length_gives_the_seconds_that_both_have(video, reference, frames, seconds, story):
    found, said = scored(reference, video("test.y4m", range(frames), scene))
    assert {name: len(values) for name, values in found.items()} == dict.fromkeys(["strred", "stsq", "psnr"], seconds)
    assert set(found["psnr"]) == {100} and story in said


@pytest.mark.parametrize(("step", "first"), [(2, 0), (3, 1), (4, 0)])
def test_a_slower_test_has_its_frames_repeated(video, reference, step, first):
    found, said = scored(reference, video("slow.y4m", range(first, 48, step), fps=FPS // step))
    repeated = video("repeated.y4m", np.repeat(range(first, 48, step), step).tolist())
    np.testing.assert_equal(found, scored(reference, repeated, realign=False)[0])
    assert "its frames are repeated" in said


def test_a_slower_test_can_stall_too(video, reference):
    found, _ = scored(reference, video("slow.y4m", [*range(0, 24, 2), *[22] * 6, *range(24, 48, 2)], fps=6))
    plain, _ = scored(reference, video("plain.y4m", range(0, 48, 2), fps=6))
    assert found["stall"].tolist() == [0, 0, 1, 0, 0]
    assert np.delete(found["psnr"], 2).tolist() == plain["psnr"].tolist()


@pytest.mark.parametrize("fps", [24, 30, "12000/1001"])
def test_a_faster_recording_or_another_tag_loses_nothing(video, reference, fps):
    shown = range(48) if isinstance(fps, str) else [n * FPS // fps for n in range(4 * fps)]
    found, said = scored(reference, video("test.y4m", shown, scene, fps))
    assert found["psnr"].tolist() == [100] * 4 and "fps and its reference 12 fps" in said


@pytest.mark.parametrize("fps", [14, 15, 29, 36])
@pytest.mark.parametrize("phase", [0.0, 0.3, -0.3])
def test_a_recording_is_read_by_its_pictures_whatever_its_phase_and_after_a_stall(video, reference, fps, phase):
    shown = [min(max(int(n * FPS / fps + phase), 0), 47) for n in range(4 * fps)]
    shown[2 * fps : 2 * fps] = [shown[2 * fps - 1]] * (fps + 1)
    found, _ = scored(reference, video("test.y4m", shown, scene, fps), ["psnr"])
    assert set(found["psnr"][found["stall"] < 1]) == {100}
    assert found["stall"].sum() == pytest.approx(1, abs=1.5 / FPS)


@pytest.mark.parametrize("first", [0, 1])
def test_a_faster_test_that_repeats_nothing_gives_the_frames_that_the_reference_has(video, first):
    reference = video("ref.y4m", range(first, 96, 2), scene)
    assert scored(reference, video("test.y4m", range(96), scene, 24), ["psnr"])[0]["psnr"].tolist() == [100] * 4


@pytest.mark.parametrize(("fps", "frames"), [("119/10", 47), (11, 44), (13, 44)])
def test_the_same_frames_at_another_speed_are_matched_though_some_are_missing(video, reference, fps, frames):
    found, said = scored(reference, video("test.y4m", range(frames), scene, fps), ["psnr"])
    assert set(found["psnr"]) == {100} and "frame for frame" in said


def test_content_at_a_low_rate_is_no_stall_but_can_have_one(video):
    shown = [n // 3 for n in range(60)] + [19] * 30 + [n // 3 for n in range(60, 120)]
    found = stalls_alone(probe(video("slow.y4m", shown, fps=30)), no_progress, no_warning)
    assert found["stall"] == pytest.approx([0, 0, 1, 0, 0], abs=0.07)


@pytest.mark.parametrize("frames", [48, 60])
def test_other_content_is_warned_of(video, reference, frames):
    found, said = scored(reference, video("test.y4m", range(frames), lambda number: scene(number, 2)))
    assert "does not look like its reference" in said and "stall" not in found


def test_a_stretch_of_other_content_is_named(video, reference):
    test = video("test.y4m", range(48), lambda number: scene(number, 1 + (24 <= number < 36)))
    assert "does not look like its reference from 2.0 to 3.0 s" in scored(reference, test)[1]


def test_the_band_follows_a_video_that_is_much_longer_than_it(monkeypatch):
    for name, frames in (("LONGEST_SKIP", 40), ("_BEHIND", 20), ("_BLOCK", 16)):
        monkeypatch.setattr(paths, name, frames)
    shown = [*range(100), *[99] * 200, *range(100, 300), *range(330, 600)]
    thumbnails = [np.array([thumbnail(scene(number)) for number in numbers]) for numbers in (range(600), shown)]
    assert match(Likeness(*thumbnails), FPS, lambda _: None).tolist() == shown


@pytest.mark.parametrize("look", [17, SPINNER])
def test_stalls_are_found_without_a_reference(video, look):
    test = video("test.mp4", [*[BLACK] * 12, *range(18), *[look] * 18, *range(18, 30)], scene, options={"crf": "28"})
    result = studyapp("score", test, "--metric", "stall")
    stall = [float(row["stall"]) for row in csv.DictReader(io.StringIO(result.stdout))]
    assert stall == pytest.approx([1, 0, 0.5, 1, 0], abs=1.01 / FPS)
    assert "A still scene can look like one" in result.stderr
    assert "Name its reference first" in studyapp("score", test, status=2).stderr


def test_a_speaker_before_a_wall_is_no_spinner(video):
    def speaker(number):
        picture = scene(0).copy()
        picture[14:30, 40:56] = scene(number)[14:30, 40:56]
        return picture

    with pytest.warns(api.StudyWarning, match="no reference"):
        assert not api.score(video("test.y4m", range(24), speaker), metrics="stall")["stall"].any()


def test_the_command_adds_stall_only_where_there_is_one(video, reference):
    stalled = video("stalled.y4m", [*range(24), *[23] * 12, *range(24, 48)])
    assert studyapp("score", reference, stalled, "--metric", "psnr").stdout.splitlines()[::3] == [
        "second,psnr,stall",
        "3,,1",
    ]
    assert studyapp("score", reference, stalled, "--frame-for-frame").stdout.startswith("second,strred,stsq\n")
    assert studyapp("score", reference, reference, "--metric", "stall").stdout.startswith("second,stall\n1,0\n")


def test_a_study_gets_its_stalls_unasked_and_from_the_cache(video, reference, tmp_path):
    video("stalled.y4m", [*range(24), *[23] * 12, *range(24, 48)])
    video("plain.y4m", range(48))
    plan = parse_plan(
        'name = "x"\n[[session]]\nname = "one"\nreference = "ref.y4m"\ntests = ["stalled.y4m", "plain.y4m"]'
    )
    first, again = (computed_inputs(tmp_path, plan, plan.sessions[0], ["psnr"]) for _ in range(2))
    assert {name: list(inputs) for name, inputs in first.items()} == {
        "stalled": ["psnr", "stall", "media_second"],
        "plain": ["psnr"],
    }
    np.testing.assert_equal(again, first)
