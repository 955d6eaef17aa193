import csv
import hashlib
import io
import json
import subprocess
import sys
from dataclasses import replace

import numpy as np
import pytest

from analysis.evaluate.accuracy import evaluate
from analysis.evaluate.baselines import pooled_predictions
from studyapp.datasets.dataset import load_dataset
from studyapp.modelfile import default_model, load_model
from studyapp.tables.layouts.series import write_series
from tests.support.commands import studyapp
from tests.support.viewers import known_series, known_tvsq

SERIES = known_series((60,) * 6, noise=1.0)


@pytest.fixture
def table(tmp_path):
    def write(series=SERIES, simulated=False):
        write_series(tmp_path / "tvsq.csv", series, simulated=simulated)
        return tmp_path / "tvsq.csv"

    return write


def predicted(result, video):
    return [float(row["predicted"]) for row in csv.DictReader(io.StringIO(result.stdout)) if row["video"] == video]


def fit_json(*args):
    return json.loads(studyapp("fit", *args, "--json").stdout)


def test_fit_then_predict(table, tmp_path):
    path, saved = table(), tmp_path / "model.json"
    found = fit_json(path, "--cv", "-o", saved)
    assert (found["order"], found["held_out"]["by"], found["held_out"]["seconds"]) == (12, "group", 6 * 48)
    assert found["fitted"]["rmse"] < found["held_out"]["rmse"] < 1.3
    origin = load_model(saved).fitted_on
    assert (origin.data, origin.videos, origin.groups, origin.criterion) == ("tvsq", 6, 3, "outage")
    assert origin.sha256 == hashlib.sha256(path.read_bytes()).hexdigest()

    result = studyapp("predict", path, "--model", saved)
    assert result.stdout.startswith("video,second,predicted\nv0,1,")
    assert predicted(result, "v2") == pytest.approx(known_tvsq(SERIES[2].inputs["stsq"]), abs=1.5)
    table([replace(one, tvsq=one.tvsq[::-1]) for one in SERIES])
    assert studyapp("predict", path, "--model", saved).stdout == result.stdout  # measured TVSQ plays no part


def test_the_output_of_score_is_predicted_by_the_default_model(tmp_path):
    (tmp_path / "clip.csv").write_text("second,strred,stsq\n1,9,60\n2,50,40\n3,,\n")
    result = studyapp("predict", tmp_path / "clip.csv")
    assert predicted(result, "clip") == pytest.approx(default_model().predict({"stsq": np.array([60.0, 40, 40])}))
    assert "LIVE" in result.stderr and "missing in 1 second" in result.stderr


def test_an_input_far_from_what_was_fitted_is_warned_of(tmp_path):
    (tmp_path / "clip.csv").write_text("second,stsq\n1,0.6\n2,0.4\n")
    assert "outside 27.98 to 71.81" in studyapp("predict", tmp_path / "clip.csv").stderr


@pytest.mark.parametrize("ci", [None, np.zeros(60)])
def test_without_ci_the_fit_is_by_least_squares_and_says_so(table, ci):
    result = studyapp("fit", table([replace(one, tvsq=1 + one.tvsq / 25, ci=ci) for one in SERIES]), "--order", "2")
    assert "by least squares" in result.stdout and "by least squares" in result.stderr
    assert result.stdout.splitlines()[-1].split()[:2] == ["fitted", "n/a"]


def test_simulated_ratings_mark_the_model_and_predict_warns_of_them(table, tmp_path):
    path, saved = table(simulated=True), tmp_path / "model.json"
    assert "simulated" in studyapp("fit", path, "--order", "1", "-o", saved).stdout
    assert load_model(saved).fitted_on.simulated
    assert "simulated" in studyapp("predict", path, "--model", saved).stderr


def test_short_videos_in_one_group_with_another_metric(table):
    series = [replace(s, group="g", inputs={"blur": -s.inputs["stsq"]}) for s in known_series((10,) * 5, noise=0.5)]
    result = studyapp("fit", table(series), "--cv", "--json")
    found = json.loads(result.stdout)
    assert (found["inputs"], found["fitted_on"]["skip"], found["held_out"]["by"]) == (["blur"], 2, "video")
    assert found["held_out"]["outage"] < 20
    assert all(words in result.stderr for words in ("videos are short", "only one group", "the input is blur"))


def test_what_is_left_out_is_named(table):
    series = [replace(SERIES[0], inputs={}), replace(known_series((8,))[0], video="brief"), *SERIES[1:]]
    warnings = studyapp("fit", table(series), "--order", "1").stderr
    assert "lack of stsq: v0" in warnings and "after second 12: brief" in warnings


