import html
import json
import re
import subprocess
import sys

import numpy as np
import pytest
from matplotlib.image import imread
from scipy.io import loadmat

from studyapp.modelfile import load_model
from studyapp.report.figures.drawing import RED
from tests.studyapp.report.panels import read_rows
from tests.support.commands import studyapp


def test_it_leads_with_the_held_out_result_that_the_predictions_give(report):
    rows = [row for row in read_rows(report.folder / "tables/predictions.csv") if int(row["second"]) > 12]
    missed = [abs(float(row["held_out"]) - float(row["tvsq"])) > 2 * float(row["ci"]) for row in rows]
    assert any(missed) and missed == [row["outage"] == "1" for row in rows]
    held_out = report.json["held_out"]
    assert held_out["outage"] == pytest.approx(100 * np.mean(missed))
    assert held_out["intervals"]["plcc"][0] < held_out["plcc"] < held_out["intervals"]["plcc"][1]
    assert (
        "held-out" in report.json["headline"] and f"outage rate of {held_out['outage']:.1f}%" in report.json["headline"]
    )
    assert report.html.index(report.json["headline"]) < report.html.index("<section")


def test_the_model_is_the_one_that_fit_gives(report, tmp_path):
    studyapp("fit", report.study, "--order", 2, "-o", tmp_path / "model.json")
    model = load_model(report.folder / "model.json")
    assert model == load_model(tmp_path / "model.json")
    assert loadmat(report.folder / "model.mat")["b"].ravel().tolist() == list(model.b)


def test_every_table_and_figure_is_a_file_and_every_file_is_linked(report):
    links = set(re.findall(r'href="((?:tables|figures)/[^"]+)"', report.html))
    files = {path.relative_to(report.folder).as_posix() for path in report.folder.glob("*/*")}
    assert links == files
    assert report.html.count("<img") == len(list(report.folder.glob("figures/*.pdf"))) >= 9
    assert {f"tables/{name}.csv" for name in re.findall(r'<table id="table-([^"]+)"', report.html)} < files
    assert all(path.read_bytes().startswith(b"%PDF") for path in report.folder.glob("figures/*.pdf"))


def test_it_says_who_was_left_out_and_which_trials_were_late(report):
    text = html.unescape(report.html)
    assert "tired is excluded by the analyst, and left out: fell <u>asleep" in text
    assert "1 unfinished trial that the subject later did again (live on a)" in text
    assert "1 finished trial had late frames" in text
    reasons = {(row["subject"], row["reason"]) for row in read_rows(report.folder / "tables/left-out.csv")}
    assert {("tired", "excluded: fell <u>asleep"), ("live", "unfinished"), ("robot", "no score")} < reasons
    (late,) = [row for row in report.json["tables"]["late-frames"] if row["late_frames"]]
    assert (late["subject"], late["video"], late["late_frames"], late["analysed"]) == ("live", "a", 2, "yes")


def test_a_flagged_subject_is_named_and_stays_in(report):
    subjects = {row["subject"]: row for row in report.json["tables"]["subjects"]}
    assert [name for name, row in subjects.items() if "agreement" in row["flags"]] == ["lost"]
    assert "tired" not in subjects and subjects["s1"]["reaction_s"] == pytest.approx(1.1, abs=0.4)
    assert "no conformance is claimed" in report.html


def test_the_methods_come_from_the_study(report):
    methods = html.unescape(report.html.partition('<section id="methods">')[2])
    for fact in (
        "4 test videos of 40 s were analysed, from 7 subjects in 2 sessions",
        "The analyst excluded 1 further subject",
        "Of 40 frames in their finished trials, 2 came late",
        "“A dim room, 3 H away”",
        "of order 2 with a sigmoid output",
        "(2 folds)",
        "studyapp analyze study -o report --input stsq --order 2 --optimiser bfgs --model paper --normalise paper",
        report.json["sha256"],
    ):
        assert fact in methods
    assert "LIVE" not in re.sub(r"base64,[^\"]+", "", report.html) and str(report.study.parent) not in report.html


def test_simulated_ratings_are_marked_everywhere(report):
    assert report.json["simulated"] and report.json["headline"].startswith("Simulated ratings.")
    assert "1 of the 7 subjects came from a computer program" in report.html
    assert load_model(report.folder / "model.json").fitted_on.simulated
    for table in report.folder.glob("tables/*.csv"):
        assert {row["simulated"] for row in read_rows(table)} == {"1"}
    red = np.array(list(bytes.fromhex(RED[1:]))) / 255
    for png in report.folder.glob("figures/*.png"):
        assert (np.abs(imread(png)[-35:, :300, :3] - red).max(axis=2) < 0.02).sum() > 300


def test_text_stays_text_in_the_tables(report):
    assert {"'=1+1", "<b>Zoë"} < {row["subject"] for row in read_rows(report.folder / "tables/subjects.csv")}


def test_another_process_gives_the_same_files_and_loads_no_qt(report, tmp_path):
    script = (
        "import sys; from studyapp.cli.main import app; "
        "app(sys.argv[1:], standalone_mode=False); sys.exit('PySide6' in sys.modules)"
    )
    command = [sys.executable, "-c", script, "analyze", report.study, "-o", tmp_path, "--order", "2", "--json"]
    again = subprocess.run(command, capture_output=True, encoding="utf-8", check=True)
    assert json.loads(again.stdout) | {"page": ""} == report.json | {"page": ""}
    assert "Comparing models: " in again.stderr and "Drawing: " in again.stderr
    for path in report.folder.rglob("*.*"):
        if path.suffix != ".mat":  # its header holds the time
            assert path.read_bytes() == (tmp_path / path.relative_to(report.folder)).read_bytes(), path.name


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (["--input", "stqs"], "There is no input 'stqs'. Choose from stsq"),
        (["--order", "many"], "--order cannot be 'many'"),
        (["--order", "0"], "The order cannot be 0"),
        (["--seed", "-1"], "The seed cannot be -1"),
    ],
)
def test_a_slip_in_an_option_is_refused_and_writes_nothing(report, tmp_path, options, message):
    assert message in studyapp("analyze", report.study, "-o", tmp_path / "out", *options, status=2).stderr
    assert not (tmp_path / "out").exists()
