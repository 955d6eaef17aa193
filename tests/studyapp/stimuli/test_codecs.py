"""Codecs, segments, rates, bits and freezes."""

import json
import shutil
from dataclasses import replace
from fractions import Fraction

import av
import numpy as np
import pytest

from analysis.metrics.strred import statistics, strred, stsq
from sessions.errors import StudyError
from sessions.plan import load_plan, parse_plan
from sessions.settings import Build
from studyapp.datasets.dataset import load_dataset
from studyapp.errors import Failure, InputError
from studyapp.media.decode import frames, planes
from studyapp.media.probe import probe
from studyapp.media.spool import Spool
from studyapp.scoring.score import score_videos
from studyapp.simulation.ladders import read_ladder
from studyapp.stimuli.build import build_study
from studyapp.stimuli.conditions.planned import read_condition
from studyapp.stimuli.conditions.playout import Frozen, Playout, Rendition, Stall, stall_times, whole_freezes
from studyapp.stimuli.conditions.training import training_playout
from studyapp.stimuli.encoding.codecs import CODECS
from studyapp.stimuli.encoding.fitting import fitted
from studyapp.stimuli.encoding.format import Format
from studyapp.stimuli.encoding.pieces import Piece
from studyapp.stimuli.output.manifest import load_record
from studyapp.stimuli.reference.soundtrack import RATE, _chunks
from tests.studyapp.stimuli.studies import manifest, rate_video, table, write_plan, write_streaming_plan, write_trace
from tests.support.videos import write_video


def rung(name, **keys):
    return f'[[rung]]\nname = "{name}"\n' + "".join(f"{key} = {json.dumps(value)}\n" for key, value in keys.items())


def events(*listed):
    return f"events = {json.dumps(listed)}"


def build(folder, **options):
    warnings = []
    build_study(folder, warn=warnings.append, plot=False, **options)
    return warnings


def lumas(folder, name):
    return [planes(frame)[0].copy() for frame in frames(probe(folder / f"stimuli/one-{name}.mp4"))]


def described(folder, name):
    return json.loads((folder / f"stimuli/one-{name}.p1203.json").read_text())


LADDER = "".join(rung(c, codec=c, kbps=40) + rung(f"{c}-small", codec=c, size="80x66", crf=25) for c in CODECS)
LADDER += rung("deep", codec="hevc", bits=10, kbps=40) + rung("third", fps=3.333, kbps=20)
CONDITIONS = {c: events(["buffering", 0.5], [c, 2], ["stall", 1.2], [f"{c}-small", 1]) for c in CODECS} | {
    "deep": events(["deep", 2], ["stall", 0.5], ["deep", 1]),
    "mixed": events(["av1", 1], ["hevc", 1], ["third", 1]),
    "live": events(["h264", 2], ["stall", 0.5], ["vp9", 1], ["freeze", [0.3, 0.3]], ["freeze", [1.8, 0.5]]),
}
SETTINGS = {"seconds": 3, "segment_seconds": 2, "preset": '"veryfast"', "size": '"96x72"'}


@pytest.fixture(scope="module")
def built(tmp_path_factory):
    folder = tmp_path_factory.mktemp("codecs")
    write_video(folder / "clip.y4m", 30, (96, 72), 10)
    write_streaming_plan(folder, CONDITIONS, ladder=LADDER, **SETTINGS)
    return folder, build(folder, jobs=2)


@pytest.mark.parametrize("name", [*CODECS, "deep", "mixed"])
def test_what_is_shown_scores_as_the_manifest_says(built, name):
    folder, _ = built
    reference, video = (probe(folder / f"stimuli/one-{one}.mp4") for one in ("reference", name))
    assert (video.codec, video.bits) == {"deep": ("hevc", 10), "mixed": ("h264", 8)}.get(name, (name, 8))
    scores = score_videos(reference, video, ["stsq", "stall"], jobs=1)
    for column in ("stsq", "stall"):
        np.testing.assert_allclose(scores[column], manifest(folder, column)[f"one-{name}"], atol=1e-3)


