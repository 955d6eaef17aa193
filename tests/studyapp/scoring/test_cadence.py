import numpy as np
import pytest

from assets.progress import no_progress, no_warning
from studyapp.media.probe import probe
from studyapp.scoring.score import stalls_alone
from tests.studyapp.scoring.test_alignment import SPINNER, reference, scene, scored, video  # noqa: F401

# ruff: noqa: F811


def slow(frames, step, lead=0):
    return [frames[0] + int(np.ceil((n - frames[0]) // step * step)) + lead for n in frames]


@pytest.mark.parametrize(("step", "lead"), [(2, 0), (3, 0), (4, 0), (4, 1), (6, 0), (5 / 3, 0)])
def test_a_low_rate_is_no_stall_and_is_scored_frame_for_frame(video, reference, step, lead):
    test = video("test.y4m", [*range(12), *slow(range(12, 36), step, lead), *range(36, 48)])
    found, said = scored(reference, test, ["psnr"])
    assert list(found) == ["psnr"] and not said
    assert found["psnr"].tolist() == scored(reference, test, ["psnr"], realign=False)[0]["psnr"].tolist()
    assert not stalls_alone(probe(test), no_progress, no_warning)["stall"].any()


@pytest.mark.parametrize("step", [2, 4])
@pytest.mark.parametrize("look", ["plain", SPINNER])
@pytest.mark.parametrize("lost", [0, 12], ids=["stall", "freeze"])
def test_a_stall_inside_a_low_rate_is_found_to_the_frame(video, step, look, lost):
    source, content = video("ref.y4m", range(60), scene), slow(range(60), step)
    test = video("test.y4m", [*content[:24], *[content[23] if look == "plain" else look] * 12, *content[24 + lost :]])
    found, _ = scored(source, test, ["psnr"])
    whole = scored(source, video("whole.y4m", content), ["psnr"], realign=False)[0]["psnr"].tolist()
    assert found["stall"].tolist() == [0, 0, 1, 0, 0, 0][: 5 if lost else 6]
    assert np.delete(found["psnr"], 2).tolist() == whole[:2] + whole[2 + lost // 12 :]
    if look == "plain":
        assert stalls_alone(probe(test), no_progress, no_warning)["stall"].tolist() == found["stall"].tolist()


def test_slow_motion_is_not_taken_for_a_low_rate(video, reference):
    found, _ = scored(
        reference, video("test.y4m", [*range(12), *np.repeat(range(12, 18), 4), *range(18, 48)]), ["psnr"]
    )
    assert found["media_second"][-1] == 3.5


def test_a_few_pictures_after_a_freeze_are_no_part_of_it(video, reference):
    content = slow(range(48), 2)
    found, _ = scored(reference, video("test.y4m", [*content[:36], *[content[35]] * 8, *content[44:]]), ["psnr"])
    assert found["stall"] == pytest.approx([0, 0, 0, 8 / 12])
