"""All ratings here are made up."""

import json
import shutil

import numpy as np
import pytest

from analysis.series import Origin
from studyapp.datasets.dataset import load_dataset
from studyapp.errors import InputError
from tests.support.commands import studyapp
from tests.support.records import make_study, rate
from tests.support.tables import write_lines

VIDEOS = {  # source, condition, role and scores
    "f0": ("fox", "", "reference", [90, 80, 70]),
    "f1": ("fox", "7", "test", [50, 60, 20]),
    "c0": ("city", "", "reference", [60, 65, 70]),
    "c1": ("city", "7", "test", [50, 30, 65]),
}
RELATIVE = {("fox", "f1"): [60, 80, 50], ("city", "c1"): [90, 65, 95]}
PLAN = 'name = "x"\n[[session]]\nname = "one"\nvideos = "videos.csv"\n'


def rows(subject, videos=VIDEOS, session="one", shift=0):
    return [
        f"{subject},{session},{video},{source},{condition},{role},{second},{score + shift * (role == 'test')}"
        for video, (source, condition, role, scores) in VIDEOS.items()
        if video in videos
        for second, score in enumerate(scores, 1)
    ]


def ratings(folder, *lines):
    return write_lines(folder / "ratings.csv", "subject,session,video,source,condition,role,second,score", *lines)


def tvsq(dataset):
    return {(one.group, one.video): one.tvsq.round(6).tolist() for one in dataset.series}


def study(folder):
    store = make_study(folder, PLAN)
    lines = (f"{video}.mp4,{source},{condition},{role}" for video, (source, condition, role, _) in VIDEOS.items())
    write_lines(folder / "videos.csv", "file,source,condition,role", *lines)
    return store


def test_a_rating_is_relative_to_its_own_sources_reference(tmp_path):
    path = ratings(tmp_path, *rows("s1"), *rows("s2"))
    dataset = load_dataset(path, normalise="none")
    assert tvsq(dataset) == RELATIVE
    assert [dataset.origin(video) for video in ("c1", "f0", "other")] == [("city", "7"), ("fox", ""), Origin()]
    c = np.concatenate(list(RELATIVE.values()))
    for normalise, ddof in (("paper", 1), ("joint", 0)):
        found = tvsq(load_dataset(path, normalise=normalise))
        expected = ((c - c.mean()) / c.std(ddof=ddof) + 4) * 12.5
        np.testing.assert_allclose(np.concatenate([found[key] for key in RELATIVE]), expected, atol=1e-3)


def test_who_lacks_one_reference_loses_only_that_source(tmp_path):
    dataset = load_dataset(ratings(tmp_path, *rows("s1"), *rows("s2", ["f0", "f1", "c1"], shift=10)), normalise="none")
    assert tvsq(dataset) == RELATIVE | {("fox", "f1"): [65, 85, 55]}
    [note] = [note for note in dataset.notes if "s2" in note]
    assert note.endswith("rating of that source's hidden reference: 1 trace (s2 on c1).")


def test_another_sources_reference_never_stands_in(tmp_path):
    dataset = load_dataset(ratings(tmp_path, *rows("s1", ["f0", "f1", "c1"])), normalise="none")
    assert list(tvsq(dataset)) == [("fox", "f1")] and "so no TVSQ: c1" in " ".join(dataset.notes)


def test_a_video_in_two_sessions_has_one_tvsq_in_which_a_subject_counts_once(tmp_path):
    path = ratings(tmp_path, *rows("s1"), *rows("s2"), *rows("s2", ["f0", "f1"], "two", shift=8))
    assert tvsq(load_dataset(path, normalise="none")) == RELATIVE | {("fox", "f1"): [62, 82, 52]}


def test_a_video_with_two_sources_is_refused(tmp_path):
    path = ratings(tmp_path, *rows("s1"), *(row.replace("f1,fox", "f1,city") for row in rows("s2")))
    with pytest.raises(InputError, match="line 17: the video 'f1' has two sources, 'city' here and 'fox' on line 5"):
        load_dataset(path)


def test_a_tvsq_table_is_grouped_by_its_sources(tmp_path):
    path = write_lines(tmp_path / "t.csv", "video,source,condition,second,tvsq", "a,fox,1,1,50", "a,,,2,60")
    [series] = load_dataset(path).series
    assert (series.group, series.inputs) == ("fox", {})


def test_a_study_keeps_its_sources_through_export_and_import(tmp_path):
    store = study(tmp_path / "study")
    for video, (*_, scores) in VIDEOS.items():
        rate(store, "s1", video, scores, fps=1)
    assert tvsq(load_dataset(store.folder, normalise="none")) == RELATIVE
    for kind, added in (("trials", "video_source"), ("samples", "source"), ("ratings", "source")):
        lines = studyapp("export", store.folder, kind).stdout.splitlines()
        assert lines[0].endswith(f",{added},condition")
        assert {line.split(",")[-2] for line in lines if ",c1," in line} == {"city"}
    exported = write_lines(tmp_path / "ratings.csv", *lines)
    studyapp("import", study(tmp_path / "other").folder, exported)
    assert tvsq(load_dataset(tmp_path / "other", normalise="none")) == RELATIVE
    sureal = json.loads(studyapp("export", store.folder, "sureal").stdout)
    contents = {one["content_id"]: (one["content_name"], one["path"]) for one in sureal["ref_videos"]}
    assert {one["path"]: contents[one["content_id"]] for one in sureal["dis_videos"]} == {
        f"{video}.mp4": (source, f"{video[0]}0.mp4") for video, (source, *_) in VIDEOS.items()
    }
    write_lines(store.folder / "videos.csv", "file,source,role", "f0.mp4,fox,reference", "f1.mp4,fox,test")
    assert tvsq(load_dataset(store.folder, normalise="none")) == RELATIVE  # the trials remember what left the plan


def test_import_and_merge_refuse_another_source(tmp_path):
    store = study(tmp_path / "study")
    for lines, message in (
        ([row.replace("fox", "city") for row in rows("s1", ["f1"])], "'f1' has two sources, 'fox' and 'city'"),
        ([row.replace("f1", "f2") for row in rows("s1", ["f1"])], "the plan does not give that of f2"),
    ):
        assert message in studyapp("import", store.folder, ratings(tmp_path, *lines), status=2).stderr
    other = shutil.copytree(store.folder, tmp_path / "other")
    write_lines(other / "videos.csv", "file,source", "f1.mp4,city")
    assert "'f1' has two sources" in studyapp("merge", store.folder, other, status=2).stderr
