"""Every function, argument and member that a release listed in docs/api.md. Only ever add to this file."""

import inspect
import math
import shutil
from pathlib import Path

import numpy as np
import pytest

from studyapp import api
from tests.support.videos import write_video

pytestmark = pytest.mark.filterwarnings("ignore::studyapp.api.StudyWarning")

FIRST = Path(__file__).with_name("0001")
FIT_OPTIONS = {"inputs": "stsq", "order": 1, "skip": 2, "optimiser": "bfgs", "linear_output": True, "credit": "Us"}

SIGNATURES = {
    api.preprocess: "source, *, inputs=(), progress",
    api.fit: "data, *, inputs=(), order=12, cv=False, skip=None, optimiser='bfgs', linear_output=False, credit='', "
    "progress",
    api.predict: "table, model=None",
    api.evaluate: "series, predictions, skip=12",
    api.load_model: "path",
    api.save_model: "model, path",
    api.score: "reference, distorted, *, metrics='strred', jobs=None, size=None, fps=None, pixel_format, progress",
    api.analyze: "source, folder, *, inputs=(), order=12, skip=None, optimiser='bfgs', linear_output=False, "
    "credit='', seed=1, progress",
    api.Series: "video, group, tvsq, ci=None, inputs",
    api.OnlinePredictor: "model",
    api.predict_overall: "table, model=None, *, columns=None, encoding=None",
    api.export_model: "model, path",
    api.Controller: "model, bits, quality, segment_seconds=4, buffer_seconds=30, thrift=0.0",
}


@pytest.fixture(scope="module")
def result():
    return api.fit(FIRST / "tvsq.csv", cv=True, **FIT_OPTIONS)


@pytest.mark.parametrize("function", SIGNATURES, ids=lambda function: function.__name__)
def test_arguments_keep_their_names_places_and_defaults(function):
    now = inspect.signature(function).parameters
    by_place, _, by_name = SIGNATURES[function].partition(", *, ")
    assert list(now)[: len(by_place.split(", "))] == [word.partition("=")[0] for word in by_place.split(", ")]
    released = dict(word.partition("=")[::2] for word in f"{by_place}, {by_name}".split(", ") if word)
    for name, default in released.items():
        assert name in now
        assert not default or repr(now[name].default) == default
    assert all(now[name].default is not inspect.Parameter.empty for name in now.keys() - released.keys())


def test_preprocess_gives_a_dataset(tmp_path):
    stages = []
    study = shutil.copytree(FIRST, tmp_path / "study")
    with pytest.warns(api.StudyWarning, match="sim4"):
        data = api.preprocess(str(study), inputs=["stsq"], progress=lambda stage, done, total: stages.append(stage))
    assert isinstance(data, api.Dataset) and stages
    assert (data.name, data.simulated, len(data.sha256)) == ("format 0001", True, 64)
    assert any("sim4" in note for note in data.notes)
    first = data.series[0]
    assert isinstance(first, api.Series) and (first.video, first.group) == ("built-test1", "built")
    assert (first.tvsq[0], first.ci[0], first.inputs["stsq"][0]) == pytest.approx((34.6014351, 1.5669218, 27.4948492))
    assert api.fit(data, **FIT_OPTIONS).model.fitted_on.simulated


def test_fit_gives_a_result_with_its_evaluations(result):
    assert isinstance(result, api.FitResult) and result.held_out_by == "group"
    for evaluation in (result.fitted, result.held_out):
        assert isinstance(evaluation, api.Evaluation) and "built-test1" in evaluation.videos
        for scores in (evaluation.mean, evaluation.videos["built-test1"]):
            assert isinstance(scores, api.Scores)
            assert 0 <= scores.outage <= 100 and abs(scores.plcc) <= 1 and abs(scores.srocc) <= 1
            assert scores.rmse > 0 and scores.seconds >= 18


def test_a_model_has_its_members(result):
    model = result.model
    assert isinstance(model, api.FittedModel) and isinstance(model, api.Model)
    assert (tuple(model.inputs), model.order, model.linear_output) == (("stsq",), 1, True)
    assert (len(model.b), len(model.f), len(model.gamma)) == (2, 1, 2)
    assert model.root_radius == pytest.approx(abs(model.f[0]))
    assert model.tau > 0 and len(model.start) == 2
    origin = model.fitted_on
    assert (origin.data, origin.simulated, origin.videos, origin.groups, origin.seconds) == ("tvsq", True, 4, 2, 72)
    assert (origin.skip, origin.criterion, origin.optimiser, origin.auto_order) == (2, "outage", "bfgs", False)
    assert (origin.credit, len(origin.sha256), list(origin.input_ranges)) == ("Us", 64, ["stsq"]) and origin.studyapp


def test_a_model_is_saved_loaded_and_used(result, tmp_path):
    api.save_model(result.model, tmp_path / "model.json")
    api.save_model(result.model, str(tmp_path / "model.mat"))
    assert (tmp_path / "model.mat").read_bytes().startswith(b"MATLAB")
    loaded = api.load_model(str(tmp_path / "model.json"))
    assert api.predict(FIRST / "tvsq.csv", loaded)["a"] == pytest.approx(
        api.predict(FIRST / "tvsq.csv", model=result.model)["a"]
    )
    assert api.predict(FIRST / "tvsq.csv", api.load_model(FIRST / "model.json"))["built-test1"][0] == pytest.approx(
        44.51157909
    )
    assert api.predict(FIRST / "tvsq.csv")["a"] == pytest.approx(
        api.predict(FIRST / "tvsq.csv", api.default_model())["a"]
    )


def test_arrays_are_fitted_predicted_and_evaluated():
    stsq = np.repeat([70.0, 40, 55, 30, 65, 45], 10)
    tvsq = api.default_model().predict({"stsq": stsq})
    video = api.Series("clip", "source", tvsq, ci=np.full(60, 2.0), inputs={"stsq": stsq})
    result = api.fit([video], order=2)
    assert result.held_out is None and result.fitted.mean.plcc > 0.9
    scores = api.evaluate([video], [tvsq + 1], skip=0).mean
    assert (scores.rmse, scores.outage, scores.seconds) == pytest.approx((1, 0, 60))
    assert math.isnan(api.evaluate([api.Series("clip", "source", tvsq)], [tvsq]).mean.outage)

    viewer = api.OnlinePredictor(api.default_model())
    assert viewer.step(70) == pytest.approx(tvsq[0])
    assert viewer.copy().step({"stsq": 70}) == viewer.step(quality=70) == pytest.approx(tvsq[1])


def test_raw_video_is_scored(tmp_path):
    path = write_video(tmp_path / "a.yuv", 4, (64, 48), 2, pixel_format="yuv444p")
    options = {"jobs": 1, "size": "64x48", "fps": "2", "pixel_format": "yuv444p", "progress": lambda *report: None}
    scores = api.score(path, str(path), metrics="strred, ssim", **options)
    assert list(scores) == ["strred", "stsq", "ssim"]
    assert scores["ssim"] == pytest.approx([1, 1])


def test_a_report_is_written(tmp_path):
    page = api.analyze(FIRST / "tvsq.csv", tmp_path / "report", seed=2, progress=lambda *report: None, **FIT_OPTIONS)
    assert page.parent == tmp_path / "report" and "<html" in page.read_text(encoding="utf-8")


def test_bad_input_raises_a_value_error(tmp_path):
    with pytest.raises(ValueError, match="no such file"):
        api.fit(tmp_path / "absent.csv")
    assert issubclass(api.StudyWarning, UserWarning)