@pytest.mark.parametrize("codec", CODECS)
def test_a_segment_has_one_keyframe_and_its_bitrate(built, codec):
    folder, warnings = built
    with av.open(folder / f"stimuli/one-{codec}.mp4") as file:
        packets = sorted((packet for packet in file.demux() if packet.size), key=lambda packet: packet.pts)
    assert len(packets) == 47
    assert [packet.is_keyframe for packet in packets[5:25]] == [True] + [False] * 19
    assert sum(packet.size for packet in packets[5:25]) / 250 == pytest.approx(40, rel=0.05)
    assert not [warning for warning in warnings if f"in one-{codec}," in warning]


def test_other_jobs_build_the_same_bytes_in_silence(built, tmp_path, capfd):
    shutil.copy(built[0] / "clip.y4m", tmp_path)
    write_streaming_plan(
        tmp_path, {name: CONDITIONS[name] for name in ("hevc", "av1", "vp9")}, ladder=LADDER, **SETTINGS
    )
    build(tmp_path, jobs=1)
    assert capfd.readouterr() == ("", "")
    for file in (f"stimuli/one-{name}.mp4" for name in ("hevc", "av1", "vp9")):
        assert (tmp_path / file).read_bytes() == (built[0] / file).read_bytes()


def test_a_lower_rate_keeps_its_beat_across_segments_and_a_cut_segment_is_warned_of(built):
    folder, warnings = built
    shown = lumas(folder, "mixed")
    assert [n for n in range(21, 30) if not np.array_equal(shown[n], shown[n - 1])] == [21, 24, 27]
    rows = [
        (row["codec"], row["fps"], row["stall"]) for row in table(folder, "manifest.csv") if "mixed" in row["video"]
    ]
    assert rows == [("av1", "10", "0"), ("hevc", "10", "0"), ("h264", "3.333", "0")]
    assert [w for w in warnings if "within a segment" in w] == [w for w in warnings if "mixed switches" in w] != []


def test_a_freeze_holds_the_picture_while_the_content_runs_on(built):
    folder, _ = built
    source, shown = lumas(folder, "reference"), lumas(folder, "live")
    assert len(shown) == 35
    assert all(np.array_equal(shown[n], shown[held]) for held, ns in ((2, (3, 5)), (17, (18, 19, 25, 27))) for n in ns)
    np.testing.assert_allclose(manifest(folder, "stall")["one-live"], [0.3, 0.2, 0.8])
    np.testing.assert_allclose(manifest(folder, "media_second")["one-live"], [1, 2, 2.5])
    seconds = [([0, 1, 2, 6, 7, 8, 9], 0), (range(10, 18), 0), ([23, 24], 5)]
    afresh = [
        stsq(strred(statistics(source[n] for n in own), statistics(shown[n + late] for n in own)))
        for own, late in seconds
    ]
    np.testing.assert_allclose(manifest(folder, "stsq")["one-live"], afresh, atol=1e-3)
    video = load_record(folder).videos["one-live"]
    assert stall_times(video.stalls, video.fps, video.freezes) == [(0.3, 0.6), (1.8, 2.8)]


def test_the_models_inputs_have_a_freeze_as_a_stall(built, tmp_path):
    folder = shutil.copytree(built[0], tmp_path / "study", ignore=shutil.ignore_patterns(".cache"))
    for video in ("one-live", "one-reference"):
        rate_video(folder, video)
    (series,) = (one for one in load_dataset(folder).series if one.video == "one-live")
    np.testing.assert_allclose(series.inputs["stall"][:3], [0.3, 0.2, 0.8])
    assert set(series.inputs) == {"stsq", "kbps", "stall"}


