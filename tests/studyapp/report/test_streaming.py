"""The report on a study with stalls, overall scores, and a plan that changed."""

import html
import json
from types import SimpleNamespace

import numpy as np
import pytest

from feedback.progress import no_progress
from studyapp.report import fonts
from studyapp.report.document import Plot
from studyapp.report.drawing import save_plot
from tests.studyapp.report.panels import read_rows, write_rows
from tests.support.commands import studyapp
from tests.support.records import make_study, rate, sql
from tests.support.tables import records
from tests.support.viewers import stalled_series

SERIES = stalled_series(4, 30)
PLAN = """name = "pilot"
inputs = "inputs.csv"
labels = {labels}
[[session]]
name = "one"
tests = ["v0.mp4", "v1.mp4", "v2.mp4", "v3.mp4"]
"""


@pytest.fixture(scope="module")
def stalled(tmp_path_factory):
    study, random = tmp_path_factory.mktemp("stalled"), np.random.default_rng(0)
    for number, labels in enumerate([["Awful", "Superb"]] * 2 + [["Low", "High"]] * 2):
        store = make_study(study, PLAN.format(labels=labels))
        for one in SERIES:
            trial = rate(store, f"s{number}", one.video, (one.tvsq + random.normal(0, 3, 30)).tolist(), fps=1)
            audit = one.tvsq.mean() + number, "clock" if number else "vsync", trial
            sql(study, "UPDATE trials SET overall_score = ?, refresh_hz = 60, pacing = ? WHERE trial = ?", *audit)
    make_study(study, PLAN.format(labels=["Never", "Shown"]))
    rows = [(one.video, t + 1, one.inputs["stsq"][t], one.inputs["stall"][t]) for one in SERIES for t in range(30)]
    write_rows(study / "inputs.csv", ["video", "second", "stsq", "stall"], rows)
    options = "--order", 2, "--skip", 0, "--normalise", "joint", "--folds", 2, "--wanted-ci", 1.5, "--json"
    result = studyapp("analyze", study, "-o", study / "report", *options)
    page = html.unescape((study / "report/index.html").read_text(encoding="utf-8"))
    return SimpleNamespace(study=study, json=json.loads(result.stdout), page=page, stderr=result.stderr)


def test_stalls_are_told_in_words_and_seconds(stalled):
    tables = stalled.json["tables"]
    assert (stalled.json["model"], stalled.json["normalisation"]) == ("stall", "joint")
    assert "pulls the rating down by" in stalled.page and "annoyance halves in" in stalled.page
    assert all(row["drop"] > 5 and row["half_forgiven_s"] < 15 for row in tables["stall-response"])
    assert tables["variants"][-1]["variant"] == "Paper’s model, given stall"
    assert "missing" not in stalled.stderr and "The 4 videos share 2 folds" in stalled.page
    assert "for stsq within 0 to 100" in stalled.page


def test_the_error_is_divided_and_subjects_are_counted(stalled):
    (whole,), wanted = stalled.json["tables"]["error-sources"], stalled.json["tables"]["subjects-needed"][0]
    assert whole["noise_percent"] + whole["shared_percent"] + whole["rest_percent"] == pytest.approx(100)
    assert wanted["wanted_ci"] == 1.5 and 12 < wanted["subjects"] == wanted["more_subjects"] + 4 < 30
    rows = read_rows(stalled.study / "report/tables/tvsq.csv")
    assert all(float(row["uncertainty"]) > 1.6 * float(row["ci"]) for row in rows)  # t is 3.18 for four


def test_methods_come_from_the_plans_that_the_trials_ran_under(stalled):
    assert "from 0 (Awful or Low) to 100 (Superb or High)" in stalled.page and "Never / Shown" not in stalled.page
    assert "Awful / Superb for 2 subjects (s0, s1), then Low / High for 2 subjects (s2, s3)" in stalled.page
    assert "In 4 trials, frames were locked to the display’s refresh, which was measured at 60 Hz" in stalled.page
    assert "In 12 trials, frames were timed by the computer’s clock" in stalled.page


def test_overall_scores_are_analysed_and_exported(stalled):
    expected = [one.tvsq.mean() + 1.5 for one in SERIES]
    assert [row["mos"] for row in stalled.json["tables"]["overall"]] == pytest.approx(expected)
    assert stalled.json["tables"]["overall-pooling"][0]["plcc"] > 0.95
    exported = records(studyapp("export", stalled.study, "overall").stdout)
    assert [float(row["unbiased_mos"]) for row in exported] == pytest.approx(expected)
    assert float(exported[0]["ci"]) == pytest.approx(3.1824 * np.std(range(4), ddof=1) / 2, abs=1e-3)
    dataset = json.loads(studyapp("export", stalled.study, "sureal-overall").stdout)
    assert dataset["dis_videos"][1]["os"] == pytest.approx({f"s{n}": SERIES[1].tvsq.mean() + n for n in range(4)})


def test_without_overall_scores_there_is_nothing_to_export(report):
    assert "no overall scores" in studyapp("export", report.study, "overall", status=2).stderr


def test_a_name_is_drawn_in_a_font_that_has_its_letters(tmp_path):
    if not any(ord("泉") in fonts._letters(path) for path in fonts._system_fonts()):
        pytest.skip("needs a Chinese font")

    def drawn(name):
        plot = Plot("a", "", 1.0, lambda figure: figure.subplots().set_yticks([0], [name]))
        return save_plot(plot, tmp_path, False, "", no_progress).read_bytes()

    assert drawn("喷泉") != drawn("视频")  # boxes would be alike
