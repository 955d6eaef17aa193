import html
import json
import re
from fractions import Fraction

import numpy as np
import pytest
from PySide6.QtCore import Qt
from PySide6.QtTest import QTest

from assets.progress import no_progress, no_warning
from sessions.ratings import Rating, add_ratings, read_ratings
from sessions.store import Store
from studyapp.console.models import tasks
from studyapp.console.models.analysis_options import AnalysisOptions
from studyapp.console.widgets import dialogs
from studyapp.console.widgets.plot import Plot
from studyapp.modelfile import load_model
from studyapp.stimuli.conditions.playout import Stall
from studyapp.stimuli.output.manifest import BuildRecord, BuiltVideo, save_record
from tests.studyapp.console.driving import position_of
from tests.support.records import PLAN, make_study, rate, sql


@pytest.fixture
def store(tmp_path):
    return make_study(tmp_path / "study")


@pytest.fixture
def simulated(tmp_path):
    """A study that a model can be fitted to."""
    store = make_study(tmp_path / "study", 'inputs = "inputs.csv"\n' + PLAN)
    random = np.random.default_rng(1)
    stsq = {video: np.repeat(random.uniform(30, 70, 12), 5) for video in "ab"}
    rows = [f"{video},{second},{value}\n" for video in stsq for second, value in enumerate(stsq[video], 1)]
    (store.folder / "inputs.csv").write_text("video,second,stsq\n" + "".join(rows))
    noisy = [(f"s{n}", video, stsq[video] + random.normal(0, 4, 60)) for n in range(5) for video in stsq]
    add_ratings(store, [Rating(who, "one", video, "test", scores) for who, video, scores in noisy], "simulated")
    return store.folder


def flags_in(report):
    """But for the command that makes the report again."""
    page = html.unescape((report / "index.html").read_text(encoding="utf-8")).partition("<body")[2]
    return re.findall(r"\s--[a-z]+|studyapp exclude", re.sub("studyapp analyze [^<]*", "", page))


def test_excluding_and_restoring_change_the_mean(operator, store):
    for subject, score in (("s01", 20), ("s02", 40), ("s03", 90)):
        rate(store, subject, "a", [score] * 60)
    operator.open(store.folder, "Review")
    assert "the mean score is 50.0" in operator.words()
    operator.select("Subjects", 2)
    operator.press("Exclude")
    operator.press("Exclude")
    assert "needs a reason" in operator.words()
    operator.type("Reason", "asleep")
    operator.press("Exclude")
    assert "the mean score is 30.0 ± 127.1" in operator.words()  # t = 12.71, SD = 14.14
    QTest.keyClick(operator.shown(Plot)[0], Qt.Key.Key_Right)
    operator.press("Restore")
    assert "At 0:01, the mean score is 50.0" in operator.words()


def test_stalls_are_shaded_and_overall_scores_shown(operator, store):
    for subject, score in (("s01", 20), ("s02", 40), ("s03", 90)):
        trial = rate(store, subject, "a", [50] * 300)
        sql(store.folder, "UPDATE trials SET overall_score = ? WHERE trial = ?", score, trial)
    names = {"session": "one", "role": "test", "file": "a.mp4", "recipe": "", "sha256": ""}
    built = BuiltVideo(**names, stsq=[], stalls=[Stall(0, 15), Stall(4, 60)], fps=Fraction(30))
    save_record(store.folder, BuildRecord(videos={"a": built}))
    operator.open(store.folder, "Review")
    (plot,) = operator.shown(Plot)
    assert plot.chart.stalls == [(0, 0.5), (4.5, 6.5)]
    picture = plot.grab().toImage()
    stalled, playing = (picture.pixelColor(position_of(plot, second, 90)) for second in (5.5, 8))
    assert stalled.red() - stalled.green() > 10 > playing.red() - playing.green()
    assert "Overall score (MOS): 50.0 ± 89.6, from 3 subjects" in operator.words()  # t = 4.303, SD = 36.06
    assert [row[2] for row in operator.rows("Subjects")] == ["20", "40", "90"]


@pytest.mark.parametrize("rated", ["built", "another file"])
def test_the_rungs_and_the_quality_are_those_of_the_video_that_was_rated(operator, store, rated):
    rate(store, "s01", "a", [50] * 120, sha256=rated)
    names = {"session": "one", "role": "test", "file": "a.mp4", "recipe": "", "sha256": "built"}
    rungs = {"kbps": [1200, 300, 300], "sizes": [(64, 48), (32, 24), (32, 24)]}
    built = BuiltVideo(**names, **rungs, stsq=[70, None, 41, 42], stalls=[Stall(1, 30)], fps=Fraction(30))
    save_record(store.folder, BuildRecord(videos={"a": built}))
    operator.open(store.folder, "Review")
    (plot,) = operator.shown(Plot)
    plot.seek(2.5)
    if rated == "built":
        assert "Quality (STSQ): 41. Rung: 300 kbit/s at 32 × 24." in operator.words()
        np.testing.assert_equal(plot.chart.kbps, (1200, np.nan, 300, 300))
        np.testing.assert_equal(plot.chart.lines[-1].scores, (70, np.nan, 41, 42))
    else:
        assert "STSQ" not in operator.words() and not plot.chart.kbps