def test_one_video_is_fitted_but_cannot_be_held_out(table):
    result = studyapp("fit", table(SERIES[:1]), "--cv", "--json")
    assert json.loads(result.stdout)["held_out"] is None
    assert "at least two videos" in result.stderr


def test_options_reach_the_model(table, tmp_path):
    options = ("--order", "3", "--skip", "5", "--optimiser", "paper", "--linear-output", "--credit", "Zoë\udce9")
    studyapp("fit", table(), "--input", "STSQ", *options, "-o", tmp_path / "model.json")
    model = load_model(tmp_path / "model.json")
    assert (model.inputs, model.order, model.linear_output) == (("stsq",), 3, True)
    assert (model.fitted_on.skip, model.fitted_on.optimiser, model.fitted_on.credit) == (5, "paper", "Zoë?")


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (["--input", "vmaf"], "tvsq.csv: There is no input 'vmaf'. Choose from stsq"),
        (["--input", "stsq,STSQ"], "each once"),
        (["--order", "0"], "from 1 to 60"),
        (["--order", "many"], "or auto"),
        (["--skip", "-1"], "0 or more"),
        (["--skip", "9" * 30], "Skip fewer seconds"),
    ],
)
def test_bad_options_are_refused(table, options, message):
    assert message in studyapp("fit", table(), *options, status=2).stderr


def test_ratings_alone_cannot_be_fitted(tmp_path):
    (tmp_path / "ratings.csv").write_text("subject,video,second,score\na,v,1,10\na,v,2,20\n")
    assert "Add a column such as stsq" in studyapp("fit", tmp_path / "ratings.csv", status=2).stderr


def test_predict_names_the_input_that_it_lacks(tmp_path):
    (tmp_path / "clip.csv").write_text("second,psnr\n1,30\n")
    assert "needs stsq, and the table has psnr" in studyapp("predict", tmp_path / "clip.csv", status=2).stderr


def test_no_input_is_overwritten(table, tmp_path):
    path, model = table(), tmp_path / "model.json"
    model.write_text("{}")
    before = path.read_bytes()
    studyapp("fit", path, "-o", path, status=2)
    studyapp("predict", path, "-o", path, status=2)
    assert "would be lost" in studyapp("predict", path, "--model", model, "-o", model, status=2).stderr
    assert (path.read_bytes(), model.read_text()) == (before, "{}")


def test_fit_loads_nothing_slow(table):
    command = [sys.executable, "-X", "importtime", "-m", "studyapp", "fit", str(table()), "--order", "1"]
    log = subprocess.run(command, capture_output=True, encoding="utf-8", check=True).stderr
    loaded = {line.rpartition("|")[2].strip() for line in log.splitlines()}
    assert "analysis.fit.estimation" in loaded
    assert not loaded & {"PySide6", "av", "numba", "matplotlib", "sqlalchemy", "scipy.signal", "scipy.stats"}


def test_accuracy_on_the_papers_database(shared):
    path = shared / "data/live-http/tvsq.csv"
    found = fit_json(path, "--cv")
    fitted, held_out = found["fitted"], found["held_out"]
    assert fitted["outage"] <= 7.0 and fitted["plcc"] >= 0.895 and fitted["srocc"] >= 0.885
    assert held_out["outage"] <= 8.5 and held_out["plcc"] >= 0.890 and held_out["srocc"] >= 0.885
    assert found["tau_s"] <= 25
    held_out = fit_json(path, "--cv", "--input", "stsq,ssim")["held_out"]
    assert held_out["outage"] <= 5.5 and held_out["plcc"] >= 0.905


def test_mean_pooling_on_the_papers_database(shared):
    series = load_dataset(shared / "data/live-http/tvsq.csv").series
    mean = evaluate(series, pooled_predictions(series, "stsq", "mean")).mean
    assert (round(mean.outage, 2), round(mean.plcc, 3), round(mean.srocc, 3)) == (22.57, 0.724, 0.715)


def test_the_default_model_is_reproduced_from_lives_file(shared, tmp_path):
    path, saved = shared / "data/live-http/SSCQE_result.mat", tmp_path / "model.json"
    studyapp("fit", path, "--credit", default_model().fitted_on.credit, "-o", saved)
    assert load_model(saved).fitted_on.sha256 == default_model().fitted_on.sha256
    ours, shipped = studyapp("predict", path, "--model", saved), studyapp("predict", path)
    assert predicted(ours, "v07") == pytest.approx(predicted(shipped, "v07"), abs=0.3)
    assert len(predicted(ours, "v07")) == 300
