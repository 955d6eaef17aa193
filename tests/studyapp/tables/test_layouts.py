"""Tables and `.mat` files as other tools and the public databases lay them out."""

import json
import struct
import zlib

import numpy as np
import openpyxl
import pytest
from scipy.io import savemat

from studyapp import api
from studyapp.datasets.dataset import load_dataset
from studyapp.errors import InputError
from studyapp.tables.options import ReadOptions
from tests.support.commands import studyapp
from tests.support.records import make_study
from tests.support.tables import records, write_csv, write_lines

HEADER = "subject,video,second,score"
NAN = np.nan


def load(source, *inputs, **reading):
    return load_dataset(source, inputs, normalise="none", reading=ReadOptions(**reading))


@pytest.mark.parametrize(
    ("header", "times", "expected", "said"),
    [
        ("second", [0, 1, 2], [10, 20, 30], "its second 0 is second 1"),
        ("second", [0, 0.5, 1, 1.5, 2], [15, 35], "start of its bin"),
        ("time", [0.333, 0.667, 1, 1.333, 1.667, 2], [20, 50], "end of its bin"),
        ("t", [0.26, 0.5, 0.76, 1.004, 1.25, 1.51, 1.75, 1.995], [25, 65], "about every 0.2"),
        ("second", [0.004, 0.51, 0.99, 1.5], [15, 35], "start of its bin"),
        ("Time (ms)", [500, 1000, 1500, 2000], [15, 35], "milliseconds"),
        ("second", [0, 700, 2500, 4000], [13, 20, 25, 30], "holds until the next"),
        ("second", [0, 3, 4, 9], [10] * 3 + [20] + [30] * 5, "at most for 5 s, from line 4"),
        ("second", [1.5, 1.52, 1.54, 1.56, 1.58, 3], [NAN, 46, 50], "holds until the next"),
        ("second", [1.6e12 + t for t in (0, 500, 1000, 1500)], [15, 35], "time of day"),
        ("time", ["0:00", "0:00.5", "00:00:01", "0:01.5"], [15, 35], "start of its bin"),
        ("time", ["13:59:59", "14:00:00", "14:00:01"], [10, 20, 30], "time of day"),
    ],
)
def test_rows_are_binned_by_their_times(tmp_path, header, times, expected, said):
    rows = [f"s,a,{time},{10 * n}" for n, time in enumerate(times, 1)]
    dataset = load(write_lines(tmp_path / "r.csv", f"subject,video,{header},score", *rows))
    np.testing.assert_allclose(dataset.traces[0].scores, expected, atol=0.25)
    assert said in " ".join(dataset.notes)


def test_a_dropout_is_missing_but_the_last_change_holds_to_the_end(tmp_path):
    sampled = [f"s,a,{n / 10},{n // 10}" for n in range(300) if not 50 <= n < 70]
    scores = load(write_lines(tmp_path / "r.csv", HEADER, *sampled)).traces[0].scores
    np.testing.assert_allclose(scores, [NAN if n in (5, 6) else n for n in range(30)], atol=0.01)
    changes = ["s,a,0,50", "s,a,1.5,70", "t,a,0,50", "t,a,0.2,60", "t,a,4,60"]
    assert load(write_lines(tmp_path / "r.csv", HEADER, *changes)).traces[0].scores.tolist() == [50, 60, 70, 70]


def test_any_header_is_mapped_and_the_message_shows_how(tmp_path):
    path = write_lines(tmp_path / "r.csv", "Who,When,Score,Slider Value", "p,1,0,20", "p,2,0,40")
    assert "--column second=HEADER" in studyapp("preprocess", path, status=2).stderr
    mapped = ["--column", "second=when", "--column", "subject=Who", "--column", "score=Slider Value"]
    table = records(studyapp("preprocess", path, *mapped, "--normalise", "none").stdout)
    assert [(row["video"], row["tvsq"]) for row in table] == [("r", "20"), ("r", "40")]
    assert (
        "no column 'buffering'" in studyapp("preprocess", path, *mapped, "--column", "stall=buffering", status=2).stderr
    )
    assert "as in score=Value" in studyapp("preprocess", path, "--column", "score", status=2).stderr


