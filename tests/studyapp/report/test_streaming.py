"""The report on a study with stalls, overall scores, and a plan that changed."""

import html
import json
from collections import defaultdict
from types import SimpleNamespace

import numpy as np
import pytest

from assets.progress import no_progress, no_warning
from studyapp.modelling.fitting import FitRequest
from studyapp.report.document import Plot
from studyapp.report.figures import fonts
from studyapp.report.figures.drawing import save_plot
from studyapp.report.findings import find
from studyapp.report.page import compose, render
from tests.studyapp.report.panels import read_rows, write_rows
from tests.support.commands import studyapp
from tests.support.panels import true_quality
from tests.support.records import make_study, rate, sql
from tests.support.tables import records
from tests.support.videos import bars, write_video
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
    assert "pulls the rating down by" in stalled.page and "The share of the lost calm" in stalled.page
    assert [row["verdict"] for row in tables["laws"]] == ["kept"] * 5
    assert tables["stall-response"][-1]["extrapolated"] == "drop, half, nine tenths"
    assert all(row["drop_low"] < row["drop"] < row["drop_high"] for row in tables["stall-response"])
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


def test_a_study_in_which_each_subject_rates_a_share_is_normalised_jointly(tmp_path):
    truth, random = true_quality(4, 30), np.random.default_rng(0)
    plan = PLAN.format(labels=["Bad", "Good"]).replace('inputs = "inputs.csv"', "tests_per_subject = 2")
    make_study(tmp_path / "study", plan)
    seen = {f"s{n}": (n % 4, (n + 1) % 4) for n in range(8)} | {"left": (0,)}
    rows = [
        (subject, f"v{video}", t + 1, score + random.normal())
        for subject, videos in seen.items()
        for video in videos
        for t, score in enumerate(truth[video])
    ]
    write_rows(tmp_path / "r.csv", ["subject", "video", "second", "score"], rows)
    studyapp("import", tmp_path / "study", tmp_path / "r.csv")
    result = studyapp("analyze", tmp_path / "study", "-o", tmp_path / "report", "--json")
    assert json.loads(result.stdout)["normalisation"] == "joint" and "the normalisation is joint" in result.stderr
    assert "Short of their 2 tests: left with 1 in session one." in result.stderr and "Missing" not in result.stderr
    page = (tmp_path / "report/index.html").read_text(encoding="utf-8")
    assert "rated a share of the videos, up to 2 in a session, so that each video was rated by 4 to 5" in page
    chosen = studyapp("preprocess", tmp_path / "study", "--normalise", "paper", "--json")
    assert json.loads(chosen.stdout)["normalisation"] == "paper" and "Use --normalise joint" in chosen.stderr


def test_what_was_done_to_a_video_and_other_content_reach_the_page(tmp_path):
    store, random = make_study(tmp_path), np.random.default_rng(0)
    write_video(tmp_path / "source.mp4", 40, fps=10)
    write_video(tmp_path / "a.mp4", 40, fps=10, options={"crf": "35"})
    write_video(tmp_path / "b.mp4", 40, fps=10, draw=bars)
    for subject in ("s1", "s2"):
        for video in ("source", "a", "b"):
            rate(store, subject, video, random.uniform(0, 100, 4).tolist(), fps=1)
    sql(tmp_path, "UPDATE trials SET video_sha256 = NULL, adjustments = iif(video = 'a', 'It was scaled.', NULL)")
    for _ in ("scored", "remembered"):
        findings = find(tmp_path, FitRequest(("psnr",), order=1), 1, no_progress, no_warning)
        document = compose(findings)
        assert "b.mp4 does not look like its reference" in document.remarks[0]
        assert "<li>a, as it was shown: It was scaled.</li>" in render(document, defaultdict(str))
