import json
from fractions import Fraction

import numpy as np
import pytest

from sessions import subjects
from sessions.ratings import Rating, add_ratings
from studyapp.datasets.dataset import load_dataset
from studyapp.tables.parsing.reader import read_table
from tests.support.commands import studyapp
from tests.support.records import PLAN, dump, make_study, rate
from tests.support.tables import records


@pytest.fixture
def store(tmp_path):
    return make_study(tmp_path / "study")


@pytest.fixture(scope="module")
def busy(tmp_path_factory):
    """A study with training, a repeat, an unfinished trial, and an excluded and a simulated subject."""
    store = make_study(tmp_path_factory.mktemp("busy"))
    random = np.random.default_rng(0)
    for subject in ("007", "=1+1", "Zoë", "careless"):
        for video in ("practice", "source", "a", "b"):
            unfinished = (subject, video) == ("Zoë", "b")
            rate(store, subject, video, random.uniform(0, 100, 5 if unfinished else 18), frames=18, fps=4)
    rate(store, "007", "a", [*[10] * 8, *[30] * 8, 99, 99], fps=4)
    subjects.exclude(store, "careless", "fell asleep")
    roles = {"source": "reference", "a": "test", "b": "test"}
    add_ratings(store, [Rating("sim", "one", v, r, random.uniform(0, 100, 4)) for v, r in roles.items()], "simulated")
    return store.folder


def exported(store, *args):
    return records(studyapp("export", store.folder, *args).stdout)


def test_samples_include_unfinished_trials(store):
    rate(store, "s1", "a", [50, 51.5], frames=3, fps=Fraction(30000, 1001), late=[1])
    rate(store, "s1", "a", [1, 2, 3])
    lines = studyapp("export", store.folder, "samples").stdout.splitlines()
    assert lines[0] == "subject,session,video,role,frame,time_s,score,shown_s,late,complete,attempt"
    assert lines[2] == "s1,one,a,test,1,0.03336666667,51.5,0.03336666667,1,0,1"
    assert lines[3:] == [f"s1,one,a,test,{n},{n / 30:.10g},{n + 1},{n / 30:.10g},0,1,2" for n in range(3)]


@pytest.mark.parametrize(
    ("option", "expected"),
    [
        ([], [(1, 14.5), (2, 44.5)]),
        (["--rate", 2], [(0.5, 7), (1, 22), (1.5, 37), (2, 52), (2.5, 67)]),
        (["--rate", 0.5], [(2, 29.5)]),
    ],
)
def test_ratings_are_means_over_whole_bins(store, option, expected):
    rate(store, "s1", "a", range(80))
    rows = exported(store, "ratings", *option)
    assert list(rows[0]) == ["subject", "session", "video", "role", "second", "score"]
    assert [(float(row["second"]), float(row["score"])) for row in rows] == expected


def test_a_rate_does_not_drift_at_29_97_fps(store):
    fps = Fraction(30000, 1001)
    rate(store, "s1", "a", [int(2 * frame / fps) % 100 for frame in range(9000)], fps=fps)
    assert [row["score"] for row in exported(store, "ratings", "--rate", 2)] == [str(n % 100) for n in range(600)]


def test_scores_stored_by_the_second_are_repeated_at_a_higher_rate(store):
    add_ratings(store, [Rating("s1", "one", "a", "test", np.array([-3, np.nan]))])
    result = studyapp("export", store.folder, "ratings", "--rate", 2)
    assert [row["score"] for row in records(result.stdout)] == ["-3", "-3", "", ""]
    assert "It is repeated" in result.stderr


@pytest.mark.parametrize("args", [["r.csv"], ["r.xlsx"], ["r.csv", "--rate", 2]])
def test_exported_ratings_give_the_studys_tvsq(busy, tmp_path, args):
    said = studyapp("export", busy, "ratings", "-o", tmp_path / args[0], *args[1:]).stderr
    assert "careless is excluded by the analyst, and left out: fell asleep." in said
    assert "1 unfinished trial (Zoë on b)" in said
    assert "1 trial that a repeat replaced (007 on a)" in said
    study, table = load_dataset(busy), load_dataset(tmp_path / args[0])
    assert study.preprocessed.subjects == table.preprocessed.subjects == {"007", "=1+1", "Zoë", "sim"}
    assert "Left out, as always: 3 training trials." in set(study.notes) & set(table.notes)
    for ours, theirs in zip(study.series, table.series, strict=True):
        np.testing.assert_allclose([ours.tvsq, ours.ci], [theirs.tvsq, theirs.ci], atol=1e-6)


def test_a_simulated_subject_stays_marked(busy, store, tmp_path):
    studyapp("export", busy, "ratings", "-o", tmp_path / "r.csv")
    studyapp("import", store.folder, tmp_path / "r.csv")
    assert [row["subject"] for row in exported(store, "subjects") if row["simulated"] == "1"] == ["sim"]
    for source in (store.folder, tmp_path / "r.csv"):
        assert load_dataset(source).simulated_subjects == ("sim",)
        assert "Simulated TVSQ" in studyapp("preprocess", source, "-o", tmp_path / "tvsq.csv").stderr
        again = load_dataset(tmp_path / "tvsq.csv")
        assert (again.simulated, again.series[0].inputs) == (True, {})


def test_a_studys_own_export_adds_nothing_to_it(busy, tmp_path):
    before = dump(busy)
    studyapp("export", busy, "ratings", "-o", tmp_path / "r.csv")
    assert "Imported 0 trials" in studyapp("import", busy, tmp_path / "r.csv").stdout
    assert dump(busy) == before