def test_a_column_that_may_mean_something_else_is_pointed_out(tmp_path):
    path = write_lines(tmp_path / "r.csv", "who,frame,rating", "p,1,20", "p,2,40")
    assert "--column score=HEADER" in studyapp("preprocess", path, "--column", "second=frame", status=2).stderr
    notes = load(path, columns={"second": "frame", "subject": "who", "score": "rating"}).notes
    assert "divide it by the frame rate" in notes[0]


def test_a_subject_whose_scores_have_exponents_is_one_too(tmp_path):
    path = write_lines(tmp_path / "r.csv", "time,r1,r2,r3", "1,1.0E+01,20,30", "2,4.0E+01,50,60")
    assert load(path).series[0].tvsq.tolist() == pytest.approx([20, 50])


def test_a_folder_of_videos_with_a_column_for_each_subject(tmp_path):
    write_lines(tmp_path / "clip2.csv", "time,R1,R2,007,mean,psnr", "1,10,20,,15,31", "2,30,40,,35,32")
    write_lines(tmp_path / "clip10.csv", "time,r1,007", "1,50,60", "2,70,80")
    write_lines(tmp_path / "notes.txt", "not a table")
    write_lines(tmp_path / "overall.csv", "video,overall", "CLIP10,4.5", "clip2,2")
    dataset = load(tmp_path)
    assert {one.video: one.tvsq.round(9).tolist() for one in dataset.series} == {"clip2": [15, 35], "clip10": [55, 75]}
    assert dataset.preprocessed.subjects == {"R1", "R2", "007"}
    assert dataset.series[0].inputs["psnr"].tolist() == [31, 32]
    assert [(one.video, one.mos) for one in dataset.overall.videos] == [("clip2", 2), ("clip10", 4.5)]
    assert "would be lost" in studyapp("preprocess", tmp_path, "-o", tmp_path / "clip2.csv", status=2).stderr


def test_files_that_clash_are_refused_by_name(tmp_path):
    one, two = (write_lines(tmp_path / name, "video,second,tvsq", "a,1,5") for name in ("one.csv", "two.csv"))
    with pytest.raises(InputError, match=r"one.csv and .*two.csv both have the tvsq of 'a'"):
        load([one, two])
    with pytest.raises(InputError, match=r"r.csv has subjects' ratings, and .*one.csv a TVSQ"):
        load([one, write_lines(tmp_path / "r.csv", HEADER, "s,b,1,5")])


def test_metrics_and_overall_scores_beside_ratings_are_used(tmp_path):
    rows = [
        [subject, video, role, t, score - 10 * (video == "a"), 30 + t, stall, age, age + 1]
        for subject, age in (("s", 20), ("t", 30))
        for video, role, scores, stalls in (
            ("source", "reference", [90, 70], [0, 0]),
            ("a", "test", [90, 90, 70], [0, 1, 0]),
        )
        for t, (score, stall) in enumerate(zip(scores, stalls, strict=True), 1)
    ]
    header = ["subject", "video", "role", "second", "score", "STSQ", "stall", "age", "overall"]
    dataset = load(write_csv(tmp_path / "r.csv", [header, *rows]))
    (series,) = dataset.series
    assert series.tvsq == pytest.approx([90] * 3)  # the reference is held through the stall
    assert {name: x.tolist() for name, x in series.inputs.items()} == {"stsq": [31, 32, 33], "stall": [0, 1, 0]}
    assert (dataset.overall.videos[0].video, dataset.overall.videos[0].mos) == ("a", 26)


@pytest.mark.parametrize(
    ("others", "odd", "said"),
    [
        ((40, 60), -999, "missing value"),
        ((40, 60), 999, "missing value"),
        ((1, 5), -1, "missing value"),
        ((1, 5), 99, "missing value"),
        ((-2, 2), -99, "missing value"),
        ((40, 60), 520, "is used as it is"),
        ((20, 30), 99, ""),
        ((-3, 4), -1, ""),
    ],
)
def test_a_code_for_a_missing_score_is_named_with_its_line(tmp_path, others, odd, said):
    rows = [f"s,a,{t},{score}" for t, score in enumerate([*others * 15, odd], 1)]
    dataset = load(write_lines(tmp_path / "r.csv", HEADER, *rows))
    np.testing.assert_equal(dataset.traces[0].scores[-1], NAN if "missing" in said else odd)
    assert (
        (f"line 32: {odd} in column 'score'" in dataset.notes[0] and said in dataset.notes[0])
        if said
        else ("line" not in " ".join(dataset.notes))
    )


