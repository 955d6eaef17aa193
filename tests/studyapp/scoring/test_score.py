import contextlib
import csv
import gc
import io
import json
import threading
import tracemalloc
from fractions import Fraction

import av.filter
import numpy as np
import pytest

from analysis.metrics import METRICS, Metric, psnr
from analysis.metrics.strred import statistics, strred, stsq
from assets.progress import Cancelled
from studyapp.media.decode import luma
from studyapp.media.probe import probe
from studyapp.media.thumbnails import empty_thumbnails
from studyapp.scoring import score as scoring
from studyapp.scoring import vmaf
from studyapp.scoring.score import score_videos
from tests.studyapp.scoring.conftest import coarse
from tests.support import plain_metrics as plain
from tests.support.commands import studyapp, studyapp_process
from tests.support.videos import moving, write_video

OWN = ["strred", "psnr", "ssim", "msssim"]
EVERY = OWN + ["vmaf"] * vmaf.available()
needs_vmaf = pytest.mark.skipif(not vmaf.available(), reason=vmaf.MISSING)


def scores(paths, metrics=("strred",), jobs=None):
    return score_videos(*map(probe, paths), metrics, jobs)


def table(result):
    return list(csv.DictReader(io.StringIO(result.stdout)))


@pytest.mark.parametrize("names", [("bunny.mp4", "bunny-300k.mp4"), ("carphone.mp4", "carphone-low.mp4")])
def test_real_clips_match_the_published_implementations(shared, names):
    clips = shared / "data" / "clips"
    known = [row for row in csv.DictReader(io.StringIO((clips / "scores.csv").read_text())) if names[0] in row.values()]
    ours = table(studyapp("score", *(clips / name for name in names), "--metric", ",".join(OWN)))
    for row, wanted in zip(ours, known, strict=True):
        for column, cell in row.items():
            assert float(cell or "nan") == pytest.approx(float(wanted[column] or "nan"), rel=1e-4, nan_ok=True)


def test_each_second_has_its_plain_values_and_a_last_incomplete_one_has_none(pair):
    rows = table(studyapp("score", *pair(frames=8, size=(179, 177), fps=3), "--metric", "MS-SSIM, psnr,ssim,stsq"))
    assert list(rows[0]) == ["second", "strred", "stsq", "psnr", "ssim", "msssim"]
    assert len(rows) == 2
    for second, row in enumerate(rows):
        x, y = ([draw(3 * second + n, (179, 177)) for n in range(3)] for draw in (moving, coarse))
        means = np.mean(
            [(plain.psnr(*f), plain.ssim_and_structure(*f)[0], plain.msssim(*f)) for f in zip(x, y, strict=True)], 0
        )
        wanted = [second + 1, plain.strred(x, y), stsq(plain.strred(x, y)), *means]
        assert [float(cell) for cell in row.values()] == pytest.approx(wanted, rel=2e-4)


def test_the_command_agrees_exactly_with_stored_statistics(pair):
    paths = pair(frames=7, fps=7)
    assert scores(paths)["strred"] == [strred(*(statistics(luma(probe(path))) for path in paths))]


def test_output_goes_to_a_file_and_to_json(pair, tmp_path):
    paths = pair()
    printed = studyapp("score", *paths)
    assert printed.stdout.startswith("second,strred,stsq\n1,")
    assert "Scoring dist.y4m: 100%" in printed.stderr
    assert studyapp("score", *paths, "-o", tmp_path / "out.csv").stdout == ""
    assert (tmp_path / "out.csv").read_text() == printed.stdout
    seconds = json.loads(studyapp("score", *paths, "--metric", "stsq", "--metric", "msssim", "--json").stdout)[
        "seconds"
    ]
    assert seconds[1] == pytest.approx(
        {name: float(cell) for name, cell in table(printed)[1].items()} | {"msssim": None}
    )


def test_results_do_not_depend_on_jobs(pair, monkeypatch):
    monkeypatch.setattr(scoring, "usable_cores", lambda: 8)
    paths = pair(frames=21, size=(192, 176), fps=7, suffix=".mp4")
    np.testing.assert_equal(scores(paths, EVERY, jobs=1), scores(paths, EVERY, jobs=5))


def test_one_job_starts_no_thread(pair):
    before, during = set(threading.enumerate()), set()
    score_videos(*map(probe, pair()), jobs=1, progress=lambda *_: during.update(threading.enumerate()))
    assert during
    assert during <= before


def test_a_second_depends_only_on_its_own_frames(pair, tmp_path):
    whole = scores(pair(frames=15, size=(192, 176), fps=5), OWN)
    cut = [
        write_video(tmp_path / f"{draw.__name__}.y4m", 5, (192, 176), 5, draw=lambda n, size, f=draw: f(n + 5, size))
        for draw in (moving, coarse)
    ]
    np.testing.assert_equal(scores(cut, OWN), {name: values[1:2] for name, values in whole.items()})


