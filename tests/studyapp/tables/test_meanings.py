"""Files whose units, codes and names must be understood, or else named."""

import numpy as np
import openpyxl
import pytest
from scipy.io import savemat

from studyapp.datasets.dataset import load_dataset
from studyapp.errors import InputError
from studyapp.tables.options import ReadOptions, parse_columns
from tests.support.tables import write_lines


def load(source, *columns):
    dataset = load_dataset(source, normalise="none", reading=ReadOptions(parse_columns(columns)))
    return dataset, " ".join(dataset.notes)


def traces(dataset):
    return {(trace.subject, trace.video): trace.scores.tolist() for trace in dataset.traces}


@pytest.mark.parametrize(
    ("header", "times", "columns", "seconds", "said"),
    [
        ("time", range(0, 10_000, 10), [], 10, "milliseconds"),
        ("time", [round(n * 1000 / 120) for n in range(1200)], [], 10, "milliseconds"),
        ("time", range(0, 5_000, 10), ["time_s=time"], 5_000, "every 10 s"),
        ("time", range(3_000), [], 3_000, "--column ms=time"),
        ("time", range(3_000), ["ms=time"], 3, "milliseconds"),
        ("time (min)", [round(n / 60, 4) for n in range(1, 180)], ["second=time (min)"], 179, "minutes"),
        ("time", [round(n / 60, 4) for n in range(1, 181)], [], 3, "--column minutes=time"),
        ("time", [round(n / 60, 4) for n in range(1, 181)], ["minutes=time"], 180, "minutes"),
        ("time_us", range(0, 4_000_000, 500_000), [], 4, "microseconds"),
        ("time (min:s)", ["0:00", "0:01", "0:02"], ["second=time (min:s)"], 3, "from 0"),
        ("timestamp", ["2024-03-01T23:59:59Z", "2024-03-02T00:00:00Z", "2024-03-02T00:00:01Z"], [], 3, "time of day"),
        ("time", [f"00:00:{n // 25:02}:{n % 25:02}" for n in range(100)], [], 4, "25 frames a second"),
    ],
)
def test_times_in_other_units(tmp_path, header, times, columns, seconds, said):
    path = write_lines(tmp_path / "r.csv", f"subject,video,{header},score", *(f"s,a,{time},50" for time in times))
    dataset, notes = load(path, *columns)
    assert len(dataset.traces[0].scores) == seconds and said in notes


@pytest.mark.parametrize(
    ("top", "odd", "kept", "said"),
    [(5, 9, np.nan, "missing value"), (7, 9, 9, "far outside"), (5, 0, 0, "far outside"), (9, 9, 9, None)],
)
def test_a_score_off_a_category_scale_is_named(tmp_path, top, odd, kept, said):
    rows = [f"s,a,{n + 1},{odd if n == 5 else n % top + 1}" for n in range(40)]
    dataset, notes = load(write_lines(tmp_path / "r.csv", "subject,video,second,score", *rows))
    np.testing.assert_equal(dataset.traces[0].scores[5], kept)
    assert said in notes and "line 7" in notes if said else "line 7" not in notes


@pytest.mark.parametrize("beside", [{"fps": 30}, {"time": np.arange(90) / 30}])
def test_a_mat_file_by_the_frame(tmp_path, beside):
    savemat(tmp_path / "a.mat", {"mos": np.repeat([10.0, 20, 40], 30), "vmaf": np.arange(90.0), **beside})
    dataset, notes = load(tmp_path / "a.mat", "tvsq=mos")
    assert dataset.series[0].tvsq.tolist() == [10, 20, 40] and "takes their mean" in notes
    assert dataset.series[0].inputs["vmaf"].tolist() == [14.5, 44.5, 74.5]
    assert len(load(tmp_path / "a.mat", "tvsq=mos", f"ignore={next(iter(beside))}")[0].series[0].tvsq) == 90


