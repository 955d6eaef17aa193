"""Joining a study's TVSQ with its inputs."""

import numpy as np
import pytest

from sessions.hashes import file_sha256
from sessions.ratings import Rating, add_ratings
from studyapp.datasets.dataset import load_dataset
from studyapp.errors import InputError
from studyapp.stimuli.output.manifest import BuildRecord, BuiltVideo, save_record
from tests.support.commands import studyapp
from tests.support.records import PLAN, make_study, rate
from tests.support.tables import records, write_lines
from tests.support.videos import write_video

TWO_SESSIONS = """name = "two"
inputs = 'tables\\inputs.csv'
[[session]]
name = "one"
tests = ["a.mp4"]
[[session]]
name = "two"
tests = ["a.mp4"]
"""


def inputs_of(dataset):
    return {(s.group, s.video): {name: values.tolist() for name, values in s.inputs.items()} for s in dataset.series}


@pytest.fixture
def folder(tmp_path):
    """One video, rated in two sessions, with a manifest and a table of inputs."""
    store = make_study(tmp_path, TWO_SESSIONS)
    (tmp_path / "a.mp4").write_bytes(b"the video")
    for session, scores in (("one", [10, 20, 30]), ("two", [30, 20, 10])):
        rate(store, "s1", "a", scores, fps=1, sha256=file_sha256(tmp_path, "a.mp4"), session=session)
    for name in ("stimuli", "tables"):
        (tmp_path / name).mkdir()
    rows = [
        f"{name},a,test,a.mp4,{t},55,900,{base + t}" for name, base in (("one", 40), ("two", 60)) for t in (1, 2, 3)
    ]
    write_lines(tmp_path / "stimuli/manifest.csv", "session,video,role,file,second,target,kbps,stsq", *rows)
    write_lines(tmp_path / "tables/inputs.csv", "video,second,kbps", "A,1,1", "A,2,2", "A,3,3")
    return tmp_path


def test_inputs_join_by_session_and_name_and_the_plans_table_wins(folder):
    dataset = load_dataset(folder, ["stsq"])
    assert [series.tvsq.tolist() for series in dataset.series] == [[37.5, 50, 62.5], [62.5, 50, 37.5]]
    assert inputs_of(dataset) == {
        ("one", "a"): {"stsq": [41, 42, 43], "kbps": [1, 2, 3]},
        ("two", "a"): {"stsq": [61, 62, 63], "kbps": [1, 2, 3]},
    }
    studyapp("preprocess", folder, "-o", folder / "tvsq.csv")
    assert inputs_of(load_dataset(folder / "tvsq.csv")) == inputs_of(dataset)


def test_inputs_of_another_length_are_lined_up_and_noted(folder):
    write_lines(folder / "tables/inputs.csv", "session,video,second,vmaf", "two,a,1,80", "two,a,2,81")
    dataset = load_dataset(folder)
    assert "vmaf" not in dataset.series[0].inputs
    np.testing.assert_array_equal(dataset.series[1].inputs["vmaf"], [80, 81, np.nan])
    assert "a has 3 s of ratings but 2 s of inputs" in dataset.notes[-1]


def test_old_ratings_never_get_a_changed_videos_inputs(folder):
    (folder / "a.mp4").write_bytes(b"another video")
    dataset = load_dataset(folder)
    assert inputs_of(dataset) == {("one", "a"): {}, ("two", "a"): {}}
    assert "a.mp4 has changed since it was rated" in dataset.notes[-1]
    with pytest.raises(InputError, match=r"a\.mp4 has changed since it was rated"):
        load_dataset(folder, ["stsq"])


def test_the_tables_are_enough_without_the_videos_and_the_hash_follows_the_data(folder):
    before = load_dataset(folder, ["stsq"])
    (folder / "a.mp4").unlink()
    after = load_dataset(folder, ["stsq"])
    assert (inputs_of(after), after.sha256) == (inputs_of(before), before.sha256)
    write_lines(folder / "tables/inputs.csv", "video,second,kbps", "a,1,1", "a,2,2", "a,3,4")
    assert load_dataset(folder).sha256 != before.sha256


def test_an_input_that_cannot_be_computed_is_explained(folder):
    said = studyapp("preprocess", folder, "--input", "psnr", status=2).stderr
    assert "psnr cannot be computed for session one, as it has no reference" in said