def test_ntsc_seconds_do_not_drift_in_five_minutes(tmp_path):
    fps = Fraction(30000, 1001)
    paths = tmp_path / "ref.y4m", tmp_path / "dist.y4m"
    errors = 1 + np.arange(8992) * 1001 // 30000 % 200  # each second has an error of its own
    for path, levels in zip(paths, (0 * errors, errors), strict=True):
        frames = b"".join(b"FRAME\n" + bytes([level]) * 6 for level in levels)
        path.write_bytes(f"YUV4MPEG2 W2 H2 F{fps.numerator}:{fps.denominator} Ip C420\n".encode() + frames)
    assert scores(paths, ["psnr"], 1)["psnr"] == pytest.approx(20 * np.log10(255 / (1 + np.arange(300) % 200)))


@pytest.mark.parametrize("level", [0, 16, None])
def test_black_or_frozen_frames_give_finite_metrics(pair, level):
    def still(number, size):
        return moving(0, size) if level is None else np.full(size[::-1], level, np.uint8)

    lively, dead = pair(frames=4, size=(192, 176), fps=4, draw=still)
    for paths in ((lively, dead), (dead, lively)):
        found = scores(paths, EVERY)
        assert np.isfinite(list(found.values())).all()
        assert found["strred"] > 1
    same = scores((dead, dead), EVERY)
    assert np.isfinite(list(same.values())).all()
    assert [same[name][0] for name in OWN] == [0, 100, 1, 1]