@pytest.mark.parametrize(
    ("header", "cells", "stall", "said"),
    [
        ("rebuffering", ["TRUE", "FALSE", "FALSE"], [1, 0, 0], "taken for the stalls"),
        ("is_stalled", [1, 0, 0.5], [1, 0, 0.5], "taken for the stalls"),
        ("stall", [1, "", 1], [1, 0, 1], "read as 0"),
        ("stall", [100, 0, 50], [1, 0, 0.5], "percentage"),
        ("stall_duration", [2, 0, 0], [], "--column stall=stall_duration"),
    ],
)
def test_stalls_as_others_write_them(tmp_path, header, cells, stall, said):
    rows = (f"a,{n},50,{cell}" for n, cell in enumerate(cells, 1))
    dataset, notes = load(write_lines(tmp_path / "t.csv", f"video,second,tvsq,{header}", *rows))
    assert list(dataset.series[0].inputs.get("stall", [])) == stall and said in notes


def test_a_latin_code_page_is_not_guessed_in_silence(tmp_path):
    (tmp_path / "r.csv").write_text("subject,video,second,score\ns,Łukasz,1,50\n", encoding="cp1250")
    assert "'£ukasz'" in (notes := load(tmp_path / "r.csv")[1]) and "--encoding cp1250" in notes


def test_columns_that_are_no_subjects(tmp_path):
    path = write_lines(tmp_path / "a.csv", "time,buffer,lux,hum,P1,P2", "1,3,4,5,50,60", "2,3,4,5,51,61")
    assert "--column ignore=HEADER" in load(path)[1]
    assert traces(load(path, "ignore=lux", "ignore=hum")[0]) == {("P1", "a"): [50, 51], ("P2", "a"): [60, 61]}


@pytest.mark.parametrize(
    ("name", "subjects", "columns"),
    [
        ("{subject}_{video}", ["s01", "s02"], []),
        ("{video}-{subject}", ["P1", "P2"], []),
        ("{subject}/{video}", ["s01", "s02"], []),
        ("{video}/{subject}", ["s01", "s02"], []),
        ("{subject}_{video}", ["ann", "bo"], ["path={subject}_{video}"]),
        ("{subject}/{video}", ["ann", "bo"], ["path={subject}/{video}"]),
    ],
)
def test_a_file_for_each_subject_and_video(tmp_path, name, subjects, columns):
    expected = {(s, v): [10 * n + m, 50] for n, s in enumerate(subjects) for m, v in enumerate(["clip_a", "clip_b"])}
    for (subject, video), scores in expected.items():
        (path := tmp_path / f"{name.format(subject=subject, video=video)}.csv").parent.mkdir(exist_ok=True)
        write_lines(path, "time,score", f"1,{scores[0]}", "2,50")
    assert traces(load(tmp_path, *columns)[0]) == expected
    if columns:
        with pytest.raises(InputError, match="--column path="):
            load(tmp_path)


def test_seconds_as_columns_and_mean_overall_scores(tmp_path):
    write_lines(tmp_path / "r.csv", "subject,video,1,2,3", "s,a,10,,30", "s,b,40,50,")
    write_lines(tmp_path / "o.csv", "video,mos", "a,2.5", "b,4")
    dataset, _ = load(tmp_path)
    np.testing.assert_equal(traces(dataset), {("s", "a"): [10, np.nan, 30], ("s", "b"): [40, 50]})
    assert [one.mos for one in dataset.overall.videos] == [2.5, 4]
    with pytest.raises(InputError, match="no column 'second'"):
        load(write_lines(tmp_path / "o.csv", "video,when,mos", "a,1,2.5", "a,2,4"))


def test_seconds_as_columns_beside_another_name_for_the_subject(tmp_path):
    path = write_lines(tmp_path / "a.csv", "who,t1,t2,t3", "s,10,20,30")
    with pytest.raises(InputError, match="--column subject=HEADER"):
        load(path)
    assert traces(load(path, "subject=who")[0]) == {("s", "a"): [10, 20, 30]}


def test_a_sheet_for_each_video(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["Notes on the study"])
    for title, score in (("a", 10), ("b", 30)):
        sheet = book.create_sheet(title)
        sheet.append(["time", "P1", "P2"])
        sheet.append([1, score, score + 1])
    book.save(tmp_path / "r.xlsx")
    expected = {("P1", "a"): [10], ("P2", "a"): [11], ("P1", "b"): [30], ("P2", "b"): [31]}
    assert traces(load(tmp_path / "r.xlsx")[0]) == expected