@pytest.mark.parametrize(
    ("encoding", "names"),
    [
        ("cp932", "佐藤 鈴木 高橋"),
        ("cp932", "さくら 動画 テスト"),
        ("gbk", "张伟 王芳 李娜"),
        ("big5", "陳怡君 林志明"),
        ("cp949", "김민준 이서연 박지호"),
        ("cp1251", "Иванов Петрова Сидоров"),
    ],
)
def test_excels_code_pages_are_read_with_a_notice(tmp_path, encoding, names):
    rows = [HEADER.split(","), *([name, "a", t, 40 + t] for name in names.split() for t in (1, 2))]
    dataset = load(write_csv(tmp_path / "r.csv", rows, encoding=encoding, end="\r\n"))
    assert dataset.preprocessed.subjects == set(names.split()) and "--encoding" in dataset.notes[0]


def test_a_doubtful_code_page_is_asked_for(tmp_path):
    path = write_csv(tmp_path / "r.csv", [HEADER.split(","), ["Γιώργος", "βίντεο", 1, 5]], encoding="cp1253")
    assert "--encoding" in studyapp("preprocess", path, status=2).stderr
    assert "βίντεο" in studyapp("preprocess", path, "--encoding", "cp1253", "--normalise", "none").stdout
    assert "no encoding 'greek9'" in studyapp("preprocess", path, "--encoding", "greek9", status=2).stderr
    assert "not in the encoding utf-8" in studyapp("preprocess", path, "--encoding", "utf-8", status=2).stderr


@pytest.mark.parametrize(
    "names",
    [
        "score_continuous score_continuous_CIlow score_continuous_CIhigh MSSSIM_ext Nrebuffers MSSSIM",
        "continuous_subj_score_avg1sec continuous_subj_score_CIlow_avg1sec continuous_subj_score_CIhigh_avg1sec "
        "MSSIM_vec_avg1sec_with_rebuf Nrebuffers_avg1sec MSSIM_vec",
    ],
    ids=["LFOVIA", "LIVE-Netflix"],
)
def test_a_database_with_a_file_for_each_video(tmp_path, names):
    tvsq = np.array([50.0, 40, 45])
    values = tvsq, tvsq - 2, tvsq + 2, [0.9, 0.9, 0.8], np.array([False, True, False]), [0.9, 0.8]
    for name, shape in (("park_1", "row"), ("park_2", "column"), ("sea_1", "row")):
        savemat(tmp_path / f"{name}.mat", dict(zip(names.split(), values, strict=True)), oned_as=shape)
    series = load(tmp_path, group="^[a-z]+").series
    assert [(one.group, one.video) for one in series] == [("park", "park_1"), ("park", "park_2"), ("sea", "sea_1")]
    for one in series:
        assert (one.tvsq.tolist(), one.ci.tolist()) == ([50, 40, 45], [2, 2, 2])
        assert {name: x.tolist() for name, x in one.inputs.items()} == {"msssim": [0.9, 0.9, 0.8], "stall": [0, 1, 0]}


def test_a_database_with_a_value_for_each_frame(tmp_path):
    frames = {"continuous_zscored_mos": np.arange(7.0), "is_rebuffered_bool": [0, 1, 1, 1, 0, 0, 0], "frame_rate": 2.0}
    savemat(tmp_path / "a.mat", frames | {"VMAF": [60.0, 70, 80, 90], "content_name": "Café", "width": 2})
    (series,) = load(tmp_path / "a.mat").series
    assert (series.group, series.tvsq.tolist()) == ("Café", [0.5, 2.5, 4.5])
    np.testing.assert_equal(dict(series.inputs), {"stall": [0.5, 1, 0], "vmaf": [60, NAN, 75]})


def test_live_nflx_files_give_the_published_table(shared):
    folder = shared / "data/live-nflx-ii"
    table, files = load(folder), load(folder / "mat")
    expected, overall = {one.video: one for one in table.series}, {one.video: one.mos for one in table.overall.videos}
    assert len(files.series) == 4
    for one, opinion in zip(files.series, files.overall.videos, strict=True):
        assert (one.group, opinion.mos) == (expected[one.video].group, pytest.approx(overall[one.video], abs=1e-4))
        np.testing.assert_allclose(one.tvsq, expected[one.video].tvsq, atol=1e-4)
        for name, values in expected[one.video].inputs.items():
            np.testing.assert_allclose(one.inputs[name], values, rtol=1e-4, atol=1e-4)


