"""Building conditions."""

import json
import math
import shutil
import subprocess
import tomllib
from fractions import Fraction

import av
import numpy as np
import pytest

from analysis.metrics.strred import statistics, strred, stsq
from assets.progress import Cancelled
from sessions.plan import load_plan
from studyapp.datasets.dataset import load_dataset
from studyapp.errors import InputError
from studyapp.media.pixels import planes, resized
from studyapp.media.probe import probe
from studyapp.modelfile import DEFAULT_MODELS
from studyapp.rating.preflight import probe_session
from studyapp.scoring.score import score_videos
from studyapp.stimuli.build import build_study
from studyapp.stimuli.estimate import estimate
from studyapp.stimuli.output import plot
from studyapp.stimuli.output.manifest import load_record
from tests.studyapp.stimuli.studies import (
    DIP,
    LADDER,
    contents,
    manifest,
    rate_video,
    rewritten,
    stamps,
    table,
    write_plan,
    write_streaming_plan,
    write_trace,
)
from tests.support.commands import studyapp

CONDITIONS = {"dip": DIP, "train": 'trace = "t.csv"\nplayer = "throughput"\nsegment_seconds = 1\nstartup_seconds = 1'}
TRAIN = [100, 0, 0, 0, *[30] * 20]


def build(folder, **options):
    return build_study(folder, plot=False, **options)


def lumas(path):
    """As shown, by a plain decoder."""
    with av.open(path) as file:
        return [resized(planes(frame)[0], (96, 64)).copy() for frame in file.decode(video=0)]


def scored_afresh(folder, name, fps):
    """The STSQ and the stalled share of each second, from the files' own frames."""
    source, shown = lumas(folder / "stimuli/one-reference.mp4"), lumas(folder / f"stimuli/{name}.mp4")
    content = list(range(len(source)))
    for second, frames in reversed(load_record(folder).videos[name].stalls):
        content[math.ceil(second * fps) : math.ceil(second * fps)] = [None] * frames
    assert len(content) == len(shown)
    for second in range(math.floor(len(shown) / fps)):
        own = range(math.ceil(second * fps), math.ceil((second + 1) * fps))
        pairs = [(source[content[n]], shown[n]) for n in own if content[n] is not None]
        score = stsq(strred(*map(statistics, zip(*pairs, strict=True)))) if len(pairs) > 1 else math.nan
        yield score, 1 - len(pairs) / len(own)


def assert_manifest_is_true(folder, fps=10):
    for name, listed in manifest(folder, "stsq").items():
        found = np.column_stack([listed, manifest(folder, "stall")[name]])
        assert found == pytest.approx(np.array(list(scored_afresh(folder, name, fps))), abs=1e-5, nan_ok=True)


@pytest.fixture(scope="module")
def original(tmp_path_factory):
    folder = write_streaming_plan(tmp_path_factory.mktemp("original"), CONDITIONS)
    write_trace(folder / "t.csv", TRAIN)
    return folder, studyapp("build", folder, "--json")


@pytest.fixture
def study(original, tmp_path):
    return shutil.copytree(original[0], tmp_path / "study")


def test_the_manifest_follows_the_viewers_clock(study):
    rows = [row for row in table(study, "manifest.csv") if row["video"] == "one-dip"]
    assert [[row[key] for key in ("second", "stall", "media_second", "kbps", "size")] for row in rows] == [
        ["1", "0.5", "0.5", "60", "96x64"],
        ["2", "0", "1.5", "60", "96x64"],
        ["3", "0.5", "2", "60", "96x64"],
        ["4", "0.7", "2.3", "10", "48x32"],
        ["5", "0", "3.3", "10", "48x32"],
    ]
    assert list(manifest(study, "media_second")["one-reference"]) == [1, 2, 3, 4]
    assert_manifest_is_true(study)


@pytest.mark.parametrize(("fps", "preset"), [(Fraction(25, 2), "ultrafast"), (Fraction(7), "slow")])
def test_the_manifest_is_true_at_any_rate_and_with_stalls_of_one_frame(tmp_path, fps, preset):
    frame = float(1 / fps)
    events = [["low", 1], ["stall", frame], ["high", 1], ["stall", 2], ["low", 1], ["stall", frame], ["low", 1]]
    conditions = {"x": f"events = {json.dumps([*events, ['stall', 1.3]])}"}
    build(write_streaming_plan(tmp_path, conditions, fps=f'"{fps}"', preset=f'"{preset}"'))
    assert_manifest_is_true(tmp_path, fps)


