"""A copy of a study that lacks its videos gives the same results, or says what it cannot know."""

import shutil
from pathlib import Path

import numpy as np
import pytest

from assets.progress import no_progress
from sessions.backup import back_up_study
from sessions.plan import load_plan
from sessions.ratings import Rating, add_ratings
from sessions.store import Store
from studyapp.datasets.dataset import load_dataset
from studyapp.station.report import Report
from studyapp.station.videos import check_videos
from tests.support.commands import studyapp
from tests.support.records import make_study
from tests.support.videos import moving, write_video

PLAN = 'name = "x"\n[[session]]\nname = "one"\nreference = "source.mp4"\ntests = ["stalls.mp4", "plain.mp4"]\n'


@pytest.fixture
def study(tmp_path):
    store = make_study(tmp_path / "study", PLAN)
    shown = {"source": range(40), "plain": range(40), "stalls": [*range(20), *[19] * 10, *range(20, 40)]}
    for name, frames in shown.items():
        write_video(
            store.folder / f"{name}.mp4", len(frames), fps=10, draw=lambda n, size, f=frames: moving(f[n], size)
        )
    random = np.random.default_rng(1)
    roles = {"source": "reference", "plain": "test", "stalls": "test"}
    add_ratings(
        store,
        [
            Rating(subject, "one", name, roles[name], random.uniform(20, 80, len(frames) // 10))
            for subject in ("s1", "s2", "s3")
            for name, frames in shown.items()
        ],
    )
    return store.folder


def test_a_backup_gives_the_same_tvsq_and_inputs(study, tmp_path):
    whole = load_dataset(study, ["psnr"])
    copy = load_dataset(back_up_study(study, tmp_path / "stick"), ["psnr"])
    assert {one.video: one.inputs["stall"].tolist() for one in copy.series}["stalls"] == [0, 0, 1, 0, 0]
    assert (copy.sha256, copy.notes) == (whole.sha256, whole.notes)
    assert [one.tvsq.tolist() for one in copy.series] == [one.tvsq.tolist() for one in whole.series]


def test_a_check_is_enough_for_a_backup_to_know_the_stalls(study, tmp_path):
    check_videos(Report(), Store(study), load_plan(study), no_progress)
    copy = load_dataset(back_up_study(study, tmp_path / "stick"))
    assert {one.video: one.inputs for one in copy.series}["stalls"]["stall"].tolist() == [0, 0, 1, 0, 0]
    assert not any("not known" in note for note in copy.notes)


def test_a_video_that_was_never_measured_is_named_and_the_others_keep_their_stalls(study):
    (study / "plain.mp4").unlink()
    dataset = load_dataset(study)
    assert any("not known whether there are stalls in plain," in note for note in dataset.notes)
    assert {one.video: one.inputs for one in dataset.series}["stalls"]["stall"].sum() == 1


def test_what_was_measured_against_another_reference_is_not_used(study, tmp_path):
    load_dataset(study)
    copy = back_up_study(study, tmp_path / "stick")
    (copy / "study.toml").write_text(PLAN + 'references = { "stalls.mp4" = "other.mp4" }\n')
    assert any("not known whether there are stalls in stalls," in note for note in load_dataset(copy).notes)


def test_a_lost_manifest_changes_nothing(tmp_path):
    study = shutil.copytree(Path(__file__).parents[2] / "released/0002", tmp_path / "study")
    whole = studyapp("preprocess", study).stdout
    shutil.rmtree(study / "stimuli")
    assert "kbps" in whole.splitlines()[0]
    assert studyapp("preprocess", study).stdout == whole


def test_the_plans_table_may_name_a_video_by_its_file_and_a_stranger_is_named(study):
    rows = [f"{video},{second},{50 + second}" for video in ("plain.mp4", "stals") for second in range(1, 5)]
    (study / "in.csv").write_text("\n".join(["video,second,stsq", *rows]))
    (study / "study.toml").write_text('inputs = "in.csv"\n' + PLAN)
    dataset = load_dataset(study)
    assert {one.video: one.inputs for one in dataset.series}["plain"]["stsq"].tolist() == [51, 52, 53, 54]
    assert any(note.endswith("Not used: stals.") for note in dataset.notes)