def test_inputs_are_computed_from_the_videos_that_were_rated(tmp_path):
    store = make_study(tmp_path, PLAN.replace(', "b.mp4"', ""))
    for name in ("source", "a"):
        write_video(tmp_path / f"{name}.mp4", frames=8, fps=4)
    hashes = {name: file_sha256(tmp_path, f"{name}.mp4") for name in ("source", "a")}
    ratings = [Rating("s", "one", "source", "reference", np.ones(2)), Rating("s", "one", "a", "test", np.arange(2.0))]
    add_ratings(store, ratings, hashes=hashes)
    assert [row["psnr"] for row in records(studyapp("preprocess", tmp_path, "--input", "psnr").stdout)] == ["100"] * 2
    write_video(tmp_path / "source.mp4", frames=8, fps=4, size=(96, 64))
    with pytest.raises(InputError, match=r"source\.mp4 has changed"):
        load_dataset(tmp_path, ["psnr"])


def test_a_study_without_ratings_or_without_its_reference_says_so(tmp_path):
    store = make_study(tmp_path)
    assert "no finished ratings" in studyapp("preprocess", tmp_path, status=2).stderr
    rate(store, "s1", "a")
    assert "Nobody has rated the hidden reference of session one" in studyapp("preprocess", tmp_path).stderr


def test_the_manifest_is_not_used_for_a_video_that_was_replaced_before_it_was_rated(folder):
    built = BuiltVideo(session="one", role="test", file="a.mp4", recipe="", sha256="as it was built", stsq=[41])
    save_record(folder, BuildRecord(videos={"a": built}))
    dataset = load_dataset(folder)
    assert inputs_of(dataset)["one", "a"] == {"kbps": [1, 2, 3]}
    assert "a is not what was built" in dataset.notes[-1]


def test_the_ends_of_the_interval_are_never_inputs(tmp_path):
    path = write_lines(tmp_path / "t.csv", "video,second,tvsq,CI low,CI high,stsq", "a,1,50,47,53,40")
    (series,) = load_dataset(path).series
    assert (series.ci.tolist(), list(series.inputs)) == ([3], ["stsq"])


def test_stsq_is_computed_for_the_sessions_that_lack_it_and_a_failure_is_only_noted(tmp_path):
    sessions = "".join(f'[[session]]\nname = "{v}"\nreference = "source.mp4"\ntests = ["{v}.mp4"]\n' for v in "ab")
    store = make_study(tmp_path, f'name = "x"\ninputs = "inputs.csv"\n{sessions}')
    write_lines(tmp_path / "inputs.csv", "video,second,stsq", "a,1,40", "a,2,60")
    for video in ("source", "a", "b"):
        write_video(tmp_path / f"{video}.mp4", 4, fps=2)
    add_ratings(store, [Rating("s1", video, video, "test", np.array([30.0, 70])) for video in "ab"])
    dataset = load_dataset(tmp_path, for_fitting=True)
    assert [one.inputs["stsq"][0] for one in dataset.series] == pytest.approx([40, 83.5231])
    assert any("Several sessions use source.mp4" in note for note in dataset.notes)
    (tmp_path / "b.mp4").write_text("not a video")
    said = []
    assert not load_dataset(tmp_path, warn=said.append, for_fitting=True).series[1].inputs
    assert "STSQ could not be computed" in said[-1]


def test_a_stall_holds_the_hidden_reference_and_its_absence_is_warned_of(tmp_path):
    store = make_study(tmp_path, 'inputs = "inputs.csv"\n' + PLAN)
    scores = {"source": [90.0, 70], "a": [50.0, 40, 30], "b": [60.0, 60]}
    roles = {"source": "reference"}
    add_ratings(store, [Rating("s", "one", v, roles.get(v, "test"), np.array(x)) for v, x in scores.items()])
    write_lines(tmp_path / "inputs.csv", "video,second,stsq", "a,1,50", "a,2,", "a,3,50", "b,1,60", "b,2,60")
    assert any("Longer than the hidden reference" in note for note in load_dataset(tmp_path).notes)
    write_lines(
        tmp_path / "inputs.csv", "video,second,stsq,stall", "a,1,50,0", "a,2,,1", "a,3,50,0", "b,1,60", "b,2,60"
    )
    dataset = load_dataset(tmp_path)
    assert dataset.preprocessed.panels[0].scores.tolist() == [[60, 50, 60]]
    assert [one.inputs["stall"].tolist() for one in dataset.series] == [[0, 1, 0], [0, 0]]
    assert not any("Longer" in note for note in dataset.notes)