def test_score_finds_in_real_footage_what_the_manifest_says(shared, tmp_path):
    clips = f"clips = {json.dumps([str(shared / 'data/clips/carphone.mp4')])}"
    build(write_streaming_plan(tmp_path, session=clips, fps=29.97))
    scores = score_videos(*(probe(tmp_path / f"stimuli/one-{name}.mp4") for name in ("reference", "dip")))
    for column in ("stsq", "stall", "media_second"):
        assert scores[column] == pytest.approx(manifest(tmp_path, column)["one-dip"], abs=1e-6)


@pytest.mark.parametrize("ladder", ["", LADDER], ids=["bitrates", "rungs"])
def test_drawn_videos_can_stall_and_keep_their_targets(tmp_path, ladder):
    settings = {"bitrates": None} if ladder else {}
    plain = build(write_plan(tmp_path, ladder, **settings))
    targets = load_record(tmp_path).videos["one-test1"].target
    stalling = build(write_plan(tmp_path, ladder, stalls_per_minute=30, stall_seconds=[0.3, 1.5], **settings))
    assert (plain.encoded_seconds, stalling.encoded_seconds) == (12, 0)
    assert [video.stalls for video in stalling.sessions[0].videos] == [2, 2, 2]
    assert stalling.sessions[0].mean_error == plain.sessions[0].mean_error
    assert load_record(tmp_path).videos["one-test1"].target == targets
    assert_manifest_is_true(tmp_path)


def test_a_stall_is_the_last_picture_under_a_turning_spinner_and_loading_is_black(study):
    frames = np.array(lumas(study / "stimuli/one-dip.mp4"), int)
    around = np.ones((64, 96), bool)
    around[24:40, 40:56] = False
    assert np.abs(frames[:5, around] - 16).max() <= 2
    assert np.abs(frames[25:37] - frames[24])[:, around].mean() < 1
    for stall in (frames[:5], frames[25:37]):
        assert np.abs(np.diff(stall, axis=0)).max(axis=(1, 2)).min() > 30
    before = stamps(study)
    assert build(write_streaming_plan(study, CONDITIONS, spinner="false")).encoded_seconds == 0
    assert "one-reference.mp4" not in rewritten(study, before)
    frames = np.array(lumas(study / "stimuli/one-dip.mp4"), int)
    assert np.abs(frames[25:37] - frames[24]).max() <= 5


def test_only_the_seconds_in_use_are_encoded(original):
    folder, result = original
    videos = [video for video in load_record(folder).videos.values() if video.kbps]
    used = {(str(kbps), str(second)) for video in videos for second, kbps in enumerate(video.kbps, 1)}
    assert json.loads(result.stdout)["encoded_seconds"] == len(used) <= 8
    assert {(row["kbps"], row["second"]) for row in table(folder, "rungs.csv")} == used
    assert "To build: 4 videos, from 2 encodes" in result.stderr


def test_a_trace_is_played_on_the_real_size_of_each_segment(study):
    described = json.loads((study / "stimuli/one-train.p1203.json").read_text())
    first, second = described["I13"]["segments"][:2]
    assert (first["representation"], first["duration"], second["representation"]) == ("low", 1, "high")
    assert 5 < first["bitrate"] != 10
    # The buffer's first corner is the first segment's arrival, at 100 kbit/s. The file adds 0.4 kbit of headers.
    assert load_record(study).videos["one-train"].buffer[1][0] == pytest.approx(first["bitrate"] / 100, abs=0.006)
    assert described["I23"]["stalling"][1][1] > 1


