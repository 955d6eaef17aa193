import csv
import io
import json

import numpy as np
import pytest
from scipy.stats import spearmanr

from studyapp import api
from studyapp.modelling.predicting import read_inputs
from tests.support.commands import studyapp
from tests.support.random_models import random_session

pytestmark = pytest.mark.filterwarnings("ignore::studyapp.api.StudyWarning")

HEADER = "video,segment,segment_seconds,stall_seconds,vmaf\n"


def rows(text):
    return list(csv.DictReader(io.StringIO(text)))


def log(tmp_path, lines, header=HEADER):
    (path := tmp_path / "log.csv").write_text(header + lines)
    return path


def test_a_log_becomes_whole_seconds(tmp_path):
    (inputs,) = read_inputs(log(tmp_path, "a,2,1.5,0,40\na,1,2,1.5,80\na,3,2,1.25,60\n")).values()
    assert inputs["stall"].tolist() == [1, 0.5, 0, 0, 0, 1, 0.25, 0]
    np.testing.assert_allclose(inputs["vmaf"], [np.nan, 80, 80, 60, 40, np.nan, 60, 60])


def test_a_longer_stall_in_a_log_does_not_raise_the_overall_score(tmp_path):
    random, lines = np.random.default_rng(0), []
    for video in range(300):
        count = random.integers(2, 8)
        lengths, vmaf = random.choice([2, 3.9, 4], count), random.uniform(20, 98, count)
        waits = random.uniform(0, 3, count) * (random.random(count) < 0.3)
        longer = waits + random.uniform(0.05, 0.5) * (np.arange(count) == random.integers(count))
        for name, own in (("short", waits), ("long", longer)):
            lines += [f"{name}{video},{n},{lengths[n]},{own[n]},{vmaf[n]}\n" for n in range(count)]
    scores = api.predict_overall(log(tmp_path, "".join(lines)))
    span = np.ptp([api.default_model("vmaf").overall({"vmaf": [x] * 9, "stall": [0] * 9}) for x in (11, 100)])
    assert max(scores[f"long{n}"] - scores[f"short{n}"] for n in range(300)) <= 0.01 * span


def test_other_names_for_a_logs_columns_are_read_or_asked_about(tmp_path):
    lines = "a,1,4,0,80\na,2,4,3,60\n"
    wanted = api.predict_overall(log(tmp_path, lines))
    for header in ("duration,stall_seconds", "segment_seconds,rebuffer_seconds", "segment_seconds,stall"):
        assert api.predict_overall(log(tmp_path, lines, f"video,segment,{header},vmaf\n")) == wanted
    path = log(tmp_path, lines, "video,segment,segment_seconds,freeze_time,vmaf\n")
    assert "--column stall_seconds=freeze_time" in studyapp("predict", path, status=2).stderr
    assert api.predict_overall(path, columns={"stall_seconds": "freeze_time"}) == wanted


@pytest.mark.parametrize(
    ("lines", "said"),
    [
        ("a,1,4,0,80\na,2,-4,0,80\n", "line 3: segment_seconds is -4"),
        ("a,1,4,-1,80\n", "line 2: stall_seconds is -1"),
        ("a,1,4,0,80\na,2,,0,80\n", "line 3: segment_seconds is missing"),
        ("a,1,4,,80\na,2,4,0,80\n", "line 2: stall_seconds is missing"),
        ("a,1,4,0,80\na,1,4,0,70\n", "segment 1 is also on line 2"),
        ("a,1,4,1e12,80\n", "a lasts 1e+12 s"),
    ],
)
def test_a_faulty_log_is_refused(tmp_path, lines, said):
    assert said in studyapp("predict", log(tmp_path, lines), status=2).stderr


