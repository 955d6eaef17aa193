"""The stall model through the commands."""

import json
import runpy
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from scipy.io import loadmat

from analysis.model.stalls import loading_assumed
from studyapp import api
from studyapp.tables.layouts.series import write_series
from tests.support.commands import studyapp
from tests.support.tables import records, write_lines
from tests.support.viewers import stalled_series

QUICK = ("--order", 2, "--skip", 0)


@pytest.fixture
def table(tmp_path):
    series = stalled_series(6)
    calm = replace(series[0], video="calm", tvsq=np.full(50, 55.0), inputs={"stsq": np.full(50, 55.0)})
    write_series(tmp_path / "tvsq.csv", [*series, calm], simulated=True)
    return tmp_path / "tvsq.csv"


def test_fit_chooses_it_says_so_and_saves_it(table, tmp_path):
    result = studyapp("fit", table, *QUICK, "-o", tmp_path / "m.json")
    assert "The stall model was used" in result.stdout and "7 videos" in result.stdout
    assert "pulls the rating down by" in result.stdout and "missing" not in result.stderr
    model = api.load_model(tmp_path / "m.json")
    with pytest.warns(api.StudyWarning):
        assert model == api.fit([table], order=2, skip=0).model and model.inputs == ("stsq", "stall")
    api.save_model(model, tmp_path / "m.mat")
    assert loadmat(tmp_path / "m.mat", simplify_cells=True)["stalls"]["pull"] == model.stalls.pull
    saved = json.loads((tmp_path / "m.json").read_text())
    (tmp_path / "m.json").write_text(json.dumps(saved | {"stalls": saved["stalls"] | {"pull": 1.5}}))
    assert "`pull` must be from 0 to 1" in studyapp("predict", table, "--model", tmp_path / "m.json", status=2).stderr


def test_either_model_is_chosen_by_name_and_groups_may_share_folds(table, tmp_path):
    result = studyapp("fit", table, *QUICK, "--model", "paper", "--folds", 2, "--json", "-o", tmp_path / "m.json")
    found = json.loads(result.stdout)
    assert (found["model"], found["held_out"]["folds"], found["stall_effect"]) == ("paper", 2, None)
    assert "The 3 groups share 2 folds" in result.stderr and "missing" not in result.stderr
    assert json.loads((tmp_path / "m.json").read_text())["version"] == 3
    assert "of which the model is told nothing" in studyapp("fit", table, *QUICK, "--input", "stsq").stderr
    assert "Input stsq, stall" in studyapp("fit", table, *QUICK, "--input", "stsq", "--model", "stall").stdout
    assert "2 or more" in studyapp("fit", table, "--folds", 1, status=2).stderr


def test_predict_takes_the_default_model_that_suits_the_table(tmp_path):
    rows = ["1,,1,0", *(f"{t},60,0,{t - 1}" for t in range(2, 21)), "21,,1,19", "22,,1,19", "23,60,0,20"]
    path = write_lines(tmp_path / "recording.csv", "second,stsq,stall,media_second", *rows)
    result = studyapp("predict", path)
    predicted = [float(row["predicted"]) for row in records(result.stdout)]
    with pytest.warns(api.StudyWarning, match="loading"):
        assert predicted == pytest.approx(api.predict(path, api.default_model("stall"))["recording"])
    assert 20 < predicted[-1] < predicted[19] - 8 < 70
    assert "LIVE-NFLX-II" in result.stderr and result.stderr.count("Warning") == 1 and "loading" in result.stderr
    assert "knows nothing" in studyapp("predict", path, "--model", "paper").stderr
    calm = write_lines(tmp_path / "calm.csv", "second,strred,stall", "1,20,0")
    assert "HTTP-based" in studyapp("predict", calm).stderr
    assert "LIVE-NFLX-II" in studyapp("predict", calm, path).stderr


def test_a_model_file_of_version_2_predicts_as_it_did():
    model = api.load_model(Path(__file__).parents[2] / "released/stall-model-2.json")
    assert model.predict({"stsq": [np.nan, 60, 60, np.nan], "stall": [1, 0, 0.5, 1]}) == pytest.approx(
        [51.318583, 44.614572, 48.686826, 47.39378]
    )


@pytest.mark.filterwarnings("ignore::studyapp.api.StudyWarning")
def test_the_public_databases(shared):
    table = shared / "data/live-nflx-ii/tvsq.csv"
    script = runpy.run_path(str(Path(__file__).parents[3] / "scripts/fit_default_stall_models.py"))
    inputs, tables = stalled_series(1)[0].inputs, [table, table.with_name("overall.csv")]
    inputs = {**inputs, "vmaf": inputs["stsq"]}
    for name in ("stall", "vmaf"):
        refitted, shipped = script["fitted"](name, tables), api.default_model(name)
        assert refitted.predict(inputs) == pytest.approx(shipped.predict(inputs), abs=0.2)
        assert refitted.overall(inputs) == pytest.approx(shipped.overall(inputs), abs=0.2)
    result = api.fit(tables, inputs="vmaf,stall", cv=True)
    assert result.held_out.mean.plcc >= 0.86 and result.held_out.mean.rmse <= 0.33
    assert result.overall_held_out.srocc >= 0.9
    scores = api.fit(shared / "data/live-stall-ii/all-videos.csv", folds=4).held_out.mean
    assert scores.outage <= 22.5 and scores.plcc >= 0.93 and scores.rmse <= 5.55


def test_what_is_only_assumed_of_stalls_is_said(tmp_path):
    write_lines(tmp_path / "loads.csv", "second,stsq,stall", "1,,1", "2,50,0")
    write_lines(tmp_path / "stalls.csv", "second,stsq,stall", "1,50,0", "2,,1")
    write_lines(tmp_path / "silent.csv", "second,stsq", "1,50", "2,50")
    said = " ".join(studyapp("predict", tmp_path).stderr.split())
    assert "loading at the start of loads, and" in said and "assumed to annoy 50%" in said
    assert "for lack of that column: silent." in said
    counted = write_lines(tmp_path / "counted.csv", "second,stsq,stall", "1,50,1", "2,50,2")
    assert "write 1 in each stalled second" in " ".join(studyapp("predict", counted).stderr.split())


@pytest.mark.parametrize("loads", [False, True])
def test_loading_is_assumed_unless_the_data_has_some(tmp_path, loads):
    series = stalled_series(3)
    for one in series:
        one.inputs["stall"][0] = loads
    write_series(tmp_path / "tvsq.csv", series, simulated=True)
    studyapp("fit", tmp_path / "tvsq.csv", *QUICK, "-o", tmp_path / "m.json")
    assert loading_assumed(api.load_model(tmp_path / "m.json").stalls.loading) != loads