@pytest.mark.parametrize("ladder", [LADDER, ""], ids=["rungs", "no rungs"])
def test_the_saved_events_and_p1203_input_build_the_video_again(study, ladder):
    shutil.copy(study / "stimuli/one-train.p1203.json", study / "a.json")
    build(write_streaming_plan(study, {"read": 'p1203 = "a.json"'}, ladder=ladder))
    saved = (study / "stimuli/one-read.events.toml").read_text()
    assert ("rung" in tomllib.loads(saved)) == (not ladder)
    build(write_plan(study, ladder + saved.replace('"read"', '"listed"'), tests=None, bitrates=None))
    files, videos = contents(study), load_record(study).videos
    assert files["one-listed.mp4"] == files["one-read.mp4"]
    assert (files["one-read.mp4"] == files["one-train.mp4"]) == bool(ladder)
    assert (videos["one-read"].sizes, videos["one-read"].stalls) == (
        videos["one-train"].sizes,
        videos["one-train"].stalls,
    )


@pytest.mark.skipif(not (shutil.which("mpv") and shutil.which("ffmpeg")), reason="needs mpv and ffmpeg")
def test_other_players_show_every_frame(study, tmp_path):
    video, copy = study / "stimuli/one-dip.mp4", tmp_path / "copy.nut"
    for command in (
        [
            "mpv",
            "--no-config",
            "--msg-level=all=no,ffmpeg=warn",
            "--vf=scale=96:64",
            f"--o={copy}",
            "--ovc=ffv1",
            video,
        ],
        ["ffmpeg", "-v", "warning", "-y", "-i", video, "-c:v", "rawvideo", copy],
    ):
        result = subprocess.run(command, capture_output=True, check=True, text=True)
        assert "h264" not in result.stdout + result.stderr
        assert np.abs(np.array(lumas(copy), int) - lumas(video)).mean(axis=(1, 2)).max() < 2
        assert len(lumas(copy)) == 57


def test_a_changed_condition_redoes_only_its_video(study):
    before = stamps(study)
    assert estimate(study).videos == build_study(study).encoded_seconds == 0
    renamed = {"dip": DIP.replace("low", "least"), "train": CONDITIONS["train"] + "\nbuffer_seconds = 20"}
    build(write_streaming_plan(study, renamed, ladder=LADDER.replace("low", "least")))
    assert not rewritten(study, before)
    assert estimate(write_streaming_plan(study, CONDITIONS)).videos == 0
    assert build(write_streaming_plan(study, CONDITIONS | {"dip": DIP.replace("1.2", "2.1")})).encoded_seconds == 0
    assert rewritten(study, before) == {"one-dip.mp4"}
    write_trace(study / "t.csv", [40] * 20)
    build(study)
    assert rewritten(study, before) == {"one-dip.mp4", "one-train.mp4"}
    assert_manifest_is_true(study)


def test_rated_videos_stay_as_they_are_while_the_study_grows(study):
    for video in ("one-training", "one-dip", "one-train"):
        rate_video(study, video)
    before = contents(study)
    write_streaming_plan(study, CONDITIONS | {"dip": DIP.replace("1.2", "2")})
    assert "one-dip.mp4 has ratings" in studyapp("build", study, status=2).stderr
    shutil.rmtree(study / ".cache")
    for video in ("one-training", "one-train"):
        (study / f"stimuli/{video}.mp4").unlink()
    build(write_streaming_plan(study, CONDITIONS | {"best": 'events = [["spare", 4]]'}, tests=1))
    after = contents(study)
    assert [name for name in before if name.endswith(".mp4") and after[name] != before[name]] == []
    assert {"one-best.mp4", "one-test1.mp4"} < after.keys()


@pytest.mark.parametrize("stage", ["encoding", "scoring"])
def test_a_stopped_build_resumes_and_ends_with_the_same_bytes(original, tmp_path, stage):
    def progress(name, done, total):
        if stage in name and done > 1:
            raise Cancelled

    write_trace(tmp_path / "t.csv", TRAIN)
    with pytest.raises(Cancelled):
        build(write_streaming_plan(tmp_path, CONDITIONS), progress=progress, jobs=1)
    assert build(tmp_path).encoded_seconds < json.loads(original[1].stdout)["encoded_seconds"]
    assert contents(tmp_path).items() < contents(original[0]).items()


