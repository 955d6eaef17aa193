"""Logs as they come from the field: rated twice, left early, or with a fault that harms nothing else."""

import random
import shlex
import sys

import numpy as np
import pytest
from scipy.io import savemat

from studyapp.datasets.dataset import load_dataset
from studyapp.errors import InputError
from tests.support.commands import studyapp
from tests.support.tables import records, write_lines

HEADER = "subject,video,second,score"


def changes(subject, score, end, start=0, more=""):
    """Rows at uneven times, as when one is written whenever the slider moves."""
    draw, times = random.Random(f"{subject}{score}"), [start]
    while times[-1] < end:
        times.append(min(round(times[-1] + draw.choice([0.1, 0.2, 0.5, 0.9]), 1), end))
    return [f"{subject},clip,{time + score / 1e4 * (start < time < end):g},{score}{more}" for time in times]


def seconds(subject, score, end, video="clip", more=""):
    return [f"{subject},{video},{second},{score}{more}" for second in range(1, end + 1)]


def by_time(rows):
    return sorted(rows, key=lambda row: float(row.split(",")[2]))


def load(source):
    dataset = load_dataset(source, (), normalise="none")
    return {trace.subject: trace.scores.round(6).tolist() for trace in dataset.traces}, " ".join(dataset.notes)


def read(folder, rows, header=HEADER):
    return load(write_lines(folder / "log.csv", header, *rows))


@pytest.mark.parametrize(
    ("rows", "more", "expected"),
    [
        (changes("p", 10, 15) + changes("p", 90, 20), "", [90] * 20),
        (changes("p", 10, 20) + changes("p", 90, 5), "", [10] * 20),
        (changes("p", 10, 15) + changes("p", 90, 20, start=10), "", [10] * 10 + [90] * 10),
        (by_time(changes("p", 10, 20, more=",a") + changes("p", 90, 20, more=",b")), ",SessionID", [90] * 20),
        (seconds("p", 10, 5) + seconds("p", 90, 20), "", [90] * 20),
        (seconds("p", 10, 20, more=",1") + seconds("p", 90, 20, more=",2"), ",attempt", [90] * 20),
    ],
    ids=["reloaded", "second given up", "went back", "sorted by time", "on a grid", "numbered"],
)
def test_of_two_passes_the_last_whole_one_is_used_and_named(tmp_path, rows, more, expected):
    scores, notes = read(tmp_path, rows, HEADER + more)
    assert scores == {"p": expected}
    assert "p on clip (2 passes" in notes


def test_passes_that_may_be_of_different_things_are_never_one_in_silence(tmp_path):
    rows = changes("p", 10, 20, more=",tv") + changes("p", 90, 20, more=",phone")
    with pytest.raises(InputError, match="They differ in 'device'"):
        read(tmp_path, rows, HEADER + ",device")
    assert "several traces that differ in 'device'" in read(tmp_path, by_time(rows), HEADER + ",device")[1]


@pytest.mark.parametrize("order", [list.reverse, random.Random(0).shuffle, list.sort])
def test_one_pass_in_another_order_is_one_pass(tmp_path, order):
    order(rows := changes("p", 10, 10)[:-1] + changes("p", 90, 20, start=10))
    scores, notes = read(tmp_path, rows)
    assert scores == {"p": [10] * 10 + [90] * 10}
    assert "passes" not in notes


def test_a_subject_who_left_is_not_held_to_the_end(tmp_path):
    scores, notes = read(tmp_path, changes("p", 80, 60) + changes("q", 5, 2.1) + changes("r", 50, 40))
    assert np.isfinite(scores["q"]).sum() == 2
    assert "the rest is missing: q on clip after 2.1 of 60 s" in notes
    assert scores["r"] == [50] * 60
    assert "held to the end for r on clip after 40 of 60 s" in notes


def test_a_break_in_a_log_is_named(tmp_path):
    notes = read(tmp_path, changes("p", 80, 10) + changes("p", 20, 60, start=50))[1]
    assert "no rows of p on clip for 40 s from 10 s" in notes


@pytest.mark.parametrize("text", ["", HEADER + "\n", "\0" * 100, "name,age\nZoë,31\n"])
def test_a_file_without_ratings_is_left_out_of_a_folder(tmp_path, text):
    write_lines(tmp_path / "1.csv", HEADER, *seconds("p", 7, 3))
    (tmp_path / "2.csv").write_text(text, encoding="utf-8")
    scores, notes = load(tmp_path)
    assert scores == {"p": [7] * 3}
    assert "2.csv" in notes
    (tmp_path / "1.csv").unlink()
    with pytest.raises(InputError, match=r"2\.csv"):
        load(tmp_path)


def test_ratings_that_lack_a_column_are_not_left_out_of_a_folder(tmp_path):
    write_lines(tmp_path / "1.csv", HEADER, *seconds("p", 7, 3))
    write_lines(tmp_path / "2.csv", "subject,video,when,score", *seconds("q", 7, 3))
    with pytest.raises(InputError, match=r"2\.csv has no column 'second'"):
        load(tmp_path)


