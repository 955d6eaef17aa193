import json
import shutil
import subprocess
from fractions import Fraction

import av
import numpy as np
import pytest

from analysis.metrics.siti import siti
from studyapp.media.probe import probe
from studyapp.scoring.score import score_videos
from studyapp.stimuli.build import build_study
from tests.studyapp.stimuli.studies import manifest, pixels, table, write_plan
from tests.support.commands import studyapp
from tests.support.videos import write_video

NTSC = Fraction(30000, 1001)


@pytest.fixture(scope="module")
def built(tmp_path_factory):
    """Long enough for a second of 29 frames, and for several pieces in a rung."""
    folder = write_plan(tmp_path_factory.mktemp("built"), seconds=35, fps=29.97, bitrates=[12, 20, 30])
    return folder, studyapp("build", folder, "--json")


def test_a_video_scored_again_has_the_manifests_stsq(built):
    folder, _ = built
    reference = probe(folder / "stimuli/one-reference.mp4")
    for video, listed in manifest(folder, "stsq").items():
        scored = score_videos(reference, probe(folder / f"stimuli/{video}.mp4"))["stsq"]
        assert scored == pytest.approx(listed, abs=1e-6)
    assert len(set(manifest(folder, "kbps")["one-test1"])) == 3


def test_each_second_takes_the_rung_nearest_its_target(built):
    rungs = {(row["second"], row["kbps"]): float(row["stsq"]) for row in table(built[0], "rungs.csv")}
    assert len(rungs) == 3 * 35
    rows = table(built[0], "manifest.csv")
    assert list(rows[0]) == ["session", "video", "role", "file", "second", "target", "kbps", "stsq"]
    assert [row["role"] for row in rows[::35]] == ["training", "reference", "test", "test"]
    for row in (row for row in rows if row["role"] != "reference"):
        nearest = min(("12", "20", "30"), key=lambda kbps: abs(rungs[row["second"], kbps] - float(row["target"])))
        assert (row["kbps"], float(row["stsq"])) == (nearest, rungs[row["second"], nearest])


def test_timestamps_are_even_and_every_second_opens_with_a_keyframe(built):
    with av.open(built[0] / "stimuli/one-test1.mp4") as file:
        stream = file.streams.video[0]
        assert (stream.average_rate, stream.start_time, stream.profile) == (NTSC, 0, "High")
        assert stream.duration * stream.time_base == 1049 / NTSC
        shown = [(frame.pts * frame.time_base, frame.key_frame) for frame in file.decode(stream)]
    assert [time for time, _ in shown] == [number / NTSC for number in range(1049)]
    assert [number for number, (_, key) in enumerate(shown) if key] == [*range(0, 991, 30), 1019]


@pytest.mark.skipif(not shutil.which("mpv"), reason="needs mpv")
def test_another_player_shows_the_same_pixels(built, tmp_path):
    video, copy = built[0] / "stimuli/one-test1.mp4", tmp_path / "copy.nut"
    command = ["mpv", "--no-config", "--msg-level=all=no,ffmpeg=warn", f"--o={copy}", "--ovc=rawvideo", video]
    assert "h264" not in subprocess.run(command, capture_output=True, check=True, text=True).stdout
    with av.open(copy) as file:
        theirs = [frame.to_ndarray()[:64] for frame in file.decode(video=0)]
    assert np.array_equal(theirs, [y for y, _, _ in pixels(video)])


def test_the_command_estimates_first_and_reports_si_and_ti(built):
    folder, result = built
    assert result.stderr.index("To build: 4 videos, from 3 encodes") < result.stderr.index("joining the clips")
    (session,) = json.loads(result.stdout)["sessions"]
    expected = siti(y for y, _, _ in pixels(folder / session["reference"]))
    assert (session["si"], session["ti"]) == pytest.approx(expected)
    assert (folder / session["plot"]).read_bytes().startswith(b"\x89PNG")
    assert f"SI {session['si']:.1f}" in studyapp("build", folder).stdout


def test_a_rung_keeps_its_bitrate(tmp_path):
    def noise(number, size):
        return np.random.default_rng(number).integers(90, 160, size[::-1], np.uint8)

    write_video(tmp_path / "clip.y4m", 120, (96, 64), 10, draw=noise)
    build_study(write_plan(tmp_path, seconds=12, bitrates=[150], tests=1))
    with av.open(tmp_path / "stimuli/one-test1.mp4") as file:
        sizes = [packet.size for packet in file.demux() if packet.size]
    kbps = np.reshape(sizes, (12, 10)).sum(axis=1) / 125
    assert kbps.mean() == pytest.approx(150, rel=0.1)
    assert kbps == pytest.approx([150] * 12, rel=0.5)  # the buffer holds half a second