def test_more_rows_than_a_sheet_holds_are_refused(busy, tmp_path, monkeypatch):
    monkeypatch.setattr("studyapp.tables.formats.workbook.MAX_SHEET_ROWS", 20)
    for kind in ("samples", "ratings"):
        assert "Write a .csv" in studyapp("export", busy, kind, "-o", tmp_path / "t.xlsx", status=2).stderr
    assert not list(tmp_path.iterdir())


def test_trials_carry_their_audit(store):
    rate(store, "s1", "a", range(10), frames=60)
    rate(store, "s1", "a", late=[3, 4])
    columns = ("attempt", "complete", "counts", "rated_frames", "video_sha256", "troubles")
    assert [[row[name] for name in columns] for row in exported(store, "trials")] == [
        ["1", "0", "0", "10", "hash of a", ""],
        ["2", "1", "1", "60", "hash of a", "2 late frames"],
    ]


def test_the_trials_of_an_excluded_subject_are_marked(store):
    rate(store, "s1", "a")
    rate(store, "s2", "a")
    subjects.exclude(store, "s2", "asleep")
    assert [(row["subject"], row["excluded"]) for row in exported(store, "trials")] == [("s1", "0"), ("s2", "1")]


def test_subjects_text_stays_text(tmp_path):
    store = make_study(tmp_path / "study", PLAN + '[[question]]\nname = "glasses"\n')
    subjects.register(store, "=1+1", subjects.Details(True, "-1.5 D", answers={"glasses": "@no"}, notes='<b>\n"x", y'))
    subjects.exclude(store, "=1+1", "+late")
    expected = {"subject": "=1+1", "acuity": "-1.5 D", "answer_glasses": "@no", "reason": "+late"}
    [row] = exported(store, "subjects")
    assert {name: row[name] for name in expected} == {name: f"'{text}" for name, text in expected.items()}
    expected |= {"notes": '<b>\n"x", y', "consent": "1", "excluded": "1"}
    for name in ("s.csv", "s.xlsx"):
        studyapp("export", store.folder, "subjects", "-o", tmp_path / name)
        table = read_table(tmp_path / name, list(expected))
        assert {name: table.text(name)[0] for name in expected} == expected


def test_sureal_loads_the_dataset(busy, tmp_path):
    from sureal.dataset_reader import RawDatasetReader
    from sureal.subjective_model import DmosModel, MosModel
    from sureal.tools.misc import import_json_file

    studyapp("export", busy, "sureal", "-o", tmp_path / "d.json")
    dataset = json.loads((tmp_path / "d.json").read_text())
    assert (dataset["dataset_name"], dataset["simulated_subjects"]) == ("pilot (simulated)", ["sim"])
    assert dataset["dis_videos"][0]["os"]["007"] == 20
    reader = RawDatasetReader(import_json_file(str(tmp_path / "d.json")))
    assert (reader.num_observers, reader.disvideo_is_refvideo) == (4, [False, False, True])
    traces = load_dataset(busy).traces
    means = np.array([np.mean([t.scores for t in traces if t.video == video]) for video in ("a", "b", "source")])
    assert MosModel(reader).run_modeling()["quality_scores"] == pytest.approx(means)
    assert DmosModel(reader).run_modeling()["quality_scores"] == pytest.approx(means - means[2] + 100)


@pytest.mark.parametrize("hidden", [True, False])
def test_sureal_subtracts_each_tests_own_reference(store, tmp_path, hidden):
    from sureal.dataset_reader import RawDatasetReader
    from sureal.subjective_model import DmosModel
    from sureal.tools.misc import import_json_file

    (store.folder / "study.toml").write_text(
        'name = "t"\n[[session]]\nname = "one"\n'
        + ('reference = "x.mp4"\ntests = [' if hidden else 'tests = ["x.mp4", ')
        + '"a.mp4", "b.mp4", "y.mp4"]\n[session.references]\na = "x.mp4"\nb = "./y.mp4"\n'
    )
    for video, score in {"a": 50, "b": 20, "x": 90, "y": 70}.items():
        role = "reference" if hidden and video == "x" else "test"
        add_ratings(store, [Rating(f"s{n}", "one", video, role, np.full(3, score + 1.0 * n)) for n in (1, 2)])
    studyapp("export", store.folder, "sureal", "-o", tmp_path / "d.json")
    reader = RawDatasetReader(import_json_file(str(tmp_path / "d.json")))
    with np.errstate(all="ignore"):  # SUREAL divides by the spread of a reference's differences, which is 0
        assert DmosModel(reader).run_modeling()["quality_scores"] == pytest.approx([60, 50, 100, 100])


@pytest.mark.parametrize(
    ("args", "message"),
    [
        (["scores"], "Choose one of: samples, ratings"),
        (["trials", "--rate", 2], "ratings only"),
        (["ratings", "--rate", 0], "from 0.1 to 240"),
        (["ratings", "--rate", "nan"], "from 0.1 to 240"),
        (["ratings", "--rate", 5], "only 4 frames a second"),
        (["sureal", "-o", "d.csv"], ".json"),
        (["ratings", "-o", "."], "is a folder"),
        *((["ratings", "-o", name], "would be lost") for name in ("study.sqlite", "study.toml", "a.mp4")),
    ],
)
def test_bad_requests_are_refused(busy, monkeypatch, args, message):
    monkeypatch.chdir(busy)
    assert message in studyapp("export", busy, *args, status=2).stderr