def test_the_columns_choose_the_default_and_what_lies_beyond_its_data_is_said(tmp_path):
    path = log(tmp_path, "good,1,8,0,90\nlong,1,100,0,90\nstalls,1,4,0,90\nstalls,2,4,20,90\npoor,1,8,0,30\n")
    done = studyapp("predict", path, "--overall")
    scores = {row["video"]: float(row["overall"]) for row in rows(done.stdout)}
    assert (
        scores["long"] == pytest.approx(scores["good"]) and scores["good"] > max(scores["stalls"], scores["poor"]) + 20
    )
    assert scores == pytest.approx(api.predict_overall(path, api.default_model("vmaf")))
    assert "from vmaf and stall" in done.stderr
    assert "one lasts 100 s. It extrapolates for long." in done.stderr
    assert "one lasts 20 s. It extrapolates for stalls." in done.stderr
    assert "Warning" not in studyapp("predict", log(tmp_path, "a,1,4,0,90\na,2,4,2,60\n")).stderr
    assert "vmaf is outside" in studyapp("predict", log(tmp_path, "a,1,20,0,90\na,2,1,0,900\n")).stderr


def test_a_model_without_an_overall_score_or_with_other_inputs_is_refused(tmp_path):
    path = log(tmp_path, "a,1,4,0,90\n")
    assert "has no overall score" in studyapp("predict", path, "--overall", "--model", "stsq", status=2).stderr
    assert "needs stsq and stall, and the table has" in studyapp("predict", path, "--model", "stall", status=2).stderr


def test_fit_learns_the_overall_score_on_the_panels_own_scale_and_reports_it_held_out(tmp_path):
    random, truth, lines = np.random.default_rng(0), api.default_model("vmaf"), []
    for number in range(24):
        inputs = random_session(random, 30)
        overall = 1 + truth.overall(inputs) / 25 + random.normal(0, 0.02)
        seconds = enumerate(zip(truth.predict(inputs), *inputs.values(), strict=True), 1)
        lines += [f"v{number},g{number % 4},{n},{y},{x},{stall},{overall}\n" for n, (y, x, stall) in seconds]
    table = log(tmp_path, "".join(lines), "video,group,second,tvsq,vmaf,stall,overall\n")
    result = json.loads(studyapp("fit", table, "--json", "-o", tmp_path / "model.json").stdout)
    assert result["overall"]["held_out"]["srocc"] > 0.95 and result["overall"]["held_out"]["rmse"] < 0.05
    assert result["fitted_on"]["skip"] == 0 and not any(law["broken"] for law in result["laws"].values())
    assert api.load_model(tmp_path / "model.json").overall(inputs) == pytest.approx(overall, abs=0.1)
    said = studyapp(
        "predict", log(tmp_path, "best,1,20,0,98\n"), "--overall", "--model", tmp_path / "model.json"
    ).stderr
    assert "It extrapolates for best, and may leave the rating scale" in said


def test_a_stored_model_that_breaks_a_law_is_warned_of(tmp_path, request):
    stored = request.config.rootpath / "tests/released/stall-model-2.json"
    said = studyapp("predict", log(tmp_path, "a,1,4,0,50\n", HEADER.replace("vmaf", "stsq")), "--model", stored).stderr
    assert "It breaks the law that flicker" in said


@pytest.mark.parametrize(("name", "least"), [("sqoe-1", 0.88), ("sqoe-2", 0.75)])
def test_the_default_ranks_waterloos_sessions(shared, name, least):
    """The scores are the work of Duanmu et al. and their subjects, at the University of Waterloo."""
    given = rows((shared / f"data/waterloo/{name}-overall.csv").read_text())
    scores = api.predict_overall(shared / f"data/waterloo/{name}-log.csv")
    assert spearmanr([scores[row["video"]] for row in given], [float(row["overall"]) for row in given])[0] >= least


def test_waterloos_own_files_are_read_as_our_copy_is(shared):
    scores = api.predict_overall(shared / "data/waterloo/as-published")
    ours = api.predict_overall(shared / "data/waterloo/sqoe-1-log.csv")
    assert scores == pytest.approx({name: ours[name] for name in ("001", "002", "020")})