def test_a_mistyped_input_is_refused_in_the_form(operator, simulated):
    (simulated / "inputs.csv").write_text("video,second,Motion\na,1,3\nb,1,4\n")
    operator.open(simulated, "Review")
    operator.press("Analysis options")
    operator.type("Inputs", "MS-SSIM, moton")
    operator.press("Use these")
    assert re.search("no input 'moton'. Choose from .*stsq.*motion", operator.words())
    operator.type("Inputs", "MS-SSIM, Motion")
    operator.press("Use these")
    assert operator.button("Analysis options (1 set)")


def test_the_model_is_exported_as_the_options_say_and_a_cancelled_export_writes_nothing(operator, simulated):
    operator.open(simulated, "Review")
    assert "Has simulated ratings" in operator.words()
    operator.menu("The fitted model")
    operator.choose(simulated / "model.json", settle=False)
    operator.press("Cancel")
    assert "Cancelled" in operator.words()
    assert not (simulated / "model.json").exists()
    operator.press("Analysis options")
    operator.field("Order").setValue(3)
    operator.press("Use these")
    operator.menu("The fitted model")
    operator.choose(simulated / "model.json")
    model = load_model(simulated / "model.json")
    assert model.fitted_on.simulated and model.order == 3


def test_a_double_click_analyses_once_and_says_where_the_report_is(operator, store, monkeypatch):
    monkeypatch.setattr(dialogs.QDesktopServices, "openUrl", lambda url: True)  # as Qt says even if no browser opens
    for subject in ("s01", "s02"):
        rate(store, subject, "a", [*range(100)] * 3)
    operator.open(store.folder, "Review")
    started = []
    operator.window.jobs.started.connect(started.append)
    operator.press("Analyse", settle=False)
    operator.press("Analyse")
    assert len(started) == 1 and operator.front is operator.window
    assert f"The report is {store.folder / 'report' / 'index.html'}" in operator.words()
    assert not flags_in(store.folder / "report")


@pytest.mark.slow
def test_a_note_in_the_report_names_the_consoles_field(store):
    for number in range(3):
        for video in "ab":
            rate(store, f"s{number}", video, [20 + number + frame * (number + 2) % 60 for frame in range(8)], fps=1)
    plan = store.folder / "study.toml"
    plan.write_text('inputs = "inputs.csv"\n' + plan.read_text())
    rows = [f"{video},{second},{30 + 5 * second}\n" for video in "ab" for second in range(1, 9)]
    (store.folder / "inputs.csv").write_text("video,second,stsq\n" + "".join(rows))
    page, _ = tasks.analyse(store.folder, AnalysisOptions(), no_progress, no_warning)
    assert "Change it with “Seconds to skip”" in page.read_text(encoding="utf-8")
    assert not flags_in(page.parent)


def test_everything_is_exported_and_backed_up(operator, simulated, tmp_path):
    (stick := tmp_path / "stick").mkdir()
    operator.open(simulated, "Review")
    operator.menu("Export everything")
    operator.choose(stick)
    (export,) = stick.iterdir()
    tables = {f"{name}.csv" for name in ("samples", "ratings", "trials", "subjects", "tvsq")}
    assert {path.name for path in export.iterdir()} == {*tables, "sureal.json", "study.toml", "report"}
    assert json.loads((export / "report" / "model.json").read_text())
    assert not flags_in(export / "report")
    assert f"Wrote {export}" in operator.words()
    operator.menu("Back up")
    operator.choose(stick)
    assert len(read_ratings(Store(next(stick.glob("*backup*"))))) == 10


def test_ratings_keep_the_labels_that_were_read_and_a_mix_of_designs_is_said(operator, store):
    for video in "ab":
        rate(store, "anna", video, [20, 40] * 30)
    make_study(store.folder, 'labels = ["No", "Yes"]\n' + PLAN)
    rate(store, "ben", "b", [30, 50] * 30)
    operator.open(store.folder, "Review")
    (plot,) = operator.shown(Plot)
    assert plot.chart.labels[0] == "Bad"
    operator.pick("Video", "b")
    assert not plot.chart.labels
    assert [row[-1] for row in operator.rows("Subjects")] == ["earlier design", ""]
    operator.menu("Ratings:")
    operator.choose(store.folder / "ratings.csv")
    assert "since 1 subject (anna) rated: the labels changed" in operator.words()


def test_warnings_that_do_not_fit_are_counted(operator):
    for number in range(2):
        operator.window.notices.add(f"Beware of {number}.", "warning")
    operator.window.notices.add("Done.\n" + "Very well. " * 36, "ok")
    assert "Beware" not in operator.words()
    operator.press("⚠ Show 2 warnings")
    assert "Beware of 1" in operator.words()
