"""`preprocess` on ratings tables."""

import json

import openpyxl
import pytest

from studyapp.datasets.dataset import load_dataset
from tests.support.commands import studyapp
from tests.support.tables import panel_rows, records, write_csv, write_lines

HEADER = "subject,video,second,score"


@pytest.mark.parametrize(("name", "named"), [("worked-panel", "p03 on k1-v2"), ("live-stall-ii", "b15 is left out")])
def test_real_panels_give_their_published_tables(shared, name, named):
    result = studyapp("preprocess", shared / "data" / name / "ratings.csv")
    expected = records((shared / "data" / name / "tvsq.csv").read_text())
    for ours, theirs in zip(records(result.stdout), expected, strict=True):
        assert list(ours.items())[:3] == list(theirs.items())[:3]
        assert float(ours["tvsq"]) == pytest.approx(float(theirs["tvsq"]), abs=1e-5)
        assert float(ours["ci"]) == pytest.approx(float(theirs["ci"]), abs=1e-5)
    assert named in result.stderr


def test_one_subject_without_session_or_role_gives_an_empty_ci(tmp_path):
    path = write_lines(tmp_path / "r.csv", HEADER, "s,=1+1,1,1", "s,=1+1,2,3", "s,=1+1,3,5")
    assert studyapp("preprocess", path).stdout.splitlines() == [
        *("video,group,second,tvsq,ci", "'=1+1,all,1,37.5,", "'=1+1,all,2,50,", "'=1+1,all,3,62.5,")
    ]


def test_a_spreadsheets_ways_give_the_same_tvsq(tmp_path):
    header, *rows = panel_rows()
    clean = studyapp("preprocess", write_csv(tmp_path / "clean.csv", [header, *rows])).stdout
    top = [["Pilot study"], [], [f" {name.title()} " for name in header]]
    local = [*top, *([*row[:3], row[3].upper(), row[4], str(row[5]).replace(".", ",")] for row in rows[::-1]), [""] * 6]
    book = openpyxl.Workbook()
    for row in top + rows:
        book.active.append(row)
    book.save(tmp_path / "book.xlsx")
    for path in (
        write_csv(tmp_path / "a.csv", local, ";", "cp1252", "\r\n"),
        write_csv(tmp_path / "b.txt", local, "\t", "utf-16", "\r\n"),
        write_csv(tmp_path / "c.csv", local, ",", "utf-8-sig"),
        tmp_path / "book.xlsx",
    ):
        assert studyapp("preprocess", path).stdout == clean
        assert {trace.subject for trace in load_dataset(path).traces} == {"007", "NA", "Zoë"}


def test_what_is_missing_is_counted(tmp_path):
    rows = [row for row in panel_rows() if row[:3] != ["NA", "one", "b"]]
    rows[5][5], rows[6][5], rows[7][5] = "", "NaN", "NA"
    result = studyapp("preprocess", write_csv(tmp_path / "r.csv", rows), "-o", tmp_path / "tvsq.csv", "--json")
    counts = json.loads(result.stdout)
    assert (counts["subjects"], counts["scores"], counts["missing_scores"]) == (3, 17, 3)
    assert counts["missed"] == [{"subject": "NA", "session": "one", "video": "b"}]
    assert "3 per-second scores" in result.stderr
    assert "nan" not in (tmp_path / "tvsq.csv").read_text()


def test_twins_of_an_id_are_matched_or_queried(tmp_path):
    rows = panel_rows(["s01", "s1", "s2"])
    rows[3][0] = "S01 "
    dataset = load_dataset(write_csv(tmp_path / "r.csv", rows))
    assert dataset.preprocessed.subjects == {"s01", "s1", "s2"}
    assert "'S01' is taken to be 's01'" in dataset.notes[0]
    assert "'s01' and 's1' are taken to be two people" in dataset.notes[1]


@pytest.mark.parametrize("rate", [2, 3, 30])
def test_scores_within_a_second_are_averaged(tmp_path, rate):
    rows = [f"s,a,{(n + 1) / rate:.4f},{n}" for n in range(3 * rate + 1)]
    [trace] = load_dataset(write_lines(tmp_path / "r.csv", HEADER, *rows)).traces
    assert trace.scores == pytest.approx([(rate - 1) / 2 + second * rate for second in range(3)], abs=1e-3)


@pytest.mark.parametrize(
    ("lines", "message"),
    [
        ([HEADER, "s,a,1,5", "S,a,1,6"], "line 3: second 1 of 'a', 's' is a duplicate of line 2"),
        ([HEADER, "s,a,1,5", "s,a,2,5", "s,a,4,6"], "line 4: there is a gap before second 4"),
        ([HEADER, "s,a,0.5,5", "s,a,1,5", "s,a,2,6"], "as second 1.5 is missing"),
        (["subject,video,second", "s,a,1"], "no column 'score'"),
        (["video,second,score", "a,1,5"], "no column 'subject'"),
        ([f"{HEADER},role", "s,a,1,5,anchor"], "line 2: 'anchor' is not a role"),
        ([f"{HEADER},role", "s,a,1,5,test", "t,a,1,5,reference"], "line 3: this video's role is 'test' on line 2"),
        ([f"{HEADER},simulated", "s,a,1,5,maybe"], "neither yes nor no"),
        ([HEADER, "s,a,1,50", "s,a,2,50"], "s never moved the slider"),
        (["video,second,tvsq", "a,1,50"], "a TVSQ table already"),
    ],
)
def test_a_bad_table_is_refused_and_nothing_is_written(tmp_path, lines, message):
    result = studyapp("preprocess", write_lines(tmp_path / "r.csv", *lines), "-o", tmp_path / "out.csv", status=2)
    assert message in result.stderr
    assert "r.csv" in result.stderr
    assert not (tmp_path / "out.csv").exists()


def test_the_ratings_are_never_overwritten(tmp_path):
    path = write_csv(tmp_path / "r.csv", panel_rows())
    before = path.read_bytes()
    assert "would be lost" in studyapp("preprocess", path, "-o", tmp_path / "x/../r.csv", status=2).stderr
    assert path.read_bytes() == before
