import numpy as np
import pytest

from sessions.plan import parse_plan
from studyapp.errors import InputError
from studyapp.media.probe import probe
from studyapp.scoring.score import score_videos
from studyapp.scoring.study_scores import computed_inputs
from tests.support.videos import write_video

PLAN = """name = "x"
[[session]]
name = "one"
training = "absent.mp4"
reference = "ref.y4m"
tests = ["dist.y4m"]
"""


def compute(folder, names, text=PLAN):
    """The inputs, and whether any video was scored for them."""
    plan, stages = parse_plan(text), []
    found = computed_inputs(folder, plan, plan.sessions[0], names, lambda stage, *_: stages.append(stage))
    return found, any(stage.startswith("Scoring") for stage in stages)


def test_inputs_are_the_scores_and_are_computed_once(pair, tmp_path):
    wanted = {"dist": score_videos(*map(probe, pair()), ["strred", "psnr"])}
    assert compute(tmp_path, ["stsq"])[1]
    np.testing.assert_equal(compute(tmp_path, ["stsq", "psnr"]), (wanted, True))
    np.testing.assert_equal(compute(tmp_path, ["psnr", "strred"]), (wanted, False))


def test_the_cache_follows_content_and_not_names(pair, tmp_path):
    reference, distorted = pair()
    compute(tmp_path, ["psnr"])
    distorted.rename(tmp_path / "renamed.y4m")
    assert not compute(tmp_path, ["psnr"], PLAN.replace("dist", "renamed"))[1]
    write_video(distorted, 12, fps=6)
    assert compute(tmp_path, ["psnr"])[0]["dist"]["psnr"].tolist() == [100, 100]
    reference.write_bytes((tmp_path / "renamed.y4m").read_bytes())
    assert compute(tmp_path, ["psnr"])[0]["dist"]["psnr"].max() < 40


def test_raw_video_at_another_rate_is_scored_again(pair, tmp_path):
    pair(suffix=".yuv")
    for fps in (6, 4):
        found, _ = compute(tmp_path, ["psnr"], PLAN.replace("y4m", "yuv") + f'[raw]\nsize = "64x48"\nfps = {fps}')
        assert len(found["dist"]["psnr"]) == 12 // fps


def test_a_cached_score_repeats_the_warnings_of_its_first_run(pair, tmp_path):
    write_video(pair()[1], 12, (32, 24), 6)
    plan, first, second = parse_plan(PLAN), [], []
    for said in (first, second):
        computed_inputs(tmp_path, plan, plan.sessions[0], ["psnr"], warn=said.append)
    assert first == second and "scaled from 32x24" in first[0]


@pytest.mark.parametrize("damage", ["[3", "1", "[null]", '["x"]'])
def test_a_damaged_cache_is_computed_again(pair, tmp_path, damage):
    pair()
    first = compute(tmp_path, ["psnr"])
    (cached,) = (tmp_path / ".cache" / "scores").iterdir()
    cached.write_text(f'{{"scores": {{"psnr": {damage}}}, "warnings": []}}')
    np.testing.assert_equal(compute(tmp_path, ["psnr"]), first)


def test_a_cache_that_cannot_be_written_is_done_without(pair, tmp_path):
    pair()
    (tmp_path / ".cache").touch()
    assert len(compute(tmp_path, ["psnr"])[0]["dist"]["psnr"]) == 2


def test_what_cannot_be_computed_is_refused(pair, tmp_path):
    pair()
    with pytest.raises(InputError, match=r"msssim cannot be computed: .*ref\.y4m is 64x48"):
        compute(tmp_path, ["msssim"])
    with pytest.raises(InputError, match="has no reference"):
        compute(tmp_path, ["psnr"], PLAN.replace('reference = "ref.y4m"', ""))