@pytest.mark.parametrize("row", ["Total,,,99", "page reloaded", "p,clip,,99", ",clip,3,99", "p,clip,3,7", HEADER])
def test_a_stray_row_is_left_out_and_named(tmp_path, row):
    scores, notes = read(tmp_path, [*seconds("p", 7, 20), row, *seconds("q", 9, 20)])
    assert scores == {"p": [7] * 20, "q": [9] * 20}
    assert "line 22" in notes


@pytest.mark.parametrize(("end", "said"), [("p,clip,4", "cut off"), ('p,clip,4,"1', "cut off"), ("\0" * 50, "crash")])
def test_a_log_that_breaks_off_is_read_up_to_there(tmp_path, end, said):
    (tmp_path / "log.csv").write_text("\n".join([HEADER, *seconds("p", 17, 3), end]))
    scores, notes = load(tmp_path / "log.csv")
    assert scores == {"p": [17] * 3}
    assert said in notes


@pytest.mark.parametrize("first", [0, 1])
def test_a_few_absent_rows_are_missing_seconds_and_shift_nothing(tmp_path, first):
    rows = [f"{who},clip,{first + n},{n}" for who in "pq" for n in range(30) if (who, n) not in {("p", 4), ("q", 0)}]
    scores, notes = read(tmp_path, rows)
    np.testing.assert_array_equal(scores["p"], [0, 1, 2, 3, np.nan, *range(5, 30)])
    np.testing.assert_array_equal(scores["q"], [np.nan, *range(1, 30)])
    assert f"taken to be missing: p on clip before {5 + first} s" in notes


def test_a_row_that_contradicts_another_is_still_refused(tmp_path):
    with pytest.raises(InputError, match="duplicate"):
        read(tmp_path, [*seconds("p", 7, 40), "p,clip,40,8"])


def test_a_name_is_one_across_files_however_it_is_spelt(tmp_path):
    for number, video in enumerate(["Café\u200f", "cafe\u0301", "CAFÉ\ufe0f "]):
        write_lines(tmp_path / f"{number}.csv", HEADER, *seconds(f"p{number}", 10 * number, 3, video))
    write_lines(tmp_path / "inputs.csv", "video,second,stsq", *(f"café,{second},50" for second in (1, 2, 3)))
    [series] = load_dataset(tmp_path, ["stsq"], normalise="none").series
    assert (series.video, series.inputs["stsq"].tolist()) == ("Café", [50] * 3)
    assert series.tvsq == pytest.approx([10] * 3)


@pytest.mark.parametrize(
    ("date", "times"),
    [
        ("", ["11:59:59 AM", "12:00:00 PM", "12:00:01 PM"]),
        ("", ["23:59:59", "00:00:00", "00:00:01"]),
        ("", ["01.03.2024 23:59:59", "02.03.2024 00:00:00", "02.03.2024 00:00:01"]),
        ("", ["3/1/2024 11:59:59 PM", "3/2/2024 12:00:00 AM", "3/2/2024 12:00:01 AM"]),
        ("45352.", ["4166666667", "4166782407", "4166898148"]),
        ("2017.11.30_", ["16.48.59", "16.49.00", "16.49.01"]),
    ],
)
def test_times_of_day(tmp_path, date, times):
    assert read(tmp_path, [f"p,clip,{date}{time},{n}" for n, time in enumerate(times)])[0] == {"p": [0, 1, 2]}


def test_predict_needs_no_ratings(tmp_path):
    stsq = np.linspace(30, 80, 20)
    plain = write_lines(tmp_path / "a.csv", "video,second,stsq", *(f"a,{n},{x}" for n, x in enumerate(stsq, 1)))
    rows = [f"p,a,{n},oops,{x}" for n, x in enumerate(stsq, 1)]
    faulty = write_lines(tmp_path / "faulty.csv", HEADER + ",stsq", *rows)
    savemat(tmp_path / "a.mat", {"STSQ": stsq})
    savemat(tmp_path / "frames.mat", {"quality": stsq.repeat(24), "vid_fps": 24})

    def predicted(*arguments):
        return [float(row["predicted"]) for row in records(studyapp("predict", *arguments).stdout)]

    expected = pytest.approx(predicted(plain))
    assert predicted(faulty) == expected
    assert predicted(tmp_path / "a.mat") == expected
    assert predicted(tmp_path / "frames.mat", "--column", "stsq=quality", "--column", "frame_rate=vid_fps") == expected


@pytest.mark.skipif(sys.platform == "win32", reason="quotes are the POSIX shell's")
def test_a_suggested_option_can_be_pasted(tmp_path):
    table = write_lines(tmp_path / "t.csv", "video,second,mos-tv,mos-big $creen", "a,1,50,60", "a,2,50,60")
    advice = load(table)[1].partition("For another, add: ")[2]
    assert shlex.split(advice)[:2] == ["--column", "tvsq=mos-big $creen"]