def test_a_workbook_with_the_ratings_of_three_devices(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["time", "mos-phone", "CI-phone", "mos-tv", "CI-tv", "MS-SSIM", "Netfilx-VMAF", "Nrebuffers"])
    book.active.append([1, 60, 3, 50, 2, 0.9, 70, 0])
    book.save(tmp_path / "sport.xlsx")
    tv, phone = load(tmp_path), load(tmp_path, columns={"tvsq": "mos-phone"})
    assert [(one.series[0].tvsq[0], one.series[0].ci[0]) for one in (tv, phone)] == [(50, 2), (60, 3)]
    assert list(tv.series[0].inputs) == list(phone.series[0].inputs) == ["msssim", "vmaf", "stall"]
    assert "--column tvsq=mos-phone" in tv.notes[0]


def test_an_unfinished_zlib_stream_is_read_unless_values_are_lost(tmp_path):
    savemat(tmp_path / "a.mat", {"TVSQ": np.arange(6.0).reshape(3, 2)})
    plain = (tmp_path / "a.mat").read_bytes()

    def written(element):
        packer = zlib.compressobj()
        stream = packer.compress(element) + packer.flush(zlib.Z_SYNC_FLUSH)
        (tmp_path / "a.mat").write_bytes(plain[:128] + struct.pack("=II", 15, len(stream)) + stream)
        return tmp_path / "a.mat"

    assert load(written(plain[128:])).series[1].tvsq.tolist() == [1, 3, 5]
    with pytest.raises(InputError, match="damaged"):
        load(written(plain[128:-8]))


def test_import_names_a_trace_that_stops_and_takes_other_layouts(tmp_path):
    make_study(tmp_path / "study")
    studyapp("import", tmp_path / "study", write_lines(tmp_path / "a.csv", "time,ann,bob", "0,4,5", "1,5,6", "2,6,7"))
    short = write_lines(tmp_path / "r.csv", "who,video,second,score", "cy,a,1,40")
    result = studyapp("import", tmp_path / "study", short, "--column", "subject=who", "--json")
    assert "cy on a after second 1 of 3" in result.stderr and json.loads(result.stdout)["added"] == 1


@pytest.mark.filterwarnings("ignore::studyapp.api.StudyWarning")
def test_the_known_faults(shared):
    folder = shared / "faults/tables"
    assert "--normalise joint" in api.preprocess(folder / "between-subjects.csv").notes[-1]
    assert api.preprocess(folder / "trace-stops.csv", normalise="joint").series[0].tvsq[10] == pytest.approx(
        61.3, abs=0.3
    )
    assert "line 94" in api.preprocess(folder / "missing-code-999.csv").notes[0]
    columns = {"subject": "Participant", "video": "OriginalName", "second": "VideoTime", "score": "Value"}
    assert load(folder / "on-change.csv", columns=columns).series[0].tvsq == pytest.approx([1.35, 5, 10.53, 12])
    for name, first in (
        ("time-from-zero", 40.75),
        ("time-30hz-ms", 45.81),
        ("time-jitter", 43.73),
        ("tvsq-2hz", 47.55),
    ):
        assert load(folder / f"{name}.csv").series[0].tvsq[0] == pytest.approx(first, abs=0.01)
    for name in ("ratings-with-stsq.csv", "one-video-no-column.csv", "per-video-rows.mat", "unfinished-zlib.mat"):
        assert api.fit(folder / name, order=2).fitted.mean.plcc > 0.99
    assert list(load(folder / "other-mos-columns.csv").series[0].inputs) == ["psnr"]


def test_a_clock_that_runs_through_the_session_is_named(tmp_path):
    rows = [f"s1,v{video},{12.3 + 20 * video + step / 2},{step}" for video in range(2) for step in range(20)]
    path = write_lines(tmp_path / "a.csv", HEADER, *rows)
    assert "2 of 2 traces begin late, one at 32.3 s" in " ".join(load(path).notes)
