import gc
import json

import av
import numpy as np
import pytest

from analysis.metrics.ssim import ssim
from studyapp.media.probe import probe
from studyapp.scoring import vmaf
from studyapp.scoring.score import score_videos
from tests.studyapp.scoring.test_alignment import SIZE, scene
from tests.support.videos import write_video

TEN = "yuv420p10le"


def write(path, layout, offset=0.0, **settings):
    return write_video(path, 4, SIZE, 4, draw=lambda n, _: scene(n) + offset, pixel_format=layout, **settings)


def scored(reference, test, metrics=("psnr", "strred"), **options):
    said = []
    return score_videos(probe(reference), probe(test), metrics, warn=said.append, **options), " ".join(said)


@pytest.mark.parametrize(
    ("name", "layouts", "bits"),
    [
        ("a.y4m", (TEN, TEN), 10),
        ("a_96x64_4fps_10bit.yuv", (TEN, "yuv422p10le"), 10),
        ("a.y4m", ("yuv420p", TEN), 10),
        ("a.y4m", (TEN, "yuv444p12le"), 12),
    ],
)
def test_an_error_that_8_bits_would_round_away_is_measured(tmp_path, name, layouts, bits):
    pair = write(tmp_path / name, layouts[0]), write(tmp_path / "b.y4m", layouts[1], 0.25)
    found, said = scored(*pair)
    assert found["psnr"] == pytest.approx([20 * np.log10((2**bits - 1) / 2 ** (bits - 10))])
    assert found["strred"].tolist() == [0] and "rounded to 8 bits for strred and stsq" in said
    assert scored(*pair, as_shown=True)[0]["psnr"].tolist() == [100]


def test_full_range_keeps_its_white_when_it_is_scaled_up(tmp_path):
    def white(path, layout, level):
        draw = lambda n, size: np.full(size[::-1], level)  # noqa: E731
        return write_video(path, 4, SIZE, 4, draw=draw, pixel_format=layout, full_range=True, tagged=True)

    pair = white(tmp_path / "a.mp4", TEN, 1023 / 4), white(tmp_path / "b.mp4", "yuv420p", 255)
    found, said = scored(*pair, ["psnr"])
    assert found["psnr"].tolist() == [100] and "b.mp4 has 8 bits a sample, and is scaled up" in said


def test_ssim_goes_with_the_peak():
    one, other = scene(0), scene(1)
    assert ssim(one * np.uint16(257), other * np.uint16(257), 16) == pytest.approx(ssim(one, other), abs=1e-5)


@pytest.mark.skipif(not vmaf.available(), reason=vmaf.MISSING)
def test_vmaf_at_10_bits_is_that_of_ffmpegs_filter(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    pair = write(tmp_path / "a.y4m", TEN, 0.25), write(tmp_path / "b.mp4", TEN, options={"crf": "30"})
    graph = av.filter.Graph()
    meter = graph.add("libvmaf", log_path="log.json", log_fmt="json")
    for pad, name in enumerate(("b.mp4", "a.y4m")):
        graph.add("movie", name).link_to(meter, 0, pad)
    meter.link_to(graph.add("buffersink"))
    graph.configure()
    with pytest.raises(EOFError):
        while True:
            graph.pull()
    del graph, meter
    gc.collect()
    theirs = json.loads((tmp_path / "log.json").read_bytes())["pooled_metrics"]["vmaf"]["mean"]
    assert scored(*pair, ["vmaf"])[0]["vmaf"] == pytest.approx([theirs], abs=1e-4)
