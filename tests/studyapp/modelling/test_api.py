import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

from studyapp import api
from studyapp.tables.layouts.series import write_series
from studyapp.tables.writer import write_table
from tests.support.videos import write_video
from tests.support.viewers import known_series, worst_error

ROOT = Path(__file__).resolve().parents[3]
SERIES = known_series((60,) * 3, noise=0.5)


def test_fit_save_load_and_predict(tmp_path):
    table, saved = tmp_path / "tvsq.csv", str(tmp_path / "model.json")
    write_series(table, SERIES, simulated=False)
    result = api.fit(str(table), inputs="stsq", order=2, cv=True)
    assert result.held_out.mean.plcc > 0.99
    api.save_model(result.model, saved)
    predictions = api.predict(table, api.load_model(saved))
    assert api.evaluate(SERIES, list(predictions.values())).mean.rmse == pytest.approx(result.fitted.mean.rmse)


def test_plain_lists_are_fitted_and_a_warning_is_a_python_warning():
    lists = [api.Series(s.video, s.group, s.tvsq.tolist(), None, {"stsq": s.inputs["stsq"].tolist()}) for s in SERIES]
    with pytest.warns(api.StudyWarning, match="least squares"):
        assert worst_error(api.fit(lists, order=np.int64(2), skip=np.int64(5)).model, known_series(seed=1)) < 1.5
    with pytest.raises(ValueError, match="one value a second"):
        api.fit([api.Series("v", "g", [1, 2], None, {"stsq": [1]})])


def test_preprocess(tmp_path):
    rows = [
        (subject, "v", n + 1, score + offset)
        for subject, offset in (("a", 0), ("b", 30))
        for n, score in enumerate((10, 20, 30))
    ]
    write_table(tmp_path / "ratings.csv", ["subject", "video", "second", "score"], rows)
    (series,) = api.preprocess(tmp_path / "ratings.csv").series
    assert series.tvsq == pytest.approx([37.5, 50, 62.5])


def test_score(tmp_path):
    write_video(tmp_path / "a.mp4", frames=10, fps=5)
    assert api.score(tmp_path / "a.mp4", str(tmp_path / "a.mp4"), metrics="psnr")["psnr"].tolist() == [100, 100]


def test_importing_the_api_loads_no_screen_video_or_database():
    code = "import sys, studyapp.api; print(*{'PySide6', 'av', 'numba', 'matplotlib', 'sqlalchemy'} & set(sys.modules))"
    assert subprocess.run([sys.executable, "-c", code], capture_output=True, check=True).stdout.strip() == b""


def test_every_public_name_is_documented():
    page = (ROOT / "docs/api.md").read_text(encoding="utf-8")
    assert [name for name in api.__all__ if f"`{name}" not in page] == []


def test_the_example_gets_more_quality_from_the_same_bandwidth(tmp_path):
    ease = np.repeat([12, -8] * 4, 5)  # easy and hard scenes in turn
    rungs = [
        ("one", n + 1, kbps, 50 + shift + 9 * np.log2(kbps / 1000))
        for n, shift in enumerate(ease)
        for kbps in np.geomspace(200, 5000, 15)
    ]
    write_table(tmp_path / "rungs.csv", ["session", "second", "kbps", "stsq"], rungs)
    write_table(tmp_path / "trace.csv", ["kbps"], [[1500]] * 12 + [[1000]] * 12)
    command = [sys.executable, ROOT / "examples/choose_bitrates.py", "rungs.csv", "--bandwidth", "trace.csv"]
    lines = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, check=True).stdout.splitlines()
    (plain, _, _, _), (planned, _, kbps, stalled) = (map(float, line.split()[1:]) for line in lines[1:])
    assert planned > plain + 0.5
    assert kbps < 1400 and stalled == 0