def test_the_plot_has_every_video_with_its_stalls_and_a_traces_buffer(study, monkeypatch):
    pages, draw = [], plot._page
    monkeypatch.setattr(plot, "VIDEOS_A_PAGE", 2)
    monkeypatch.setattr(plot, "_page", lambda *given: pages.append(draw(*given)) or pages[-1])
    (study / "stimuli/one-quality.png").unlink()
    build_study(study)
    assert (study / "stimuli/one-quality.2.png").is_file()
    legends = {
        axes.get_title("left"): [text.get_text() for text in axes.get_legend().get_texts()]
        for page in pages
        for axes in page.axes
        if axes.get_legend()
    }
    listed = ["as shown", "stall"]
    assert legends == {
        "one-training": listed,
        "one-dip": listed,
        "one-train": [*listed, "throughput", "bitrate", "buffer"],
    }


def test_p1203_is_told_of_no_loading_and_an_old_file_is_corrected_without_a_rebuild(tmp_path):
    build(write_streaming_plan(tmp_path, {"late": 'events = [["low", 3], ["stall", 2], ["low", 1]]'}))
    path, before = tmp_path / "stimuli/one-late.p1203.json", stamps(tmp_path)
    described = json.loads(right := path.read_text())
    assert described["I23"]["stalling"] == [[0, 0], [3, 2]]
    del described["I23"]["stalling"][0]
    path.write_text(json.dumps(described))
    build(tmp_path)
    assert (path.read_text(), rewritten(tmp_path, before)) == (right, set())
    shutil.copy(path, tmp_path / "a.json")
    build(write_streaming_plan(tmp_path, {"read": 'p1203 = "a.json"'}))
    assert json.loads((tmp_path / "stimuli/one-read.p1203.json").read_text())["I23"]["stalling"] == [[0, 0], [3, 2]]


@pytest.mark.parametrize("name", ["dip\u200f", "Cafe\u0301"])
def test_a_condition_keeps_its_inputs_however_it_is_spelt(tmp_path, name):
    build(write_streaming_plan(tmp_path, {name: DIP.replace("low", "LOW\u200f")}))
    rate_video(tmp_path, f"one-{name}")
    [series] = load_dataset(tmp_path, ["stsq"], normalise="none").series
    assert series.inputs["stall"] == pytest.approx([0.5, 0, 0.5, 0.7])


def test_every_player_is_built_and_a_changed_model_is_noticed(tmp_path):
    network = 'trace = "t.csv"\nsegment_seconds = 1\nstartup_seconds = 1\nbuffer_seconds = 4\nlatency_ms = 20\n'
    conditions = {name: f'{network}player = "{name}"' for name in ("bola", "mpc", "tvsq")}
    conditions["thrifty"] = conditions["tvsq"] + '\nmodel = "own.json"\nthrift = 1000'
    write_streaming_plan(tmp_path, conditions)
    write_trace(tmp_path / "t.csv", [2000] * 30)
    shutil.copyfile(DEFAULT_MODELS["stall"], tmp_path / "own.json")
    build(tmp_path)
    assert_manifest_is_true(tmp_path)
    kbps = {name: video.kbps for name, video in load_record(tmp_path).videos.items()}
    lowest, highest = min(kbps["one-tvsq"]), max(kbps["one-training"])
    assert set(kbps["one-thrifty"]) == {lowest} and lowest < highest
    assert all(max(kbps[f"one-{name}"]) == highest for name in ("bola", "mpc", "tvsq"))
    assert "tvsq" in studyapp("simulate", tmp_path / "stimuli/rungs.csv", tmp_path / "t.csv").stdout
    assert estimate(tmp_path).videos == 0
    shutil.copyfile(DEFAULT_MODELS["stsq"], tmp_path / "own.json")
    assert estimate(tmp_path).videos == 1
    shutil.copyfile(DEFAULT_MODELS["vmaf"], tmp_path / "own.json")
    with pytest.raises(InputError, match="takes vmaf, and a build scores only stsq"):
        estimate(tmp_path)


def test_a_training_video_of_a_small_rung_is_shown_at_the_studys_size(tmp_path):
    write_streaming_plan(tmp_path, {"poor": 'events = [["low", 4]]'}, seconds=4)
    build(tmp_path)
    plan = load_plan(tmp_path)
    assert probe(tmp_path / "stimuli/one-training.mp4").width < 96
    assert {(one.width, one.height) for one in probe_session(tmp_path, plan, plan.sessions[0]).values()} == {(96, 64)}
