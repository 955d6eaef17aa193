"""Each folder here is a study as one release stored it, with what that release made of it. Never change one."""

import csv
import io
import shutil
import sqlite3
from contextlib import closing
from pathlib import Path

import pytest

from sessions import migrations
from sessions.plan import load_plan
from sessions.store import Store
from sessions.trials import list_trials, read_shown_frames
from studyapp.modelfile import load_model
from studyapp.stimuli.output.manifest import MANIFEST, RUNGS, load_record, write_tables
from studyapp.stimuli.recipes import read_recipes
from tests.support.commands import studyapp
from tests.support.records import sql

RELEASED = sorted(Path(__file__).parent.glob("[0-9]*"))


@pytest.fixture(params=RELEASED, ids=lambda folder: folder.name)
def study(request, tmp_path):
    return shutil.copytree(request.param, tmp_path / request.param.name)


def cells(text, columns=None):
    rows = list(csv.DictReader(io.StringIO(text)))
    return [row[column] for row in rows for column in columns or row]


def assert_same_table(text, path):
    """Later releases may add columns."""
    stored = path.read_text(encoding="utf-8")
    for found, wanted in zip(cells(text, stored.splitlines()[0].split(",")), cells(stored), strict=True):
        assert found == wanted or float(found) == pytest.approx(float(wanted), abs=1e-6)


def test_every_format_has_a_study():
    assert [folder.name for folder in RELEASED] == migrations.revisions()


def test_the_record_opens_with_every_row(study):
    with closing(sqlite3.connect(study / "study.sqlite")) as old:
        tables = old.execute("SELECT name FROM sqlite_master WHERE type = 'table' AND name != 'alembic_version'")
        columns = {name: [row[1] for row in old.execute(f"PRAGMA table_info({name})")] for (name,) in tables}
    queries = [f"SELECT {', '.join(names)} FROM {table} ORDER BY 1, 2" for table, names in columns.items()]
    before = [sql(study, query) for query in queries]
    Store(study)
    assert all(before)
    assert [sql(study, query) for query in queries] == before
    assert "sim4 is excluded: an example" in studyapp("status", study).stdout


def test_the_plan_and_the_build_mean_the_same(study):
    plan = load_plan(study)
    assert [video.name for video in plan.videos("built")] == list(load_record(study).videos)
    assert (plan.labels[1], plan.raw_format("b.yuv").size, plan.display.fit) == ("Mäßig", (32, 24), True)


def test_the_ratings_and_the_model_give_the_same_numbers(study):
    assert_same_table(studyapp("preprocess", study).stdout, study / "tvsq.csv")
    predicted = studyapp("predict", study / "tvsq.csv", "--model", study / "model.json")
    assert_same_table(predicted.stdout, study / "predicted.csv")


def test_the_votes_mean_the_same(tmp_path):
    study = shutil.copytree(Path(__file__).parent / "0004/votes", tmp_path / "study")
    store, plan = Store(study), load_plan(study)
    trials = [trial for trial in list_trials(store) if trial.counts and trial.role == "test"]
    assert [(trial.video, trial.overall_score) for trial in trials] == list(zip("ababa", (4, 1, 3, 2, 4), strict=True))
    found = {(trial.method, trial.vote_scale, trial.vote_seconds, trial.reference) for trial in trials}
    assert found == {(plan.method, plan.vote_scale, 1.5, "source")} == {("dcr", (1, 5), 1.5, "source")}
    assert [frame[:2] for frame in read_shown_frames(store, trials[2].trial) if frame.late] == [("reference", 1)]
    assert "sim3, one, b: unfinished before the vote" in studyapp("status", study).stdout


def test_a_streaming_build_is_still_what_its_plan_asks_for(tmp_path):
    """Were a digest to change, a rated study could no longer be built."""
    stored = Path(__file__).parent / "streaming"
    study = shutil.copytree(stored, tmp_path / "study")
    record = load_record(study)
    (recipe,) = read_recipes(study, load_plan(study), None, record)
    assert {video.name: recipe.digest(video) for video in recipe.videos} == {
        name: video.recipe for name, video in record.videos.items()
    }
    write_tables(study, record, record.videos)
    for name in (MANIFEST, RUNGS):
        assert_same_table((study / name).read_text(encoding="utf-8"), stored / name)


def test_a_model_file_of_version_3_predicts_as_it_did():
    model = load_model(Path(__file__).with_name("vmaf-model-3.json"))
    inputs = {"vmaf": [float("nan"), 80, 40, float("nan"), 60], "stall": [1, 0, 0.5, 1, 0]}
    assert model.predict(inputs) == pytest.approx([50.293767, 43.956963, 45.179514, 40.924297, 36.595061])
    assert model.overall(inputs) == pytest.approx(38.778032)