@pytest.mark.parametrize(("preset", "fps"), [("ultrafast", 12.5), ("veryslow", 10), ("medium", 2)])
def test_rungs_join_at_any_preset_and_rate(tmp_path, preset, fps):
    build_study(write_plan(tmp_path, preset=f'"{preset}"', fps=fps, bitrates=[2, 8, 20, 50_000]))
    videos = [probe(tmp_path / f"stimuli/one-{name}.mp4") for name in ("reference", "test1")]
    assert videos[1].fps == Fraction(fps)
    assert score_videos(*videos)["stsq"] == pytest.approx(manifest(tmp_path, "stsq")["one-test1"], abs=1e-6)


def test_black_seconds_are_finite_and_named_as_out_of_reach(tmp_path):
    write_video(tmp_path / "black.y4m", 20, (96, 64), 10, draw=lambda _, size: np.full(size[::-1], 16, np.uint8))
    warnings = []
    write_plan(tmp_path, session='clips = ["black.y4m", "clip.y4m"]', bitrates=None, rungs=6, level_range=[45, 60])
    (session,) = build_study(tmp_path, warn=warnings.append).sessions
    assert np.isfinite(manifest(tmp_path, "stsq")["one-test1"]).all()
    assert [video.unreachable_seconds for video in session.videos] == [[1, 2]] * 3
    assert any("one-test1 cannot reach its target in seconds 1-2," in warning for warning in warnings)


def test_28_chosen_rungs_meet_the_targets_on_real_footage(shared, tmp_path):
    clips = json.dumps([str(shared / "data/clips/carphone.mp4")])
    write_plan(tmp_path, session=f"clips = {clips}", size='"192x144"', fps=29.97, bitrates=None, tests=5)
    (session,) = build_study(tmp_path).sessions
    assert len(session.bitrates) == 28
    assert session.covered_share == 1
    assert session.mean_error <= 1


def test_one_session_can_be_built_before_the_others(tmp_path):
    write_plan(tmp_path, session='clips = ["clip.y4m"]\n[[session]]\nname = "$two 50%"\nclips = ["later.y4m"]')
    studyapp("build", tmp_path, "--session", "ONE")
    write_video(tmp_path / "later.y4m", 20, (96, 64), 10)
    studyapp("build", tmp_path, "--session", "$two 50%")
    assert {row["session"] for row in table(tmp_path, "manifest.csv")} == {"one", "$two 50%"}
    assert build_study(tmp_path).encoded_seconds == 0


@pytest.mark.parametrize(
    ("plan", "message"),
    [
        ({"session": 'tests = ["clip.y4m"]'}, "nothing to build"),
        ({"session": 'clips = ["gone.mp4"]'}, "gone.mp4 is missing"),
        ({"session": 'clips = ["study.toml"]'}, "not a video"),
        ({"session": 'clips = ["stimuli/one-reference.mp4"]'}, "would write over it"),
        ({"size": '"32x32"'}, "Raise size"),
        ({"fps": 1}, "Raise fps"),
        ({"level_mean": 0, "level_sd": 1}, "too far outside"),
    ],
)
def test_bad_plans_are_refused_before_any_work(tmp_path, plan, message):
    assert message in studyapp("build", write_plan(tmp_path, **plan), status=2).stderr
    assert not (tmp_path / "stimuli").exists()


def test_an_estimate_builds_nothing_and_a_small_disk_is_refused(tmp_path, monkeypatch):
    cost = json.loads(studyapp("build", write_plan(tmp_path), "--estimate", "--json").stdout)
    assert (cost["videos"], cost["encodes"]) == (4, 3)
    with monkeypatch.context() as patch:
        patch.setattr(shutil, "disk_usage", lambda _, real=shutil.disk_usage: real(tmp_path)._replace(free=1000))
        assert "Free some space" in studyapp("build", tmp_path, status=1).stderr
    assert not (tmp_path / "stimuli").exists()
    build_study(tmp_path)
    assert 0.5 < cost["disk_bytes"] / sum(path.stat().st_size for path in tmp_path.glob("stimuli/*.mp4")) < 2
