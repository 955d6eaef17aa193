import csv
import io
import json
from types import SimpleNamespace

import numpy as np
import pytest

from studyapp import api
from tests.support.commands import studyapp
from tests.support.tables import write_lines

HEADER = "subject,video,source,condition,role,score"
VIDEOS = ["a0,a,,reference", "a1,a,low,test", "b0,b,,reference", "b1,b,low,test"]
SCORES = {"s1": [5, 3, 4, 1], "s2": [4, 3, 5, 2], "s3": [5, 2, 5, 2]}
LONG = [f"{subject},{video},{x}" for subject, own in SCORES.items() for video, x in zip(VIDEOS, own, strict=True)]
WIDE = [f"{video},{a},{b},{c}" for video, a, b, c in zip(VIDEOS, *SCORES.values(), strict=True)]


def rows(*args):
    return list(csv.DictReader(io.StringIO(studyapp("mos", *args).stdout)))


@pytest.fixture
def table(tmp_path):
    return write_lines(tmp_path / "votes.csv", HEADER, *LONG)


def test_each_table_has_its_columns_and_says_how_to_read_them(table):
    means = "subjects,mos,ci,dmos,dmos_ci"
    for by, header, note in [
        (
            "video",
            "video,source,condition,subjects,mos,ci,unbiased_mos,unbiased_ci,weighted_mos,weighted_ci,dmos,dmos_ci",
            "higher is better",
        ),
        ("source", f"source,{means}", "higher is better"),
        ("condition", f"condition,{means}", "higher is better"),
        ("pair", "first,second,difference,ci,p", "these sources only"),
        ("subject", "subject,bias,inconsistency,correlation,flagged", "flagged by agreement"),
    ]:
        result = studyapp("mos", table, "--by", by)
        assert result.stdout.startswith(header + "\n") and note in result.stderr
    assert [float(row["dmos"]) for row in rows(table)] == pytest.approx([5, 3, 5, 2])
    (pair,) = api.mos(table, by="pair")
    assert list(pair.values()) == pytest.approx(["low", "reference", -2.5, 1.24207, 0.013072], abs=1e-5)
    printed = json.loads(studyapp("mos", table, "--by", "pair", "--json").stdout)
    assert printed["rows"] == [pair] and printed["scale"] == [1, 5] and not printed["simulated"]


def test_every_layout_gives_the_same(table, tmp_path):
    described = write_lines(tmp_path / "videos.csv", "video,source,condition,role", *VIDEOS)
    across = [f"{subject},{','.join(map(str, own))}" for subject, own in SCORES.items()]
    timed = [f"{row},{second},50" for row in LONG for second in (1, 2)]
    for files in (
        [write_lines(tmp_path / "w.csv", "video,source,condition,role,s1,s2,s3", *WIDE, "Mean,,,,3.25,3.5,3.5")],
        [write_lines(tmp_path / "n.csv", "Observer,PVS,SRC,HRC,role,Vote,time", *(f"{row},2.5" for row in LONG))],
        [write_lines(tmp_path / "a.csv", "subject,a0,a1,b0,b1", *across), described],
        [write_lines(tmp_path / "t.csv", HEADER.replace("score", "overall,second,score"), *timed)],
        [write_lines(tmp_path / "m.csv", HEADER, *LONG, "s4,a0,a,,reference,-999", "s1,t,,,training,1")],
    ):
        assert rows(*files) == rows(table)


def test_the_top_of_the_scale_follows_the_votes_or_the_option(tmp_path):
    path = write_lines(tmp_path / "v.csv", HEADER, *(f"{row}0" for row in LONG))
    assert [float(rows(path, *option)[1]["dmos"]) for option in ([], ["--scale", "0-60"])] == [80, 40]


@pytest.mark.parametrize(
    ("row", "options", "message"),
    [
        *((f"s4,a1,a,low,test,{x}", [], f"line 14: the vote {x} of 's4' on 'a1' is outside") for x in (0, 6, 9, 45)),
        ("s4,a1,b,low,test,3", [], "line 14: the video 'a1' has two sources, 'b' here and 'a' in"),
        ("s4,a1,a,high,test,3", [], "two conditions"),
        ("s4,a1,a,low,reference,3", [], "Give it one role"),
        ("s4,a2,a,,reference,3", [], "the source 'a' has two references"),
        ("S1,a1,a,low,test,3", [], "duplicate"),
        ("", ["--by", "clip"], "video, source, condition, pair, subject"),
        ("", ["--screen", "all"], "none, correlation, kurtosis"),
        ("", ["--scale", "five"], "as in 1-5"),
    ],
)
def test_faults_are_refused(tmp_path, row, options, message):
    assert message in studyapp("mos", write_lines(tmp_path / "v.csv", HEADER, *LONG, row), *options, status=2).stderr