def test_a_smaller_test_is_scaled_up(tmp_path):
    def waves(number, size):
        y, x = (np.mgrid[: size[1], : size[0]] + 0.5) / size[0]
        return (128 + 90 * np.sin(9 * x + number) * np.cos(11 * y)).round().astype(np.uint8)

    large, small = (write_video(tmp_path / f"{w}.y4m", 6, (w, w * 3 // 4), 6, draw=waves) for w in (128, 64))
    result = studyapp("score", large, small, "--metric", "psnr")
    assert float(table(result)[0]["psnr"]) > 45
    assert "scaled from 64x48 to the reference's 128x96.\n" in result.stderr
    assert "reference is named first" in studyapp("score", small, large).stderr


def test_another_shape_or_range_is_warned_of(pair, tmp_path):
    other = write_video(tmp_path / "other.mp4", 12, (48, 48), 6, full_range=True, tagged=True)
    warnings = studyapp("score", pair()[0], other).stderr
    assert "changes its shape" in warnings
    assert "full range" in warnings


def test_raw_video_scores_like_any_other(pair, tmp_path):
    y4m, yuv = pair(), pair(suffix=".yuv")
    wanted = studyapp("score", *y4m).stdout
    assert studyapp("score", *yuv, "--size", "64x48", "--fps", 6).stdout == wanted
    assert studyapp("score", y4m[0], yuv[1], "--size", "64x48", "--fps", 6).stdout == wanted
    small = [write_video(tmp_path / f"small{suffix}", 12, (32, 24), 6) for suffix in (".y4m", ".yuv")]
    scaled = studyapp("score", yuv[0], small[1], "--size", "64x48", "--distorted-size", "32x24", "--fps", 6)
    assert scaled.stdout == studyapp("score", y4m[0], small[0]).stdout


@pytest.mark.parametrize(
    ("suffix", "options", "message"),
    [
        (".yuv", [], "--size 1280x720 --fps 30"),
        (".yuv", ["--size", "64x48"], "Give both"),
        (".yuv", ["--size", "64", "--fps", "6"], "cannot have the size '64'"),
        (".yuv", ["--size", "64x48", "--fps", "0"], "cannot have the fps '0'"),
        (".yuv", ["--size", "64x50", "--fps", "6"], "not a whole number"),
        (".yuv", ["--size", "64x48", "--fps", "6", "--pixel-format", "nv99"], "not a pixel format"),
        (".yuv", ["--size", "64x48", "--fps", "29.97"], "only whole seconds"),
        (".y4m", ["--fps", "6"], "for .yuv files"),
        (".y4m", ["--metric", "niqe"], "'niqe' is not a metric"),
        (".y4m", ["--metric", ","], "No metric"),
        (".y4m", ["--jobs", "0"], "--jobs"),
    ],
)
def test_bad_options_are_refused(pair, suffix, options, message):
    assert message in studyapp("score", *pair(suffix=suffix), *options, status=2).stderr


def test_the_output_never_replaces_a_video(pair):
    paths = pair()
    assert "would be lost" in studyapp("score", *paths, "-o", paths[0], status=2).stderr


@pytest.mark.parametrize(
    ("size", "fps", "empty", "reason"),
    [
        ((176, 144), 2, ["msssim"], "five scales of MS-SSIM need 176"),
        ((33, 33), 2, ["strred", "stsq", "msssim"], "ST-RRED needs at least 41x17"),
        ((7, 5), 2, ["strred", "stsq", "ssim", "msssim"], "SSIM needs 11"),
        ((176, 176), 1, ["strred", "stsq"], "under 2 frames a second"),
    ],
)
def test_what_cannot_be_measured_is_left_empty_with_the_reason(pair, size, fps, empty, reason):
    result = studyapp("score", *pair(2, size, fps), "--metric", ",".join(OWN))
    assert [column for column, cell in table(result)[0].items() if not cell] == empty
    assert reason in result.stderr


@needs_vmaf
def test_vmaf_takes_the_smallest_and_odd_sizes(pair):
    side = METRICS["vmaf"].smallest[0]
    for size, computed in (((side, side + 1), True), ((side - 1, side), False)):
        (row,) = table(studyapp_process("score", *pair(2, size, 2), "--metric", "vmaf"))
        assert bool(row["vmaf"]) == computed


@needs_vmaf
@pytest.mark.parametrize(("frames", "fps"), [(18, 6), (20, 6), (3, 1)])
def test_vmaf_is_that_of_one_libvmaf_run_over_the_whole_video(tmp_path, frames, fps):
    # The motion speeds up and slows down, so that the frames on both sides of a second matter.
    places = np.cumsum(np.resize([0, 3, 1, 4, 2], frames)) / 4
    paths = [
        write_video(
            tmp_path / f"{f.__name__}.y4m", frames, (128, 96), fps, draw=lambda n, size, f=f: f(places[n], size)
        )
        for f in (moving, coarse)
    ]
    whole = np.reshape(whole_video_vmaf(*paths, tmp_path / "log.json")[: frames // fps * fps], (-1, fps))
    assert whole.max() < 100
    assert scores(paths, ["vmaf"])["vmaf"] == pytest.approx(whole.mean(axis=1), abs=1e-9)


def whole_video_vmaf(reference, distorted, log):
    graph = av.filter.Graph()
    meter = graph.add("libvmaf", log_path=str(log), log_fmt="json")
    for pad, path in enumerate((distorted, reference)):
        graph.add("movie", filename=str(path)).link_to(meter, 0, pad)
    meter.link_to(graph.add("buffersink"))
    graph.configure()
    with contextlib.suppress(EOFError):
        while True:
            graph.vpull()
    del graph, meter
    gc.collect()
    return [frame["metrics"]["vmaf"] for frame in json.loads(log.read_text())["frames"]]


def test_without_libvmaf_it_says_so(pair, monkeypatch):
    monkeypatch.setattr(av.filter, "filters_available", set())
    paths = pair()
    assert "without libvmaf" in studyapp("score", *paths, "--metric", "vmaf", status=1).stderr
    result = studyapp("score", *paths, "--metric", "psnr,vmaf")
    assert "vmaf is left empty: the installed av package was built without libvmaf" in result.stderr
    assert [bool(cell) for cell in table(result)[0].values()] == [True, True, False]


@pytest.mark.parametrize("metric", ["strred", pytest.param("vmaf", marks=needs_vmaf)])
def test_cancelling_stops_at_once_and_leaves_no_thread(pair, metric):
    def cancel(stage, done, total):
        seen.append(done)
        if done >= 9:
            raise Cancelled

    seen, before = [], set(threading.enumerate())
    with pytest.raises(Cancelled):
        score_videos(*map(probe, pair(frames=30, size=(64, 64))), [metric], 2, cancel)
    assert max(seen[:-1], default=0) < 9 <= seen[-1]
    assert set(threading.enumerate()) <= before


def test_memory_grows_only_by_the_thumbnails(pair):
    def peak(frames):
        videos = [probe(path) for path in pair(frames, (128, 96), 10)]
        tracemalloc.start()
        try:
            score_videos(*videos, ["strred", "ssim"], jobs=1)
            return tracemalloc.get_traced_memory()[1]
        finally:
            tracemalloc.stop()

    peak(10)  # loads the kernels
    assert peak(900) - peak(300) < 1.25 * 2 * empty_thumbnails(600).nbytes


def test_a_new_metric_needs_only_its_function_and_its_entry(pair, monkeypatch):
    monkeypatch.setattr(psnr, "gap", lambda x, y: abs(x.mean() - y.mean()), raising=False)
    monkeypatch.setitem(METRICS, "gap", Metric("Gap", ("gap",), "psnr:gap", (64, 48)))
    wanted = np.mean([abs(moving(n, (64, 48)).mean() - coarse(n, (64, 48)).mean()) for n in range(6)])
    assert scores(pair(), ["gap", "psnr"])["gap"][0] == pytest.approx(wanted)
    refused = studyapp("score", *pair(size=(48, 48)), "--metric", "gap")
    assert "Gap needs at least 64x48 pixels" in " ".join(refused.stderr.split())


def test_the_help_names_every_metric():
    text = studyapp("score", "--help").stdout
    assert all(metric.columns[0] in text for metric in METRICS.values())
