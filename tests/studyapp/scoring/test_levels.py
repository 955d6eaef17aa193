import pytest

from studyapp.media import decode
from studyapp.media.probe import probe
from studyapp.scoring.score import score_videos
from tests.support.videos import bars, write_video


def scored(reference, test):
    said = []
    return score_videos(probe(reference), probe(test), ["psnr"], warn=said.append)["psnr"].min(), " ".join(said)


def colours(path, frames=10, **settings):
    return write_video(path, frames, fps=10, draw=bars, **settings)


@pytest.mark.parametrize("tagged", [False, True])
@pytest.mark.parametrize("matrix", ["bt601", "bt709"])
def test_rgb_takes_the_matrix_that_fits_the_other_video(tmp_path, matrix, tagged):
    yuv = colours(tmp_path / "a.mp4", matrix=matrix, tagged=tagged)
    rgb = colours(tmp_path / "a.mkv", codec="ffv1", pixel_format="bgr0")
    for psnr, said in (scored(yuv, rgb), scored(rgb, yuv)):
        assert psnr > 48 and f"BT.{matrix[2:]}" in said


def test_another_matrix_and_a_wrong_range_tag_are_warned_of(tmp_path):
    reference = colours(tmp_path / "ref.mp4", tagged=True)
    assert "one matrix" in scored(reference, colours(tmp_path / "a.mp4", matrix="bt709", tagged=True))[1]
    assert "range tag" in scored(reference, colours(tmp_path / "b.mp4", full_range=True))[1]
    assert scored(reference, colours(tmp_path / "c.mp4", tagged=True, options={"crf": "45"}))[1] == ""


def test_a_change_of_range_midway_is_undone(tmp_path):
    parts = [colours(tmp_path / f"{full}.ts", tagged=True, full_range=full).read_bytes() for full in (False, True)]
    (joined := tmp_path / "joined.ts").write_bytes(b"".join(parts))
    psnr, said = scored(colours(tmp_path / "ref.mp4", 20, tagged=True), joined)
    assert psnr > 48 and "changes its range" in said
    first, *_, last = (frame.to_ndarray().astype(int) for frame in decode.frames(probe(joined)))
    assert abs(first - last).max() <= 1