def test_what_the_table_lacks_is_named(tmp_path):
    for lines, message in [
        (["subject,video,score", "s1,a,3"], "no conditions"),
        (["subject,video,second,score", "s1,a,1,3", "s1,a,2,3"], "ratings by the second"),
        (["video,score", "a,3"], "no column 'subject'"),
        (["subject,video,grade", "s1,a,3"], "--column score="),
    ]:
        assert message in studyapp("mos", write_lines(tmp_path / "v.csv", *lines), "--by", "pair", status=2).stderr


def test_sureals_python_file_is_read_and_not_run(tmp_path):
    path = write_lines(
        tmp_path / "d.py",
        f"open({str(tmp_path / 'ran')!r}, 'w')",
        "ref_score = 5.0; folder = '/clips'",
        "ref_videos = [{'content_id': 0, 'content_name': 'fox', 'path': folder + '/fox.yuv'}]",
        "dis_videos = [{'content_id': 0, 'path': folder + '/fox.yuv', 'os': [5, 4, float('nan')]},",
        "    {'content_id': 0, 'path': os.path.join(folder, 'fox_1.5M.yuv'), 'os': [[2, 3], 2, 3]}]",
    )
    found = [(row["video"], row["source"], row["mos"], row["dmos"]) for row in rows(path)]
    assert found == [("fox", "fox", "4.5", "5"), ("fox_1.5M", "fox", "2.5", "2.75")] and not (tmp_path / "ran").exists()
    assert "not a SUREAL dataset" in studyapp("mos", write_lines(tmp_path / "d.json", "[]"), status=2).stderr


@pytest.mark.filterwarnings("ignore::studyapp.api.StudyWarning")
def test_vqeg_hd3_gives_the_figures_of_sureal(shared):
    from sureal.dataset_reader import RawDatasetReader
    from sureal.subjective_model import DmosModel, MosModel, SubjectMLEModelProjectionSolver

    path = shared / "data/vqeg-hd3/votes.csv"
    votes = list(csv.DictReader(path.read_text().splitlines()))
    scores = {name: {} for name in sorted({vote["video"] for vote in votes})}
    for vote in votes:
        scores[vote["video"]][vote["subject"]] = float(vote["score"])
    videos = [{"content_id": int(name[3:5]), "path": name, "os": own} for name, own in scores.items()]
    references = [video for video in videos if video["path"].endswith("hrc00")]
    reader = RawDatasetReader(SimpleNamespace(ref_videos=references, dis_videos=videos, ref_score=5.0))

    def ours(column, **options):
        return pytest.approx([row[column] for row in api.mos(path, **options)], abs=1e-5)

    with np.errstate(all="ignore"):
        screened = MosModel(reader).run_modeling(subject_rejection=True)
        assert MosModel(reader).run_modeling()["quality_scores"] == ours("mos")
        assert DmosModel(reader).run_modeling()["quality_scores"] == ours("dmos")
    solved = SubjectMLEModelProjectionSolver(reader).run_modeling()
    assert solved["observer_bias"] == ours("bias", by="subject")
    assert solved["observer_inconsistency"] == ours("inconsistency", by="subject")
    assert screened["observer_rejected"] == ours("flagged", by="subject", screen="kurtosis")
    assert any(screened["observer_rejected"]) and screened["quality_scores"] == ours("mos", screen="kurtosis")


def test_votes_on_two_scales_are_not_pooled(table, tmp_path):
    other = write_lines(tmp_path / "bar.csv", HEADER, *(f"t{line}0" for line in LONG))
    assert "s1, s2, s3 gave only votes from 1 to 5" in studyapp("mos", table, other, status=2).stderr
    assert "cannot be pooled" in studyapp("mos", table, other, "--scale", "0-100").stderr


@pytest.mark.parametrize(
    ("header", "row"),
    [
        ("subject,src,hrc,score", "{subject},{source},hrc0{test},{score}"),
        ("subject,video,source,is_reference,score", "{subject},{source}{test},{source},{reference},{word}"),
    ],
)
def test_other_ways_to_name_a_video_a_reference_and_a_vote(tmp_path, header, row):
    words = ("Bad", "Poor", "Fair", "Good", "Excellent")
    lines = [
        row.format(subject=who, source="ab"[n // 2], test=n % 2, reference=1 - n % 2, score=x, word=words[x - 1])
        for who, own in SCORES.items()
        for n, x in enumerate(own)
    ]
    found = rows(write_lines(tmp_path / "votes.csv", header, *lines))
    assert [float(one["dmos"]) for one in found] == pytest.approx([5, 3, 5, 2])


def test_the_time_of_each_vote_does_not_make_it_a_trace(tmp_path, monkeypatch):
    monkeypatch.setattr("studyapp.report.analyze.write_document", lambda *_: None)
    lines = [f"{line},2026-01-01 10:00:{n:02}" for n, line in enumerate(LONG)]
    table = write_lines(tmp_path / "votes.csv", HEADER + ",timestamp", *lines)
    summary = json.loads(studyapp("analyze", table, "-o", tmp_path / "report", "--json").stdout)
    assert summary["normalisation"] is None and "on a scale of 1 to 5" in summary["headline"]