def test_the_sound_is_silent_in_a_freeze_and_in_step_after_it(tmp_path):
    track = Spool(3 * RATE, folder=tmp_path)
    track[0 : 3 * RATE] = np.repeat(np.arange(1, 31, dtype=np.float32), RATE // 10)[:, None] * np.ones(2, np.float32)
    chunks = _chunks(track, Format(96, 64, Fraction(10), "bt709"), [Stall(2, 5)], [Frozen(3, 3), Frozen(18, 5)])
    heard = np.concatenate(list(chunks))[RATE // 20 :: RATE // 10, 0]
    assert heard.tolist() == [1, 2, 3, 0, 0, 0, *range(7, 19), *[0] * 10, *range(24, 31)]


def test_a_freeze_is_of_whole_pictures_of_its_rung():
    rungs = [Rendition(9, step=4), Rendition(9)]
    assert whole_freezes([(0.1, 0.5), (0.9, 0.3), (1.1, 0.3)], Fraction(10), rungs) == (Frozen(4, 4), Frozen(10, 4))


def test_p1203s_file_says_codec_rate_and_freezes_and_reads_back(built, tmp_path):
    folder, _ = built
    segments = described(folder, "mixed")["I13"]["segments"]
    assert [(one["codec"], one["fps"]) for one in segments] == [("av1", 10), ("hevc", 10), ("h264", 3.333)]
    assert [one["bitrate"] for one in segments[:2]] == pytest.approx([40, 40], rel=0.05)
    live = described(folder, "live")
    assert [(one["start"], one["duration"]) for one in live["I13"]["segments"]] == [(0, 1.5), (1.5, 0.7)]
    assert live["I23"]["stalling"] == [[0, 0], [0.3, 0.3], [1.5, 0.5], [1.5, 0.5]]

    def read(name, ladder):
        shutil.copy(folder / f"stimuli/one-{name}.p1203.json", tmp_path / "p.json")
        plan = load_plan(write_streaming_plan(tmp_path, {"read": 'p1203 = "p.json"'}, ladder=ladder, **SETTINGS))
        return read_condition(tmp_path, plan, plan.conditions[0])

    for name in ("mixed", "live", "vp9"):
        assert read(name, LADDER) == load_record(folder).videos[f"one-{name}"].playout
    assert [(one.codec, one.step) for one in read("mixed", "").renditions] == [("av1", 1), ("hevc", 1), ("h264", 3)]


def test_a_plan_that_names_no_codec_builds_a_p1203_file_as_it_always_did(tmp_path):
    segment = {"duration": 1, "resolution": "96x72", "bitrate": 40, "codec": "hevc", "fps": 5}
    (tmp_path / "p.json").write_text(json.dumps({"I13": {"segments": [segment]}}))
    plan = load_plan(write_streaming_plan(tmp_path, {"old": 'p1203 = "p.json"'}, ladder="", seconds=1, size='"96x72"'))
    said = []
    assert read_condition(tmp_path, plan, plan.conditions[0], said.append).renditions[0].is_plain
    assert "To keep the file's codecs and rates" in said[0]


def test_the_training_has_the_worst_rung_in_any_codec_and_with_long_segments():
    rungs = [Rendition(kbps, (96, 72), codec, segment_seconds=3) for kbps in (60, 90) for codec in ("av1", "h264")]
    tour = training_playout("training", [Playout((one,) * 10) for one in rungs], Build(seconds=10, segment_seconds=3))
    assert {rungs[1], rungs[2]} <= set(tour.renditions) and not tour.cut_segments


def test_drawn_videos_and_players_keep_to_the_segments(tmp_path):
    write_trace(tmp_path / "t.csv", [50] * 20)
    ladder = rung("low", kbps=15) + rung("high", kbps=60) + rung("free", crf=20)
    more = {"seconds": 4, "segment_seconds": 3, "tests": 1, "level_seconds": [1, 1], "stalls_per_minute": 30}
    warnings = build(write_streaming_plan(tmp_path, {"net": 'trace = "t.csv"'}, ladder=ladder, **more))
    assert any("leaves out the rungs of crf" in warning for warning in warnings)
    assert all(video.playout.is_spliced for video in load_record(tmp_path).videos.values())
    read = read_ladder(tmp_path / "stimuli/rungs.csv", None, None, pytest.fail)
    assert (read.segment_seconds, len(read.rungs), list(read.inputs)) == (3, 3, ["stsq"])
    assert read.kilobits[0, read.rungs.index("15k 96x64")] == pytest.approx(45, rel=0.05)


def test_bitrates_are_built_in_the_studys_codec(tmp_path):
    for codec in ("h264", "av1"):
        build(write_plan(tmp_path, seconds=2, tests=1, bitrates=[20, 60], codec=f'"{codec}"', preset='"ultrafast"'))
        reference, video = (probe(tmp_path / f"stimuli/one-{name}.mp4") for name in ("reference", "test1"))
        assert video.codec == codec
    scores = score_videos(reference, video, ["stsq"], jobs=1)
    np.testing.assert_allclose(scores["stsq"], manifest(tmp_path, "stsq")["one-test1"], atol=1e-3)


def test_a_rung_of_ten_bits_keeps_the_clips(tmp_path):
    luma = np.tile(400 + np.arange(96, dtype="<u2"), (64, 1))
    frame = b"FRAME\n" + luma.tobytes() + np.full(96 * 32, 512, "<u2").tobytes()
    (tmp_path / "clip.y4m").write_bytes(b"YUV4MPEG2 W96 H64 F10:1 Ip A1:1 C420p10\n" + frame * 10)
    build(write_streaming_plan(tmp_path, {"deep": events(["a", 1])}, ladder=rung("a", crf=1, bits=10), seconds=1))
    with av.open(tmp_path / "stimuli/one-deep.mp4") as file:
        decoded = planes(next(file.decode(video=0)), 10)[0]
    assert np.abs(decoded - luma.astype(float)).mean() < 0.5  # rounding to 8 bits would give 1


def test_a_bitrate_that_cannot_be_met_is_warned_of(tmp_path):
    write_streaming_plan(tmp_path, {"c": events(["a", 2])}, ladder=rung("a", kbps=9000), seconds=2, segment_seconds=2)
    (warning,) = (warning for warning in build(tmp_path) if "real bitrate" in warning)
    assert "% under its 9,000. Its encoder comes no nearer" in warning


@pytest.mark.parametrize(
    ("size", "tries", "reached"),
    [(lambda k: k, 1, True), (lambda k: 0.6 * k, 2, True), (lambda k: 3 * k**0.6, 4, True), (lambda k: 10, 2, False)],
)
def test_a_segment_is_encoded_only_as_often_as_helps(size, tries, reached):
    asked = []

    def encode(kbps):
        asked.append(kbps)
        return Piece(b"", [bytes(round(125 * size(kbps)))], [0], np.empty(0))

    assert (fitted(encode, 100, 100, 10_000).kilobits == pytest.approx(100, rel=0.05)) == reached
    assert len(asked) <= tries


@pytest.mark.parametrize(
    ("keys", "condition", "message"),
    [
        ({"kbps": 9, "fps": 4}, None, r"line 5: .*not the study's 10 divided .* such as 10, 5, 3.333"),
        ({"crf": 52}, None, "H.264's ends at 51"),
        ({"crf": 9, "kbps": 9}, None, "exactly one of kbps and crf"),
        ({"kbps": 9, "codec": "H.265", "size": "48x32"}, None, "HEVC needs 66 pixels"),
        ({"kbps": 9}, events(["a", 4], ["freeze", [3, 2]]), "past the 4 s of content"),
        ({"kbps": 9}, events(["a", 4], ["freeze", 2]), "Give its start and a length"),
        ({"kbps": 9}, 'trace = "t.csv"\nsegment_seconds = 3', "fetches 3 s at a time"),
    ],
)
def test_what_cannot_be_built_is_refused_before_any_work(tmp_path, keys, condition, message):
    write_trace(tmp_path / "t.csv", [50] * 20)
    write_streaming_plan(tmp_path, {"c": condition or events(["a", 4])}, ladder=rung("a", **keys), segment_seconds=2)
    with pytest.raises((InputError, StudyError), match=message):
        build(tmp_path)
    assert not list(tmp_path.rglob("*.mp4"))


@pytest.mark.parametrize(("encoder", "message"), [("libnone", "lacks AV1"), ("mpeg4", "cannot encode in AV1")])
def test_what_this_copy_of_av_lacks_is_refused_before_any_work(tmp_path, monkeypatch, encoder, message):
    monkeypatch.setitem(CODECS, "av1", replace(CODECS["av1"], encoder=encoder))
    write_streaming_plan(tmp_path, {"c": events(["a", 4])}, ladder=rung("a", kbps=9, codec="av1", bits=10))
    with pytest.raises((InputError, Failure), match=message):
        build(tmp_path)
    assert not list(tmp_path.rglob("*.mp4"))


def test_an_older_plan_keeps_its_meaning():
    rungs = rung("buffering", kbps=9) + rung("freeze", kbps=9)
    condition = '[[condition]]\nname = "c"\n' + events(["buffering", 1], ["freeze", 2])
    plan = parse_plan(f'name = "old"\n[build]\nsegment_seconds = [2, 3]\n{rungs}{condition}')
    assert (plan.build.segment_seconds, plan.build.level_seconds) == (1, (2, 3))
    assert plan.conditions[0].events == (("buffering", 1), ("freeze", 2))
